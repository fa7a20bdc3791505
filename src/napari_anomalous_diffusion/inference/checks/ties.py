"""What the data leave open about the kinds of motion."""

import numpy as np

from ...arrays import Array, offsets_of, owner_of
from ...messages import Notice
from ...motion import Nodes
from ...recording import Recording
from ..models.molecules import moving_pieces
from ..selection.distinct import goes_nowhere, hardly_travel
from ..selection.fitted import Fitted
from ..selection.motion import Tie
from ..selection.search import LONGEST_BLOCK
from .losses import MOST_LOST, lost_to_range

# An MSD has plainly levelled off after this many relaxation times.
_LEVELS_OFF = 5
# In frames. A well that relaxes sooner is over before the MSD's second point.
_QUICK_WELL = 1.5
# With an alpha this far from 1, a biologist will ask for its cause.
_ANOMALOUS = 0.15
# A track belongs to a population beyond doubt with this probability.
_CERTAIN = 0.95
# Tracks this many times as long as their fitted blocks could show what the fit does not see.
_MUCH_LONGER = 2.0


def _remedy(tie: Tie, fitted: Fitted, k: int, unit: str) -> str:
    """Say what recording would tell the kinds of a tie apart."""
    dt, weights = fitted.fit.mixture.dt, fitted.membership[:, k] * fitted.segments.durations
    frames = weights @ fitted.segments.durations / weights.sum()
    shape = {name: values[0] for name, values in tie.rival.shape.items()}
    if not (tau := tie.rival.motion.columns(shape, 0.0, 0.0, 1.0).get("relaxation_time")):
        return f"Tracks that last {3 * frames * dt:.2g} {unit} or more would tell."
    if tau < _QUICK_WELL:
        return f"Frames {tau * dt / 3:.2g} {unit} apart or less would tell."
    if _LEVELS_OFF * tau > frames:
        lasting = max(_LEVELS_OFF * tau, 2 * frames) * dt
        return f"Tracks that last {lasting:.2g} {unit} or more would tell: try slower frames."
    return "More tracks would tell, or a known localisation error (--localization-error)."


def about_ties(fitted: Fitted, words: list[str], unit: str) -> list[Notice]:
    """Say where an alpha might be a well or transport. ``words`` is the column ``motion``."""
    fit, notices = fitted.fit, []
    if fitted.choice is None or not (with_alpha := fit.mixture.having("alpha")):
        return []
    centres = np.array([fit.nodes(k).centre for k in with_alpha])
    for tie in fitted.choice.ties:
        k = with_alpha[int(np.linalg.norm(centres - tie.population.centre, axis=1).argmin())]
        alpha = fit.nodes(k).centre[0]
        if words[k] == "brownian" or abs(alpha - 1) < _ANOMALOUS:
            continue
        # Motion that is lost in the localisation error is reported as such, and has no kind.
        if words[k] == "undetermined" and hardly_travel(fit)[k]:
            continue
        if goes_nowhere(fit.nodes(k)) and lost_to_range(fit)[k] > MOST_LOST:
            continue  # Those are reported as false links.
        rival = "confinement in a well from a low" if alpha < 1 else "transport from a high"
        message = (
            f"In population {k + 1}, these data cannot tell {rival} α. "
            f"{_remedy(tie, fitted, k, unit)}"
        )
        notices.append(Notice("kind_undecided", message))
    return notices


def about_shared_flow(fitted: Fitted, earlier: list[Notice]) -> list[Notice]:
    """Warn of a flow that was not called transport, unless drift was warned of ``earlier``."""
    if not (fitted.choice and fitted.choice.drift) or any(n.code == "drift" for n in earlier):
        return []
    message = (
        "All particles travel the same way. That is drift or flow and not transport, and it "
        "raises α. Remove it (--drift), or to measure its speed choose directed (--motion)."
    )
    return [Notice("drift", message)]


def _expected_scatter(nodes: Nodes, recording: Recording, lengths: Array, ndim: int) -> Array:
    """Return the (tracks,) variance along one axis of so many points about their own mean."""
    lags = np.arange(1, lengths.max())
    # By then any well that was resolved has levelled off.
    msd = nodes.weight @ recording.msd(nodes, lags[:2000], ndim)
    msd = np.pad(msd, (0, len(lags) - len(msd)), "edge")
    # The sum over pairs of points: n - lag pairs are that far apart.
    return np.cumsum(np.cumsum(msd))[lengths - 2] / lengths.astype(float) ** 2


def wandering(fitted: Fitted) -> Array:
    """Return by how much each population's ln ``confinement_sd`` is larger over whole tracks.

    The fit sees long tracks in blocks, so it misses a well that moves slowly.
    """
    fit, segments, shifts = fitted.fit, fitted.segments, np.zeros(len(fitted.fit.mixture))
    wells = [k for k, row in enumerate(fit.describe()) if "confinement_sd" in row]
    if not wells:
        return shifts
    pieces = moving_pieces(segments)
    piece = np.searchsorted(pieces.starts, segments.starts, side="right") - 1
    n_segments = np.maximum(np.bincount(piece, minlength=len(pieces)), 1)
    block = segments.lengths[0] if segments.equally_long else LONGEST_BLOCK
    for k in wells:
        inside = np.bincount(piece, fitted.membership[:, k], len(pieces)) / n_segments > _CERTAIN
        if not len(tracks := pieces.take(inside & (pieces.lengths > _MUCH_LONGER * block))):
            continue
        positions, _, lengths = tracks.points()
        means = np.add.reduceat(positions, offsets_of(lengths)[:-1]) / lengths[:, None]
        squares = (positions - means[owner_of(lengths)]) ** 2
        expected = lengths @ _expected_scatter(fit.nodes(k), fit.recording, lengths, tracks.ndim)
        shifts[k] = max(np.log(squares.mean(axis=1).sum() / expected) / 2, 0)
    return shifts
