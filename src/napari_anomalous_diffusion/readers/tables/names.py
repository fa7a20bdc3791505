"""What tracking programs call their columns."""

import re
import unicodedata

from .units import is_unit


def _coordinate(axis: str) -> set[str]:
    stems = ["position", "pos", "centroid", "center", "centre", "coord", "coordinate", "location"]
    return {axis, f"locationcenter{axis}"} | {n for s in stems for n in (s + axis, axis + s)}


_TRACK_WORDS = ["track", "trajectory", "traj", "particle"]
_NUMBER_WORDS = ["", "id", "idx", "n", "no", "nr", "num", "number"]

ROLES: dict[str, set[str]] = {
    "id": {word + suffix for word in _TRACK_WORDS for suffix in _NUMBER_WORDS}
    | {"tid", "trackindex", "trajectoryindex"},
    "frame": {word + suffix for word in ("frame", "slice", "plane") for suffix in _NUMBER_WORDS}
    | {"frames", "frameindex", "timeindex", "timepoint"},
    "time": {"t", "time", "positiont", "timestamp", "seconds"},
    "x": _coordinate("x"),
    "y": _coordinate("y"),
    "z": _coordinate("z"),
}


def split_name(header: str) -> tuple[str, str]:
    """A column's name reduced to letters and digits, and the unit written after it."""
    text = unicodedata.normalize("NFKC", header).strip()
    unit = ""
    if bracketed := re.fullmatch(r"(.+?)\s*[\[(]([^\])]*)[\])]", text):
        text, unit = bracketed.groups()
    elif (suffixed := re.fullmatch(r"(.+?)(?:[\s_]in)?[\s_./]+([^\s_./]+)", text)) and (
        is_unit(suffixed[2]) and _key(suffixed[1]) in _MEASURED and _key(text) not in ROLES["frame"]
    ):
        text, unit = suffixed.groups()
    return _key(text), unit


def _key(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.replace("Â", "").lower())


_MEASURED = ROLES["x"] | ROLES["y"] | ROLES["z"] | ROLES["time"]


def role_of(header: str) -> str | None:
    key = split_name(header)[0]
    return next((role for role, keys in ROLES.items() if key in keys), None)


def header_score(row: list[str], needed: str | None = None) -> int:
    """How many kinds of column a row names; none if it lacks the ``needed`` kind."""
    axes = {key for cell in row if re.fullmatch(r"axis\d", key := split_name(cell)[0])}
    roles = {role_of(cell) for cell in row} - {None}
    return len(roles) + len(axes) if axes or needed in (None, *roles) else 0
