"""The step that maximises a quadratic, with a lower and an upper limit on each parameter."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear

from ...arrays import Array


def best_step(curvature: Array, gradient: Array, low: Array, high: Array) -> Array:
    """Return the (parameters,) step within limits that maximises a quadratic.

    Parameters
    ----------
    curvature
        (parameters, parameters) Minus the Hessian, positive definite.
    gradient
        (parameters,) The slope where the step begins.
    low, high
        (parameters,) The limits of the step.
    """
    step = np.linalg.solve(curvature, gradient)
    if np.all((step >= low) & (step <= high)):
        return step
    scale = 1 / np.sqrt(np.diag(curvature))
    root = np.linalg.cholesky(curvature * np.outer(scale, scale))
    target = solve_triangular(root, gradient * scale, lower=True)
    return scale * lsq_linear(root.T, target, (low / scale, high / scale), method="bvls").x


def bounded_steps(curvature: Array, gradients: Array, low: Array, high: Array) -> Array:
    """Return `best_step` for many gradients at once, by active sets.

    ``gradients`` and the result are (refits, parameters). The other arguments are as there.
    """
    steps = np.linalg.solve(curvature, gradients.T).T
    pushes = np.zeros_like(steps)
    for _ in range(8):
        wanted = steps + pushes / np.diag(curvature)
        pinned = (wanted < low) | (wanted > high)
        if not pinned.any():
            break
        system = np.where(pinned[:, :, None], np.eye(len(low)), curvature)
        target = np.where(pinned, np.clip(wanted, low, high), gradients)
        before = steps
        steps = np.linalg.solve(system, target[..., None])[..., 0]
        pushes = pinned * (gradients - steps @ curvature)
        if np.array_equal(before, steps):
            break
    return np.clip(steps, low, high)
