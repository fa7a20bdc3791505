"""Run the tests, on a virtual screen under Linux. Arguments are passed to pytest."""

import os
import sys

import environment as env

if __name__ == "__main__":
    env.require_system_packages(env.QT_LIBRARIES + env.VIRTUAL_SCREEN)
    env.require_environment("all", "test")
    command = [env.BIN / "python", "-m", "pytest", "-n", "2", "--dist", "worksteal", *sys.argv[1:]]
    # The two test processes would otherwise each start a thread for every core.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # The tests write and read their own files as UTF-8, which is not Windows' default.
    os.environ.setdefault("PYTHONUTF8", "1")
    if sys.platform == "linux":
        # napari cannot draw with Qt's offscreen platform.
        os.environ.pop("QT_QPA_PLATFORM", None)
        os.environ.pop("WAYLAND_DISPLAY", None)
        command = ["xvfb-run", "-a", "-s", "-screen 0 1400x900x24", *command]
    env.hand_over(command, env.ROOT)
