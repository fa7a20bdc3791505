"""The steps that each population loses to the search range and to the focal plane."""

import numpy as np

from ..models.base import Model
from ..populations.mixture import Fit
from ..selection import thresholds


def lost_to_range(fit: Fit) -> list[float]:
    """Return the share of each population's steps that are longer than the search range."""
    recording = fit.recording
    ndim = fit.mixture.ndim
    return [float(p.weight @ (1 - recording.chance_linked(p, ndim))) for p in fit.populations]


def lost_to_focus(fit: Fit) -> list[float]:
    """Return the share of each population's molecules that leave the focus in one frame."""
    return [float(p.weight @ (1 - fit.recording.chance_in_focus(p))) for p in fit.populations]


def shorter_fast_tracks(model: Model) -> tuple[float, float] | None:
    """Return the mean steps in fast and in slow tracks, if molecules seem to leave the focus.

    That is, if no focal depth was given and fast tracks are much shorter than the search range
    alone would make them.
    """
    fit = model.fit
    segments = model.segments
    if fit.recording.focal_depth or segments.ndim == 3 or len(fit.mixture) == 1:
        return None
    steps = (np.diff(segments.pool.offsets) - 1)[segments.track]
    tracks = model.membership / np.bincount(segments.track)[segments.track, None]
    counts = tracks.sum(axis=0) + 1e-9
    means = np.maximum(steps @ tracks / counts, 1)
    errors = np.sqrt(np.maximum(steps**2 @ tracks / counts - means**2, 0) / counts)
    sizes = [nodes.weight @ fit.recording.step_variances(nodes, 1) for nodes in fit.populations]
    slow = np.argmin(sizes)
    fast = np.argmax(sizes)
    if min(counts[slow], counts[fast]) < 1:
        return None  # A population of a study may have no tracks here, and so no length.
    # A track goes on with a chance of 1 - 1 / mean, of which the search range takes its part.
    slow_goes_on = 1 - 1 / means[slow]
    linked = 1 - lost_to_range(fit)[fast]
    expected = 1 / (1 - slow_goes_on * linked)
    doubt = thresholds.SHORTER_BEYOND_CHANCE * np.hypot(
        errors[fast], errors[slow] * (expected / means[slow]) ** 2
    )
    is_shorter = means[fast] < min(thresholds.MUCH_SHORTER * expected, expected - doubt)
    return (float(means[fast]), float(means[slow])) if is_shorter else None
