"""Bounded quasi-Newton ascent that takes its curvature from the segments' own scores.

Mixtures are badly conditioned, and this needs a fraction of the evaluations of L-BFGS-B.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...arrays import Array
from ..kernels.bounded_steps import best_step
from .layout import Layout

# A gain in log-likelihood this small moves a parameter by 3% of its standard error.
TOLERANCE = 5e-4
# A search that stalls with less than this left to gain is within a standard error of the top.
_NEGLIGIBLE = 0.5
# The room that a fixed parameter is left.
_SLIVER = 1e-12


@dataclass(frozen=True)
class Evaluation:
    """A function's (terms,) independent ``terms``, and their (terms, parameters) gradients."""

    terms: Array
    scores: Array


class Surface(Protocol):
    """A function to maximise. Its argument ``theta`` is (parameters,), as ``layout`` names them."""

    layout: Layout

    def terms(self, theta: Array) -> Array:
        """Return the (terms,) independent parts whose sum is the function."""

    def evaluate(self, theta: Array) -> Evaluation:
        """Return the terms with their gradients."""


class Maximum(NamedTuple):
    """The best (parameters,) ``theta`` found, its ``value``, and whether that is the top."""

    theta: Array
    value: float
    converged: bool


def weak_prior(stride: Array) -> Array:
    """Return a precision for each parameter that matters only where the data say nothing."""
    return 0.05 / stride**2


def information(scores: Array, layout: Layout) -> Array:
    """Return the (parameters, parameters) covariance of the sum of (terms, parameters) ``scores``.

    A weak prior keeps it invertible.
    """
    total = scores.sum(axis=0)
    matrix = scores.T @ scores - np.outer(total, total) / len(scores)
    return matrix + np.diag(weak_prior(layout.stride) + 1e-9 * (scores**2).sum(axis=0))


def standard_errors(scores: Array, layout: Layout, known: Collection[str] = ()) -> dict[str, float]:
    """Return each parameter's standard error by name, given the (terms, parameters) ``scores``.

    The parameters that are ``known`` are left out, and add nothing to the errors of the rest.
    """
    fitted = layout.without(known)
    covariance = np.linalg.inv(information(layout.part(scores, fitted.names), fitted))
    return fitted.named(np.sqrt(np.diag(covariance)))


def _bfgs(curvature: Array, step: Array, decline: Array) -> Array:
    """Update the curvature, given a step and how much the gradient declined over it."""
    expected = curvature @ step
    predicted = step @ expected
    seen = step @ decline
    if seen < 0.2 * predicted:
        # Powell's damping keeps the matrix positive definite.
        blend = 0.8 * predicted / (predicted - seen)
        decline = blend * decline + (1 - blend) * expected
    updated = curvature + np.outer(decline, decline) / (step @ decline)
    updated -= np.outer(expected, expected) / predicted
    return updated + np.diag(1e-10 * np.diag(updated))


def maximise(
    surface: Surface,
    start: Array,
    iterations: int,
    tolerance: float = TOLERANCE,
    *,
    fixed: Collection[str] = (),
    within: Layout | None = None,
) -> Maximum:
    """Climb to the nearest maximum.

    Parameters
    ----------
    surface
        The function.
    start
        (parameters,) Where to begin.
    iterations
        The most steps to take.
    tolerance
        The search has converged once a step promises a smaller gain than this.
    fixed
        The names of parameters that keep their starting values.
    within
        The surface's layout with narrower limits, if any are wanted.
    """
    layout = surface.layout if within is None else within
    start = start if within is None else within.clip(start)
    values = layout.named(start)
    for name in fixed:
        # The solver of a bounded step wants each upper limit above the lower. The room between
        # them must lie within the real limits: an exposure just over 1 has no likelihood.
        is_at_top = values[name] + _SLIVER > layout.parameters[name].high
        other_end = values[name] + (-_SLIVER if is_at_top else _SLIVER)
        layout = layout.limited(name, *sorted([values[name], other_end]))
    best = _ascend(surface, start, layout, iterations, tolerance)
    is_fixed = [name in fixed for name in layout.names]
    return best._replace(theta=np.where(is_fixed, start, best.theta))


def _ascend(
    surface: Surface, theta: Array, layout: Layout, iterations: int, tolerance: float
) -> Maximum:
    """Take quasi-Newton steps, each shortened until it gains."""
    here = surface.evaluate(theta)
    value = here.terms.sum()
    gradient = here.scores.sum(axis=0)
    curvature = information(here.scores, layout)
    fresh = True
    stalls = 0
    for _ in range(iterations):
        lowest = np.maximum(layout.low - theta, -layout.stride)
        highest = np.minimum(layout.high - theta, layout.stride)
        step = best_step(curvature, gradient, lowest, highest)
        promised = gradient @ step
        if promised < tolerance:
            return Maximum(theta, value, True)
        for length in 0.35 ** np.arange(6):
            trial = layout.clip(theta + length * step)
            gain = surface.terms(trial).sum() - value
            if gain > 1e-3 * length * promised:
                break
        else:
            if fresh:
                return Maximum(theta, value, promised < _NEGLIGIBLE)
            curvature = information(here.scores, layout)
            fresh = True
            continue
        # Promises that keep failing mean ripples, from a table or a limit, and no real slope.
        stalls = stalls + 1 if gain < tolerance and length < 1 else 0
        if stalls == 2:
            return Maximum(trial, value + gain, promised < _NEGLIGIBLE)
        here = surface.evaluate(trial)
        new_gradient = here.scores.sum(axis=0)
        # Far from the top the old curvature says little about the new place.
        if fresh := gain > 0.02 * len(here.terms):
            curvature = information(here.scores, layout)
        else:
            curvature = _bfgs(curvature, trial - theta, gradient - new_gradient)
        theta = trial
        value = value + gain
        gradient = new_gradient
    return Maximum(theta, value, False)
