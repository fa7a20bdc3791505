"""The estimates of alpha and D that a fit predicts, and their distance from those seen."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...findings import GoodnessOfFit
from ...progress import Progress
from ...settings import Settings
from ...tamsd.estimators import in_time_unit
from ...tamsd.hellinger import GUIDE, corrected_hellinger
from ..models.base import Model
from ..populations.prediction import expected_tamsd

# Points of a cloud that are kept for plots: enough for a smooth outline, and small when saved.
_CLOUD = 8000


def predict_estimates(
    model: Model, seen: Array, settings: Settings, progress: Progress
) -> tuple[GoodnessOfFit, dict[str, Any]]:
    """Return the corrected Hellinger distance, and the prediction as fields of `PlotData`.

    ``seen`` is (segments, 2): each one's alpha_hat and Y_hat, with time in frames.
    """
    fit = model.fit
    predicting, testing, drawing = (np.random.default_rng(settings.seed) for _ in range(3))
    clouds = model.predicted_estimates(settings.max_lag, predicting, progress)
    arrays: dict[str, Any] = {
        "expected_tamsd": expected_tamsd(fit, settings.max_lag, model.segments.ndim),
        "estimated": {},
        "true": {},
    }
    goodness = GoodnessOfFit(hellinger=None, hellinger_guide=GUIDE, p_value=None)
    seen = seen[np.isfinite(seen[:, 0])]
    mixed = model.mixed(clouds)
    if len(seen) > 1 and len(mixed) > 1:
        goodness.hellinger, arrays["hellinger_null"] = corrected_hellinger(seen, mixed, testing)
    for k, (cloud, nodes) in enumerate(zip(clouds, fit.populations, strict=True)):
        # Y_hat is ln 2D.
        estimated = in_time_unit(cloud[:_CLOUD], fit.mixture.dt) - [0, np.log(2)]
        arrays["estimated"][k + 1] = estimated.astype(np.float32)
        if model.has_populations and len(nodes) > 1 and np.isfinite(fit.alphas[k]):
            drawn = nodes.draw(_CLOUD, drawing)
            log_D = drawn.log_D(fit.recording.exposure, fit.mixture.dt)
            arrays["true"][k + 1] = np.column_stack([drawn.alpha, log_D]).astype(np.float32)
    return goodness, arrays
