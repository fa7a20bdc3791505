"""Tracks whose motion may change to any of many candidates: a hidden Markov model over nodes.

A step's density is the exact, camera-aware one, given the steps since the last change, of which
at most MEMORY are kept. So the hidden state is a node and an age, and cost is linear in length.
"""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array, groups_of, offsets_of, owner_of, rank_within
from ....motion import QuadraturePoints
from ....progress import Progress
from ....tracks.segments import Segments
from ...kernels.forward_backward import Expected, forward_backward
from ...likelihood.blocks import step_covariance

# Earlier steps on which a step's density depends. Older ones add little, and each costs a state.
MEMORY = 7
# The chance of a step of any size whatever: so small that only a mislink falls back on it.
_WILD_STEPS = 1e-5
# Long tracks become overlapping chains of this many counted steps, which run side by side.
_CORE = 400
# Uncounted steps at either end of a chain, over which it forgets how it was started.
_MARGIN = 50


@dataclass(frozen=True, eq=False)
class States:
    """The motions between which a track may switch.

    Attributes
    ----------
    groups
        The nodes, in groups of one kind of motion.
    errors
        (nodes, axes) The variance of each node's localisation error.
    exposure
        As a fraction of the frame.
    """

    groups: list[QuadraturePoints]
    errors: Array
    exposure: float

    def __len__(self) -> int:
        return len(self.errors)

    def take(self, kept: Array) -> "States":
        """Return the states for which the mask ``kept`` is true."""
        masks = np.split(kept, np.cumsum([len(nodes) for nodes in self.groups])[:-1])
        groups = [nodes.take(mask) for nodes, mask in zip(self.groups, masks, strict=True)]
        return States(groups, self.errors[kept], self.exposure)

    def covariance(self, durations: Array, axis: int) -> Array:
        """Return the (nodes, steps, steps) covariance of steps lasting these numbers of frames."""
        times = offsets_of(durations)
        lags, which = np.unique(abs(times[:, None] - times), return_inverse=True)
        curves = np.vstack([nodes.half_msd(lags, self.exposure) for nodes in self.groups])
        curves += self.errors[:, axis, None] * (lags > 0)
        return step_covariance(curves[:, which.reshape(len(times), -1)])

    def predictors(self, durations: Array, axis: int) -> tuple[Array, Array]:
        """Return how to predict a step from those before it, for steps listed newest first.

        Returns
        -------
        weights
            (steps, ages, nodes) Times the steps, these give the newest one's scaled surprise.
        log_deviation
            (ages, nodes) The logarithm of the prediction's standard deviation.
        """
        covariance = self.covariance(durations, axis)
        inverse = np.linalg.inv(np.linalg.cholesky(covariance[:, 1:, 1:]))
        links = inverse @ covariance[:, 1:, :1]
        weights = np.zeros_like(covariance)
        weights[:, :, 0] = 1
        weights[:, 1:, 1:] = -np.cumsum(links * inverse, axis=1)
        explained = np.pad(np.cumsum(links[..., 0] ** 2, axis=1), ((0, 0), (1, 0)))
        deviation = np.sqrt(
            np.maximum(covariance[:, 0, :1] - explained, 1e-9 * covariance[:, 0, :1])
        )
        return (weights / deviation[..., None]).T, np.log(deviation).T


@dataclass(frozen=True, eq=False)
class Chains:
    """Runs of consecutive steps of some ``pieces`` of tracks.

    Chain i has ``sizes[i]`` steps from row ``starts[i]`` of the pool. Only its steps from
    ``core[i, 0]`` up to ``core[i, 1]`` are counted.
    """

    pieces: Segments
    starts: Array
    sizes: Array
    core: Array

    @classmethod
    def of(cls, pieces: Segments) -> "Chains":
        steps = pieces.lengths - 1
        counts = -(-steps // _CORE)
        piece = owner_of(counts)
        rank = rank_within(counts)
        core = np.column_stack([rank, rank + 1]) * steps[piece, None] // counts[piece, None]
        first = np.maximum(core[:, 0] - _MARGIN, 0)
        last = np.minimum(core[:, 1] + _MARGIN, steps[piece])
        return cls(pieces, pieces.starts[piece] + first, last - first, core - first[:, None])

    def take(self, chosen: Array) -> "Chains":
        return Chains(self.pieces, self.starts[chosen], self.sizes[chosen], self.core[chosen])

    def sample(self, n_steps: int, rng: np.random.Generator) -> "Chains":
        """Return random chains with about this many steps in all."""
        order = rng.permutation(len(self.sizes))
        return self.take(order[np.cumsum(self.sizes[order]) - self.sizes[order] < n_steps])

    def batches(self, n_steps: int) -> list["ChainBatch"]:
        """Return the chains, longest first, in batches of about this many steps."""
        order = np.argsort(-self.sizes, kind="stable")
        return [
            ChainBatch(self.take(order[members]))
            for _, members in groups_of(np.cumsum(self.sizes[order]) // n_steps)
        ]


class ChainBatch:
    """Chains from longest to shortest, with their steps ordered by time and then by chain.

    Attributes
    ----------
    alive
        (times,) The number of chains that have a step at each time.
    chain, rows
        (steps,) The chain of each step, and the row of the pool at which it begins.
    counted
        (steps,) Whether each lies in the core of its chain.
    """

    def __init__(self, chains: Chains) -> None:
        self.chains = chains
        self.alive = len(chains.sizes) - np.cumsum(np.bincount(chains.sizes))[:-1]
        time = owner_of(self.alive)
        self.chain = rank_within(self.alive)
        self.rows = chains.starts[self.chain] + time
        self.counted = (time >= chains.core[self.chain, 0]) & (time < chains.core[self.chain, 1])
        pool = chains.pieces.pool
        back = np.arange(MEMORY + 1)
        within = back <= time[:, None]
        rows = self.rows[:, None] - back * within
        durations = np.where(within, pool.frames[rows + 1] - pool.frames[rows], 1)
        self._steps = np.ascontiguousarray(
            (pool.positions[rows + 1] - pool.positions[rows]).transpose(2, 0, 1) * within
        )
        self._patterns: list[tuple[Array, Array | slice]] = [(durations[0], slice(None))]
        if durations.max() > 1:
            distinct, which = np.unique(durations, axis=0, return_inverse=True)
            self._patterns = [(distinct[key], rows) for key, rows in groups_of(which.ravel())]
        # A step of any size has this density at least, so a mislink neither drags nor cuts.
        squares = (self._steps[:, :, 0] ** 2).sum(axis=0)
        least = np.quantile(squares[squares > 0], 0.2) if squares.any() else 1.0
        self._floor = np.log(_WILD_STEPS) - len(self._steps) / 2 * np.log(
            np.maximum(squares, least)
        )

    def log_emissions(self, states: States, progress: Progress) -> Array:
        """Return each step's log-density, up to a constant, shaped (steps, ages, nodes)."""
        dtype = np.float32
        result: Array = np.empty((len(self.rows), (MEMORY + 1) * len(states)), dtype)
        for durations, rows in self._patterns:
            progress()
            misfit: Array | float = 0.0
            constant = np.zeros(result.shape[1])
            for axis, steps in enumerate(self._steps):
                if axis == 0 or (states.errors[:, axis] != states.errors[:, axis - 1]).any():
                    weights, log_deviation = states.predictors(durations, axis)
                surprise = steps[rows].astype(dtype) @ (
                    weights.reshape(MEMORY + 1, -1) / np.sqrt(2)
                ).astype(dtype)
                surprise *= surprise
                surprise += misfit
                misfit = surprise
                constant = constant + log_deviation.ravel()
            result[rows] = np.subtract(-constant.astype(dtype), misfit, out=surprise)
        np.maximum(result, self._floor[:, None].astype(dtype), out=result)
        return result.reshape(len(result), MEMORY + 1, -1)

    def expected(
        self,
        emissions: Array,
        initial: Array,
        moves: Array,
        progress: Progress,
    ) -> Expected:
        """Return what these chains say about the hidden states. See `forward_backward`."""
        return forward_backward(
            emissions, self.alive, initial, moves, progress, counted=self.counted
        )
