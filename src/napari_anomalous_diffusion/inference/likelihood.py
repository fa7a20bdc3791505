"""The likelihood interface, and the paper's likelihood of the TAMSD estimates."""

from typing import Protocol, Self

import numpy as np
from scipy import stats

from ..arrays import Array
from ..motion.fbm import ALPHA_MAX, ALPHA_MIN, Camera
from ..progress import SILENT, Progress
from ..tamsd.transfer import Transfer


class Likelihood(Protocol):
    """ln p(segment | alpha, D) for a set of segments.

    Attributes
    ----------
    rough
        A quick (alpha, log_step) per segment, for starting values and the extent of grids.
    n_steps
        The number of displacements of each segment, counting every axis.
    log_length
        The logarithm of each segment's number of points.
    log_outlier
        The density of each segment under a broad law that stands for tracking errors.
    tick
        Called often during long evaluations, so that they can be cancelled.
    """

    n_steps: Array
    log_length: Array
    tick: Progress

    @property
    def rough(self) -> Array: ...

    @property
    def log_outlier(self) -> Array: ...

    def log_density(self, alpha: Array, log_step: Array, camera: Camera) -> Array:
        """Shaped (segments, nodes)."""

    def log_grid(self, alpha: Array, log_step: Array, camera: Camera, reuse: bool = False) -> Array:
        """For every pairing of the two, shaped (segments, alphas, log_steps).

        With ``reuse``, memory is spent so that other localisation errors come cheaper.
        """

    def log_immobile(self, log_jitter: Array, camera: Camera) -> Array:
        """For fixed particles seen with variances ``exp(log_jitter)``."""

    def take(self, chosen: Array | slice) -> Self: ...

    def simplified(self) -> Self:
        """A cheaper likelihood that is still unbiased, for the many fits of an analysis."""

    def sketched(self) -> Self:
        """Cheaper and less precise again, for comparing starting values."""


class TamsdLikelihood:
    """The transfer function at each segment's (alpha_hat, Y_hat). Its camera is built in."""

    def __init__(self, estimates: Array, transfer: Transfer, outlier_centre: Array | None = None):
        self.estimates, self.transfer, self.tick = estimates, transfer, SILENT
        design = transfer.design
        self.n_steps = np.full(len(estimates), (design.n_points - 1) * design.ndim)
        self.log_length = np.full(len(estimates), np.log(design.n_points))
        self.rough = self._invert_means(estimates)
        self._centre = np.median(estimates, axis=0) if outlier_centre is None else outlier_centre
        self.log_outlier = stats.t.logpdf(estimates, 2, self._centre, [0.7, 2.0]).sum(axis=1)

    def _invert_means(self, estimates: Array) -> Array:
        """The paper's step 9: the (alpha, log_step) whose expected estimates are these."""
        alphas = np.linspace(ALPHA_MIN, ALPHA_MAX, 50)
        far_above_noise = np.log1p(self.transfer.design.noise) + 20
        means = self.transfer.shapes(alphas, np.full(50, far_above_noise))
        alpha = np.interp(estimates[:, 0], np.maximum.accumulate(means[:, 0]), alphas)
        shift = np.interp(alpha, alphas, means[:, 1] - far_above_noise)
        return np.column_stack([alpha, estimates[:, 1] - shift])

    def log_density(self, alpha: Array, log_step: Array, camera: Camera) -> Array:
        return self.transfer.log_density(self.estimates, self.transfer.shapes(alpha, log_step))

    def log_grid(self, alpha: Array, log_step: Array, camera: Camera, reuse: bool = False) -> Array:
        rows = []
        for value in alpha:
            self.tick()
            rows.append(self.log_density(np.full(len(log_step), value), log_step, camera))
        return np.stack(rows, axis=1)

    def log_immobile(self, log_jitter: Array, camera: Camera) -> Array:
        return self.transfer.log_density(self.estimates, self.transfer.immobile_shapes(log_jitter))

    def at(self, estimates: Array) -> Self:
        return type(self)(estimates, self.transfer, self._centre)

    def take(self, chosen: Array | slice) -> Self:
        return self.at(self.estimates[chosen])

    def simplified(self) -> Self:
        return self

    def sketched(self) -> Self:
        return self
