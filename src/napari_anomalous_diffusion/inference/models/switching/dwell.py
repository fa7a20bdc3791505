"""How long particles stay in each discrete population, and where they go next.

The rate of leaving is the number of exits over the time spent. A stay cut short by the end of a
track adds time but no exit, which is how it should count.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ....arrays import Array
from ....progress import Progress
from ....tracks.segments import Segments
from ...populations.mixture import Fit
from .stays import likeliest_populations
from .surface import KineticFit

# With no exit seen, the 95% upper limit of a Poisson count.
_MOST_UNSEEN_EXITS = 3.7


@dataclass(frozen=True)
class Kinetics:
    """The changes between populations.

    Attributes
    ----------
    transitions
        (populations, populations) The number of changes from row to column.
    frames
        (populations,) The time spent in each.
    effective_exits
        (populations,) The number of plainly seen exits that would be as informative as the data.
    """

    transitions: Array
    frames: Array
    effective_exits: Array

    def dwell(self) -> Array:
        """Return rows of the mean stay in frames and its 95% limits; with no exit, the lower."""
        exits, n = self.transitions.sum(axis=1), np.maximum(self.effective_exits, 1e-9)
        seen = exits >= 0.5
        mean = np.where(seen, self.frames / np.maximum(exits, 0.5), np.nan)
        low = np.where(
            seen, mean * n / stats.gamma.ppf(0.975, n + 1), self.frames / _MOST_UNSEEN_EXITS
        )
        return np.array([mean, low, mean * n / np.maximum(stats.gamma.ppf(0.025, n), 1e-9)])


def at_known_cuts(fit: Fit, pieces: Segments, progress: Progress) -> Kinetics:
    """Count the changes of population between neighbouring pieces of a track."""
    count, frames = len(fit.mixture), pieces.pool.frames
    member = likeliest_populations(fit, pieces, progress)
    adjoins = np.diff(pieces.starts) == pieces.lengths[:-1]
    follows = np.flatnonzero(adjoins & (np.diff(pieces.track) == 0))
    transitions, durations = np.zeros((count, count)), pieces.durations.copy()
    np.add.at(transitions, (member[follows], member[follows + 1]), 1)
    np.fill_diagonal(transitions, 0)
    durations[follows] = frames[pieces.starts[follows + 1]] - frames[pieces.starts[follows]]
    return Kinetics(transitions, np.bincount(member, durations, count), transitions.sum(axis=1))


def with_hidden_changes(kinetic: KineticFit, whole: Segments, progress: Progress) -> Kinetics:
    """Take the changes from the switching model, which counts visits too brief to cut out."""
    model = kinetic.model
    model.progress = progress
    time = model.expected(kinetic.theta).time.sum(axis=0)
    steps = time / time.sum() * (whole.lengths - 1).sum()
    transitions = steps[:, None] * model.moves(kinetic.theta)
    effective = np.minimum(transitions.sum(axis=1), kinetic.leaving_errors() ** -2)
    frames = steps / steps.sum() * whole.durations.sum()
    order = kinetic.fit.order_by_D()
    return Kinetics(transitions[np.ix_(order, order)], frames[order], effective[order])
