"""Motion that all particles of a recording share: finding it, and taking it out."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..messages import InputError
from ..progress import Progress
from .pool import Pool

_LAGS_THAT_MATTER = 10


class _Steps:
    """The one-frame steps of one recording, weighted by how steady each particle is."""

    def __init__(self, positions: Array, frames: Array, track: Array) -> None:
        self.movie, tick = np.unique(frames, return_inverse=True)
        self.first = np.flatnonzero((np.diff(track) == 0) & (np.diff(frames) == 1))
        self.steps = positions[self.first + 1] - positions[self.first]
        self.tick_of_point, self.tick = tick, tick[self.first]
        self.track = np.unique(track[self.first], return_inverse=True)[1]
        self._key = self.track * len(self.movie) + self.tick
        self.weight = np.ones(len(self.first))

    def reweigh(self, drift: Array | float) -> None:
        squares = ((self.steps - drift) ** 2).sum(axis=1)
        if not squares.any():
            return
        totals, counts = np.bincount(self.track, squares), np.bincount(self.track)
        variance = ((totals + np.mean(squares)) / (counts + 1))[self.track]
        # A mislinked jump is not drift.
        self.weight = 1 / np.maximum(variance, squares / 9)

    def velocities(self, reach: int) -> tuple[Array, Array, Array]:
        """Means over ``reach`` frames either side: for each frame from all particles, and for each
        step from the others alone; and the total weight of those others.
        """  # noqa: D205
        values = np.column_stack([self.steps * self.weight[:, None], self.weight])
        by_frame = np.column_stack([np.bincount(self.tick, v, len(self.movie)) for v in values.T])
        low = np.searchsorted(self.movie, self.movie - reach)
        high = np.searchsorted(self.movie, self.movie + reach, "right")
        everyone = _between(by_frame, low, high)
        base = self.track * len(self.movie)
        own = _between(
            values, *(np.searchsorted(self._key, base + end[self.tick]) for end in (low, high))
        )
        others = everyone[self.tick] - own
        others[others[:, -1] < 1e-7 * everyone[self.tick, -1]] = 0
        return _mean(everyone), _mean(others), others[:, -1]

    def reaches(self) -> list[int]:
        span = int(self.movie[-1] - self.movie[0])
        return [0, *(3**k for k in range(7) if 3**k < span), span]


def _between(values: Array, low: Array, high: Array) -> Array:
    cumulative = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    return cumulative[high] - cumulative[low]


def _mean(sums: Array) -> Array:
    return sums[:, :-1] / np.where(sums[:, -1:] > 0, sums[:, -1:], np.inf)


@dataclass(frozen=True)
class Drift:
    """The path of one recording's drift, and the relative error its removal adds to an MSD."""

    frames: Array
    path: Array
    added_error: float


def _remove(
    positions: Array, frames: Array, track: Array, name: str, progress: Progress
) -> tuple[Array, Drift]:
    steps = _Steps(positions, frames, track)
    if steps.track.max(initial=0) == 0:
        raise InputError(
            f"Drift is measured from the other particles, and {name} has fewer than two "
            "tracks with consecutive frames. Switch drift removal off (--no-drift)."
        )
    steps.reweigh(steps.steps.mean(axis=0))
    misfits = {}
    for index, reach in enumerate(steps.reaches()):
        progress(index / 9)
        misfits[reach] = steps.weight @ ((steps.steps - steps.velocities(reach)[1]) ** 2).sum(
            axis=1
        )
    # The smoothing that best predicts each particle from the others.
    reach = min(misfits, key=lambda own: misfits[own])
    steps.reweigh(steps.velocities(reach)[1])
    everyone, others, support = steps.velocities(reach)
    path = np.vstack(
        [0 * everyone[0], np.cumsum(everyone[:-1] * np.diff(steps.movie)[:, None], axis=0)]
    )
    shifts = np.diff(path[steps.tick_of_point], axis=0, prepend=0)
    shifts[steps.first + 1] = others
    correction = np.cumsum(shifts, axis=0)
    correction -= correction[np.searchsorted(track, track)]
    noise = np.minimum(steps.weight / np.maximum(support, 1e-300), 1).mean()
    return positions - correction, Drift(
        steps.movie, path, noise * min(2 * reach + 1, _LAGS_THAT_MATTER)
    )


def _recordings(pool: Pool) -> list[slice]:
    return [slice(a, b) for a, b in zip(pool.source_offsets, pool.source_offsets[1:], strict=False)]


def remove_drift(pool: Pool, progress: Progress) -> tuple[Pool, list[Drift]]:
    """Correct each particle by the others in its own recording."""
    parts = [
        _remove(
            pool.positions[rows], pool.frames[rows], pool.track_of_point[rows], source.source,
            progress.step(index, len(pool.sources)),
        )
        for index, (rows, source) in enumerate(zip(_recordings(pool), pool.sources, strict=True))
    ]  # fmt: skip
    corrected = replace(pool, positions=np.concatenate([positions for positions, _ in parts]))
    return corrected, [drift for _, drift in parts]


def plain_drift(pool: Pool, progress: Progress) -> dict[str, float]:
    """The recordings that clearly drift, with the share of the MSD over ten frames it makes."""
    found: dict[str, float] = {}
    for rows, source in zip(_recordings(pool), pool.sources, strict=True):
        sample = slice(rows.start, min(rows.stop, rows.start + 200_000))
        steps = _Steps(pool.positions[sample], pool.frames[sample], pool.track_of_point[sample])
        if steps.track.max(initial=0) < 7 or not steps.steps.any():
            continue
        steps.reweigh(0.0)
        total = steps.weight @ (steps.steps**2).sum(axis=1)
        for reach in (0, 13, steps.reaches()[-1]):
            progress()
            agreement = steps.weight * (steps.steps * steps.velocities(reach)[1]).sum(axis=1)
            by_track = np.bincount(steps.track, agreement)
            # Each pair of tracks counts twice in the sum.
            error = np.sqrt(2 * len(by_track)) * by_track.std(ddof=1)
            shared = by_track.sum() / total
            share = shared * min(2 * reach + 1, _LAGS_THAT_MATTER)
            if by_track.sum() > 4 * error and share > 0.02:
                found[source.source] = max(
                    found.get(source.source, 0), share / (1 - shared + share)
                )
    return found
