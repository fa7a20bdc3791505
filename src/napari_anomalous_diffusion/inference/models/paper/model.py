"""The paper's methods as a `Model`. The recording is given, and built into a transfer function."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ....arrays import Array
from ....progress import Progress
from ....settings import Settings
from ....tamsd.error_model import ErrorModel, fbm_error_model
from ....tamsd.transfer import Design, Transfer
from ...likelihood.exact import ExactLikelihood
from ...likelihood.transfer import TamsdLikelihood
from ...populations.families import Component
from ...populations.mixture import Fit
from ...populations.prediction import drawn_estimates
from ..base import Model
from ..climbing import improve
from ..mixture.model import MixtureModel
from ..mixture.template import exact_template
from ..nonparametric.model import NonparametricModel
from ..optimum import Optimum
from .histogram import HistogramMatch


class FromEstimates(Model):
    """What any shape of populations does differently when it is fitted to the MSD estimates."""

    fits_steps = False

    @property
    def transfer(self) -> Transfer:
        """The law of a segment's estimates, given its true alpha and D."""
        likelihood = self.objectives.full.likelihood
        assert isinstance(likelihood, TamsdLikelihood)
        return likelihood.transfer

    def predicted_estimates(
        self, max_lag: int, rng: np.random.Generator, progress: Progress
    ) -> list[Array]:
        return drawn_estimates(self.fit, self.transfer, rng)

    def error_model(self, k: int, design: Design) -> ErrorModel:
        alpha, log_step = self.fit.quadrature(k).centre
        return fbm_error_model(design, alpha, log_step, self.fit.mixture.dt, self.transfer)

    def as_mixture(
        self, components: list[Component], likelihood: ExactLikelihood, settings: Settings
    ) -> Fit:
        # These methods take what they are not told of the recording as zero. The steps can fit it.
        exact = settings.replace(method="exact", error_spread=0)
        return exact_template(likelihood, exact).fit_of(components, self.fit.weights)

    def findings(self) -> dict[str, Any]:
        return super().findings() | {"transfer": self.transfer.name}


class PaperMixture(FromEstimates, MixtureModel):
    """A mixture, fitted by the likelihood of the estimates or to their histogram."""

    @cached_property
    def likelihood_optimum(self) -> Optimum:
        # One cell's histogram would be too sparse, so cells and quick errors go by the likelihood.
        if self.optimum.objective is self.objectives.simplified:
            return self.optimum
        return Optimum(self.objectives.simplified, self.fit)

    def matched_to_histogram(
        self, bins: int | None, progress: Progress, *, by_D: bool = True
    ) -> "PaperMixture":
        """Return the model refitted to a histogram with this many ``bins`` along each axis.

        Its populations are put in order of D, unless ``by_D`` is false.
        """
        likelihood = self.objectives.full.likelihood
        assert isinstance(likelihood, TamsdLikelihood)
        # The paper has 19 bins a side for 1,000 tracks.
        bins = bins or max(8, round(19 * (len(self.segments) / 1000) ** 0.25))
        objective = HistogramMatch(likelihood, self.fit.mixture.dt, bins, progress)
        fit = improve(objective, self.fit)
        fit = fit.ordered_by_D() if by_D else fit
        return replace(self, fit=fit, optimum=Optimum(objective, fit))


class PaperMap(FromEstimates, NonparametricModel):
    """A nonparametric distribution, fitted by the likelihood of the estimates."""
