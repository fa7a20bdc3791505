"""Populations: a kind of motion, with a law that says how its parameters vary between particles."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...motion import FBM, Motion, QuadraturePoints
from ...parameters import Parameter, Parameters
from ...recording.recording import LEAST_SPREAD

# Normal scores at which a law is sampled. They are closer than the width of a segment's likelihood.
SCORES = np.linspace(-4.5, 4.5, 49)
SCORE_WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
# The largest sd of ln D. Wider than a factor of 4.5 each way, it describes no one population.
WIDEST_SPREAD = 1.5
# The logarithm of a population's error over the recording's. Spots that are over three times less
# precise than others are not found at all.
_OWN_ERROR = Parameter("log_error", "localisation error", -1.1, 1.1, 0.3, describes_motion=False)


@dataclass(frozen=True)
class Cloud:
    """Where some segments' initial estimates lie, and how they scatter: the start of a fit."""

    alpha: float
    log_step: float
    alpha_sd: float = 0.0
    log_step_sd: float = 0.0


class Family(ABC):
    """The form of one population: a motion, and a law over its parameters.

    ``continuous`` says that the motion's shape varies between particles too. Throughout, an
    ``exposure`` is a fraction of the frame, and ``dt`` is the frame interval in D's unit of time.
    """

    motion: Motion
    continuous = False
    own_error = False

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """What is fitted."""

    @abstractmethod
    def start(self, cloud: Cloud, exposure: float, dt: float) -> Parameters:
        """Return parameters that roughly describe a cloud of estimates."""

    @abstractmethod
    def quadrature(self, parameters: Parameters, exposure: float, dt: float) -> QuadraturePoints:
        """Return the population as weighted points."""

    @abstractmethod
    def describe(self, parameters: Parameters, exposure: float, dt: float) -> dict[str, float]:
        """Return its cells in the table of populations, and ``log_D``, the mean of ln D."""

    def at_exposure(self, parameters: Parameters, before: float, after: float) -> Parameters:
        """Return the parameters that give steps of the same size at another exposure."""
        return parameters


@dataclass(frozen=True)
class Sharp(Family):
    """All particles move alike. With ``own_error``, their localisation error is fitted too."""

    motion: Motion
    own_error: bool = False

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        of_error = (_OWN_ERROR,) if self.own_error else ()
        return (*self.motion.shape_parameters, self.motion.size_parameter, *of_error)

    def error_factor(self, parameters: Parameters) -> float:
        """Return its localisation error over the recording's."""
        return float(np.exp(parameters.log_error)) if self.own_error else 1.0

    def shape(self, parameters: Parameters) -> dict[str, float]:
        fitted = {p.name: getattr(parameters, p.name) for p in self.motion.shape_parameters}
        return fitted | self.motion.implied_shape(parameters.log_step)

    def start(self, cloud: Cloud, exposure: float, dt: float) -> Parameters:
        of_error = {"log_error": 0.0} if self.own_error else {}
        return Parameters(**self.motion.start_like(cloud.alpha, cloud.log_step), **of_error)

    def quadrature(self, parameters: Parameters, exposure: float, dt: float) -> QuadraturePoints:
        shape = {name: np.array([value]) for name, value in self.shape(parameters).items()}
        size = np.array([parameters.log_step])
        factor = self.error_factor(parameters)
        return QuadraturePoints(self.motion, shape, size, np.ones(1), error_factor=factor)

    def describe(self, parameters: Parameters, exposure: float, dt: float) -> dict[str, float]:
        particle = self.shape(parameters), parameters.log_step, exposure, dt
        apparent = {"D_apparent": float(self.motion.apparent_D(*particle)), "D_spread": 0.0}
        of_error = {"error_factor": self.error_factor(parameters)} if self.own_error else {}
        return self.motion.columns(*particle) | apparent | of_error


@dataclass(frozen=True)
class LogNormalSize(Sharp):
    """One shape, and a size of step that is log-normal between particles.

    Its variance is fitted rather than its standard deviation, so that zero is an ordinary value.
    """

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        size = self.motion.size_parameter
        label = f"spread of {size.label}"
        low, high = (LEAST_SPREAD**2, WIDEST_SPREAD**2) if size.describes_motion else (0.0, 9.0)
        variance = replace(size, name="variance", label=label, low=low, high=high, stride=0.3)
        return (*Sharp(self.motion, self.own_error).parameters, variance)

    def start(self, cloud: Cloud, exposure: float, dt: float) -> Parameters:
        # Much of the width of a cloud is estimation error, so the start is well under the limit.
        most = 0.22 * self.parameters[-1].high
        variance = float(np.clip(cloud.log_step_sd**2, 0.1, most))
        return Parameters(**vars(super().start(cloud, exposure, dt)), variance=variance)

    def describe(self, parameters: Parameters, exposure: float, dt: float) -> dict[str, float]:
        cells = super().describe(parameters, exposure, dt)
        if cells["D"]:
            cells["D"] *= np.exp(parameters.variance / 2)
            cells["D_spread"] = np.sqrt(parameters.variance)
        return cells

    def quadrature(self, parameters: Parameters, exposure: float, dt: float) -> QuadraturePoints:
        log_step = parameters.log_step + np.sqrt(parameters.variance) * SCORES
        shape = {name: np.full(len(SCORES), each) for name, each in self.shape(parameters).items()}
        factor = self.error_factor(parameters)
        return QuadraturePoints(self.motion, shape, log_step, SCORE_WEIGHTS, error_factor=factor)


# One (alpha, D): a population of the discrete model.
POINT = Sharp(FBM)


@dataclass(frozen=True)
class Component:
    """One population of a mixture: a family with values for its parameters."""

    family: Family
    parameters: Parameters

    @classmethod
    def from_vector(cls, family: Family, values: Array) -> "Component":
        names = (parameter.name for parameter in family.parameters)
        return cls(family, Parameters(**dict(zip(names, values, strict=True))))

    def vector(self) -> list[float]:
        """Return the values in the order of the family's parameters."""
        return [getattr(self.parameters, parameter.name) for parameter in self.family.parameters]

    def refilmed(
        self, ratio: float, dt: float, exposure: float, new_exposure: float
    ) -> "Component":
        """Return the same motion in frames that are ``ratio`` times as far apart as ``dt``.

        Each exposure is a fraction of its own frame.
        """
        family = self.family
        if isinstance(family, Held):
            moved = family.component.refilmed(ratio, dt, exposure, new_exposure)
            return Held.of(moved, family.most_log_weight)
        parameters = Parameters(**vars(self.parameters))
        # A continuous family is given by D itself, and a jitter does not depend on time.
        if isinstance(family, Sharp) and (motion := family.motion).moves:
            before = family.shape(parameters)
            after = motion.in_longer_frames(before, ratio)
            parameters.log_step += motion.step_offset(after, new_exposure, ratio * dt)
            parameters.log_step -= motion.step_offset(before, exposure, dt)
            vars(parameters).update(after)
        return Component(family, parameters)


@dataclass(frozen=True)
class Held(Family):
    """A population of a study that some tracks lack, or hardly show. Only its share is fitted.

    Left free, it would leave its place and take a slice of another population.

    Attributes
    ----------
    family, values
        What it is, and the values of that family's parameters.
    most_log_weight
        The limit of its log weight. Near a share of none the likelihood is flat in that logarithm,
        and a resample could take it anywhere.
    """

    family: Family
    values: tuple[float, ...]
    motion: Motion
    most_log_weight: float
    continuous: bool = False

    @classmethod
    def of(cls, component: Component, most_log_weight: float = np.inf) -> Component:
        """Return a population that is held as it is."""
        family = component.family
        values = tuple(map(float, component.vector()))
        held = cls(family, values, family.motion, most_log_weight, family.continuous)
        return Component(held, Parameters())

    @property
    def component(self) -> Component:
        """The same population, free to be fitted."""
        return Component.from_vector(self.family, np.array(self.values))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return ()

    def start(self, cloud: Cloud, exposure: float, dt: float) -> Parameters:
        return Parameters()

    def quadrature(self, parameters: Parameters, exposure: float, dt: float) -> QuadraturePoints:
        return self.family.quadrature(self.component.parameters, exposure, dt)

    def describe(self, parameters: Parameters, exposure: float, dt: float) -> dict[str, float]:
        return self.family.describe(self.component.parameters, exposure, dt)
