"""Goodness of fit: the data's steps against those of data sets simulated from the fit."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...arrays import Array, owner_of
from ...findings import CERTAIN, FitCheck
from ...progress import Progress
from ...tamsd.hellinger import GUIDE
from ...tracks.segments import Segments
from ..populations.mixture import Fit
from ..populations.prediction import LONGEST_SIMULATED, simulate_like

# Simulated data sets: several times the number of lags, so that their covariance is known.
REPLICATES = 80
# Bins of a step's length over its segment's typical one. Hardly any Gaussian step passes 4.
STEP_EDGES = np.linspace(0, 4, 21)
# Coordinates in each simulated set. This many already show any misfit that matters.
_MOST_COORDINATES = 160_000
# Lags of the steps' correlation: four doublings of the MSD's lag.
_MOST_LAGS = 15
# With enough tracks every model is rejected. A misfit matters only beyond these sizes.
MATTERS = {"autocorrelation": 0.05, "step_sizes": 0.03, "persistence": 0.05, "hellinger": 2 * GUIDE}


@dataclass(frozen=True, eq=False)
class Curve:
    """A statistic: ``seen`` in the data, and ``simulated``, with a row for each data set."""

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
    """Measures one-frame steps, each in units of its own segment's root mean square step."""

    def __init__(self, frames: Array, lengths: Array, strays: Array, n_lags: int) -> None:
        segment = owner_of(lengths)
        self.first = np.flatnonzero((np.diff(segment) == 0) & (np.diff(frames) == 1) & ~strays[:-1])
        self.segment, frames = segment[self.first], frames[self.first]
        self.counts = np.maximum(np.bincount(self.segment), 1)
        # For each lag, 1 where two steps that far apart in the list are so in one segment too.
        self.pairs = []
        for k in range(1, n_lags + 1):
            same_segment = self.segment[k:] == self.segment[:-k]
            self.pairs.append((same_segment & (frames[k:] - frames[:-k] == k)).astype(float))

    def _lagged(self, rows: Array, lags: int) -> Array:
        """Return the mean product of (axes, steps) values 1, 2... ``lags`` frames apart."""
        products = [
            (rows[:, k:] * rows[:, :-k]).sum(axis=0) @ pairs / max(pairs.sum(), 1)
            for k, pairs in enumerate(self.pairs[:lags], 1)
        ]
        return np.array(products)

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
    """Return each statistic of the steps by name; none if too few frames are consecutive.

    ``membership`` is each segment's probability of being in each population.
    """
    lengths = np.minimum(segments.lengths, LONGEST_SIMULATED)
    order = rng.permutation(len(segments))
    chosen = np.sort(order[np.cumsum(lengths[order]) * segments.ndim <= _MOST_COORDINATES])
    like = Segments(segments.pool, segments.starts[chosen], lengths[chosen])
    positions, frames, lengths = like.points()
    typical = np.median(np.repeat(lengths, lengths)) if len(like) else 0
    # Stray steps were not fitted, so they are not held against the fit.
    strays = (
        np.zeros(len(frames), bool) if like.pool.strays is None else like.pool.strays[like.rows()]
    )
    measure = _StepStatistics(frames, lengths, strays, int(np.clip(typical // 2, 1, _MOST_LAGS)))
    if measure.pairs[0].sum() < 20:
        return {}
    # Each simulated segment keeps the odds of its original: slow particles make longer tracks.
    cumulative = np.cumsum(membership[chosen], axis=1)
    simulated = []
    for index in range(REPLICATES):
        progress(index / REPLICATES)
        member = (rng.random((len(like), 1)) * cumulative[:, -1:] > cumulative).sum(axis=1)
        simulated.append(measure(simulate_like(fit, like, member, rng)[0]))
    return {
        name: Curve(seen, np.array([one[name] for one in simulated]))
        for name, seen in measure(positions).items()
    }


def slope_misfits(autocorrelation: Curve) -> Array:
    """Return data minus model in the MSD's log-log slope, over each doubling of the lag."""
    lags = np.unique(np.minimum(2 ** np.arange(6), len(autocorrelation.seen) + 1))

    def slopes(correlation: Array) -> Array:
        msd = np.cumsum(2 * np.cumsum(np.append(0.5, correlation)))
        return np.diff(np.log(np.maximum(msd[lags - 1], 1e-3))) / np.diff(np.log(lags))

    return slopes(autocorrelation.seen) - slopes(autocorrelation.expected)


@dataclass(frozen=True)
class Check:
    """How large one misfit is, how unlikely by chance, and what it would point to."""

    name: str
    size: float
    p_value: float
    complaint: str

    @property
    def rejects(self) -> bool:
        """Whether the misfit is beyond doubt, however slight."""
        return self.p_value < CERTAIN

    @property
    def failed(self) -> bool:
        return self.finding().verdict == "matters"

    def finding(self) -> FitCheck:
        return FitCheck(size=self.size, matters_above=MATTERS[self.name], p_value=self.p_value)


def step_checks(curves: dict[str, Curve]) -> list[Check]:
    """Judge the result of `compare_steps`."""
    memory, sizes, runs = curves["autocorrelation"], curves["step_sizes"], curves["persistence"]
    worst = max(slope_misfits(memory), key=abs)
    side, causes = "above", "drift, flow, or a filtered video"
    if worst < 0:
        side, causes = (
            "below",
            "confinement, a filtered or averaged video, or a wrong camera setting",
        )
    bends = f"α depends on the lag: the MSD's slope is up to {abs(worst):.2f} {side} the model's"
    variation = abs(sizes.seen - sizes.expected).sum() / 2
    wrong_size = (
        f"{variation:.0%} of steps have the wrong size (switching, mislinking, or positions "
        "rounded to whole pixels)"
    )
    in_runs = "large and small steps come in runs (switching between states)"
    return [
        Check("autocorrelation", abs(worst), memory.p_value, f"{bends} ({causes})"),
        Check("step_sizes", variation, curves["step_quantiles"].p_value, wrong_size),
        Check("persistence", float(abs(runs.seen - runs.expected)[0]), runs.p_value, in_runs),
    ]


def hellinger_check(distance: float, null: Array) -> Check:
    """Judge the corrected Hellinger distance, given its values for data drawn from the fit."""
    complaint = (
        f"the estimates are at a Hellinger distance of {distance:.0%} from the fit (a missing "
        "population, or switching)"
    )
    p_value = float(stats.norm.sf(distance / max(null.std(), 1e-9)))
    return Check("hellinger", distance, p_value, complaint)
