"""What the camera model did to a fit, and what the data cannot tell about it."""

import numpy as np

from ..inference.exposure import PLAUSIBLE
from ..inference.mixture import Fit
from ..inference.objective import MaximumLikelihood
from ..inference.optimiser import improve, information
from ..messages import Notice
from ..motion.fbm import Camera


def without_camera(objective: MaximumLikelihood, fit: Fit) -> Fit:
    """The same populations, refitted as if positions were perfect."""
    return improve(objective, fit.with_camera(Camera(), ()), 60, 0.01)


def _alpha_errors(objective: MaximumLikelihood, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """Standard errors of each mobile alpha, with the localisation error free and with it known."""
    mixture = fit.mixture
    matrix = information(objective.evaluate(mixture, fit.theta).scores, mixture.limits[2])
    alphas = [
        own.start
        for own, nodes in zip(mixture.slices, fit.populations, strict=True)
        if not nodes.immobile
    ]
    known = mixture.camera_start
    free = known + sum(name != "exposure" for name in mixture.free)
    errors = [np.sqrt(np.diag(np.linalg.inv(matrix[:n, :n])))[alphas] for n in (free, known)]
    return errors[0], errors[1]


def about_camera(
    objective: MaximumLikelihood, fit: Fit, profile: list[Fit], *, numbered: bool = True
) -> list[Notice]:
    notices = []
    best = max((own.value for own in profile), default=0.0)
    plausible = [own for own in profile if own.value > best - PLAUSIBLE]
    exposures = [own.camera.exposure for own in plausible]
    if plausible and np.ptp(exposures) >= 0.3:
        errors = [own.camera.sigma for own in plausible]
        trade = f", with localisation errors from {min(errors):.2g} to {max(errors):.2g}"
        message = (
            f"The data cannot fix the exposure: {min(exposures):.0%} to {max(exposures):.0%} of "
            f"the frame fits equally well{trade if 'sigma' in fit.mixture.free else ''}. "
            "Do not quote the fitted camera; type in the exposure (--exposure)."
        )
        notices.append(Notice("exposure_undetermined", message))
    mobile = [k for k, nodes in enumerate(fit.populations) if not nodes.immobile]
    if not (fit.mixture.free and mobile):
        return notices
    free, known = _alpha_errors(objective, fit)
    alphas = np.array([[own.values[k][0] for k in mobile] for own in [fit, *plausible]])
    doubtful = ((free > 0.025) & (free > 1.5 * known)) | (np.ptp(alphas, axis=0) > 0.05)
    if doubtful.any():
        numbers = ", ".join(str(k + 1) for k, doubt in zip(mobile, doubtful, strict=True) if doubt)
        where = f" in population {numbers}" if numbered else ""
        message = (
            f"The data hardly separate the camera from α{where}: more "
            "localisation error and a higher α fit about as well. Type in the exposure, and the "
            "localisation error measured on fixed particles (--exposure, --localization-error)."
        )
        notices.append(Notice("camera_confounded", message))
    return notices
