"""Bounded quasi-Newton ascent that takes its curvature from the segments' own scores.

Mixtures are badly conditioned, and this needs a fraction of the evaluations of L-BFGS-B.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear

from ...arrays import Array
from ..models.objective import Evaluation, MaximumLikelihood
from ..populations.mixture import Fit, Mixture

# A gain in log-likelihood this small moves a parameter by 3% of its standard error.
TOLERANCE = 5e-4
# A search that stalls with less than this left to gain is within a standard error of the top.
_NEGLIGIBLE = 0.5
# On a grid, the recording is free for this many iterations at a time, and at most this often.
_FREE_ITERATIONS = 4
_MOST_TURNS = 10
# If those gain less than this, it has settled to within a third of its standard error.
_GAIN_OF_A_TURN = 0.05


class Surface(Protocol):
    """A function of a parameter vector, ``theta``, to maximise."""

    def terms(self, theta: Array) -> Array:
        """Return the independent terms whose sum is the function."""

    def evaluate(self, theta: Array) -> Evaluation:
        """Return the terms with their gradients."""


class MixtureSurface:
    """An objective as a function of one mixture's parameters."""

    def __init__(self, objective: MaximumLikelihood, mixture: Mixture) -> None:
        self.objective, self.mixture = objective, mixture

    def terms(self, theta: Array) -> Array:
        return self.objective.terms(Fit(self.mixture, theta))

    def evaluate(self, theta: Array) -> Evaluation:
        return self.objective.evaluate(Fit(self.mixture, theta))


def best_step(curvature: Array, gradient: Array, low: Array, high: Array) -> Array:
    """Return the step within limits that maximises a quadratic."""
    step = np.linalg.solve(curvature, gradient)
    if np.all((step >= low) & (step <= high)):
        return step
    scale = 1 / np.sqrt(np.diag(curvature))
    root = np.linalg.cholesky(curvature * np.outer(scale, scale))
    target = solve_triangular(root, gradient * scale, lower=True)
    return scale * lsq_linear(root.T, target, (low / scale, high / scale), method="bvls").x


def weak_prior(stride: Array) -> Array:
    """Return a precision for each parameter that matters only where the data say nothing."""
    return 0.05 / stride**2


def information(scores: Array, stride: Array) -> Array:
    """Return the covariance of the sum of (terms, parameters) ``scores``, kept invertible."""
    total = scores.sum(axis=0)
    matrix = scores.T @ scores - np.outer(total, total) / len(scores)
    return matrix + np.diag(weak_prior(stride) + 1e-9 * (scores**2).sum(axis=0))


def _bfgs(curvature: Array, step: Array, decline: Array) -> Array:
    """Update the curvature, given a step and how much the gradient declined over it."""
    expected = curvature @ step
    predicted, seen = step @ expected, step @ decline
    if seen < 0.2 * predicted:
        # Powell's damping keeps the matrix positive definite.
        blend = 0.8 * predicted / (predicted - seen)
        decline = blend * decline + (1 - blend) * expected
    updated = curvature + np.outer(decline, decline) / (step @ decline)
    updated -= np.outer(expected, expected) / predicted
    return updated + np.diag(1e-10 * np.diag(updated))


def maximise(
    surface: Surface, theta: Array, limits: Array, iterations: int, tolerance: float = TOLERANCE
) -> tuple[Array, float, bool]:
    """Return the best parameters found, their value, and whether the search converged.

    ``limits`` is (3, parameters): rows of lower limits, upper limits and strides.
    """
    low, high, stride = limits
    here = surface.evaluate(theta)
    value, gradient = here.terms.sum(), here.scores.sum(axis=0)
    curvature, fresh = information(here.scores, stride), True
    stalls = 0
    for _ in range(iterations):
        room = np.maximum(low - theta, -stride), np.minimum(high - theta, stride)
        step = best_step(curvature, gradient, *room)
        promised = gradient @ step
        if promised < tolerance:
            return theta, value, True
        for length in 0.35 ** np.arange(6):
            trial = np.clip(theta + length * step, low, high)
            gain = surface.terms(trial).sum() - value
            if gain > 1e-3 * length * promised:
                break
        else:
            if fresh:
                return theta, value, promised < _NEGLIGIBLE
            curvature, fresh = information(here.scores, stride), True
            continue
        # Promises that keep failing mean ripples, from a table or a limit, and no real slope.
        stalls = stalls + 1 if gain < tolerance and length < 1 else 0
        if stalls == 2:
            return trial, value + gain, promised < _NEGLIGIBLE
        here = surface.evaluate(trial)
        new_gradient = here.scores.sum(axis=0)
        # Far from the top the old curvature says little about the new place.
        if fresh := gain > 0.02 * len(here.terms):
            curvature = information(here.scores, stride)
        else:
            curvature = _bfgs(curvature, trial - theta, gradient - new_gradient)
        theta, value, gradient = trial, value + gain, new_gradient
    return theta, value, False


def improve(
    objective: MaximumLikelihood, fit: Fit, iterations: int = 200, tolerance: float = TOLERANCE
) -> Fit:
    """Return the fit at the nearest maximum of the objective."""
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
        if fit.converged or fit.value - held.value < _GAIN_OF_A_TURN:
            return replace(fit, converged=fit.converged or held.converged)
    return fit


def _at_once(objective: MaximumLikelihood, fit: Fit, iterations: int, tolerance: float) -> Fit:
    surface = MixtureSurface(objective, fit.mixture)
    return Fit(
        fit.mixture, *maximise(surface, fit.theta, fit.mixture.limits, iterations, tolerance)
    )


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
