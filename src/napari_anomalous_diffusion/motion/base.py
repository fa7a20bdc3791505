"""What every kind of motion provides, and a weighted set of particles of one kind.

Time is in frames, and an exposure is a fraction of a frame. A particle has a *size* and a *shape*.
The size is ``log_step``: the logarithm of half the variance of one blurred, error-free step along
one axis. Unlike ln D it is nearly independent of the estimate of alpha, and it does not depend on
the unit of time. The shape is whatever else the kind needs, by name, such as ``{"alpha": 0.7}``.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..arrays import Array
from ..parameters import LOG_RANGE, Parameter

Shape = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Speeds:
    """The normal law of ln speed, in length per frame, of particles that travel steadily."""

    log_mean: Array
    log_sd: Array

    @property
    def mean_square(self) -> Array:
        return np.exp(2 * self.log_mean + 2 * self.log_sd**2)


class Motion(ABC):
    """A kind of motion with stationary Gaussian steps, alike along every axis.

    Their mean is zero, unless the kind has `speeds`. Each particle then has a steady velocity in a
    direction of its own, and the size and `half_msd` are those of its motion about that.

    Attributes
    ----------
    name
        The word for it in results.
    marker_column
        The column of the table of populations that this kind alone fills.
    shape_parameters, size_parameter
        What is fitted.
    moves
        Whether the true position changes at all. If not, all that is recorded is error.
    head_start
        The number of parameters that it is not charged for when it competes with another kind.
    tried_unasked
        Whether ``--motion auto`` tries it.
    about_its_mean
        For a kind with `speeds`, the kind that is left when its velocity is taken away.
    widened
        The same kind with a shape that varies between particles, if there is one to try.
    cell
        The size of the cell whose wall keeps it in, if any: see `walled`.
    """

    name: str
    marker_column: str
    shape_parameters: tuple[Parameter, ...] = ()
    size_parameter = Parameter("log_step", "D", -LOG_RANGE, LOG_RANGE, 1.0)
    moves = True
    head_start = 0
    tried_unasked = True
    about_its_mean: "Motion | None" = None
    widened: "Motion | None" = None
    cell: tuple[float, float, int] | None = None

    @abstractmethod
    def half_msd(self, lags: ArrayLike, shape: Shape, exposure: float) -> Array:
        """Return half the error-free MSD of one axis at ``log_step = 0``.

        ``lags`` are whole numbers of frames, and broadcast against the shape's values.
        """

    def half_step(self, shape: Shape, exposure: float) -> Array | float:
        """Return the `half_msd` over one frame. For most kinds the size is defined to make it 1."""
        return self.half_msd(1, shape, exposure)

    @abstractmethod
    def step_offset(self, shape: Shape, exposure: float, dt: float) -> Array:
        """Return ``log_step - ln D``, for D per unit of time in which a frame lasts ``dt``."""

    @abstractmethod
    def exponent(self, shape: Shape) -> ArrayLike:
        """Return the slope of the MSD on log-log axes, which places it among the estimates."""

    def shape_like(self, exponent: float) -> dict[str, float]:
        """Return a shape with about this exponent, from which to start a fit."""
        return {}

    def implied_shape(self, log_step: float) -> dict[str, float]:
        """Return any part of the shape that follows from the size, and so is not fitted."""
        return {}

    def start_like(self, exponent: float, log_step: float) -> dict[str, float]:
        """Return a shape and a size whose MSD is about that of this power law."""
        return {**self.shape_like(exponent), "log_step": log_step}

    def speeds(self, shape: Shape) -> Speeds | None:
        """Return the law of the particles' steady speeds, if they have any."""
        return None

    def parts(self, shape: Shape) -> list[tuple["Motion", Shape, float]]:
        """Return the motions and shapes that particles of one D have, with the share of each.

        If there are several, `half_msd` is their mean.
        """
        return [(self, shape, 1.0)]

    def in_longer_frames(self, shape: Shape, ratio: float) -> Shape:
        """Return the shape of the same motion, with frames that last ``ratio`` times as long."""
        return shape

    def might_explain(self, exponent: float) -> bool:
        """Return whether particles that fBm fits with this alpha are worth trying as this kind."""
        return False

    def is_resolved(self, shape: Shape) -> bool:
        """Return whether the frames are quick enough to show a fitted shape for what it is."""
        return True

    def columns(
        self, shape: Shape, log_step: float, exposure: float, dt: float
    ) -> dict[str, float]:
        """Return its cells in the table of populations, and ``log_D`` for averages."""
        log_D = float(log_step - self.step_offset(shape, exposure, dt))
        return {
            "alpha": float(np.asarray(self.exponent(shape))),
            "D": np.exp(log_D),
            "log_D": log_D,
        }

    def apparent_D(self, shape: Shape, log_step: ArrayLike, exposure: float, dt: float) -> Array:
        """Return the true MSD of one axis over one frame, over 2 dt: in length² per time."""
        unblurred = self.step_offset(shape, 0.0, dt) - self.step_offset(shape, exposure, dt)
        return np.exp(np.asarray(log_step) + unblurred) / dt

    def word(self, lowest_alpha: float, highest_alpha: float) -> str:
        """Return what to call a population of this kind, given the range of its exponent."""
        return self.name

    def error_variances(self, log_step: Array, of_recording: Array) -> Array:
        """Return the (particles, axes) variances of the localisation error, given the (axes,)."""
        return np.full((len(log_step), len(of_recording)), of_recording)

    def stand_in_for(self, growth: Array) -> int | None:
        """Return the index of a fitted population that is worth refitting as this kind, if any.

        This is asked of a kind that does not move, which is allowed whatever the settings are.
        ``growth`` is the factor by which each population's recorded MSD grows over a segment.
        """
        return None

    def step_autocovariance(self, n_steps: int, shape: Shape, exposure: float) -> Array:
        """Return the (..., n_steps) covariances of error-free steps 0, 1, 2... frames apart."""
        by_lag = {name: np.asarray(values)[..., None] for name, values in shape.items()}
        curve = self.half_msd(np.arange(-1, n_steps + 1), by_lag, exposure)
        rises = curve[..., 1:] - curve[..., :-1]
        return rises[..., 1:] - rises[..., :-1]

    def paths(self, white: Array, shape: Shape, n_points: int, exposure: float) -> Array:
        """Return exact error-free paths at ``log_step = 0``, shaped (paths, points, axes).

        ``white`` comes from `white_noise`, and is coloured by circulant embedding. The shape has
        a value for each path, or one for all.
        """
        distinct, which = _distinct_shapes(shape)
        autocovariance = self.step_autocovariance(white.shape[-1], distinct, exposure)
        spectrum = fft.dct(np.atleast_2d(autocovariance), 1)
        # Each interior frequency splits its power between a real and an imaginary part.
        spectrum[:, 1:-1] /= 2
        amplitude = np.sqrt(np.maximum(spectrum, 0))[which, None]
        steps = fft.irfft(white * amplitude, norm="ortho")[..., : n_points - 1]
        paths = np.zeros((len(white), n_points, white.shape[1]))
        np.cumsum(steps, axis=-1, out=paths[:, 1:].transpose(0, 2, 1))
        return paths


@lru_cache(maxsize=256)
def _unit_autocovariance(
    motion: Motion, n_steps: int, exposure: float, shape: tuple[tuple[str, float], ...]
) -> Array:
    """A fit asks for that of one shape over and over, so it is kept."""
    values = {name: np.array([value]) for name, value in shape}
    result = motion.step_autocovariance(n_steps, values, exposure).ravel()
    result.flags.writeable = False
    return result


def white_noise(n_paths: int, n_points: int, ndim: int, rng: np.random.Generator) -> Array:
    """Draw the complex random numbers for `Motion.paths`, shaped (paths, axes, frequencies)."""
    half = fft.next_fast_len(max(n_points - 1, 2))
    return rng.standard_normal((n_paths, ndim, 2 * half + 2)).view(complex)


def _distinct_shapes(shape: Shape) -> tuple[Shape, Array]:
    """Return each different shape once, and every particle's index among them or one for all."""
    columns = {name: np.ravel(values) for name, values in shape.items()}
    code = np.zeros(1, int)
    for values in columns.values():
        if values.min() < values.max():
            code = code * len(values) + np.unique(values, return_inverse=True)[1]
    _, first, which = np.unique(code, return_index=True, return_inverse=True)
    return {name: values[first] for name, values in columns.items()}, which


@dataclass(frozen=True, eq=False)
class QuadraturePoints:
    """A distribution over the particles of one kind of motion, as weighted quadrature points.

    Each is called a *node*, since a point is elsewhere a spot of a track.

    Attributes
    ----------
    shape
        By name, the (nodes,) values of the motion's shape, such as alpha.
    log_step, weight
        (nodes,) The size of the motion, as ln length², and each node's share of the particles.
    dense
        Marks thousands of nodes, whose likelihood is read from a grid and not computed for each.
    error_factor
        Their localisation error over the recording's: one for all, or (nodes,).
    """

    motion: Motion
    shape: dict[str, Array]
    log_step: Array
    weight: Array
    dense: bool = False
    error_factor: Array | float = 1.0

    @classmethod
    def of(cls, motion: Motion, log_step: ArrayLike, **shape: ArrayLike) -> "QuadraturePoints":
        """Return equally weighted nodes. The arguments broadcast against each other."""
        size = np.broadcast(np.atleast_1d(log_step), *shape.values()).shape
        sizes, *values = (np.full(size, each) for each in (log_step, *shape.values()))
        weight = np.full(len(sizes), 1 / max(len(sizes), 1))
        return cls(motion, dict(zip(shape, values, strict=True)), sizes, weight)

    @classmethod
    def joined(cls, parts: Sequence["QuadraturePoints"]) -> "QuadraturePoints":
        """Lay nodes of one kind end to end. Each part's weights stay as they are."""
        shape = {name: np.concatenate([p.shape[name] for p in parts]) for name in parts[0].shape}
        log_step = np.concatenate([part.log_step for part in parts])
        weight = np.concatenate([part.weight for part in parts])
        factor = np.concatenate([np.broadcast_to(part.error_factor, len(part)) for part in parts])
        return cls(parts[0].motion, shape, log_step, weight, error_factor=factor)

    def __len__(self) -> int:
        return len(self.log_step)

    @property
    def alpha(self) -> Array:
        """The exponent of each node's MSD."""
        return np.full(len(self), self.motion.exponent(self.shape), float)

    @property
    def centre(self) -> Array:
        """The mean (alpha, log_step)."""
        return np.array([self.weight @ self.alpha, self.weight @ self.log_step])

    @property
    def speeds(self) -> Speeds | None:
        """The law of each node's steady speed, if this kind has one."""
        return self.motion.speeds(self.shape)

    @property
    def about_their_mean(self) -> "QuadraturePoints":
        """The same particles without any steady velocity."""
        if self.motion.about_its_mean is None:
            return self
        return replace(self, motion=self.motion.about_its_mean, shape={})

    def parts(self, exposure: float) -> list[tuple["QuadraturePoints", float]]:
        """Return the nodes as each of `Motion.parts`, with its share."""
        if len(parts := self.motion.parts(self.shape)) == 1:
            return [(self, 1.0)]
        log_D = self.log_D(exposure, 1.0)
        found = []
        for motion, shape, share in parts:
            values = {name: np.asarray(value) for name, value in shape.items()}
            log_step = log_D + motion.step_offset(shape, exposure, 1.0)
            found.append((replace(self, motion=motion, shape=values, log_step=log_step), share))
        return found

    def one_part_each(self, exposure: float, rng: np.random.Generator) -> "QuadraturePoints":
        """Return particles that each have one of their `parts`, drawn by the shares."""
        versions, shares = zip(*self.parts(exposure), strict=True)
        if len(versions) == 1:
            return self
        version = rng.choice(len(versions), len(self), p=shares)
        return QuadraturePoints.joined(versions).take(version * len(self) + np.arange(len(self)))

    def steady_msd(self, lags: Array, ndim: int) -> Array:
        """Return what a steady velocity adds to the MSD of one axis, shaped (nodes, lags)."""
        if (speeds := self.speeds) is None:
            return np.zeros((len(self), len(lags)))
        return np.outer(speeds.mean_square / ndim, np.square(lags))

    def take(self, chosen: Array | slice) -> "QuadraturePoints":
        shape = {name: values[chosen] for name, values in self.shape.items()}
        factor = self.error_factor
        return QuadraturePoints(
            self.motion,
            shape,
            self.log_step[chosen],
            self.weight[chosen],
            error_factor=factor[chosen] if isinstance(factor, np.ndarray) else factor,
        )

    def draw(self, count: int, rng: np.random.Generator) -> "QuadraturePoints":
        """Return a node for each of ``count`` random particles."""
        return self.take(rng.choice(len(self), count, p=self.weight / self.weight.sum()))

    def log_D(self, exposure: float, dt: float) -> Array:
        """Return each node's ln D, in the unit of time in which a frame lasts ``dt``."""
        return self.log_step - self.motion.step_offset(self.shape, exposure, dt)

    def half_step(self, exposure: float) -> Array:
        """Return the (nodes,) `half_msd` over one frame."""
        return np.exp(self.log_step) * self.motion.half_step(self.shape, exposure)

    def unit_autocovariance(self, n_steps: int, exposure: float) -> Array:
        """Return the first node's (n_steps,) `Motion.step_autocovariance`. It is read-only."""
        shape = tuple((name, float(values[0])) for name, values in self.shape.items())
        # Short ones are no cheaper, and a fit wants several lengths.
        longest = max(n_steps, 64)
        return _unit_autocovariance(self.motion, longest, float(exposure), shape)[:n_steps]

    def half_msd(self, lags: Array, exposure: float) -> Array:
        """Return half the error-free MSD of one axis about its mean, shaped (nodes, lags)."""
        by_lag = {name: values[:, None] for name, values in self.shape.items()}
        return np.exp(self.log_step)[:, None] * self.motion.half_msd(lags, by_lag, exposure)
