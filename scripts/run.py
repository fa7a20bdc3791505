"""Open napari with the docks and sample data. Arguments are passed to anomdiff instead."""

import sys

import environment as env

if __name__ == "__main__":
    arguments = sys.argv[1:] or ["gui", "--sample"]
    if arguments[0] == "gui":
        env.require_system_packages(env.QT_LIBRARIES)
    env.require_environment("all")
    env.hand_over([env.BIN / "anomdiff", *arguments])
