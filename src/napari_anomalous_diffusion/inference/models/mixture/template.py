"""What the settings and the tracks say of a mixture before it has any populations."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....motion import MOTIONS, Motion
from ....motion.walled import walled
from ....recording import Recording
from ....settings import Settings
from ....tracks.pool import Pool
from ...likelihood.exact import ExactLikelihood
from ...populations.mixture import Mixture

# With a smaller standard deviation of ln length than this, no trend of the weights could show.
LENGTHS_VARY = 0.15
# Numbers of points at which the weights' trend with length may bend. They change fastest at first.
_KNOTS = (3, 5, 10, 25)
# A piece of the trend needs this many segments beyond its start.
_SEGMENTS_PER_PIECE = 60
# A search range of this many of the slowest particles' steps is out of reach of any error: one
# that is twice theirs loses four steps in a million.
_NEAR_RANGE = 10.0


def motions_of(settings: Settings, ndim: int) -> tuple[Motion, ...]:
    """Return the kinds that moving populations may have. They all start as the first."""
    if settings._cell:
        return (walled(*settings._cell, ndim),)
    names = settings._motions
    moving = [motion for motion in MOTIONS if motion.moves]
    return tuple(m for m in moving if m.name in names or ("auto" in names and m.tried_unasked))


def recording_of(settings: Settings, pool: Pool) -> tuple[Recording, tuple[str, ...]]:
    """Return what is known of the recording, with zero for the rest, and the names of the rest."""
    ndim = len(pool.axes)
    axial = settings.localization_error_z if ndim == 3 else None
    if ndim == 3 and axial is None and settings.method == "exact" and settings.localization_error:
        axial = "auto"
    given = {
        "localization_error": settings.localization_error,
        "localization_error_z": axial,
        "error_spread": settings.error_spread,
        "exposure": settings.exposure,
    }
    # The paper's methods know one error, and an error of zero has no spread.
    if settings.method != "exact" or settings.localization_error == 0:
        del given["error_spread"]
    known: dict[str, Any] = {
        name: value for name, value in given.items() if isinstance(value, float)
    }
    if "exposure" in known:
        known["exposure"] /= pool.frame_step
    unknown = tuple(name for name, value in given.items() if value == "auto")
    return Recording(**known, focal_depth=settings.focal_depth), unknown


def exact_template(likelihood: ExactLikelihood, settings: Settings) -> Mixture:
    """Return a mixture with no populations yet, and guesses for the unknowns of the recording."""
    segments = likelihood.segments
    recording, free = recording_of(settings, segments.pool)
    # Noise cannot much exceed the steps of the slowest particles.
    unit = float(np.exp(np.quantile(likelihood.initial_estimates[:, 1], 0.15)))
    usual = {"exposure": 0.3, "error_spread": 0.2}
    guesses: dict[str, Any] = {name: usual.get(name, np.sqrt(0.2 * unit)) for name in free}
    max_step = segments.pool.max_step
    is_near = bool(max_step and max_step < _NEAR_RANGE * np.sqrt(2 * unit))
    recording = replace(recording, **guesses, max_step=max_step, errors_near_range=is_near)
    if "error_spread" in free and (stated := segments.relative_variance) is not None:
        recording = replace(
            recording, error_spread=float(np.log(stated).std() / 2), errors_stated=True
        )
        free = tuple(name for name in free if name != "error_spread")
    template = Mixture((), segments.pool.dt, recording, free, unit, ndim=segments.ndim)
    levels = (np.arange(200) + 0.5) / 200
    lengths = np.quantile(likelihood.log_length, levels)
    if lengths.std() <= LENGTHS_VARY:
        return template
    in_time = np.quantile(
        likelihood.log_length, levels, method="inverted_cdf", weights=segments.durations
    )
    template = replace(template, log_lengths=tuple(lengths), time_lengths=tuple(in_time))
    if settings.model not in ("auto", "spread"):
        return template
    knots = []
    for n_points in _KNOTS:
        n_shorter = (segments.lengths < n_points).sum()
        n_longer = (segments.lengths > n_points).sum()
        if min(n_shorter, n_longer) >= _SEGMENTS_PER_PIECE:
            knots.append(np.log(n_points))
    return replace(template, knots=tuple(knots))
