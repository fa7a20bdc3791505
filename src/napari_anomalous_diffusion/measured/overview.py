"""What was analysed and what was left out, as it stands in a result before any fit."""

from collections import Counter

import numpy as np
import pandas as pd

from ..arrays import Array, count_distinct, ranges
from ..findings import Findings, StraySteps, Units
from ..notices import Notice
from ..settings import Settings
from ..tamsd.estimators import in_time_unit
from ..tracks.search_range import SearchRange
from ..tracks.segments import Segments


def segments_table(segments: Segments, estimates: Array) -> pd.DataFrame:
    """Return the first columns of ``segments.csv``.

    ``estimates`` is (segments, 2): alpha_hat and Y_hat, with time in frames.
    """
    pool = segments.pool
    alpha_hat, Y_hat = in_time_unit(estimates, pool.dt).T
    columns = {
        "first_frame": pool.frames_in_file(segments.starts),
        "n_points": segments.lengths,
        "alpha_hat": alpha_hat,
        "D_hat": np.exp(Y_hat) / 2,
        "Y_hat": Y_hat,
    }
    return pd.DataFrame(pool.names_of(segments.track) | columns)


def _left_out(segments: Segments, moving: Array, settings: Settings) -> dict[str, int]:
    """Return the counts of what will not be fitted, by reason."""
    pool = segments.pool
    left_out: Counter[str] = Counter()
    for tracks in pool.sources:
        left_out.update(tracks.left_out)
    left_out["tracks too short"] = len(pool.offsets) - 1 - count_distinct(segments.track)
    left_out["points in no segment"] = len(pool.frames) - int(segments.lengths.sum())
    left_out["motionless segments"] = int((~moving).sum())
    if not pool.bridge_gaps and settings.method == "exact":
        spans = np.diff(pool.frames)[ranges(segments.starts, segments.lengths - 1)]
        if across_gaps := int((spans > 1).sum()):
            left_out["steps across gaps"] = across_gaps
    if pool.strays is not None:
        left_out["stray steps"] = int(pool.strays.sum())
    return dict(left_out)


def first_findings(
    segments: Segments, moving: Array, search_range: SearchRange, settings: Settings
) -> Findings:
    """Return the findings that need no fit. ``moving`` is a (segments,) mask of those that move."""
    pool = segments.pool
    calibration = pool.sources[0].calibration
    findings = Findings(
        units=Units(**calibration.units),
        axes=pool.axes[::-1],
        ndim=len(pool.axes),
        dt=calibration.dt and pool.dt,
        n_tracks=len(pool.offsets) - 1,
        n_segments=len(segments),
        left_out=_left_out(segments, moving, settings),
    )
    if pool.frame_step > 1:
        findings.frame_step = pool.frame_step
    if search_range.length:
        findings.max_step = search_range.length
        findings.max_step_origin = search_range.origin
    if pool.strays is not None:
        count = int(pool.strays.sum())
        n_tracks = len(np.unique(pool.track_of_point[pool.strays]))
        share = count / (segments.lengths - 1).sum()
        findings.stray_steps = StraySteps(steps=count, tracks=n_tracks, share=share)
    return findings


def about_strays(strays: StraySteps | None) -> list[Notice]:
    """Count the stray steps that were left out, if any were."""
    if strays is None:
        return []
    return [
        Notice.of("stray_steps", count=strays.steps, share=strays.share, n_tracks=strays.tracks)
    ]
