"""How long stays last, where some are cut short by the end of their track."""

import numpy as np

from ..arrays import Array


def survival(durations: Array, ended: Array) -> tuple[Array, Array]:
    """Return (times,) from 0, and the Kaplan-Meier share of stays that outlast each of them.

    ``durations`` and ``ended`` are (stays,). A stay that was not seen to end is censored.
    """
    times, index, counts = np.unique(durations, return_inverse=True, return_counts=True)
    at_risk = counts[::-1].cumsum()[::-1]
    return np.append(0, times), np.append(1, np.cumprod(1 - np.bincount(index, ended) / at_risk))
