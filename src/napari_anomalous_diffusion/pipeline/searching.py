"""Setting up the search for populations from the settings."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..inference.exact import ExactLikelihood
from ..inference.families import POINT, Family
from ..inference.mixture import Fit, Mixture
from ..inference.search import Search
from ..inference.selection import MOST_AUTOMATIC, best_of, ladder
from ..motion.fbm import Camera
from ..progress import Progress
from ..settings import Settings

SEGMENTS_PER_PARAMETER = 2


def capacity(n_segments: int, family: Family) -> int:
    """The most populations that this many segments can carry."""
    return n_segments // (SEGMENTS_PER_PARAMETER * (len(family.parameters) + 1))


def camera_of(settings: Settings, ndim: int) -> tuple[Camera, tuple[str, ...]]:
    """What is known of the camera, with zero for the rest, and the names of the rest."""
    axial = settings.localization_error_z if ndim == 3 else None
    if ndim == 3 and axial is None and settings.method == "exact" and settings.localization_error:
        axial = "auto"
    given = {"sigma": settings.localization_error, "sigma_z": axial, "exposure": settings.exposure}
    known = {name: value for name, value in given.items() if isinstance(value, float)}
    return Camera(**known), tuple(name for name, value in given.items() if value == "auto")


def exact_search(likelihood: ExactLikelihood, settings: Settings) -> Search:
    segments = likelihood.segments
    camera, free = camera_of(settings, segments.ndim)
    # Noise cannot much exceed the steps of the slowest particles.
    unit = float(np.exp(np.quantile(likelihood.rough[:, 1], 0.15)))
    guesses = {name: 0.3 if name == "exposure" else np.sqrt(0.2 * unit) for name in free}
    lengths = np.quantile(likelihood.log_length, (np.arange(200) + 0.5) / 200)
    varied = tuple(lengths) if lengths.std() > 0.15 else ()
    template = Mixture((), segments.pool.dt, replace(camera, **guesses), free, unit, varied)
    return Search(likelihood, template, settings.seed)


def reference_fit(search: Search, track: Array, progress: Progress) -> Fit:
    """As many discrete populations as the data support: flexible enough to find the camera."""
    most = int(np.clip(capacity(len(track), POINT), 1, MOST_AUTOMATIC))
    return best_of(search, track, ladder(search, POINT, track, most, progress))
