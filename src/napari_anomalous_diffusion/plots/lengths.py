"""How long the tracks are, and what each choice of the segment length N keeps."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..arrays import Array
from ..tracks.segments import RELIABLE_POINTS, Segments, yields
from .style import GREY, Theme, add_legend, colour_of, panels, plain_log_ticks


@dataclass(frozen=True, eq=False)
class LengthProfile:
    """The lengths of some tracks, reduced to arrays that are small enough to draw at once.

    Attributes
    ----------
    edges, counts
        (bins + 1,) and (bins,) The histogram of the number of points between gaps.
    n_points
        (choices,) Values of N.
    track_share, point_share
        (choices,) The share of tracks, and of points, that each N keeps.
    """

    edges: Array
    counts: Array
    n_points: Array
    track_share: Array
    point_share: Array


def length_profile(pieces: Segments) -> LengthProfile:
    """Return the profile of tracks that have been split at their gaps but not yet cut."""
    longest = max(int(pieces.lengths.max(initial=0)), RELIABLE_POINTS) + 1
    edges = np.unique(np.geomspace(1, longest + 1, num=40).round())
    n = np.unique(np.geomspace(3, longest, num=300).astype(int))  # No segment has under 3 points.
    kept = yields(pieces, n)
    tracks = kept["tracks"] / (len(pieces.pool.offsets) - 1)
    points = kept["points"] / len(pieces.pool.frames)
    return LengthProfile(edges, np.histogram(pieces.lengths, edges)[0], n, tracks, points)


def draw_lengths(figure: Figure, profile: LengthProfile, chosen: object, theme: Theme) -> None:
    """Draw the profile, and mark ``chosen``, the setting ``n_points``, if it is a number."""
    lengths, kept = panels(figure, 2, sharex=True)
    lengths.stairs(profile.counts, profile.edges, fill=True, color=GREY)
    lengths.set(xscale="log", xlabel="points in a row", ylabel="count", title="Track lengths")
    kept.plot(profile.n_points, profile.track_share, color=colour_of(1), label="tracks")
    kept.plot(profile.n_points, profile.point_share, color=colour_of(2), label="points")
    kept.set(xlabel="points per segment (N)", ylim=(0, 1.05), title="What each N keeps")
    kept.set_ylabel("share kept")
    kept.yaxis.set_major_formatter(PercentFormatter(1))
    noisy = f"under {RELIABLE_POINTS}: noisy"
    kept.axvspan(1, RELIABLE_POINTS, color=GREY, alpha=0.15, label=noisy)
    if isinstance(chosen, int):
        for axes in (lengths, kept):
            axes.axvline(chosen, color=theme.text, linestyle="--", lw=1, label=f"N = {chosen}")
    kept.set_xlim(1, profile.edges[-1] * 1.1)
    lengths.tick_params(labelbottom=True)
    plain_log_ticks(kept.xaxis)
    add_legend(figure, kept)
