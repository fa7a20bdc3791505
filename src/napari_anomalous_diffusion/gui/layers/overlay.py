"""The coloured copy of the tracks that lies on the movie."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from napari.layers import Points
from napari.layers import Tracks as TracksLayer
from napari.utils import Colormap

from ...arrays import Array, offsets_of
from ...plots.fit.colouring import Colouring, segment_of_points
from ...plots.style import GREY
from ...results import Analysis
from ...tracks.tracks import track_of_points
from .geometry import transformed, world_matrix
from .placement import drawable, whole_tracks
from .sources import SHOWS_RESULT, LayerSource

_SHADE = "colour"  # the feature that the layer is coloured by, as napari lists it
_HIDDEN = -1.0  # below the colour map, so drawn in its low_color


@dataclass(eq=False)
class Overlay:
    """A Tracks layer with, for each vertex, its segment (-1 for none) and whether it is drawn.

    ``reopened`` says that it comes from a saved result, which has no tie to the present view.
    ``first_point`` is the number of points in the sources before this one.
    """

    layer: Any
    source: LayerSource
    segment: Array
    drawn: Array
    reopened: bool = False
    first_point: int = 0

    def paint(self, colouring: Colouring, shown: Array | None, others: float = 0.0) -> None:
        """Colour the segments. Those not in ``shown`` are grey with opacity ``others``."""
        shade = colouring.shade_of_points(self.segment, self.first_point)
        if shown is not None:
            shade = np.where(np.append(shown, False)[self.segment], shade, _HIDDEN)
        # Listed in colormaps_dict, a feature is not rescaled and may hold NaN.
        self.layer.colormaps_dict = {
            _SHADE: Colormap(
                colouring.colours,
                controls=np.linspace(0, 1, len(colouring.colours) + 1),
                interpolation="zero",
                nan_color=to_rgba(GREY),
                low_color=to_rgba(GREY, others),
            )
        }
        self.layer.features[_SHADE] = shade
        self.drawn = (shade != _HIDDEN) | (others > 0)
        self.layer.color_by = _SHADE


def segments_by_source(analysis: Analysis) -> list[Array]:
    """Return for each source the index of each point's segment, or -1 if it is in none."""
    ends = offsets_of(np.array([tracks.n_points for tracks in analysis.tracks]))
    return np.split(segment_of_points(analysis), ends[1:-1])


def build_overlay(source: LayerSource) -> Overlay:
    """Return an uncoloured overlay. Call it in a worker: a million points take seconds."""
    vertices, placement = drawable(source)
    layer = TracksLayer(
        np.column_stack([track_of_points(source.tracks), vertices]),
        name=f"α and D of {source.tracks.source}",
        features={_SHADE: np.zeros(len(vertices))},
        metadata={SHOWS_RESULT: True},
        tail_width=3,
        **whole_tracks(vertices),
        **placement,
    )
    return Overlay(layer, source, np.full(len(vertices), -1), np.ones(len(vertices), bool))


def overlays_for(sources: Sequence[LayerSource], existing: Sequence[Overlay]) -> list[Overlay]:
    """Return an overlay for each source, reused if possible: recolouring is far cheaper."""
    kept = {id(overlay.source): overlay for overlay in existing}
    return [kept.get(id(source)) or build_overlay(source) for source in sources]


def change_markers(analysis: Analysis, overlays: Sequence[Overlay]) -> list[Any]:
    """Return a Points layer of the places where tracks were cut, or no layer if none were.

    It has no time axis, so that all of them show at once.
    """
    cuts = analysis._plot_data.cuts
    places = []
    if not len(cuts):
        return []
    for overlay in overlays:
        layer = overlay.layer
        rows = cuts[(cuts >= 0) & (cuts < len(layer.data))]
        places.append(transformed(layer.data[rows, 1:], world_matrix(layer))[:, 1:])
        cuts = cuts - len(layer.data)
    size = np.ptp(layer.extent.world[:, -2:], axis=0).max() / 100
    options = {"face_color": "white", "border_color": "black", "symbol": "diamond", "size": size}
    options |= {"name": "change points", "units": layer.units[1:], "metadata": {SHOWS_RESULT: True}}
    return [Points(np.concatenate(places), **options)]
