"""The figure of the cell: its movie, under the coloured tracks or a map, with a scale bar."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import offset_copy

from ...arrays import Array
from ...presentation.labels import literal
from ...presentation.spatial import label_of_map, verdict_of_map
from ...results import Analysis
from ...spatial.images import MapImages, map_images
from ...tracks.tracks import track_of_points
from ..style import GREY, Theme, add_legend, plain_log_ticks
from .colouring import QUANTITIES, Colouring, colour_by, segment_of_points, usual_quantity

MAP_COLOURS = {"D_apparent": "plasma", "slow_share": "viridis"}
MAP_OPACITY = 0.8  # over a movie, which still shows through
# More steps than this would only hide each other, and take long to draw.
_MOST_STEPS = 60_000
Edges = tuple[float, float, float, float]


def source_in_view(analysis: Analysis) -> int:
    """Return the index of the recording that is drawn: that in the viewer, or the first mapped."""
    if len(chosen := analysis._plot_data.view_source):
        return int(chosen[0])
    spatial = analysis._findings.spatial
    return spatial.recordings[0].index if spatial else 0


def map_in_view(analysis: Analysis) -> MapImages | None:
    """Return the map of that recording, if it has one."""
    index = source_in_view(analysis)
    return next((each for each in map_images(analysis) if each.recording.index == index), None)


def places_of(analysis: Analysis, index: int) -> Array:
    """Return the (points, 2) x and y of a recording, in length."""
    tracks = analysis.tracks[index]
    return (tracks.positions * tracks.calibration.scale(tracks.axes))[:, :-3:-1]


def edges_around(places: Array) -> Edges:
    """Return the left, right, top and bottom of a frame around some (points, 2) x and y."""
    margin = 0.03 * np.ptp(places, axis=0).max() or 1.0
    (left, top), (right, bottom) = places.min(axis=0) - margin, places.max(axis=0) + margin
    return left, right, top, bottom


def _scale_bar(axes: Axes, edges: Edges, unit: str, theme: Theme) -> None:
    """Draw a bar of a round length under the right corner, where it hides nothing."""
    left, right, _, bottom = edges
    most = (right - left) / 3
    length = max(x for x in np.array([1, 2, 5]) * 10 ** np.floor(np.log10(most)) if x <= most)
    below = offset_copy(axes.transData, axes.get_figure(root=True), y=-5, units="points")
    style: dict[str, Any] = {"color": theme.text, "solid_capstyle": "butt", "clip_on": False}
    axes.plot([right - length, right], [bottom] * 2, lw=2.5, transform=below, gid="scale", **style)
    axes.annotate(
        f"{length:g} {unit}", (right, bottom), (0, -8), textcoords="offset points", ha="right",
        va="top", annotation_clip=False,
    )  # fmt: skip


def _stage(figure: Figure, analysis: Analysis, theme: Theme) -> tuple[Axes, Edges]:
    """Add axes that show the movie as it was in the viewer, or else the whole recording."""
    data = analysis._plot_data
    index = source_in_view(analysis)
    edges = tuple(data.view_edges) or edges_around(places_of(analysis, index))
    left, right, top, bottom = edges
    axes = figure.add_subplot(aspect="equal", xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    if data.view_image.size:
        extent = left, right, bottom, top
        axes.imshow(data.view_image, "gray", vmin=0, vmax=1, extent=extent, interpolation="nearest")
    _scale_bar(axes, edges, analysis._findings.units.length, theme)
    axes.set(xlim=(left, right), ylim=(bottom, top), autoscale_on=False)
    if len(analysis.tracks) > 1:
        _remark(axes, literal(analysis.tracks[index].source))
    return axes, edges


def _remark(axes: Axes, text: str) -> None:
    """Add a line under the left corner."""
    axes.set_xlabel("\n".join(filter(None, [axes.get_xlabel(), text])), loc="left", labelpad=4)


def _colour_bar(axes: Axes, colours: ScalarMappable, label: str) -> Any:
    """Add a bar beside the axes, as high as they are, and return its axis."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    bar = figure.colorbar(colours, ax=axes, label=label, shrink=0.7, aspect=18, pad=0.02)
    if isinstance(colours.norm, LogNorm):
        plain_log_ticks(bar.ax.yaxis)
    return bar.ax.yaxis


def _key(axes: Axes, analysis: Analysis, quantity: str, colouring: Colouring) -> None:
    """Say what the tracks' colours mean."""
    if colouring.limits is None:
        for colour, label in zip(colouring.colours, colouring.labels, strict=True):
            axes.plot([], [], color=colour, lw=2.5, label=literal(label))
        figure = axes.get_figure(root=True)
        assert figure is not None
        add_legend(figure, axes)
        return
    shown = QUANTITIES[f"{quantity}_hat" if colouring.is_raw else quantity]
    norm = (LogNorm if shown.logarithmic else Normalize)(*colouring.limits)
    colours = ScalarMappable(norm, ListedColormap(colouring.colours))
    _colour_bar(axes, colours, shown.titled(analysis._findings.units))


def draw_cell(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw the tracks of one recording in their colours."""
    data = analysis._plot_data
    axes, (left, right, top, bottom) = _stage(figure, analysis, theme)
    index = source_in_view(analysis)
    tracks = analysis.tracks[index]
    quantity = str(data.view_quantity[0]) if len(data.view_quantity) else usual_quantity(analysis)
    colouring = colour_by(analysis, quantity, tuple(data.view_limits) or None)
    first = sum(each.n_points for each in analysis.tracks[:index])
    segment = segment_of_points(analysis)[first:][: tracks.n_points]
    places = places_of(analysis, index)
    x, y = places.T
    in_view = (left < x) & (x < right) & (top < y) & (y < bottom)
    track = track_of_points(tracks)
    rows = np.flatnonzero((np.diff(track) == 0) & (in_view[:-1] | in_view[1:]))
    if (every := len(rows) // _MOST_STEPS + 1) > 1:
        rows = rows[track[rows] % every == 0]
        _remark(axes, f"one track in {every}")
    # Grey steps and long ones go underneath, or they would hide the rest.
    shade = colouring.shade_of_points(segment, first)
    lengths = np.linalg.norm(places[rows + 1] - places[rows], axis=1)
    rows = rows[np.lexsort([-lengths, np.isfinite(shade[rows])])]
    palette = ListedColormap(colouring.colours).with_extremes(bad=GREY)
    colours = palette(shade[rows])
    steps = np.stack([places[rows], places[rows + 1]], axis=1)
    width = 0.4 if len(rows) > _MOST_STEPS / 20 else 0.8
    axes.add_collection(LineCollection(list(steps), colors=colours, lw=width, rasterized=True))
    _key(axes, analysis, quantity, colouring)


def draw_map(figure: Figure, analysis: Analysis, theme: Theme, name: str = "D_apparent") -> None:
    """Draw the column ``name`` of one recording's map."""
    axes, _ = _stage(figure, analysis, theme)
    mapped = map_in_view(analysis)
    assert mapped is not None
    left, right, top, bottom = mapped.extent
    is_share = name == "slow_share"
    norm = Normalize(*mapped.colour_limits(name))
    colours = ScalarMappable(norm, MAP_COLOURS[name])
    axes.imshow(
        mapped.images[name], colours.cmap, norm, extent=(left, right, bottom, top),
        alpha=MAP_OPACITY if analysis._plot_data.view_image.size else 1, interpolation="nearest",
    )  # fmt: skip
    axis = _colour_bar(axes, colours, label_of_map(analysis, name))
    if is_share:
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    _remark(axes, verdict_of_map(mapped))
