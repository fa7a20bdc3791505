"""The copula transfer function: skewed marginals joined by a Gaussian copula.

Its moments come from simulating the process, since the Taylor moments drift above alpha = 1.5.
Every alpha uses the same random numbers, which makes them smooth in alpha.
"""

import numpy as np

from ..arrays import Array, groups_of
from ..motion.simulation import shaped_paths, white_noise
from ..progress import SILENT, Progress
from .estimators import alpha_and_Y, tamsd_of_paths
from .moments import Moments
from .pearson import Beta, Law, pearson
from .transfer import Design, Transfer, correlated_normals, gaussian_shape

# Simulated coordinates per alpha: the mean of alpha_hat is then good to about 0.001.
_COORDINATES = 1_600_000
# The Beta is bounded and data are not. This share of a wide law keeps the density positive.
_FLOOR = 1e-3


class CopulaTransfer(Transfer):
    """Shapes go on with each marginal's skewness and kurtosis, then the bounds of alpha_hat."""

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
        paths = shaped_paths(
            self._white, np.array([alpha]), design.n_points, design.camera.exposure
        )
        motion, error = tamsd_of_paths(paths, design.max_lag), self._error_tamsd
        cross = 0
        if len(noise_shares) > 1:
            cross = tamsd_of_paths(paths + self._error, design.max_lag) - motion - error
        mixed = ((1 - s) * motion + s * error + np.sqrt(s * (1 - s)) * cross for s in noise_shares)
        return np.array([_measured_shape(alpha_and_Y(tamsd)) for tamsd in mixed])

    def _laws(self, shape: Array) -> tuple[Law, Law]:
        if self.two_moment:
            low, high = (shape[9:11] - shape[0]) / np.exp(shape[2])
            return Beta.between(min(low, -1.5), max(high, 0.8)), pearson(*shape[7:9])
        return pearson(*shape[5:7]), pearson(*shape[7:9])

    def log_density(self, estimates: Array, shapes: Array) -> Array:
        result = np.empty((len(estimates), len(shapes)))
        # Nodes that differ only in the size of the motion share their marginals.
        for _, nodes in groups_of(shapes[:, 0]):
            shape = shapes[nodes[0]]
            law_alpha, law_Y = self._laws(shape)
            u = (estimates[:, :1] - shape[0]) / np.exp(shape[2])
            v = (estimates[:, 1:] - shapes[nodes, 1]) / np.exp(shape[3])
            x, y, rho = law_alpha.normal_score(u), law_Y.normal_score(v), np.tanh(shape[4])
            copula = -(rho**2 * (x**2 + y**2) - 2 * rho * x * y) / (2 * (1 - rho**2))
            joint = copula - np.log1p(-(rho**2)) / 2 + law_alpha.log_pdf(u) + law_Y.log_pdf(v)
            floor = -np.log(2 * np.pi) - 3 * np.log1p((u**2 + v**2) / 4)
            mixed = np.logaddexp(joint + np.log1p(-_FLOOR), floor + np.log(_FLOOR))
            result[:, nodes] = mixed - shape[2] - shape[3]
        return result

    def sample(self, shapes: Array, rng: np.random.Generator) -> Array:
        standard = correlated_normals(shapes, rng)
        for _, rows in groups_of(shapes[:, 0]):
            for column, law in enumerate(self._laws(shapes[rows[0]])):
                standard[rows, column] = law.at_score(standard[rows, column])
        floor = np.flatnonzero(rng.random(len(shapes)) < _FLOOR)
        standard[floor] = rng.normal(size=(len(floor), 2)) / np.sqrt(
            rng.gamma(2, 0.5, (len(floor), 1))
        )
        return shapes[:, :2] + np.exp(shapes[:, 2:4]) * standard


def _measured_shape(estimates: Array) -> list[float]:
    columns = np.ascontiguousarray(estimates.T)
    mean, covariance = columns.mean(axis=1), np.cov(columns)
    z = (columns - mean[:, None]) / np.sqrt(np.diag(covariance))[:, None]
    squares = z * z
    higher = np.column_stack([(squares * z).mean(axis=1), (squares * squares).mean(axis=1)])
    bounds = min(0.0, columns[0].min()), 2.0
    return [*gaussian_shape(Moments(mean, covariance)), *higher.ravel(), *bounds]
