"""A map of p(alpha, D) with no assumed shape.

Starting flat, each round of expectation-maximisation sharpens the map. The number of rounds is
its smoothness, and is the one that best predicts tracks that were held out.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..arrays import Array
from ..motion.fbm import Camera, step_offset
from ..progress import Progress
from .families import Family, Nodes
from .grid import Grid, GridLikelihood
from .objective import OUTLIER_SHARE, MaximumLikelihood

MOST_SEGMENTS = 30_000
_FOLDS, _MOST_ROUNDS, _MOMENTUM = 5, 150, 0.9


class Map(Family):
    """A population given by its weights on a grid. It has no parameters."""

    parameters = ()
    continuous = True

    def __init__(self, grid: Grid, weight: Array) -> None:
        self.grid, self._nodes = grid, grid.nodes(weight / weight.sum())

    def start(self, alpha: float, log_step: float, spread: Array, offset: float) -> list[float]:
        return []

    def nodes(self, values: Array, exposure: float, dt: float) -> Nodes:
        return self._nodes

    def describe(self, values: Array, exposure: float, dt: float) -> dict[str, float]:
        alpha, weight = self._nodes.alpha, self._nodes.weight
        log_D = self._nodes.log_step - step_offset(alpha, exposure, dt)
        table = np.array([alpha, np.exp(log_D), log_D])
        mean, covariance = table @ weight, np.cov(table, aweights=weight, ddof=0)
        sd = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        return {
            "alpha": mean[0],
            "D": mean[1],
            "alpha_sd": sd[0],
            "D_sd": sd[1],
            "rho": covariance[0, 2] / (sd[0] * sd[2]),
            "log_D": mean[2],
        }


def travels(alpha: Array, log_step: Array, camera: Camera, n_steps: float) -> Array:
    """Whether the MSD grows noticeably over a segment, by at least a half."""
    step, noise = np.exp(log_step), camera.sigma**2
    return step * n_steps**alpha + noise > 1.5 * (step + noise)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each segment's likelihood at each node and, in the last column, if immobile."""

    table: Array
    outlier: Array
    start: Array

    @classmethod
    def of(
        cls,
        gridded: GridLikelihood,
        camera: Camera,
        immobile: Nodes | None,
    ) -> "Evidence":
        likelihood, grid = gridded.likelihood, gridded.grid
        n = len(likelihood.rough)
        table, top = np.zeros((n, grid.size + 1), np.float32), np.empty(n)
        for rows, values, largest in gridded.blocks(camera):
            np.multiply(values, values > 1e-12, out=table[rows, :-1], casting="same_kind")
            top[rows] = largest
        start = np.append(np.ones(grid.size), 0.0)
        if immobile is not None:
            still = MaximumLikelihood(likelihood).log_densities([immobile], camera)[:, 0]
            table[:, -1] = np.where(still - top > -27, np.exp(np.minimum(still - top, 30)), 0)
            nodes = grid.nodes(start[:-1])
            steps = np.median(likelihood.n_steps)
            start = np.append(travels(nodes.alpha, nodes.log_step, camera, steps), 0.1 * grid.size)
        outlier = OUTLIER_SHARE * np.exp(np.clip(likelihood.log_outlier - top, -25, 60))
        return cls(table, outlier.astype(np.float32), start / start.sum())

    def rounds(self, counts: Array) -> Iterator[tuple[Array, Array]]:
        """For each column of segment ``counts``, the weights after each round; and the
        segments' densities under them.
        """  # noqa: D205
        counts, table = counts.astype(np.float32), self.table
        active = np.arange(table.shape[1])
        log_w = np.tile(np.log(self.start + 1e-300)[:, None], counts.shape[1])
        ahead = log_w
        for index in range(_MOST_ROUNDS):
            weights = np.exp(np.maximum(ahead - ahead.max(axis=0), -40))
            weights /= weights.sum(axis=0)
            if (alive := weights.max(axis=1) > 1e-9).mean() < 0.6:
                # Most nodes soon lose all weight; dropping them makes later rounds cheap.
                table, active = np.compress(alive, table, axis=1), active[alive]
                weights, log_w = weights[alive], log_w[alive]
            density = table @ weights.astype(np.float32) + self.outlier[:, None]
            full = np.zeros((len(self.start), counts.shape[1]))
            full[active] = weights
            yield full, density
            updated = np.log(weights * ((counts / density).T @ table).T + 1e-30)
            updated -= updated.max(axis=0)
            # Nesterov's momentum: plain rounds would take thousands to sharpen a peak.
            ahead = updated + min(index / (index + 3), _MOMENTUM) * (updated - log_w)
            log_w = updated

    def after(self, n_rounds: int, counts: Array, progress: Progress) -> Array:
        for index, (weights, _) in enumerate(islice(self.rounds(counts), n_rounds + 1)):  # noqa: B007
            progress(index / (n_rounds + 1))
        return weights


def cross_validated(
    evidence: Evidence, track: Array, rng: np.random.Generator, progress: Progress
) -> tuple[Array, int]:
    """The weights at the best number of rounds, and that number."""
    distinct, which = np.unique(track, return_inverse=True)
    fold = rng.permutation(len(distinct))[which] % _FOLDS
    counts = fold[:, None] != np.arange(_FOLDS + 1)
    best_score, best = -np.inf, (evidence.start, 0)
    for index, (weights, density) in enumerate(evidence.rounds(counts)):
        progress(index / _MOST_ROUNDS)
        score = np.log(density[np.arange(len(fold)), fold], dtype=float).sum()
        if score > best_score:
            best_score, best = score, (weights[:, -1], index)
        elif index > 1.5 * best[1] + 10:
            break
    return best
