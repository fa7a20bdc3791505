"""Whether the spread of the estimates is real, and whether it is discrete or continuous.

The answers go into the log, from which `log.spread_verdict` reads the verdict.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...findings import Decision
from ...progress import Progress
from ...settings import Settings
from ..models.climbing import MixtureSurface, improve
from ..optimiser.ascent import maximise
from ..populations.continuous import D_LAWS, widest_alpha_sd
from ..populations.families import POINT, LogNormalSize, Sharp
from ..populations.mixture import Fit
from . import thresholds
from .choice import Choice
from .count import capacity, fit_by_count
from .fitted import Fitted
from .log import contest, last, overruled, spread_verdict
from .search import Search
from .shape import choose_recording, decide_shape, resolves_alpha

# Continuous fits are slow, and this many segments settle the question where it can be settled.
_MOST_SEGMENTS = 3000


def _decide_if_real(found: float, rules_out_spread: Callable[[], bool]) -> Decision:
    """Choose between a "single" alpha and D and "several", given the evidence for several.

    A single one needs more than a lack of evidence: the data must be able to show a spread.
    """
    decision = contest("real_spread", "single", "several", found, thresholds.STRONG)
    if decision.chosen == "single" and found > 0:
        return overruled(decision, "undecided", "weak_evidence")
    if decision.chosen == "single" and not rules_out_spread():
        return overruled(decision, "undecided", "too_few_data")
    return decision


def _log_verdict(
    search: Search,
    single: Fit,
    sharp: Fit,
    wide: Fit,
    shapes: Decision,
    rules_out_spread: Callable[[], bool],
) -> None:
    """Log both answers. ``shapes`` is the choice between the best ``sharp`` and ``wide`` fit."""
    found = max(search.evidence_for(fit, single) for fit in (sharp, wide))
    search.log.append(_decide_if_real(found, rules_out_spread))
    # A model has to be chosen whatever the evidence. A claim about the biology needs more.
    assert shapes.evidence is not None
    kind = contest(
        "kind_of_spread", shapes.options[0], shapes.options[1], shapes.evidence, thresholds.STRONG
    )
    if abs(shapes.evidence) <= thresholds.STRONG:
        kind = overruled(kind, "undecided", "weak_evidence")
    search.log.append(kind)


def _rules_out_spread(search: Search, single: Fit, continuous: Fit) -> bool:
    """Return whether one population held noticeably wide, in alpha or in D, fits clearly worse."""
    if not continuous.mixture.continuous:
        return True
    start = continuous.freeing(())
    surface = MixtureSurface(search.simplified, start.mixture)
    widths = {
        "alpha_width.0": thresholds.NOTICEABLE_ALPHA_SD / widest_alpha_sd(start.values["alpha.0"]),
        "D_width.0": thresholds.NOTICEABLE_LOG_D_SD,
    }
    for name, width in widths.items():
        widest = surface.layout.parameters[name].high
        wide = surface.layout.limited(name, min(width, 0.9 * widest), widest)
        top = maximise(surface, start.theta, iterations=30, tolerance=0.05, within=wide)
        if 2 * (single.value - top.value) < thresholds.STRONG:
            return False
    return True


def _weigh_on_grid(
    search: Search, settings: Settings, tried: list[Fit], progress: Progress
) -> None:
    """Weigh discrete fits against continuous ones. ``tried`` has those of the choice, if any."""
    discrete = fit_by_count(search.off_the_record(), POINT, progress.part(0, 0.4))
    seen_in_all = 0.0
    if len(search.track) > 1.3 * _MOST_SEGMENTS:
        search.rank({"discrete": discrete.fits}, "spread")
        seen_in_all = search.evidence_for(discrete.best, discrete.fits[0])
        rng = np.random.default_rng(search.seed)
        search = search.on(np.sort(rng.choice(len(search.track), _MOST_SEGMENTS, replace=False)))
        discrete = fit_by_count(search.off_the_record(), POINT, progress.part(0.4, 0.5))
        tried = []
    count = len(discrete.best.mixture)
    # A continuous population stands in for at least two discrete ones.
    most = min(thresholds.MOST_CONTINUOUS, max(2, count - 1), count)
    family = D_LAWS[settings.d_law]
    testing = progress.part(0.5, 0.95)
    continuous = fit_by_count(
        search.off_the_record(), family, testing, "Testing for a spread", most
    )
    search.report_to(progress.part(0.95, 1))
    single = discrete.fits[0]
    wide = continuous.best
    sharp = discrete.fits[-1] if discrete.best is single else discrete.best
    # Where every continuous population turned out immobile, that fit is a discrete one too.
    wide_shape = "continuous" if wide.mixture.continuous else "discrete"
    shapes = decide_shape(search, sharp, wide, as_pair=False, wide_shape=wide_shape)
    rules_out_spread = partial(_rules_out_spread, search, single, continuous.fits[0])
    _log_verdict(search, single, sharp, wide, shapes, rules_out_spread)
    if seen_in_all > thresholds.STRONG and spread_verdict(search.log).verdict in (
        "single",
        "undecided",
    ):
        in_all = contest("real_spread", "single", "several", seen_in_all, thresholds.STRONG)
        search.log.append(overruled(in_all, "several", "all_segments"))
    search.rank(
        {"discrete": discrete.fits, "continuous": max(continuous.fits, tried, key=len)}, "spread"
    )


def _weigh_choice(choice: Choice, progress: Progress) -> None:
    """Weigh sharp populations against those with a spread, mostly from fits already made."""
    search = choice.search
    motion = choice.family.motion
    count = len(choice.fit.mixture)
    fits = dict(choice.fits)
    # Where the number of populations was given, fewer with a spread have not been tried.
    if not any(len(fit.mixture) == 1 for fit in fits.get("spread", [])):
        step = progress.part(0, 0.6)
        fits["spread"] = fit_by_count(
            search.off_the_record(), LogNormalSize(motion), step, most=count
        ).fits
    search.report_to(progress.part(0.6, 1))
    if "discrete" in fits and len(fits["discrete"][0].mixture) == 1:
        single = fits["discrete"][0]
    else:
        largest = choice.fit.as_family(int(np.argmax(choice.fit.weights)), Sharp(motion))
        start = choice.fit.with_components([largest], np.ones(1))
        single = improve(search.simplified, start, iterations=20, tolerance=0.1)
    if "discrete" not in fits:
        fits["discrete"] = [single]
        if count > 1:
            families = [
                Sharp(each.motion) if each.motion.moves else each
                for each in choice.fit.mixture.families
            ]
            components = [choice.fit.as_family(k, family) for k, family in enumerate(families)]
            start = choice.fit.with_like_components(components)
            fits["discrete"].append(improve(search.simplified, start, iterations=20, tolerance=1.0))

    def best(*models: str) -> Fit:
        tried = [fit for model in models for fit in fits.get(model, [])]
        admitted = [fit for fit in tried if search.admits(fit)] or tried
        return max(admitted, key=lambda fit: search.evidence_for(fit, single))

    sharp = best("discrete")
    wide = best("spread", "continuous")
    # As when the shape was chosen, if a close pair is what was chosen.
    is_pair = len(sharp.mixture) == len(wide.mixture) + 1 and search.admits(sharp)
    as_pair = is_pair and choice.shape == "discrete" and search.only_distinct
    wide_shape = "continuous" if wide.mixture.continuous else "spread"
    shapes = decide_shape(search, sharp, wide, as_pair=as_pair, wide_shape=wide_shape)
    _log_verdict(
        search, single, sharp, wide, shapes, partial(resolves_alpha, search.full.likelihood)
    )
    search.rank(fits, "spread")


def _weigh_states(log: list[Decision]) -> None:
    """Log how far one state is behind those of a switching model."""
    ranked = last(log, "ranking")
    found = ranked.candidates[0].delta_bic if ranked else 0.0
    decision = contest("real_spread", "single", "several", found, 0.0)
    log.append(overruled(decision, "several" if found > 0 else "undecided", "number_of_states"))
    if (verdict := last(log, "switching")) and verdict.chosen == "switching":
        # Its states have beaten a mixture with any spread.
        log.append(
            verdict.model_copy(
                update={"question": "kind_of_spread", "options": ["discrete"], "chosen": "discrete"}
            )
        )


def examine_spread(fitted: Fitted, settings: Settings, progress: Progress) -> None:
    """Make the fits that the verdict on the spread needs, and log what they show."""
    model = fitted.model
    choice = fitted.choice
    search = fitted.search
    if model.switches:
        _weigh_states(fitted.log)
        return
    if capacity(len(model.segments), POINT) < 2:
        return
    errors_vary = model.fit.recording.error_spread > 0
    # Continuous fits would be slow where errors vary, and say nothing on short tracks.
    suits_grid = not errors_vary and resolves_alpha(search.full.likelihood)
    is_one_point = choice.family == POINT and len(model.fit.mixture) == 1
    has_own_fits = errors_vary or search.only_distinct or settings.motion == "brownian"
    if choice.fits and has_own_fits and not (is_one_point and suits_grid):
        _weigh_choice(choice, progress)
    elif errors_vary:
        choice = choose_recording(search, model.segments, progress.part(0, 0.5))
        choice.search.log = fitted.log
        _weigh_choice(choice, progress.part(0.5, 1))
    else:
        tried = choice.fits["continuous"] if settings.model == "continuous" else []
        _weigh_on_grid(search, settings, tried, progress)
