"""From tracks to segments and the paper's estimates for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Array, chunks, count_distinct, offsets_of, owner_of
from ..inference.models.switching.changepoints import find_changes
from ..messages import InputError, Notice, counted
from ..progress import Progress
from ..results import Tables
from ..settings import Settings
from ..tamsd import estimators
from ..tracks import cautions as data_warnings
from ..tracks.drift import Drift, remove_drift
from ..tracks.errors import with_stated_errors
from ..tracks.linking import with_max_step
from ..tracks.pool import Pool, pool_tracks
from ..tracks.search_range import SearchRange, find_search_range
from ..tracks.segments import Segments, split_tracks, suggest_n_points, trim
from ..tracks.strays import find_strays
from ..tracks.tracks import Tracks

# Points measured between two chances to cancel: a few hundredths of a second.
_CHUNK_POINTS = 300_000
# A fixed N must keep this share of the steps. What it drops is the short tracks: the fast ones.
_STEPS_KEPT = 0.9
# Where fewer steps than this span one frame, the frames' numbers do not mean what they should.
_LEAST_SINGLE = 0.1


@dataclass(frozen=True, eq=False)
class Prepared:
    """Segments, ready to be fitted.

    Attributes
    ----------
    settings
        With N filled in.
    tamsd
        (segments, lags) The time-averaged MSD along one axis, in length².
    estimates
        (segments, 2) alpha_hat and Y_hat, with time in frames.
    moving
        (segments,) Whether each moves at all. Only those that do can be fitted.
    cuts
        The rows of the pool at which a track's motion or given state changes.
    search_range
        The range with which the tracks were linked, as far as it is known.
    """

    settings: Settings
    segments: Segments
    tamsd: Array
    estimates: Array
    moving: Array
    cuts: Array
    notices: list[Notice]
    tables: Tables
    search_range: SearchRange

    @property
    def pool(self) -> Pool:
        return self.segments.pool


def calibrated(tracks: Tracks, settings: Settings) -> Tracks:
    """Return the tracks with typed-in values in place of their own, and no doubts those settle."""
    calibration = tracks.calibration.overridden(
        settings.dt, settings.pixel_size, settings.pixel_size_z
    )
    settled = "suspicious_calibration" if settings.dt else None
    warnings = tuple(notice for notice in tracks.warnings if notice.code != settled)
    tracks = replace(tracks, calibration=calibration, warnings=warnings)
    # With a new slice spacing, a range in pixels may no longer be one length.
    return with_max_step(tracks, tracks.max_step)


def pooled(sources: Sequence[Tracks], settings: Settings) -> Pool:
    return pool_tracks([calibrated(tracks, settings) for tracks in sources], settings.axes)


def cut(pool: Pool, settings: Settings, cuts: Array | None = None) -> tuple[Segments, Settings]:
    """Return the segments to analyse, and the settings with N filled in.

    Tracks are also split before the rows ``cuts``.
    """
    whole, pieces = (split_tracks(pool, at_gaps=at_gaps, cuts=cuts) for at_gaps in (False, True))
    n_points = settings.n_points
    if n_points in (None, "fixed"):
        n_points = suggest_n_points(pieces, settings.max_lag + 2)
    if settings.n_points is None and settings.method == "exact" and settings.windows == "all":
        assert isinstance(n_points, int)
        kept = (pieces.lengths // n_points).sum() * (n_points - 1)
        keeps_enough = kept >= _STEPS_KEPT * max((whole.lengths - 1).sum(), 1)
        n_points = n_points if keeps_enough and n_points >= settings.min_points else "all"
    if not isinstance(n_points, int):
        if not (long_enough := whole.lengths >= settings.min_points).any():
            cure = "Link the spots with a larger search range, or check the track id column."
            if (whole.lengths > 1).any():
                cure = "Allow shorter tracks (--min-points)."
            raise InputError(
                f"No track is long enough: none has {settings.min_points} points. {cure}"
            )
        return whole.take(long_enough), settings.replace(n_points="all")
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


def require_focal_plane(pool: Pool) -> None:
    """Raise `InputError` unless a focal depth can be applied to these tracks."""
    if "z" in pool.axes:
        raise InputError(
            "A focal depth is for tracks that are seen in one plane, and these are 3-D. Leave it "
            "out (--focal-depth), or analyse x and y alone (--axes xy)."
        )
    if pool.sources[0].calibration.length_unit == "px":
        raise InputError(
            "The focal depth is in µm, but the tracks are in pixels of unknown size. Give the "
            "pixel size (--pixel-size), or say that the positions are in µm (--length-unit um)."
        )
    spans = np.diff(pool.frames)[np.diff(pool.track_of_point) == 0]
    if (spans == 1).sum() < _LEAST_SINGLE * len(spans):
        raise InputError(
            "The focal depth is allowed for by counting steps of one frame, and hardly any step "
            "is one. Number the frames that were recorded 0, 1, 2…, or leave it out "
            "(--focal-depth)."
        )


def measure(segments: Segments, max_lag: int, progress: Progress) -> Array:
    """Return each segment's TAMSD, shaped (segments, lags)."""
    parts = []
    for part in chunks(len(segments), _CHUNK_POINTS / segments.lengths.mean()):
        progress(part.start / len(segments))
        parts.append(estimators.tamsd(*segments.take(part).points(), max_lag))
    return np.concatenate(parts)


def pieces_of(pool: Pool, settings: Settings, cuts: Array | None = None) -> Segments:
    """Split the tracks at ``cuts``, and at gaps unless whole tracks are wanted."""
    return split_tracks(pool, at_gaps=settings.n_points != "all", cuts=cuts)


def prepare(sources: Sequence[Tracks], settings: Settings, progress: Progress) -> Prepared:
    """Pool the tracks, remove drift and find changes if asked, cut segments and measure them."""
    pool, tables = pooled(sources, settings), Tables()
    notices = data_warnings.about_sources(pool, settings)
    search_range, about_range = find_search_range(pool, settings.max_step)
    notices += about_range
    max_step = search_range.length if search_range.bites else None
    pool = replace(pool, max_step=max_step, bridge_gaps=not search_range.bites_gaps)
    if settings.drift:
        pool, drifts = remove_drift(pool, progress.part(0, 0.1, "Removing drift"))
        tables.drift = _drift_table(pool, drifts)
        notices += data_warnings.about_removed_drift(pool, drifts)
    else:
        notices += data_warnings.about_drift(pool, progress.part(0, 0.1, "Looking for drift"))
    states = pool.labels("states", 0)
    cuts = np.flatnonzero(states[1:] != states[:-1]) + 1
    cuts = np.setdiff1d(cuts, pool.offsets)
    if settings.changepoints:
        if settings.state_column or any(tracks.states is not None for tracks in pool.sources):
            raise InputError(
                "The tracks have their own states, and finding changes is switched on too. "
                "Choose one (--state-column or --changepoints)."
            )
        cuts, probability = find_changes(pool, settings, progress.part(0.1, 0.9))
        columns = {"frame": pool.frames_in_file(cuts), "probability": probability}
        tables.changepoints = pd.DataFrame(pool.names_of(pool.track_of_point[cuts]) | columns)
    if (
        settings.method == "exact"
        and settings.error_spread == "auto"
        and settings.error_column != "none"
    ):
        pool, about_errors = with_stated_errors(pool)
        notices += about_errors
    elif settings.error_column not in (None, "none"):
        message = (
            "The error column was not used. That needs the exact method (--method), with the "
            "spread of the error left at auto (--error-spread)."
        )
        notices.append(Notice("error_column", message))
    pool = replace(pool, cuts=np.union1d(cuts, search_range.cuts))
    segments, settings = cut(pool, settings, pool.cuts)
    pieces = pieces_of(pool, settings, pool.cuts)
    # The search for changes deals with wild steps in its own way.
    if settings.method == "exact" and settings.stray_steps == "cut" and not settings.changepoints:
        strays = find_strays(segments, progress.part(0.1, 0.9, "Looking for stray steps"))
        segments = (
            replace(segments, pool=replace(pool, strays=strays)) if strays.any() else segments
        )
    tamsd = measure(segments, settings.max_lag, progress.part(0.9, 1, "Measuring segments"))
    estimates = estimators.alpha_and_Y(tamsd)
    moving = np.isfinite(estimates[:, 0])
    if settings.method == "exact" and not moving.all():
        # The exact method needs no TAMSD, only some motion.
        positions, _, lengths = segments.take(~moving).points()
        first = np.repeat(positions[offsets_of(lengths)[:-1]], lengths, axis=0)
        moving[~moving] = np.bincount(owner_of(lengths), (positions != first).any(axis=1)) > 0
    if not moving.any():
        raise InputError(
            "Every segment is motionless, so α and D cannot be estimated. Check that the right "
            "columns hold the positions and that they were not rounded to whole pixels."
        )
    notices += data_warnings.about_segments(pieces, segments, moving, settings)
    return Prepared(
        settings, segments, tamsd, estimates, moving, cuts, notices, tables, search_range
    )


def _drift_table(pool: Pool, drifts: list[Drift]) -> pd.DataFrame:
    step = pool.frame_step
    parts = [
        pd.DataFrame(
            {"source": tracks.source, "frame": drift.frames * step + tracks.frames[0] % step}
            | dict(zip(pool.axes[::-1], drift.path.T[::-1], strict=True))
        )
        for tracks, drift in zip(pool.sources, drifts, strict=True)
    ]
    return pd.concat(parts, ignore_index=True)


def describe_cut(segments: Segments) -> str:
    """Say how many segments there are, and how many tracks gave none."""
    total, used = len(segments.pool.offsets) - 1, count_distinct(segments.track)
    restricted = any(tracks.regions is not None for tracks in segments.pool.sources)
    reason = "too short or outside" if restricted else "too short"
    short = f"; {total - used:,} {reason}" if used < total else ""
    if not segments.equally_long and used == len(segments):
        return f"{used:,} of {counted(total, 'track')}, kept whole{short}"
    return f"{counted(len(segments), 'segment')} from {used:,} of {counted(total, 'track')}{short}"
