"""The methods paragraph of a comparison. It covers the study, not each condition's fit."""

from collections.abc import Iterator

from ...comparison.replicates import FEWEST_TRACKS
from ...comparison.table import LEVEL
from ...messages import counted
from ...results import Comparison
from ..comparison.details import describe_sizes
from ..comparison.quantities import is_of_one_model, label_of
from ..comparison.rows import Replication, contrasts_of
from ..fit.rows import population_rows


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
        word = design.file_is
        return f"{_unpaired_test(cells, word)}, between the {word}s of their single replicates"
    return _unpaired_test(units, design.unit)


def _methods_of_model(comparison: Comparison) -> Iterator[str]:
    """Yield the sentences on the one model of the study."""
    first = next(iter(comparison.conditions.values()))
    if "run_share" in comparison._study.leading:
        yield (
            "Runs and pauses were found and counted in each recording, and corrected for missed "
            "runs by the factors of its condition, as stated under that condition's name."
        )
    if comparison._study.populations and len(comparison.conditions) > 1:
        yield (
            "The populations, their kinds of motion and their shape were chosen once: each model "
            "that a condition supported by itself was fitted to every condition, and the best by "
            "the Bayesian information criterion was kept, with equal weight for each condition."
        )
    elif first._findings.switching_model:
        yield (
            "At least half of the conditions had a switching model by themselves, so all were "
            "given one, with the number of states that most of those supported."
        )
    yield (
        "Each condition was fitted to all its recordings together, with its own values and camera, "
        "as stated under its name."
    )
    for name, analysis in comparison.conditions.items():
        rows = population_rows(analysis)
        if held := [rows[number - 1].name for number in analysis._findings.held_populations]:
            yield (
                f"In {label_of(comparison, name)}, only the share of {' and '.join(held)} was "
                "fitted, with the motion held at that of the study."
            )


def _methods_of_units(comparison: Comparison, design: Replication) -> Iterator[str]:
    """Yield the sentences on each cell's values, and on the unit of replication."""
    word = design.file_is
    if design.by_track:
        yield (
            "With one recording for each condition, the unit of replication was the track "
            f"({describe_sizes(design)})."
        )
        return
    fits = comparison.conditions.values()
    if any(fit._tables.map is not None for fit in fits):
        yield f"Each {word}'s values came from the distribution of that {word} alone."
    elif any(fit._findings.switching for fit in fits if fit._findings.switching_model):
        yield f"Each {word} was refitted from its condition's fit, with a weak prior about that."
    else:
        yield (
            f"Each {word} was refitted from its condition's fit, with a weak prior about that fit, "
            f"and a last Newton step on the {word}'s own likelihood removed the prior's pull."
        )
    unit = design.unit + (f", as the unweighted mean of its {word}s" if design.by_replicate else "")
    yield f"The unit of replication was the {unit} [{describe_sizes(design)}]."
    assert comparison.cells is not None
    if few := len(comparison.cells) - sum(map(len, design.cells.values())):
        yield (
            f"{counted(few, word)} with under {FEWEST_TRACKS} usable tracks entered the fit, but "
            "not the tests."
        )


def _methods_of_tests(comparison: Comparison, design: Replication) -> Iterator[str]:
    """Yield the sentences on what was tested, how, and what a verdict needs."""
    contrasts = [each for each in contrasts_of(comparison) if each.leads]
    quantities = [each.quantity for each in contrasts]
    control = next(iter(comparison.conditions))
    of_one_model = is_of_one_model(comparison)
    against = f" against {label_of(comparison, control)}" if of_one_model else ""
    titles = "; ".join(dict.fromkeys(quantity.title for quantity in quantities))
    yield f"These quantities were tested{against}: {titles}."
    if any(quantity.column.startswith("mean") for quantity in quantities):
        without = ", without nearly still ones" if of_one_model else ""
        yield f"Means are those of the fitted true motion of mobile particles{without}."
    scales = {quantity.scale for quantity in quantities}
    if "log" in scales:
        yield "D, the MSD and any stays were compared as logarithms, and are given as fold changes."
    if "share" in scales:
        yield "Where a population had few tracks, its share's error was at least the binomial one."
    tests: dict[str, list[str]] = {}
    for both in dict.fromkeys((each.first, each.second) for each in contrasts):
        names = (label_of(comparison, name) for name in both)
        tests.setdefault(_test_between(design, *both), []).append(" and ".join(names))
    listed = ", and by ".join(f"{test} ({'; '.join(pairs)})" for test, pairs in tests.items())
    if tests:
        yield (
            f"Differences were tested by {listed if len(tests) > 1 else next(iter(tests))}, "
            f"two-sided, and p-values were corrected by Holm's method over these "
            f"{counted(len(contrasts), 'test') if of_one_model else 'tests'}. The 95% intervals "
            "were not corrected."
        )
    if of_one_model:
        yield (
            f"A difference was accepted if p was under {LEVEL} and its interval still excluded "
            "zero under each other assumption that the data could not rule out, and after "
            "allowing for any difference in drift, localisation error or density of spots. Where "
            "none was found, the stated limit spans the interval under those assumptions."
        )


def methods_of_comparison(comparison: Comparison) -> Iterator[str]:
    """Yield the sentences for a methods section. They cover the study, not each condition's fit."""
    if is_of_one_model(comparison):
        yield from _methods_of_model(comparison)
    else:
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
    design = Replication.of(comparison)
    if not is_of_one_model(comparison):
        yield (
            "Populations were matched between conditions where each was plainly the other's "
            "nearest. Otherwise shares came from one set of populations fitted to both."
        )
    yield from _methods_of_units(comparison, design)
    if left_out := comparison._study.left_out:
        listed = "; ".join(f"{source} of {condition}" for condition, source in left_out)
        verb = "was" if len(left_out) == 1 else "were"
        yield f"{counted(len(left_out), design.file_is)} {verb} left out by the user ({listed})."
    if len(comparison.conditions) > 1:
        yield from _methods_of_tests(comparison, design)
