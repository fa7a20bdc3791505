"""The paper's likelihood: the transfer function at each segment's (alpha_hat, Y_hat)."""

from typing import Self

import numpy as np
from scipy import stats

from ...arrays import Array, log_sum_exp
from ...motion import QuadraturePoints
from ...motion.fbm import ALPHA_MAX, ALPHA_MIN, FBM
from ...progress import SILENT
from ...recording import Recording
from ...tamsd.transfer import MEANS, Transfer

# The scales in alpha_hat and Y_hat of the law of tracking errors: wider than any population.
_OUTLIER_SCALES = (0.7, 2.0)


class TamsdLikelihood:
    """A `Likelihood` of the paper's estimates.

    Parameters
    ----------
    estimates
        (segments, 2) Each one's alpha_hat and Y_hat, with time in frames.
    transfer
        Their law, given a true alpha and D. The recording is built into it.
    outlier_centre
        (2,) The centre of the law of tracking errors. Default: the median of the estimates.
    """

    def __init__(self, estimates: Array, transfer: Transfer, outlier_centre: Array | None = None):
        self.estimates = estimates
        self.transfer = transfer
        self.tick = SILENT
        design = transfer.design
        self.n_steps = np.full(len(estimates), (design.n_points - 1) * design.ndim)
        self.log_length = np.full(len(estimates), np.log(design.n_points))
        self.initial_estimates = self._invert_means(estimates)
        self._centre = np.median(estimates, axis=0) if outlier_centre is None else outlier_centre
        self.log_outlier = stats.t.logpdf(estimates, 2, self._centre, _OUTLIER_SCALES).sum(axis=1)

    def _invert_means(self, estimates: Array) -> Array:
        """Return the (alpha, log_step) whose expected estimates are these: the paper's step 9."""
        alphas = np.linspace(ALPHA_MIN, ALPHA_MAX, 50)
        far_above_noise = np.log1p(self.transfer.design.noise) + 20
        profiles = self.transfer.profiles(QuadraturePoints.of(FBM, far_above_noise, alpha=alphas))
        mean_alpha, mean_Y = profiles[:, MEANS].T
        alpha_hat, Y_hat = estimates.T
        alpha = np.interp(alpha_hat, np.maximum.accumulate(mean_alpha), alphas)
        return np.column_stack([alpha, Y_hat - np.interp(alpha, alphas, mean_Y - far_above_noise)])

    def _at_nodes(self, nodes: QuadraturePoints) -> Array:
        self.tick()
        return self.transfer.log_density(self.estimates, self.transfer.profiles(nodes))

    def log_densities(self, populations: list[QuadraturePoints], recording: Recording) -> Array:
        columns = [log_sum_exp(self._at_nodes(p) + np.log(p.weight)) for p in populations]
        return np.column_stack(columns)

    def log_grid(
        self, alpha: Array, log_step: Array, recording: Recording, reuse: bool = False
    ) -> Array:
        return np.stack(
            [self._at_nodes(QuadraturePoints.of(FBM, log_step, alpha=a)) for a in alpha], axis=1
        )

    def at(self, estimates: Array) -> Self:
        """Return the same likelihood for other estimates."""
        return type(self)(estimates, self.transfer, self._centre)

    def take(self, chosen: Array | slice) -> Self:
        return self.at(self.estimates[chosen])

    def simplified(self) -> Self:
        return self

    def sketched(self) -> Self:
        return self

    def free_memory(self) -> None:
        """It keeps nothing large."""

    def for_single_segments(self) -> Self:
        return self
