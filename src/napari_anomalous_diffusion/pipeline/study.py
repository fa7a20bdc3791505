"""Fitting all the conditions of a study with one model. Each keeps its own camera and N."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from statistics import median

from ..findings import StudyPopulation
from ..inference.models.base import Model
from ..inference.models.switching.model import SwitchingModel
from ..inference.selection.fitted import Fitted
from ..inference.study.choosing import choose_for_study
from ..inference.study.switching import common_states, with_states
from ..inference.uncertainty.assumptions import Alternative
from ..inference.uncertainty.intervals import Uncertainty
from ..messages import InputError, message_of, with_cause
from ..progress import Progress
from ..recording.z_range import depth_in_place_of_z
from ..settings import Settings
from ..tracks.cutting import pooled
from ..tracks.tracks import Tracks
from .fitting import Attempt, choose_mixture, finish_soundly
from .result import GrowingAnalysis
from .stages import add_checks, add_dwell_times, add_intervals, alternatives_to
from .steps import Pipeline


@dataclass(frozen=True, eq=False)
class FittedCondition:
    """One condition within the study's model.

    ``alone`` is the model that it chose for itself. ``checked`` has its sensitivity analysis, or is
    None after a quick fit.
    """

    result: GrowingAnalysis
    fitted: Fitted
    uncertainty: Uncertainty
    alone: Model
    checked: list[Alternative] | None

    def alternatives(self, progress: Progress) -> list[Alternative]:
        """Return its sensitivity analysis, which after a quick fit is made now."""
        if self.checked is not None:
            return self.checked
        return alternatives_to(self.result, self.fitted, progress, misfits=False)


@contextmanager
def _naming(condition: str) -> Iterator[None]:
    """Begin the message of any `InputError` with the condition that it is about."""
    try:
        yield
    except InputError as error:
        raise with_cause(error, f"{condition}: {message_of(error).cause}") from None


def with_common_z_range(conditions: Mapping[str, Sequence[Tracks]], settings: Settings) -> Settings:
    """Give all conditions a range of z that any shows. Only those with fast molecules can."""
    depths = []
    for name, sources in conditions.items():
        with _naming(name):
            if depth := depth_in_place_of_z(pooled(sources, settings), settings):
                depths.append(depth)
    return settings.replace(focal_depth=median(depths)) if depths else settings


def _without_switching(attempt: Attempt, progress: Progress) -> Attempt:
    """Return the attempt with a mixture in place of any switching model."""
    looked = attempt.switching
    if looked is None or not attempt.fitted.model.switches:
        return attempt
    if looked.mixture is not None:
        return replace(attempt, fitted=looked.mixture)
    return replace(choose_mixture(attempt.prepared, attempt.settings, progress), switching=looked)


def _with_one_switching_model(
    attempts: dict[str, Attempt], progress: Progress
) -> dict[str, Attempt]:
    """Give every condition the same states if half of them switch, and else none any switching.

    One that a mixture describes better rules them out: they would misstate its shares.
    """
    models = [each.fitted.model for each in attempts.values()]
    switching = [model for model in models if isinstance(model, SwitchingModel)]
    looks = {name: each.switching for name, each in attempts.items() if each.switching}
    all_can = len(looks) == len(attempts) and all(
        each.trial.can_be_fitted for each in looks.values()
    )
    settled = {}
    is_ruled_out = any(
        each.trial.reason == "mixture_as_good" and not each.was_asked for each in looks.values()
    )
    if not all_can or is_ruled_out or 2 * len(switching) < len(attempts):
        for index, (name, attempt) in enumerate(attempts.items()):
            with _naming(name):
                settled[name] = _without_switching(attempt, progress.step(index, len(attempts)))
        return settled
    states = common_states([model.along_tracks for model in switching])
    is_still = 2 * sum(model.reporting.slowest_is_still for model in switching) >= len(switching)
    for index, (name, looked) in enumerate(looks.items()):
        step = progress.step(index, len(looks))
        mixture = looked.mixture.model.fit if looked.mixture else None
        trial = with_states(looked.candidate, looked.trial, states, mixture, step)
        fitted = attempts[name].fitted
        model = fitted.model
        has_it = isinstance(model, SwitchingModel) and model.reporting.slowest_is_still == is_still
        if trial is not looked.trial or not has_it:
            fitted = looked.candidate.fitted(trial, step, is_still=is_still)
        settled[name] = replace(
            attempts[name], fitted=fitted, switching=replace(looked, trial=trial)
        )
    return settled


def _fit_condition(
    attempt: Attempt, populations: list[StudyPopulation], alone: Model, progress: Progress
) -> FittedCondition:
    result, fitted = finish_soundly(attempt, populations, progress.part(0, 0.25))
    add_dwell_times(result, fitted.model, progress.part(0.25, 0.3))
    # A comparison needs the resamples even when it is quick.
    uncertainty = add_intervals(result, fitted.model, progress.part(0.3, 0.5))
    checked = None if attempt.settings.quick else add_checks(result, fitted, progress.part(0.5, 1))
    fitted.model.objectives.free_memory()
    return FittedCondition(result, fitted, uncertainty, alone, checked)


def fit_study(
    conditions: Mapping[str, Sequence[Tracks]], settings: Settings, progress: Progress
) -> tuple[dict[str, FittedCondition], list[StudyPopulation]]:
    """Return each condition's fit, and the populations of all. Maps and switching have none."""
    attempts = {}
    for index, (name, sources) in enumerate(conditions.items()):
        with _naming(name):
            step = progress.part(0, 0.35).step(index, len(conditions))
            attempts[name] = Pipeline(sources).choose(settings, step)
        attempts[name].fitted.model.objectives.free_memory()
    alone = {name: attempt.fitted.model for name, attempt in attempts.items()}
    choosing = progress.part(0.35, 0.45, "Choosing one model for all conditions")
    populations = []
    if any(model.switches for model in alone.values()):
        attempts = _with_one_switching_model(attempts, choosing)
    switches = any(attempt.fitted.model.switches for attempt in attempts.values())
    if not switches and settings.model != "nonparametric":
        populations = choose_for_study(
            [attempt.fitted for attempt in attempts.values()],
            choosing,
            count_is_given=settings.components != "auto",
        )
    fits = {}
    for index, (name, attempt) in enumerate(attempts.items()):
        with _naming(name):
            step = progress.part(0.45, 1).step(index, len(attempts))
            fits[name] = _fit_condition(attempt, populations, alone[name], step)
    return fits, populations
