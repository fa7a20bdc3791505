"""A mixture at the maximum of an objective, and the objective's shape around it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ..optimiser.ascent import Evaluation, information, standard_errors
from ..optimiser.quadratic import Quadratic, Weights, extremes, refit_in_one_step
from ..populations.mixture import Fit
from .climbing import MixtureSurface
from .exposure import EXPOSURES, HOPELESS, NEARLY_ZERO, PLAUSIBLE
from .objective import MaximumLikelihood


@dataclass(frozen=True, eq=False)
class Optimum:
    """A ``fit`` at the maximum of an ``objective``.

    ``exposure_profile`` has the best fit at each of several exposures. It is empty if the exposure
    was given.
    """

    objective: MaximumLikelihood
    fit: Fit
    exposure_profile: Sequence[Fit] = ()

    def evaluate(self) -> Evaluation:
        """Return each segment's term of the objective, and its score."""
        return self.objective.evaluate(self.fit)

    @property
    def at_plausible_exposures(self) -> list[Fit]:
        """The fits of the profile that the data cannot reject."""
        best = max((other.value for other in self.exposure_profile), default=0.0)
        return [other for other in self.exposure_profile if other.value > best - PLAUSIBLE]

    def reordered(self, order: Array) -> "Optimum":
        """Return the same with population ``order[k]`` in place k."""
        profile = [other.reordered(order) for other in self.exposure_profile]
        return Optimum(self.objective, self.fit.reordered(order), profile)

    @cached_property
    def _scores(self) -> Array:
        return self.evaluate().scores

    def alpha_errors(self, known: Collection[str]) -> Array:
        """Return the standard error of the alpha of each population that has one.

        The fields of the recording that are ``known`` add nothing to it.
        """
        mixture = self.fit.mixture
        errors = standard_errors(self._scores, mixture.layout, known)
        return np.array([errors[f"alpha.{k}"] for k in mixture.having("alpha")])

    @cached_property
    def quadratics(self) -> list[Quadratic]:
        """One around the fit, then one at each other exposure that a resample might prefer.

        Along the exposure the likelihood is far from quadratic, so one would not do.
        """
        fit = self.fit
        main = self._main_quadratic()
        others = [
            other
            for other in self.exposure_profile
            if other.value > fit.value - HOPELESS
            and other.recording.exposure != fit.recording.exposure
        ]
        if not others:
            return [main]
        # A Hessian at every exposure is costly. Its ratio to the scores' covariance changes little.
        moving = main.layout.without(["exposure"])
        root = np.linalg.cholesky(information(main.moving.part(main.scores, moving.names), moving))
        curvature = main.moving.block(main.curvature, moving.names)
        ratio = np.linalg.solve(root, np.linalg.solve(root, curvature).T)
        quadratics = [main]
        for other in others:
            there = self.objective.evaluate(other)
            centre = main.layout.vector(other.values | {"exposure": other.recording.exposure})
            root = np.linalg.cholesky(information(there.scores, moving))
            curvature = root @ ratio @ root.T
            quadratics.append(
                Quadratic(main.layout, centre, moving, there.terms, there.scores, curvature)
            )
        return quadratics

    def _main_quadratic(self) -> Quadratic:
        fit = self.fit
        surface = MixtureSurface(self.objective, fit.mixture)
        exposure = fit.recording.exposure
        if not self.exposure_profile:
            return Quadratic.around(surface, fit.theta, self.evaluate())
        if exposure < NEARLY_ZERO:
            held = Optimum(self.objective, fit.holding("exposure"))
            return replace(held.quadratics[0], layout=surface.layout, centre=fit.theta)
        # The exposure moves only as far as the next ones that have quadratics of their own.
        low = max(each for each in EXPOSURES if each < 0.8 * exposure)
        high = min((each for each in EXPOSURES if each > 1.2 * exposure), default=1)
        within = surface.layout.limited("exposure", low, high)
        return Quadratic.around(surface, fit.theta, self.evaluate(), within)

    def refit(self, weights: Weights) -> Array:
        """Return the (refits, parameters) vectors that are best under the weights."""
        return refit_in_one_step(self.quadratics, weights)

    def plausible_extremes(self) -> Array:
        """Return, as rows, the vectors at which each parameter is plausibly least or greatest.

        There are none if the exposure was given: resamples then span them.
        """
        if not self.exposure_profile:
            return np.zeros((0, len(self.fit.theta)))
        return extremes(self.quadratics, PLAUSIBLE)
