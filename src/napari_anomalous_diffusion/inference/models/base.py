"""The interface that every fitted model fills in.

Intervals, ranges, checks and comparisons are written against `Model`. Selection weighs
models by their `LogLikelihood`. Lengths are in the tracks' unit, and lags are in frames.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...arrays import Array
from ...progress import Progress
from ...settings import Settings
from ...tamsd.error_model import ErrorModel, fbm_error_model
from ...tamsd.transfer import Design
from ...tracks.segments import Segments
from ..likelihood.exact import ExactLikelihood
from ..optimiser.ascent import Evaluation
from ..optimiser.quadratic import Weights
from ..populations.families import Component
from ..populations.mixture import Fit, Mixture
from ..populations.prediction import mix_clouds, simulate_like, simulated_estimates
from .bootstrap import Resamples
from .dwell import Kinetics
from .molecules import Census, take_census
from .objective import Objectives
from .optimum import Optimum


@dataclass(frozen=True, eq=False)
class LogLikelihood:
    """All that is needed to weigh one fit against another on the same steps.

    Attributes
    ----------
    terms
        (terms,) The log-density of each segment, or of each stretch of a track.
    cluster
        (terms,) A number that is the same for terms that may repeat each other: their track.
    n_draws
        How many times a population was drawn independently. The BIC charges its logarithm.
    n_parameters, n_populations, converged
        Those of the fit.
    """

    terms: Array
    cluster: Array
    n_draws: float
    n_parameters: int
    n_populations: int
    converged: bool

    @property
    def total(self) -> float:
        return float(self.terms.sum())


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """A model that has been fitted to some segments.

    Attributes
    ----------
    shape
        That of its populations: discrete, spread, continuous or nonparametric.
    fit
        The populations and the recording, as they are reported.
    segments, objectives
        The segments, and their likelihood.
    template
        A mixture without populations, whose ``free`` names what was fitted of the recording.
    optimum
        The parametric fit from whose curvature standard errors come. With gaps it is that of a
        simplified likelihood, and for a nonparametric model the fit that lent its recording.
    fits_steps
        Whether the likelihood is that of the steps, and not of each segment's MSD estimates.
    has_populations
        Whether what moves is divided into populations that can be named and matched.
    switches
        Whether a particle may change its population within a segment.
    """

    shape: str
    fit: Fit
    segments: Segments
    objectives: Objectives
    template: Mixture
    optimum: Optimum

    fits_steps: ClassVar[bool] = True
    has_populations: ClassVar[bool] = True
    switches: ClassVar[bool] = False

    # The likelihood, and the posterior

    @property
    def source_of_terms(self) -> Array:
        """(terms,) The recording of each term: a segment, unless the model is of whole tracks."""
        return self.segments.source

    @property
    def log_likelihood(self) -> float:
        """That of all that was fitted."""
        return float(self.objectives.full.terms(self.fit).sum())

    @abstractmethod
    def evaluate(self) -> Evaluation:
        """Return the log-likelihood and the score of each independent term."""

    @cached_property
    def membership(self) -> Array:
        """(segments, populations) The probability of each segment being in each population."""
        return self.objectives.full.membership(self.fit)[1]

    @property
    def likeliest(self) -> Array:
        """(segments,) The index of each one's likeliest population."""
        return np.argmax(self.objectives.full.log_joint(self.fit), axis=1)

    @property
    def outlier(self) -> Array:
        """(segments,) Whether each is more likely a tracking error than in any population."""
        return self.membership.sum(axis=1) < 0.5

    @property
    def time_shares(self) -> Array:
        """(populations,) Each one's share of the observed time."""
        time = self.segments.durations @ self.membership
        return time / max(time.sum(), 1e-300)

    @cached_property
    def census(self) -> Census:
        """Each population's share of the molecules."""
        return take_census(self.objectives.full, self.fit, self.segments, self.membership)

    def changes(self, seen: Kinetics) -> Kinetics:
        """Return the changes of population along tracks, given those ``seen`` at their cuts."""
        return seen

    # Simulation

    def to_check(self) -> tuple[Segments, Array]:
        """Return the stretches of tracks that simulations should look like, and `membership`."""
        return self.segments.take(~self.outlier), self.membership[~self.outlier]

    def simulate(self, like: Segments, member: Array, rng: np.random.Generator) -> Array:
        """Return the (points, axes) positions of segments with the lengths and gaps of ``like``.

        ``member`` is (segments,): the index of the population that each is drawn from.
        """
        return simulate_like(self.fit, like, member, rng)[0]

    def predicted_estimates(
        self, max_lag: int, rng: np.random.Generator, progress: Progress
    ) -> list[Array]:
        """Return each population's (draws, 2) alpha_hat and Y_hat, with time in frames."""
        return simulated_estimates(self.fit, self.segments, self.membership, max_lag, rng, progress)

    def mixed(self, clouds: list[Array]) -> Array:
        """Return the `predicted_estimates` of all populations together, in their proportions."""
        return mix_clouds(clouds, self.fit.weights)

    def error_model(self, k: int, design: Design) -> ErrorModel:
        """Return the error of the estimates of one segment at the centre of population ``k``."""
        alpha, log_step = self.fit.quadrature(k).centre
        return fbm_error_model(design, alpha, log_step, self.fit.mixture.dt)

    # Refits

    @abstractmethod
    def refit(self, weights: Weights, progress: Progress) -> list[Fit]:
        """Return the fit under each set of weights of the terms of `evaluate`."""

    @abstractmethod
    def resample(self, rng: np.random.Generator, progress: Progress) -> Resamples:
        """Refit under random weights of the tracks, and of the files if there are several."""

    @abstractmethod
    def values_by_cell(self, progress: Progress) -> pd.DataFrame:
        """Return a row of `quantities` for each recording that has segments, by its number."""

    @abstractmethod
    def without_camera(self) -> Fit:
        """Return the same populations, refitted as if there were no error and no blur."""

    @abstractmethod
    def as_mixture(
        self, components: list[Component], likelihood: ExactLikelihood, settings: Settings
    ) -> Fit:
        """Return a start for fitting the steps, with these ``components`` as its populations.

        The sensitivity analysis varies that fit, under this ``likelihood``.
        """

    # What is reported

    def describe(self, progress: Progress) -> list[dict[str, float]]:
        """Return each population's cells in the table of populations."""
        return self.fit.describe()

    @abstractmethod
    def alpha_margins(self) -> Array:
        """Return (populations,) half of a quick 95% interval of alpha, from no resampling."""

    def findings(self) -> dict[str, Any]:
        """Return the fields of `Findings` that depend on the kind of model."""
        return {"model": self.shape, "switching_model": self.switches, "transfer": None}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the fields of `Tables` that this kind of model alone has."""
        return {}
