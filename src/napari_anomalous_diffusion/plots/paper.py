"""What a journal asks of a figure: its width, and the size of its text."""

from .style import Theme

# In inches: one column of 85 mm, and the two of a page, 175 mm.
COLUMN = 85 / 25.4
PAGE = 175 / 25.4
# Ticks are half a point smaller, at the 7 points that journals ask for.
PAPER = Theme(font_size=7.5)
# A plot that wants more inches than this gets the page.
_WIDEST_IN_COLUMN = 4.2


def journal_size(width: float, height: float) -> tuple[float, float]:
    """Return a size in inches with a journal's width, and a height that is never stretched."""
    fitted = COLUMN if width <= _WIDEST_IN_COLUMN else PAGE
    return fitted, height * min(fitted / width, 1)
