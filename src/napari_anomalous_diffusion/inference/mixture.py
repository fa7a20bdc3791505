"""A mixture of populations seen through a camera, and the layout of its parameter vector."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from ..arrays import Array, offsets_of
from ..motion.fbm import Camera, step_offset
from .families import Family, Nodes, Parameter

_WEIGHT = Parameter("weight", -14.0, 14.0, 2.0)
_TREND = Parameter("trend of weight", -8.0, 8.0, 0.7)
_CAMERA = {
    "sigma": Parameter("localisation error", 0.0, 1e4, 0.3),
    "sigma_z": Parameter("localisation error in z", 0.0, 1e4, 0.5),
    "exposure": Parameter("exposure", 0.0, 1.0, 0.4),
}


@dataclass(frozen=True)
class Mixture:
    """Populations and camera.

    The vector holds each population's parameters, the log weights of all but the first
    relative to it, and the ``free`` fields of the camera. A localisation error is stored as
    its variance over ``noise_unit``, so that zero is an ordinary value.

    Slow particles stay in focus longer. Ignoring that would put short tracks in the wrong
    population, so where ``log_lengths`` is given (quantiles of ln length), each log weight also
    has a trend with it. The trends follow the weights in the vector.
    """

    families: tuple[Family, ...]
    dt: float
    camera: Camera = Camera()
    free: tuple[str, ...] = ()
    noise_unit: float = 1.0
    log_lengths: tuple[float, ...] = ()

    def __len__(self) -> int:
        return len(self.families)

    @cached_property
    def parameters(self) -> list[Parameter]:
        own = [parameter for family in self.families for parameter in family.parameters]
        own += [_WEIGHT] * (len(self) - 1) + [_TREND] * (len(self) - 1) * bool(self.log_lengths)
        return own + [_CAMERA[name] for name in self.free]

    @cached_property
    def limits(self) -> Array:
        """Rows of lower limits, upper limits and strides."""
        return np.array([(p.low, p.high, p.stride) for p in self.parameters]).reshape(-1, 3).T

    @cached_property
    def slices(self) -> list[slice]:
        ends = offsets_of(np.array([len(family.parameters) for family in self.families]))
        return [slice(a, b) for a, b in zip(ends[:-1], ends[1:], strict=True)]

    @property
    def weight_slice(self) -> slice:
        return slice(self.slices[-1].stop, self.slices[-1].stop + len(self) - 1)

    @property
    def trend_slice(self) -> slice:
        return slice(self.weight_slice.stop, self.camera_start)

    @property
    def camera_start(self) -> int:
        return len(self.parameters) - len(self.free)

    @property
    def n_immobile(self) -> int:
        return sum(family.immobile for family in self.families)

    @property
    def continuous(self) -> bool:
        return any(family.continuous for family in self.families)

    def weights(self, theta: Array) -> Array:
        """Over all segments."""
        return self.weights_at(theta, np.array(self.log_lengths)).mean(axis=0)

    def trends(self, theta: Array) -> Array:
        return np.append(0.0, theta[self.trend_slice]) if self.log_lengths else np.zeros(len(self))

    def centred(self, log_length: Array) -> Array:
        return (log_length - np.mean(self.log_lengths))[:, None]

    def weights_at(self, theta: Array, log_length: Array) -> Array:
        """For segments of these lengths; one row if length makes no difference."""
        log_weights = np.append(0.0, theta[self.weight_slice])[None]
        if self.log_lengths:
            log_weights = log_weights + self.centred(log_length) * self.trends(theta)
        return softmax(log_weights, axis=1)

    def camera_at(self, theta: Array) -> Camera:
        values = zip(self.free, theta[self.camera_start :], strict=True)
        fitted = {
            name: float(value if name == "exposure" else np.sqrt(value * self.noise_unit))
            for name, value in values
        }
        return replace(self.camera, **fitted)

    def nodes(self, theta: Array, k: int) -> Nodes:
        exposure = self.camera_at(theta).exposure
        return self.families[k].nodes(theta[self.slices[k]], exposure, self.dt)

    def describe(self, theta: Array) -> list[dict[str, float]]:
        exposure = self.camera_at(theta).exposure
        return [
            {"weight": weight, **family.describe(theta[own], exposure, self.dt)}
            for family, own, weight in zip(
                self.families, self.slices, self.weights(theta), strict=True
            )
        ]

    def pack(
        self, values: list[Array], weights: Array, camera: Camera, trends: Array | None = None
    ) -> Array:
        """With ``trends``, the weights are those at a typical length."""
        log_weights = np.log(np.maximum(weights, 1e-6))
        own = [
            camera.exposure if name == "exposure" else getattr(camera, name) ** 2 / self.noise_unit
            for name in self.free
        ]
        trends = np.zeros(len(self)) if trends is None else trends
        relative = [x[1:] - x[0] for x in (log_weights, trends)][: 1 + bool(self.log_lengths)]
        theta = np.concatenate([*values, *relative, own])
        return np.clip(theta, self.limits[0], self.limits[1])


@dataclass(frozen=True, eq=False)
class Fit:
    """A mixture with values for its parameters, and the objective that they reached."""

    mixture: Mixture
    theta: Array
    value: float = -np.inf
    converged: bool = False

    @property
    def camera(self) -> Camera:
        return self.mixture.camera_at(self.theta)

    @property
    def weights(self) -> Array:
        return self.mixture.weights(self.theta)

    @property
    def values(self) -> list[Array]:
        return [self.theta[own] for own in self.mixture.slices]

    @property
    def populations(self) -> list[Nodes]:
        return [self.mixture.nodes(self.theta, k) for k in range(len(self.mixture))]

    def with_populations(
        self, families: list[Family], values: list[Array], weights: Array
    ) -> "Fit":
        mixture = replace(self.mixture, families=tuple(families))
        return Fit(mixture, mixture.pack(values, weights, self.camera))

    def with_camera(self, camera: Camera, free: tuple[str, ...]) -> "Fit":
        return self._repacked(
            replace(self.mixture, camera=camera, free=free), np.arange(len(self.mixture)), camera
        )

    def without_trends(self) -> "Fit":
        mixture = replace(self.mixture, log_lengths=())
        return Fit(mixture, mixture.pack(self.values, self.weights, self.camera))

    def _repacked(self, mixture: Mixture, order: Array, camera: Camera) -> "Fit":
        typical = softmax(np.append(0.0, self.theta[self.mixture.weight_slice]))
        values, trends = [self.values[k] for k in order], self.mixture.trends(self.theta)
        return Fit(mixture, mixture.pack(values, typical[order], camera, trends[order]))

    def order_by_D(self) -> Array:
        rows = self.mixture.describe(self.theta)
        return np.lexsort(np.transpose([(row.get("jitter", 0), row["D"]) for row in rows]))

    def ordered_by_D(self) -> "Fit":
        return self.reordered(self.order_by_D())

    def reordered(self, order: Array) -> "Fit":
        families = tuple(self.mixture.families[k] for k in order)
        ordered = self._repacked(replace(self.mixture, families=families), order, self.camera)
        return replace(ordered, value=self.value, converged=self.converged)


def with_exposure(fit: Fit, exposure: float) -> Fit:
    """The fit with its exposure held at a value, and the size of its steps unchanged."""
    free = tuple(name for name in fit.mixture.free if name != "exposure")
    moved = fit.with_camera(replace(fit.camera, exposure=exposure), free)
    for own, family in zip(moved.mixture.slices, moved.mixture.families, strict=True):
        if family.continuous:
            before, after = (
                step_offset(fit.theta[own.start], e, 1) for e in (fit.camera.exposure, exposure)
            )
            moved.theta[own.start + 1] += before - after
    return moved
