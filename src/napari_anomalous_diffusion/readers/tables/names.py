"""What tracking programs call their columns."""

import re
import unicodedata

from .units import is_unit

HEADER_SCORE = 2  # The least that a header scores: a title may name one kind of column by chance.


def _coordinate_names(axis: str) -> set[str]:
    stems = ["position", "pos", "centroid", "center", "centre", "coord", "coordinate", "location"]
    stems += ["loc", "spotposition"]
    return {axis, f"locationcenter{axis}"} | {n for s in stems for n in (s + axis, axis + s)}


_TRACK_WORDS = ["track", "trajectory", "traj", "particle"]
_NUMBER_WORDS = ["", "id", "idx", "n", "no", "nr", "num", "number"]

# For each role, the names that it goes by, as `split_name` reduces them.
ROLES: dict[str, set[str]] = {
    "id": {word + suffix for word in _TRACK_WORDS for suffix in _NUMBER_WORDS}
    | {"tid", "trackindex", "trajectoryindex", "spottrackid"},
    "frame": {word + suffix for word in ("frame", "slice", "plane") for suffix in _NUMBER_WORDS}
    | {"frames", "frameindex", "timeindex", "timepoint", "spotframe"},
    "time": {"t", "time", "positiont", "timestamp", "seconds", "tim"},
    "x": _coordinate_names("x"),
    "y": _coordinate_names("y"),
    "z": _coordinate_names("z"),
}


def split_name(header: str) -> tuple[str, str]:
    """Return a column's name reduced to lower-case letters and digits, and the unit after it.

    "Position X (µm)" and "position_x_um" both give "positionx". The unit is "" if there is none.
    """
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
    """Return the key of `ROLES` that a column of this name fills, or None."""
    key = split_name(header)[0]
    return next((role for role, keys in ROLES.items() if key in keys), None)


def split_wide_name(header: str) -> tuple[str, str]:
    """Return the role and the track of a column such as "x1", "Track 7 Y (µm)" or "bead_a.x".

    The track is "" for a plain name such as "x", and the role is "" for any other column.
    """
    if role := role_of(header):
        return role, ""
    text = re.sub(r"\s*[\[(][^\])]*[\])]$", "", header.strip())
    words = re.findall(r"[^\W\d_]+|\d+", text[:100])
    for word, rest in ((words[0], words[1:]), (words[-1], words[:-1])) if words else ():
        if rest and (role := role_of(word)) not in (None, "id"):
            numbered = len(rest) == 2 and rest[1].isdigit() and role_of(rest[0]) == "id"
            return role or "", rest[1] if numbered else "_".join(rest)
    return "", ""


def header_score(row: list[str], needed: str | None = None) -> int:
    """Count the kinds of column that a row names; 0 if it lacks the ``needed`` role."""
    axes = {key for cell in row if re.fullmatch(r"axis\d", key := split_name(cell)[0])}
    roles = {role_of(cell) for cell in row} - {None}
    if len(wide := [role for cell in row if (role := split_wide_name(cell)[0]) in ("x", "y")]) > 3:
        roles |= {*wide, "id"}
    return len(roles) + len(axes) if axes or needed in (None, *roles) else 0
