"""Comparing conditions. Each is fitted on its own, with its own camera and segment length."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations
from statistics import median

from ..comparison.quantities import about_populations, measure_pair
from ..comparison.replicates import (
    Labels,
    about_units,
    cells_table,
    make_conditions,
    require_labels,
)
from ..comparison.requirements import common_lag, require_comparable
from ..comparison.table import differences_table
from ..messages import InputError, message_of, with_cause
from ..progress import Progress
from ..recording.z_range import depth_in_place_of_z
from ..results import Comparison
from ..settings import Settings
from ..threads import one_thread
from ..tracks.cutting import pooled
from ..tracks.tracks import Tracks
from .steps import Pipeline


@contextmanager
def _naming(condition: str) -> Iterator[None]:
    """Begin the message of any `InputError` with the condition that it is about."""
    try:
        yield
    except InputError as error:
        raise with_cause(error, f"{condition}: {message_of(error).cause}") from None


def _with_common_z_range(
    conditions: Mapping[str, Sequence[Tracks]], settings: Settings
) -> Settings:
    """Give all conditions a range of z that any shows. Only those with fast molecules can."""
    depths = []
    for name, sources in conditions.items():
        with _naming(name):
            if depth := depth_in_place_of_z(pooled(sources, settings), settings):
                depths.append(depth)
    return settings.replace(focal_depth=median(depths)) if depths else settings


def compare_conditions(
    conditions: Mapping[str, Sequence[Tracks]],
    settings: Settings,
    progress: Progress,
    replicates: Labels | None = None,
) -> Comparison:
    """Fit each condition's recordings, and test every pair of conditions.

    ``replicates`` names, for each condition, the day or dish of each of its recordings.
    """
    require_comparable(conditions, settings)
    require_labels(conditions, replicates)
    settings = _with_common_z_range(conditions, settings)
    fits = {}
    analyses = {}
    for index, (name, sources) in enumerate(conditions.items()):
        step = progress.part(0, 0.9).step(index, len(conditions))
        with _naming(name):
            analyses[name], model, resamples = Pipeline(sources).fit_for_comparison(settings, step)
        fits[name] = model, resamples
    lag = common_lag([model for model, _ in fits.values()], settings)
    notices = []
    measured = []
    progress = progress.part(0.9, 1, "Comparing")
    with one_thread():
        groups, by_replicate = make_conditions(fits, replicates, progress)
        for first, second in combinations(groups, 2):
            found, lacking = measure_pair(first, second, lag, settings.seed, progress)
            measured += [(first, second, each) for each in found]
            notices += lacking
    table = differences_table(measured, by_replicate=by_replicate)
    cells = cells_table(groups, measured, replicates)
    notices += about_units(cells, by_replicate) + about_populations(groups)
    for name, analysis in analyses.items():
        notices += [replace(notice, condition=name) for notice in analysis.warnings]
    return Comparison(settings.replace(msd_lag=lag), analyses, table, tuple(notices), cells)
