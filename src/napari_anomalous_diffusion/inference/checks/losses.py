"""Warnings about steps that were lost to the search range or the focal plane."""

import numpy as np
from scipy import optimize

from ...messages import Notice
from ...motion import Nodes
from ...planning.plan import LOST_IF_ADEQUATE
from ...recording import losses
from ..populations.mixture import Fit
from ..selection.distinct import goes_nowhere
from ..selection.fitted import Fitted

# With this share of its steps cut off, a population's D is known 2.3 times less precisely, and
# rests on the exact shape of what is left.
MOST_LOST = 0.2
# The same holds where this share of a population loses over half of its steps.
_MOST_BEYOND = 0.1
# The steps say nothing of motion far beyond the range, so no more than this multiple is advised.
_MOST_WIDENING = 4.0
# Fast tracks are much shorter than slow ones if they have under this share of their steps...
_MUCH_SHORTER = 0.7
# ...by this many standard errors.
_BEYOND_CHANCE = 3.0


def lost_to_range(fit: Fit) -> list[float]:
    """Return the share of each population's steps that are longer than the search range."""
    recording, ndim = fit.recording, fit.mixture.ndim
    return [float(p.weight @ (1 - recording.chance_linked(p, ndim))) for p in fit.populations]


def lost_to_focus(fit: Fit) -> list[float]:
    """Return the share of each population's molecules that leave the focus in one frame."""
    return [float(p.weight @ (1 - fit.recording.chance_in_focus(p))) for p in fit.populations]


def _adequate_range(fit: Fit, nodes: Nodes, used: float) -> float:
    """Return the search range that would keep nearly all the steps of a population."""
    ndim = fit.mixture.ndim
    variances = fit.recording.step_variances(nodes, ndim)

    def excess(length: float) -> float:
        return 1 - nodes.weight @ losses.chance_linked(variances, length, ndim) - LOST_IF_ADEQUATE

    widest = _MOST_WIDENING * used
    return widest if excess(widest) > 0 else optimize.brentq(excess, used, widest)


def about_search_range(fitted: Fitted, unit: str) -> list[Notice]:
    """Warn where the range cuts off so much of a population that its numbers are a guess."""
    fit, lost = fitted.fit, lost_to_range(fitted.fit)
    if (used := fitted.segments.pool.max_step) is None:
        return []
    if fit.recording.max_step is None:
        message = (
            f"Steps are cut off at the search range of {used:.3g} {unit}, which only the exact "
            "method allows for (--method exact). Fast motion comes out too slow, and too rare."
        )
        return [Notice("search_range_ignored", message)]
    k = int(np.argmax(lost))
    nodes = fit.nodes(k)
    beyond = nodes.weight @ (fit.recording.chance_linked(nodes, fit.mixture.ndim) < 0.5)
    if lost[k] <= MOST_LOST and beyond <= _MOST_BEYOND:
        return []
    if goes_nowhere(nodes):
        message = (
            f"Population {k + 1} goes nowhere, in steps that fill the search range of {used:.3g} "
            f"{unit}. These are probably false links between different spots, and not molecules. "
            "Check the tracking, and label more sparsely."
        )
        return [Notice("false_links", message)]
    message = (
        f"The search range of {used:.3g} {unit} cuts off about {lost[k]:.0%} of the steps of "
        f"population {k + 1}, so its D and its share are a guess. Link the spots again with a "
        f"search range of {_adequate_range(fit, nodes, used):.2g} {unit} or more."
    )
    return [Notice("search_range_tight", message)]


def shorter_fast_tracks(fitted: Fitted) -> tuple[float, float] | None:
    """Return the mean steps in fast and in slow tracks, if molecules seem to leave the focus.

    That is, if no focal depth was given and fast tracks are much shorter than the search range
    alone would make them.
    """
    fit, segments = fitted.fit, fitted.segments
    if fit.recording.focal_depth or segments.ndim == 3 or len(fit.mixture) == 1:
        return None
    steps = (np.diff(segments.pool.offsets) - 1)[segments.track]
    tracks = fitted.membership / np.bincount(segments.track)[segments.track, None]
    counts = tracks.sum(axis=0) + 1e-9
    means = np.maximum(steps @ tracks / counts, 1)
    errors = np.sqrt(np.maximum(steps**2 @ tracks / counts - means**2, 0) / counts)
    sizes = [nodes.weight @ fit.recording.step_variances(nodes, 1) for nodes in fit.populations]
    slow, fast = np.argmin(sizes), np.argmax(sizes)
    # A track goes on with a chance of 1 - 1 / mean, of which the search range takes its part.
    slow_goes_on, linked = 1 - 1 / means[slow], 1 - lost_to_range(fit)[fast]
    expected = 1 / (1 - slow_goes_on * linked)
    doubt = _BEYOND_CHANCE * np.hypot(errors[fast], errors[slow] * (expected / means[slow]) ** 2)
    is_shorter = means[fast] < min(_MUCH_SHORTER * expected, expected - doubt)
    return (float(means[fast]), float(means[slow])) if is_shorter else None


def about_focus(fitted: Fitted) -> list[Notice]:
    """Suggest the focal depth where it is missing and seems to matter."""
    if (means := shorter_fast_tracks(fitted)) is None:
        return []
    message = (
        f"Fast tracks are much shorter than slow ones ({means[0]:.1f} steps against "
        f"{means[1]:.1f}), as when molecules leave the focus. The slow share is then too high. "
        "Unless they stay in a membrane, give the focal depth (--focal-depth): 0.7 µm is typical "
        "of HILO."
    )
    return [Notice("focal_depth_missing", message)]
