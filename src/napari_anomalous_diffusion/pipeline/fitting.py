"""From segments to a sound fit: fit, check, and start again where the check says so."""

from dataclasses import dataclass, replace

from ..arrays import Array
from ..findings import StudyPopulation
from ..inference.checks.soundness import about_steps, step_ratio, wrong_links
from ..inference.selection.fitted import Fitted, fit_segments
from ..inference.study.conforming import conformed
from ..inference.uncertainty.ranges import has_failed
from ..notices import Notice
from ..progress import Progress
from ..settings import Settings
from .preparation import Prepared
from .result import GrowingAnalysis
from .stages import add_populations, add_predictions


@dataclass(frozen=True, eq=False)
class Attempt:
    """A fit that is not yet in its ``result``.

    ``settings`` are those that it was made with. ``wrong`` is the mask of the segments that move
    which were left out as wrong links, or None.
    """

    prepared: Prepared
    settings: Settings
    wrong: Array | None
    result: GrowingAnalysis
    fitted: Fitted


def _attempt(
    prepared: Prepared, settings: Settings, wrong: Array | None, progress: Progress
) -> Attempt:
    """Fit all that moves, less the ``wrong`` links."""
    result = GrowingAnalysis.start(prepared, settings)
    segments = prepared.segments
    if wrong is not None:
        segments = result.leave_out_wrong_links(segments, wrong)
    # The files may state the exposure, and 3-D tracks show their range of z.
    known = result.settings
    fitted = fit_segments(
        segments.take(result.moving),
        prepared.measured.estimates[result.moving],
        len(prepared.cuts),
        settings.replace(exposure=known.exposure, focal_depth=known.focal_depth),
        progress.part(0, 1, "Fitting populations"),
    )
    return Attempt(prepared, settings, wrong, result, fitted)


def choose_model(prepared: Prepared, settings: Settings, progress: Progress) -> Attempt:
    """Choose and fit the populations of these tracks alone, without any that are wrong links."""
    attempt = _attempt(prepared, settings, None, progress.part(0, 0.9))
    if settings.components == "auto" and (wrong := wrong_links(attempt.fitted.model)).any():
        return _attempt(prepared, settings, wrong, progress.part(0.9, 1))
    return attempt


def _described(attempt: Attempt, of_study: list[StudyPopulation], progress: Progress) -> Attempt:
    """Put the fit into its result, with the populations ``of_study`` if there are any."""
    if of_study:
        conforming = progress.part(0, 0.4, "Fitting the study's model")
        fitted = conformed(attempt.fitted, of_study, attempt.settings, conforming)
        attempt = replace(attempt, fitted=fitted)
    result = attempt.result
    model = attempt.fitted.model
    estimates = attempt.prepared.measured.estimates[result.moving]
    add_populations(result, attempt.fitted, progress.part(0.4, 0.7, "Sorting segments"))
    add_predictions(result, model, estimates, progress.part(0.7, 1, "Sorting segments"))
    result.findings.step_ratio = step_ratio(model, result.plot_data)
    return attempt


def finish_soundly(
    attempt: Attempt, of_study: list[StudyPopulation], progress: Progress
) -> tuple[GrowingAnalysis, Fitted]:
    """Put a fit into its result. If it fails the check of its steps, it is tried more simply.

    ``of_study`` has the populations to fit in place of its own, or is empty.
    """
    attempt = _described(attempt, of_study, progress.part(0, 0.6))
    settings = attempt.settings
    errors_varied = (
        attempt.fitted.model.fit.recording.error_spread and settings.error_spread == "auto"
    )
    if has_failed(attempt.result.findings.step_ratio) and errors_varied:
        one_error = settings.replace(error_spread=0)
        simpler = _attempt(attempt.prepared, one_error, attempt.wrong, progress.part(0.6, 0.9))
        simpler = _described(simpler, of_study, progress.part(0.9, 1))
        if not has_failed(simpler.result.findings.step_ratio):
            attempt = simpler
            attempt.result.warnings.append(Notice.of("simplified"))
    attempt.result.warnings[:0] = about_steps(attempt.result.findings.step_ratio)
    return attempt.result, attempt.fitted
