"""Simulating molecules that bleach, leave the focal plane and outrun the tracker."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, owner_of, rank_within
from ..messages import Cure, InputError
from ..motion import MOTIONS, QuadraturePoints
from ..progress import SILENT, Progress
from ..settings import require_focal_depth
from .recording import PARAMETERS, Recording
from .simulation import record_tracks

# The sample's height in focal depths. Its top joins its bottom, which keeps molecules evenly
# spread without changing their steps, and it is too tall for one step to go round.
HEIGHT = 20
# Heights simulated at once: some tens of MB, and a fraction of a second.
BATCH_POINTS = 1_000_000
# In µm. This is wider than a cell, so a search range that long was meant in nm.
_LONGEST_RANGE = 100.0


@dataclass(frozen=True, eq=False)
class Molecules:
    """Molecules of some populations, which may differ in their kind of motion.

    Attributes
    ----------
    population
        (molecules,) The index of each molecule's population.
    nodes
        For each population, a node for each of its molecules, in their order.
    """

    population: Array
    nodes: list[QuadraturePoints]

    @classmethod
    def joined(cls, parts: Sequence["Molecules"]) -> "Molecules":
        """Lay molecules of the same populations end to end."""
        nodes = [
            QuadraturePoints.joined(same)
            for same in zip(*(part.nodes for part in parts), strict=True)
        ]
        return cls(np.concatenate([part.population for part in parts]), nodes)

    def where(self, kept: Array) -> "Molecules":
        """Return those for which the (molecules,) mask is true."""
        nodes = [of_one.take(kept[self.population == k]) for k, of_one in enumerate(self.nodes)]
        return Molecules(self.population[kept], nodes)

    def by_kind(self) -> Iterator[tuple[Array, QuadraturePoints]]:
        """Yield a (molecules,) mask for each kind of motion that is present, and their nodes."""
        for motion in MOTIONS:
            alike = [k for k, nodes in enumerate(self.nodes) if nodes.motion is motion]
            if (chosen := np.isin(self.population, alike)).any():
                # Each molecule's place once they are sorted by population, as the nodes are.
                place = np.argsort(np.argsort(self.population[chosen], kind="stable"))
                yield chosen, QuadraturePoints.joined([self.nodes[k] for k in alike]).take(place)


@dataclass(frozen=True, eq=False)
class Sightings:
    """The spots of some molecules, in order of molecule and then of frame.

    Attributes
    ----------
    population
        (molecules,) The index of each molecule's population.
    molecule, frames
        (spots,) The index of each spot's molecule, and the frames since that lit up.
    positions
        (spots, axes) In µm, from where the molecule lit up.
    offsets
        (tracks + 1,) The first spot of each track, and then the number of spots.
    """

    population: Array
    molecule: Array
    frames: Array
    positions: Array
    offsets: Array

    @property
    def molecule_of_track(self) -> Array:
        """(tracks,) The index of each track's molecule."""
        return self.molecule[self.offsets[:-1]]


def require_live_cell(recording: Recording, bleaching: float, ndim: int) -> None:
    """Raise `InputError` unless the depth, bleaching, search range and error spread are usable."""
    if recording.focal_depth is not None:
        require_focal_depth(recording.focal_depth)
        if ndim == 3:
            raise InputError(
                "A focal depth is for molecules that are seen in one plane, but 3-D tracks follow "
                "them along z.",
                Cure("Leave out the depth", "focal_depth"),
                Cure("use 2 dimensions", "ndim"),
            )
    if not 0 <= bleaching < 1:
        raise InputError(
            f"Bleaching cannot be {bleaching:g}.",
            Cure(
                "Give the chance in each frame",
                "bleaching",
                then=", from 0 to under 1: for 10%, give 0.1",
            ),
        )
    if (reach := recording.max_step) is not None and not 0 < reach < _LONGEST_RANGE:
        cause = "looks like nm" if _LONGEST_RANGE <= reach < np.inf else "is not a length"
        raise InputError(
            f"A search range of {reach:g} {cause}.",
            Cure("Give it in µm", "max_step", then=f", above 0 and under {_LONGEST_RANGE:g}"),
            Cure("leave it out to link every step"),
        )
    widest = np.sqrt(PARAMETERS["error_spread"].high)
    if not 0 <= recording.error_spread <= widest:
        raise InputError(
            f"The spread of the error cannot be {recording.error_spread:g}.",
            Cure(
                "Give the standard deviation of the error's logarithm",
                "error_spread",
                then=f", from 0 to {widest:g}",
            ),
        )
    if recording.error_spread and not recording.localization_error:
        raise InputError(
            "A localisation error of 0 has no spread.",
            Cure("Give the median error", "localization_error"),
            Cure("leave out the spread", "error_spread"),
        )


def _in_focus(
    molecules: Molecules, lives: Array, recording: Recording, rng: np.random.Generator
) -> Array:
    """Return whether each molecule is in focus in each frame of its life, end to end."""
    if recording.focal_depth is None:
        return np.ones(lives.sum(), bool)
    z = np.repeat(rng.uniform(0, HEIGHT, len(lives)), lives)
    # What is in focus is the mean position over the exposure, with no localisation error.
    blur_only = Recording(exposure=recording.exposure)
    for chosen, nodes in molecules.by_kind():
        if nodes.motion.moves:
            # A speed is that within the plane, so transport does not change z.
            frames = rank_within(lives[chosen])
            travel = record_tracks(nodes.about_their_mean, frames, lives[chosen], 1, blur_only, rng)
            z[np.repeat(chosen, lives)] += travel[:, 0] / recording.focal_depth
    return z % HEIGHT < 1


def sight_molecules(
    draw: Callable[[int], Molecules],
    count: int,
    longest_life: int,
    ndim: int,
    recording: Recording,
    bleaching: float,
    rng: np.random.Generator,
    progress: Progress = SILENT,
) -> Sightings:
    """Light up molecules at random heights until ``count`` have been seen, and track those.

    ``draw`` returns so many random molecules. Each lives until it bleaches, with the chance
    ``bleaching`` in each frame, and for at most ``longest_life`` frames. A track ends where its
    molecule is out of focus for a frame, or takes a step beyond the search range. No link joins
    two molecules.
    """
    mean_life = min(longest_life, 1 / bleaching) if bleaching else longest_life
    lit_per_seen = HEIGHT if recording.focal_depth else 1
    batch = max(1, min(count * lit_per_seen, int(BATCH_POINTS / mean_life)))
    parts = []
    seen_molecules = []
    missing = count
    while missing:
        progress(1 - missing / count)
        lit = draw(batch)
        lives = np.full(batch, longest_life)
        if bleaching:
            lives = np.minimum(lives, rng.geometric(bleaching, batch))
        in_focus = _in_focus(lit, lives, recording, rng)
        n_spots = np.bincount(owner_of(lives)[in_focus], minlength=batch)
        seen = (n_spots > 0) & (np.cumsum(n_spots > 0) <= missing)
        frames = rank_within(lives)[in_focus][: n_spots[seen].sum()]
        parts.append((n_spots[seen], frames))
        seen_molecules.append(lit.where(seen))
        missing -= int(seen.sum())
    n_spots, frames = map(np.concatenate, zip(*parts, strict=True))
    molecules = Molecules.joined(seen_molecules)
    positions = np.empty((len(frames), ndim))
    # The axes are independent, so x and y are needed only for the molecules that were seen.
    for chosen, nodes in molecules.by_kind():
        rows = np.repeat(chosen, n_spots)
        positions[rows] = record_tracks(nodes, frames[rows], n_spots[chosen], ndim, recording, rng)
    return tracked(molecules.population, n_spots, frames, positions, recording.max_step)


def tracked(
    population: Array, n_spots: Array, frames: Array, positions: Array, max_step: float | None
) -> Sightings:
    """Link each molecule's spots, of which it has (molecules,) ``n_spots``. See `Sightings`."""
    molecule = owner_of(n_spots)
    linked = (np.diff(molecule) == 0) & (np.diff(frames) == 1)
    if max_step is not None:
        linked &= np.linalg.norm(np.diff(positions, axis=0), axis=1) <= max_step
    offsets = np.flatnonzero(np.concatenate([[True], ~linked, [True]]))
    return Sightings(population, molecule, frames, positions, offsets)
