"""Wells that move so slowly that the fit, which sees long tracks in blocks, misses it."""

import numpy as np

from ...arrays import Array, offsets_of, owner_of
from ...motion import QuadraturePoints
from ...recording import Recording
from ..likelihood.blocks import LONGEST_BLOCK
from ..models.base import Model
from ..models.molecules import moving_pieces

# A track belongs to a population beyond doubt with this probability.
_CERTAIN = 0.95
# Tracks this many times as long as their fitted blocks could show what the fit does not see.
_MUCH_LONGER = 2.0


def _expected_scatter(
    nodes: QuadraturePoints, recording: Recording, lengths: Array, ndim: int
) -> Array:
    """Return the (tracks,) variance along one axis of so many points about their own mean."""
    lags = np.arange(1, lengths.max())
    # By then any well that was resolved has levelled off.
    msd = nodes.weight @ recording.msd(nodes, lags[:2000], ndim)
    msd = np.pad(msd, (0, len(lags) - len(msd)), "edge")
    # The sum over pairs of points: n - lag pairs are that far apart.
    return np.cumsum(np.cumsum(msd))[lengths - 2] / lengths.astype(float) ** 2


def wandering(model: Model) -> Array:
    """Return by how much each population's ln ``confinement_sd`` is larger over whole tracks.

    The fit sees long tracks in blocks, so it misses a well that moves slowly.
    """
    fit = model.fit
    segments = model.segments
    shifts = np.zeros(len(model.fit.mixture))
    wells = [k for k, row in enumerate(fit.describe()) if "confinement_sd" in row]
    if not wells:
        return shifts
    pieces = moving_pieces(segments)
    piece = np.searchsorted(pieces.starts, segments.starts, side="right") - 1
    n_segments = np.maximum(np.bincount(piece, minlength=len(pieces)), 1)
    block = segments.lengths[0] if segments.equally_long else LONGEST_BLOCK
    for k in wells:
        inside = np.bincount(piece, model.membership[:, k], len(pieces)) / n_segments > _CERTAIN
        if not len(tracks := pieces.take(inside & (pieces.lengths > _MUCH_LONGER * block))):
            continue
        positions, _, lengths = tracks.points()
        means = np.add.reduceat(positions, offsets_of(lengths)[:-1]) / lengths[:, None]
        squares = (positions - means[owner_of(lengths)]) ** 2
        expected = lengths @ _expected_scatter(
            fit.quadrature(k), fit.recording, lengths, tracks.ndim
        )
        shifts[k] = max(np.log(squares.mean(axis=1).sum() / expected) / 2, 0)
    return shifts
