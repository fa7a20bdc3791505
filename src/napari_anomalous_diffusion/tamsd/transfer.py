"""The transfer function p(alpha_hat, Y_hat | alpha, D), and its Gaussian form.

Time is in frames; a change of time unit is a shear with unit Jacobian. The size of the motion
only shifts Y_hat, so moments are tabulated over alpha and the *noise share*: the share of a step's
variance that is localisation error.

The law of the estimates at one (alpha, D) is a row of numbers, called its *profile*. The slices
below name its columns.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline, RectBivariateSpline

from ..arrays import Array
from ..motion import FBM, QuadraturePoints
from ..motion.fbm import ALPHA_MAX, ALPHA_MIN
from ..progress import SILENT, Progress
from ..recording.recording import Recording, error_autocovariance
from .moments import Moments, estimator_moments, over_axes, stationary_tamsd_moments

# Logarithms and atanh make the columns smooth and unbounded, which suits interpolation.
MEAN_ALPHA, MEAN_Y, LOG_SD_ALPHA, LOG_SD_Y, ATANH_RHO = range(5)
MEANS = slice(MEAN_ALPHA, MEAN_Y + 1)
LOG_SDS = slice(LOG_SD_ALPHA, LOG_SD_Y + 1)
# Knots of the table: enough that interpolation errs far less than the moments themselves.
_N_ALPHAS = 19
_N_NOISE_SHARES = 13


@dataclass(frozen=True)
class Design:
    """How segments are recorded and measured: the paper's N, tau_max and d, and the recording."""

    n_points: int
    max_lag: int
    ndim: int
    recording: Recording = Recording()

    @property
    def noise(self) -> float:
        """The variance of the localisation error in length², averaged over the axes."""
        return float(self.recording.variances(self.ndim).mean())

    @property
    def noise_by_axis(self) -> Array:
        """Each axis's error variance relative to their mean."""
        variances = self.recording.variances(self.ndim)
        return variances / self.noise if self.noise else np.ones(self.ndim)


def expected_tamsd(design: Design, alpha: float, step: float, noise: float) -> Moments:
    """Return the TAMSD's moments for fBm of size ``step = exp(log_step)`` and a mean ``noise``."""
    n_steps = design.n_points - 1
    motion = step * FBM.step_autocovariance(n_steps, {"alpha": alpha}, design.recording.exposure)
    error = noise * error_autocovariance(n_steps)
    axes = {
        level: stationary_tamsd_moments(motion + level * error, design.max_lag)
        for level in set(design.noise_by_axis)
    }
    return over_axes([axes[level] for level in design.noise_by_axis])


def taylor_moments(design: Design, alpha: float, noise_share: float = 0.0) -> Moments:
    """Return the paper's moments of (alpha_hat, Y_hat) when a recorded step's variance is 2."""
    return estimator_moments(expected_tamsd(design, alpha, 1 - noise_share, noise_share))


def gaussian_profile(moments: Moments) -> list[float]:
    """Return the five columns with which every profile begins."""
    sd = np.sqrt(np.diag(moments.covariance))
    rho = np.clip(moments.covariance[0, 1] / sd.prod(), -0.9999, 0.9999)
    return [*moments.mean, *np.log(sd), np.arctanh(rho)]


class Transfer(ABC):
    """A transfer function whose profiles are interpolated from a table."""

    name: str

    def __init__(self, design: Design, progress: Progress = SILENT) -> None:
        self.design = design
        alphas = ALPHA_MIN + (ALPHA_MAX - ALPHA_MIN) * _crowded_at_ends(_N_ALPHAS)
        shares = _crowded_at_ends(_N_NOISE_SHARES) if design.noise else np.zeros(1)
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

    def profiles(self, nodes: QuadraturePoints) -> Array:
        """Return the profile of each node, shaped (nodes, columns)."""
        if not nodes.motion.moves:
            profiles = np.repeat(self._pure_noise, len(nodes), axis=0)
            profiles[:, MEAN_Y] += nodes.log_step
            return profiles
        total = np.exp(nodes.log_step) + self.design.noise
        if self.design.noise:
            share = self.design.noise / total
            profiles = np.column_stack([column.ev(nodes.alpha, share) for column in self._surfaces])
        else:
            profiles = self._noise_free(nodes.alpha)
        profiles[:, MEAN_Y] += np.log(total)
        return profiles

    @abstractmethod
    def _tabulate(self, alpha: float, noise_shares: Array) -> Array:
        """Return the (noise shares, columns) profiles when a recorded step's variance is 2."""

    @abstractmethod
    def log_density(self, estimates: Array, profiles: Array) -> Array:
        """Return ln p of (segments, 2) ``estimates`` under each profile: (segments, profiles)."""

    @abstractmethod
    def sample(self, profiles: Array, rng: np.random.Generator) -> Array:
        """Draw one (alpha_hat, Y_hat) from each profile."""


def _crowded_at_ends(count: int) -> Array:
    """Return knots from 0 to 1 that are densest at both ends, where the moments bend."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def correlated_normals(profiles: Array, rng: np.random.Generator) -> Array:
    """Draw a pair of standard normal numbers with each profile's correlation."""
    rho = np.tanh(profiles[:, ATANH_RHO])
    x, y = rng.standard_normal((2, len(profiles)))
    return np.column_stack([x, rho * x + np.sqrt(1 - rho**2) * y])


def gaussian_log_density(estimates: Array, profiles: Array) -> Array:
    """Return the bivariate normal ln p(alpha_hat, Y_hat), shaped (segments, profiles)."""
    mean_alpha, mean_Y, log_sd_alpha, log_sd_Y, atanh_rho = profiles.T
    x = (estimates[:, :1] - mean_alpha) * np.exp(-log_sd_alpha)
    y = (estimates[:, 1:] - mean_Y) * np.exp(-log_sd_Y)
    rho = np.tanh(atanh_rho)
    log_norm = np.log(2 * np.pi) + log_sd_alpha + log_sd_Y + np.log1p(-(rho**2)) / 2
    return -(x**2 + (y - rho * x) ** 2 / (1 - rho**2)) / 2 - log_norm


class GaussianTransfer(Transfer):
    """The bivariate Gaussian with the paper's analytic moments."""

    name = "gaussian"

    def _tabulate(self, alpha: float, noise_shares: Array) -> Array:
        moments = (taylor_moments(self.design, alpha, share) for share in noise_shares)
        return np.array([gaussian_profile(at_share) for at_share in moments])

    def log_density(self, estimates: Array, profiles: Array) -> Array:
        return gaussian_log_density(estimates, profiles)

    def sample(self, profiles: Array, rng: np.random.Generator) -> Array:
        return profiles[:, MEANS] + np.exp(profiles[:, LOG_SDS]) * correlated_normals(profiles, rng)
