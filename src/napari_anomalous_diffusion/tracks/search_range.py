"""The search range that tracks were linked with: as typed, as their source states, or as they show.

Lengths are calibrated. Steps are measured along all the axes that the tracker saw.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import optimize

from ..arrays import Array
from ..messages import Cure, InputError
from ..notices import Notice
from .pool import Pool
from .tracks import Tracks, varying_axes

# The longest steps in which an edge is sought: so few that any smooth tail is exponential there.
_TAIL_STEPS = 100
# With fewer than this, not even a tail that is cut off flat could show it.
_FEWEST_TAIL_STEPS = 25
# The gain in log-likelihood that shows an edge. Ending at the longest step gains about 1 by chance.
_SHOWS_EDGE = 6.0
# Among many recordings one shows an edge by chance, and all would be cut to it. So this much more
# is needed for each e-fold of their number.
_PER_RECORDING = 3.0
# A step may pass the range by this factor, as the range that is given may be a rounded one.
_ROUNDING = 1.02
# Rounding that changes a step by more than this share of the longest hides where the steps end.
_COARSE = 0.04
# Where no step reaches this share of the range, about one step at most was lost to it.
_NEAR = 0.9
# The limit holds for steps of one frame, so most steps have to be such.
_LEAST_SINGLE = 0.5


@dataclass(frozen=True, eq=False)
class SearchRange:
    """What is known of the range.

    Attributes
    ----------
    length, origin
        The range, and whether it was "typed", "stated" by the source or found in the "data".
    bites
        Whether steps of one frame reach it, so that the likelihood has to allow for it.
    bites_gaps
        Whether steps across gaps may have been cut off. Trackers limit those in different ways.
    cuts
        The rows of the pool before which tracks are cut, as their own range was a larger one.
    """

    length: float | None = None
    origin: str | None = None
    bites: bool = False
    bites_gaps: bool = False
    cuts: Array = field(default_factory=lambda: np.zeros(0, np.int64))


def find_edge(lengths: Array, n_searched: int = 1) -> float | None:
    """Return the longest of some steps if they end abruptly there, and None if they tail off.

    Beyond a high threshold, the squares of Gaussian steps are exponential. That law is weighed
    against one that is cut off at the longest step. ``n_searched`` is the number of recordings in
    which an edge is sought.
    """
    count = min(_TAIL_STEPS, len(lengths) // 5)
    if count < _FEWEST_TAIL_STEPS:
        return None
    threshold, *tail = np.sort(np.partition(lengths, -count - 1)[-count - 1 :]) ** 2
    # Positions that are rounded to a coarse grid end abruptly by themselves.
    if len(np.unique(np.round(np.divide(tail, max(tail[-1], 1e-300)), 9))) < count / 4:
        return None
    mean = (np.mean(tail) - threshold) / (tail[-1] - threshold)

    def cost(rate: float) -> float:
        return rate * mean - np.log(rate / -np.expm1(-rate))

    cut_off = optimize.minimize_scalar(cost, bounds=(1e-6, 1 / mean), method="bounded").fun
    gain = count * (1 + np.log(mean) - cut_off)
    needed = _SHOWS_EDGE + _PER_RECORDING * np.log(n_searched)
    return float(np.sqrt(tail[-1])) if gain > needed else None


def _step_lengths(tracks: Tracks) -> tuple[Array, Array]:
    """Return the (points,) length of the step that ends at each point, and the frames it spans.

    Both are 0 at the first point of a track.
    """
    squares = np.zeros(tracks.n_points)
    for column, scale in zip(
        tracks.positions.T, tracks.calibration.scale(tracks.axes), strict=True
    ):
        squares[1:] += (scale * np.diff(column)) ** 2
    spans = np.diff(tracks.frames, prepend=0)
    squares[tracks.offsets[:-1]] = spans[tracks.offsets[:-1]] = 0
    return np.sqrt(squares), spans


def _rounding_slack(tracks: Tracks) -> float:
    """Return the most that rounded positions can add to a step; 0 if they lie on no grid."""
    moves = np.abs(np.diff(tracks.positions[:5000, -1])) * tracks.calibration.scale("x")[0]
    moves = moves[moves > 1e-9 * moves.max(initial=0)]
    if len(moves) < _FEWEST_TAIL_STEPS:
        return 0.0
    units = moves / moves.min()
    on_grid = np.mean(abs(units - np.rint(units)) < 0.01) > 0.9 and units.max() > 1.5
    return float(moves.min() * np.sqrt(len(varying_axes(tracks)))) if on_grid else 0.0


def _range_of_source(
    tracks: Tracks, steps: Array, use_stated: bool, n_sources: int, notices: list[Notice]
) -> tuple[float, str] | None:
    """Return one recording's range and its origin, given its steps of one frame."""
    edge = find_edge(steps, n_sources)
    if use_stated and tracks.max_step and len(steps):
        stated = tracks.max_step * float(tracks.calibration.scale("x")[0])
        if steps.max() <= _ROUNDING * stated + _rounding_slack(tracks) and not (
            edge and edge < _NEAR * stated
        ):
            return stated, "stated"
        unit = tracks.calibration.length_unit
        notices.append(
            Notice.of(
                "steps_contradict_stated_range",
                source=tracks.source,
                max_step=stated,
                longest=steps.max(),
                unit=unit,
            )
        )
    return (edge, "data") if edge else None


def _check_typed(typed: float, steps: Array, slack: float, unit: str) -> list[Notice]:
    """Raise `InputError` if steps are longer than a typed range; warn if they end well short."""
    if count := int((steps > _ROUNDING * typed + slack).sum()):
        raise InputError(
            f"The search range of {typed:g} {unit} is below steps that exist: {count:,} of them, "
            f"of up to {steps.max():.3g} {unit}.",
            Cure(f"Give the range that the spots were linked with, in {unit}, or auto", "max_step"),
        )
    if (edge := find_edge(steps)) and edge < _NEAR * typed:
        return [Notice.of("steps_contradict_typed_range", edge=edge, max_step=typed, unit=unit)]
    return []


def _obstacle(pool: Pool, spans: Array) -> str:
    """Return why a range cannot be allowed for in these tracks, as a notice's cause; else ""."""
    if any(varying_axes(tracks) != pool.axes for tracks in pool.sources):
        return "range_along_more_axes"
    if (spans == 1).sum() < _LEAST_SINGLE * (spans > 0).sum():
        return "range_across_gaps"
    return ""


def find_search_range(pool: Pool, choice: float | str | None) -> tuple[SearchRange, list[Notice]]:
    """Return the range for the setting ``max_step``. The pool's drift must not yet be removed."""
    if choice == "none":
        return SearchRange(), []
    lengths, spans = map(np.concatenate, zip(*map(_step_lengths, pool.sources), strict=True))
    single = spans == 1
    unit = pool.sources[0].calibration.length_unit
    notices: list[Notice] = []
    slack = max(map(_rounding_slack, pool.sources))
    longest = float(lengths[single].max(initial=0))
    if isinstance(choice, float):
        ranges = [(choice, "typed")]
        notices = _check_typed(choice, lengths[single], slack, unit)
    else:
        ends = pool.source_offsets
        found = (
            _range_of_source(
                tracks, lengths[a:b][single[a:b]], choice is None, len(ends) - 1, notices
            )
            for tracks, a, b in zip(pool.sources, ends[:-1], ends[1:], strict=True)
        )
        ranges = [known for known in found if known]
        # Recordings that are too small to show an edge alone may show one together.
        if not ranges and len(pool.sources) > 1 and (edge := find_edge(lengths[single])):
            ranges = [(edge, "data")]
    across_gaps = lengths[spans > 1]
    bites_gaps = find_edge(across_gaps) is not None
    if not ranges:
        if slack > _COARSE * longest and single.sum() >= 5 * _FEWEST_TAIL_STEPS:
            notices.append(Notice.of("search_range_unknown"))
        return SearchRange(bites_gaps=bites_gaps and not _obstacle(pool, spans)), notices
    length, origin = min(ranges)
    # An edge in the data falls a little short of the true range, and differently in each file.
    if origin == "data" and length > _NEAR * longest:
        length = longest
    bites = longest > _NEAR * length
    bites_gaps |= bites or _NEAR < across_gaps.max(initial=0) / length < _ROUNDING
    if obstacle := _obstacle(pool, spans):
        return SearchRange(), notices + [Notice.of(obstacle, max_step=length, unit=unit)] * bites
    if len(cuts := np.flatnonzero(single & (lengths > _ROUNDING * length + slack))):
        notices.append(
            Notice.of("held_to_smallest_range", max_step=length, unit=unit, count=len(cuts))
        )
    return SearchRange(length, origin, bites, bites_gaps, cuts), notices
