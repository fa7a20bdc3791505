"""Make the project's own environment, using nothing but the standard library.

As a script, it takes the extras to install: ``python scripts/environment.py all test dev docs``.
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")

# The Debian packages that Qt and OpenGL load at run time, which pip cannot supply.
QT_LIBRARIES = [
    "libgl1", "libegl1", "libopengl0", "libgl1-mesa-dri", "libglx-mesa0", "libglib2.0-0",
    "libdbus-1-3", "libfontconfig1", "fonts-dejavu-core", "libx11-xcb1", "libxkbcommon-x11-0",
    "libxcb-cursor0", "libxcb-icccm4", "libxcb-image0", "libxcb-keysyms1", "libxcb-randr0",
    "libxcb-render-util0", "libxcb-shape0",
]  # fmt: skip
VIRTUAL_SCREEN = ["xvfb", "xauth"]  # For the tests that click in a real window.
_DEEP_FOLDER = " If it names a missing file, move this folder to a shorter path."


def run(command: list[object], failure: str) -> None:
    """Run a command with its output on standard error. If it fails, exit with ``failure``."""
    if subprocess.call([str(part) for part in command], cwd=ROOT, stdout=sys.stderr):
        sys.exit(failure)


def hand_over(command: list[object], cwd: Path | None = None) -> NoReturn:
    """Run a command of the environment in this script's stead, and exit with its status."""
    if os.name == "nt" and not str(ROOT).isascii():
        # Older Pythons read an editable install's path in the code page, which garbles accents.
        places = [str(ROOT / "src"), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, places))
    # Ctrl+C reaches the command too, which needs time to clean up. SIG_IGN would be inherited.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call([str(part) for part in command], cwd=cwd))


def _installed(package: str) -> bool:
    # Newer Debian and Ubuntu add "t64" to some names.
    query = ["dpkg-query", "-W", "-f=${db:Status-Status}\n", package, package + "t64"]
    return b"installed" in subprocess.run(query, capture_output=True).stdout.split()


def require_system_packages(packages: list[str]) -> None:
    """On Debian and its relatives: install what is missing, or say how to."""
    if sys.platform != "linux" or not shutil.which("dpkg-query"):
        return
    if not (missing := [package for package in packages if not _installed(package)]):
        return
    install = ["apt-get", "install", "-y", "--no-install-recommends", *missing]
    advice = f"Some system packages are missing. Install them with:\n\n  sudo {' '.join(install)}"
    if os.geteuid() != 0:
        sys.exit(advice)
    os.environ["DEBIAN_FRONTEND"] = "noninteractive"
    run(["apt-get", "update", "-qq"], advice)
    run([*install, "-qq"], advice)


def require_environment(*extras: str) -> None:
    """Install the project with these extras, unless that was done since it last changed."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before anything checks the version)
        sys.exit("Python 3.11 or newer is needed. Get it from python.org.")
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "napari.yaml"))
    digest = hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()
    stamps = [VENV / f"installed-{extra}" for extra in extras]
    if all(stamp.exists() and stamp.read_text("utf-8") == digest for stamp in stamps):
        return
    print(f"Setting up {VENV}. The first time takes a few minutes.", file=sys.stderr, flush=True)
    if not shutil.which("pip", path=BIN):
        try:
            venv.create(VENV, with_pip=True)
        except (subprocess.CalledProcessError, SystemExit):
            sys.exit("Python cannot make an environment. On Debian: sudo apt install python3-venv")
    run(
        [BIN / "python", "-m", "pip", "install", "-q", "-e", f".[{','.join(extras)}]"],
        "The installation failed; pip says why above. Check the network and try again."
        + (_DEEP_FOLDER if os.name == "nt" else ""),
    )
    for stamp in stamps:
        stamp.write_text(digest, "utf-8")


if __name__ == "__main__":
    require_system_packages(QT_LIBRARIES + VIRTUAL_SCREEN)
    require_environment(*sys.argv[1:])
