"""Camera-aware values for each segment, before any population is fitted."""

from dataclasses import replace

from ..inference import posterior
from ..messages import Notice
from ..progress import Progress
from ..results import Analysis
from .camera_checks import about_camera
from .preparation import Prepared
from .reporting import camera_facts, on_all_segments
from .searching import exact_search, reference_fit


def with_posteriors(base: Analysis, prepared: Prepared, progress: Progress) -> Analysis:
    search = exact_search(prepared.exact_likelihood(progress), base.settings)
    camera, notices = search.template.camera, list[Notice]()
    if search.template.free:
        track = prepared.segments.track[prepared.moving]
        fit = reference_fit(search, track, progress.part(0, 0.5))
        fit, profile = search.settled(fit, progress.part(0.5, 0.7, "Fitting the camera"))
        camera, notices = fit.camera, about_camera(search.wide, fit, profile, numbered=False)
    sharpening = progress.part(0.7, 1, "Estimating each segment")
    values = posterior.under_broad_prior(
        search.full.likelihood, camera, prepared.pool.dt, sharpening
    )
    columns = dict(zip(posterior.COLUMNS, values.T, strict=True))
    return replace(
        base,
        segments=base.segments.assign(**on_all_segments(prepared.moving, columns)),
        summary=base.summary | camera_facts(camera, prepared.segments.ndim, search.template.free),
        warnings=(*base.warnings, *notices),
    )
