"""The nonparametric distribution, or map, as a `Model`. It is the last population of its fit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ....arrays import Array
from ....findings import MapSize
from ....progress import Progress
from ....recording import Recording
from ....settings import Settings
from ...likelihood.exact import ExactLikelihood
from ...likelihood.grid import Grid
from ...optimiser.ascent import Evaluation
from ...optimiser.quadratic import Weights
from ...populations.families import Component
from ...populations.mixture import Fit
from ...populations.quantities import quantities, tabulate
from ..base import Model
from ..bootstrap import Level, Resamples, normal_weights, resampling_units
from ..cells import counted_over_implied, quantities_at_lengths
from .rounds import MadeMap, remake_maps

# Maps remade from reweighted segments. Each is a full fit, so there are fewer than of other fits.
_MAP_RESAMPLES = 160
# Maps remade under a resampled recording. Each needs a table of its own, which is costlier still.
_MAP_RECORDINGS = 10
# The share of a map's variance that must show between single segments' best values. For a sharp
# truth it is about a tenth, and where only the other quantity varies, about a quarter.
_RESOLVED = 0.4
# A map has no standard error, and its mean alpha is drawn towards 1 by about this much.
_ALPHA_MARGIN = 0.1


@dataclass(frozen=True, eq=False)
class NonparametricModel(Model):
    """A `Model`, with how the map was ``made``."""

    made: MadeMap

    has_populations = False

    def evaluate(self) -> Evaluation:
        # The map's own cells are no parameters, so the scores are those of what stands beside it.
        return self.objectives.full.evaluate(self.fit)

    def _remade(self, like: Fit, counts: Array, progress: Progress) -> list[Fit]:
        """Return a map with the recording of ``like`` for each column of (used, maps) counts."""
        likelihood = self.made.likelihood
        grid = Grid.covering(likelihood)
        return remake_maps(likelihood, grid, like, self.made.rounds, counts, progress)

    def refit(self, weights: Weights, progress: Progress) -> list[Fit]:
        counts = weights.of_clusters.T[weights.cluster[self.made.used]]
        return self._remade(self.fit, counts, progress)

    def _references(self, thetas: Array) -> list[Fit]:
        """Return variations of the fit that lent its recording, from (fits, parameters) vectors."""
        return [Fit(self.optimum.fit.mixture, theta) for theta in thetas]

    def resample(self, rng: np.random.Generator, progress: Progress) -> Resamples:
        """Vary the map as reweighted clusters do, and as the resampled recordings do."""
        units = resampling_units(self.segments)
        recordings = {}
        for unit, cluster in units.items() if self.optimum.fit.mixture.free else ():
            weights = normal_weights(cluster, len(self.optimum.fit.theta), rng)
            recordings[unit] = self._references(self.optimum.refit(weights)[:_MAP_RECORDINGS])

        def under_recording_of(like: Fit) -> pd.DataFrame:
            once = np.ones((len(self.made.used), 1))
            return tabulate(self._remade(like, once, progress), progress)

        centre = under_recording_of(self.fit).iloc[0]
        levels = []
        for unit, cluster in units.items():
            count = int(cluster.max()) + 1
            drawn = rng.gamma((count - 1) / (count + 1), size=(count, _MAP_RESAMPLES))
            drawn /= drawn[cluster[self.made.used]].mean(axis=0)
            shifts = tabulate(self.refit(Weights(cluster, drawn.T), progress), progress) - centre
            if recordings:
                moved = (pd.concat(map(under_recording_of, recordings[unit])) - centre).to_numpy()
                shifts += (
                    rng.standard_normal((len(shifts), len(moved))) @ moved / np.sqrt(len(moved))
                )
            levels.append(Level(unit, count, shifts + pd.Series(quantities(self.fit))))
        plausible = self._references(self.optimum.plausible_extremes())
        return Resamples(levels, [fit.recording.quantities() for fit in plausible])

    def values_by_cell(self, progress: Progress) -> pd.DataFrame:
        source = self.segments.source
        cells = np.unique(source[self.made.used])
        each_alone = np.eye(source.max() + 1)[cells]
        weights = Weights(source, np.vstack([np.ones(source.max() + 1), each_alone]))
        pooled, *maps = self.refit(weights, progress)
        like = counted_over_implied(pooled, self.segments, self.census.shares)
        return pd.DataFrame(
            [quantities_at_lengths(fit, self.segments, like) for fit in maps], cells
        )

    def without_camera(self) -> Fit:
        # Only the map's means are shown, so a coarse grid on some of the segments will do.
        likelihood = self.objectives.sample.likelihood
        grid = Grid.covering(likelihood, fineness=0.5)
        perfect = self.fit.with_recording(Recording(max_step=self.fit.recording.max_step), ())
        once = np.ones((len(likelihood.n_steps), 1))
        progress = self.optimum.objective.tick
        return remake_maps(likelihood, grid, perfect, self.made.rounds, once, progress)[0]

    def as_mixture(
        self, components: list[Component], likelihood: ExactLikelihood, settings: Settings
    ) -> Fit:
        template = replace(self.template, recording=self.fit.recording)
        return template.fit_of(components, self.fit.weights).holding("exposure")

    def describe(self, progress: Progress) -> list[dict[str, float]]:
        rows = self.fit.describe()
        if not self._resolves_correlation(rows[-1], progress):
            rows[-1]["rho"] = np.nan
        return rows

    def _resolves_correlation(self, row: dict[str, float], progress: Progress) -> bool:
        """Return whether the map is wide enough, in both alpha and D, for a real correlation.

        What is left of the estimation error in a map is strongly correlated, and would pass for it.
        """
        fit = self.fit
        nodes = fit.populations[-1]
        values = np.column_stack([nodes.alpha, nodes.log_D(fit.recording.exposure, fit.mixture.dt)])
        means = []
        for _, table, _ in self.objectives.full.gridded.blocks(fit.recording):
            progress()
            means.append(table @ (nodes.weight[:, None] * values) / (table @ nodes.weight)[:, None])
        between = np.diag(np.cov(np.vstack(means).T, aweights=self.membership[:, -1] + 1e-12))
        return bool(np.all(between > _RESOLVED * np.square([row["alpha_sd"], row["D_spread"]])))

    def alpha_margins(self) -> Array:
        return np.full(len(self.fit.mixture), _ALPHA_MARGIN)

    def findings(self) -> dict[str, Any]:
        size = MapSize(rounds=self.made.rounds, n_segments=len(self.made.used))
        return super().findings() | {"map": size}

    def tables(self) -> dict[str, pd.DataFrame]:
        fit = self.fit
        nodes = fit.populations[-1]
        weight = np.where(nodes.weight > 1e-12, nodes.weight, 0)
        sightings = self.census.tallies[0].sightings_by_cell(fit) * (weight > 0)
        columns = {
            "alpha": nodes.alpha,
            "D": np.exp(nodes.log_D(fit.recording.exposure, fit.mixture.dt)),
            "weight": weight,
            "molecule_share": sightings / sightings.sum(),
        }
        return {"map": pd.DataFrame(columns)}
