"""An exported folder, back in the viewer."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from ..export.reopening import reopen
from ..progress import Progress
from ..results import Analysis, Comparison
from .layers import PLACED, layer_data, vertices_of
from .overlay import Overlay, build_overlay
from .sources import LayerSource, placement_of


def with_places(analysis: Analysis, overlays: list[Overlay]) -> Analysis:
    """Note where each source's layer lay, so that it reopens on the same spot of the movie."""
    places = {
        index: {name: np.array(value) for name, value in overlay.source.placement.items()}
        for index, overlay in enumerate(overlays)
        if np.array_equal(overlay.source.vertices, vertices_of(overlay.source.tracks))
    }
    return replace(
        analysis,
        _plot_data=replace(analysis._plot_data, places=analysis._plot_data.places | places),
    )


@dataclass(frozen=True, eq=False)
class Reopened:
    """A result with a layer for each source, their overlays, and each layer's condition."""

    result: Analysis | Comparison
    layers: list[Any]
    overlays: list[Overlay]
    conditions: list[str]


def _source_layer(analysis: Analysis, index: int) -> Any:
    data, options, kind = layer_data(analysis.tracks[index])
    if place := analysis._plot_data.places.get(index):
        options |= {n: v.tolist() if v.dtype.kind == "U" else v for n, v in place.items()}
        del options["metadata"][PLACED]
    return Layer.create(data, options, kind)


def reopened(path: Path, progress: Progress) -> Reopened:
    progress(0, "Reopening")
    result = reopen(path)
    if isinstance(result, Comparison):
        parts = [
            (name, own, i)
            for name, own in result.conditions.items()
            for i in range(len(own.tracks))
        ]
        return Reopened(
            result, [_source_layer(own, i) for _, own, i in parts], [], [p[0] for p in parts]
        )
    layers, overlays = [], []
    for index, tracks in enumerate(result.tracks):
        progress(index / len(result.tracks), "Reopening")
        layers.append(_source_layer(result, index))
        overlays.append(
            build_overlay(LayerSource(tracks, vertices_of(tracks), placement_of(layers[-1])))
        )
    return Reopened(result, layers, overlays, [])
