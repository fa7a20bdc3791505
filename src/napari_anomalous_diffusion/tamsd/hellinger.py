"""The paper's corrected Hellinger distance between estimates and a model of them."""

import numpy as np

from ..arrays import Array

# Bins along each axis. The distance depends on their number, so it is fixed.
BINS = 30
# Data sets drawn for the correction: its own error is then a twentieth of their scatter.
_DRAWS = 400
# The paper calls a model accurate below this distance.
GUIDE = 0.05


class Bins:
    """A square grid over the range of (points, 2) values, which a few strays do not stretch."""

    def __init__(self, points: Array, count: int = BINS) -> None:
        low, high = np.quantile(points, [0.02, 0.98], axis=0)
        reach = np.maximum(high - low, 1e-6)
        self.inside = np.all((points >= low - reach) & (points <= high + reach), axis=1)
        self.count = count
        self.low = points[self.inside].min(axis=0)
        self.width = np.maximum(points[self.inside].max(axis=0) - self.low, 1e-6) / count

    @property
    def centres(self) -> Array:
        """The middle of every bin, shaped (bins, 2)."""
        return self.low + (np.indices((self.count,) * 2).reshape(2, -1).T + 0.5) * self.width

    def index(self, points: Array) -> Array:
        """Return each point's bin. Points beyond the range count in the nearest."""
        cells = np.clip((points - self.low) / self.width, 0, self.count - 1).astype(int)
        return cells[:, 0] * self.count + cells[:, 1]

    def shares(self, points: Array) -> Array:
        """Return the share of the points in each bin."""
        return np.bincount(self.index(points), minlength=self.count**2) / len(points)


def hellinger(p: Array, q: Array) -> Array:
    """Return the distance between shares along the last axis: the paper's, with no 1/sqrt(2)."""
    return np.sqrt(((np.sqrt(p) - np.sqrt(q)) ** 2).sum(axis=-1))


def corrected_hellinger(data: Array, model: Array, rng: np.random.Generator) -> tuple[float, Array]:
    """Return H_corr between two (segments, 2) samples, and its values for draws from the model.

    The correction subtracts the mean distance that sampling noise alone produces.
    """
    bins = Bins(data)
    expected = bins.shares(model)
    # The model is known through a sample too, so the correction redraws both.
    drawn, redrawn = (rng.multinomial(n, expected, _DRAWS) / n for n in (len(data), len(model)))
    chance = hellinger(drawn, redrawn)
    return float(hellinger(bins.shares(data), expected) - chance.mean()), chance - chance.mean()
