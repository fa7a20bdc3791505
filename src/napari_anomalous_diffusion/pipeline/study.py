"""Fitting all the conditions of a study with one model. Each keeps its own camera and N."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from statistics import median

from ..findings import StudyPopulation
from ..inference.models.base import Model
from ..inference.selection.fitted import Fitted
from ..inference.study.choosing import choose_for_study
from ..inference.uncertainty.assumptions import Alternative
from ..inference.uncertainty.intervals import Uncertainty
from ..messages import InputError, message_of, with_cause
from ..progress import Progress
from ..recording.z_range import depth_in_place_of_z
from ..settings import Settings
from ..tracks.cutting import pooled
from ..tracks.tracks import Tracks
from .fitting import Attempt, choose_model, finish_soundly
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


def _with_one_count(attempts: dict[str, Attempt], progress: Progress) -> dict[str, Attempt]:
    """Give switching models the number of states that most of them chose, or else the larger."""
    counts = Counter(len(each.fitted.model.fit.mixture) for each in attempts.values())
    count = max(counts, key=lambda k: (counts[k], k))
    for index, (name, attempt) in enumerate(attempts.items()):
        if len(attempt.fitted.model.fit.mixture) != count:
            settings = attempt.settings.replace(components=count)
            with _naming(name):
                step = progress.step(index, len(attempts))
                attempts[name] = choose_model(attempt.prepared, settings, step)
    return attempts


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
        attempts = _with_one_count(attempts, choosing)
    elif settings.model != "nonparametric":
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
