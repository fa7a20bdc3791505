"""From the sources and the settings to one pool, and from that to segments."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..messages import Cure, InputError
from ..notices import Notice
from ..settings import Settings
from .linking import with_max_step
from .pool import Pool, pool_tracks
from .segments import Segments, split_tracks, suggest_n_points, trim
from .tracks import Tracks

# A fixed N must keep this share of the steps. What it drops is the short tracks: the fast ones.
_STEPS_KEPT = 0.9
# Where fewer steps than this span one frame, the frames' numbers do not mean what they should.
_LEAST_SINGLE = 0.1


def _is_settled(notice: Notice, settings: Settings) -> bool:
    """Tell whether the user has typed all that a reader's doubt about the calibration asks for."""
    if notice.code not in ("suspicious_calibration", "z_scale"):
        return False
    typed = {name for name, value in settings if value not in (None, "auto")}
    if settings.length_unit not in (None, "px"):
        typed.add("pixel_size")
    if settings.pixel_size and notice.cause == "positions_taken_as_pixels":
        typed.add("length_unit")
    if settings.axes in ("x", "xy"):
        typed.add("z_factor")
    # A doubt from an older result does not say what it asks for.
    return typed >= set(notice.cure or ("dt", "pixel_size"))


def calibrated(tracks: Tracks, settings: Settings) -> Tracks:
    """Return the tracks with typed-in values in place of their own, and no doubts those settle."""
    calibration = tracks.calibration.overridden(
        settings.dt, settings.pixel_size, settings.pixel_size_z
    )
    calibration = replace(calibration, z_factor=settings.z_factor or calibration.z_factor)
    warnings = tuple(notice for notice in tracks.warnings if not _is_settled(notice, settings))
    tracks = replace(tracks, calibration=calibration, warnings=warnings)
    # With a new slice spacing, a range in pixels may no longer be one length.
    return with_max_step(tracks, tracks.max_step)


def pooled(sources: Sequence[Tracks], settings: Settings) -> Pool:
    pool = pool_tracks([calibrated(tracks, settings) for tracks in sources], settings.axes)
    for tracks in pool.sources if "z" in pool.axes else ():
        if tracks.calibration.z_unit == "nm" and not tracks.calibration.pixel_size:
            raise InputError(
                f"{tracks.source} has x and y in pixels but z in nm, as Picasso saves them.",
                Cure("Give the pixel size", "pixel_size"),
                Cure("analyse x and y alone", axes="xy"),
            )
    return pool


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
            cure = Cure("Link the spots with a larger search range, or check the track id column")
            if (whole.lengths > 1).any():
                cure = Cure("Allow shorter tracks", "min_points")
            raise InputError(
                f"No track is long enough: none has {settings.min_points} points.", cure
            )
        return whole.take(long_enough), settings.replace(n_points="all")
    segments = trim(pieces, n_points, first_only=settings.windows == "first")
    if not len(segments):
        longest = int(pieces.lengths.max(initial=0))
        cure = Cure(
            "Type all for the points per segment", n_points="all", then=", or record longer tracks"
        )
        if longest >= settings.max_lag + 2:
            cure = Cure(f"Choose {longest} points per segment or fewer, or all", "n_points")
        raise InputError(
            f"No track is long enough: segments need {n_points} points in consecutive frames, "
            f"and the longest run has {longest}.",
            cure,
        )
    return segments, settings.replace(n_points=n_points)


def require_focal_plane(pool: Pool) -> None:
    """Raise `InputError` unless a focal depth can be applied to these tracks."""
    if "z" in pool.axes:
        raise InputError(
            "A focal depth is for tracks that are seen in one plane, and these are 3-D.",
            Cure("Leave it out", "focal_depth"),
            Cure("analyse x and y alone", axes="xy"),
        )
    if pool.sources[0].calibration.length_unit == "px":
        raise InputError(
            "The focal depth is in µm, but the tracks are in pixels of unknown size.",
            Cure("Give the pixel size", "pixel_size"),
            Cure("say that the positions are in µm", length_unit="um"),
        )
    spans = np.diff(pool.frames)[np.diff(pool.track_of_point) == 0]
    if (spans == 1).sum() < _LEAST_SINGLE * len(spans):
        raise InputError(
            "The focal depth is allowed for by counting steps of one frame, and hardly any step "
            "is one.",
            Cure("Number the frames that were recorded 0, 1, 2…"),
            Cure("leave it out", "focal_depth"),
        )


def pieces_of(pool: Pool, settings: Settings, cuts: Array | None = None) -> Segments:
    """Split the tracks at ``cuts``, and at gaps unless whole tracks are wanted."""
    return split_tracks(pool, at_gaps=settings.n_points != "all", cuts=cuts)


def changes_of_state(pool: Pool) -> Array:
    """Return the (changes,) rows of the pool at which a track's given state changes."""
    states = pool.labels("states", 0)
    return np.setdiff1d(np.flatnonzero(states[1:] != states[:-1]) + 1, pool.offsets)


def require_no_states(pool: Pool, settings: Settings) -> None:
    """Raise `InputError` if the tracks have states of their own, so that none are to be found."""
    if settings.state_column or any(tracks.states is not None for tracks in pool.sources):
        raise InputError(
            "The tracks have their own states, and finding changes is switched on too.",
            Cure("Choose one", "state_column", "changepoints"),
        )
