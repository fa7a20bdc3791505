"""A comparison in words: its table, how to read it, and the paragraph on its tests."""

import math
from collections.abc import Iterator
from itertools import combinations

import pandas as pd

from ...comparison.replicates import FEWEST_TRACKS
from ...messages import counted
from ...results import Comparison
from ..fit.rows import population_rows
from ..fit.shares import meaning_of_shares
from ..labels import p_text, shortened
from ..numbers import UNDETERMINED, Number
from .rows import Contrast, Design, contrasts_of, population_in_words, undetermined_means

_LONGEST_NAME = 12  # Characters of a condition's name in the dock's narrow table.
_LARGEST_LOG = 99  # An interval may have no end, and its exponential would overflow.


def _decimals(low: float, high: float, otherwise: int) -> int:
    """Return the decimals that give two digits of an interval's width, in any unit."""
    width = high - low
    return max(1 - math.floor(math.log10(width)), 0) if 0 < width < math.inf else otherwise


def _difference(contrast: Contrast, before_interval: str) -> str:
    """Return a fold change, percentage points or a plain difference, with its interval."""
    numbers, scale = (contrast.difference, contrast.low, contrast.high), contrast.quantity.scale
    if scale == "log":
        folds = [math.exp(min(number, _LARGEST_LOG)) for number in numbers]
        decimals = min(max(_decimals(folds[1], folds[2], 2), 2), 4)
        fold, low, high = (
            f"{x:.{decimals}f}" if 0.1 <= x < 10 else Number(x, scale="size").text for x in folds
        )
        return f"×{fold}{before_interval}({low} to {high})"
    factor, unit = (100, " points") if scale == "share" else (1, "")
    centre, start, end = (factor * number for number in numbers)
    decimals = {"share": 1, "plain": 3}.get(scale) or _decimals(start, end, 3)
    interval = f"({start:.{decimals}f} to {end:.{decimals}f})"
    return f"{centre:+.{decimals}f}{unit}{before_interval}{interval}"


def _value(value: float, scale: str) -> str:
    """Return one condition's own value, in the unit that the quantity's name states."""
    if scale == "share":
        return f"{value:z.1%}"
    if scale == "plain":
        return f"{value:.3f}"
    size = math.exp(value) if scale == "log" else value
    return f"{size:,.0f}" if size >= 100 else f"{size:#.3g}"


def comparison_cells(comparison: Comparison, before_interval: str = " ") -> pd.DataFrame:
    """Return a row for each difference: the quantity, its size, corrected p and the two values.

    ``before_interval`` is a space, or a line break where the table is narrow.
    """
    narrow, several = before_interval == "\n", len(comparison.conditions) > 2
    names = {n: shortened(n, _LONGEST_NAME) if narrow else n for n in comparison.conditions}
    rows, arrow = [], f"{before_interval}→ "
    for contrast in contrasts_of(comparison):
        title = contrast.quantity.title
        if narrow:
            title = title.replace(" (", "\n(").replace("share of ", "share of\n")
            title = title.replace(" immobile", "\nimmobile").replace("mean app", "mean\napp")
        if several:
            title += f":{before_interval}{names[contrast.first]}{arrow}{names[contrast.second]}"
        if contrast.undetermined:
            rows.append((title, UNDETERMINED, "–", "–"))
            continue
        both = contrast.first_value, contrast.second_value
        values = arrow.join(_value(value, contrast.quantity.scale) for value in both)
        p = p_text(contrast.p_value).removeprefix("p ").removeprefix("= ")
        rows.append((title, _difference(contrast, before_interval), p, values))
    heading = "values" if several else arrow.join(names.values())
    return pd.DataFrame(rows, columns=["quantity", "difference", "p", heading])


def _sizes(design: Design) -> str:
    """Return how many units each condition has, as in ``a: 3 replicates (12 cells); b: …``."""
    parts = []
    for name, cells in design.cells.items():
        size = counted(len(design.units(name)), design.unit)
        tracks = counted(int(cells["n_tracks"].sum()), "track")
        within = f"{counted(len(cells), 'cell')}, {tracks}" if design.by_replicate else tracks
        parts.append(f"{name}: {tracks}" if design.by_track else f"{name}: {size} ({within})")
    return "; ".join(parts)


def _about_pairing(design: Design) -> Iterator[str]:
    """Yield whether replicates were paired: in one sentence, if that holds for all conditions."""
    outcomes = {}
    for first, second in combinations(design.cells, 2):
        pairs = len(design.pairs(first, second))
        most = max(len(design.units(first)), len(design.units(second)))
        paired = "paired by name" if pairs == most else f"paired in part ({pairs} pairs)"
        unpaired = "not paired, as too few names match"
        outcomes[f"{first} and {second}"] = paired if pairs else unpaired
    if len(set(outcomes.values())) == 1:
        yield f"The replicates were {next(iter(outcomes.values()))}."
    else:
        yield from (f"Replicates of {both} were {outcome}." for both, outcome in outcomes.items())


def about_units(comparison: Comparison) -> Iterator[str]:
    """Yield the unit of the tests, how many each condition has, and whether they were paired."""
    if comparison.cells is None:
        for name, analysis in comparison.conditions.items():
            if level := analysis._findings.intervals:
                yield f"Replicates of {name}: {counted(level.clusters, level.resampled_by)}."
        return
    design = Design.of(comparison.cells)
    if design.by_track:
        yield f"With one recording for each condition, the unit is the track ({_sizes(design)})."
        return
    unit = "replicate, as the mean of its cells" if design.by_replicate else "cell"
    yield f"The unit is the {unit}, and each counts once. {_sizes(design)}."
    if design.by_replicate:
        yield from _about_pairing(design)
    if len(alone := [name for name in design.cells if len(design.units(name)) == 1]) > 1:
        test = "by resampling within each"
        if any(len(design.cells[name]) > 1 for name in alone):
            test = "of their cells"
        yield f"Between {' and '.join(alone)}, the test is {test}."


def _about_numbering(comparison: Comparison, contrasts: list[Contrast]) -> Iterator[str]:
    """Yield whose numbers the populations have, and what each of them is like."""
    numbered = [each for each in contrasts if each.numbered_as_in]
    meanings: dict[str, list[Contrast]] = {}
    for reference in dict.fromkeys(each.numbered_as_in for each in numbered):
        rows = [each for each in numbered if each.numbered_as_in == reference]
        kinds = {each.quantity.population: population_in_words(comparison, each) for each in rows}
        listed = ", ".join(f"{number} is {kind}" for number, kind in kinds.items())
        meanings.setdefault(listed, []).extend(rows)
    for listed, rows in meanings.items():
        references = " or ".join(dict.fromkeys(str(each.numbered_as_in) for each in rows))
        pairs = ", ".join(dict.fromkeys(f"{each.first} → {each.second}" for each in rows))
        subject = "Populations" if len(meanings) == 1 else f"For {pairs}, populations"
        yield f"{subject} are numbered as in {references}: {listed}."


def comparison_findings(comparison: Comparison) -> list[str]:
    """Return the sentences that say how to read the table of differences."""
    first, second, *more = comparison.conditions
    first, second = ("the first", "the second") if more else (first, second)
    contrasts, fits = contrasts_of(comparison), comparison.conditions
    shown = [each.quantity for each in contrasts if not each.undetermined]
    scales = {quantity.scale for quantity in shown}
    reading = f"Differences are {second} minus {first}"
    reading += ", with shares in percentage points." if "share" in scales else "."
    if "log" in scales:
        reading += f" × is a fold change: {second} over {first}, of geometric means."
    sentences = [
        *about_units(comparison),
        reading,
        "In brackets: 95% intervals, each on its own. p is corrected for the number of tests.",
        *_about_numbering(comparison, contrasts),
    ]
    sentences += {meaning_of_shares(fit) for fit in fits.values()} - {""}
    for name in (name for name, fit in fits.items() if undetermined_means(fit)):
        sentences.append(f"Much of {name} has an undetermined α or D, and so have its means.")
    means = "Means are over mobile particles."
    if any(row.moves_without_alpha for fit in fits.values() for row in population_rows(fit)):
        means = (
            "The mean apparent D is over all mobile particles. The other means, and the MSD, "
            "cover only those that have an α."
        )
    if any(quantity.column == "mean_log_D" for quantity in shown):
        means += " Where α differs D has other units, so go by the MSD."
    return [*sentences, means] if any(q.column.startswith("mean") for q in shown) else sentences


def _unpaired_test(counts: list[int], unit: str) -> str:
    """Return the name of the test between two conditions with these numbers of units."""
    if min(counts) > 1:
        return "Welch's t-test"
    if max(counts) > 1:
        return f"Student's t-test, taking the lone {unit} to vary as the others do"
    return "Welch's t on bootstrap standard errors"


def _test_between(design: Design, first: str, second: str) -> str:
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


def _methods_of_tests(comparison: Comparison, design: Design) -> Iterator[str]:
    """Yield the sentences on each cell's values, and on the tests between cells or replicates."""
    if any(fit._tables.map is not None for fit in comparison.conditions.values()):
        yield "Each cell's values came from a map of that cell alone."
    else:
        yield (
            "Each cell was refitted from its condition's fit, with a weak prior about that fit, "
            "and a last Newton step on the cell's own likelihood removed the prior's pull."
        )
    unit = "replicate, as the unweighted mean of its cells" if design.by_replicate else "cell"
    yield f"The unit of replication was the {unit} [{_sizes(design)}]."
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
    design = Design.of(comparison.cells)
    if design.by_track:
        yield (
            "With one recording for each condition, the unit of replication was the track "
            f"({_sizes(design)}). Differences were tested by Welch's t on bootstrap standard "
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
