"""The sentences that say how to read the table of a comparison."""

from collections.abc import Iterator
from itertools import combinations

from ...messages import counted
from ...results import Comparison
from ..fit.rows import population_rows
from ..fit.shares import meaning_of_shares
from .rows import Contrast, Replication, contrasts_of, population_in_words, undetermined_means


def describe_sizes(design: Replication) -> str:
    """Return how many units each condition has, as in ``a: 3 replicates (12 cells); b: …``."""
    parts = []
    for name, cells in design.cells.items():
        size = counted(len(design.units(name)), design.unit)
        tracks = counted(int(cells["n_tracks"].sum()), "track")
        within = f"{counted(len(cells), 'cell')}, {tracks}" if design.by_replicate else tracks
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


def about_units(comparison: Comparison) -> Iterator[str]:
    """Yield the unit of the tests, how many each condition has, and whether they were paired."""
    if comparison.cells is None:
        for name, analysis in comparison.conditions.items():
            if level := analysis._findings.intervals:
                yield f"Replicates of {name}: {counted(level.clusters, level.resampled_by)}."
        return
    design = Replication.of(comparison.cells)
    if design.by_track:
        sizes = describe_sizes(design)
        yield f"With one recording for each condition, the unit is the track ({sizes})."
        return
    unit = "replicate, as the mean of its cells" if design.by_replicate else "cell"
    yield f"The unit is the {unit}, and each counts once. {describe_sizes(design)}."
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
    contrasts = contrasts_of(comparison)
    fits = comparison.conditions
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
