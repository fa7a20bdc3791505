"""Segments as batches of equally long blocks of steps, and their Gaussian log-densities."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..arrays import Array, chunks, groups_of, rank_within
from ..motion.fbm import half_msd, noise_autocovariance, step_autocovariance, toeplitz_of
from ..tracks.segments import Segments

# Steps in the longest block. Every distinct length, and every block with a gap, costs a
# factorisation of its own, so those are kept smaller.
LONGEST_EQUAL, LONGEST_RAGGED, LONGEST_GAPPED = 256, 64, 40
_BATCH_VALUES = 100_000


@cache
def noise_whitener(n_steps: int) -> Array:
    return np.linalg.inv(np.linalg.cholesky(toeplitz_of(noise_autocovariance(n_steps))))


def step_covariance(half_msds: Array) -> Array:
    """From half the MSD between every two points."""
    return -np.diff(np.diff(half_msds, axis=-1), axis=-2)


@dataclass(frozen=True, eq=False)
class Batch:
    """``steps`` is shaped (axes, blocks, steps). With gaps, ``frames`` is (blocks, steps + 1)."""

    owner: Array
    steps: Array
    frames: Array | None

    @property
    def size(self) -> int:
        return self.steps.shape[-1]

    @cached_property
    def lags(self) -> tuple[Array, Array]:
        """The distinct lags, and which of them lies between every two points of each block."""
        assert self.frames is not None
        between = abs(self.frames[:, :, None] - self.frames[:, None])
        if between.max() < 1000:
            return np.arange(between.max() + 1), between.astype(np.int16)
        distinct, which = np.unique(between, return_inverse=True)
        return distinct, which.reshape(between.shape).astype(np.int32)

    def with_gaps(self, axes: slice, half_msds: Array) -> Array:
        """Minus twice the log-density of each block, without the constant."""
        steps, m = self.steps[axes], self.size
        # Bordered by the data, one Cholesky factorisation also whitens them.
        bordered = np.zeros((steps.shape[1], m + len(steps), m + len(steps)))
        bordered[:, :m, :m] = step_covariance(half_msds[self.lags[1]])
        bordered[:, m:, :m] = steps.transpose(1, 0, 2)
        bordered[:, m:, m:] = 1e200 * np.eye(len(steps))
        root = np.linalg.cholesky(bordered)
        log_det = 2 * np.log(np.einsum("bii->bi", root[:, :m, :m])).sum(axis=1)
        return len(steps) * log_det + (root[:, m:, :m] ** 2).sum(axis=(1, 2))

    def diagonalised(self, alpha: Array, exposure: float) -> tuple[Array, Array]:
        """In the basis where noise is white and motion is diagonal: the motion's variances,
        shaped (alphas, blocks or 1, steps), and the squared steps, (axes, alphas, blocks, steps).
        """  # noqa: D205
        whitener = noise_whitener(self.size)
        if self.frames is None:
            motion = toeplitz_of(step_autocovariance(self.size, alpha, exposure))[:, None]
        else:
            lags, which = self.lags
            motion = step_covariance(half_msd(lags, alpha[:, None], exposure)[:, which])
        variances, basis = np.linalg.eigh(whitener @ motion @ whitener.T)
        if self.frames is None:
            rotated = self.steps[:, None] @ (whitener.T @ basis[:, 0])
        else:
            rotated = ((self.steps @ whitener.T)[:, None, :, None] @ basis)[..., 0, :]
        return np.maximum(variances, 1e-12), np.square(rotated, out=rotated)


@dataclass(frozen=True, eq=False)
class Stack:
    """Gap-free blocks of like length, padded to one. ``used`` marks their steps, if padded."""

    owner: Array
    steps: Array
    sizes: Array | int
    used: Array | None = None

    def without_gaps(self, axes: slice, whitener: Array) -> Array:
        """As `Batch.with_gaps`. The leading corner of a whitener serves every shorter block."""
        width = self.steps.shape[-1]
        white = self.steps[axes] @ whitener[:width, :width].T
        if self.used is not None:
            white *= self.used
        log_dets = -2 * np.cumsum(np.log(whitener.diagonal()))
        return len(white) * log_dets[self.sizes - 1] + np.einsum("abi,abi->b", white, white)


def make_stacks(batches: list[Batch]) -> list[Stack]:
    """Dozens of small batches would cost more in calls than in arithmetic."""
    small: dict[int, list[Batch]] = {}
    stacks = []
    for batch in (own for own in batches if own.frames is None):
        if batch.steps[0].size > _BATCH_VALUES / 10:
            stacks.append(Stack(batch.owner, batch.steps, batch.size))
        else:
            small.setdefault(int(np.ceil(1.5 * np.log2(batch.size + 3))), []).append(batch)
    for alike in small.values():
        sizes = np.concatenate([np.full(len(own.owner), own.size) for own in alike])
        padded = [np.pad(own.steps, ((0, 0), (0, 0), (0, sizes.max() - own.size))) for own in alike]
        used = (np.arange(sizes.max()) < sizes[:, None]).astype(float)
        owner = np.concatenate([own.owner for own in alike])
        stacks.append(Stack(owner, np.concatenate(padded, axis=1), sizes, used))
    return stacks


def make_batches(
    segments: Segments, *, bridge_gaps: bool, longest: int = LONGEST_EQUAL
) -> list[Batch]:
    """Blocks of one segment share their end points. Unbridged, steps across gaps are left out."""
    pool = segments.pool
    owner, starts, sizes = np.arange(len(segments)), segments.starts, segments.lengths - 1
    gapped = segments.durations > sizes
    if gapped.any() and not bridge_gaps:
        rows = segments.rows()
        begins = (np.diff(pool.frames[rows], prepend=0) != 1) | (rank_within(segments.lengths) == 0)
        first = np.flatnonzero(begins)
        sizes = np.diff(first, append=len(rows)) - 1
        first, sizes = first[sizes > 0], sizes[sizes > 0]
        owner, starts = np.repeat(owner, segments.lengths)[first], rows[first]
        gapped = np.zeros(len(owner), bool)
    longest = longest if segments.equally_long else min(longest, LONGEST_RAGGED)
    counts = -(-sizes // np.where(gapped, LONGEST_GAPPED, longest))
    owner, starts, sizes, parts = (np.repeat(x, counts) for x in (owner, starts, sizes, counts))
    rank = rank_within(counts)
    starts, ends = starts + rank * sizes // parts, starts + (rank + 1) * sizes // parts
    gapped = pool.frames[ends] - pool.frames[starts] > ends - starts
    batches = []
    for key, blocks in groups_of(2 * (ends - starts) + gapped):
        size, has_gaps = divmod(int(key), 2)
        for part in chunks(len(blocks), _BATCH_VALUES / (size**2 if has_gaps else size)):
            rows = starts[blocks[part], None] + np.arange(size + 1)
            steps = np.diff(np.take(pool.positions, rows, axis=0), axis=1).transpose(2, 0, 1)
            frames = pool.frames[rows] if has_gaps else None
            batches.append(Batch(owner[blocks[part]], np.ascontiguousarray(steps), frames))
    return batches
