"""The transfer function p(alpha_hat, Y_hat | alpha, D), and its Gaussian form.

Time is in frames; a change of time unit is a shear with unit Jacobian. The size of the motion
only shifts Y_hat, so moments are tabulated over alpha and the share of a step's variance that
is localisation error.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline, RectBivariateSpline

from ..arrays import Array
from ..motion.fbm import ALPHA_MAX, ALPHA_MIN, Camera, noise_autocovariance, step_autocovariance
from ..progress import SILENT, Progress
from .moments import Moments, estimator_moments, over_axes, stationary_tamsd_moments


@dataclass(frozen=True)
class Design:
    """How segments are recorded and measured."""

    n_points: int
    max_lag: int
    ndim: int
    camera: Camera = Camera()

    @property
    def noise(self) -> float:
        return float(self.camera.variances(self.ndim).mean())

    @property
    def noise_by_axis(self) -> Array:
        """Each axis's noise variance relative to their mean."""
        variances = self.camera.variances(self.ndim)
        return variances / self.noise if self.noise else np.ones(self.ndim)


def expected_tamsd(design: Design, alpha: float, step: float, noise: float) -> Moments:
    """TAMSD moments for motion of size ``step`` and a mean noise variance ``noise``."""
    motion = step * step_autocovariance(design.n_points - 1, alpha, design.camera.exposure)
    error = noise * noise_autocovariance(design.n_points - 1)
    axes = {
        level: stationary_tamsd_moments(motion + level * error, design.max_lag)
        for level in set(design.noise_by_axis)
    }
    return over_axes([axes[level] for level in design.noise_by_axis])


def taylor_moments(design: Design, alpha: float, noise_share: float = 0.0) -> Moments:
    """The paper's moments of (alpha_hat, Y_hat) when a step's variance, noise included, is 2."""
    return estimator_moments(expected_tamsd(design, alpha, 1 - noise_share, noise_share))


def gaussian_shape(moments: Moments) -> list[float]:
    """Both means, both log standard deviations and atanh(rho): smooth and unbounded."""
    sd = np.sqrt(np.diag(moments.covariance))
    rho = np.clip(moments.covariance[0, 1] / sd.prod(), -0.9999, 0.9999)
    return [*moments.mean, *np.log(sd), np.arctanh(rho)]


class Transfer(ABC):
    """A transfer function whose shape parameters are interpolated from a table."""

    name: str

    def __init__(self, design: Design, progress: Progress = SILENT) -> None:
        self.design = design
        # Nodes crowd where the moments bend: at both ends of alpha and of the noise share.
        alphas = ALPHA_MIN + (ALPHA_MAX - ALPHA_MIN) * _crowded(19)
        shares = _crowded(13) if design.noise else np.zeros(1)
        rows = []
        for alpha in alphas:
            progress(alpha / 2)
            rows.append(self._tabulate(alpha, shares))
        table = np.array(rows)
        self._noise_free = CubicSpline(alphas, table[:, 0])
        self._surfaces = [
            RectBivariateSpline(alphas, shares, values)
            for values in (np.moveaxis(table, -1, 0) if design.noise else ())
        ]
        self._pure_noise = self._tabulate(1.0, np.ones(1))

    def shapes(self, alpha: Array, log_step: Array) -> Array:
        """One row of shape parameters per node; it begins as `gaussian_shape` does."""
        total = np.exp(log_step) + self.design.noise
        if self.design.noise:
            share = self.design.noise / total
            shapes = np.column_stack([surface.ev(alpha, share) for surface in self._surfaces])
        else:
            shapes = self._noise_free(alpha)
        shapes[:, 1] += np.log(total)
        return shapes

    def immobile_shapes(self, log_jitter: Array) -> Array:
        shapes = np.repeat(self._pure_noise, len(log_jitter), axis=0)
        shapes[:, 1] += log_jitter
        return shapes

    @abstractmethod
    def _tabulate(self, alpha: float, noise_shares: Array) -> Array: ...

    @abstractmethod
    def log_density(self, estimates: Array, shapes: Array) -> Array:
        """ln p(alpha_hat, Y_hat), shaped (estimates, nodes)."""

    @abstractmethod
    def sample(self, shapes: Array, rng: np.random.Generator) -> Array:
        """One (alpha_hat, Y_hat) per row of ``shapes``."""


def _crowded(count: int) -> Array:
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def correlated_normals(shapes: Array, rng: np.random.Generator) -> Array:
    rho = np.tanh(shapes[:, 4])
    x, y = rng.standard_normal((2, len(shapes)))
    return np.column_stack([x, rho * x + np.sqrt(1 - rho**2) * y])


def gaussian_log_density(estimates: Array, shapes: Array) -> Array:
    x = (estimates[:, :1] - shapes[:, 0]) * np.exp(-shapes[:, 2])
    y = (estimates[:, 1:] - shapes[:, 1]) * np.exp(-shapes[:, 3])
    rho = np.tanh(shapes[:, 4])
    log_norm = np.log(2 * np.pi) + shapes[:, 2] + shapes[:, 3] + np.log1p(-(rho**2)) / 2
    return -(x**2 + (y - rho * x) ** 2 / (1 - rho**2)) / 2 - log_norm


class GaussianTransfer(Transfer):
    """The bivariate Gaussian with the paper's analytic moments."""

    name = "gaussian"

    def _tabulate(self, alpha: float, noise_shares: Array) -> Array:
        return np.array(
            [gaussian_shape(taylor_moments(self.design, alpha, share)) for share in noise_shares]
        )

    def log_density(self, estimates: Array, shapes: Array) -> Array:
        return gaussian_log_density(estimates, shapes)

    def sample(self, shapes: Array, rng: np.random.Generator) -> Array:
        return shapes[:, :2] + np.exp(shapes[:, 2:4]) * correlated_normals(shapes, rng)
