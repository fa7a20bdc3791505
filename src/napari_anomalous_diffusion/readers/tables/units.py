"""Units of length and time, as files spell them."""

import unicodedata

PIXELS = frozenset({"px", "pix", "pixel", "voxel"})
FRAMES = frozenset({"frame", "slice", "plane", "index"})
_MICRONS = {
    **dict.fromkeys(["um", "micron", "micrometer", "micrometre", "mum", "u"], 1.0),
    **dict.fromkeys(["nm", "nanometer", "nanometre"], 1e-3),
    **dict.fromkeys(["mm", "millimeter", "millimetre"], 1e3),
    **dict.fromkeys(["cm", "centimeter", "centimetre"], 1e4),
    **dict.fromkeys(["inch", "inches"], 25400.0),
    **dict.fromkeys(["å", "angstrom", "ångström"], 1e-4),
    **dict.fromkeys(["pm", "picometer", "picometre"], 1e-6),
    **dict.fromkeys(["m", "meter", "metre"], 1e6),
}
_SECONDS = {
    **dict.fromkeys(["s", "sec", "second"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond"], 1e-3),
    **dict.fromkeys(["us", "usec", "microsecond"], 1e-6),
    **dict.fromkeys(["min", "minute"], 60.0),
    **dict.fromkeys(["h", "hr", "hour"], 3600.0),
    "day": 86400.0,
}
_KNOWN = PIXELS | FRAMES | _MICRONS.keys() | _SECONDS.keys()


def canonical(unit: str) -> str:
    """Return a unit as the tables above spell it: "(µm)" gives "um", and "Seconds" "second"."""
    # "Â" is what a micro sign leaves behind when UTF-8 passes through a Western code page.
    text = unicodedata.normalize("NFKC", unit.replace("Â", "")).strip(" ()[].").lower()
    text = text.replace("μ", "u").replace("\\u00b5", "u")
    return text[:-1] if text not in _KNOWN and text[:-1] in _KNOWN and text[-1] == "s" else text


def is_unit(text: str) -> bool:
    return canonical(text) in _KNOWN


def microns_in(unit: str) -> float | None:
    """Return the micrometres in one ``unit``, or None if it is not a physical length."""
    return _MICRONS.get(canonical(unit))


def seconds_in(unit: str) -> float | None:
    """Return the seconds in one ``unit``, or None if it is not a physical time."""
    return _SECONDS.get(canonical(unit))
