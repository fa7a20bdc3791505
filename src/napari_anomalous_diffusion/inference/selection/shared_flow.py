"""Telling transport from a flow that carries all particles along, which is drift."""

import numpy as np

from ...arrays import Array, groups_of
from ...tracks.segments import Segments
from . import thresholds


def _is_shared_in_one_recording(velocity: Array, inside: Array, outside: Array) -> bool:
    """Judge (segments, axes) velocities, with their weights in a population and outside it."""
    flow = inside @ velocity / inside.sum()
    size = np.linalg.norm(flow)
    if size < thresholds.FLOW_ALIGNED * (inside @ np.linalg.norm(velocity, axis=1)) / inside.sum():
        return False
    along = velocity @ flow / size
    outside = outside + 1e-12
    mean = outside @ along / outside.sum()
    error = np.linalg.norm(outside * (along - mean)) / outside.sum()
    # Particles that stand still or diffuse in place, while others pass, rule out a common flow.
    return bool(
        outside.sum() < 0.05 * inside.sum() or mean + 2 * error > thresholds.FLOW_CARRIES * size
    )


def is_shared_flow(segments: Segments, membership: Array, k: int) -> bool:
    """Return whether population ``k`` goes one way in most recordings, and the others with it.

    ``membership`` is (segments, populations): the probability of being in each population.
    """
    positions = segments.pool.positions
    durations = segments.durations
    travel = positions[segments.starts + segments.lengths - 1] - positions[segments.starts]
    inside = membership[:, k] * durations
    outside = membership.sum(axis=1) * durations - inside
    shared = 0.0
    for _, rows in groups_of(segments.source):
        n_tracks = len(np.unique(segments.track[rows][membership[rows, k] > 0.5]))
        velocity = travel[rows] / durations[rows, None]
        if n_tracks >= thresholds.FEWEST_IN_FLOW and _is_shared_in_one_recording(
            velocity, inside[rows], outside[rows]
        ):
            shared += inside[rows].sum()
    return shared > inside.sum() / 2
