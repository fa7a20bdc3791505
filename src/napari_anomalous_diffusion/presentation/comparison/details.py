"""The sentences that say how to read the table of a comparison."""

from collections.abc import Iterator
from itertools import combinations

from ...messages import counted
from ...results import Comparison
from ..fit.shares import meaning_of_shares
from ..measured import lags_in_words
from .quantities import is_of_one_model
from .rows import Replication


def describe_sizes(design: Replication) -> str:
    """Return how many units each condition has, as in ``a: 3 replicates (12 cells); b: …``."""
    parts = []
    for name, cells in design.cells.items():
        size = counted(len(design.units(name)), design.unit)
        tracks = counted(int(cells["n_tracks"].sum()), "track")
        within = (
            f"{counted(len(cells), design.file_is)}, {tracks}" if design.by_replicate else tracks
        )
        parts.append(f"{name}: {tracks}" if design.by_track else f"{name}: {size} ({within})")
    return "; ".join(parts)


def _about_pairing(design: Replication) -> Iterator[str]:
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


def _about_units(comparison: Comparison) -> Iterator[str]:
    """Yield the unit of the tests, how many each condition has, and whether they were paired."""
    if comparison.cells is None:
        for name, analysis in comparison.conditions.items():
            if level := analysis._findings.intervals:
                yield f"Replicates of {name}: {counted(level.clusters, level.resampled_by)}."
        return
    design = Replication.of(comparison)
    if design.by_track:
        sizes = describe_sizes(design)
        yield f"With one recording for each condition, the unit is the track ({sizes})."
        return
    unit = design.unit + (f", as the mean of its {design.file_is}s" if design.by_replicate else "")
    yield f"The unit is the {unit}, and each counts once. {describe_sizes(design)}."
    if design.by_replicate and len(design.cells) > 1:
        yield from _about_pairing(design)
    if len(alone := [name for name in design.cells if len(design.units(name)) == 1]) > 1:
        test = "by resampling within each"
        if any(len(design.cells[name]) > 1 for name in alone):
            test = f"of their {design.file_is}s"
        yield f"Between {' and '.join(alone)}, the test is {test}."


def comparison_findings(comparison: Comparison) -> list[str]:
    """Return the sentences that say how to read the tables."""
    fits = comparison.conditions.values()
    sentences = [*_about_units(comparison), "In brackets: 95% intervals, each on its own."]
    if len(fits) > 1:
        first = "the control" if is_of_one_model(comparison) else "the first of a pair"
        sentences.append(
            f"A difference is from {first}: in percentage points for a share, and as a fold change "
            "(×) for D and the MSD. p is corrected for the number of tests."
        )
    sentences += {meaning_of_shares(fit) for fit in fits} - {""}
    if is_of_one_model(comparison):
        sentences.append(
            f"The measured numbers, over {lags_in_words(next(iter(fits)))}, need no model. They "
            "include bound molecules, localisation error and blur, which the fitted D and α do not."
        )
    return sentences
