"""Simulated data for File > Open Sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..recording import Recording
from ..simulation.population import PAPER_CONTINUOUS, PAPER_DISCRETE, Population
from ..simulation.tracks import simulate_sightings, simulate_tracks, tracks_of
from ..tracks.calibration import Calibration
from ..tracks.tracks import build_tracks, select_points
from .layers.placement import LayerData, layer_data, whole_tracks
from .layers.sources import SHOWS_TRACKS

MOVIE_TRUTH = (Population(0.5, 0.05, 0.4), Population(1.0, 0.2, 0.6))
MOVIE_PIXEL_SIZE = 0.1  # µm, typical of a high-power objective
MOVIE_DT = 0.03  # s, video rate
MOVIE_EXPOSURE = 0.001  # s, a short flash in each frame
MOVIE_ERROR = 0.01  # µm, a tenth of a pixel, as for bright spots
_FRAMES = 300  # with _WIDTH, a movie of 40 MB
_WIDTH = 256  # pixels
_TRACKS = 300  # enough to tell the two populations apart
_LIFETIME = 50  # frames, as in the paper's discrete example
_SPOT_SD = 1.2  # pixels, so that a spot fits the default diameter of 7
_SPOT_PEAK = 150  # photons, far above the noise of the background
_BACKGROUND = 20  # photons per pixel
_REACH = 5  # pixels drawn on each side of a spot: four standard deviations
_APART = 2 * _REACH + 1  # pixels between particles, so that spots never overlap

# A transcription factor: 30% bound to chromatin, and the rest free. D is in µm²/s.
NUCLEUS_TRUTH = (Population(1.0, 0.01, 0.3), Population(1.0, 4.0, 0.7))
NUCLEUS_DT = 0.01  # s, fast enough to follow the free molecules
# Flashes of 1 ms in a HILO sheet, and a search range that loses hardly any step.
NUCLEUS_RECORDING = Recording(localization_error=0.03, exposure=0.1, max_step=1.2, focal_depth=0.7)
_BLEACHING = 0.1  # per frame, as under the strong light that short flashes need
_MOLECULES = 3000  # enough for the bound share to a few points, and few enough to fit in seconds
_LONGEST_LIFE = 100  # frames; one molecule in 40,000 would last longer
_NUCLEUS_FRAMES = 10_000  # over which they light up, so that only a few shine at once
_NUCLEUS_RADII = np.array([5.0, 7.0])  # µm along y and x, as in a cultured human cell


def _paper_example(name: str, truth: Sequence[Population], n_points: int) -> list[LayerData]:
    """Return 1,000 one-dimensional tracks at 0.03 s per frame, with no camera effects."""
    tracks = simulate_tracks(truth, 1000, n_points, 1, 0.03, Recording(), seed=0)
    return [layer_data(replace(tracks, source=name))]


def paper_discrete() -> list[LayerData]:
    return _paper_example("three populations (simulated)", PAPER_DISCRETE, 50)


def paper_continuous() -> list[LayerData]:
    return _paper_example("continuous population (simulated)", PAPER_CONTINUOUS, 100)


def nucleus() -> list[LayerData]:
    """Return the tracks of bound and free molecules in a thin slice through a nucleus."""
    # With this seed 30% of the spots are of bound molecules, as they are on average.
    rng = np.random.default_rng(3)
    recording = NUCLEUS_RECORDING
    spots = simulate_sightings(
        NUCLEUS_TRUTH, _MOLECULES, _LONGEST_LIFE, 2, NUCLEUS_DT, recording, _BLEACHING, rng
    )
    radius = np.sqrt(rng.random(_MOLECULES))
    angle = rng.uniform(0, 2 * np.pi, _MOLECULES)
    in_disc = radius[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    places = _NUCLEUS_RADII * (1 + in_disc)
    births = rng.integers(0, _NUCLEUS_FRAMES, _MOLECULES)
    spots = replace(
        spots,
        positions=spots.positions + places[spots.molecule],
        frames=spots.frames + births[spots.molecule],
    )
    tracks = tracks_of(spots, NUCLEUS_DT, recording.max_step)
    lengths = np.diff(spots.offsets)
    # Like most trackers, leave out the spots that were linked to no other.
    tracks = select_points(tracks, np.repeat(lengths > 1, lengths))
    return [layer_data(replace(tracks, source="nucleus (simulated)"))]


def _film(frames: Array, pixels: Array, rng: np.random.Generator) -> Array:
    """Return a (t, y, x) movie with a spot at each of ``pixels`` (points, 2) in ``frames``."""
    reach = np.arange(-_REACH, _REACH + 1)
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
            shift = _REACH + 1 + rng.uniform(size=2) * (_WIDTH - _APART - 2 - path.max(axis=0))
            if ((others - path - shift) ** 2).sum(axis=2).min(initial=np.inf) > _APART**2:
                break
        scene[index, life] = path + shift
        paths[index] += shift


def movie() -> list[LayerData]:
    """Return a movie of two populations, filmed with short flashes, and their tracks."""
    rng = np.random.default_rng(1)
    flashes = Recording(exposure=MOVIE_EXPOSURE / MOVIE_DT)
    # One population at a time, so that the movie holds exactly the stated shares.
    parts = [
        simulate_tracks([truth], round(truth.weight * _TRACKS), _LIFETIME, 2, MOVIE_DT, flashes, k)
        for k, truth in enumerate(MOVIE_TRUTH)
    ]
    paths = np.concatenate([part.positions for part in parts]).reshape(_TRACKS, _LIFETIME, 2)
    paths = rng.permutation(paths) / MOVIE_PIXEL_SIZE
    paths -= paths.min(axis=1, keepdims=True)
    births = np.linspace(0, _FRAMES - _LIFETIME, _TRACKS).astype(int)
    _keep_apart(paths, births, rng)
    frames = (births[:, None] + np.arange(_LIFETIME)).ravel()
    pixels = paths.reshape(-1, 2)
    located = pixels + rng.normal(0, MOVIE_ERROR / MOVIE_PIXEL_SIZE, pixels.shape)
    data = np.column_stack([np.repeat(np.arange(_TRACKS), _LIFETIME), frames, located])
    placement = {
        "scale": (MOVIE_DT, MOVIE_PIXEL_SIZE, MOVIE_PIXEL_SIZE),
        "units": ("s", "um", "um"),
        "axis_labels": ("t", "y", "x"),
    }
    image = {"name": "sample movie", "contrast_limits": (_BACKGROUND / 2, _SPOT_PEAK), **placement}
    # A layer's scale cannot state an exposure. Left to be fitted, it trades off with alpha.
    camera = Calibration(MOVIE_DT, MOVIE_PIXEL_SIZE, exposure_time=MOVIE_EXPOSURE)
    tracks = build_tracks("sample tracks", data[:, 0].astype(int), frames, located, "yx", camera)
    options = {"name": tracks.source, "metadata": {SHOWS_TRACKS: tracks}, **placement}
    return [
        (_film(frames, pixels, rng), image, "image"),
        (data, options | whole_tracks(data[:, 1:]), "tracks"),
    ]
