"""What the data cannot tell about the recording."""

import numpy as np

from ...notices import Notice
from ..models.optimum import Optimum
from ..populations.mixture import Fit
from ..selection import thresholds


def _about_exposure(optimum: Optimum) -> list[Notice]:
    """Warn where the fitted exposure is a guess."""
    recordings = [other.recording for other in optimum.at_plausible_exposures]
    exposures = [recording.exposure for recording in recordings]
    if not recordings or np.ptp(exposures) < thresholds.UNDETERMINED_EXPOSURE:
        return []
    errors = [recording.localization_error for recording in recordings]
    error_was_fitted = "localization_error" in optimum.fit.mixture.free
    notice = Notice.of(
        "exposure_undetermined",
        exposures=[min(exposures), max(exposures)],
        errors=[min(errors), max(errors)] if error_was_fitted else None,
    )
    return [notice]


def _confounded(optimum: Optimum) -> list[int]:
    """Return the numbers, from 1, of the populations whose alpha trades off with the recording."""
    mixture = optimum.fit.mixture
    if not (mixture.free and (with_alpha := mixture.having("alpha"))):
        return []
    as_fitted = optimum.alpha_errors(known=["exposure"])
    if_known = optimum.alpha_errors(known=mixture.free)
    is_noticeable = 2 * as_fitted > thresholds.NOTICEABLE_ALPHA_DOUBT
    through_error = is_noticeable & (as_fitted > thresholds.CONFOUNDED * if_known)
    fits = [optimum.fit, *optimum.at_plausible_exposures]
    alphas = [[fit.values[f"alpha.{k}"] for k in with_alpha] for fit in fits]
    through_exposure = np.ptp(alphas, axis=0) > thresholds.NOTICEABLE_ALPHA_DOUBT
    return (np.array(with_alpha)[through_error | through_exposure] + 1).tolist()


def about_recording(optimum: Optimum, *, numbered: bool) -> list[Notice]:
    """Warn where the fitted exposure is a guess, or where the recording trades off with alpha.

    ``numbered`` says that the optimum's populations are those that the user sees.
    """
    notices = _about_exposure(optimum)
    if numbers := _confounded(optimum):
        notices.append(Notice.of("camera_confounded", populations=numbers if numbered else []))
    return notices


def about_own_errors(fit: Fit) -> list[Notice]:
    """Name each population that was fitted with a localisation error of its own."""
    return [
        Notice.of("own_error", population=number, factor=row["error_factor"])
        for number, row in enumerate(fit.describe(), 1)
        if "error_factor" in row
    ]
