"""The likelihood along the exposure, which is too far from quadratic to leave to an optimiser.

Blur enters as exposure^alpha, steeply near zero, and trades off with localisation error.
"""

from .mixture import Fit, with_exposure
from .objective import MaximumLikelihood
from .optimiser import improve

EXPOSURES = (0.0, 0.01, 0.05, 0.15, 0.35, 0.65, 1.0)
# A loss of log-likelihood that no resampling would make up.
HOPELESS = 25.0
# A loss that the data cannot reject: half of chi-squared's 95% point.
PLAUSIBLE = 1.92


def profile(
    objective: MaximumLikelihood,
    fit: Fit,
    exposures: tuple[float, ...] = EXPOSURES,
    iterations: int = 25,
) -> list[Fit]:
    """The best fit at each of a few fixed exposures, walking outwards from the fitted one."""
    here, fits = fit.camera.exposure, []
    for side in ([e for e in exposures if e >= here], [e for e in exposures[::-1] if e < here]):
        last, hopeless = fit, False
        for exposure in side:
            # Zero is always tried: at small alpha, the slightest blur is already a lot.
            if not hopeless or exposure == 0:
                last = improve(objective, with_exposure(last, exposure), iterations, 0.02)
                hopeless = last.value < fit.value - HOPELESS
                fits.append(last)
    return sorted(fits, key=lambda own: own.camera.exposure)


def at_best_exposure(objective: MaximumLikelihood, fit: Fit) -> Fit:
    best = max(profile(objective, fit, (0.0, 0.3, 1.0), 8), key=lambda own: own.value)
    if best.value <= fit.value:
        return fit
    return improve(objective, best.with_camera(best.camera, fit.mixture.free), 30, 0.05)
