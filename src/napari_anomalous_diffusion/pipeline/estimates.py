"""Each segment's own estimates in the result, before any population is fitted."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import count_distinct, ranges
from ..findings import Findings, StraySteps, Units
from ..inference.checks.recording import about_recording
from ..inference.selection.count import reference_fit
from ..inference.selection.errors import search_with_best_errors
from ..inference.selection.fitted import choose_recording
from ..inference.uncertainty import posterior
from ..messages import Notice, counted
from ..progress import Progress
from ..results import PlotData
from ..settings import Settings
from ..tamsd.estimators import in_time_unit
from ..tracks.pool import Pool
from .draft import Draft
from .preparation import Prepared, describe_cut, require_focal_plane


def _with_reading(settings: Settings, pool: Pool) -> Settings:
    """Add the choices with which every source was read, so that the settings can repeat them."""
    shared = {
        name: value
        for name, value in pool.sources[0].read_with.items()
        if not getattr(settings, name)
        and all(tracks.read_with.get(name) == value for tracks in pool.sources)
    }
    return settings.replace(**shared)


def _with_stated_exposure(settings: Settings, pool: Pool) -> tuple[Settings, list[Notice]]:
    """Fill in an exposure that is left at auto, if all the files state the same one."""
    calibration = pool.sources[0].calibration
    stated = {tracks.calibration.exposure_time for tracks in pool.sources}
    if settings.exposure != "auto" or stated == {None}:
        return settings, []
    seconds, dt = calibration.exposure_time, calibration.dt
    if len(stated) == 1 and seconds and dt and seconds <= 1.01 * dt:
        return settings.replace(exposure=min(seconds / dt, 1.0)), []
    message = (
        "The exposure that the files state was not used: it differs between them, or does not fit "
        "into the frame interval. Check that interval (--dt), and give the exposure (--exposure)."
    )
    return settings, [Notice("stated_exposure", message)]


def start_draft(prepared: Prepared, settings: Settings) -> Draft:
    """Begin a result with the segments and the paper's estimates for each."""
    segments, pool = prepared.segments, prepared.pool
    if settings.focal_depth:
        require_focal_plane(pool)
    alpha_hat, Y_hat = in_time_unit(prepared.estimates, pool.dt).T
    columns = pool.names_of(segments.track) | {
        "first_frame": pool.frames_in_file(segments.starts),
        "n_points": segments.lengths,
        "alpha_hat": alpha_hat,
        "D_hat": np.exp(Y_hat) / 2,
        "Y_hat": Y_hat,
    }
    left_out: Counter[str] = Counter()
    for tracks in pool.sources:
        left_out.update(tracks.left_out)
    left_out["tracks too short"] = len(pool.offsets) - 1 - count_distinct(segments.track)
    left_out["points in no segment"] = len(pool.frames) - int(segments.lengths.sum())
    left_out["motionless segments"] = int((~prepared.moving).sum())
    findings = Findings(
        units=Units(**pool.sources[0].calibration.units),
        axes=pool.axes[::-1],
        ndim=len(pool.axes),
        dt=pool.sources[0].calibration.dt and pool.dt,
        n_tracks=len(pool.offsets) - 1,
        n_segments=len(segments),
        segmentation=describe_cut(segments),
        left_out=dict(left_out),
    )
    if pool.frame_step > 1:
        findings.frame_step = pool.frame_step
    if (linking := prepared.search_range).length:
        findings.max_step, findings.max_step_origin = linking.length, linking.origin
    if not pool.bridge_gaps and settings.method == "exact":
        spans = np.diff(pool.frames)[ranges(segments.starts, segments.lengths - 1)]
        if across_gaps := int((spans > 1).sum()):
            findings.left_out["steps across gaps"] = across_gaps
    settings, about_exposure = _with_stated_exposure(settings, pool)
    warnings = [*prepared.notices, *about_exposure]
    if pool.strays is not None:
        count, n_tracks = int(pool.strays.sum()), len(np.unique(pool.track_of_point[pool.strays]))
        share = count / (segments.lengths - 1).sum()
        findings.stray_steps = StraySteps(steps=count, tracks=n_tracks, share=share)
        findings.left_out["stray steps"] = count
        message = (
            f"{counted(count, 'stray step')} ({share:.2%}) in {counted(n_tracks, 'track')}, far "
            "too long for the rest of the track, did not count; the other steps of those tracks "
            "did. They come from mislinks, or from binding and release."
        )
        warnings.append(Notice("stray_steps", message))
    return Draft(
        settings=_with_reading(settings, pool).replace(n_points=prepared.settings.n_points),
        tracks=pool.sources,
        segments=pd.DataFrame(columns),
        moving=prepared.moving,
        findings=findings,
        tables=replace(prepared.tables),
        plot_data=PlotData(segments.starts, prepared.tamsd, prepared.cuts),
        warnings=warnings,
        stated_error=pool.median_error,
    )


def add_broad_posteriors(draft: Draft, prepared: Prepared, progress: Progress) -> None:
    """Add each segment's alpha and D, allowing for the recording but assuming no populations."""
    segments, alpha_hat = prepared.segments.take(draft.moving), prepared.estimates[draft.moving, 0]
    search, notices = search_with_best_errors(
        segments, alpha_hat, draft.settings, progress.part(0, 0)
    )
    draft.warnings += notices
    recording = search.template.recording
    if search.template.free:
        if search.one_per_kind:
            fit = choose_recording(search, segments, progress.part(0, 0.5)).fit
            if "error_spread" not in fit.mixture.free:
                search = search.with_error_spread(fit.recording.error_spread)
        else:
            fit = reference_fit(search, segments.track, progress.part(0, 0.5))
        fit, profile = search.settled(fit, progress.part(0.5, 0.7, "Fitting the camera"))
        recording = fit.recording
        draft.warnings += about_recording(search.simplified, fit, profile, numbered=False)
    step = progress.part(0.7, 1, "Estimating each segment")
    values = posterior.under_broad_prior(search.full.likelihood, recording, prepared.pool.dt, step)
    draft.add_segment_columns(dict(zip(posterior.COLUMNS, values.T, strict=True)))
    draft.add_recording(recording, search.template.free)
