"""From a pool of tracks to ``runs.csv``, ``transport.csv`` and the findings on transport."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ..arrays import Array
from ..findings import Transport
from ..messages import Cure, InputError
from ..notices import Notice
from ..progress import Progress
from ..tracks.pool import Pool
from ..tracks.segments import Segments, split_tracks
from .counting import RATIOS, margins_of, ratios_of, terms_of
from .flow import shared_drift
from .missed import correction_factors
from .stretches import Noise, Paths, Stretches, find_stretches

# Fewer points cannot show both a track's own noise and a run that stands out of it.
FEWEST_POINTS = 20
# In frames. Too much can happen in a longer gap, so a track is cut there.
LONGEST_GAP = 10
# A run is clear if it is this many times as fast as one that is just seen. Chance hardly makes
# those.
_CLEAR = 1.5
# Tracks hold runs if so many are clear, and take this share of the time.
_FEWEST_CLEAR = 5
_LEAST_CLEAR_SHARE = 0.01
# Unasked, runs are sought in this many points of the tracks that have so many each. They are
# mentioned if the clear ones take this share of the time.
_SAMPLE = 40_000
_LONG_TRACK = 40
_SHARE_TO_MENTION = 0.02
# If the runs that are seen are longer than the true ones by more than this factor, most are missed.
_TOO_BRIEF = 1.6
# A correction is taken to be right to this part of itself, and no number better than to 3%.
_DOUBT_OF_CORRECTION = 0.4
_LEAST_DOUBT = 0.03
# Where there are fewer tracks, intervals come from this many parts of them.
_FEWEST_UNITS = 12
# In frames: the run for which the slowest speed is stated, if none is found.
_USUAL_RUN = 40.0
_TIMES = ["run_length", "run_duration", "pause_duration"]


@dataclass(frozen=True, eq=False)
class Runs:
    """What was found: the two tables, the findings, any notices, and `PlotData.run_rows`."""

    runs: pd.DataFrame
    by_recording: pd.DataFrame
    findings: Transport
    notices: list[Notice]
    rows: Array


def _pieces(pool: Pool, fewest_points: int) -> Segments:
    """Return the tracks that are long enough, cut at long gaps and at the edges of regions."""
    cuts = np.flatnonzero(np.diff(pool.frames) > LONGEST_GAP) + 1
    pieces = split_tracks(pool, at_gaps=False, cuts=cuts)
    return pieces.take(pieces.lengths >= fewest_points)


def _steady_paths(pieces: Segments) -> tuple[Paths, bool]:
    """Return the pieces with any drift of each recording removed, and whether there was some."""
    points, frames, lengths = pieces.points()
    source = np.repeat(pieces.source, lengths)
    drifts = False
    for index in np.unique(pieces.source):
        own = source == index
        drift = shared_drift(Paths(points[own], frames[own], lengths[pieces.source == index]))
        if drift is not None:
            points[own] -= drift
            drifts = True
    return Paths(points, frames, lengths), drifts


def _clear_runs(found: Stretches, noise: Noise) -> Array:
    """Return (stretches,) which are runs that stand well out of their track's noise."""
    own = Noise(noise.diffusion[found.track], noise.error[found.track])
    return found.speed > _CLEAR * own.least_speed(np.maximum(found.frames, 1))


def about_unasked_runs(pool: Pool, progress: Progress) -> list[Notice]:
    """Say so if particles both run and pause. One that always travels is a directed population."""
    pieces = _pieces(pool, _LONG_TRACK)
    if 3 * pieces.lengths.sum() < len(pool.frames):
        return []
    pieces = pieces.take(slice(None, None, int(pieces.lengths.sum() // _SAMPLE) + 1))
    pieces = replace(pieces, lengths=np.minimum(pieces.lengths, _SAMPLE))
    found, noise = find_stretches(_steady_paths(pieces)[0], progress)
    paused = np.bincount(found.track, found.frames * ~found.is_run)
    clear = _clear_runs(found, noise) & (paused[found.track] >= _LONG_TRACK / 2)
    if clear.sum() < _FEWEST_CLEAR or found.frames @ clear < _SHARE_TO_MENTION * found.frames.sum():
        return []
    return [Notice.of("holds_runs", share=float(found.frames @ found.is_run / found.frames.sum()))]


def _numbers(terms: pd.DataFrame, unit: Array, factors: pd.Series, dt: float) -> dict[str, float]:
    """Return the corrected numbers of some stretches with their intervals. NaN where unknown."""
    values = ratios_of(terms) * factors * pd.Series([1, 1 / dt, 1, dt, dt], [*RATIOS])
    doubts = np.hypot(_DOUBT_OF_CORRECTION * np.log(factors), _LEAST_DOUBT)
    widening = np.exp(np.minimum(np.hypot(margins_of(terms, unit), doubts), 30))
    table = pd.DataFrame({"": values, "_low": values / widening, "_high": values * widening})
    with np.errstate(divide="ignore"):
        table.loc["time_share"] = special.expit(np.log(table.loc["time_share"]))
    return {name + end: float(table.at[name, end]) for name in RATIOS for end in table}


def _units(found: Stretches) -> Array:
    """Return (stretches,) the independent unit of each: its track, or a part of a long one."""
    if found.track.max() >= _FEWEST_UNITS:
        return found.track
    return np.arange(len(found.track)) * _FEWEST_UNITS // len(found.track)


def _limits(noise: Noise, seen: pd.Series, dt: float) -> dict[str, float]:
    """Return the slowest run of the usual duration that shows, and the briefest of usual speed."""
    typical = noise.typical()
    duration = seen["run_duration"] if np.isfinite(seen["run_duration"]) else _USUAL_RUN
    slowest = float(typical.least_speed(duration))
    speed = seen["speed"] if np.isfinite(seen["speed"]) else 2 * slowest
    frames = np.arange(4, 10_000)
    briefest = float(frames[0] + np.count_nonzero(typical.least_speed(frames) > speed))
    return {
        "slowest_speed": slowest / dt,
        "slowest_speed_over": duration * dt,
        "briefest_duration": briefest * dt,
        "briefest_duration_at": speed / dt,
    }


def _table_of_runs(pieces: Segments, found: Stretches) -> tuple[pd.DataFrame, Array]:
    """Return ``runs.csv``, and the (runs, 2) rows of the pool at which each begins and ends."""
    pool = pieces.pool
    is_run = found.is_run
    rows = pieces.rows()[np.column_stack([found.first, found.last])[is_run]]
    columns = {
        "first_frame": pool.frames_in_file(rows[:, 0]),
        "n_points": rows[:, 1] - rows[:, 0] + 1,
        "duration": found.frames[is_run] * pool.dt,
        "length": (found.frames * found.speed)[is_run],
        "speed": found.speed[is_run] / pool.dt,
        "cut_short": ~(found.has_beginning & found.has_end)[is_run],
    }
    return pd.DataFrame(pool.names_of(pieces.track[found.track[is_run]]) | columns), rows


def find_runs(pool: Pool, seed: int, progress: Progress) -> Runs:
    """Cut the tracks into runs and pauses, and describe those. Raises `InputError` if too short."""
    pieces = _pieces(pool, FEWEST_POINTS)
    if not len(pieces):
        raise InputError(
            f"Runs can be found only in tracks of {FEWEST_POINTS} points or more, and the longest "
            f"here has {_pieces(pool, 1).lengths.max(initial=0)}.",
            Cure("Track for longer, or with gap closing"),
            Cure("analyse without runs", runs=False),
        )
    paths, drifts = _steady_paths(pieces)
    found, noise = find_stretches(paths, progress.part(0, 0.3))
    terms = terms_of(found)
    seen = ratios_of(terms)
    clear = _clear_runs(found, noise)
    clear_share = found.frames @ clear / found.frames.sum()
    has_runs = bool(clear.sum() >= _FEWEST_CLEAR and clear_share >= _LEAST_CLEAR_SHARE)
    factors = pd.Series(1.0, seen.index)
    notices = [Notice.of("drift_under_runs")] if drifts else []
    if not has_runs:
        factors[["speed", *_TIMES]] = np.nan
        seen[:] = np.nan
    elif terms[["run_ends", "pause_ends"]].sum().min() < _FEWEST_CLEAR:
        factors[_TIMES] = np.nan
        notices.append(Notice.of("runs_outlast_tracks"))
    else:
        rng = np.random.default_rng([seed, 29])
        factors = correction_factors(paths, found, noise, rng, progress.part(0.3, 1))
        if factors["run_duration"] < 1 / _TOO_BRIEF:
            factors[_TIMES] = np.nan
            notices.append(Notice.of("runs_too_brief"))
    source = pieces.source[found.track]
    units = _units(found)
    rows = [
        {"source": tracks.source, "n_runs": int(terms["runs"][source == index].sum())}
        | _numbers(terms[source == index], units[source == index], factors, pool.dt)
        for index, tracks in enumerate(pool.sources)
    ]
    by_recording = pd.DataFrame(rows)
    # A recording with no long track has no share either.
    by_recording.loc[~by_recording.index.isin(source), "time_share"] = np.nan
    numbers = _numbers(terms, units, factors, pool.dt) | _limits(noise, seen, pool.dt)
    facts = {
        "has_runs": has_runs,
        "n_runs": int(found.is_run.sum()),
        "n_tracks": len(np.unique(pieces.track)),
        "n_short_tracks": len(pool.offsets) - 1 - len(np.unique(pieces.track)),
        "time_share_seen": float(terms["running"].sum() / found.frames.sum()),
    }
    known = {name: value if np.isfinite(value) else None for name, value in numbers.items()}
    table, run_rows = _table_of_runs(pieces, found)
    return Runs(table, by_recording, Transport.model_validate(known | facts), notices, run_rows)
