"""The methods paragraph of a comparison. It covers the tests, not each condition's fit."""

from collections.abc import Iterator
from itertools import combinations

from ...comparison.replicates import FEWEST_TRACKS
from ...messages import counted
from ...results import Comparison
from ..comparison.details import describe_sizes
from ..comparison.rows import Replication, contrasts_of


def _unpaired_test(counts: list[int], unit: str) -> str:
    """Return the name of the test between two conditions with these numbers of units."""
    if min(counts) > 1:
        return "Welch's t-test"
    if max(counts) > 1:
        return f"Student's t-test, taking the lone {unit} to vary as the others do"
    return "Welch's t on bootstrap standard errors"


def _test_between(design: Replication, first: str, second: str) -> str:
    """Return the name of the test between two conditions."""
    units = [len(design.units(name)) for name in (first, second)]
    if pairs := len(design.pairs(first, second)):
        return "the paired t-test" if pairs == max(units) else "a t-test for partly paired samples"
    cells = [len(design.cells[name]) for name in (first, second)]
    if max(units) == 1 and max(cells) > 1:
        return f"{_unpaired_test(cells, 'cell')}, between the cells of their single replicates"
    return _unpaired_test(units, design.unit)


def _methods_of_quantities(comparison: Comparison) -> Iterator[str]:
    """Yield the sentences on what was compared, and on how populations were matched for that."""
    quantities = [each.quantity for each in contrasts_of(comparison)]
    titles = "; ".join(dict.fromkeys(quantity.title for quantity in quantities))
    yield f"These quantities were compared: {titles}."
    if any(quantity.column.startswith("mean") for quantity in quantities):
        yield "Means, and the MSD, are those of the fitted true motion of mobile particles."
    if any(quantity.population for quantity in quantities):
        yield (
            "Populations were matched between conditions where each was plainly the other's "
            "nearest. Otherwise shares came from one set of populations fitted to both, with "
            "separate weights."
        )
    scales = {quantity.scale for quantity in quantities}
    if "log" in scales:
        yield "D and the MSD were compared as logarithms, and are given as fold changes."
    if "share" in scales:
        yield "Where a population had few tracks, its share's error was at least the binomial one."


def _methods_of_tests(comparison: Comparison, design: Replication) -> Iterator[str]:
    """Yield the sentences on each cell's values, and on the tests between cells or replicates."""
    if any(fit._tables.map is not None for fit in comparison.conditions.values()):
        yield "Each cell's values came from a map of that cell alone."
    else:
        yield (
            "Each cell was refitted from its condition's fit, with a weak prior about that fit, "
            "and a last Newton step on the cell's own likelihood removed the prior's pull."
        )
    unit = "replicate, as the unweighted mean of its cells" if design.by_replicate else "cell"
    yield f"The unit of replication was the {unit} [{describe_sizes(design)}]."
    tests: dict[str, list[str]] = {}
    for both in combinations(design.cells, 2):
        test = _test_between(design, *both)
        tests.setdefault(test, []).append(" and ".join(both))
    listed = ", and by ".join(f"{test} ({'; '.join(pairs)})" for test, pairs in tests.items())
    yield f"Differences were tested by {listed if len(tests) > 1 else test}."


def methods_of_comparison(comparison: Comparison) -> Iterator[str]:
    """Yield the sentences for a methods section. They cover the tests, not each condition's fit."""
    yield (
        "Each condition was fitted separately, to all its recordings together, as stated under "
        "its name."
    )
    if comparison.cells is None:  # These are the tests of version 0.1.0.
        yield (
            "Differences were tested by Welch's t on bootstrap standard errors, with the recording "
            "as the unit of replication where a condition had several and the track otherwise, and "
            "p-values were corrected by Holm's method."
        )
        return
    design = Replication.of(comparison.cells)
    if design.by_track:
        yield (
            "With one recording for each condition, the unit of replication was the track "
            f"({describe_sizes(design)}). Differences were tested by Welch's t on bootstrap "
            "standard "
            "errors."
        )
    else:
        yield from _methods_of_tests(comparison, design)
    if few := len(comparison.cells) - sum(map(len, design.cells.values())):
        yield (
            f"{counted(few, 'cell')} with under {FEWEST_TRACKS} usable tracks entered the fit, but "
            "not the tests."
        )
    yield from _methods_of_quantities(comparison)
    has_shares = any(each.quantity.scale == "share" for each in contrasts_of(comparison))
    whole = ", with two shares that make a whole as one test" if has_shares else ""
    yield (
        "Tests were two-sided, and p-values were corrected by Holm's method over all these "
        f"quantities and all pairs of conditions{whole}. The 95% intervals were not corrected."
    )
