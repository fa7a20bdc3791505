"""From segments to a sound fit: fit, check, and start again where the check says so."""

from dataclasses import dataclass, replace

from ..arrays import Array
from ..findings import StudyPopulation
from ..inference.checks.soundness import about_steps, step_ratio, wrong_links
from ..inference.models.switching.model import SwitchingModel
from ..inference.selection.errors import search_with_best_errors
from ..inference.selection.fitted import Fitted, fit_segments, require_enough
from ..inference.selection.states import by_size
from ..inference.selection.switching import Trial, are_states_of_motion
from ..inference.study.conforming import conformed
from ..inference.uncertainty.ranges import has_failed
from ..notices import Notice
from ..progress import Progress
from ..settings import Settings
from ..tracks.segments import Segments
from .preparation import Prepared
from .result import GrowingAnalysis
from .stages import add_populations, add_predictions
from .switching import Looked, add_switching, look, switching_mode


@dataclass(frozen=True, eq=False)
class Attempt:
    """A fit that is not yet in its ``result``.

    Attributes
    ----------
    settings
        Those that it was made with.
    wrong
        The mask of the segments that move which were left out as wrong links, or None.
    switching
        What came of looking for switching, if that was done.
    """

    prepared: Prepared
    settings: Settings
    wrong: Array | None
    result: GrowingAnalysis
    fitted: Fitted
    switching: Looked | None = None


def _begin(
    prepared: Prepared, settings: Settings, wrong: Array | None
) -> tuple[GrowingAnalysis, Segments, Array, Settings]:
    """Return a new result, and the segments, estimates and settings for its fit."""
    result = GrowingAnalysis.start(prepared, settings)
    segments = prepared.segments
    if wrong is not None:
        segments = result.leave_out_wrong_links(segments, wrong)
    # The files may state the exposure, and 3-D tracks show their range of z.
    known = result.settings
    settings = settings.replace(exposure=known.exposure, focal_depth=known.focal_depth)
    return (
        result,
        segments.take(result.moving),
        prepared.measured.estimates[result.moving],
        settings,
    )


def _attempt(
    prepared: Prepared, settings: Settings, wrong: Array | None, progress: Progress
) -> Attempt:
    """Fit a mixture to all that moves, less the ``wrong`` links."""
    result, segments, estimates, known = _begin(prepared, settings, wrong)
    fitted = fit_segments(segments, estimates, known, progress.part(0, 1, "Fitting populations"))
    return Attempt(prepared, settings, wrong, result, fitted)


def choose_mixture(prepared: Prepared, settings: Settings, progress: Progress) -> Attempt:
    """Choose and fit populations that keep their molecules, without any that are wrong links."""
    attempt = _attempt(prepared, settings, None, progress.part(0, 0.9))
    if settings.components == "auto" and (wrong := wrong_links(attempt.fitted.model)).any():
        return _attempt(prepared, settings, wrong, progress.part(0.9, 1))
    return attempt


def _asked_to_switch(prepared: Prepared, settings: Settings, progress: Progress) -> Attempt:
    """Fit a switching model. A mixture is fitted only if the tracks can carry none."""
    result, segments, estimates, known = _begin(prepared, settings, None)
    require_enough(segments, known)
    search = search_with_best_errors(segments, estimates[:, 0], known, progress.part(0, 0.1))
    looked = look(prepared, search, known, None, progress.part(0.1, 0.7))
    if not looked.trial.fits:
        mixture = choose_mixture(prepared, settings, progress.part(0.7, 1))
        return replace(mixture, switching=replace(looked, mixture=mixture.fitted))
    fitted = looked.candidate.fitted(looked.trial, progress.part(0.7, 1, "Fitting the rates"))
    return Attempt(prepared, settings, None, result, fitted, looked)


def choose_model(prepared: Prepared, settings: Settings, progress: Progress) -> Attempt:
    """Choose and fit the populations of these tracks alone, and any switching between them."""
    mode = switching_mode(prepared, settings)
    if mode == "on":
        return _asked_to_switch(prepared, settings, progress)
    attempt = choose_mixture(prepared, settings, progress.part(0, 1 if mode == "off" else 0.6))
    if mode == "off":
        return attempt
    known = settings.replace(
        exposure=attempt.result.settings.exposure, focal_depth=attempt.result.settings.focal_depth
    )
    looked = look(prepared, attempt.fitted.search, known, attempt.fitted, progress.part(0.6, 0.9))
    attempt = replace(attempt, switching=looked)
    if looked.trial.verdict != "found":
        return attempt
    fitting = progress.part(0.9, 1, "Fitting the rates")
    fitted = looked.candidate.fitted(looked.trial, fitting)
    assert isinstance(fitted.model, SwitchingModel)
    if are_states_of_motion(by_size(fitted.model.along_tracks)):
        return replace(attempt, fitted=fitted)
    # With all the steps and the exposure fitted, a state has turned out to be a burst of error.
    trial = Trial.ending("undetermined", "not_distinct", [], looked.trial.log[:-1])
    return replace(attempt, switching=replace(looked, trial=trial))


def _described(attempt: Attempt, of_study: list[StudyPopulation], progress: Progress) -> Attempt:
    """Put the fit into its result, with the populations ``of_study`` if there are any."""
    if of_study:
        conforming = progress.part(0, 0.4, "Fitting the study's model")
        fitted = conformed(attempt.fitted, of_study, attempt.settings, conforming)
        attempt = replace(attempt, fitted=fitted)
    result = attempt.result
    model = attempt.fitted.model
    estimates = attempt.prepared.measured.estimates[result.moving]
    if attempt.switching:
        add_switching(result, attempt.switching, attempt.fitted)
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
        simpler = replace(simpler, switching=attempt.switching)
        simpler = _described(simpler, of_study, progress.part(0.9, 1))
        if not has_failed(simpler.result.findings.step_ratio):
            attempt = simpler
            attempt.result.warnings.append(Notice.of("simplified"))
    attempt.result.warnings[:0] = about_steps(attempt.result.findings.step_ratio)
    return attempt.result, attempt.fitted
