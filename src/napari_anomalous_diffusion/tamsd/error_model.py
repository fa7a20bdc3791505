"""The estimation error of a single track, in physical units."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..messages import InputError
from ..motion import FBM, QuadraturePoints
from ..motion.fbm import ALPHA_MAX, ALPHA_MIN
from ..recording.recording import Recording, require_recording
from .copula import CopulaTransfer
from .estimators import estimator_weights
from .moments import (
    Moments,
    estimator_moments,
    function_moments,
    over_axes,
    quadratic_moments,
    tamsd_moments,
)
from .processes import require_covariance
from .transfer import (
    ATANH_RHO,
    LOG_SDS,
    MEANS,
    Design,
    Transfer,
    expected_tamsd,
    gaussian_log_density,
    gaussian_profile,
)
from .validity import alpha_max, headroom


class ErrorModel:
    """How the estimates of one track scatter about the truth: the paper's transfer function.

    Make one with `of_fbm` or `of_covariance`.

    Attributes
    ----------
    mean : numpy.ndarray, shape (2,)
        Of (alpha_hat, Y_hat), where Y_hat = ln(2 D_hat).
    covariance : numpy.ndarray, shape (2, 2)
        Of the same pair.
    kappa : float
        The slope of Y_hat on alpha_hat that estimation error alone produces.
    gaussian_valid : bool
        Whether <alpha_hat> + 3 sd(alpha_hat) < 2, and for fBm alpha is below ``alpha_max``.
    alpha_max : float or None
        For fBm, the largest alpha at which that holds for tracks of this length.
    """

    def __init__(
        self, tamsd: Moments, dt: float, shaped: tuple[Transfer, Array] | None = None
    ) -> None:
        self._tamsd = tamsd
        self._dt = dt
        in_frames = estimator_moments(tamsd)
        self.gaussian_valid = bool(headroom(in_frames.mean[0], in_frames.covariance[0, 0]) > 0)
        self.alpha_max: float | None = None
        self._log_density: Callable[[Array, Array], Array] = gaussian_log_density
        self._profiles = np.array([gaussian_profile(in_frames)])
        if shaped is not None:
            self._log_density = shaped[0].log_density
            self._profiles = shaped[1]
            profile = self._profiles[0]
            sd = np.exp(profile[LOG_SDS])
            rho = np.tanh(profile[ATANH_RHO])
            in_frames = Moments(profile[MEANS], np.outer(sd, sd) * [[1, rho], [rho, 1]])
        shear = np.array([[1, 0], [-np.log(dt), 1]])
        self.mean: Array = shear @ in_frames.mean
        self.covariance: Array = shear @ in_frames.covariance @ shear.T
        self.kappa = float(self.covariance[0, 1] / self.covariance[0, 0])

    @classmethod
    def of_fbm(
        cls,
        alpha: float,
        D: float,
        *,
        n_points: int,
        dt: float = 1.0,
        ndim: int = 1,
        max_lag: int = 5,
        localization_error: float = 0.0,
        exposure: float = 0.0,
        transfer: Literal["gaussian", "copula"] | None = None,
        beta_form: Literal["four-moment", "two-moment"] = "four-moment",
        seed: int = 0,
    ) -> "ErrorModel":
        """Make the model for fractional Brownian motion, with MSD = 2 ndim D t^alpha.

        Parameters
        ----------
        alpha : float
            The true exponent, from 0.02 to 1.98.
        D : float
            The true coefficient, in length²/time^alpha.
        n_points : int
            The number of points in the track: the paper's N.
        dt : float, default 1.0
            The frame interval, in D's unit of time.
        ndim : int, default 1
            The number of dimensions, 1 to 3.
        max_lag : int, default 5
            The longest lag of the TAMSD: the paper's tau_max.
        localization_error : float, default 0.0
            The standard deviation of a position along one axis, in D's unit of length.
        exposure : float, default 0.0
            The exposure as a fraction of the frame.
        transfer : {"gaussian", "copula"}, optional
            By default the copula is taken where the Gaussian form is not valid.
        beta_form : {"four-moment", "two-moment"}, default "four-moment"
            The copula's law of alpha_hat.
        seed : int, default 0
            For the simulation from which the copula's moments come.

        Returns
        -------
        ErrorModel

        Raises
        ------
        InputError
            If an argument is outside its range.
        """
        design = Design(n_points, max_lag, ndim, Recording(localization_error, exposure))
        require_design(design, dt)
        if not (ALPHA_MIN <= alpha <= ALPHA_MAX and 0 < D < np.inf):
            raise InputError(f"α must be from {ALPHA_MIN} to {ALPHA_MAX}, and D must be positive.")
        known_form = beta_form in ("four-moment", "two-moment")
        if transfer not in (None, "gaussian", "copula") or not known_form:
            raise InputError(
                "transfer is gaussian or copula; beta_form is four-moment or two-moment."
            )
        log_step = float(np.log(D) + FBM.step_offset({"alpha": alpha}, exposure, dt))
        model = fbm_error_model(design, alpha, log_step, dt)
        if transfer == "copula" or (transfer is None and not model.gaussian_valid):
            copula = CopulaTransfer(design, seed, beta_form == "two-moment")
            model = fbm_error_model(design, alpha, log_step, dt, copula)
        return model

    @classmethod
    def of_covariance(
        cls, covariance: ArrayLike, *, dt: float = 1.0, ndim: int = 1, max_lag: int = 5
    ) -> "ErrorModel":
        """Make the model for any centred Gaussian process.

        Parameters
        ----------
        covariance : array_like, shape (N, N)
            The covariance of the N positions along one axis, in length², the camera included.
        dt : float, default 1.0
            The frame interval.
        ndim : int, default 1
            The number of independent axes, 1 to 3.
        max_lag : int, default 5
            The longest lag of the TAMSD.

        Returns
        -------
        ErrorModel

        Raises
        ------
        InputError
            If the matrix is not a covariance, or the process does not move.
        """
        matrix = np.asarray(covariance, float)
        require_covariance(matrix)
        require_design(Design(len(matrix), max_lag, ndim), dt)
        tamsd = tamsd_moments(matrix, max_lag)
        if tamsd.mean.min() <= 0:
            raise InputError("That process does not move, so α and D have no estimate.")
        return cls(over_axes([tamsd] * ndim), dt)

    def density_Y(self, alpha_hat: ArrayLike, Y_hat: ArrayLike) -> Array:
        """Evaluate the density p(alpha_hat, Y_hat).

        Parameters
        ----------
        alpha_hat : array_like
            Estimates of alpha.
        Y_hat : array_like
            Estimates of ln(2 D), which broadcast against them.

        Returns
        -------
        numpy.ndarray
            The density at each pair.
        """
        alpha_hat, Y_hat = np.broadcast_arrays(alpha_hat, Y_hat)
        points = np.column_stack(
            [alpha_hat.ravel(), (Y_hat + alpha_hat * np.log(self._dt)).ravel()]
        )
        return np.exp(self._log_density(points, self._profiles)).reshape(alpha_hat.shape)

    def density_D(self, alpha_hat: ArrayLike, D_hat: ArrayLike) -> Array:
        """Evaluate the density p(alpha_hat, D_hat).

        Parameters
        ----------
        alpha_hat : array_like
            Estimates of alpha.
        D_hat : array_like
            Estimates of D in length²/time^alpha, which broadcast against them.

        Returns
        -------
        numpy.ndarray
            The density at each pair; 0 where ``D_hat`` is not positive.
        """
        positive = np.asarray(D_hat) > 0
        D_hat = np.where(positive, D_hat, 1.0)
        return positive * self.density_Y(alpha_hat, np.log(2 * D_hat)) / D_hat

    def median_D_hat(self, alpha_hat: ArrayLike) -> Array:
        """Evaluate the paper's exponential curve, which is the median of D_hat given alpha_hat.

        Parameters
        ----------
        alpha_hat : array_like
            Estimates of alpha.

        Returns
        -------
        numpy.ndarray
            In length²/time^alpha, shaped like ``alpha_hat``.
        """
        return np.exp(self.kappa * (np.asarray(alpha_hat) - self.mean[0]) + self.mean[1]) / 2

    def mean_D_hat(self, alpha_hat: ArrayLike) -> Array:
        """Evaluate the mean of D_hat given alpha_hat.

        Parameters
        ----------
        alpha_hat : array_like
            Estimates of alpha.

        Returns
        -------
        numpy.ndarray
            In length²/time^alpha, shaped like ``alpha_hat``.
        """
        unexplained = self.covariance[1, 1] - self.kappa * self.covariance[0, 1]
        return self.median_D_hat(alpha_hat) * np.exp(unexplained / 2)

    def D_hat_moments(
        self, form: Literal["lognormal", "taylor"] = "lognormal"
    ) -> tuple[float, float]:
        """Return the mean and variance of D_hat.

        Parameters
        ----------
        form : {"lognormal", "taylor"}, default "lognormal"
            Take Y_hat as Gaussian, or expand D_hat itself in the fluctuations of the TAMSD.

        Returns
        -------
        mean, variance : float
            In length²/time^alpha, and its square.
        """
        if form == "lognormal":
            mean = np.exp(self.mean[1] + self.covariance[1, 1] / 2) / 2
            return float(mean), float(mean**2 * np.expm1(self.covariance[1, 1]))
        if form != "taylor":
            raise InputError(f"The form is lognormal or taylor, not {form!r}.")
        weights = estimator_weights(len(self._tamsd.mean), self._dt)[1]
        found = function_moments(lambda M: np.exp(weights @ np.log(M)) / 2, self._tamsd)
        return float(found.mean[0]), float(found.covariance[0, 0])


def fbm_error_model(
    design: Design, alpha: float, log_step: float, dt: float, transfer: Transfer | None = None
) -> ErrorModel:
    """Return the error model of one particle; without a ``transfer``, the Gaussian one."""
    node = QuadraturePoints.of(FBM, log_step, alpha=alpha)
    shaped = None if transfer is None else (transfer, transfer.profiles(node))
    model = ErrorModel(expected_tamsd(design, alpha, np.exp(log_step), design.noise), dt, shaped)
    model.alpha_max = alpha_max(design)
    model.gaussian_valid &= bool(design.noise > 0 or alpha < model.alpha_max)
    return model


def summarise(model: ErrorModel) -> dict[str, float | bool | None]:
    """Return the numbers of a row of ``estimation_error.csv``, by column."""
    sd = np.sqrt(np.diag(model.covariance))
    facts: dict[str, float | bool | None] = {
        "mean_alpha_hat": model.mean[0],
        "sd_alpha_hat": sd[0],
        "mean_Y_hat": model.mean[1],
        "sd_Y_hat": sd[1],
        "correlation": model.covariance[0, 1] / sd.prod(),
        "kappa": model.kappa,
        "mean_over_median": float(model.mean_D_hat(1) / model.median_D_hat(1)),
    }
    for form in ("lognormal", "taylor"):
        mean, variance = model.D_hat_moments(form)
        facts |= {f"mean_D_hat_{form}": mean, f"sd_D_hat_{form}": np.sqrt(variance)}
    return facts | {"gaussian_valid": model.gaussian_valid, "alpha_max": model.alpha_max}


def require_design(design: Design, dt: float) -> None:
    """Raise `InputError` unless segments could be recorded and measured like this."""
    require_recording(design.n_points, design.ndim, dt, design.recording)
    if not 2 <= design.max_lag <= design.n_points - 2 or design.n_points > 100_000:
        raise InputError(
            "The longest lag must be at least 2, and tracks at least 2 points longer than it "
            "and at most 100,000 points."
        )


def statistic_moments(
    covariance: ArrayLike, forms: ArrayLike, function: Callable[[Array], Array | float]
) -> tuple[Array, Array]:
    """The mean and covariance of any smooth function of quadratic statistics.

    Parameters
    ----------
    covariance : array_like, shape (N, N)
        Of the N positions x of a centred Gaussian process.
    forms : array_like, shape (statistics, N, N)
        Matrices R. Each statistic is x' R x.
    function : callable
        Maps the vector of statistics to a number or a vector.

    Returns
    -------
    mean : numpy.ndarray, shape (outputs,)
        To second order in the statistics' fluctuations, as in the paper.
    covariance : numpy.ndarray, shape (outputs, outputs)
        To first order.

    Raises
    ------
    InputError
        If ``covariance`` is not one, or the forms do not match it.
    """
    matrix = np.asarray(covariance, float)
    R = np.asarray(forms, float)
    require_covariance(matrix)
    if R.shape[1:] != matrix.shape:
        raise InputError(f"The forms must be shaped (statistics, {len(matrix)}, {len(matrix)}).")
    found = function_moments(function, quadratic_moments(matrix, (R + R.mT) / 2))
    return found.mean, found.covariance
