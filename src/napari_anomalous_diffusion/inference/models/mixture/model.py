"""The mixture as a `Model`: a few populations, of which each segment belongs to one."""

import numpy as np
import pandas as pd

from ....arrays import Array
from ....progress import Progress
from ....recording import Recording
from ....settings import Settings
from ....tracks.segments import thin_out
from ...likelihood.exact import ExactLikelihood
from ...optimiser.ascent import Evaluation
from ...optimiser.quadratic import Weights
from ...populations.families import Component
from ...populations.mixture import Fit
from ...populations.quantities import quantities, tabulate
from ..base import Model
from ..bootstrap import Z_95, Level, Resamples, normal_weights, resampling_units
from ..cells import refit_cells
from ..climbing import improve
from ..objective import MaximumLikelihood
from ..optimum import Optimum

# Segments and displacements that show the camera's effect on alpha to its second decimal.
_MOST_SEGMENTS = 30_000
_MOST_STEPS = 1_000_000


class MixtureModel(Model):
    """A discrete, spread or continuous mixture."""

    def evaluate(self) -> Evaluation:
        return self.likelihood_optimum.evaluate()

    @property
    def likelihood_optimum(self) -> Optimum:
        """The optimum, with the likelihood as its objective."""
        return self.optimum

    def _as_reported(self, thetas: Array) -> list[Fit]:
        """Return fits near the optimum, each moved as far as the reported fit is from that."""
        mixture = self.optimum.fit.mixture
        moved = mixture.layout.clip(thetas + (self.fit.theta - self.optimum.fit.theta))
        return [Fit(mixture, theta) for theta in moved]

    def refit(self, weights: Weights, progress: Progress) -> list[Fit]:
        self.optimum.objective.progress = progress
        return self._as_reported(self.optimum.refit(weights))

    def resample(self, rng: np.random.Generator, progress: Progress) -> Resamples:
        levels = []
        for unit, cluster in resampling_units(self.segments).items():
            weights = normal_weights(cluster, len(self.fit.theta), rng)
            draws = tabulate(self.refit(weights, progress), progress)
            levels.append(Level(unit, int(cluster.max()) + 1, draws))
        plausible = self._as_reported(self.optimum.plausible_extremes())
        return Resamples(levels, [quantities(fit) for fit in plausible])

    def values_by_cell(self, progress: Progress) -> pd.DataFrame:
        self.objectives.report_to(progress)
        return refit_cells(self.likelihood_optimum, self.fit, self.segments, self.census.shares)

    def without_camera(self) -> Fit:
        objective = self.optimum.objective
        start = self.optimum.fit.with_recording(Recording(max_step=self.fit.recording.max_step), ())
        chosen = thin_out(self.segments, _MOST_SEGMENTS, _MOST_STEPS)
        if len(chosen) < len(self.segments):
            objective = MaximumLikelihood(objective.likelihood.take(chosen), objective.progress)
        if start.mixture.knots or start.mixture.continuous:
            # Spreads, and weights that bend with length, creep on long after alpha and D have
            # settled.
            return improve(objective, start, iterations=12, tolerance=0.2)
        return improve(objective, start, iterations=60, tolerance=0.01)

    def as_mixture(
        self, components: list[Component], likelihood: ExactLikelihood, settings: Settings
    ) -> Fit:
        return self.fit.with_like_components(components).holding("exposure")

    def alpha_margins(self) -> Array:
        optimum = self.likelihood_optimum
        margins = np.zeros(len(self.fit.mixture))
        if with_alpha := optimum.fit.mixture.having("alpha"):
            margins[with_alpha] = Z_95 * optimum.alpha_errors(known=["exposure"])
            for other in optimum.at_plausible_exposures:
                margins = np.fmax(margins, abs(other.alphas - self.fit.alphas))
        return margins
