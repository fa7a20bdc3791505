"""The plot of the tracks' lengths, and of what each segment length N keeps."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..measured.lengths import LengthProfile
from ..tracks.segments import RELIABLE_POINTS
from .style import GREY, Theme, add_legend, colour_of, panels, plain_log_ticks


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
