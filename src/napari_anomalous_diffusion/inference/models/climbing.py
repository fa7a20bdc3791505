"""Moving a mixture to the nearest maximum of an objective."""

from dataclasses import replace

from ...arrays import Array
from ..optimiser.ascent import TOLERANCE, Evaluation, maximise
from ..populations.mixture import Fit, Mixture
from .objective import MaximumLikelihood

# On a grid, the recording is free for this many iterations at a time, and at most this often.
_FREE_ITERATIONS = 4
_MOST_TURNS = 10
# If those gain less than this, it has settled to within a third of its standard error.
_GAIN_OF_A_TURN = 0.05


class MixtureSurface:
    """An objective as a function of one mixture's parameters."""

    def __init__(self, objective: MaximumLikelihood, mixture: Mixture) -> None:
        self.objective = objective
        self.mixture = mixture
        self.layout = mixture.layout

    def terms(self, theta: Array) -> Array:
        return self.objective.terms(Fit(self.mixture, theta))

    def evaluate(self, theta: Array) -> Evaluation:
        return self.objective.evaluate(Fit(self.mixture, theta))


def improve(
    objective: MaximumLikelihood, fit: Fit, iterations: int = 200, tolerance: float = TOLERANCE
) -> Fit:
    """Return the fit at the nearest maximum of the objective.

    Parameters
    ----------
    iterations
        The most steps that the optimiser may take.
    tolerance
        The gain in log-likelihood under which it counts as converged.
    """
    if fit.mixture.continuous and fit.mixture.free:
        return _in_turns(objective, fit, iterations, tolerance)
    return _at_once(objective, fit, iterations, tolerance)


def _in_turns(objective: MaximumLikelihood, fit: Fit, iterations: int, tolerance: float) -> Fit:
    """Improve a fit on a grid, where each new recording costs a table.

    The recording settles in a few iterations, but spreads and correlations creep on. So they do
    that with the recording held, between short turns with everything free.
    """
    free = fit.mixture.free
    for _ in range(1 + min(iterations // 10, _MOST_TURNS)):
        held = improve_holding(objective, fit, free, iterations, tolerance)
        fit = _at_once(objective, held, min(iterations, _FREE_ITERATIONS), tolerance)
        if fit.converged or fit.value - held.value < max(_GAIN_OF_A_TURN, tolerance):
            return replace(fit, converged=fit.converged or held.converged)
    return fit


def _at_once(objective: MaximumLikelihood, fit: Fit, iterations: int, tolerance: float) -> Fit:
    surface = MixtureSurface(objective, fit.mixture)
    return Fit(fit.mixture, *maximise(surface, fit.theta, iterations, tolerance))


def improve_holding(
    objective: MaximumLikelihood,
    fit: Fit,
    held: tuple[str, ...],
    iterations: int = 200,
    tolerance: float = TOLERANCE,
) -> Fit:
    """Improve a fit while some fields of the recording stay as they are."""
    best = improve(objective, fit.holding(*held), iterations, tolerance)
    return replace(best.freeing(fit.mixture.free), value=best.value, converged=best.converged)
