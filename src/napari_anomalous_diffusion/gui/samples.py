"""Simulated data for File > Open Sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..pipeline.simulation import PAPER_CONTINUOUS, PAPER_DISCRETE, Population, simulate_tracks
from ..recording import Recording
from .layers import LayerData, layer_data, whole_tracks

MOVIE_TRUTH = (Population(0.5, 0.05, 0.4), Population(1.0, 0.2, 0.6))
MOVIE_PIXEL_SIZE, MOVIE_DT, MOVIE_ERROR = 0.1, 0.03, 0.01
_FRAMES, _WIDTH, _TRACKS, _LIFETIME = 300, 256, 300, 50
_SPOT_SD, _SPOT_PEAK, _BACKGROUND, _APART = 1.2, 150, 20, 11


def _paper_example(name: str, truth: Sequence[Population], n_points: int) -> list[LayerData]:
    tracks = simulate_tracks(truth, 1000, n_points, 1, 0.03, Recording(), seed=0)
    return [layer_data(replace(tracks, source=name))]


def paper_discrete() -> list[LayerData]:
    return _paper_example("three populations (simulated)", PAPER_DISCRETE, 50)


def paper_continuous() -> list[LayerData]:
    return _paper_example("continuous population (simulated)", PAPER_CONTINUOUS, 100)


def _film(frames: Array, pixels: Array, rng: np.random.Generator) -> Array:
    reach = np.arange(-5, 6)
    cells = np.rint(pixels).astype(int)[:, :, None] + reach
    profile = np.exp(-((cells - pixels[:, :, None]) ** 2) / (2 * _SPOT_SD**2))
    spots = _SPOT_PEAK * profile[:, 0, :, None] * profile[:, 1, None, :]
    # Shot noise is drawn for a pool of backgrounds only; drawing it for every pixel takes seconds.
    pool = rng.poisson(_BACKGROUND, 1 << 16).astype(np.uint16)
    movie = pool[rng.integers(0, 1 << 16, (_FRAMES, _WIDTH, _WIDTH), np.uint16)]
    where = frames[:, None, None], cells[:, 0, :, None], cells[:, 1, None, :]
    np.add.at(movie, where, rng.poisson(spots).astype(np.uint16))
    return movie


def _keep_apart(paths: Array, births: Array, rng: np.random.Generator) -> None:
    """Move each path to where it never meets another, so that the movie can be tracked cleanly."""
    # A frame before and after each life too: a death next to a birth would be linked.
    padded = np.pad(paths, ((0, 0), (1, 1), (0, 0)), mode="edge")
    scene = np.full((len(paths), _FRAMES + 2, 2), np.inf)
    for index, (path, birth) in enumerate(zip(padded, births, strict=True)):
        life = slice(birth, birth + _LIFETIME + 2)
        others = scene[np.flatnonzero(births[:index] > birth - _LIFETIME - 2), life]
        while True:
            shift = 6 + rng.uniform(size=2) * (_WIDTH - 13 - path.max(axis=0))
            if ((others - path - shift) ** 2).sum(axis=2).min(initial=np.inf) > _APART**2:
                break
        scene[index, life] = path + shift
        paths[index] += shift


def movie() -> list[LayerData]:
    """Two populations filmed with short flashes, and their tracks."""
    rng = np.random.default_rng(1)
    # One population at a time, so that the movie holds exactly the stated shares.
    parts = [
        simulate_tracks(
            [own], round(own.weight * _TRACKS), _LIFETIME, 2, MOVIE_DT, Recording(), seed
        )
        for seed, own in enumerate(MOVIE_TRUTH)
    ]
    paths = np.concatenate([part.positions for part in parts]).reshape(_TRACKS, _LIFETIME, 2)
    paths = rng.permutation(paths) / MOVIE_PIXEL_SIZE
    paths -= paths.min(axis=1, keepdims=True)
    births = np.linspace(0, _FRAMES - _LIFETIME, _TRACKS).astype(int)
    _keep_apart(paths, births, rng)
    frames, pixels = (births[:, None] + np.arange(_LIFETIME)).ravel(), paths.reshape(-1, 2)
    located = pixels + rng.normal(0, MOVIE_ERROR / MOVIE_PIXEL_SIZE, pixels.shape)
    data = np.column_stack([np.repeat(np.arange(_TRACKS), _LIFETIME), frames, located])
    placement = {
        "scale": (MOVIE_DT, MOVIE_PIXEL_SIZE, MOVIE_PIXEL_SIZE),
        "units": ("s", "um", "um"),
        "axis_labels": ("t", "y", "x"),
    }
    image = {"name": "sample movie", "contrast_limits": (_BACKGROUND / 2, _SPOT_PEAK), **placement}
    return [
        (_film(frames, pixels, rng), image, "image"),
        (data, {"name": "sample tracks", **placement, **whole_tracks(data[:, 1:])}, "tracks"),
    ]
