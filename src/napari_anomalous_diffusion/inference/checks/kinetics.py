"""Warnings about switching: why there are no rates, and what limits those that there are."""

import numpy as np
import pandas as pd

from ...notices import Notice
from ..models.bootstrap import Z_95
from ..models.switching.chains import Chains
from ..models.switching.counts import changes_of, rates_of
from ..models.switching.model import SwitchingModel
from ..selection import thresholds
from ..selection.switching import Trial, pairs_of_steps


def _least_stay(trial: Trial) -> float:
    """Return about the lower limit of the mean stay in the slowest state, in the unit of time."""
    fit = trial.fits[0]
    leaving = rates_of(fit.total, at_steady_state=True)[0].sum()
    return float(fit.states.mixture.dt / (leaving * (1 + Z_95 * fit.changes_errors()[0])))


def about_trial(
    trial: Trial, chains: Chains, time_unit: str, *, was_asked: bool, is_reported: bool
) -> list[Notice]:
    """Say why switching was not found, where it was asked for or may be there all the same.

    ``is_reported`` says that the result has the switching model, whatever the verdict.
    """
    if trial.verdict == "found":
        return [] if is_reported else [Notice.of("switching_not_in_study")]
    if trial.reason == "too_few_steps" and was_asked:
        pairs = pairs_of_steps(chains) if chains.has_steps else 0
        typical = float(np.median(chains.pieces.lengths)) if len(chains) else 0.0
        needed = thresholds.FEWEST_PAIRS_OF_STEPS
        return [Notice.of("too_few_for_rates", pairs=pairs, needed=needed, median_points=typical)]
    if was_asked or is_reported:
        return [Notice.of("no_rates", reason=trial.reason, has_limits=is_reported)]
    if trial.verdict == "undetermined" and trial.fits:
        stay = _least_stay(trial)
        return [Notice.of("may_switch", reason=trial.reason, least_stay=stay, unit=time_unit)]
    return []


def about_balance(model: SwitchingModel) -> list[Notice]:
    """Warn where a state loses far more or fewer molecules than it gains."""
    if model.reporting.at_steady_state:
        return []
    changes = changes_of(model.counts[0])
    k = int(np.argmax(changes.sum(axis=1) - changes.sum(axis=0)))
    facts = {"exits": round(changes[k].sum()), "entries": round(changes[:, k].sum())}
    return [Notice.of("rates_unbalanced", population=k + 1, **facts)]


def about_long_stays(model: SwitchingModel, stays: pd.DataFrame, time_unit: str) -> list[Notice]:
    """Say if the slowest state outlasts its tracks by far, given the table of ``stays``."""
    if not model.rates_are_known:
        return []
    tracks = model.tracks
    in_slowest = np.add.reduceat(model.shares_of_steps[:, 0], tracks.starts)
    # The track that a typical step of the slowest state is in.
    seen_for = float(tracks.durations @ in_slowest / in_slowest.sum() * model.fit.mixture.dt)
    lasts = stays["dwell_time"].fillna(stays["dwell_time_low"]).iloc[0]
    if lasts < thresholds.STAY_OVER_TRACK * seen_for:
        return []
    return [Notice.of("stay_outlasts_tracks", population=1, track_time=seen_for, unit=time_unit)]
