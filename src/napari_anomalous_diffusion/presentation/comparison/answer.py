"""What a comparison leads with, above its table."""

from ...results import Comparison
from ..fit.answer import Answer
from .rows import contrasts_of

_LEVEL = 0.05  # of the corrected p-value


def answer_of_comparison(comparison: Comparison) -> Answer:
    """Return a headline that names the quantities that differ. Undetermined ones never do."""
    *others, last = comparison.conditions
    names = f"{', '.join(others)} and {last}"
    tested = [each for each in contrasts_of(comparison) if not each.undetermined]
    titles = (each.quantity.titled(with_unit=False) for each in tested if each.p_value < _LEVEL)
    if differing := "; ".join(dict.fromkeys(titles)):
        found = f"a difference (p < {_LEVEL}) in {differing}."
    elif tested:
        found = f"no difference reaches p < {_LEVEL}. That does not show that they are the same."
    else:
        found = "nothing is determined well enough to compare."
    return Answer(f"Between {names}: {found}")
