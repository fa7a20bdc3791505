"""The sensitivity analysis: refitting under other assumptions that the data cannot rule out.

Every alternative is a variation of one *base*: the fit under the exact likelihood, on a sample of
the segments if there are many, with a spread of D standing in for a continuous population or a map.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...motion import BROWNIAN, FBM, MOTIONS, Motion
from ...progress import Progress
from ...settings import Settings
from ..likelihood.blocks import LONGEST_EQUAL
from ..likelihood.exact import ExactLikelihood
from ..models.base import Model
from ..models.exposure import HOPELESS
from ..models.mixture import starts
from ..models.mixture.template import motions_of
from ..models.switching.model import SwitchingModel
from ..populations.families import Family, LogNormalSize, Sharp
from ..populations.mixture import Fit
from ..selection import thresholds
from ..selection.choice import Choice
from ..selection.count import capacity
from ..selection.evidence import evidence
from ..selection.fitted import Fitted
from ..selection.motion import recast, with_error_free
from .artefacts import with_dim_fast_spots, with_other_cell_sizes, without_drift, without_walls
from .assumptions import Alternative, Assumption
from .other_data import other_data, other_focal_planes, with_whole_tracks
from .refits import IS_SHARE, NUMBERS, Refitter, matched_summary, minus, summarise
from .switching import switching_alternatives
from .wandering import wandering


def _with_motion(family: Family, motion: Motion) -> Family:
    return Sharp(motion) if type(family) is Sharp else LogNormalSize(motion)


def _fitted_in_motion(base: Fit) -> list[int]:
    """Return the populations that move, and are not held."""
    families = enumerate(base.mixture.families)
    return [k for k, family in families if family.motion.moves and k not in base.mixture.held]


def _other_counts(base: Fit, choice: Choice, refitter: Refitter) -> Iterator[tuple[str, Fit]]:
    """Yield starts for one population more than the base has, or one fewer."""
    count = len(base.mixture)
    families = base.mixture.families
    moving = _fitted_in_motion(base)
    tried = [fit for fits in choice.fits.values() for fit in fits if not fit.mixture.continuous]
    for fit in tried:
        if (size := len(fit.mixture)) in (count - 1, count + 1):
            name = Assumption.ONE_MORE if size > count else Assumption.ONE_FEWER
            yield name, fit.with_recording(base.recording, base.mixture.free)
    if not moving:
        return
    has_more = any(len(fit.mixture) > count for fit in tried)
    if not has_more and capacity(len(refitter.segments), families[moving[0]]) > count:
        estimates = refitter.likelihood.initial_estimates
        membership = refitter.objective.membership(base)[1]
        for start in starts.by_splitting(base, families[moving[0]], estimates, membership)[:1]:
            yield Assumption.ONE_MORE, start


def _other_motions(base: Fit, refitter: Refitter) -> Iterator[tuple[str, Fit]]:
    """Yield starts with another law, or another kind of motion, for the base's populations."""
    families = base.mixture.families
    if not (moving := _fitted_in_motion(base)):
        return
    sharp = all(type(families[k]) is Sharp for k in moving)

    def changed(chosen: list[int], family_for: Callable[[Family], Family]) -> Fit:
        components = base.components
        for k in chosen:
            components[k] = base.as_family(k, family_for(families[k]))
        return base.with_like_components(components)

    shape = LogNormalSize if sharp else Sharp
    yield (
        Assumption.SPREAD_OF_D if sharp else Assumption.SHARP,
        changed(moving, lambda f: shape(f.motion)),
    )
    with_alpha = base.mixture.having("alpha")
    # With no wall in it, a free alpha would only stand in for a wall that is known to be there.
    open_space = [k for k in moving if not families[k].motion.cell]
    if held := [k for k in open_space if not families[k].motion.shape_parameters]:
        yield Assumption.ALPHA_FREE, changed(held, lambda family: _with_motion(family, FBM))
    elif with_alpha:
        # It is in the slowest population that alpha trades off with the localisation error.
        yield Assumption.BROWNIAN, changed(with_alpha[:1], lambda f: _with_motion(f, BROWNIAN))
    n_steps = float(np.median(refitter.likelihood.n_steps))
    for motion in MOTIONS:
        if (start := starts.by_recasting(base, motion, n_steps, one_per_kind=True)) is not None:
            yield f"{motion.name} particles", start
    for k in range(len(families)) if base.recording.localization_error else ():
        if k not in moving and k not in base.mixture.held:
            yield Assumption.SLOW_MOTION, starts.by_setting_in_motion(base, k)


def _other_kinds(
    base: Fit, refitter: Refitter, allowed: tuple[Motion, ...], doubt: float
) -> Iterator[Alternative]:
    """Yield fBm in place of each well or transport, if it loses no more than ``doubt``.

    If fBm was among the kinds ``allowed``, it has lost that contest already. As there, both get to
    fit the localisation error, and where that overturns a given one, it is an alternative too.
    """
    with_alpha = base.mixture.having("alpha")
    families = base.mixture.families
    named = [
        k
        for k in _fitted_in_motion(base)
        if families[k].motion.shape_parameters and k not in with_alpha
    ]
    if not named or (FBM in allowed and with_error_free(base) is base):
        return
    if refitter.segments.equally_long:
        # Kinds differ most at long lags, which the usual short blocks would hide.
        refitter = Refitter(
            refitter.segments,
            refitter.likelihood.log_length,
            refitter.objective.progress,
            LONGEST_EQUAL,
        )
        base = refitter.refit(base)
    if with_error_free(base) is not base:
        given = base
        base = refitter.refit(with_error_free(base))
        if 2 * (base.value - given.value) > doubt:
            yield Alternative(
                Assumption.FITTED_ERROR, minus(refitter.summary(base), refitter.summary(given))
            )
    for k in named if FBM not in allowed else []:
        alternative = refitter.refit(
            recast(base, k, FBM), hopeless=base.value - 2 * (doubt + HOPELESS)
        )
        if 2 * (base.value - alternative.value) <= doubt:
            yield Alternative(
                Assumption.OTHER_KIND,
                minus(matched_summary(refitter, base, alternative), refitter.summary(base)),
            )


def _other_errors(base: Fit) -> Iterator[tuple[str, Fit]]:
    """Yield starts with another treatment of the localisation error."""
    recording = base.recording
    free = base.mixture.free
    if not (recording.localization_error or "localization_error" in free):
        return
    for k in (k for k, family in enumerate(base.mixture.families) if family.own_error):
        yield Assumption.SHARED_ERROR, base.with_own_error(k, None)
    if "error_spread" in free:
        single = replace(recording, error_spread=0.0)
        yield (
            Assumption.ONE_ERROR,
            base.with_recording(single, tuple(n for n in free if n != "error_spread")),
        )
    else:
        varied = replace(
            recording, error_spread=max(recording.error_spread, 0.2), errors_stated=False
        )
        yield Assumption.SPREAD_OF_ERRORS, base.with_recording(varied, (*free, "error_spread"))


def base_of(model: Model, refitter: Refitter, settings: Settings) -> Fit:
    """Return the model as sharp or spread populations, fitted to the refitter's steps."""
    components = [
        model.fit.as_family(k, LogNormalSize(FBM)) if component.family.continuous else component
        for k, component in enumerate(model.fit.components)
    ]
    return refitter.refit(model.as_mixture(components, refitter.likelihood, settings))


def _by_exact_method(fit: Fit, base: Fit, refitter: Refitter) -> Alternative:
    """Return how the base differs from a ``fit`` by one of the paper's methods."""
    exact = refitter.summary(base)
    own = summarise(fit, *exact[:, IS_SHARE].T) if fit.mixture.continuous else refitter.summary(fit)
    return Alternative(Assumption.EXACT_METHOD, minus(exact, own))


def _other_exposures(base: Fit, model: Model) -> Iterator[tuple[str, Fit]]:
    """Yield starts with no blur and with the most, if the exposure was fitted."""
    for exposure in (0.0, 1.0) if "exposure" in model.template.free else ():
        if abs(exposure - base.recording.exposure) > 0.01:
            yield Assumption.OTHER_EXPOSURE, base.at_exposure(exposure)


def _without_artefacts(
    model: Model, base: Fit, refitter: Refitter, seed: int, *, drifts: bool
) -> list[Alternative]:
    """Return the alternatives with any drift removed, and with any walls."""
    alternatives: list[Alternative] = []
    if drifts:
        fitted_by = model.objectives.full.likelihood
        exact = fitted_by if isinstance(fitted_by, ExactLikelihood) else refitter.likelihood
        alternatives += without_drift(base, refitter, exact.longest, refitter.objective.progress)
    if any(family.motion.cell for family in base.mixture.families):
        return [*alternatives, *with_other_cell_sizes(base, refitter)]
    return [*alternatives, *without_walls(base, refitter, seed)]


def sensitivity_analysis(
    fitted: Fitted, settings: Settings, progress: Progress, *, misfits: bool, drifts: bool
) -> list[Alternative]:
    """Return the alternatives that the data cannot rule out.

    ``misfits`` says that a check of fit failed, and ``drifts`` that drift or rotation was found.
    """
    model = fitted.model
    refitter = Refitter.on_sample(model.segments, progress)
    segments = refitter.segments
    base = base_of(model, refitter, settings)
    if isinstance(model, SwitchingModel):
        # Drift and walls bend the MSD alike whether or not molecules switch.
        of_motion = _without_artefacts(model, base, refitter, settings.seed, drifts=drifts)
        for each in of_motion:
            each.shifts[:, IS_SHARE] = 0
        return of_motion + switching_alternatives(model, progress, misfits=misfits)
    summary = refitter.summary(base)
    alternatives = []
    if not model.fits_steps:
        alternatives.append(_by_exact_method(model.fit, base, refitter))
        base = base.holding("exposure")
        base = replace(base, value=refitter.objective.terms(base).sum())
    doubt = thresholds.STRONG
    if misfits:
        # Every comparison of likelihoods is then in doubt.
        doubt += thresholds.DOUBT_PER_STEP * (segments.lengths - 1).sum()
    others = [
        *_other_counts(base, fitted.choice, refitter),
        *_other_motions(base, refitter),
        *_other_errors(base),
        *_other_exposures(base, model),
    ]
    for index, (assumed, start) in enumerate(others):
        refitter.objective.progress = progress.part(0, 0.7).step(index, len(others))
        # An alternative is excused for the parameters that it saves, but not charged for any it
        # adds.
        saved = max(len(base.theta) - len(start.theta), 0)
        allowed = doubt + evidence(0.0, -saved, len(segments))
        other = refitter.refit(start, hopeless=base.value - 2 * (allowed + HOPELESS))
        if 2 * (base.value - other.value) <= allowed:
            shifts = minus(matched_summary(refitter, base, other), summary)
            variant = int(assumed == Assumption.OTHER_EXPOSURE and start.recording.exposure)
            alternatives.append(Alternative(assumed, shifts, variant=variant))
    alternatives += _other_kinds(base, refitter, motions_of(settings, segments.ndim), doubt)
    alternatives += other_data(base, refitter, progress.part(0.7, 0.9))
    refitter.objective.progress = progress.part(0.9, 0.9)
    alternatives += _without_artefacts(model, base, refitter, settings.seed, drifts=drifts)
    # A fitted exposure says too little of the blur.
    if settings.exposure != "auto":
        alternatives += with_dim_fast_spots(base, refitter, doubt)
    if (widening := wandering(model)).any():
        shifts = np.outer(widening, np.equal(NUMBERS, "confinement_sd"))
        alternatives.append(Alternative(Assumption.WANDERING, shifts))
    if len(base.mixture) > 1:
        if model.census.unfitted:
            alternatives.append(with_whole_tracks(base, model, settings, progress.part(0.9, 1)))
        alternatives += other_focal_planes(model)
    return alternatives
