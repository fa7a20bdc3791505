"""The tables of ``dwell_times.csv`` and ``transitions.csv``: stays, and rates of change.

Both are written from matrices of rates, shaped (populations, populations) and per unit of time.
Their diagonal has the rate of leaving for any other population, which is 1 over the mean stay.
"""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...progress import Progress
from ...tracks.segments import split_tracks
from ..models.base import Model
from ..models.dwell import (
    Kinetics,
    at_known_cuts,
    find_stays,
    likeliest_populations,
    stays_in_steps,
)
from ..models.switching.model import SwitchingModel
from ..uncertainty.intervals import Uncertainty
from ..uncertainty.ranges import word_for_scale

Tables = dict[str, pd.DataFrame]


def _stays(leaving: Array) -> Array:
    """Return the mean stays for some rates of leaving. With no rate, they are endless."""
    return np.divide(1, leaving, out=np.full(len(leaving), np.inf), where=leaving > 1e-200)


def _between(rates: Array) -> Array:
    """Return the rates between different populations, in the order of the table's rows."""
    return rates[~np.eye(len(rates), dtype=bool)]


def _seen(model: Model, cuts: Array, progress: Progress) -> tuple[Array, Array, Array, Kinetics]:
    """Return the stays that can be seen in the tracks, as `find_stays` does, and their kinetics."""
    count = len(model.fit.mixture)
    if isinstance(model, SwitchingModel):
        state, frames, ended = stays_in_steps(model.tracks, model.shares_of_steps.argmax(axis=1))
        changes = np.zeros((count, count))
        np.add.at(changes, (state[ended], state[np.flatnonzero(ended) + 1]), 1)
        seen = Kinetics(changes, np.bincount(state, frames, count), changes.sum(axis=1))
        return state, frames, ended, seen
    pieces = split_tracks(model.segments.pool, at_gaps=False, cuts=cuts)
    member = likeliest_populations(model.fit, pieces, progress)
    return *find_stays(pieces, member), at_known_cuts(pieces, member, count)


def dwell_times(model: Model, cuts: Array, progress: Progress) -> tuple[Tables, dict[str, Array]]:
    """Return the tables of dwell times and transitions, and the ``stay_`` fields of `PlotData`.

    ``cuts`` is (changes,): the rows of the pool at which a track's motion or given state changes.
    """
    dt = model.segments.pool.dt
    population, frames, ended, seen = _seen(model, cuts, progress)
    kinetics = model.changes(seen)
    rates, low, high = kinetics.rates() / dt
    exits = kinetics.transitions.sum(axis=1)
    stays = {
        "population": np.arange(1, len(rates) + 1),
        "dwell_time": np.where(exits >= 0.5, _stays(np.diag(rates)), np.nan),
        "dwell_time_low": np.nan,
        "dwell_time_high": np.nan,
        "exits": exits,
        "observed_time": kinetics.frames * dt,
    }
    source, target = np.nonzero(1 - np.eye(len(rates)))
    changes = {
        "from_population": source + 1,
        "to_population": target + 1,
        "count": _between(seen.transitions).astype(int),
        "estimated_count": _between(kinetics.transitions),
        "rate": _between(rates),
    }
    tables = {"dwell_times": pd.DataFrame(stays), "transitions": pd.DataFrame(changes)}
    tables = with_intervals(tables, low, high)
    if isinstance(model, SwitchingModel) and not model.rates_are_known:
        tables["dwell_times"]["dwell_time"] = np.nan
        tables = with_intervals(tables, 0 * low, high)
    lasts = frames > 0  # A lone point at a track's end has no duration.
    arrays = {
        "stay_populations": population[lasts] + 1,
        "stay_ended": ended[lasts],
        "stay_times": frames[lasts] * dt,
    }
    return tables, arrays


def with_intervals(tables: Tables, low: Array, high: Array) -> Tables:
    """Return the tables with the 95% intervals that go with these limits of the rates."""
    stays = tables["dwell_times"]
    longest = np.where(stays["dwell_time"].isna(), np.nan, _stays(np.diag(low)))
    return {
        "dwell_times": stays.assign(dwell_time_low=_stays(np.diag(high)), dwell_time_high=longest),
        "transitions": tables["transitions"].assign(
            rate_low=_between(low), rate_high=_between(high)
        ),
    }


def rates_in(tables: Tables) -> Array:
    """Return the (populations, populations) rates, with those of leaving on the diagonal."""
    count = len(tables["dwell_times"])
    rates = np.zeros((count, count))
    rates[~np.eye(count, dtype=bool)] = tables["transitions"]["rate"]
    return rates + np.diag(rates.sum(axis=1))


def intervals_of(tables: Tables) -> Array:
    """Return the (2, populations, populations) limits of the rates, as the tables have them."""
    stays = tables["dwell_times"]
    leaving = (1 / stays[["dwell_time_high", "dwell_time_low"]]).fillna(0).to_numpy().T
    limits = leaving[:, :, None] * np.eye(len(stays))
    limits[:, ~np.eye(len(stays), dtype=bool)] = tables["transitions"][["rate_low", "rate_high"]].T
    return limits


def resampled_rates(uncertainty: Uncertainty, count: int) -> Array:
    """Return the (2, populations, populations) 95% limits of a switching model's rates."""
    limits = np.array(
        [
            [
                uncertainty.interval(f"rate.{i}.{j}" if i != j else f"leaving.{i}")
                for j in range(count)
            ]
            for i in range(count)
        ]
    ).transpose(2, 0, 1)
    # Where no change was seen, every resample has none too. A few may have been missed.
    unseen = np.array([uncertainty.estimate[f"one_change.{k}"] for k in range(count)])
    limits[1] = np.maximum(limits[1], 3 * unseen[:, None])
    return limits


def with_ranges(tables: Tables, lowest: Array, highest: Array) -> Tables:
    """Return the tables with ranges and verdicts. A stay with no upper limit has no value."""
    words = np.vectorize(word_for_scale)(lowest, highest)
    stays = tables["dwell_times"]
    return {
        "dwell_times": stays.assign(
            dwell_time=stays["dwell_time"].where(np.diag(lowest) > 0),
            dwell_time_min=_stays(np.diag(highest)),
            dwell_time_max=_stays(np.diag(lowest)),
            dwell_time_verdict=np.diag(words).astype(object),
        ),
        "transitions": tables["transitions"].assign(
            rate_min=_between(lowest),
            rate_max=_between(highest),
            rate_verdict=_between(words).astype(object),
        ),
    }
