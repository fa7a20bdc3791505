"""Fitting one set of populations to two conditions, whose own populations do not pair up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..arrays import Array
from ..inference.models.bootstrap import normal_weights, resampling_units
from ..inference.models.cells import refit_cells
from ..inference.models.molecules import take_census
from ..inference.models.objective import MaximumLikelihood
from ..inference.models.optimum import Optimum
from ..inference.optimiser.ascent import Evaluation, maximise
from ..inference.optimiser.layout import Layout
from ..inference.optimiser.quadratic import Quadratic, refit_in_one_step
from ..inference.populations.families import Sharp
from ..inference.populations.mixture import Fit
from ..inference.selection.evidence import evidence
from ..progress import Progress
from .condition import Condition, Measured

# The shares that are compared: of tracks or segments, and of molecules.
SHARES = ("weight", "molecule_share")
# The nudge for derivatives: far above rounding errors, and far below any standard error.
_NUDGE = 1e-6


class SharedPopulations:
    """A `Surface` for two conditions with the same motions, and their own weights and recordings.

    Its parameters are the first fit's, and under other names those that the second does not share.
    """

    def __init__(self, objectives: Sequence[MaximumLikelihood], first: Fit, second: Fit) -> None:
        self.objectives = objectives
        self.mixtures = (first.mixture, second.mixture)
        parameters = second.mixture.layout.parameters
        shared = {name for name in second.mixture.owners if parameters[name].describes_motion}
        # By its name in the second fit, the name here of each parameter that is its own.
        self._own = {name: f"second {name}" for name in parameters if name not in shared}
        self.layout = first.mixture.layout + Layout(
            {here: parameters[name] for name, here in self._own.items()}
        )
        self.start = self.layout.vector(
            first.values | {here: second.values[name] for name, here in self._own.items()}
        )

    def split(self, theta: Array) -> tuple[Fit, Fit]:
        """Return the fit of each condition."""
        one, other = self.mixtures
        values = self.layout.named(theta)
        first = Fit(one, one.layout.vector(values))
        values |= {name: values[here] for name, here in self._own.items()}
        # The same D is another size of step at another frame interval or exposure.
        for k, family in enumerate(one.families):
            if isinstance(family, Sharp) and family.motion.size_parameter.describes_motion:
                before = family.shape(first.component(k).parameters)
                after = family.motion.in_longer_frames(before, other.dt / one.dt)
                values |= {f"{name}.{k}": float(np.asarray(value)) for name, value in after.items()}
                old = family.motion.step_offset(before, one.recording.exposure, one.dt)
                new = family.motion.step_offset(after, other.recording.exposure, other.dt)
                values[f"log_step.{k}"] += float(new - old)
        return first, Fit(other, other.layout.vector(values))

    def terms(self, theta: Array) -> Array:
        parts = zip(self.objectives, self.split(theta), strict=True)
        return np.concatenate([objective.terms(fit) for objective, fit in parts])

    def nudged(self, theta: Array) -> list[Array]:
        """Return the vector with each parameter in turn moved by `_NUDGE`."""
        return [self.layout.shifted(theta, [name], _NUDGE) for name in self.layout.names]

    def evaluate(self, theta: Array) -> Evaluation:
        terms = []
        scores = []
        nudged = [self.split(each) for each in self.nudged(theta)]
        for index, fit in enumerate(self.split(theta)):
            found = self.objectives[index].evaluate(fit)
            jacobian = (np.array([fits[index].theta for fits in nudged]) - fit.theta) / _NUDGE
            terms.append(found.terms)
            scores.append(found.scores @ jacobian.T)
        return Evaluation(np.concatenate(terms), np.concatenate(scores))


def _cells_with(condition: Condition, fit: Fit) -> pd.DataFrame:
    """Return a condition's values by cell, with the populations held as they are in ``fit``."""
    segments = condition.model.segments
    objective = condition.model.objectives.simplified
    counted = take_census(objective, fit, segments, objective.membership(fit)[1]).shares
    cells = refit_cells(Optimum(objective, fit), fit, segments, counted, shared=fit.mixture.owners)
    return cells.loc[condition.n_tracks.index]


def fit_together(
    more: Condition, fewer: Condition, seed: int, progress: Progress
) -> dict[str, list[Measured]] | None:
    """Return each of the SHARES of each population, with ``more`` as the first condition.

    Both are fitted with the populations of the condition that has more. None if those suit the
    other condition clearly worse than its own.
    """
    both = more.model, fewer.model
    first, second = (model.optimum.fit.holding("exposure") for model in both)
    objectives = [model.objectives.simplified for model in both]
    for objective in objectives:
        objective.progress = progress
    second = second.with_components(first.components, first.weights)
    surface = SharedPopulations(objectives, first, second)
    theta, value, _ = maximise(surface, surface.start, iterations=100, tolerance=0.01)
    apart = sum(model.objectives.simplified.terms(model.optimum.fit).sum() for model in both)
    if evidence(apart - value, len(fewer.model.optimum.fit.theta), len(fewer.model.segments)) > 0:
        return None

    def shares(theta: Array) -> Array:
        """Return them shaped (conditions, SHARES, populations)."""
        return np.array([[fit.weights, fit.molecule_shares] for fit in surface.split(theta)])

    best = shares(theta)
    draws = np.zeros((0, len(SHARES), len(first.mixture)))
    freedom = 0.0
    # Where there are several cells, they are tested, and resampled tracks are not needed.
    if max(len(more.n_tracks), len(fewer.n_tracks)) == 1:
        a, b = ([*resampling_units(model.segments).values()][-1] for model in both)
        rng = np.random.default_rng(seed)
        weights = normal_weights(np.concatenate([a, b + a.max() + 1]), len(theta), rng)
        quadratic = Quadratic.around(surface, theta, surface.evaluate(theta))
        thetas = refit_in_one_step([quadratic], weights)
        # The shares follow in a straight line. The log weight of a population that one condition
        # lacks is free to roam, and in full it would take that share anywhere.
        nudged = np.array([shares(each) for each in surface.nudged(theta)])
        drawn = best + np.tensordot(thetas - theta, (nudged - best) / _NUDGE, 1)
        draws = drawn[:, 1] - drawn[:, 0]
        freedom = min(a.max(), b.max())
    in_more, in_fewer = map(_cells_with, (more, fewer), surface.split(theta))
    return {
        share: [
            Measured(
                name=f"{share}_{k + 1}",
                cells=(in_more[f"{share}.{k}"], in_fewer[f"{share}.{k}"]),
                pooled=(best[0, index, k], best[1, index, k]),
                draws=draws[:, index, k],
                freedom=freedom,
                is_share=True,
                numbered_as_in=more.name,
            )
            for k in range(len(first.mixture))
        ]
        for index, share in enumerate(SHARES)
    }
