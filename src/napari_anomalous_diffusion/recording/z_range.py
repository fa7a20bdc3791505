"""The range of z in which 3-D spots are found. Molecules leave it as they leave a focal plane.

Long steps along z are then lost, which looks like subdiffusion and makes fast molecules rare. The
steps along x and y are unharmed. So those alone are fitted, with the range as the focal depth.
"""

import numpy as np

from ..settings import FOCAL_DEPTHS, Settings
from ..tracks.pool import Pool
from .losses import chance_in_focus

# With fewer tracks, the ends of the range are not known.
_FEWEST_TRACKS = 200
# The range matters if the fast tracks have under this chance of staying in it for a frame.
_MATTERS_BELOW = 0.9
# The fast tracks are this part of all.
_FAST_PART = 0.3
# A range that is this much thinner than the field is the microscope's, and not the cell's.
_THINNER = 3.0
# Tracks that last this many times longer than the range allows are held in by a wall, not lost.
_OUTLAST = 1.5


def find_z_range(pool: Pool) -> float | None:
    """Return the thickness in µm of a range of z that fast molecules plainly leave; else None."""
    if pool.axes != "zyx" or pool.sources[0].calibration.length_unit == "px":
        return None
    # Each recording may have its own origin. The first spots fill the range evenly, so their
    # middle 80% gives its width, untouched by the error that blurs its faces.
    starts = pool.positions[pool.offsets[:-1]].astype(float)
    for source in range(len(pool.sources)):
        starts[pool.source_of_track == source] -= starts[pool.source_of_track == source].mean(
            axis=0
        )
    depth, *field = np.diff(np.quantile(starts, [0.1, 0.9], axis=0), axis=0)[0] / 0.8
    if not (FOCAL_DEPTHS[0] <= depth <= FOCAL_DEPTHS[1] and _THINNER * depth < min(field)):
        return None
    lengths = np.diff(pool.offsets)
    is_step = (np.diff(pool.track_of_point) == 0) & (np.diff(pool.frames) == 1)
    track = pool.track_of_point[1:][is_step]
    n_steps = np.bincount(track, minlength=len(lengths))
    if np.count_nonzero(n_steps) < _FEWEST_TRACKS:
        return None
    squares = (np.diff(pool.positions[:, 1:], axis=0)[is_step] ** 2).mean(axis=1)
    variances = np.bincount(track, squares, len(lengths)) / np.maximum(n_steps, 1)
    is_fast = variances >= np.quantile(variances[n_steps > 0], 1 - _FAST_PART)
    stays = chance_in_focus(np.median(variances[is_fast]), depth)
    are_lost = n_steps[is_fast].mean() * (1 - stays) < _OUTLAST
    return float(f"{depth:.3g}") if stays < _MATTERS_BELOW and are_lost else None


def depth_in_place_of_z(pool: Pool, settings: Settings) -> float | None:
    """Return the range of z in µm, typed or found, if only x and y are to be fitted; else None."""
    if settings.method != "exact" or settings.axes or pool.axes != "zyx":
        return None
    return settings.focal_depth or find_z_range(pool)
