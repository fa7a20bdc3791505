"""The copula transfer function: skewed marginals joined by a Gaussian copula.

Its moments come from simulating the process, since the Taylor moments drift above alpha = 1.5.
Every alpha uses the same random numbers, which makes them smooth in alpha.
"""

import numpy as np

from ..arrays import Array, groups_of
from ..motion.base import white_noise
from ..motion.fbm import FBM
from ..progress import SILENT, Progress
from .estimators import alpha_and_Y, tamsd_of_paths
from .moments import Moments
from .pearson import Beta, Law, pearson
from .transfer import (
    ATANH_RHO,
    LOG_SDS,
    MEAN_ALPHA,
    MEAN_Y,
    MEANS,
    Design,
    Transfer,
    correlated_normals,
    gaussian_profile,
)

# Simulated coordinates per alpha: the mean of alpha_hat is then good to about 0.001.
_COORDINATES = 1_600_000
# The Beta is bounded and data are not. This share of a wide law keeps the density positive.
_FLOOR = 1e-3
# The further columns of a profile: each marginal's skewness and kurtosis, then alpha_hat's range.
_ALPHA_MOMENTS = slice(5, 7)
_Y_MOMENTS = slice(7, 9)
_ALPHA_RANGE = slice(9, 11)


class CopulaTransfer(Transfer):
    """Pearson laws for alpha_hat and Y_hat; with ``two_moment``, the paper's simpler Beta."""

    name = "copula"

    def __init__(
        self, design: Design, seed: int = 0, two_moment: bool = False, progress: Progress = SILENT
    ) -> None:
        self.two_moment = two_moment
        rng = np.random.default_rng(seed)
        n_paths = max(300, _COORDINATES // (design.n_points * design.ndim))
        self._white = white_noise(n_paths, design.n_points, design.ndim, rng)
        self._error = np.sqrt(design.noise_by_axis) * rng.standard_normal(
            (n_paths, design.n_points, design.ndim)
        )
        self._error_tamsd = tamsd_of_paths(self._error, design.max_lag)
        super().__init__(design, progress)
        del self._white, self._error, self._error_tamsd

    def _tabulate(self, alpha: float, noise_shares: Array) -> Array:
        design = self.design
        paths = FBM.paths(self._white, {"alpha": alpha}, design.n_points, design.recording.exposure)
        motion = tamsd_of_paths(paths, design.max_lag)
        error = self._error_tamsd
        # The TAMSD is quadratic, so three of them give it for every mix of motion and error.
        cross = 0
        if len(noise_shares) > 1:
            cross = tamsd_of_paths(paths + self._error, design.max_lag) - motion - error
        mixed = ((1 - s) * motion + s * error + np.sqrt(s * (1 - s)) * cross for s in noise_shares)
        return np.array([_measured_profile(alpha_and_Y(tamsd)) for tamsd in mixed])

    def _laws(self, profile: Array) -> tuple[Law, Law]:
        """Return the standardised laws of alpha_hat and of Y_hat."""
        law_Y = pearson(*profile[_Y_MOMENTS])
        if not self.two_moment:
            return pearson(*profile[_ALPHA_MOMENTS]), law_Y
        low, high = (profile[_ALPHA_RANGE] - profile[MEAN_ALPHA]) / np.exp(profile[LOG_SDS][0])
        # A Beta of variance 1 exists only if -low * high exceeds 1.
        return Beta.between(min(low, -1.5), max(high, 0.8)), law_Y

    def log_density(self, estimates: Array, profiles: Array) -> Array:
        result = np.empty((len(estimates), len(profiles)))
        # QuadraturePoints that differ only in the size of the motion share their marginals.
        for _, nodes in groups_of(profiles[:, MEAN_ALPHA]):
            profile = profiles[nodes[0]]
            law_alpha, law_Y = self._laws(profile)
            log_sd_alpha, log_sd_Y = profile[LOG_SDS]
            rho = np.tanh(profile[ATANH_RHO])
            u = (estimates[:, :1] - profile[MEAN_ALPHA]) / np.exp(log_sd_alpha)
            v = (estimates[:, 1:] - profiles[nodes, MEAN_Y]) / np.exp(log_sd_Y)
            x, y = law_alpha.normal_score(u), law_Y.normal_score(v)
            copula = -(rho**2 * (x**2 + y**2) - 2 * rho * x * y) / (2 * (1 - rho**2))
            joint = copula - np.log1p(-(rho**2)) / 2 + law_alpha.log_pdf(u) + law_Y.log_pdf(v)
            # The wide law is a bivariate Student's t with 4 degrees of freedom.
            floor = -np.log(2 * np.pi) - 3 * np.log1p((u**2 + v**2) / 4)
            mixed = np.logaddexp(joint + np.log1p(-_FLOOR), floor + np.log(_FLOOR))
            result[:, nodes] = mixed - log_sd_alpha - log_sd_Y
        return result

    def sample(self, profiles: Array, rng: np.random.Generator) -> Array:
        standard = correlated_normals(profiles, rng)
        for _, rows in groups_of(profiles[:, MEAN_ALPHA]):
            for column, law in enumerate(self._laws(profiles[rows[0]])):
                standard[rows, column] = law.at_score(standard[rows, column])
        wide = np.flatnonzero(rng.random(len(profiles)) < _FLOOR)
        normal = rng.normal(size=(len(wide), 2))
        standard[wide] = normal / np.sqrt(rng.gamma(2, 0.5, (len(wide), 1)))
        return profiles[:, MEANS] + np.exp(profiles[:, LOG_SDS]) * standard


def _measured_profile(estimates: Array) -> list[float]:
    """Return the profile of a (segments, 2) sample of (alpha_hat, Y_hat)."""
    columns = np.ascontiguousarray(estimates.T)
    mean = columns.mean(axis=1)
    covariance = np.cov(columns)
    z = (columns - mean[:, None]) / np.sqrt(np.diag(covariance))[:, None]
    squares = z * z
    higher = np.column_stack([(squares * z).mean(axis=1), (squares * squares).mean(axis=1)])
    bounds = min(0.0, columns[0].min()), 2.0
    return [*gaussian_profile(Moments(mean, covariance)), *higher.ravel(), *bounds]
