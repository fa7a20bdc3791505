"""Bringing tracks into the viewer: from files, and by linking points."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from napari.layers import Layer

from ..io.reading import read_file
from ..io.table import NotLinked
from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from ..tracks.linking import link
from ..tracks.tracks import Tracks, build_tracks
from .layers import PLACED, LayerData, layer_data


def file_layers(path: Path, settings: Settings, progress: Progress) -> list[LayerData]:
    """A Tracks layer for each recording in a file, or a Points layer if it is not linked."""
    try:
        return [layer_data(tracks) for tracks in read_file(path, settings, progress)]
    except NotLinked as error:
        return [layer_data(error.spots, linked=False)]


def open_files(paths: list[Path], settings: Settings, progress: Progress) -> list[Any]:
    """Layers ready to add, and in place of each file that failed, its path and error."""
    outcomes: list[Any] = []
    for index, path in enumerate(paths):
        try:
            found = file_layers(path, settings, progress.step(index, len(paths)))
            outcomes += [Layer.create(*data) for data in found]
        except InputError as error:
            outcomes.append((path, error))
    return outcomes


def linked_layer(
    spots: Tracks, placement: dict[str, Any], search_range: float, memory: int, progress: Progress
) -> Any:
    """A new Tracks layer that lies on the layer of the spots."""
    ids = link(spots.frames, spots.positions, search_range, memory, progress)
    built = build_tracks(
        f"{spots.source} (linked)",
        ids,
        spots.frames,
        spots.positions,
        spots.axes,
        spots.calibration,
    )
    if built.n_tracks == built.n_points:
        raise InputError(
            f"No two spots could be linked within a distance of {search_range:g}. "
            "Use a larger search range."
        )
    tracks = replace(built, left_out=spots.left_out, warnings=spots.warnings)
    data, options, kind = layer_data(tracks)
    if len(tracks.axes) > 1:
        options |= placement
        options["metadata"].pop(PLACED)
    return Layer.create(data, options, kind)
