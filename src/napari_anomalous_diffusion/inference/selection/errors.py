"""Whether the errors that a file states describe its tracks."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...messages import Notice
from ...motion import FBM
from ...progress import Progress
from ...settings import Settings
from ...tracks.segments import Segments
from ..optimiser.ascent import information
from ..populations.families import LogNormalSize
from ..populations.mixture import Fit
from .count import STRONG, capacity
from .search import Search, exact_search, thin_out

# Segments and displacements on which the two treatments are compared: a wrong column shows at once.
_MOST_SEGMENTS = 1000
_MOST_STEPS = 40_000
# Real columns are noisy, so one stands unless it loses this much in twice the log-likelihood for
# each segment.
_LOSS_PER_SEGMENT = 0.1
# Errors whose logarithms vary less than this between tracks were typed in, and not measured.
_LEAST_SPREAD = 0.02
# Trackers' errors are often two or three times too small. Pixels for µm are off by 6 or more.
_PLAUSIBLE_FACTOR = 4.0


def _error_limits(search: Search, fit: Fit) -> tuple[float, float]:
    """Return the least and the most that the median error can plausibly be, in length."""
    mixture, variance, reach = fit.mixture, fit.recording.localization_error**2, 0.0
    if "localization_error" in mixture.free:
        matrix = information(search.sample.evaluate(fit).scores, mixture.limits[2])
        index = mixture.recording_start + mixture.free.index("localization_error")
        reach = 2 * np.sqrt(np.linalg.inv(matrix)[index, index]) * mixture.noise_unit
    # Fast particles hardly show their error, but a fitted jitter does.
    jitters = (row.get("jitter", 0) for row in fit.describe())
    return np.sqrt(max(variance - reach, 0)), max(np.sqrt(variance + reach), *jitters)


def _find_fault(stated: Search, unstated: Search, median: float, progress: Progress) -> str:
    """Say what is wrong with errors whose median is stated to be ``median``, or nothing."""
    if stated.template.recording.error_spread < _LEAST_SPREAD:
        return "is the same for all tracks"
    # Two populations with a spread are flexible enough not to blame the errors for their misfit.
    family, n_segments = LogNormalSize(FBM), len(stated.sample)
    if not (count := min(2, capacity(n_segments, family))):
        return ""
    with_column = stated.rough(family, count, progress.step(0, 2))
    without = unstated.rough(family, count, progress.step(1, 2))
    low, high = _error_limits(unstated, without)
    if not low / _PLAUSIBLE_FACTOR <= median <= high * _PLAUSIBLE_FACTOR:
        size = "small" if median < low else "large"
        return f"is far too {size} for these steps, and may be in another unit or hold variances"
    if 2 * (without.value - with_column.value) > STRONG + _LOSS_PER_SEGMENT * n_segments:
        return "does not describe how these tracks' errors differ"
    return ""


def search_with_best_errors(
    segments: Segments, alpha_hat: Array, settings: Settings, progress: Progress
) -> tuple[Search, list[Notice]]:
    """Return `exact_search`, but with a fitted spread of errors if the stated ones plainly fail."""
    search = exact_search(segments, alpha_hat, settings, progress)
    if not search.template.recording.errors_stated:
        return search, []
    unstated = replace(segments, pool=replace(segments.pool, relative_errors=None))
    chosen = thin_out(segments, _MOST_SEGMENTS, _MOST_STEPS)
    with_column, without = (
        exact_search(version.take(chosen), alpha_hat[chosen], settings, progress)
        for version in (segments, unstated)
    )
    if not (fault := _find_fault(with_column, without, segments.pool.median_error, progress)):
        return search, []
    message = (
        f"The error column {fault}. It was not used, and a spread of errors was fitted instead. "
        "Check the column (--error-column)."
    )
    return exact_search(unstated, alpha_hat, settings, progress), [Notice("error_column", message)]
