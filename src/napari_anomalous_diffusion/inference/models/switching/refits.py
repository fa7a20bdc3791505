"""Refitting a switching model: in one step under other weights, and to one cell."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ...optimiser.ascent import Evaluation, maximise
from ...optimiser.quadratic import Quadratic, Weights, refit_in_one_step
from ...populations.mixture import Fit
from ..tether import Tethered
from .chains import Chains
from .counts import count_steps
from .fit import SwitchingFit
from .surface import SwitchingSurface

# The iterations of one cell's refit, and the gain in log-likelihood at which it stops.
_ITERATIONS = 12
_TOLERANCE = 0.1
# Steps that show a cell's numbers far better than cells agree.
_STEPS_OF_CELL = 30_000


class _Counting:
    """A surface that keeps the total counts at every point at which it is evaluated."""

    def __init__(self, surface: SwitchingSurface) -> None:
        self.surface = surface
        self.layout = surface.layout
        self.terms = surface.terms
        self.points: list[Array] = []
        self.counts: list[Array] = []

    def evaluate(self, theta: Array) -> Evaluation:
        evaluation, slopes = self.surface.evaluate_with_slopes(theta)
        self.points.append(theta)
        self.counts.append(count_steps(self.surface, theta, slopes).sum(axis=0))
        return evaluation


@dataclass(frozen=True, eq=False)
class Linearised:
    """A ``fit``, the ``quadratic`` around it, and the ``slopes`` of its counts by parameter."""

    fit: SwitchingFit
    quadratic: Quadratic
    slopes: Array

    @classmethod
    def around(cls, fit: SwitchingFit) -> "Linearised":
        """The evaluations that give the curvature give those slopes too."""
        counting = _Counting(fit.surface)
        quadratic = Quadratic.around(counting, fit.theta, fit.evaluation, one_sided=True)
        nudges = (np.array(counting.points) - fit.theta).sum(axis=1)
        changes = np.array(counting.counts) - fit.counts.sum(axis=0)
        return cls(fit, quadratic, changes / nudges[:, None, None, None])

    def refit(self, weights: Weights) -> list[tuple[Fit, Array]]:
        """Return the states, and the (2, states, states) counts, under each set of weights."""
        fit = self.fit
        thetas = refit_in_one_step([self.quadratic], weights)
        counts = np.tensordot(weights.of_clusters[:, weights.cluster], fit.counts, 1)
        counts += np.tensordot(thetas - fit.theta, self.slopes, 1)
        states = (fit.form.states_at(fit.surface.layout.named(theta)) for theta in thetas)
        return list(zip(states, counts, strict=True))


def refit_cell(fit: SwitchingFit, chains: Chains) -> SwitchingFit:
    """Return the fit to one cell's chains, with a weak pull back to the common ``fit``."""
    surface = fit.on(chains.sample(_STEPS_OF_CELL)).surface
    tethered = Tethered(surface, fit.theta)
    # A cell that has no bound molecules would otherwise make them a slice of the free ones.
    held = ["exposure", *([] if fit.plainly_moves(0) else ["log_step.0", "alpha.0"])]
    fixed = [name for name in held if name in surface.layout.names]
    best = maximise(tethered, fit.theta, _ITERATIONS, _TOLERANCE, fixed=fixed)
    return SwitchingFit(surface, best.theta, best.converged)
