"""What allowing for the recording did to a fit, and what the data cannot tell about it."""

import numpy as np

from ...arrays import Array
from ...messages import Notice
from ...recording import Recording
from ..likelihood.grid import Grid
from ..models.mixture.exposure import PLAUSIBLE
from ..models.nonparametric.rounds import remake_maps
from ..models.objective import MaximumLikelihood
from ..optimiser.ascent import improve, information
from ..populations.mixture import Fit
from ..selection.fitted import Fitted
from ..selection.search import thin_out

# Exposures this far apart, as fractions of a frame, would be told apart by anyone at the camera.
_UNDETERMINED_EXPOSURE = 0.3
# A doubt about alpha that shows in the second decimal of a published value.
_NOTICEABLE_ALPHA = 0.05
# Segments and displacements that show the camera's effect on alpha to its second decimal.
_MOST_SEGMENTS = 30_000
_MOST_STEPS = 1_000_000


def as_if_perfect(fitted: Fitted) -> Fit:
    """Return the same populations, refitted as if there were no error and no blur."""
    recording = Recording(max_step=fitted.fit.recording.max_step)
    if fitted.mapped is None:
        # Weights that bend with length creep on long after alpha and D have settled.
        iterations, tolerance = (12, 0.2) if fitted.anchor.mixture.knots else (60, 0.01)
        start = fitted.anchor.with_recording(recording, ())
        objective, chosen = fitted.objective, thin_out(fitted.segments, _MOST_SEGMENTS, _MOST_STEPS)
        if len(chosen) < len(fitted.segments):
            objective = MaximumLikelihood(objective.likelihood.take(chosen), objective.progress)
        return improve(objective, start, iterations, tolerance)
    # Only the map's means are shown, so a coarse grid on some of the segments will do.
    likelihood, perfect = (
        fitted.search.sample.likelihood,
        fitted.fit.with_recording(recording, ()),
    )
    grid, once = Grid.covering(likelihood, 0.5), np.ones((len(likelihood.rough), 1))
    return remake_maps(
        likelihood, grid, perfect, fitted.mapped.rounds, once, fitted.objective.tick
    )[0]


def alpha_errors(objective: MaximumLikelihood, fit: Fit) -> list[Array]:
    """Return the standard errors of the alphas with the localisation error free, and known."""
    mixture = fit.mixture
    matrix = information(objective.evaluate(fit).scores, mixture.limits[2])
    alphas = [mixture.index(k, "alpha") for k in mixture.having("alpha")]
    known = mixture.recording_start
    free = known + sum(name != "exposure" for name in mixture.free)
    return [np.sqrt(np.diag(np.linalg.inv(matrix[:n, :n])))[alphas] for n in (free, known)]


def about_recording(
    objective: MaximumLikelihood, fit: Fit, profile: list[Fit], *, numbered: bool = True
) -> list[Notice]:
    """Warn where the fitted exposure is a guess, or where the recording trades off with alpha.

    ``profile`` holds the fit at other exposures. With ``numbered``, populations are named.
    """
    notices = []
    best = max((other.value for other in profile), default=0.0)
    plausible = [other for other in profile if other.value > best - PLAUSIBLE]
    exposures = [other.recording.exposure for other in plausible]
    if plausible and np.ptp(exposures) >= _UNDETERMINED_EXPOSURE:
        errors, trade = [other.recording.localization_error for other in plausible], ""
        if "localization_error" in fit.mixture.free:
            trade = f", with localisation errors from {min(errors):.2g} to {max(errors):.2g}"
        message = (
            f"The data cannot fix the exposure: {min(exposures):.0%} to {max(exposures):.0%} of "
            f"the frame fits equally well{trade}. "
            "Do not quote the fitted camera; type in the exposure (--exposure)."
        )
        notices.append(Notice("exposure_undetermined", message))
    if not (fit.mixture.free and (with_alpha := fit.mixture.having("alpha"))):
        return notices
    free, known = alpha_errors(objective, fit)
    alphas = [[f.component(k).parameters.alpha for k in with_alpha] for f in [fit, *plausible]]
    through_error = (free > _NOTICEABLE_ALPHA / 2) & (free > 1.5 * known)
    if (doubtful := through_error | (np.ptp(alphas, axis=0) > _NOTICEABLE_ALPHA)).any():
        numbers = ", ".join(str(k + 1) for k in np.array(with_alpha)[doubtful])
        where = f" in population {numbers}" if numbered else ""
        message = (
            f"The data hardly separate the camera from α{where}: more "
            "localisation error and a higher α fit about as well. Type in the exposure, and the "
            "localisation error measured on fixed particles (--exposure, --localization-error)."
        )
        notices.append(Notice("camera_confounded", message))
    return notices
