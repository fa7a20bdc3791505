"""From tracks to segments and the paper's estimates for each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, chunks, offsets_of, owner_of
from ..inference.exact import ExactLikelihood
from ..messages import InputError, Notice, counted
from ..progress import Progress
from ..results import Analysis, PlotData
from ..settings import Settings
from ..tamsd import estimators
from ..tracks.drift import Drift, remove_drift
from ..tracks.pool import Pool, pool_tracks
from ..tracks.segments import (
    MIN_POINTS,
    Segments,
    split_tracks,
    suggest_n_points,
    trim,
)
from ..tracks.tracks import Tracks
from . import data_cautions as cautions
from .changes import change_points, changes_table

_CALIBRATION_CODES = {"suspicious_calibration"}


@dataclass(frozen=True, eq=False)
class Prepared:
    """Segments and their estimates, with time in frames. Only ``moving`` ones can be fitted."""

    settings: Settings
    segments: Segments
    tamsd: Array
    estimates: Array
    moving: Array
    cuts: Array
    notices: list[Notice] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def pool(self) -> Pool:
        return self.segments.pool

    def exact_likelihood(self, progress: Progress) -> ExactLikelihood:
        return ExactLikelihood(
            self.segments.take(self.moving), self.estimates[self.moving, 0], tick=progress
        )


def calibrated(tracks: Tracks, settings: Settings) -> Tracks:
    """The tracks with typed-in values in place of their own, and without doubts those settle."""
    calibration = tracks.calibration.overridden(
        settings.dt, settings.pixel_size, settings.pixel_size_z
    )
    warnings = [n for n in tracks.warnings if not (settings.dt and n.code in _CALIBRATION_CODES)]
    return replace(tracks, calibration=calibration, warnings=tuple(warnings))


def pooled(sources: Sequence[Tracks], settings: Settings) -> Pool:
    return pool_tracks([calibrated(tracks, settings) for tracks in sources], settings.axes)


def cut(pieces: Segments, settings: Settings) -> tuple[Segments, Settings]:
    """The segments to analyse, and the settings with N filled in."""
    if settings.n_points == "all":
        if not (long_enough := pieces.lengths >= MIN_POINTS).any():
            raise InputError(
                f"No track is long enough: none has {MIN_POINTS} points. Link the spots with a "
                "larger search range, or check the track id column."
            )
        return pieces.take(long_enough), settings
    n_points = settings.n_points or suggest_n_points(pieces, settings.max_lag + 2)
    segments = trim(pieces, n_points, first_only=settings.windows == "first")
    if not len(segments):
        longest = int(pieces.lengths.max(initial=0))
        cure = (
            f"Choose {longest} points per segment or fewer, or all (--n-points)."
            if longest >= settings.max_lag + 2
            else "Type all for the points per segment (--n-points all), or record longer tracks."
        )
        raise InputError(
            f"No track is long enough: segments need {n_points} points in consecutive frames, "
            f"and the longest run has {longest}. {cure}"
        )
    return segments, settings.replace(n_points=n_points)


def measure(segments: Segments, max_lag: int, progress: Progress) -> Array:
    parts = []
    for part in chunks(len(segments), 300_000 / segments.lengths.mean()):
        progress(part.start / len(segments))
        parts.append(estimators.tamsd(*segments.take(part).points(), max_lag))
    return np.concatenate(parts)


def pieces_of(pool: Pool, settings: Settings, cuts: Array | None = None) -> Segments:
    return split_tracks(pool, at_gaps=settings.n_points != "all", cuts=cuts)


def prepare(sources: Sequence[Tracks], settings: Settings, progress: Progress) -> Prepared:
    pool, tables = pooled(sources, settings), {}
    notices = cautions.about_sources(pool, settings)
    if settings.drift:
        pool, drifts = remove_drift(pool, progress.part(0, 0.1, "Removing drift"))
        tables["drift"] = _drift_table(pool, drifts)
        notices += cautions.about_removed_drift(pool, drifts)
    else:
        notices += cautions.about_drift(pool, progress.part(0, 0.1, "Looking for drift"))
    states = pool.labels("states", 0)
    cuts = np.flatnonzero(states[1:] != states[:-1]) + 1
    cuts = np.setdiff1d(cuts, pool.offsets)
    if settings.changepoints:
        if settings.state_column or any(own.states is not None for own in pool.sources):
            raise InputError(
                "The tracks have their own states, and finding changes is switched on too. "
                "Choose one (--state-column or --changepoints)."
            )
        cuts, probability = change_points(pool, settings, progress.part(0.1, 0.9))
        tables["changepoints"] = changes_table(pool, cuts, probability)
    pieces = pieces_of(pool, settings, cuts)
    segments, settings = cut(pieces, settings)
    tamsd = measure(segments, settings.max_lag, progress.part(0.9, 1, "Measuring segments"))
    estimates = estimators.alpha_and_Y(tamsd)
    moving = np.isfinite(estimates[:, 0])
    if settings.method == "exact" and not moving.all():
        # The exact method needs no TAMSD, only some motion.
        positions, _, lengths = segments.take(~moving).points()
        away = (positions != np.repeat(positions[offsets_of(lengths)[:-1]], lengths, axis=0)).any(
            axis=1
        )
        moving[~moving] = np.bincount(owner_of(lengths), away) > 0
    if not moving.any():
        raise InputError(
            "Every segment is motionless, so α and D cannot be estimated. Check that the right "
            "columns hold the positions and that they were not rounded to whole pixels."
        )
    notices += cautions.about_segments(pieces, segments, moving, settings)
    return Prepared(settings, segments, tamsd, estimates, moving, cuts, notices, tables)


def _drift_table(pool: Pool, drifts: list[Drift]) -> pd.DataFrame:
    parts = [
        pd.DataFrame(
            {"source": tracks.source, "frame": drift.frames}
            | dict(zip(pool.axes[::-1], drift.path.T[::-1], strict=True))
        )
        for tracks, drift in zip(pool.sources, drifts, strict=True)
    ]
    return pd.concat(parts, ignore_index=True)


def describe_cut(segments: Segments) -> str:
    total, used = len(segments.pool.offsets) - 1, len(np.unique(segments.track))
    restricted = any(own.regions is not None for own in segments.pool.sources)
    short = f"; {total - used:,} too short{' or outside' * restricted}" if used < total else ""
    return f"{counted(len(segments), 'segment')} from {used:,} of {counted(total, 'track')}{short}"


def _shared_reading(pool: Pool, settings: Settings) -> dict[str, Any]:
    return {
        name: value
        for name, value in pool.sources[0].read_with.items()
        if not getattr(settings, name)
        and all(own.read_with.get(name) == value for own in pool.sources)
    }


def as_analysis(prepared: Prepared, settings: Settings) -> Analysis:
    """The estimates as a result of their own, and the base of a fit's."""
    segments, pool = prepared.segments, prepared.pool
    alpha_hat, Y_hat = estimators.in_time_unit(prepared.estimates, pool.dt).T
    table = pd.DataFrame(
        {
            **pool.names_of(segments.track),
            "first_frame": pool.frames[segments.starts],
            "n_points": segments.lengths,
            "alpha_hat": alpha_hat,
            "D_hat": np.exp(Y_hat) / 2,
            "Y_hat": Y_hat,
        }
    )
    left_out: Counter[str] = Counter()
    for tracks in pool.sources:
        left_out.update(tracks.left_out)
    left_out["tracks too short"] = len(pool.offsets) - 1 - len(np.unique(segments.track))
    left_out["points in no segment"] = len(pool.frames) - int(segments.lengths.sum())
    left_out["motionless segments"] = int((~prepared.moving).sum())
    summary = {
        "units": pool.sources[0].calibration.units,
        "axes": pool.axes[::-1],
        "ndim": len(pool.axes),
        "dt": pool.sources[0].calibration.dt,
        "n_tracks": len(pool.offsets) - 1,
        "n_segments": len(segments),
        "segmentation": describe_cut(segments),
        "left_out": dict(left_out),
    }
    return Analysis(
        settings=settings.replace(
            n_points=prepared.settings.n_points, **_shared_reading(pool, settings)
        ),
        tracks=pool.sources,
        segments=table,
        tables=dict(prepared.tables),
        summary=summary,
        warnings=tuple(prepared.notices),
        _plot_data=PlotData(segments.starts, prepared.tamsd, prepared.cuts),
    )
