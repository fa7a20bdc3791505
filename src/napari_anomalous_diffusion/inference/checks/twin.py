"""A switching fit beside its data: the jumps, the MSDs and the stays.

A *twin* is tracks simulated from the fit, with the data's own lengths and gaps. Its steps are
sorted into states just as the data's are, so both miss the same brief visits, and like meets like.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, offsets_of, owner_of
from ...measured.jumps import bin_edges, distances, find_jumps
from ...measured.survival import survival
from ...progress import Progress
from ...tracks.segments import Segments
from ..kernels.smoothing import smooth_shares
from ..models.dwell import stays_in_steps
from ..models.switching.chains import LONGEST_CHAIN, Chains
from ..models.switching.model import SwitchingModel
from ..models.switching.simulation import simulate_switching
from .jumps import SUBDIVISIONS
from .msd_curves import FEWEST_PAIRS, lags_to_show

# The most steps of the data that are measured, and the fewest in the twin: for curves good to 1%.
_MOST_STEPS = 100_000
_TWIN_STEPS = 50_000
# Lengths that are drawn from a population's jumps, to be smoothed.
_SMOOTHED = 8000


@dataclass(frozen=True, eq=False)
class _Sorted:
    """Some ``tracks``, and the (points, states) ``shares`` of the step from each point."""

    tracks: Segments
    shares: Array

    def between(self, first: Array, last: Array) -> Array:
        """Return (pairs, states) the mean shares of the steps from rows ``first`` to ``last``."""
        so_far = np.vstack([np.zeros(self.shares.shape[1]), np.cumsum(self.shares, axis=0)])
        return (so_far[last] - so_far[first]).clip(0) / (last - first)[:, None]

    def msd(self, lags: Array) -> tuple[Array, Array]:
        """Return the (states, lags) mean squares along one axis, and their numbers of pairs."""
        pool = self.tracks.pool
        rows = self.tracks.rows()
        # Each track gets frames of its own, so that no pair joins two.
        time = owner_of(self.tracks.lengths) * (np.ptp(pool.frames) + lags.max() + 1)
        time = time + pool.frames[rows]
        sums = []
        pairs = []
        for lag in lags:
            later = np.minimum(np.searchsorted(time, time + lag), len(time) - 1)
            is_pair = time[later] == time + lag
            ends = rows[is_pair], rows[later[is_pair]]
            shares = self.between(*ends)
            sums.append(distances(pool.positions, *ends) ** 2 @ shares / self.tracks.ndim)
            pairs.append(shares.sum(axis=0))
        counts = np.array(pairs).T
        return np.array(sums).T / np.where(counts > 0, counts, np.nan), counts


def _twin_of(model: SwitchingModel, tracks: Segments, rng: np.random.Generator) -> _Sorted:
    repeats = -(-_TWIN_STEPS // int((tracks.lengths - 1).sum()))
    like = tracks.take(np.tile(np.arange(len(tracks)), repeats))
    rows = like.rows()
    offsets = offsets_of(like.lengths)
    errors = like.pool.relative_errors
    pool = replace(
        like.pool,
        offsets=offsets,
        frames=like.pool.frames[rows],
        positions=simulate_switching(model.along_tracks, like, rng)[0],
        relative_errors=None if errors is None else errors[rows],
        strays=None,
    )
    # The twin has tracks of its own, which count as one recording.
    vars(pool)["source_of_track"] = np.zeros(len(like), int)
    twin = Segments(pool, offsets[:-1], like.lengths)
    chains = Chains.of(twin).cut(LONGEST_CHAIN)
    return _Sorted(twin, model.along_tracks.shares_of_steps(chains))


def _jumps(
    data: _Sorted, twin: _Sorted, max_step: float | None, rng: np.random.Generator
) -> dict[str, Array]:
    """Return the ``jump_`` fields of `PlotData`, or none if there are too few jumps."""
    simulated = {jumps.lag: jumps for jumps in find_jumps(twin.tracks, rng)}
    unstrayed = replace(data.tracks, pool=replace(data.tracks.pool, strays=None))
    if not (by_lag := [each for each in find_jumps(unstrayed, rng) if each.lag in simulated]):
        return {}
    lengths = [distances(data.tracks.pool.positions, each.first, each.last) for each in by_lag]
    edges = bin_edges(lengths, max_step)
    fine = np.linspace(0, edges[-1], SUBDIVISIONS * (len(edges) - 1) + 1)
    expected = np.zeros((len(by_lag), data.shares.shape[1], len(fine) - 1), np.float32)
    for at_lag, seen in zip(expected, by_lag, strict=True):
        jumps = simulated[seen.lag]
        drawn = distances(twin.tracks.pool.positions, jumps.first, jumps.last)
        limit = max_step if seen.lag == 1 else None
        for k, shares in enumerate(twin.between(jumps.first, jumps.last).T + 1e-12):
            sample = rng.choice(drawn, _SMOOTHED, p=shares / shares.sum())
            at_lag[k] = (
                len(seen) * shares.mean() * smooth_shares(sample, fine, twin.tracks.ndim, limit)
            )
    return {
        "jump_lags": np.array([jumps.lag for jumps in by_lag]),
        "jump_totals": np.array([len(jumps) for jumps in by_lag]),
        "jump_edges": edges,
        "jump_counts": np.array([np.histogram(of_lag, edges)[0] for of_lag in lengths]),
        "jump_expected": expected,
        "jump_limit": np.array([] if max_step is None else [max_step]),
    }


def _stays(twin: _Sorted) -> Array:
    """Return (states, frames) the share of the twin's stays that last over 0, 1, 2... frames."""
    state, frames, ended = stays_in_steps(twin.tracks, twin.shares.argmax(axis=1))
    times = np.arange(frames.max() + 1)
    curves = np.full((twin.shares.shape[1], len(times)), np.nan, np.float32)
    for k in np.unique(state):
        seen_at, share = survival(frames[state == k], ended[state == k])
        reached = times[times <= seen_at[-1]]
        curves[k, reached] = share[np.searchsorted(seen_at, reached, side="right") - 1]
    return curves


def twin_predictions(
    model: SwitchingModel, max_lag: int, seed: int, progress: Progress
) -> dict[str, Array]:
    """Return the ``jump_`` and ``msd_`` fields of `PlotData`, and ``stay_expected``."""
    rng = np.random.default_rng([seed, 7])
    model.along_tracks.surface.progress = progress
    tracks = Chains.of(model.tracks).cut(10 * LONGEST_CHAIN).sample(_MOST_STEPS).pieces
    data = _Sorted(tracks, model.shares_of_steps)
    twin = _twin_of(model, tracks, rng)
    membership = data.between(tracks.starts, tracks.starts + tracks.lengths - 1)
    lags, longest = lags_to_show(tracks, membership, max_lag)
    measured, counts = data.msd(lags)
    in_reach = lags <= longest[:, None]
    return _jumps(data, twin, model.fit.recording.max_step, rng) | {
        "msd_lags": lags,
        "msd_counts": counts,
        "msd_measured": np.where(in_reach & (counts >= FEWEST_PAIRS), measured, np.nan),
        "msd_expected": np.where(in_reach, twin.msd(lags)[0], np.nan),
        "stay_expected": _stays(twin),
    }
