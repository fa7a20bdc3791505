"""The paper's own objective: the match to the histogram of the estimates."""

import numpy as np

from ....arrays import Array
from ....progress import SILENT, Progress
from ....tamsd.estimators import in_time_unit
from ....tamsd.hellinger import Bins
from ...likelihood.grid import Grid, GridLikelihood
from ...likelihood.transfer import TamsdLikelihood
from ...optimiser.ascent import Evaluation
from ...populations.mixture import Fit
from ..objective import MaximumLikelihood


class HistogramMatch(MaximumLikelihood):
    """The paper's least squares between the mixed transfer function and a 2-D histogram.

    As in the paper the weights need not sum to one. With their sum at its best value, least
    squares maximises ln(sum of h p) - ln(sum of p^2) / 2 over the bins, which is what is computed.
    """

    outlier_share = 0.0

    def __init__(self, data: TamsdLikelihood, dt: float, bins: int, progress: Progress = SILENT):
        points = in_time_unit(data.estimates, dt)
        grid = Bins(points, bins)
        self._inside = grid.inside
        self._bin = grid.index(points)
        super().__init__(data.at(in_time_unit(grid.centres, 1 / dt)), progress)
        self.gridded = GridLikelihood(self.likelihood, Grid.covering(data), self.tick)

    def __len__(self) -> int:
        return len(self._bin)

    def _match(self, log_p: Array) -> tuple[Array, Array, Array]:
        """Return the segments' terms and relative densities, and the bins' shares of sum p^2."""
        p = np.exp(np.maximum(log_p - log_p.max(), -300))
        at_segments = p[self._bin] * self._inside
        share = at_segments / at_segments.mean()
        return share - 1 + np.log(at_segments.mean()) - np.log(p @ p) / 2, share, p**2 / (p @ p)

    def terms(self, fit: Fit) -> Array:
        return self._match(super().terms(fit))[0]

    def evaluate(self, fit: Fit) -> Evaluation:
        bins = super().evaluate(fit)
        terms, share, emphasis = self._match(bins.terms)
        return Evaluation(terms, share[:, None] * (bins.scores[self._bin] - emphasis @ bins.scores))
