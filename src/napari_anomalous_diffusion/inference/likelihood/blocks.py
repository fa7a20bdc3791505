"""Segments as batches of equally long blocks of steps, and their Gaussian densities.

A *deviance* is minus twice a log-density, without its constant. A *whitener* is the inverse of the
Cholesky factor of a covariance: it turns correlated steps into independent ones of variance 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ...arrays import Array, chunks, groups_of, offsets_of, owner_of, rank_within
from ...motion.base import Motion, Shape
from ...progress import Progress
from ...recording.recording import error_autocovariance
from ...threads import in_parallel
from ...tracks.segments import Segments
from ..kernels import packing
from ..kernels.blocks import Packs, sum_whitened_squares

# Steps in the longest block, where all segments are equally long and share one factorisation.
LONGEST_EQUAL = 256
# Smaller where lengths vary, since every length costs a factorisation of its own.
LONGEST_RAGGED = 64
# Steps in a block of whole tracks whose size or error varies. Every length up to this costs an
# eigendecomposition for each alpha, and longer blocks would say little more about alpha.
LONGEST_BLOCK = 32
# Smaller again with gaps, since every block then costs one.
LONGEST_GAPPED = 40
# Numbers in one batch: few enough to stay in the processor's cache.
_BATCH_VALUES = 100_000
# With fewer rows of `Packs`, starting a thread costs more than it saves.
_ROWS_PER_THREAD = 150_000

# (4, blocks) Rows of each block's run, its first and its last point in that, and its `Batch.sign`.
Blocks = Array


def toeplitz_of(autocovariance: Array) -> Array:
    """Return the (..., steps, steps) covariance matrices of a (..., steps) autocovariance."""
    index = np.arange(autocovariance.shape[-1])
    return autocovariance[..., abs(index[:, None] - index)]


@cache
def error_whitener(n_steps: int) -> Array:
    """Return the whitener of steps that are nothing but a localisation error of variance 1."""
    return np.linalg.inv(np.linalg.cholesky(toeplitz_of(error_autocovariance(n_steps))))


def step_covariance(half_msds: Array) -> Array:
    """Return the covariance of steps, given half the MSD between every two of their points."""
    return -np.diff(np.diff(half_msds, axis=-1), axis=-2)


@dataclass(frozen=True, eq=False)
class Batch:
    """Blocks of one size.

    Attributes
    ----------
    segment
        (blocks,) The segment that each block is part of.
    steps
        (axes, blocks, steps) Displacements, in the tracks' unit of length.
    frames
        (blocks, steps + 1) The frame of each point. None if the blocks have no gaps.
    sign
        1, or -1 for the overlaps of chained blocks, which would otherwise count twice.
    """

    segment: Array
    steps: Array
    frames: Array | None
    sign: int = 1

    @property
    def size(self) -> int:
        return self.steps.shape[-1]

    @property
    def longest_span(self) -> int:
        """The most frames from the first point of a block to its last."""
        return self.size if self.frames is None else int(np.ptp(self.frames, axis=1).max())

    @cached_property
    def _patterns(self) -> tuple["Batch", Array | slice]:
        """A block for each distinct pattern of gaps, and the index of each block's among them.

        Short blocks have few patterns, which then share their factorisations.
        """
        assert self.frames is not None
        spans = np.ascontiguousarray(np.diff(self.frames))
        as_bytes = spans.view(f"V{spans[0].nbytes}").ravel()
        _, first, which = np.unique(as_bytes, return_index=True, return_inverse=True)
        if len(first) == len(which):
            return Batch(self.segment, self.steps, self.frames), slice(None)
        return Batch(self.segment[first], self.steps[:, first], self.frames[first]), which

    @cached_property
    def lags(self) -> tuple[Array, Array]:
        """The distinct lags, and the (blocks, points, points) index of each pair's among them."""
        assert self.frames is not None
        between = abs(self.frames[:, :, None] - self.frames[:, None])
        # Listing every lag up to a modest one is quicker than sorting them.
        if between.max() < 1000:
            return np.arange(between.max() + 1), between.astype(np.int16)
        distinct, which = np.unique(between, return_inverse=True)
        return distinct, which.reshape(between.shape).astype(np.int32)

    def squares_per_frame(self) -> tuple[Array, Array]:
        """Return each step's squared length over the frames that it spans, and those frames."""
        spans = np.ones((1, self.size)) if self.frames is None else np.diff(self.frames)
        return np.einsum("abi,abi->bi", self.steps, self.steps) / spans, spans

    def deviance(self, axes: slice, half_msds: Array) -> Array:
        """Return the (blocks,) deviance of gapped blocks along some ``axes``.

        ``half_msds`` is (lags,): half the recorded MSD of one axis at each of `lags`, in length².
        """
        steps = self.steps[axes]
        m = self.size
        # Bordered by the data, one Cholesky factorisation also whitens them.
        bordered = np.zeros((steps.shape[1], m + len(steps), m + len(steps)))
        bordered[:, :m, :m] = step_covariance(half_msds[self.lags[1]])
        bordered[:, m:, :m] = steps.transpose(1, 0, 2)
        bordered[:, m:, m:] = 1e200 * np.eye(len(steps))
        root = np.linalg.cholesky(bordered)
        log_det = 2 * np.log(np.einsum("bii->bi", root[:, :m, :m])).sum(axis=1)
        return len(steps) * log_det + (root[:, m:, :m] ** 2).sum(axis=(1, 2))

    def whitened_motion(self, motion: Motion, shape: Shape, exposure: float) -> Array:
        """Return the motion's covariance where error is white: (shapes, blocks or 1, steps²)."""
        whitener = error_whitener(self.size)
        m = self.size
        if self.frames is None:
            moves = toeplitz_of(motion.step_autocovariance(m, shape, exposure)).reshape(-1, 1, m, m)
        else:
            lags, which = self.lags
            by_lag = {name: np.asarray(values)[:, None] for name, values in shape.items()}
            moves = step_covariance(
                np.atleast_2d(motion.half_msd(lags, by_lag, exposure))[:, which]
            )
        return whitener @ moves @ whitener.T

    def diagonalised(self, motion: Motion, shape: Shape, exposure: float) -> tuple[Array, Array]:
        """Turn the steps to the basis in which error is white and the motion is diagonal.

        One such basis serves every size of motion and every localisation error.

        Returns
        -------
        variances
            (shapes, blocks or 1, steps) Of the motion at ``log_step = 0``.
        squares
            (axes, shapes, blocks, steps) Of the turned steps.
        """
        whitener = error_whitener(self.size)
        if self.frames is None:
            variances, basis = np.linalg.eigh(self.whitened_motion(motion, shape, exposure))
            rotated = self.steps[:, None] @ (whitener.T @ basis[:, 0])
        else:
            patterns, which = self._patterns
            variances, basis = np.linalg.eigh(patterns.whitened_motion(motion, shape, exposure))
            variances = variances[:, which]
            basis = basis[:, which]
            rotated = ((self.steps @ whitener.T)[:, None, :, None] @ basis)[..., 0, :]
        return np.maximum(variances, 1e-12), np.square(rotated, out=rotated)


def make_packs(batches: list[Batch]) -> Packs:
    """Lay out the blocks of the gap-free batches for the kernels."""
    batches = [batch for batch in batches if batch.frames is None]
    counts = np.array([packing.n_packs(len(batch.segment)) for batch in batches], int)
    sizes = np.repeat(np.array([batch.size for batch in batches], int), counts)
    first = offsets_of(sizes * (len(batches[0].steps) if batches else 0))
    shape = len(sizes), packing.WIDTH
    packs = Packs(
        packing.zeros(first[-1]), first[:-1], sizes, np.zeros(shape, int), np.zeros(shape)
    )
    ends = offsets_of(counts)
    for batch, start, stop in zip(batches, ends[:-1], ends[1:], strict=True):
        by_pack = np.moveaxis(packing.packed(batch.steps.swapaxes(1, 2), 0.0), 2, 0)
        packs.steps[first[start] : first[stop]].reshape(by_pack.shape)[...] = by_pack
        packs.segment[start:stop].flat[: len(batch.segment)] = batch.segment
        packs.sign[start:stop].flat[: len(batch.segment)] = batch.sign
    return packs


def deviance_of_packs(packs: Packs, axes: range, whitener: Array, tick: Progress) -> Array:
    """Return the (packs, lanes) deviance along some ``axes``, times each block's sign.

    ``whitener`` is (steps, steps), in 1 / length. Its leading corner serves every shorter block.
    """
    transposed = np.zeros((len(whitener), packing.padded(len(whitener))))
    transposed[:, : len(whitener)] = whitener.T
    squares = np.empty(packs.sign.shape)

    def fill(chosen: Array) -> None:
        sum_whitened_squares(packs, chosen, np.array(axes), transposed, packing.zeros(8), squares)

    n_parts = 1 + len(packs.steps) // _ROWS_PER_THREAD
    in_parallel(fill, np.array_split(np.arange(len(squares)), n_parts), tick)
    log_dets = -2 * np.cumsum(np.log(whitener.diagonal()))
    return (len(axes) * log_dets[packs.size - 1, None] + squares) * packs.sign


def _cut(sizes: Array, limits: Array) -> Blocks:
    """Cut runs of ``sizes`` steps evenly into blocks within ``limits``. Both are (runs,)."""
    counts = -(-sizes // limits)
    run = owner_of(counts)
    rank = rank_within(counts)
    first, last = ((rank + ahead) * sizes[run] // counts[run] for ahead in (0, 1))
    return np.array([run, first, last, np.ones_like(run)])


def _chain(sizes: Array, limits: Array, gapped: Array) -> Blocks:
    """As `_cut`, but with long blocks that overlap, and their overlaps to be taken away again.

    Each part then counts given the one before it. Parts are whole numbers of units, so that few
    sizes of block need a factorisation. The odd steps at the end count given the last unit.
    """
    is_long = sizes > limits
    whole = _cut(sizes, sizes)[:, ~is_long]
    runs = np.flatnonzero(is_long)
    sizes = sizes[is_long]
    gapped = gapped[is_long]
    unit = np.where(gapped, LONGEST_GAPPED // 2, LONGEST_RAGGED // 2)
    units = sizes // unit
    most_units = np.where(gapped, LONGEST_GAPPED, LONGEST_EQUAL) // unit
    index, first, last, plus = _cut(units, most_units // 2)
    run = runs[index]
    first = first * unit[index]
    last = last * unit[index]
    body = units * unit
    has_next = last < body[index]
    is_first = first == 0
    # Each part is joined to the next, so all but the outer ones then count twice.
    joined = np.array([run, first, np.where(has_next, np.roll(last, -1), last), plus])
    overlaps = np.array([run, first, last, -plus])[:, has_next & ~is_first]
    ones = np.ones_like(runs)
    has_odd_steps = sizes > body
    ending = np.array([runs, body - unit, sizes, ones])[:, has_odd_steps]
    last_unit = np.array([runs, body - unit, body, -ones])[:, has_odd_steps]
    return np.hstack([whole, joined[:, has_next | is_first], overlaps, ending, last_unit])


def _unbroken_runs(segments: Segments, bridge_gaps: bool) -> tuple[Array, Array, Array]:
    """Split segments at their stray steps, and unless ``bridge_gaps`` at their gaps.

    Returns
    -------
    segment, starts, sizes
        (runs,) The segment that each run is part of, its first row in the pool, and its steps.
    """
    pool = segments.pool
    segment = np.arange(len(segments))
    sizes = segments.lengths - 1
    splits_at_gaps = not bridge_gaps and (segments.durations > sizes).any()
    if not splits_at_gaps and pool.strays is None:
        return segment, segments.starts, sizes
    rows = segments.rows()
    begins = rank_within(segments.lengths) == 0
    if not bridge_gaps:
        begins |= np.diff(pool.frames[rows], prepend=0) != 1
    if pool.strays is not None:
        begins |= pool.strays[rows - 1]
    first = np.flatnonzero(begins)
    sizes = np.diff(first, append=len(rows)) - 1
    first = first[sizes > 0]
    return np.repeat(segment, segments.lengths)[first], rows[first], sizes[sizes > 0]


def _alike(signs: Array, sizes: Array, gapped: Array) -> Iterator[tuple[int, int, bool, Array]]:
    """Yield each sign, size and presence of gaps that the (blocks,) have, with their indices."""
    for sign, of_sign in groups_of(signs):
        for size, of_size in groups_of(sizes[of_sign]):
            blocks = of_sign[of_size]
            for has_gaps, chosen in groups_of(gapped[blocks]):
                yield int(sign), int(size), bool(has_gaps), blocks[chosen]


def make_batches(
    segments: Segments, *, bridge_gaps: bool, longest: int = LONGEST_EQUAL, chained: bool = False
) -> list[Batch]:
    """Cut segments into blocks, and group the blocks by size. Neighbouring blocks share a point.

    Parameters
    ----------
    segments
        Their stray steps are left out.
    bridge_gaps
        Whether steps across gaps are kept. The pool can forbid that.
    longest
        The most steps in a block.
    chained
        Whether the blocks of a long segment overlap, as in `_chain`.
    """
    pool = segments.pool
    segment, starts, sizes = _unbroken_runs(segments, bridge_gaps and pool.bridge_gaps)
    gapped = pool.frames[starts + sizes] - pool.frames[starts] > sizes
    longest = longest if segments.equally_long else min(longest, LONGEST_RAGGED)
    limits = np.where(gapped, LONGEST_GAPPED, longest)
    blocks = _chain(sizes, limits, gapped) if chained else _cut(sizes, limits)
    run, first, last, signs = blocks[:, np.argsort(blocks[0], kind="stable")]
    segment = segment[run]
    starts = starts[run] + first
    sizes = last - first
    gapped = pool.frames[starts + sizes] - pool.frames[starts] > sizes
    batches = []
    for sign, size, has_gaps, alike in _alike(signs, sizes, gapped):
        for part in chunks(len(alike), _BATCH_VALUES / (size**2 if has_gaps else size)):
            rows = starts[alike[part], None] + np.arange(size + 1)
            steps = np.diff(np.take(pool.positions, rows, axis=0), axis=1).transpose(2, 0, 1)
            frames = pool.frames[rows] if has_gaps else None
            batches.append(Batch(segment[alike[part]], np.ascontiguousarray(steps), frames, sign))
    return batches
