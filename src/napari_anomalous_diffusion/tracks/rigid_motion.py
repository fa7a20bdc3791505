"""Steady drift and rotation of a whole recording, as the tracks' net displacements show them.

A slow drift hides in single steps, but adds up along a track while the particle's own motion does
not. So this sees what the steps of `drift.py` miss, above all where the motion is subdiffusive.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array
from .pool import Pool

# The scatter of fewer gives no usable standard error.
FEWEST_TRACKS = 8
# Every analysis looks for this, so of a huge recording it looks at a part.
_MOST_POINTS = 1_000_000
# Strict, because every recording is checked.
_BY_CHANCE = 1e-4
# A smaller part of the squared net displacements changes alpha by about 0.02 at most.
_LEAST_SHARE = 0.05


@dataclass(frozen=True)
class RigidMotion:
    """What was found beyond chance. A motion that was not found has a share of 0.

    Attributes
    ----------
    drift_share, turn_share
        The parts of the tracks' squared net displacements that drift and rotation explain.
    turn
        The rotation from x towards y, in radians per frame.
    """

    drift_share: float = 0.0
    turn_share: float = 0.0
    turn: float = 0.0


def _share_explained(moves: Array, patterns: Array) -> float:
    """Return the part of (tracks, axes) ``moves`` along (tracks, axes, patterns); 0 if by chance.

    Without shared motion each track is as likely to go with a pattern as against it. So the sum of
    their agreements is tested against its own scatter, whatever the tracks' laws are.
    """
    agreement = np.einsum("ta,tap->tp", moves, patterns)
    total = agreement.sum(axis=0)
    chi_squared = total @ np.linalg.pinv(agreement.T @ agreement) @ total
    explained = total @ np.linalg.pinv(np.einsum("tap,taq->pq", patterns, patterns)) @ total
    share = float(explained / max((moves**2).sum(), 1e-300))
    is_real = special.chdtrc(len(total), chi_squared) < _BY_CHANCE
    return share if is_real and share > _LEAST_SHARE else 0.0


def find_rigid_motion(pool: Pool, source: int) -> RigidMotion:
    """Return the steady drift and rotation of the recording with this index."""
    tracks = pool.first_tracks(source, _MOST_POINTS)
    tracks = tracks[pool.offsets[tracks + 1] - pool.offsets[tracks] > 1]
    if len(tracks) < FEWEST_TRACKS:
        return RigidMotion()
    first = pool.offsets[tracks]
    last = pool.offsets[tracks + 1] - 1
    positions = pool.positions[first[0] : last[-1] + 1]
    steps = np.diff(positions, axis=0)
    so_far = np.append(0, np.cumsum(np.einsum("ij,ij->i", steps, steps)))
    squares = so_far[last - first[0]] - so_far[first - first[0]]
    if not squares.any():
        return RigidMotion()
    durations = pool.frames[last] - pool.frames[first]
    # Each track counts by how far its own steps would take it. One typical step is added to them,
    # or a single short step would count without limit.
    scale = np.sqrt(squares + np.mean(squares / durations))[:, None]
    moves = (pool.positions[last] - pool.positions[first]) / scale
    per_velocity = durations[:, None] / scale
    n_axes = len(pool.axes)
    drift_share = _share_explained(moves, per_velocity[..., None] * np.eye(n_axes))
    if not pool.axes.endswith("yx"):
        return RigidMotion(drift_share)

    # About the weighted centre, a rotation has nothing in common with a drift.
    places = (pool.positions[last, -2:] + pool.positions[first, -2:]) / 2
    weights = per_velocity[:, 0] ** 2
    y, x = (places - np.average(places, axis=0, weights=weights)).T
    turning = per_velocity * np.column_stack([x, -y])
    velocity = (moves * per_velocity).sum(axis=0) / weights.sum()
    rest = (moves - per_velocity * velocity)[:, -2:]
    if not (turn_share := _share_explained(rest, turning[..., None])):
        return RigidMotion(drift_share)
    return RigidMotion(drift_share, turn_share, float((rest * turning).sum() / (turning**2).sum()))


def turned_back(positions: Array, angles: Array) -> Array:
    """Undo the rotation of (points, axes) positions by (points,) radians about their centre."""
    centre = positions[:, -2:].mean(axis=0)
    y, x = (positions[:, -2:] - centre).T
    turned = (x + 1j * y) * np.exp(-1j * angles)
    return np.column_stack(
        [positions[:, :-2], centre + np.column_stack([turned.imag, turned.real])]
    )
