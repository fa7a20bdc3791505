"""Bringing tracks into the viewer: from files, and by linking points."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from ...messages import InputError
from ...presentation.dock import DockWords
from ...presentation.notices.words import word
from ...progress import Progress
from ...readers.movie import for_movies, is_movie
from ...readers.reading import read_file, tables_of
from ...readers.tables.columns import asking
from ...readers.tables.lengths import UNIT_DOUBT
from ...readers.tables.table import ColumnsNeeded, NotLinked, Table, UnitNeeded
from ...readers.tiff_movie import ChannelNeeded
from ...readers.workbook import SheetNeeded
from ...settings import Settings
from ...tracks.linking import link, places_to_link, with_max_step
from ...tracks.tracks import Tracks, build_tracks
from .placement import PLACED, LayerData, layer_data
from .sources import FROM_FILE, FROM_FOLDER, SHOWS_TRACKS, Placement

# Columns in which a saved Tracks layer keeps where it lay.
SAVED_PLACEMENT = {"layer_scale": "scale", "layer_translate": "translate", "layer_units": "units"}
QUESTIONS = (ChannelNeeded, ColumnsNeeded, SheetNeeded, UnitNeeded)


@dataclass(frozen=True)
class Request:
    """A file to open, and how."""

    path: Path
    settings: Settings
    choose_columns: bool = False
    folder: Path | None = None  # that of the condition which the file is a cell of


@dataclass(frozen=True, eq=False)
class Unopened:
    """A file that could not be opened as requested, and why."""

    request: Request
    error: InputError


@dataclass(frozen=True, eq=False)
class Spots:
    """Points that are not linked yet, each as a track of its own, and where their layer lies."""

    points: Tracks
    placement: Placement


def _as_saved(data: LayerData, table: Table) -> LayerData:
    """Return the layer with the features and the place that we saved along with its tracks."""
    names = table.layout.names
    vertices, options, kind = data
    cells = table.load([*range(len(names))], []).set_axis(names, axis=1)
    if not np.array_equal(cells.get("frame"), options["metadata"][SHOWS_TRACKS].frames):
        return data
    extras = cells.iloc[:, names.index("format_version") + 1 :]
    extras = extras.drop(columns=[*SAVED_PLACEMENT], errors="ignore")
    options["features"] = extras.assign(**options.get("features", {}))
    if set(SAVED_PLACEMENT) <= set(names):
        del options["metadata"][PLACED]
        for column, name in SAVED_PLACEMENT.items():
            parts = str(cells[column][0]).removeprefix("'").split("|")
            options[name] = parts if name == "units" else [float(part) for part in parts]
    return vertices, options, kind


def _written_by_napari(table: Table) -> bool:
    return table.layout.names[0] == "index" and {"axis-0", "axis-1"} <= set(table.layout.names)


def file_layers(path: Path, settings: Settings, progress: Progress) -> list[LayerData]:
    """Return a Tracks layer for each recording in a file, or Points if it is not linked.

    Raises one of `QUESTIONS` where the file leaves something for the user to say.
    """
    tables = tables_of(path, settings, progress) if path.suffix.lower() == ".csv" else []
    if tables and _written_by_napari(tables[0]) and settings == Settings():
        from napari_builtins.io import csv_to_layer_data

        with suppress(ValueError, UnicodeError):
            if (found := csv_to_layer_data(str(path))) is not None:
                return [(found[0], {"name": path.stem, **found[1]}, found[2])]
    try:
        layers = [*map(layer_data, read_file(path, settings, progress, with_features=True))]
    except NotLinked as error:
        return [layer_data(error.spots, linked=False)]
    for _, options, _ in layers:
        # A warning would do for the command, but here the user can be asked at once.
        for notice in options["metadata"][SHOWS_TRACKS].warnings:
            if notice.code == UNIT_DOUBT:
                raise UnitNeeded(word(notice, DockWords({})))
        options["metadata"][FROM_FILE] = str(path.absolute())
    if tables and "format_version" in tables[0].layout.names:
        return [_as_saved(layers[0], tables[0])]
    return layers


def open_files(requests: list[Request], progress: Progress) -> list[Any]:
    """Return layers that are ready to add, and an `Unopened` for each file that failed."""
    outcomes: list[Any] = []
    movies = [request for request in requests if is_movie(request.path)]
    paths = [request.path for request in movies]
    tracking = for_movies(paths, movies[0].settings, progress.part(0, 0)) if movies else None
    for index, request in enumerate(requests):
        path = request.path
        settings = tracking if tracking and path in paths else request.settings
        step = progress.step(index, len(requests))
        try:
            if request.choose_columns and (tables := tables_of(path, settings, step)):
                raise asking(tables[0])
            layers = [Layer.create(*data) for data in file_layers(path, settings, step)]
            for layer in layers if request.folder else ():
                # Cells of two conditions often have the same names, and all lie on one spot.
                inside = path.parent.relative_to(request.folder.parent)  # type: ignore[union-attr]
                layer.name = f"{inside.as_posix()}/{layer.name}"
                layer.visible = index == 0
                layer.metadata[FROM_FOLDER] = request.folder
            outcomes += layers
        except InputError as error:
            outcomes.append(Unopened(request, error))
    return outcomes


def linked_layer(spots: Spots, search_range: float, memory: int, progress: Progress) -> Any:
    """Link the spots, and return a new Tracks layer that lies where they do."""
    points = spots.points
    name = f"{points.source} (linked)"
    frames = points.frames
    positions = points.positions
    places = places_to_link(positions, points.axes, points.calibration)
    ids = link(frames, places, search_range, memory, progress)
    built = build_tracks(
        name,
        ids,
        frames,
        positions,
        points.axes,
        points.calibration,
        None,
        points.errors,
        points._features,
    )
    if built.n_tracks == built.n_points:
        raise InputError(
            f"No two spots could be linked within a distance of {search_range:g}. "
            "Use a larger search range."
        )
    tracks = replace(
        with_max_step(built, search_range),
        left_out=points.left_out,
        warnings=points.warnings,
        sha256=points.sha256,
        read_with=points.read_with | {"search_range": search_range, "memory": memory},
    )
    return layer_at(tracks, spots.placement)


def layer_at(tracks: Tracks, placement: Placement) -> Any:
    """Return a new Tracks layer that lies where the movie or the points it was made from do."""
    data, options, kind = layer_data(tracks)
    if len(tracks.axes) > 1:
        options |= placement
        options["metadata"].pop(PLACED)
    return Layer.create(data, options, kind)
