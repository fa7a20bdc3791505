"""Open napari with the docks and sample data. Arguments are passed to anomdiff instead."""

import subprocess
import sys

from environment import BIN, QT_LIBRARIES, require_environment, require_system_packages

if __name__ == "__main__":
    arguments = sys.argv[1:] or ["gui", "--sample"]
    if arguments[0] == "gui":
        require_system_packages(QT_LIBRARIES)
    require_environment("all")
    sys.exit(subprocess.call([BIN / "anomdiff", *arguments]))
