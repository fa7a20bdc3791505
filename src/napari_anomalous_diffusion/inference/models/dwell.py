"""How long particles stay in each discrete population, and where they go next.

The rate of leaving is the number of exits over the time spent. A stay cut short by the end of a
track adds time but no exit, which is how it should count.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import softmax

from ...arrays import Array, owner_of, ranges
from ...progress import Progress
from ...tracks.segments import Segments
from ..likelihood.exact import ExactLikelihood
from ..populations.mixture import Fit

# Rounds of learning what each given state means. The shares have settled long before.
_ROUNDS = 10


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

    def rates(self) -> Array:
        """Return the (3, populations, populations) rates per frame, with their 95% limits.

        The diagonal has the rate of leaving for any other population.
        """
        exits = self.transitions.sum(axis=1)
        counts = self.transitions + np.diag(exits)
        # The part of a plainly seen change that each counted one is worth.
        worth = np.where(exits >= 0.5, self.effective_exits / np.maximum(exits, 0.5), 1.0)
        worth = np.maximum(worth, 1e-9)[:, None]
        effective = np.maximum(counts * worth, 1e-9)
        low = stats.gamma.ppf(0.025, effective) / worth
        high = stats.gamma.ppf(0.975, effective + 1) / worth
        return np.array([counts, low, high]) / np.maximum(self.frames, 1e-300)[:, None]


def at_known_cuts(pieces: Segments, member: Array, count: int) -> Kinetics:
    """Count the changes between neighbouring pieces of a track.

    ``member`` is (pieces,): the index of each one's population, of which there are ``count``.
    """
    frames = pieces.pool.frames
    adjoins = np.diff(pieces.starts) == pieces.lengths[:-1]
    follows = np.flatnonzero(adjoins & (np.diff(pieces.track) == 0))
    transitions = np.zeros((count, count))
    durations = pieces.durations.copy()
    np.add.at(transitions, (member[follows], member[follows + 1]), 1)
    np.fill_diagonal(transitions, 0)
    durations[follows] = frames[pieces.starts[follows + 1]] - frames[pieces.starts[follows]]
    return Kinetics(transitions, np.bincount(member, durations, count), transitions.sum(axis=1))


def likeliest_populations(fit: Fit, pieces: Segments, progress: Progress) -> Array:
    """Return (pieces,) the index of each one's likeliest population, however short it is."""
    measured = pieces.lengths > 1
    likelihood = ExactLikelihood(pieces.take(measured), np.ones(measured.sum()), tick=progress)
    densities = np.zeros((len(pieces), len(fit.mixture)))
    densities[measured] = likelihood.log_densities(fit.populations, fit.recording)
    # A short piece says little, but others with the same given state show what that state means.
    states = pieces.pool.labels("states", 0)[pieces.starts]
    _, label = np.unique(np.column_stack([pieces.source, states]), axis=0, return_inverse=True)
    label = label.ravel()
    prior = np.tile(fit.weights, (label.max() + 1, 1))
    for _ in range(_ROUNDS):
        shares = softmax(densities + np.log(prior[label]), axis=1)
        prior = np.column_stack([np.bincount(label, column) for column in shares.T]) + fit.weights
    return shares.argmax(axis=1)


def find_stays(pieces: Segments, member: Array) -> tuple[Array, Array, Array]:
    """Join neighbouring pieces of one population, given each piece's ``member``.

    Returns
    -------
    population, frames, ended
        (stays,) The index of each stay's population, its duration in frames, and whether it was
        seen to end. If not, its track ended or left the region first.
    """
    frames = pieces.pool.frames
    adjoins = np.diff(pieces.starts) == pieces.lengths[:-1]
    is_followed = np.append(adjoins & (np.diff(pieces.track) == 0), False)
    changes = np.append(np.diff(member) != 0, False)
    last = np.flatnonzero(changes | ~is_followed)
    first = np.append(0, last[:-1] + 1)
    ended = is_followed[last]
    # A stay that ends lasts until the first point of the next.
    end = pieces.starts[last] + pieces.lengths[last] - 1 + ended
    return member[first], frames[end] - frames[pieces.starts[first]], ended


def stays_in_steps(tracks: Segments, state: Array) -> tuple[Array, Array, Array]:
    """Return what `find_stays` does, given the (points,) ``state`` of the step from each point."""
    rows = ranges(tracks.starts, tracks.lengths - 1)
    track = owner_of(tracks.lengths - 1)
    same_track = np.append(np.diff(track) == 0, False)
    last = np.flatnonzero(~same_track | np.append(np.diff(state[rows]) != 0, True))
    first = np.append(0, last[:-1] + 1)
    frames = tracks.pool.frames
    return state[rows[first]], frames[rows[last] + 1] - frames[rows[first]], same_track[last]
