"""The likelihood along the exposure, which is too far from quadratic to leave to an optimiser.

Blur enters as exposure^alpha, steeply near zero, and trades off with localisation error.
"""

from ..populations.mixture import Fit
from .climbing import improve
from .objective import MaximumLikelihood

# The exposures that are tried, as fractions of a frame. They crowd where the blur is steep.
EXPOSURES = (0.0, 0.01, 0.05, 0.15, 0.35, 0.65, 1.0)
# Below this the slope is so steep that no optimiser can move the exposure.
NEARLY_ZERO = 0.05
# A loss of log-likelihood that no resampling would make up.
HOPELESS = 25.0
# A loss that the data cannot reject: half of chi-squared's 95% point.
PLAUSIBLE = 1.92


def profile_exposure(
    objective: MaximumLikelihood,
    fit: Fit,
    exposures: tuple[float, ...] = EXPOSURES,
    iterations: int = 25,
) -> list[Fit]:
    """Return the best fit at each of a few fixed exposures, walking out from the fitted one.

    ``exposures`` are fractions of a frame, in rising order. Each fit gets so many ``iterations``.
    """
    here = fit.recording.exposure
    # A continuous fit would creep on for long, and gain a tenth of what is `PLAUSIBLE`.
    tolerance = 0.2 if fit.mixture.continuous else 0.02
    fits = []
    for side in ([e for e in exposures if e >= here], [e for e in exposures[::-1] if e < here]):
        last = fit
        hopeless = False
        for exposure in side:
            # Zero is always tried: at small alpha, the slightest blur is already a lot.
            if not hopeless or exposure == 0:
                last = improve(objective, last.at_exposure(exposure), iterations, tolerance)
                hopeless = last.value < fit.value - HOPELESS
                fits.append(last)
    return sorted(fits, key=lambda found: found.recording.exposure)


def at_best_exposure(objective: MaximumLikelihood, fit: Fit) -> Fit:
    """Return the fit, or a better one found by starting from no, some or full exposure."""
    best = max(profile_exposure(objective, fit, (0.0, 0.3, 1.0), 8), key=lambda found: found.value)
    if best.value <= fit.value:
        return fit
    return improve(objective, best.freeing(fit.mixture.free), 30, 0.05)
