"""One switching model for all the conditions of a study, each with its own values."""

from collections import Counter
from collections.abc import Sequence

from ...findings import Decision
from ...progress import Progress
from ..models.switching.fit import SwitchingFit
from ..models.switching.starts import from_steps
from ..populations.families import Family
from ..populations.mixture import Fit
from ..selection import thresholds
from ..selection.states import by_size, climbed, with_best_error_spread
from ..selection.switched import Candidate
from ..selection.switching import Trial, judge


def common_states(fits: Sequence[SwitchingFit]) -> tuple[Family, ...]:
    """Return the states of the richest fit among those with the commonest number of states."""
    counts = Counter(len(fit.form) for fit in fits)
    count = max(counts, key=lambda k: (counts[k], k))
    options = (fit.form.mixture.families for fit in fits if len(fit.form) == count)
    return max(options, key=lambda states: sum(len(state.parameters) for state in states))


def with_states(
    candidate: Candidate,
    own: Trial,
    states: tuple[Family, ...],
    mixture: Fit | None,
    progress: Progress,
) -> Trial:
    """Return a condition's trial with the study's ``states`` in place of those of its ``own``.

    The verdict on its changes is its own, against any ``mixture``. The model is kept regardless.
    """
    allowed = candidate.allowed
    log: list[Decision] = []
    fit = next((each for each in own.fits if len(each.form) == len(states)), None)
    if own.fits and own.fits[0].form.mixture.families == states:
        return own
    if fit is None:
        start = from_steps(
            allowed.template, allowed.motions[0], len(states), candidate.chains, progress
        )
        fit = with_best_error_spread(by_size(climbed(start)), allowed, log)
    fit.surface.progress = progress
    recording = fit.states.recording
    can_differ = "localization_error" in fit.form.mixture.free and not recording.errors_stated
    for k, state in enumerate(states):
        family = type(state)(state.motion, state.own_error and can_differ)  # type: ignore[call-arg]
        fit = fit.with_family(k, family)
    fit = climbed(fit)
    counts: list[int | str] = [len(own.fits[0].form) if own.fits else 0, len(states)]
    log.append(Decision(question="study", options=counts, chosen=len(states), reason="given"))
    judged = judge([fit], mixture, thresholds.STRONG, log)
    return Trial(judged.verdict, judged.reason, [fit], judged.log)
