"""The sensitivity analysis of a switching model. Each alternative also shifts the rates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...motion import FBM
from ...progress import Progress
from ...tracks.segments import Segments
from ..models.bootstrap import Z_95
from ..models.switching.chains import Chains, whole_tracks
from ..models.switching.counts import shares_of
from ..models.switching.fit import SwitchingFit
from ..models.switching.model import SwitchingModel
from ..models.switching.reported import Reporting
from ..models.switching.surface import WRONG
from ..optimiser.ascent import standard_errors
from ..populations.families import LogNormalSize
from ..selection import thresholds
from ..selection.evidence import evidence
from ..selection.states import with_spread
from ..selection.switching import share_by_wrong_links
from .assumptions import Alternative, Assumption
from .other_data import other_planes
from .refits import MOLECULES, NUMBERS, TIME, minus, summarise

# Steps on which alternatives are fitted. A shift that matters shows well before that.
_STEPS = 20_000
# An alternative's numbers are wanted to a fraction of a standard error, and no better.
_ITERATIONS = 6
_TOLERANCE = 0.2


@dataclass(frozen=True, eq=False)
class Outcome:
    """A fit's ``summary`` as `refits` has it, and its ``rates`` as `tables.dwell_times` does."""

    summary: Array
    rates: Array

    @classmethod
    def of(cls, fit: SwitchingFit, reporting: Reporting, merged: Array | None = None) -> "Outcome":
        """``merged`` is (states, populations): 1 where a state is part of a population."""
        counts = fit.counts.sum(axis=0)
        shares = shares_of(counts)
        summary = summarise(reporting.populations(fit.states, shares[0]), *shares)
        if merged is not None:
            time = np.einsum("ckk->ck", counts)
            counts = merged.T @ counts @ merged
            # Changes between the parts of a population are none.
            np.einsum("ckk->ck", counts)[:] = time @ merged
            parts = merged.T * shares[0] / (shares[0] @ merged)[:, None]
            is_known = np.isfinite(summary)
            weight = parts @ is_known
            summary = (
                parts @ np.where(is_known, summary, 0) / np.where(weight > 0.5, weight, np.nan)
            )
            summary[:, [TIME, MOLECULES]] = shares_of(counts).T
        rates = reporting.rates(counts[1]) / fit.states.mixture.dt
        return cls(summary, rates + np.diag(rates.sum(axis=1)))

    def against(self, base: "Outcome", assumed: str, variant: int = 0) -> Alternative:
        """Return how this differs from the ``base``."""
        shifts = minus(self.summary, base.summary)
        return Alternative(assumed, shifts, variant=variant, rate_shifts=self.rates - base.rates)


def refitted(start: SwitchingFit, fixed: tuple[str, ...] = ()) -> SwitchingFit:
    return start.improved(_ITERATIONS, _TOLERANCE, (*fixed, "exposure"))


def base_fit(model: SwitchingModel, progress: Progress) -> SwitchingFit:
    """Return the model's fit, on a sample of its steps if they are many."""
    fit = model.along_tracks
    fit.surface.progress = progress
    sample = fit.chains.sample(_STEPS)
    return fit if sample is fit.chains else refitted(fit.on(sample))


def on_other_tracks(model: SwitchingModel, segments: Segments, progress: Progress) -> Outcome:
    """Return the outcome of the model refitted to the whole tracks of some other segments."""
    model.along_tracks.surface.progress = progress
    chains = Chains.to_fit(whole_tracks(segments), _STEPS)
    return Outcome.of(refitted(model.along_tracks.on(chains)), model.reporting)


def _other_forms(base: SwitchingFit) -> Iterator[tuple[str, int, SwitchingFit]]:
    """Yield each other assumption, its variant, and the fit under it."""
    states = base.states
    families = states.mixture.families
    recording = states.recording
    free = states.mixture.free
    if not any(type(family) is LogNormalSize for family in families):
        yield Assumption.SPREAD_OF_D, 0, refitted(with_spread(base))
    if recording.localization_error and not (recording.error_spread or recording.errors_stated):
        yield Assumption.SPREAD_OF_ERRORS, 0, refitted(base.with_free("error_spread", 0.15))
    fastest = len(families) - 1
    if families[fastest].own_error:
        yield (
            Assumption.SHARED_ERROR,
            0,
            refitted(base.with_states(states.with_own_error(fastest, None))),
        )
    elif "localization_error" in free and not recording.errors_stated and recording.exposure > 0.3:
        # Only a long exposure smears the spots of fast molecules.
        yield (
            Assumption.DIM_WHEN_FAST,
            0,
            refitted(base.with_states(states.with_own_error(fastest, 1.1))),
        )
    for exposure in (0, 1) if "exposure" in free else ():
        if abs(exposure - recording.exposure) > 0.01:
            start = base.with_states(states.at_exposure(float(exposure)))
            yield Assumption.OTHER_EXPOSURE, exposure, start.improved(2 * _ITERATIONS, _TOLERANCE)
    if base.wrong_share > 10 * WRONG.low**2:
        none = {f"wrong.{k}": WRONG.low for k in range(len(families))}
        yield Assumption.NO_WRONG_LINKS, 0, refitted(base.with_values(none), tuple(none))


def _with_alpha_free(
    base: SwitchingFit, model: SwitchingModel, of_base: Outcome
) -> Iterator[Alternative]:
    """Yield the ends of the interval of an alpha that was held, with all that moves with it."""
    for k in model.alpha_is_held:
        free = refitted(base.with_motion(k, FBM))
        name = f"alpha.{k}"
        error = standard_errors(free.evaluation.scores, free.surface.layout)[name]
        for variant, side in enumerate((-1, 1)):
            start = free.with_values({name: free.values[name] + side * Z_95 * error})
            outcome = Outcome.of(refitted(start, (name,)), model.reporting)
            yield outcome.against(of_base, Assumption.ALPHA_FREE, variant)


def _with_one_more(model: SwitchingModel, doubt: float) -> Iterator[Alternative]:
    """Yield the fit with one more state, if that was about as good or better.

    Each of its states counts towards the population whose steps are nearest in size.
    """
    fit = model.along_tracks
    for more in (other for other in model.others if len(other.form) == len(fit.form) + 1):
        base = refitted(fit.on(more.chains))
        if 2 * (base.evaluation.terms.sum() - more.evaluation.terms.sum()) > doubt:
            return
        sizes = [
            np.array(
                [
                    np.log(each.recording.msd(n, np.ones(1), 1)[:, 0]) @ n.weight
                    for n in each.populations
                ]
            )
            for each in (more.states, base.states)
        ]
        nearest = abs(sizes[0][:, None] - sizes[1]).argmin(axis=1)
        if not base.plainly_moves(0):
            # Molecules that plainly move are not bound, however slow they are.
            moves = [more.plainly_moves(k) for k in range(len(more.form))]
            nearest = np.maximum(nearest, moves)
        if len(set(nearest)) == len(base.form):
            outcome = Outcome.of(more, model.reporting, np.eye(len(base.form))[nearest])
            yield outcome.against(Outcome.of(base, model.reporting), Assumption.ONE_MORE)


def _of_counting(
    base: SwitchingFit, model: SwitchingModel, of_base: Outcome
) -> Iterator[Alternative]:
    """Yield the alternatives that keep the fit, and count its steps or changes another way."""
    none = np.zeros((len(base.form), len(NUMBERS)))
    by_links = share_by_wrong_links(model.along_tracks) if model.rates_are_known else 1.0
    if by_links > thresholds.RATE_APPROXIMATION:
        rates = Outcome.of(model.along_tracks, model.reporting).rates
        yield Alternative(Assumption.HIDDEN_WRONG_LINKS, none, rate_shifts=-by_links * rates)
    if not model.reporting.at_steady_state:
        steady = replace(model.reporting, at_steady_state=True)
        yield Outcome.of(base, steady).against(of_base, Assumption.STEADY_STATE)
    states = base.states
    for assumed, variant, recording in other_planes(model):
        other = base.with_states(states.with_recording(recording, states.mixture.free))
        # The tilt takes back what the other plane changes in the weights of the paths.
        lost = [
            np.log(f.surface.mean_prior @ f.surface.laws_at(f.theta).kept) for f in (base, other)
        ]
        tilt = base.exchange.tilt + (lost[0] - lost[1])[: len(base.form)]
        other = other.with_values({f"tilt.{k}": each - tilt[0] for k, each in enumerate(tilt)})
        yield Outcome.of(other, model.reporting).against(of_base, assumed, variant)


def switching_alternatives(
    model: SwitchingModel, progress: Progress, *, misfits: bool
) -> list[Alternative]:
    """Return those that the data cannot rule out. ``misfits`` says that a check of fit failed."""
    base = base_fit(model, progress)
    of_base = Outcome.of(base, model.reporting)
    n_steps = base.chains.n_steps.sum()
    doubt = thresholds.STRONG + misfits * thresholds.DOUBT_PER_STEP * n_steps
    alternatives = []
    for assumed, variant, other in _other_forms(base):
        # As for a mixture, it is excused for the parameters that it saves.
        saved = max(len(base.theta) - len(other.theta), 0)
        loss = 2 * (base.evaluation.terms.sum() - other.evaluation.terms.sum())
        if loss <= doubt + evidence(0.0, -saved, len(base.chains)):
            outcome = Outcome.of(other, model.reporting)
            alternatives.append(outcome.against(of_base, assumed, variant))
    return [
        *alternatives,
        *_with_alpha_free(base, model, of_base),
        *_with_one_more(model, doubt),
        *_of_counting(base, model, of_base),
    ]
