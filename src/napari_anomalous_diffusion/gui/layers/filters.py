"""Keeping only the tracks whose length, frames or features lie within limits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...messages import InputError
from ...notices import Notice
from ...tracks.tracks import select_points, track_of_points
from .sources import LayerSource

# Two quantities that every track has. All others are features, by their own names.
LENGTH = "length (points)"
TIME = "time (frame)"
Filters = dict[str, tuple[float, float]]  # by quantity, the lowest and highest value to keep


def quantities_of(source: LayerSource) -> list[str]:
    return [LENGTH, TIME, *source.features]


def values_of(source: LayerSource, quantity: str) -> Array:
    """Return a (points,) array: each point's frame, or its track's length or mean of a feature."""
    tracks = source.tracks
    track = track_of_points(source.tracks)
    if quantity == TIME:
        return tracks.frames
    if quantity == LENGTH:
        return np.diff(tracks.offsets)[track]
    if quantity not in source.features:
        raise InputError(
            f"{tracks.source} has no feature {quantity!r} to filter by. Clear the filter, under "
            "more, or untick that layer."
        )
    return pd.Series(source.features[quantity]).groupby(track).mean().to_numpy()[track]


def describe(quantity: str, low: float, high: float) -> str:
    """Return a filter in words, such as "mean mass of at least 200"."""
    name = {LENGTH: "length in points", TIME: "frame"}.get(quantity, f"mean {quantity}")
    if np.isinf(low) or np.isinf(high):
        return (
            f"{name} of at most {high:.10g}" if np.isinf(low) else f"{name} of at least {low:.10g}"
        )
    return f"{name} from {low:.10g} to {high:.10g}"


def filtered(source: LayerSource, filters: Filters) -> LayerSource:
    """Return the source with what passes every filter. The tracks record what was left out."""
    if not filters:
        return source
    tracks = source.tracks
    kept = np.ones(tracks.n_points, bool)
    for quantity, (low, high) in filters.items():
        values = values_of(source, quantity)
        kept &= (values >= low) & (values <= high)
    rules = " and ".join(f"a {describe(quantity, *limits)}" for quantity, limits in filters.items())
    if not kept.any():
        raise InputError(f"No track of {tracks.source} has {rules}. Widen the filter, under more.")
    notice = Notice.of("filtered", rules=rules, by_track=bool(filters.keys() - {TIME}))
    left_out = {"points removed by the filter": int((~kept).sum())} if not kept.all() else {}
    tracks = replace(
        select_points(tracks, kept),
        left_out=tracks.left_out | left_out,
        warnings=(*tracks.warnings, notice),
    )
    return replace(source, tracks=tracks, vertices=source.vertices[kept])
