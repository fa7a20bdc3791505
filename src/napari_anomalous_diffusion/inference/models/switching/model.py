"""The switching model as a `Model`.

It is fitted to whole tracks. A segment's membership of a population is its share of time in that
state, so the segments and their table stay as they would be for a mixture.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ....arrays import Array, groups_of, owner_of, ranges
from ....motion import BROWNIAN, FBM
from ....progress import Progress
from ....recording import Recording
from ....settings import Settings
from ....tamsd import estimators
from ....tracks.segments import Segments, thin_out
from ...likelihood.exact import ExactLikelihood
from ...optimiser.ascent import Evaluation, standard_errors
from ...optimiser.quadratic import Weights
from ...populations.families import Component, Sharp
from ...populations.mixture import Fit
from ..base import Model
from ..bootstrap import Z_95, Level, Resamples, normal_weights
from ..dwell import Kinetics
from ..molecules import Census
from .chains import LONGEST_CHAIN, Chains
from .counts import shares_of
from .fit import SwitchingFit
from .refits import Linearised, refit_cell
from .reported import Reporting
from .simulation import simulate_switching

# Steps that show the camera's effect on alpha to its second decimal.
_STEPS_WITHOUT_CAMERA = 15_000
# Segments and displacements that are simulated for the outlines of the estimates.
_OUTLINE_SEGMENTS = 30_000
_OUTLINE_STEPS = 600_000


def membership_of(segments: Segments, shares_of_steps: Array) -> Array:
    """Return the (segments, states) mean of each one's steps' (points, states) shares of time."""
    rows = ranges(segments.starts, segments.lengths - 1)
    owner = owner_of(segments.lengths - 1)
    # A segment that is nothing but a long gap has no known step, and is as any other step.
    sums = 1e-9 * shares_of_steps.mean(axis=0) + np.column_stack(
        [np.bincount(owner, shares[rows], len(segments)) for shares in shares_of_steps.T]
    )
    return sums / sums.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class SwitchingModel(Model):
    """A `Model` whose molecules change state.

    Attributes
    ----------
    along_tracks, reporting
        The fit itself, which with very many steps is of a sample; and how it became ``fit``.
    tracks, shares_of_steps
        All the whole tracks, and each state's (points, states) share of the step from each point.
    rates_are_known
        Whether the changes have beaten all else that could explain them. If not, each rate is only
        an upper limit.
    is_cut
        Whether the segments are the pieces between change points, which each hold about one state.
    others
        The fits with other numbers of states that were weighed.
    """

    along_tracks: SwitchingFit
    reporting: Reporting
    tracks: Segments
    shares_of_steps: Array
    rates_are_known: bool
    is_cut: bool
    others: list[SwitchingFit]

    switches = True

    @property
    def source_of_terms(self) -> Array:
        return self.along_tracks.chains.source_of_group

    def evaluate(self) -> Evaluation:
        return self.along_tracks.evaluation

    @cached_property
    def membership(self) -> Array:
        return membership_of(self.segments, self.shares_of_steps)

    @property
    def likeliest(self) -> Array:
        return self.membership.argmax(axis=1)

    @property
    def counts(self) -> Array:
        """(2, states, states) The counts of all the tracks: see `count_steps`."""
        return self.along_tracks.counts.sum(axis=0)

    @property
    def time_shares(self) -> Array:
        return shares_of(self.counts[0])

    @cached_property
    def census(self) -> Census:
        return Census(shares_of(self.counts[1]), [])

    def changes(self, seen: Kinetics) -> Kinetics:
        """Count the visits that were too brief to see, too."""
        fit = self.along_tracks
        frames = self.time_shares * self.tracks.durations.sum()
        transitions = frames[:, None] * self.reporting.rates(self.counts[1])
        # Each exit has an entry to confirm it, so it may count twice.
        effective = np.minimum(2 * transitions.sum(axis=1), fit.changes_errors() ** -2)
        return Kinetics(transitions, frames, effective)

    def to_check(self) -> tuple[Segments, Array]:
        return self.tracks, membership_of(self.tracks, self.shares_of_steps)

    def simulate(self, like: Segments, member: Array, rng: np.random.Generator) -> Array:
        """Simulate segments whose states are drawn afresh, whatever their ``member``."""
        return simulate_switching(self.along_tracks, like, rng)[0]

    def predicted_estimates(
        self, max_lag: int, rng: np.random.Generator, progress: Progress
    ) -> list[Array]:
        """Sort simulated segments by the state that they spent most time in."""
        if self.is_cut:
            return super().predicted_estimates(max_lag, rng, progress)
        segments = self.segments
        chosen = thin_out(segments, _OUTLINE_SEGMENTS, _OUTLINE_STEPS)
        n_steps = segments.lengths[chosen].sum() * segments.ndim
        repeats = min(_OUTLINE_SEGMENTS // len(chosen), _OUTLINE_STEPS // n_steps)
        like = segments.take(np.tile(chosen, max(repeats, 1)))
        progress()
        positions, time = simulate_switching(self.along_tracks, like, rng)
        cloud = estimators.alpha_and_Y(estimators.tamsd(positions, *like.points()[1:], max_lag))
        is_known = np.isfinite(cloud[:, 0])
        return [cloud[is_known & (time.argmax(axis=1) == k)] for k in range(time.shape[1])]

    def mixed(self, clouds: list[Array]) -> Array:
        return super().mixed(clouds) if self.is_cut else np.concatenate(clouds)

    def _weights_with(self, counts: Array) -> Array:
        """Return the shares of the segments, which rise and fall with those of the time."""
        weights = self.fit.weights * shares_of(counts[0]) / self.time_shares
        return weights / weights.sum()

    def numbers_of(self, states: Fit, counts: Array) -> dict[str, float]:
        """Return every reported number by name, for other values and counts."""
        return self.reporting.numbers(states, self._weights_with(counts), counts)

    @cached_property
    def _linearised(self) -> Linearised:
        return Linearised.around(self.along_tracks)

    def refit(self, weights: Weights, progress: Progress) -> list[Fit]:
        self.along_tracks.surface.progress = progress
        return [
            self.reporting.populations(states, self._weights_with(counts))
            for states, counts in self._linearised.refit(weights)
        ]

    def resample(self, rng: np.random.Generator, progress: Progress) -> Resamples:
        fit = self.along_tracks
        fit.surface.progress = progress
        n_tracks = len(np.unique(self.tracks.track))
        units = {"track" if n_tracks > 1 else "segment": np.arange(len(fit.counts))}
        if np.ptp(self.source_of_terms):
            units["file"] = np.unique(self.source_of_terms, return_inverse=True)[1]
        levels = []
        for unit, cluster in units.items():
            draws = []
            for refit in self._linearised.refit(normal_weights(cluster, len(fit.theta), rng)):
                progress()
                draws.append(self.numbers_of(*refit))
            count = n_tracks if unit == "track" else int(cluster.max()) + 1
            levels.append(Level(unit, count, pd.DataFrame(draws)))
        return Resamples(levels, [], self.numbers_of(fit.states, self.counts))

    def values_by_cell(self, progress: Progress) -> pd.DataFrame:
        self.along_tracks.surface.progress = progress
        chains = Chains.of(self.tracks).cut(LONGEST_CHAIN)
        rows = {}
        for source, chosen in groups_of(chains.pieces.source):
            if (own := chains.take(chosen)).has_steps:
                cell = refit_cell(self.along_tracks, own)
                rows[source] = self.numbers_of(cell.states, cell.counts.sum(axis=0))
        return pd.DataFrame(rows).T

    def without_camera(self) -> Fit:
        fit = self.along_tracks
        fit = fit.on(fit.chains.sample(_STEPS_WITHOUT_CAMERA))
        states = fit.states
        # With no error, it is the slowest state that has to make its own short steps.
        slowest = self.fit.mixture.families[0].motion
        size = states.recording.step_variances(states.quadrature(0), 1).mean() / 2
        start = fit.with_family(0, Sharp(slowest)).with_values({"log_step.0": np.log(size)})
        perfect = Recording(max_step=states.recording.max_step)
        start = start.with_states(start.states.with_recording(perfect, ()))
        found = start.improved(iterations=10, tolerance=0.5)
        reporting = replace(self.reporting, slowest_is_still=False)
        return reporting.populations(found.states, self._weights_with(found.counts.sum(axis=0)))

    def as_mixture(
        self, components: list[Component], likelihood: ExactLikelihood, settings: Settings
    ) -> Fit:
        return self.fit.with_like_components(components).holding("exposure")

    @property
    def alpha_is_held(self) -> list[int]:
        """The populations that have an alpha of 1 only because it was held there."""
        states = self.along_tracks.form.mixture.families
        reported = self.fit.mixture.families
        return [
            k
            for k, (state, family) in enumerate(zip(states, reported, strict=True))
            if state.motion is BROWNIAN and family.motion is FBM
        ]

    def alpha_margins(self) -> Array:
        errors = standard_errors(self.evaluate().scores, self.along_tracks.surface.layout)
        margins = Z_95 * np.array(
            [errors.get(f"alpha.{k}", 0) for k in range(len(self.fit.mixture))]
        )
        margins[self.alpha_is_held] = np.inf
        return margins

    def findings(self) -> dict[str, Any]:
        held = {"alpha_held": [k + 1 for k in self.alpha_is_held]} if self.alpha_is_held else {}
        return super().findings() | held | {"wrong_link_share": self.along_tracks.wrong_share}

    @property
    def log_likelihood(self) -> float:
        return float(self.evaluate().terms.sum())
