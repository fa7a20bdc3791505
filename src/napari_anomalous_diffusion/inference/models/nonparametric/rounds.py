"""A map of p(alpha, D) with no assumed shape.

Starting flat, each round of expectation-maximisation sharpens the map. The number of rounds is
its smoothness, and is the one that best predicts tracks that were held out.

The map covers fBm. Populations of other kinds stand *beside* it: they are taken from a simpler
fit, as is the recording, and only their total weight is fitted with the map.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ....arrays import Array
from ....motion import QuadraturePoints
from ....parameters import Parameters
from ....progress import Progress
from ....recording import Recording
from ...likelihood.base import Likelihood
from ...likelihood.grid import Grid, GridLikelihood
from ...populations.continuous import Map
from ...populations.families import Component
from ...populations.mixture import Fit, Mixture
from ..objective import OUTLIER_SHARE, Objectives

# Segments in the table, which is held whole: several hundred MB at this number.
_MOST_SEGMENTS = 30_000
# The map is looked at, so its grid is a little finer than one for integrating over.
_FINENESS = 1.2
# Parts of the tracks that are held out in turn. Each map then sees most of the data.
_FOLDS = 5
# With momentum, a peak is a cell or two wide by this round.
_MOST_ROUNDS = 150
# The cap on Nesterov's momentum; nearer 1, the rounds overshoot.
_MOMENTUM = 0.9
# Cells that get fewer of their steps linked than this all look alike, and would share a flat tail.
_LINKED = 0.4


def _travels(nodes: QuadraturePoints, recording: Recording, likelihood: Likelihood) -> Array:
    """Return whether each node's recorded MSD grows by at least a half over a typical segment."""
    step = np.exp(nodes.log_step)
    noise = recording.localization_error**2
    return step * np.median(likelihood.n_steps) ** nodes.alpha + noise > 1.5 * (step + noise)


def _beside_map(like: Fit) -> dict[int, float]:
    """Return the populations of other kinds, by index, with their shares of each other."""
    kinds = (family.motion for family in like.mixture.families)
    weights = {k: like.weights[k] for k, motion in enumerate(kinds) if motion is not Map.motion}
    return {k: weight / sum(weights.values()) for k, weight in weights.items()}


def _map_component(grid: Grid, weight: Array) -> Component:
    return Component(Map(grid.quadrature(weight / weight.sum())), Parameters())


def fit_from_weights(grid: Grid, weights: Array, like: Fit) -> Fit:
    """Return the mixture for one column of `Sharpening.rounds`: those beside the map, then it."""
    beside = _beside_map(like)
    cells, rest = (weights[:-1], weights[-1])
    components = [*map(like.component, beside), _map_component(grid, cells + 1e-300)]
    shares = np.array([*(share * rest for share in beside.values()), 1 - rest])
    return like.without_trends().freeing(()).with_components(components, shares)


@dataclass(frozen=True, eq=False)
class Sharpening:
    """All that the rounds need to know about the segments.

    Attributes
    ----------
    table
        (segments, cells + 1) The likelihood at each cell and, last, beside the map. Each row is
        relative to its best cell.
    outlier
        (segments,) On the same scale, the density of a tracking error times its prior share.
    start
        (cells + 1,) The weights before the first round.
    """

    table: Array
    outlier: Array
    start: Array

    @classmethod
    def of(cls, gridded: GridLikelihood, like: Fit) -> "Sharpening":
        """Tabulate it for the recording of ``like``, and for its populations beside the map."""
        likelihood = gridded.likelihood
        grid = gridded.grid
        recording = like.recording
        n = len(likelihood.initial_estimates)
        table = np.zeros((n, grid.size + 1), np.float32)
        top = np.empty(n)
        for rows, values, largest in gridded.blocks(recording):
            np.multiply(values, values > 1e-12, out=table[rows, :-1], casting="same_kind")
            top[rows] = largest
        start = np.append(np.ones(grid.size), 0.0)
        if beside := _beside_map(like):
            columns = likelihood.log_densities([like.quadrature(k) for k in beside], recording)
            relative = np.logaddexp.reduce(columns + np.log([*beside.values()]), axis=1) - top
            # The limits keep single precision from underflowing or overflowing.
            table[:, -1] = np.where(relative > -27, np.exp(np.minimum(relative, 30)), 0)
            # Cells that hardly move would only imitate the populations beside the map.
            travels = _travels(grid.quadrature(start[:-1]), recording, likelihood)
            start = np.append(travels, 0.1 * grid.size)
        start[:-1] *= (
            recording.chance_linked(grid.quadrature(start[:-1]), like.mixture.ndim) > _LINKED
        )
        outlier = OUTLIER_SHARE * np.exp(np.clip(likelihood.log_outlier - top, -25, 60))
        return cls(table, outlier.astype(np.float32), start / start.sum())

    def rounds(self, counts: Array) -> Iterator[tuple[Array, Array]]:
        """Make several maps at once, in which each segment counts ``counts[segment, map]`` times.

        Each round yields the (cells + 1, maps) weights, and the (segments, maps) densities.
        """
        counts = counts.astype(np.float32)
        table = self.table
        active = np.arange(table.shape[1])
        log_w = np.tile(np.log(self.start + 1e-300)[:, None], counts.shape[1])
        ahead = log_w
        for index in range(_MOST_ROUNDS):
            weights = np.exp(np.maximum(ahead - ahead.max(axis=0), -40))
            weights /= weights.sum(axis=0)
            if (alive := weights.max(axis=1) > 1e-9).mean() < 0.6:
                # Most nodes soon lose all weight; dropping them makes later rounds cheap.
                table = np.compress(alive, table, axis=1)
                active = active[alive]
                weights = weights[alive]
                log_w = log_w[alive]
            density = table @ weights.astype(np.float32) + self.outlier[:, None]
            full = np.zeros((len(self.start), counts.shape[1]))
            full[active] = weights
            yield full, density
            updated = np.log(weights * ((counts / density).T @ table).T + 1e-30)
            updated -= updated.max(axis=0)
            # Nesterov's momentum: plain rounds would take thousands to sharpen a peak.
            ahead = updated + min(index / (index + 3), _MOMENTUM) * (updated - log_w)
            log_w = updated

    def cross_validated(
        self, track: Array, rng: np.random.Generator, progress: Progress
    ) -> tuple[Array, int]:
        """Return the weights after the best number of rounds, and that number."""
        distinct, which = np.unique(track, return_inverse=True)
        fold = rng.permutation(len(distinct))[which] % _FOLDS
        # A map without each fold, and last one from all segments.
        counts = fold[:, None] != np.arange(_FOLDS + 1)
        best_score = -np.inf
        best_weights = self.start
        best_round = 0
        for index, (weights, density) in enumerate(self.rounds(counts)):
            progress(index / _MOST_ROUNDS)
            score = np.log(density[np.arange(len(fold)), fold], dtype=float).sum()
            if score > best_score:
                best_score = score
                best_weights = weights[:, -1]
                best_round = index
            elif index > 1.5 * best_round + 10:
                break
        return best_weights, best_round


def remake_maps(
    likelihood: Likelihood, grid: Grid, like: Fit, n_rounds: int, counts: Array, progress: Progress
) -> list[Fit]:
    """Return a map for each set of counts.

    Parameters
    ----------
    likelihood, grid
        That of the segments, and the cells of the maps.
    like
        Gives the recording, and the populations beside the map.
    n_rounds
        The rounds of sharpening.
    counts
        (segments, maps) How many times each segment counts in each map.
    """
    sharpening = Sharpening.of(GridLikelihood(likelihood, grid, progress, cache=False), like)
    for index, (weights, _) in enumerate(islice(sharpening.rounds(counts), n_rounds + 1)):  # noqa: B007
        progress(index / (n_rounds + 1))
    return [fit_from_weights(grid, column, like) for column in weights.T]


@dataclass(frozen=True, eq=False)
class MadeMap:
    """A map as a ``fit``, its number of ``rounds``, and the ``likelihood`` that it was made from.

    ``used`` is (segments,): the indices, among all segments, of those in that likelihood.
    """

    fit: Fit
    rounds: int
    used: Array
    likelihood: Likelihood


class MapMaker:
    """Makes maps of one set of segments. ``track`` is (segments,): the track of each."""

    def __init__(self, objectives: Objectives, track: Array, seed: int) -> None:
        self._objectives = objectives
        self._rng = np.random.default_rng(seed)
        full = objectives.full
        self._grid = Grid.covering(full.likelihood, _FINENESS)
        self._gridded = full.gridded = GridLikelihood(
            full.likelihood, self._grid, full.tick, reuse=False
        )
        self._used = np.arange(len(track))
        if len(track) > _MOST_SEGMENTS:
            self._used = np.sort(self._rng.choice(len(track), _MOST_SEGMENTS, replace=False))
            sample = full.likelihood.take(self._used)
            self._gridded = GridLikelihood(sample, self._grid, full.tick, cache=False)
        self._track = track[self._used]

    def flat(self, template: Mixture) -> Fit:
        """Return an even map, with nothing beside it."""
        return template.fit_of([_map_component(self._grid, np.ones(self._grid.size))], np.ones(1))

    def make(self, like: Fit, progress: Progress) -> MadeMap:
        """Return the map under the recording of ``like``, with its other kinds beside it."""
        self._objectives.report_to(progress.part(0, 0.4))
        sharpening = Sharpening.of(self._gridded, like)
        weights, rounds = sharpening.cross_validated(self._track, self._rng, progress.part(0.4, 1))
        fit = replace(fit_from_weights(self._grid, weights, like), converged=True)
        return MadeMap(fit, rounds, self._used, self._gridded.likelihood)


def share_that_travels(made: MadeMap) -> float:
    """Return the share of a map whose recorded MSD plainly grows over a typical segment."""
    nodes = made.fit.populations[-1]
    return float(nodes.weight @ _travels(nodes, made.fit.recording, made.likelihood))
