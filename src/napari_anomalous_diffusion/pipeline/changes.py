"""Change points before the fit, and dwell times after it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..inference import dwell
from ..inference.changepoints import find_changes
from ..inference.exact import ExactLikelihood
from ..inference.families import POINT
from ..inference.kinetic_fit import KineticFit, chains_for
from ..inference.mixture import Fit
from ..inference.search import Search
from ..inference.selection import best_of, ladder
from ..messages import counted
from ..progress import Progress
from ..results import Analysis
from ..settings import Settings
from ..tamsd.estimators import alpha_and_Y, tamsd
from ..tracks.pool import Pool
from ..tracks.segments import MIN_POINTS, Segments, split_tracks, trim
from .searching import capacity, exact_search

_WINDOW, _WINDOWS = 12, 2500


def whole_tracks(pool: Pool) -> Segments:
    pieces = split_tracks(pool, at_gaps=False)
    return pieces.take(pieces.lengths >= 2 * MIN_POINTS)


def change_points(pool: Pool, settings: Settings, progress: Progress) -> tuple[Array, Array]:
    """The rows at which new motion begins, and the probability of each change."""
    whole = whole_tracks(pool)
    # Windows this short seldom hold a change, so they can show the camera and the range of D.
    windows = trim(whole, min(_WINDOW, int(np.median(whole.lengths)) if len(whole) else _WINDOW))
    windows = windows.take(slice(None, None, len(windows) // _WINDOWS + 1))
    positions, frames, lengths = windows.points()
    moving = (
        np.ptp(positions.reshape(len(windows), -1, windows.ndim), axis=1).any(axis=1)
        if len(windows)
        else np.zeros(0, bool)
    )
    if not moving.any():
        return np.zeros(0, np.int64), np.zeros(0)
    alpha_hat = alpha_and_Y(tamsd(positions, frames, lengths, 3))[moving, 0]
    likelihood = ExactLikelihood(windows.take(moving), alpha_hat)
    search = exact_search(likelihood, settings.replace(method="exact"))
    camera = search.template.camera
    if search.template.free:
        track, most = likelihood.segments.track, int(np.clip(capacity(moving.sum(), POINT), 1, 3))
        fits = ladder(search, POINT, track, most, progress.part(0, 0.15), "Fitting the camera")
        camera = best_of(search, track, fits).camera
    threshold = 1 - settings.sensitivity
    return find_changes(
        whole, likelihood.rough[:, 1], camera, threshold, settings.seed, progress.part(0.15, 1)
    )


def changes_table(pool: Pool, cuts: Array, probability: Array) -> pd.DataFrame:
    track = pool.track_of_point[cuts]
    return pd.DataFrame(
        pool.names_of(track) | {"frame": pool.frames[cuts], "probability": probability}
    )


def kinetic_ladder(
    search: Search, pool: Pool, counts: range, progress: Progress
) -> list[KineticFit]:
    """Switching models started from the fits to the pieces, until one more state is no better."""
    batch, fits = chains_for(whole_tracks(pool), search.seed), list[KineticFit]()
    for index, count in enumerate(counts):
        step = progress.part(
            1 - 0.65**index, 1 - 0.65 ** (index + 1), f"Trying {counted(count, 'state')}"
        )
        fits.append(
            KineticFit.of(batch, search.rough(POINT, count, step.part(0, 0.3)), step.part(0.3, 1))
        )
        if index and fits[-1].bic >= fits[-2].bic:
            break
    return fits


def with_dwell_times(
    analysis: Analysis,
    fit: Fit,
    kinetic: KineticFit | None,
    pool: Pool,
    cuts: Array,
    progress: Progress,
) -> Analysis:
    count, dt = len(fit.mixture), pool.dt
    seen = kinetics = dwell.at_known_cuts(
        fit, split_tracks(pool, at_gaps=False, cuts=cuts), progress
    )
    if kinetic is not None:
        kinetics = dwell.with_hidden_changes(kinetic, whole_tracks(pool), progress)
    mean, low, high = kinetics.dwell() * dt
    stays = {
        "population": np.arange(1, count + 1),
        "dwell_time": mean,
        "dwell_time_low": low,
        "dwell_time_high": high,
        "exits": kinetics.transitions.sum(axis=1),
        "observed_time": kinetics.frames * dt,
    }
    source, target = np.nonzero(1 - np.eye(count))
    transitions = {
        "from_population": source + 1,
        "to_population": target + 1,
        "count": seen.transitions[source, target].astype(int),
        "estimated_count": kinetics.transitions[source, target],
        "rate": kinetics.transitions[source, target]
        / np.maximum(kinetics.frames[source] * dt, 1e-300),
    }
    tables = {"dwell_times": pd.DataFrame(stays), "transitions": pd.DataFrame(transitions)}
    return replace(analysis, tables=analysis.tables | tables)
