"""Maps of mobility as Image layers that lie on the movie."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Image
from napari.utils.transforms import Affine

from ...plots.fit.cell import MAP_COLOURS, MAP_OPACITY
from ...presentation.spatial import label_of_map, place_text
from ...results import Analysis
from ...spatial.images import MapImages, map_images
from .geometry import placement_along
from .overlay import Overlay
from .sources import SHOWS_MAP, SHOWS_RESULT, Placement, placement_of


def _placement(analysis: Analysis, mapped: MapImages, tracks_layer: Any) -> Placement:
    """Return what puts a map's pixels where the layer of its tracks draws their steps."""
    ndim = tracks_layer.ndim
    placement = placement_along(placement_of(tracks_layer), [ndim - 2, ndim - 1])
    lengths = analysis.tracks[mapped.recording.index].calibration.scale("yx")
    side = mapped.recording.side
    linear = Affine(**{name: placement[name] for name in ("scale", "rotate", "shear")})
    first_centre = linear.linear_matrix @ ((mapped.corner + side / 2) / lengths)
    return placement | {
        "scale": placement["scale"] * (side / lengths),
        "translate": placement["translate"] + first_centre,
    }


def map_layers(analysis: Analysis, overlays: Sequence[Overlay]) -> list[Any]:
    """Return a layer for D and one for any slow share, of each map. Only the first D is visible."""
    layers = []
    for count, mapped in enumerate(map_images(analysis)):
        for name in (name for name in reversed(MAP_COLOURS) if name in mapped.images):
            layer = Image(
                mapped.images[name],
                name=f"{label_of_map(analysis, name)} in {mapped.source}",
                colormap=MAP_COLOURS[name],
                contrast_limits=mapped.colour_limits(name),
                opacity=MAP_OPACITY,
                visible=not count and name == "D_apparent",
                metadata={SHOWS_RESULT: True, SHOWS_MAP: mapped},
                **_placement(analysis, mapped, overlays[mapped.recording.index].layer),
            )
            layer.colorbar.visible = True
            layers.append(layer)
    return layers


def hovered_text(analysis: Analysis, layers: Sequence[Any], position: Sequence[float]) -> str:
    """Return the values of the topmost visible map at a position in the world, or ""."""
    for layer in reversed(layers):
        pixel = np.rint(layer.world_to_data(position[-2:])).astype(int)
        if layer.visible and np.all((pixel >= 0) & (pixel < layer.data.shape)):
            return place_text(analysis, layer.metadata[SHOWS_MAP], *pixel)
    return ""
