"""What the figure of a comparison shows: a panel for each quantity, and its caption."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...results import Comparison
from .rows import Contrast, Quantity, Replication, contrasts_of, population_in_words

# With more conditions than this, brackets for all pairs would tower over the data.
ALL_PAIRS_UP_TO = 3


@dataclass(frozen=True)
class Panel:
    """One quantity, what its population is like, and the rows of the table that its dots bear."""

    quantity: Quantity
    population: str
    contrasts: list[Contrast]

    @property
    def conditions(self) -> set[str]:
        """The conditions in which it is a result."""
        return {name for each in self.contrasts for name in (each.first, each.second)}


def _has_values(design: Replication, contrast: Contrast) -> bool:
    """Return whether the cells' column holds the very numbers that a row compares."""
    column = contrast.quantity.column
    both = (contrast.first, contrast.second)
    means = [design.means(name, column).mean() for name in both]
    return bool(np.allclose(means, [contrast.first_value, contrast.second_value]))


def panels_of(comparison: Comparison) -> list[Panel]:
    """Return a panel for each quantity that is a result. Those of version 0.1.0 have no cells."""
    if comparison.cells is None:
        return []
    design = Replication.of(comparison.cells)
    shown = contrasts_of(comparison)
    # A column of the cells numbers its population as the first row of that name does.
    firsts = comparison.differences.drop_duplicates("quantity").set_index("quantity")
    panels = []
    for quantity in dict.fromkeys(each.quantity for each in shown):
        reference = firsts["numbered_as_in"][quantity.column]
        rows = [each for each in shown if each.quantity == quantity and not each.undetermined]
        if quantity.population:
            rows = [r for r in rows if r.numbered_as_in == reference or _has_values(design, r)]
        if rows:
            panels.append(Panel(quantity, population_in_words(comparison, rows[0]), rows))
    return panels


def without_mirror(panels: list[Panel]) -> list[Panel]:
    """Leave out the second of two shares that make a whole, as it is the first upside down."""
    shares = [p for p in panels if p.quantity.scale == "share" and p.quantity.population]
    if len(shares) != 2 or shares[0].conditions != shares[1].conditions:
        return panels
    one, other = (np.array([(c.first_value, c.second_value) for c in p.contrasts]) for p in shares)
    is_whole = one.shape == other.shape and np.allclose(one + other, 1)
    return [panel for panel in panels if not (is_whole and panel is shares[1])]


def describe_cells(comparison: Comparison) -> str:
    """Return the figure's caption."""
    assert comparison.cells is not None
    design = Replication.of(comparison.cells)
    marks = "Each dot is a cell."
    bars = f"Bars are the mean and its 95% interval (Student's t) over n {design.unit}s."
    if design.by_track:
        marks = "Each dot is one recording, so p says nothing of the variation between cells."
        bars = "Bars are the 95% interval of the difference from the dotted line, over tracks."
    elif design.by_replicate:
        paired = any(len(design.pairs(*both)) for both in combinations(design.cells, 2))
        marks = "Small marks are cells, and large ones the means of replicates"
        marks += ", joined where they are paired." if paired else "."
    tests = "p is corrected by Holm's method for all the tests in the table."
    if len(design.cells) > ALL_PAIRS_UP_TO:
        tests += " Only those against the first condition are drawn."
    return f"{marks} {bars} {tests}"
