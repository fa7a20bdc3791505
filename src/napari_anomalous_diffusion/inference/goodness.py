"""Goodness of fit: the data's steps against those of data sets simulated from the fit."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..arrays import Array, owner_of
from ..progress import Progress
from ..tracks.segments import Segments
from . import predictive
from .mixture import Fit

REPLICATES = 80
STEP_EDGES = np.linspace(0, 4, 21)
_MOST_COORDINATES, _MOST_LAGS = 160_000, 15


@dataclass(frozen=True, eq=False)
class Curve:
    """A statistic of the data, and of each simulated data set."""

    seen: Array
    simulated: Array

    @property
    def expected(self) -> Array:
        return self.simulated.mean(axis=0)

    @property
    def band(self) -> Array:
        """Rows of the data, and the lower end, middle and upper end of the 95% band."""
        reach = stats.t.ppf(0.975, REPLICATES - 1) * self.simulated.std(axis=0, ddof=1)
        return np.array([self.seen, self.expected - reach, self.expected, self.expected + reach])

    @property
    def p_value(self) -> float:
        """Hotelling's test that the data are one more of the simulated sets."""
        gap, n = self.seen - self.expected, REPLICATES
        covariance = np.atleast_2d(np.cov(self.simulated.T))
        if not (rank := np.linalg.matrix_rank(covariance, rtol=1e-9)):
            return 1.0
        T2 = gap @ np.linalg.pinv(covariance, rtol=1e-9) @ gap * n / (n + 1)
        return float(stats.f.sf(T2 * (n - rank) / (rank * (n - 1)), rank, n - rank))


class _StepStatistics:
    """Of one-frame steps, each in units of its own segment's root mean square step."""

    def __init__(self, frames: Array, lengths: Array, n_lags: int) -> None:
        segment = owner_of(lengths)
        self.first = np.flatnonzero((np.diff(segment) == 0) & (np.diff(frames) == 1))
        self.segment, frames = segment[self.first], frames[self.first]
        self.counts = np.maximum(np.bincount(self.segment), 1)
        self.pairs = [
            ((self.segment[k:] == self.segment[:-k]) & (frames[k:] - frames[:-k] == k)).astype(
                float
            )
            for k in range(1, n_lags + 1)
        ]

    def _lagged(self, rows: Array, lags: int) -> Array:
        return np.array(
            [
                (rows[:, k:] * rows[:, :-k]).sum(axis=0) @ pairs / max(pairs.sum(), 1)
                for k, pairs in enumerate(self.pairs[:lags], 1)
            ]
        )

    def __call__(self, positions: Array) -> dict[str, Array]:
        steps = np.take(np.diff(positions, axis=0), self.first, axis=0).T.copy()
        squares = (steps**2).sum(axis=0)
        scale = np.sqrt(np.bincount(self.segment, squares) / self.counts + 1e-300)[self.segment]
        sizes = np.sqrt(squares) / scale
        cells = np.minimum(sizes / STEP_EDGES[1], len(STEP_EDGES) - 2).astype(int)
        shares = np.bincount(cells, minlength=len(STEP_EDGES) - 1) / len(sizes)
        excess = (sizes - sizes.mean()) / (sizes.std() + 1e-300)
        return {
            "autocorrelation": self._lagged(steps / scale, len(self.pairs)),
            "step_sizes": shares,
            "step_quantiles": np.cumsum(shares)[[1, 3, 6, 9]],
            "persistence": self._lagged(excess[None], 5).mean(keepdims=True),
        }


def compare_steps(
    fit: Fit, segments: Segments, membership: Array, rng: np.random.Generator, progress: Progress
) -> dict[str, Curve]:
    """Empty if the segments have too few consecutive frames."""
    lengths = np.minimum(segments.lengths, predictive.LONGEST_SIMULATED)
    order = rng.permutation(len(segments))
    chosen = np.sort(order[np.cumsum(lengths[order]) * segments.ndim <= _MOST_COORDINATES])
    like = Segments(segments.pool, segments.starts[chosen], lengths[chosen])
    positions, frames, lengths = like.points()
    typical = np.median(np.repeat(lengths, lengths)) if len(like) else 0
    measure = _StepStatistics(frames, lengths, int(np.clip(typical // 2, 1, _MOST_LAGS)))
    if measure.pairs[0].sum() < 20:
        return {}
    # Each simulated segment keeps the odds of its original: slow particles make longer tracks.
    cumulative = np.cumsum(membership[chosen], axis=1)
    simulated = []
    for index in range(REPLICATES):
        progress(index / REPLICATES)
        member = (rng.random((len(like), 1)) * cumulative[:, -1:] > cumulative).sum(axis=1)
        simulated.append(measure(predictive.recorded(fit, like, member, rng)[0]))
    return {
        name: Curve(seen, np.array([own[name] for own in simulated]))
        for name, seen in measure(positions).items()
    }


def slope_misfits(autocorrelation: Curve) -> Array:
    """Data minus model in the MSD's log-log slope, over each doubling of the lag."""
    lags = np.unique(np.minimum(2 ** np.arange(6), len(autocorrelation.seen) + 1))

    def slopes(correlation: Array) -> Array:
        msd = np.cumsum(2 * np.cumsum(np.append(0.5, correlation)))
        return np.diff(np.log(np.maximum(msd[lags - 1], 1e-3))) / np.diff(np.log(lags))

    return slopes(autocorrelation.seen) - slopes(autocorrelation.expected)
