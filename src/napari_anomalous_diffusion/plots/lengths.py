"""How long the tracks are, and what each choice of N keeps."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..arrays import Array
from ..tracks.segments import RELIABLE_POINTS, Segments, yields
from .style import GREY, Theme, colour_of, legend, panels, plain_log_ticks


def length_profile(pieces: Segments) -> dict[str, Array]:
    """The histogram of lengths and the yield of each N, small enough to draw at once."""
    longest = max(int(pieces.lengths.max(initial=0)), RELIABLE_POINTS) + 1
    edges = np.unique(np.geomspace(1, longest + 1, 40).round())
    n = np.unique(np.geomspace(3, longest, 300).astype(int))
    kept = yields(pieces, n)
    return {
        "edges": edges,
        "counts": np.histogram(pieces.lengths, edges)[0],
        "n": n,
        "tracks": kept["tracks"] / (len(pieces.pool.offsets) - 1),
        "points": kept["points"] / len(pieces.pool.frames),
    }


def draw_lengths(figure: Figure, profile: dict[str, Array], chosen: object, theme: Theme) -> None:
    lengths, kept = panels(figure, 2, sharex=True)
    lengths.stairs(profile["counts"], profile["edges"], fill=True, color=GREY)
    lengths.set(xscale="log", xlabel="points in a row", ylabel="count", title="Track lengths")
    for number, name in enumerate(("tracks", "points"), 1):
        kept.plot(profile["n"], profile[name], color=colour_of(number), label=name)
    kept.set(xlabel="points per segment (N)", ylim=(0, 1.05), title="What each N keeps")
    kept.yaxis.set_major_formatter(PercentFormatter(1))
    kept.axvspan(
        1, RELIABLE_POINTS, color=GREY, alpha=0.15, label=f"under {RELIABLE_POINTS}: noisy"
    )
    if isinstance(chosen, int):
        lengths.axvline(chosen, color=theme.text, linestyle="--", linewidth=1)
        kept.axvline(chosen, color=theme.text, linestyle="--", linewidth=1, label=f"N = {chosen}")
    kept.set_xlim(1, profile["edges"][-1] * 1.1)
    lengths.tick_params(labelbottom=True)
    plain_log_ticks(kept, "x")
    legend(kept)
