"""An exported folder, back in the viewer."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from ...export.reopening import reopen
from ...progress import Progress
from ...results import Analysis, Comparison
from .overlay import Overlay, build_overlay
from .placement import PLACED, layer_data
from .sources import OF_STUDY, LayerSource, placement_of, vertices_of


def with_places(analysis: Analysis, overlays: list[Overlay]) -> Analysis:
    """Return the analysis with the place of each source's layer, so that it reopens there."""
    places = {
        index: {name: np.array(value) for name, value in overlay.source.placement.items()}
        for index, overlay in enumerate(overlays)
        if np.array_equal(overlay.source.vertices, vertices_of(overlay.source.tracks))
    }
    plot_data = replace(analysis._plot_data, places=analysis._plot_data.places | places)
    return replace(analysis, _plot_data=plot_data)


@dataclass(frozen=True, eq=False)
class Reopened:
    """A result with a layer for each source, their overlays, and each layer's labels."""

    result: Analysis | Comparison
    layers: list[Any]
    overlays: list[Overlay]
    conditions: dict[Any, str]
    replicates: dict[Any, str] = field(default_factory=dict)


def _source_layer(analysis: Analysis, index: int) -> Any:
    data, options, kind = layer_data(analysis.tracks[index])
    if place := analysis._plot_data.places.get(index):
        for name, value in place.items():
            options[name] = value.tolist() if value.dtype.kind == "U" else value
        del options["metadata"][PLACED]
    return Layer.create(data, options, kind)


def reopened(path: Path, progress: Progress) -> Reopened:
    """Read an exported folder and build its layers, without adding them to a viewer."""
    progress(0, "Reopening")
    result = reopen(path)
    if isinstance(result, Comparison):
        conditions = {
            _source_layer(analysis, index): condition
            for condition, analysis in result.conditions.items()
            for index in range(len(analysis.tracks))
        }
        names = Counter(layer.name for layer in conditions)
        for index, (layer, condition) in enumerate(conditions.items()):
            # Cells of two conditions often have the same names, and all lie on one spot.
            layer.name = f"{condition}/{layer.name}" if names[layer.name] > 1 else layer.name
            layer.visible = index == 0
            layer.metadata[OF_STUDY] = True
        # The table of cells has its rows in the order of these layers.
        labels = [""] * len(conditions) if result.cells is None else result.cells["replicate"]
        pairs = zip(conditions, labels, strict=True)
        replicates = {layer: name if isinstance(name, str) else "" for layer, name in pairs}
        return Reopened(result, [*conditions], [], conditions, replicates)
    layers = []
    overlays = []
    for index, tracks in enumerate(result.tracks):
        progress(index / len(result.tracks), "Reopening")
        layers.append(_source_layer(result, index))
        source = LayerSource(tracks, vertices_of(tracks), placement_of(layers[-1]))
        overlays.append(replace(build_overlay(source), reopened=True))
    return Reopened(result, layers, overlays, {})
