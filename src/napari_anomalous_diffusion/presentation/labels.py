"""Labels and number formats, the same in plots, tables and sentences.

None uses matplotlib's maths markup: its parser is slow, and not safe while a worker draws too.
"""

import pandas as pd

from ..findings import Units
from ..messages import counted

RAW_ALPHA = "estimated α"
RAW_D = "estimated D"


def D_label(units: Units, symbol: str = "D") -> str:
    return f"{symbol} ({units.length}²/{units.time}ᵅ)"


def apparent_unit(units: Units) -> str:
    """Return the unit of the apparent D, such as µm²/s."""
    return f"{units.length}²/{units.time}"


def speed_unit(units: Units) -> str:
    """Return the unit of a speed, such as µm/s."""
    return f"{units.length}/{units.time}"


def rounded(column: str, value: float) -> str:
    """Return a single segment's value with the digits that suit its column."""
    if pd.isna(value):
        return "–"
    return f"{value:.3g}" if column.startswith("D") else f"{value:.2f}"


def lag_text(lag: int, dt: float | None) -> str:
    """Return a lag such as ``2 frames, 15 ms``. ``dt`` is in seconds, if it is known."""
    if dt is None:
        return counted(lag, "frame")
    time = f"{1000 * lag * dt:.3g} ms" if lag * dt < 0.9995 else f"{lag * dt:.4g} s"
    return f"{counted(lag, 'frame')}, {time}"


def p_number(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.2g}"


def p_text(p: float) -> str:
    return f"p {p_number(p)}" if p < 0.001 else f"p = {p_number(p)}"


def shortened(name: str, most: int) -> str:
    """Return a name in at most so many characters. Its end stays, as names often differ there."""
    tail = most // 3
    return name if len(name) <= most else f"{name[: most - tail - 1]}…{name[-tail:]}"


def literal(text: str) -> str:
    """Return a name from the user's data in a form that matplotlib shows as it is.

    Matplotlib reads ``$`` as maths markup, and hides a label that starts with an underscore.
    """
    escaped = text.replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if text.startswith("_") else escaped


def capitalised(words: str) -> str:
    """Return words as the start of a sentence. Unlike `str.capitalize`, this spares the rest."""
    return words[:1].upper() + words[1:]


def cell_in_words(width: float, length: float) -> str:
    """Return a cell of this size in µm, such as ``a rod of 1 × 3 µm``."""
    return f"a sphere of {width:g} µm" if width == length else f"a rod of {width:g} × {length:g} µm"
