"""Goodness of fit: the data's steps against those of data sets simulated from the fit."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...arrays import Array, chunks, owner_of
from ...findings import CERTAIN, FitCheck
from ...notices import Notice
from ...progress import Progress
from ...threads import in_parallel
from ...tracks.segments import Segments
from ..models.base import Model
from ..models.switching.model import SwitchingModel
from ..populations.prediction import LONGEST_SIMULATED
from ..selection import thresholds

# Simulated data sets: several times the number of lags, so that their covariance is known.
REPLICATES = 80
# Bins of a step's length over its segment's typical one. Hardly any Gaussian step passes 4.
STEP_EDGES = np.linspace(0, 4, 21)
# Coordinates in each simulated set. This many already show any misfit that matters.
_MOST_COORDINATES = 160_000
# Coordinates that are simulated at once. Small sets cost more in calls than in sums.
_BATCH_COORDINATES = 350_000
# Lags of the steps' correlation: four doublings of the MSD's lag.
_MOST_LAGS = 15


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
        gap = self.seen - self.expected
        n = REPLICATES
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
        self.segment = segment[self.first]
        frames = frames[self.first]
        self.counts = np.maximum(np.bincount(self.segment), 1)
        # For each lag, 1 where two steps that far apart in the list are so in one segment too.
        self.pairs = []
        for k in range(1, n_lags + 1):
            same_segment = self.segment[k:] == self.segment[:-k]
            self.pairs.append((same_segment & (frames[k:] - frames[:-k] == k)).astype(float))
        self.n_pairs = np.maximum([pairs.sum() for pairs in self.pairs], 1)

    def _lagged(self, rows: Array, lags: int) -> Array:
        """Return the mean product of (axes, steps) values 1, 2... ``lags`` frames apart."""
        products = [
            sum((row[k:] * pairs) @ row[:-k] for row in rows)
            for k, pairs in enumerate(self.pairs[:lags], 1)
        ]
        return np.array(products) / self.n_pairs[:lags]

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


def compare_steps(model: Model, rng: np.random.Generator, progress: Progress) -> dict[str, Curve]:
    """Return each statistic of the steps by name; none if too few frames are consecutive.

    Segments that fit no population are left out.
    """
    segments, membership = model.to_check()
    lengths = np.minimum(segments.lengths, LONGEST_SIMULATED)
    order = rng.permutation(len(segments))
    chosen = np.sort(order[np.cumsum(lengths[order]) * segments.ndim <= _MOST_COORDINATES])
    like = Segments(segments.pool, segments.starts[chosen], lengths[chosen])
    positions, frames, lengths = like.points()
    typical = np.median(np.repeat(lengths, lengths)) if len(like) else 0
    # Stray steps were not fitted, so they are not held against the fit.
    left_out = model.segments.pool.strays
    strays = np.zeros(len(frames), bool) if left_out is None else left_out[like.rows()]
    measure = _StepStatistics(frames, lengths, strays, int(np.clip(typical // 2, 1, _MOST_LAGS)))
    if measure.pairs[0].sum() < 20:
        return {}
    # Each simulated segment keeps the odds of its original: slow particles make longer tracks.
    cumulative = np.cumsum(membership[chosen], axis=1)

    def simulate(batch: tuple[slice, np.random.Generator]) -> list[dict[str, Array]]:
        replicates, own_rng = batch
        count = replicates.stop - replicates.start
        index = np.tile(np.arange(len(like)), count)
        drawn = own_rng.random((len(index), 1)) * cumulative[index, -1:]
        member = (drawn > cumulative[index]).sum(axis=1)
        return [*map(measure, np.split(model.simulate(like.take(index), member, own_rng), count))]

    batches = list(chunks(REPLICATES, min(_BATCH_COORDINATES / positions.size, REPLICATES / 4)))
    done = iter(range(len(batches)))
    by_batch = in_parallel(
        simulate,
        list(zip(batches, rng.spawn(len(batches)), strict=True)),
        lambda: progress(next(done) / len(batches)),
    )
    simulated = [one for batch in by_batch for one in batch]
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


def _check(name: str, size: float, p_value: float) -> FitCheck:
    return FitCheck(size=size, matters_above=thresholds.MISFIT_MATTERS[name], p_value=p_value)


def _step_checks(curves: dict[str, Curve]) -> dict[str, FitCheck]:
    """Judge the result of `compare_steps`."""
    memory = curves["autocorrelation"]
    sizes = curves["step_sizes"]
    runs = curves["persistence"]
    found = {
        "autocorrelation": (abs(slope_misfits(memory)).max(), memory.p_value),
        "step_sizes": (
            abs(sizes.seen - sizes.expected).sum() / 2,
            curves["step_quantiles"].p_value,
        ),
        "persistence": (abs(runs.seen - runs.expected)[0], runs.p_value),
    }
    return {name: _check(name, size, p_value) for name, (size, p_value) in found.items()}


@dataclass(frozen=True, eq=False)
class Goodness:
    """How well a model fits.

    Attributes
    ----------
    curves, checks
        The result of `compare_steps`, and each check by its name.
    outlier
        (segments,) Whether each fits no population.
    """

    curves: dict[str, Curve]
    checks: dict[str, FitCheck]
    outlier: Array

    @property
    def p_value(self) -> float | None:
        """That of the checks together, by Bonferroni's rule."""
        p_values = [check.p_value for check in self.checks.values()]
        return min(1.0, len(p_values) * min(p_values)) if p_values else None

    @property
    def misfits(self) -> dict[str, float]:
        """By check, the size of each misfit that is beyond doubt, however slight."""
        return {name: check.size for name, check in self.checks.items() if check.p_value < CERTAIN}

    def notices(self) -> list[Notice]:
        """Warn of the misfits that matter."""
        sizes = {name: each.size for name, each in self.checks.items() if each.verdict == "matters"}
        if self.outlier.mean() > thresholds.MOST_OUTLIERS and self.outlier.sum() > 2:
            sizes["outliers"] = self.outlier.mean()
        if not sizes:
            return []
        too_high = (
            "autocorrelation" in sizes
            and max(slope_misfits(self.curves["autocorrelation"]), key=abs) >= 0
        )
        return [Notice.of("model_misfit", sizes=sizes, slope_too_high=bool(too_high))]


def check_fit(
    model: Model, hellinger: float | None, null: Array, seed: int, progress: Progress
) -> Goodness:
    """Check a model against data simulated from it.

    ``hellinger`` is the corrected Hellinger distance of the estimates from the fit, if there is
    one, and ``null`` is (data sets,): the same for data drawn from the fit.
    """
    curves = compare_steps(model, np.random.default_rng([seed, 2]), progress)
    checks = _step_checks(curves) if curves else {}
    # Changes too brief to cut out distort the pieces' estimates. The fit itself allows for them.
    if hellinger is not None and not (isinstance(model, SwitchingModel) and model.is_cut):
        p_value = float(stats.norm.sf(hellinger / max(null.std(), 1e-9)))
        checks["hellinger"] = _check("hellinger", hellinger, p_value)
    return Goodness(curves, checks, model.outlier)
