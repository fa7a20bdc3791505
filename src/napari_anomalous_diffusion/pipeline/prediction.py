"""The estimates that a fit predicts, for outlines in plots and for the Hellinger distance."""

import numpy as np

from ..arrays import Array, chunks
from ..inference import predictive
from ..progress import Progress
from ..tamsd import estimators
from .fitting import Fitted

_DRAWN, _SIMULATED_COORDINATES = 200_000, 2_000_000
CLOUD = 8000


def predicted_estimates(fitted: Fitted, max_lag: int, seed: int, progress: Progress) -> list[Array]:
    """For each population, (alpha_hat, Y_hat) of many segments, with time in frames."""
    fit, rng = fitted.fit, np.random.default_rng(seed)
    if (transfer := fitted.transfer) is not None:
        return [predictive.transferred(transfer, nodes, _DRAWN, rng) for nodes in fit.populations]
    segments = fitted.segments
    size = np.minimum(segments.lengths, predictive.LONGEST_SIMULATED).mean() * segments.ndim
    clouds = []
    for k, weight in enumerate(fit.weights):
        count = int(np.clip(max(weight, 0.15) * _SIMULATED_COORDINATES / size, 300, 30_000))
        # Slow particles make longer tracks, so a population is simulated with its own lengths.
        odds, parts = fitted.membership[1][:, k] + 1e-12, []
        for part in chunks(count, 300_000 / size):
            progress(k / len(fit.weights))
            like = segments.take(
                rng.choice(len(segments), part.stop - part.start, p=odds / odds.sum())
            )
            points = predictive.recorded(fit, like, np.full(len(like), k), rng)
            parts.append(estimators.alpha_and_Y(estimators.tamsd(*points, max_lag)))
        cloud = np.concatenate(parts)
        clouds.append(cloud[np.isfinite(cloud[:, 0])])
    return clouds


def mixed(clouds: list[Array], weights: Array) -> Array:
    """As large a sample of the whole mixture as the clouds allow."""
    total = min(len(cloud) / weight for cloud, weight in zip(clouds, weights, strict=True))
    return np.concatenate([c[: round(total * w)] for c, w in zip(clouds, weights, strict=True)])
