"""What a steady speed in an unknown direction does to the density of the next step.

Over a window of steps, the velocity multiplies the density of the random motion by a factor. The
density of the newest step given the others is so multiplied by a ratio of two such factors.
"""

import numpy as np
from scipy import special

from ...arrays import Array

# Normal scores of ln speed and their weights. A few steps show a speed so roughly that three do.
_SCORES = np.sqrt(3) * np.array([-1, 0, 1])
_WEIGHTS = np.array([1, 4, 1]) / 6


def _log_factor(pull: Array, precision: Array, speed: float) -> Array:
    """Return ln of the mean of exp(v pull - precision v² / 2) over directions, summed over axes.

    ``pull`` is (axes, steps, windows) and ``precision`` is (axes, windows).
    """
    length = np.sqrt((pull**2).sum(axis=0)) + 1e-100
    x = speed * length
    stiffness = precision[-1]
    if len(pull) == 1:
        log_mean = np.logaddexp(x, -x) - np.log(2)
    elif len(pull) == 2:
        log_mean = np.log(special.i0e(x)) + x
    else:
        x = np.maximum(x, 1e-3)
        log_mean = x + np.log(-np.expm1(-2 * x) / (2 * x))
        # z has a precision of its own. It counts by the mean square of the direction along z.
        across = (1 / np.tanh(x) - 1 / x) / x
        along_z = across + (1 - 3 * across) * (pull[0] / length) ** 2
        stiffness = stiffness + (precision[0] - stiffness) * along_z
    return log_mean - stiffness * speed**2 / 2


def _log_factors(steps: Array, durations: Array, covariances: Array, speeds: Array) -> Array:
    """Return the (steps, windows) log factors for windows of the first 1, 2, 3... of the steps."""
    whiteners = np.linalg.inv(np.linalg.cholesky(covariances))
    unit = whiteners @ durations
    pull = steps @ np.cumsum(unit[..., None] * whiteners, axis=1).transpose(0, 2, 1)
    precision = np.cumsum(unit**2, axis=1)
    logs = np.array([_log_factor(pull, precision, speed) for speed in speeds])
    top = logs.max(axis=0)
    return top + np.log(np.tensordot(_WEIGHTS, np.exp(logs - top), 1))


def log_gain_of_speed(
    steps: Array, durations: Array, covariances: Array, log_mean: Array, log_sd: Array
) -> Array:
    """Return what is added to each step's log-density at each age, shaped (steps, ages).

    Parameters
    ----------
    steps
        (axes, steps, ages) Each step and those before it, newest first.
    durations
        (ages,) The frames that each of those spans.
    covariances
        (axes, ages, ages) Their covariance without the velocity, in length².
    log_mean, log_sd
        (1,) The normal law of ln speed, in length per frame.
    """
    speeds = np.exp(log_mean + log_sd * _SCORES)
    gain = _log_factors(steps, durations, covariances, speeds)
    gain[:, 1:] -= _log_factors(steps[..., 1:], durations[1:], covariances[:, 1:, 1:], speeds)
    return gain
