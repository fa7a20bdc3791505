"""Populations seen through a recording, and the names of their parameters.

The optimiser's vector is called ``theta``. Other files ask for its parts by name: ``alpha.0`` is
the alpha of the first population, and a fitted field of the recording goes by its own name.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import softmax

from ...arrays import Array, offsets_of
from ...motion import QuadraturePoints
from ...parameters import Parameter
from ...recording.recording import PARAMETERS, Recording
from ..optimiser.layout import Layout
from .families import Cloud, Component, Family, Held, Sharp

# A log weight relative to the reference population's. Its limits are a share of one in a million.
_WEIGHT = Parameter("weight", "weight", -14.0, 14.0, 2.0)
# Its slope against ln length. At the limits, a population holds only the shortest or the longest.
_TREND = Parameter("trend", "trend of weight", -8.0, 8.0, 0.7)
# Molecules of which fewer steps than this are kept are as good as unseen. Counting them in full
# would let the far tail of a population, which no data show, outweigh all the rest.
LEAST_KEPT = 0.05


@dataclass(frozen=True)
class Mixture:
    """The form of a model, without values.

    ``theta`` holds each population's parameters, the log weights of all but the `reference`
    relative to it, their trends, and then the free fields of the recording.

    Attributes
    ----------
    families
        One for each population.
    dt
        The frame interval, in D's unit of time.
    recording, free
        The recording, and the names of those of its fields that are fitted.
    noise_unit
        The variance, in length², in units of which localisation errors are fitted.
    log_lengths
        Quantiles of the segments' ln length, if that varies. Slow particles stay in focus longer,
        so each log weight then has a trend with it; else short tracks would be misassigned.
    time_lengths
        The same quantiles with each segment counting for its duration.
    knots
        The values of ln length at which a trend may bend. With none it is one straight line.
    ndim
        The number of axes, on which the chance of a step being linked depends.
    """

    families: tuple[Family, ...]
    dt: float
    recording: Recording = Recording()
    free: tuple[str, ...] = ()
    noise_unit: float = 1.0
    log_lengths: tuple[float, ...] = ()
    time_lengths: tuple[float, ...] = ()
    knots: tuple[float, ...] = ()
    ndim: int = 2

    def __len__(self) -> int:
        return len(self.families)

    @cached_property
    def layout(self) -> Layout:
        parameters = {
            f"{parameter.name}.{k}": parameter
            for k, family in enumerate(self.families)
            for parameter in family.parameters
        }
        for k, name in zip(self.weighted, self.weight_names, strict=True):
            most = getattr(self.families[k], "most_log_weight", np.inf)
            parameters[name] = replace(_WEIGHT, high=min(_WEIGHT.high, most))
        parameters |= dict.fromkeys(self.trend_names, _TREND)
        return Layout(parameters | {name: PARAMETERS[name] for name in self.free})

    @cached_property
    def owners(self) -> dict[str, int]:
        """By the name of each of the populations' own parameters, the index of its population."""
        families = enumerate(self.families)
        return {f"{each.name}.{k}": k for k, family in families for each in family.parameters}

    @cached_property
    def held(self) -> list[int]:
        """The populations of which only the share is fitted."""
        return [k for k, family in enumerate(self.families) if isinstance(family, Held)]

    @cached_property
    def reference(self) -> int:
        """The population that weights are relative to: the first that is not held."""
        return next(k for k in range(len(self)) if k not in self.held)

    @cached_property
    def weighted(self) -> list[int]:
        """The populations that have a log weight: all but the reference."""
        return [k for k in range(len(self)) if k != self.reference]

    @cached_property
    def trending(self) -> list[int]:
        """Those whose weight also has a trend. A held one has too few tracks to show it."""
        return [k for k in self.weighted if k not in self.held]

    @property
    def weight_names(self) -> list[str]:
        """The names of the log weights."""
        return [f"weight.{k}" for k in self.weighted]

    @property
    def trend_names(self) -> list[str]:
        """The names of the trends: all pieces of the second population, then of the third."""
        return [f"trend{piece}.{k}" for k in self.trending for piece in range(self.n_trends)]

    @cached_property
    def _slices(self) -> list[slice]:
        """Where each population's parameters are."""
        ends = offsets_of(np.array([len(family.parameters) for family in self.families]))
        return [slice(a, b) for a, b in zip(ends[:-1], ends[1:], strict=True)]

    @cached_property
    def _weight_slice(self) -> slice:
        return slice(self._slices[-1].stop, self._slices[-1].stop + len(self) - 1)

    @property
    def _trend_slice(self) -> slice:
        return slice(self._weight_slice.stop, self._recording_start)

    @cached_property
    def _recording_start(self) -> int:
        return len(self.layout) - len(self.free)

    @property
    def continuous(self) -> bool:
        return any(family.continuous for family in self.families)

    def unit_of(self, name: str) -> float:
        """Return the unit in which the square of one of the recording's fields is fitted."""
        return 1.0 if name == "error_spread" else self.noise_unit

    def having(self, name: str) -> list[int]:
        """Return the populations that have a parameter of this name."""
        names = ([p.name for p in family.parameters] for family in self.families)
        return [k for k, of_family in enumerate(names) if name in of_family]

    @property
    def n_trends(self) -> int:
        """The number of straight pieces in each population's trend."""
        return len(self.knots) + 1 if self.log_lengths else 0

    @cached_property
    def _pieces(self) -> tuple[Array, Array, Array]:
        """The lower and upper end of each piece, and the mean of ln length held between them."""
        low, high = np.array([-np.inf, *self.knots]), np.array([*self.knots, np.inf])
        held = np.clip(self.log_lengths, low[:, None], high[:, None])
        return low, high, held.mean(axis=1)

    def trend_basis(self, log_length: Array) -> Array:
        """Return the (segments, pieces) values that the trends multiply. Their means are zero."""
        low, high, mean = self._pieces
        # Column by column in memory, since numpy is slow along a short last axis.
        return (np.clip(log_length, low[:, None], high[:, None]) - mean[:, None]).T

    @cached_property
    def typical_bases(self) -> tuple[Array, Array]:
        """The `trend_basis` at ``log_lengths`` and at ``time_lengths``, which resamples share."""
        return self.trend_basis(np.array(self.log_lengths)), self.trend_basis(
            np.array(self.time_lengths)
        )

    def weights_for(self, thetas: Array, log_length: Array) -> Array:
        """Return the (fits, segments, populations) weights, for (fits, parameters) ``thetas``."""
        log_weights = np.zeros((len(thetas), len(self), len(log_length)))
        log_weights[:, self.weighted] = thetas[:, self._weight_slice, None]
        if self.log_lengths:
            shape = len(thetas), len(self.trending), self.n_trends
            trends = thetas[:, self._trend_slice].reshape(shape)
            log_weights[:, self.trending] += trends @ self.trend_basis(log_length).T
        return np.ascontiguousarray(softmax(log_weights, axis=1).swapaxes(1, 2))

    def fit_of(
        self, components: Sequence[Component], weights: Array, trends: Array | None = None
    ) -> "Fit":
        """Return a fit with these populations and this mixture's recording, held within limits.

        Parameters
        ----------
        components
            The populations.
        weights
            (populations,) Their shares of the segments; with ``trends``, at a typical length.
        trends
            (populations, pieces) The slope of each log weight against ln length. Default: none.
        """
        mixture = replace(self, families=tuple(component.family for component in components))
        log_weights = np.log(np.maximum(weights, 1e-6))
        parts = [
            *(component.vector() for component in components),
            log_weights[mixture.weighted] - log_weights[mixture.reference],
        ]
        if self.log_lengths:
            trends = np.zeros((len(weights), self.n_trends)) if trends is None else trends
            parts.append((trends[mixture.trending] - trends[mixture.reference]).ravel())
        values = ((name, getattr(self.recording, name)) for name in self.free)
        # Errors are fitted as variances, so that zero is an ordinary value.
        parts.append([x if name == "exposure" else x**2 / self.unit_of(name) for name, x in values])
        return Fit(mixture, mixture.layout.clip(np.concatenate(parts)))


@dataclass(frozen=True, eq=False)
class Fit:
    """A mixture with values for its parameters.

    Attributes
    ----------
    theta
        (parameters,) The values, as ``mixture.layout`` names them.
    value, converged
        The objective that they reached, usually a log-likelihood, and whether that is its maximum.
    """

    mixture: Mixture
    theta: Array
    value: float = -np.inf
    converged: bool = False

    @property
    def values(self) -> dict[str, float]:
        """The parameters by name, in the form in which they are fitted."""
        return self.mixture.layout.named(self.theta)

    def nudged(self, name: str, step: float) -> "Fit":
        """Return the fit with one parameter moved a little, for a derivative."""
        return Fit(self.mixture, self.mixture.layout.shifted(self.theta, [name], step))

    def with_values(self, values: Mapping[str, float]) -> "Fit":
        """Return the fit with other values for some of its parameters."""
        return Fit(self.mixture, self.mixture.layout.vector(self.values | dict(values)))

    @cached_property
    def recording(self) -> Recording:
        mixture = self.mixture
        values = zip(mixture.free, self.theta[mixture._recording_start :], strict=True)
        fitted: dict[str, Any] = {
            name: float(value if name == "exposure" else np.sqrt(value * mixture.unit_of(name)))
            for name, value in values
        }
        return replace(mixture.recording, **fitted)

    @property
    def components(self) -> list[Component]:
        return [self.component(k) for k in range(len(self.mixture))]

    def component(self, k: int) -> Component:
        return Component.from_vector(self.mixture.families[k], self.theta[self.mixture._slices[k]])

    def as_family(self, k: int, family: Family) -> Component:
        """Return population ``k`` as one of another family, at about the same place.

        Any error of its own stays with it, where that family can have one. One that is held stays
        as it is.
        """
        if k in self.mixture.held:
            return self.component(k)
        nodes = self.quadrature(k)
        if self.mixture.families[k].own_error and isinstance(family, Sharp):
            family = replace(family, own_error=family.motion.moves)
        alpha, log_step = nodes.centre
        cloud = Cloud(
            alpha, log_step, 0.0, np.sqrt(nodes.weight @ (nodes.log_step - log_step) ** 2)
        )
        start = family.start(cloud, self.recording.exposure, self.mixture.dt)
        same_kind = family.motion.name == nodes.motion.name
        if isinstance(family, Sharp) and same_kind and not nodes.dense:
            shared = vars(start).keys() & nodes.shape
            vars(start).update({name: nodes.shape[name][0] for name in shared}, log_step=log_step)
        if family.own_error:
            start.log_error = float(np.log(nodes.error_factor))
        return Component(family, start)

    def with_own_error(self, k: int, factor: float | None) -> "Fit":
        """Return a start in which population ``k`` has this ``factor`` on the recording's error.

        That is then fitted. With None, it has the recording's error again.
        """
        components = self.components
        family = components[k].family
        assert isinstance(family, Sharp)
        components[k].parameters.log_error = np.log(factor or 1)
        components[k] = replace(components[k], family=replace(family, own_error=bool(factor)))
        return self.with_like_components(components)

    @property
    def populations(self) -> list[QuadraturePoints]:
        return [self.quadrature(k) for k in range(len(self.mixture))]

    def quadrature(self, k: int) -> QuadraturePoints:
        """Return population ``k`` as weighted points."""
        parameters = self.component(k).parameters
        return self.mixture.families[k].quadrature(
            parameters, self.recording.exposure, self.mixture.dt
        )

    @property
    def _log_weights(self) -> Array:
        log_weights = np.zeros(len(self.mixture))
        log_weights[self.mixture.weighted] = self.theta[self.mixture._weight_slice]
        return log_weights

    @property
    def _trends(self) -> Array:
        mixture = self.mixture
        trends = np.zeros((len(mixture), mixture.n_trends))
        shape = len(mixture.trending), mixture.n_trends
        trends[mixture.trending] = self.theta[mixture._trend_slice].reshape(shape)
        return trends

    def _weights_for(self, basis: Array | None) -> Array:
        """Return the weights for each row of a `trend_basis`; one row if there is no trend."""
        log_weights = self._log_weights[None]
        if basis is not None:
            log_weights = log_weights + (self._trends @ basis.T).T
        # scipy's softmax is several times slower, and this runs for every resample.
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def weights_at(self, log_length: Array) -> Array:
        """Return the (segments, populations) weights; one row if length makes no difference."""
        mixture = self.mixture
        return self._weights_for(mixture.trend_basis(log_length) if mixture.log_lengths else None)

    def _mean_weights(self, by_time: bool) -> Array:
        if not self.mixture.log_lengths:
            return self._weights_for(None)[0]
        return self._weights_for(self.mixture.typical_bases[by_time]).mean(axis=0)

    @property
    def weights(self) -> Array:
        """Each population's share of all segments."""
        return self._mean_weights(by_time=False)

    @property
    def time_shares(self) -> Array:
        """Each population's share of the time, as its weights at each length imply."""
        return self._mean_weights(by_time=True)

    def sightings_per_step(self, nodes: QuadraturePoints) -> Array:
        """Return the (nodes,) number of times that a molecule is seen for each step it gives."""
        return 1 / np.maximum(self.recording.chance_kept(nodes, self.mixture.ndim), LEAST_KEPT)

    @property
    def mean_sightings_per_step(self) -> Array:
        """(populations,) The mean of `sightings_per_step` over each."""
        if not self.recording.loses_steps:
            return np.ones(len(self.mixture))
        return np.array([p.weight @ self.sightings_per_step(p) for p in self.populations])

    @property
    def molecule_shares(self) -> Array:
        """Each population's share of the molecules, as its share of the time implies."""
        sightings = self.time_shares * self.mean_sightings_per_step
        return sightings / sightings.sum()

    @property
    def alphas(self) -> Array:
        """(populations,) Each one's alpha, or its mean; NaN where it has none."""
        return np.array([row.get("alpha", np.nan) for row in self.describe()])

    def describe(self) -> list[dict[str, float]]:
        """Return each population's cells in the table, with ``log_D`` if it moves."""
        exposure = self.recording.exposure
        dt = self.mixture.dt
        rows = [
            {"weight": weight, **component.family.describe(component.parameters, exposure, dt)}
            for component, weight in zip(self.components, self.weights, strict=True)
        ]
        for k, family in enumerate(self.mixture.families):
            if family.motion.about_its_mean is not None:
                steady = self.quadrature(k).steady_msd(np.ones(1), self.mixture.ndim)[0, 0]
                rows[k]["D_apparent"] += steady / (2 * dt)
        return rows

    def with_components(self, components: Sequence[Component], weights: Array) -> "Fit":
        """Return a start with other populations, whose weights do not yet depend on length."""
        return replace(self.mixture, recording=self.recording).fit_of(components, weights)

    def with_like_components(self, components: Sequence[Component]) -> "Fit":
        """Return a start with another population in each place, and the weights as they are."""
        mixture = replace(self.mixture, recording=self.recording)
        return mixture.fit_of(components, softmax(self._log_weights), self._trends)

    def with_halves(self, k: int, first: Component, second: Component) -> "Fit":
        """Return a start with two populations for population ``k``, sharing it at every length."""
        components = self.components
        weights = softmax(self._log_weights)
        components[k] = first
        weights[k] = weights[k] / 2
        order = [*range(len(components)), k]
        mixture = replace(self.mixture, recording=self.recording)
        return mixture.fit_of([*components, second], weights[order], self._trends[order])

    def with_recording(self, recording: Recording, free: tuple[str, ...]) -> "Fit":
        """Return a start with another recording, of which the fields in ``free`` are fitted."""
        mixture = replace(self.mixture, recording=recording, free=free)
        return mixture.fit_of(self.components, softmax(self._log_weights), self._trends)

    def freeing(self, free: tuple[str, ...]) -> "Fit":
        """Return the same values, with just these fields of the recording fitted."""
        return self.with_recording(self.recording, free)

    def holding(self, *held: str) -> "Fit":
        """Return the same values, with these fields of the recording no longer fitted."""
        return self.freeing(tuple(name for name in self.mixture.free if name not in held))

    def at_exposure(self, exposure: float) -> "Fit":
        """Return the fit with its exposure held at a value, and the size of its steps unchanged."""
        free = tuple(name for name in self.mixture.free if name != "exposure")
        moved = self.with_recording(replace(self.recording, exposure=exposure), free)
        for place, component in zip(self.mixture._slices, self.components, strict=True):
            family = component.family
            kept = family.at_exposure(component.parameters, self.recording.exposure, exposure)
            moved.theta[place] = Component(family, kept).vector()
        return moved

    def in_longer_frames(self, ratio: float) -> "Fit":
        """Return the same sharp or spread populations, with frames ``ratio`` times as far apart."""
        if ratio == 1:
            return self
        exposure = self.recording.exposure
        dt = self.mixture.dt
        components = [
            each.refilmed(ratio, dt, exposure, exposure / ratio) for each in self.components
        ]
        fit = self.with_like_components(components)
        fit = fit.with_recording(
            replace(fit.recording, exposure=exposure / ratio), fit.mixture.free
        )
        return Fit(replace(fit.mixture, dt=ratio * dt), fit.theta)

    def without_trends(self) -> "Fit":
        """Return the fit with weights that do not depend on length."""
        mixture = replace(self.mixture, recording=self.recording, log_lengths=(), knots=())
        return mixture.fit_of(self.components, self.weights)

    def order_by_D(self) -> Array:
        """Return the populations' indices by rising D, and where D ties, by size of step."""
        sizes = [nodes.centre[1] for nodes in self.populations]
        return np.lexsort([sizes, [row["D"] for row in self.describe()]])

    def ordered_by_D(self) -> "Fit":
        return self.reordered(self.order_by_D())

    def reordered(self, order: Array) -> "Fit":
        """Return the same fit with population ``order[k]`` in place k."""
        mixture = replace(self.mixture, recording=self.recording)
        weights = softmax(self._log_weights)
        fit = mixture.fit_of(
            [self.component(k) for k in order], weights[order], self._trends[order]
        )
        return replace(fit, value=self.value, converged=self.converged)
