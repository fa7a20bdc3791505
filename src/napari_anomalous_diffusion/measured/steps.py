"""The table of ``steps.csv``: every step of the tracks, with its population."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Array, owner_of, ranges
from ..results import Analysis
from ..tracks.pool import pool_tracks


def populations_of_steps(analysis: Analysis) -> tuple[Array, Array]:
    """Return the (points,) population number of the step from each point, and its probability.

    The points are those of all sources, end to end. The number is 0 where there is no step, or none
    that was fitted. Unless molecules switch, a step has its segment's population.
    """
    data = analysis._plot_data
    if len(data.step_populations):
        return data.step_populations, data.step_probabilities
    n_points = sum(tracks.n_points for tracks in analysis.tracks)
    numbers = np.zeros(n_points, np.int8)
    chances = np.zeros(n_points)
    if "population" in (table := analysis.segments):
        n_steps = table["n_points"].to_numpy() - 1
        rows = ranges(data.starts, n_steps)
        fitted = table["population"].mask(table["outlier"].fillna(True), 0)
        numbers[rows] = fitted.to_numpy(int)[owner_of(n_steps)]
        chances[rows] = table["probability"].to_numpy(float)[owner_of(n_steps)]
    return numbers, chances


def with_steps(analysis: Analysis) -> Analysis:
    """Return the analysis with its table of steps. Positions are as read: no drift is removed."""
    pool = pool_tracks(analysis.tracks, analysis._findings.axes)
    rows = np.flatnonzero(np.diff(pool.track_of_point) == 0)
    frames = pool.frames_in_file(rows)
    positions = pool.positions[rows]
    moves = pool.positions[rows + 1] - positions
    axes = [*enumerate(pool.axes)][::-1]
    numbers, chances = (each[rows] for each in populations_of_steps(analysis))
    table = pd.DataFrame(
        pool.names_of(pool.track_of_point[rows])
        | {"frame": frames}
        | {axis: positions[:, column] for column, axis in axes}
        | {f"d{axis}": moves[:, column] for column, axis in axes}
        | {
            "population": pd.Series(numbers, dtype="Int64").where(numbers > 0),
            "probability": np.where(numbers > 0, chances.astype(float).round(4), np.nan),
            "n_frames": pool.frames_in_file(rows + 1) - frames,
        }
    )
    return replace(analysis, tables=analysis.tables | {"steps": table})
