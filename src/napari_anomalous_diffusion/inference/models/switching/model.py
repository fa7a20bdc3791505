"""The switching model as a `Model`.

Its populations and its recording come from whole tracks. Its segments are the pieces between the
changes that were found, and its weights are shares of those pieces.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ....arrays import Array
from ....progress import Progress
from ....settings import Settings
from ....tracks.segments import Segments
from ...likelihood.exact import ExactLikelihood
from ...optimiser.ascent import Evaluation
from ...optimiser.quadratic import Quadratic, Weights, refit_in_one_step
from ...populations.families import Component
from ...populations.mixture import Fit
from ...populations.quantities import tabulate
from ..base import Model
from ..bootstrap import Level, Resamples, normal_weights, resampling_units
from ..dwell import Kinetics
from ..mixture.model import MixtureModel
from .changepoints import whole_tracks
from .surface import SwitchingFit

# How the names of the quantities begin that depend on the weights.
_OF_WEIGHTS = ("weight", "time_share", "immobile", "mean")


@dataclass(frozen=True, eq=False)
class SwitchingModel(Model):
    """A `Model`, with its fit ``along_tracks`` and the same as a mixture ``of_pieces``."""

    along_tracks: SwitchingFit
    of_pieces: MixtureModel

    switches = True

    @classmethod
    def of(cls, along_tracks: SwitchingFit, pieces: MixtureModel) -> "SwitchingModel":
        """Join the two fits."""
        shared = {each.name: getattr(pieces, each.name) for each in fields(Model)}
        return cls(**shared, along_tracks=along_tracks, of_pieces=pieces)

    @property
    def scored_segments(self) -> Segments:
        return self.along_tracks.chains

    def evaluate(self) -> Evaluation:
        return self.along_tracks.evaluation

    def changes(self, seen: Kinetics, progress: Progress) -> Kinetics:
        """Count the visits that were too brief to cut out, too."""
        surface = self.along_tracks.surface
        theta = self.along_tracks.theta
        surface.progress = progress
        whole = whole_tracks(self.segments.pool)
        time = surface.expected(theta).time.sum(axis=0)
        steps = time / time.sum() * (whole.lengths - 1).sum()
        transitions = steps[:, None] * surface.moves(theta)
        effective = np.minimum(transitions.sum(axis=1), self.along_tracks.leaving_errors() ** -2)
        frames = steps / steps.sum() * whole.durations.sum()
        order = self.along_tracks.fit.order_by_D()
        return Kinetics(transitions[np.ix_(order, order)], frames[order], effective[order])

    @cached_property
    def _quadratic(self) -> Quadratic:
        return Quadratic.around(self.along_tracks.surface, self.along_tracks.theta, self.evaluate())

    def refit(self, weights: Weights, progress: Progress) -> list[Fit]:
        """Refit the motions and the recording. The shares of the pieces stay as they are."""
        surface = self.along_tracks.surface
        surface.progress = progress
        order = self.along_tracks.fit.order_by_D()
        fits = []
        for theta in refit_in_one_step([self._quadratic], weights):
            other = surface.fit_at(theta).reordered(order)
            motions = {
                name: value for name, value in other.values.items() if name in other.mixture.owners
            }
            fits.append(
                self.fit.with_recording(other.recording, self.fit.mixture.free).with_values(motions)
            )
        return fits

    def resample(self, rng: np.random.Generator, progress: Progress) -> Resamples:
        """Resample the pieces, and then whole tracks, which allows for not knowing the cuts."""
        resamples = self.of_pieces.resample(rng, progress)
        of_pieces = {level.unit: level for level in resamples.levels}
        levels = []
        for unit, cluster in resampling_units(self.scored_segments).items():
            weights = normal_weights(cluster, len(self.along_tracks.theta), rng)
            draws = tabulate(self.refit(weights, progress), progress)
            # Weights are shares of pieces, so they vary as the pieces say.
            shares = [name for name in draws if name.startswith(_OF_WEIGHTS)]
            varied = of_pieces.get(unit, resamples.levels[-1]).draws[shares]
            draws[shares] += varied - varied.mean()
            levels.append(Level(unit, int(cluster.max()) + 1, draws))
        return replace(resamples, levels=resamples.levels + levels)

    def values_by_cell(self, progress: Progress) -> pd.DataFrame:
        return self.of_pieces.values_by_cell(progress)

    def without_camera(self) -> Fit:
        return self.of_pieces.without_camera()

    def as_mixture(
        self, components: list[Component], likelihood: ExactLikelihood, settings: Settings
    ) -> Fit:
        return self.of_pieces.as_mixture(components, likelihood, settings)

    def alpha_margins(self) -> Array:
        return self.of_pieces.alpha_margins()
