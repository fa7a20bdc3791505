"""napari's File > Open, drag and drop, and File > Save."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from napari import current_viewer
from napari.layers import Layer
from napari.utils.notifications import show_warning

from ..export.atomic import new_file
from ..export.writing import write_tracks
from ..presentation.dock import DOCK
from ..presentation.notices.words import word
from ..presentation.tracks import describe_tracks
from ..progress import SILENT
from ..readers.document import is_result
from ..readers.geff import has_geff
from ..settings import Settings
from .layers.opening import QUESTIONS, SAVED_PLACEMENT, file_layers
from .layers.sources import SHOWS_TRACKS, Snapshot, read_layer, vertices_of

# Above this, a file is read by the dock's worker, with progress, and not by napari's GUI thread.
_LARGE_BYTES = 20_000_000
_MOST_COLUMNS = 31  # Of an array of tracks. An image has longer sides.


def get_reader(path: str | list[str]) -> Callable[[str | list[str]], list[Any]]:
    """Return our reader for any file: napari has no fallback for one that declines."""
    return _read


def _hand_to_dock(path: Path) -> bool:
    """Let the dock open the file, as it can ask and show progress. False if there is no viewer."""
    from .docks.dock import STEPS, open_dock

    if (viewer := current_viewer()) is not None:
        open_dock(viewer, STEPS).tracks.opener.open([path])
    return viewer is not None


def _is_image(path: Path) -> bool:
    """Tell whether a folder or an npy file, which napari offers to us too, holds images."""
    if path.is_dir():
        return not is_result(path) and not has_geff(path)
    with suppress(OSError, ValueError, EOFError):
        if path.suffix.lower() == ".npy":
            shape = np.load(path, mmap_mode="r").shape
            return len(shape) > 1 and min(shape[-2:]) > _MOST_COLUMNS
    return False


def _read(names: str | list[str]) -> list[Any]:
    layers: list[Any] = []
    for path in map(Path, [names] if isinstance(names, str) else names):
        if _is_image(path):
            from napari_builtins.io import napari_get_reader

            if (reader := napari_get_reader(str(path))) is not None:
                layers += reader(str(path))
                continue
        # What a folder or an archive holds is unknown until it is read.
        packed = path.is_dir() or path.suffix.lower() in (".gz", ".zip", ".bz2", ".xz")
        large = packed or (path.is_file() and path.stat().st_size > _LARGE_BYTES)
        if (large or is_result(path)) and _hand_to_dock(path):
            continue
        try:
            layers += file_layers(path, Settings(), SILENT)
        except QUESTIONS:
            if not _hand_to_dock(path):
                raise
    # napari's own reader gives images with no options.
    for options in (layer[1] for layer in layers if len(layer) > 1):
        tracks = options.get("metadata", {}).get(SHOWS_TRACKS)
        if tracks is not None and (tracks.left_out or tracks.warnings):
            doubts = [word(notice, DOCK) for notice in tracks.warnings]
            text = " ".join([describe_tracks([tracks]), *doubts])
            # Notifications are rendered as rich text if they look like it.
            show_warning(text.replace("<", "‹"))
    return layers or [(None,)]  # napari's sign for "read, but nothing to add"


def write_layer(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """Save a Tracks layer as CSV, with its features and its place on the movie."""
    layer = Layer.create(data, attributes, "tracks")
    source = read_layer(Snapshot.of(layer))
    extras = layer.features.drop(columns="track_id", errors="ignore")
    if np.array_equal(source.vertices, vertices_of(source.tracks)):
        for column, name in SAVED_PLACEMENT.items():
            extras[column] = "|".join(map(str, source.placement[name]))
    if layer.graph:
        show_warning("The links between tracks that split or merge are not saved in a CSV.")
    # napari's dialog has already asked about replacing the file.
    with new_file(Path(path), overwrite=True) as draft:
        write_tracks(source.tracks, draft, extras)
    return [path]
