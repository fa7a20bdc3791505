"""The single stays of particles in each population, as they were seen between cuts."""

import numpy as np
from scipy.special import softmax

from ....arrays import Array
from ....progress import Progress
from ....tracks.segments import Segments
from ...likelihood.exact import ExactLikelihood
from ...populations.mixture import Fit

# Rounds of learning what each given state means. The shares have settled long before.
_ROUNDS = 10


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
    first, ended = np.append(0, last[:-1] + 1), is_followed[last]
    # A stay that ends lasts until the first point of the next.
    end = pieces.starts[last] + pieces.lengths[last] - 1 + ended
    return member[first], frames[end] - frames[pieces.starts[first]], ended
