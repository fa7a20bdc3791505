"""The steps of each recording with their places, ready to be mapped."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Array, groups_of, ranges
from ..measured.steps import populations_of_steps
from ..motion import FBM
from ..progress import Progress
from ..recording import losses
from ..results import Analysis
from ..tracks.cutting import pooled
from ..tracks.drift import remove_drift
from ..tracks.errors import with_stated_errors
from ..tracks.pool import Pool
from ..tracks.segments import split_tracks
from ..tracks.strays import find_strays
from .witnesses import witness_of_tracks

# A fitted localisation error is seldom right to better than this part of itself.
_ERROR_DOUBT = 0.05
# A quick fit gives the error no interval. A typical one reaches this part of the error each way.
_ERROR_DOUBT_IF_QUICK = 0.2


@dataclass(frozen=True, eq=False)
class PlacedSteps:
    """The steps of one frame in one recording, in the order of its tracks. All are (steps, ...).

    Attributes
    ----------
    begins, ends
        The y and x of each one's two points as they were read, in length.
    squares
        Its mean squared length along one axis, with any drift removed, in length².
    slow
        The chance that it is of the slowest population; NaN if it was not fitted.
    track, witness, region
        Its track and its witness, from 0; and the number of the region that it is in.
    """

    begins: Array
    ends: Array
    squares: Array
    slow: Array
    track: Array
    witness: Array
    region: Array

    def __len__(self) -> int:
        return len(self.squares)

    @property
    def middles(self) -> Array:
        return (self.begins + self.ends) / 2

    @property
    def n_tracks(self) -> int:
        return int(self.track.max(initial=-1)) + 1


@dataclass(frozen=True)
class Camera:
    """What the recording does to a step: its mean square is ``gain * D + noise``, along one axis.

    ``noise_doubt`` is half of the 95% interval of the ``noise``.
    """

    gain: float
    noise: float
    noise_doubt: float


def camera_of(analysis: Analysis) -> Camera:
    """Return the blur, the error and the loss of long steps that an analysis found."""
    found = analysis._findings
    dt = found.dt or 1.0
    exposure = found.exposure or 0.0
    error = found.localization_error or 0.0
    noise = 2 * error**2 * np.exp(2 * (found.localization_error_spread or 0) ** 2)
    doubt = 0.0
    if "localization_error" in found.camera_fitted and error:
        low, high = found.localization_error_low or 0, found.localization_error_high
        relative = (high - low) / (2 * error) if high else _ERROR_DOUBT_IF_QUICK
        doubt = 2 * noise * max(relative, _ERROR_DOUBT)
    table = analysis.populations
    alpha = 1.0
    shrinkage = 1.0
    if table is not None and "D_apparent" in table and table["D_apparent"].max() > 0:
        # The steps' squares are mostly those of one population, so its alpha sets the blur.
        main = table.loc[(table["time_share"] * table["D_apparent"]).idxmax()]
        alpha = main["alpha"] if pd.notna(main["alpha"]) else 1.0
        if found.max_step:
            variance = 2 * main["D_apparent"] * dt + noise
            shrinkage = float(losses.shrinkage(variance, found.max_step, found.ndim))
    blur = np.exp(FBM.step_offset({"alpha": alpha}, exposure, 1.0))
    return Camera(float(2 * dt * blur * shrinkage), float(noise), float(doubt))


def _chance_of_slow(analysis: Analysis) -> Array:
    """Return the (points,) chance that the step from each is of the first population, or NaN."""
    numbers, chances = populations_of_steps(analysis)
    count = 0 if analysis.populations is None else len(analysis.populations)
    if count < 2:
        return np.full(len(numbers), np.nan)
    # What a step's likeliest population lacks of certainty belongs to its neighbours in D.
    as_neighbour = (numbers == 2) * (1 - chances) / min(count - 1, 2)
    return np.where(numbers == 0, np.nan, np.where(numbers == 1, chances, as_neighbour))


def _usable_rows(analysis: Analysis, pool: Pool, progress: Progress) -> Array:
    """Return the pool's rows from which a step of one frame leads, less strays and wrong links."""
    pieces = split_tracks(pool, at_gaps=True)
    is_used = np.zeros(len(pool.frames), bool)
    is_used[ranges(pieces.starts, pieces.lengths - 1)] = True
    if analysis.settings.stray_steps == "cut":
        is_used &= ~find_strays(pieces, progress)
    if "outlier" in (table := analysis.segments):
        # A blank marks a segment that is motionless, or that only joins different spots.
        unfit = table["outlier"].fillna(True).to_numpy(bool)
        lengths = table["n_points"].to_numpy()[unfit]
        is_used[ranges(analysis._plot_data.starts[unfit], lengths - 1)] = False
    return np.flatnonzero(is_used)


def placed_steps(analysis: Analysis, camera: Camera, progress: Progress) -> dict[int, PlacedSteps]:
    """Return the steps of each recording that has any, by its index. The tracks need x and y."""
    found = analysis._findings
    pool = pooled(analysis.tracks, analysis.settings.replace(axes=None))
    places = pool.positions[:, -2:]
    if analysis.settings.drift:
        pool = remove_drift(pool, progress)[0]
    pool = replace(pool, axes="yx", positions=pool.positions[:, -2:])
    rows = _usable_rows(analysis, pool, progress)
    squares = ((pool.positions[rows + 1] - pool.positions[rows]) ** 2).mean(axis=1)
    if found.stated_error_factor is not None:
        relative = with_stated_errors(pool)[0].relative_errors
        assert relative is not None
        # Spots may be dimmer in one part of the cell. Each step is given the mean error.
        variances = relative[rows] ** 2 + relative[rows + 1] ** 2
        squares -= camera.noise * (variances / variances.mean() - 1)
    slow = _chance_of_slow(analysis)
    regions = pool.labels("regions", 1)
    steps = {}
    for source, chosen in groups_of(pool.source_of_track[pool.track_of_point[rows]]):
        own = rows[chosen]
        _, first, track = np.unique(pool.track_of_point[own], True, True)
        last = np.append(first[1:], len(own)) - 1
        ends = (
            np.column_stack([pool.frames[at], places[at]]) for at in (own[first], own[last] + 1)
        )
        lengths = np.sqrt(2 * np.bincount(track, abs(squares[chosen])) / np.bincount(track))
        witness = witness_of_tracks(next(ends), next(ends), lengths)[track]
        steps[int(source)] = PlacedSteps(
            places[own], places[own + 1], squares[chosen], slow[own], track, witness, regions[own]
        )
    return steps
