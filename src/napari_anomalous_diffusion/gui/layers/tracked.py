"""The Tracks layers that we made from movies: with which settings, and replacing them."""

import weakref
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...settings import Settings, of_steps
from .movie import Movie


@dataclass(frozen=True)
class Recipe:
    """All that decides the tracks of a movie. ``state`` stands for its data, place and units."""

    image: "weakref.ref[Any]"
    order: str
    channel: int | None
    tracking: dict[str, Any]  # the settings for locating and linking, as typed
    state: str = field(repr=False)

    @classmethod
    def of(cls, image: Any, movie: Movie, settings: Settings) -> "Recipe":
        state = repr((id(image.data), movie.placement))
        what = weakref.ref(image), movie.order, movie.channel
        return cls(*what, of_steps(settings, "locate", "link"), state)

    def same_recording(self, other: "Recipe") -> bool:
        """Tell whether both track one channel of one movie. Other axes mean that one was wrong."""
        return self.image == other.image and (
            self.channel == other.channel or self.order != other.order
        )


@dataclass(frozen=True)
class _Record:
    """How a layer was made, what it then held, and the rearranged movie under it, if any."""

    recipe: Recipe
    content: tuple[Any, ...]
    backdrop: Any


# Not in the layers' metadata, as the user's duplicate of a layer would inherit that.
_records: "weakref.WeakKeyDictionary[Any, _Record]" = weakref.WeakKeyDictionary()


def recipes_of(layers: Any) -> dict[Any, Recipe]:
    """Return the recipe of each of these layers that we tracked."""
    return {layer: _records[layer].recipe for layer in layers if layer in _records}


def _content(layer: Any) -> tuple[Any, ...]:
    return zlib.crc32(np.ascontiguousarray(layer.data).data), *layer.features


def put_tracks(viewer: Any, new: Any, backdrop: Any, recipe: Recipe) -> tuple[Any, list[Any]]:
    """Show new tracks in place of the earlier ones of that recording, unless those were edited.

    ``backdrop`` is an Image layer to lay under them, or None. Returns the layer that now holds the
    tracks, and the edited layers, which are kept.
    """
    earlier = [old for old, its in recipes_of(viewer.layers).items() if its.same_recording(recipe)]
    edited = [old for old in earlier if _content(old) != _records[old].content]
    layer = new
    for old in earlier:
        record = _records[old]
        if old in edited:
            continue
        if (record.recipe.order, record.recipe.state) == (recipe.order, recipe.state):
            # The same layer, so that its name, condition and typed calibration stay with it.
            layer = old
            backdrop = record.backdrop
            old.metadata.update(new.metadata)
            old.data = new.data
            old.head_length = new.head_length
            old.tail_length = new.tail_length
        else:
            viewer.layers.remove(old)
            if record.backdrop is not None and record.backdrop in viewer.layers:
                viewer.layers.remove(record.backdrop)
    _records[layer] = _Record(recipe, _content(layer), backdrop)
    if layer is new:
        if backdrop is not None:
            viewer.add_layer(backdrop)
        viewer.add_layer(layer)
    return layer, edited
