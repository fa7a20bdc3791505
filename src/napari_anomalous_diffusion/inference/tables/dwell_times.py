"""How long particles stay in each population, and how often they change to each other."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...progress import Progress
from ...tracks.segments import split_tracks
from ..models.base import Model
from ..models.dwell import at_known_cuts, find_stays, likeliest_populations


def dwell_times(
    model: Model, cuts: Array, progress: Progress
) -> tuple[dict[str, pd.DataFrame], dict[str, Array]]:
    """Return the tables of dwell times and transitions, and the ``stay_`` fields of `PlotData`.

    ``cuts`` is (changes,): the rows of the pool at which a track's motion or given state changes.
    """
    count = len(model.fit.mixture)
    pool = model.segments.pool
    pieces = split_tracks(pool, at_gaps=False, cuts=cuts)
    member = likeliest_populations(model.fit, pieces, progress)
    seen = at_known_cuts(pieces, member, count)
    kinetics = model.changes(seen, progress)
    mean, low, high = kinetics.dwell() * pool.dt
    time = kinetics.frames * pool.dt
    stays = {
        "population": np.arange(1, count + 1),
        "dwell_time": mean,
        "dwell_time_low": low,
        "dwell_time_high": high,
        "exits": kinetics.transitions.sum(axis=1),
        "observed_time": time,
    }
    source, target = np.nonzero(1 - np.eye(count))
    changes = {
        "from_population": source + 1,
        "to_population": target + 1,
        "count": seen.transitions[source, target].astype(int),
        "estimated_count": kinetics.transitions[source, target],
        "rate": kinetics.transitions[source, target] / np.maximum(time[source], 1e-300),
    }
    population, frames, ended = find_stays(pieces, member)
    lasts = frames > 0  # A lone point at a track's end has no duration.
    arrays = {
        "stay_populations": population[lasts] + 1,
        "stay_ended": ended[lasts],
        "stay_times": frames[lasts] * pool.dt,
    }
    return {"dwell_times": pd.DataFrame(stays), "transitions": pd.DataFrame(changes)}, arrays
