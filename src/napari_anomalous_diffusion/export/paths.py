"""The names and lengths of paths that Windows refuses."""

import re
import sys
from contextlib import suppress
from pathlib import Path

from ..messages import InputError

ON_WINDOWS = sys.platform == "win32"
SHORTEN = "Choose a folder with a shorter path, nearer the top of the drive."
_LONGEST = 259  # Windows allows 260 characters, of which the last ends the string.
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9¹²³]|lpt[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')


def is_reserved(name: str) -> bool:
    """Tell whether this system takes a name for a device, as Windows does CON and nul.csv."""
    return ON_WINDOWS and _DEVICE.fullmatch(name) is not None


def _long_paths_enabled() -> bool:
    with suppress(OSError):
        if sys.platform == "win32":
            import winreg

            place = r"SYSTEM\CurrentControlSet\Control\FileSystem"
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as key:
                return bool(winreg.QueryValueEx(key, "LongPathsEnabled")[0])
    return False


def is_too_long(path: Path) -> bool:
    """Tell whether a path is over Windows' limit, where that applies."""
    text = str(path.absolute())
    # This prefix lifts the limit for one path.
    is_limited = ON_WINDOWS and not text.startswith("\\\\?\\")
    return is_limited and len(text) > _LONGEST and not _long_paths_enabled()


def require_short(target: Path, longest: Path) -> None:
    """Raise if ``longest``, a path that writing ``target`` needs, is too long."""
    if is_too_long(longest):
        raise InputError(
            f"Cannot write to {target}: that needs a path of {len(str(longest.absolute()))} "
            f"characters, and Windows allows {_LONGEST}. {SHORTEN}"
        )


def _fault_of(name: str) -> str:
    if is_reserved(name):
        return f"Windows keeps the name {name} for a device"
    if found := _FORBIDDEN.search(name):
        return f"Windows allows no {found[0]!r} in a name"
    if name != ".." and name.endswith((".", " ")):
        return f"on Windows a name cannot end with a dot or a space, as {name!r} does"
    return ""


def require_valid(path: Path) -> None:
    """Raise if this system would refuse or silently change a name in a path."""
    for name in path.parts[bool(path.anchor) :] if ON_WINDOWS else ():
        if fault := _fault_of(name):
            raise InputError(f"Cannot write to {path}: {fault}. Choose another name.")
