"""Dwell times and transitions in the result."""

import numpy as np
import pandas as pd

from ..inference.models.switching import dwell
from ..inference.models.switching.changepoints import whole_tracks
from ..inference.models.switching.stays import find_stays, likeliest_populations
from ..inference.selection.fitted import Fitted
from ..progress import Progress
from ..tracks.segments import split_tracks
from .draft import Draft


def add_dwell_times(draft: Draft, fitted: Fitted, progress: Progress) -> None:
    """Add how long particles stay in each population, and how often they change to each other."""
    count, pool = len(fitted.fit.mixture), fitted.segments.pool
    pieces = split_tracks(pool, at_gaps=False, cuts=draft.plot_data.cuts)
    seen = kinetics = dwell.at_known_cuts(fitted.fit, pieces, progress)
    if fitted.kinetic is not None:
        kinetics = dwell.with_hidden_changes(fitted.kinetic, whole_tracks(pool), progress)
    (mean, low, high), time = kinetics.dwell() * pool.dt, kinetics.frames * pool.dt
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
    draft.tables.dwell_times, draft.tables.transitions = pd.DataFrame(stays), pd.DataFrame(changes)
    member, frames, ended = find_stays(pieces, likeliest_populations(fitted.fit, pieces, progress))
    data, lasts = draft.plot_data, frames > 0  # A lone point at a track's end has no duration.
    data.stay_populations, data.stay_ended = member[lasts] + 1, ended[lasts]
    data.stay_times = frames[lasts] * pool.dt
