"""A mixture of populations seen through a camera, and the layout of its parameter vector."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from ..arrays import Array, offsets_of
from ..theory.camera import Camera, step_offset
from .families import Family, Nodes, Parameter

_WEIGHT = Parameter("weight", -14.0, 14.0, 2.0)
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
    """

    families: tuple[Family, ...]
    dt: float
    camera: Camera = Camera()
    free: tuple[str, ...] = ()
    noise_unit: float = 1.0

    def __len__(self) -> int:
        return len(self.families)

    @cached_property
    def parameters(self) -> list[Parameter]:
        own = [parameter for family in self.families for parameter in family.parameters]
        return own + [_WEIGHT] * (len(self) - 1) + [_CAMERA[name] for name in self.free]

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
    def n_immobile(self) -> int:
        return sum(family.immobile for family in self.families)

    @property
    def continuous(self) -> bool:
        return any(family.continuous for family in self.families)

    def weights(self, theta: Array) -> Array:
        return softmax(np.append(0.0, theta[self.weight_slice]))

    def camera_at(self, theta: Array) -> Camera:
        values = zip(self.free, theta[self.weight_slice.stop :], strict=True)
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

    def pack(self, values: list[Array], weights: Array, camera: Camera) -> Array:
        log_weights = np.log(np.maximum(weights, 1e-6))
        own = [
            camera.exposure if name == "exposure" else getattr(camera, name) ** 2 / self.noise_unit
            for name in self.free
        ]
        theta = np.concatenate([*values, log_weights[1:] - log_weights[0], own])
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
        mixture = replace(self.mixture, camera=camera, free=free)
        return Fit(mixture, mixture.pack(self.values, self.weights, camera))

    def order_by_D(self) -> Array:
        rows = self.mixture.describe(self.theta)
        return np.lexsort(np.transpose([(row.get("jitter", 0), row["D"]) for row in rows]))

    def ordered_by_D(self) -> "Fit":
        return self.reordered(self.order_by_D())

    def reordered(self, order: Array) -> "Fit":
        ordered = self.with_populations(
            [self.mixture.families[k] for k in order],
            [self.values[k] for k in order],
            self.weights[order],
        )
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
