"""From shares of recorded steps to shares of molecules.

A molecule that is seen gives a step of one frame only if it stays in focus and is linked, with a
chance p s. So each such step stands for 1 / (p s) sightings. Sightings are in proportion to
molecules, provided that all populations bleach alike and fill the focal plane evenly.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...arrays import Array, groups_of
from ...motion import QuadraturePoints
from ...progress import Progress
from ...tracks.segments import Segments, split_tracks, thin_out
from ..likelihood.blocks import LONGEST_BLOCK
from ..likelihood.exact import ExactLikelihood
from ..populations.mixture import Fit
from .objective import MaximumLikelihood

# Three normal scores and their weights, which average a smooth function over a normal law.
_SCORES = np.sqrt(3) * np.array([-1, 0, 1])
_SCORE_WEIGHTS = np.array([1, 4, 1]) / 6
# Tracks with under this share of the steps could not move a share by half a percent.
_NEGLIGIBLE = 0.005
# Of the tracks that were not fitted, this many segments and displacements stand for all.
_MOST_SEGMENTS = 20_000
_MOST_STEPS = 200_000
# Numbers of points at which they get weights of their own, since the shortest are the fastest.
_LENGTH_EDGES = (3, 4, 6, 10, 20)
# Rounds of expectation-maximisation for those weights. Populations that need more overlap so much
# that the fit's own weights are the better guide.
_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Tally:
    """Some segments, counted.

    Attributes
    ----------
    objective
        Holds their likelihood.
    steps
        (segments, populations) The recorded steps that each gives to each population.
    """

    objective: MaximumLikelihood
    steps: Array

    def sightings(self, fit: Fit) -> Array:
        """Return the (populations,) number of sightings that the steps stand for."""
        each = (self._per_step(fit, nodes) for nodes in fit.populations)
        return np.array([np.sum(n * times) for n, times in zip(self.steps.T, each, strict=True)])

    def _per_step(self, fit: Fit, nodes: QuadraturePoints) -> Array:
        """Return each segment's mean of 1 / (p s), given its steps and that it is among nodes."""
        of_nodes = fit.sightings_per_step(nodes)
        likelihood = self.objective.likelihood
        if np.ptp(of_nodes) == 0:
            return of_nodes[:1]
        if isinstance(likelihood, ExactLikelihood) and nodes.motion.moves and not nodes.dense:
            mean, sd = likelihood.own_sizes(nodes, fit.recording)
            sizes = mean[:, None] + sd[:, None] * _SCORES
            return np.interp(sizes, nodes.log_step, of_nodes) @ _SCORE_WEIGHTS
        # The mean of a function given the data is a ratio of two likelihoods.
        overall = nodes.weight @ of_nodes
        tilted = replace(nodes, weight=nodes.weight * of_nodes / overall)
        plain, weighted = self.objective.log_densities([nodes, tilted], fit.recording).T
        return np.clip(overall * np.exp(weighted - plain), of_nodes.min(), of_nodes.max())

    def sightings_by_cell(self, fit: Fit) -> Array:
        """Return the (cells,) sightings within a map, which is the fit's last population."""
        nodes = fit.populations[-1]
        gridded = self.objective.gridded
        total = np.zeros(len(nodes))
        for rows, table, _ in gridded.blocks(fit.recording):
            total += (self.steps[rows, -1] / (table @ nodes.weight)) @ table
        return total * nodes.weight * fit.sightings_per_step(nodes)


def counted_steps(segments: Segments, fit: Fit) -> Array:
    """Return the (segments,) steps that count: those of one frame, or all time if none is lost."""
    if not fit.recording.loses_steps:
        return segments.durations
    so_far = np.append(0, np.cumsum(np.diff(segments.pool.frames) == 1))
    return so_far[segments.starts + segments.lengths - 1] - so_far[segments.starts]


def moving_pieces(segments: Segments) -> Segments:
    """Return all that could have been fitted: the pool's tracks, cut only where they must be."""
    pool = segments.pool
    pieces = split_tracks(pool, at_gaps=False, cuts=pool.cuts)
    moved = np.logical_or.reduce([axis[1:] != axis[:-1] for axis in pool.positions.T])
    moves = np.append(0, np.cumsum(moved))
    if pool.wrong_links is not None:
        n_wrong = np.append(0, np.cumsum(pool.wrong_links))
        pieces = pieces.take(
            n_wrong[pieces.starts + pieces.lengths] - n_wrong[pieces.starts] < pieces.lengths
        )
    return pieces.take(moves[pieces.starts + pieces.lengths - 1] > moves[pieces.starts])


def _sort_unfitted(pieces: Segments, steps: Array, fit: Fit, progress: Progress) -> Tally:
    """Share out tracks that were too short to be fitted, with the populations held as they are."""
    chosen = thin_out(pieces, _MOST_SEGMENTS, _MOST_STEPS)
    pieces = pieces.take(chosen)
    steps = steps[chosen] * steps.sum() / max(steps[chosen].sum(), 1)
    likelihood = ExactLikelihood(pieces, np.full(len(pieces), np.nan), longest=LONGEST_BLOCK)
    objective = MaximumLikelihood(likelihood.simplified(), progress)
    densities = special.softmax(objective.log_densities(fit.populations, fit.recording), axis=1)
    membership = np.empty_like(densities)
    for _, rows in groups_of(np.searchsorted(_LENGTH_EDGES, pieces.lengths, side="right")):
        weights = fit.weights
        for _ in range(_ROUNDS):
            joint = densities[rows] * (weights + 1e-12)
            membership[rows] = joint / joint.sum(axis=1, keepdims=True)
            weights = membership[rows].mean(axis=0)
    return Tally(objective, steps[:, None] * membership)


@dataclass(frozen=True, eq=False)
class Census:
    """The (populations,) ``shares`` of molecules, and what they rest on.

    ``unfitted`` is the share of the steps that are in tracks which the fit did not see.
    """

    shares: Array
    tallies: list[Tally]
    unfitted: float = 0.0


def take_census(
    objective: MaximumLikelihood, fit: Fit, segments: Segments, membership: Array
) -> Census:
    """Count every step of the tracks, whether or not it is in one of the fitted ``segments``.

    ``membership`` is (segments, populations): the probability of being in each population.
    """
    pieces = moving_pieces(segments)
    steps = counted_steps(pieces, fit)
    piece = np.searchsorted(pieces.starts, segments.starts, side="right") - 1
    n_segments = np.bincount(piece, minlength=len(pieces))
    # The segments of a track stand for all of it, with the ends that trimming dropped.
    tallies = [Tally(objective, (steps[piece] / n_segments[piece])[:, None] * membership)]
    unfitted = float(steps[n_segments == 0].sum() / max(steps.sum(), 1))
    if len(fit.mixture) == 1:
        return Census(np.ones(1), tallies, unfitted if unfitted > _NEGLIGIBLE else 0.0)
    if unfitted > _NEGLIGIBLE:
        rest = n_segments == 0
        tallies.append(_sort_unfitted(pieces.take(rest), steps[rest], fit, objective.progress))
    sightings = sum(tally.sightings(fit) for tally in tallies) + np.full(len(fit.mixture), 1e-300)
    return Census(sightings / sightings.sum(), tallies, unfitted if len(tallies) > 1 else 0.0)


def reweighted(shares: Array, before: Fit, after: Fit) -> Array:
    """Return (populations,) shares of molecules as they would be with another focal plane."""
    shares = shares * after.mean_sightings_per_step / before.mean_sightings_per_step
    return shares / shares.sum()
