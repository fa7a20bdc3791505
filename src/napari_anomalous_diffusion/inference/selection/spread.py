"""Whether the spread of the estimates is real, and whether it is discrete or continuous."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...findings import SpreadVerdict
from ...messages import Notice
from ...progress import Progress
from ...settings import Settings
from ..optimiser.ascent import MixtureSurface, improve, maximise
from ..populations.continuous import D_LAWS, widest_alpha_sd
from ..populations.families import POINT, Family, LogNormalSize, Sharp
from ..populations.mixture import Fit
from .count import STRONG, advantage, best_of, candidates_table, capacity, ladder
from .fitted import Fitted, choose_recording
from .search import Search
from .shape import Choice, resolves_alpha

# Standard deviations of alpha and of ln D that a claim of "one population" must rule out.
_NOTICEABLE_ALPHA = 0.15
_NOTICEABLE_LOG_D = 0.5
# Continuous fits are slow, and this many segments settle the question where it can be settled.
_MOST_SEGMENTS = 3000
# Each continuous population has five parameters, and more than this many are never told apart.
_MOST_CONTINUOUS = 4
# The share of a map's variance that must show between single segments' best values. For a sharp
# truth it is about a tenth, and where only the other quantity varies, about a quarter.
_RESOLVED = 0.4

SENTENCES = {
    "single": "No real spread was found: one α and one D explain the data, and the scatter is "
    f"estimation error. A spread under ±{_NOTICEABLE_ALPHA} in α or ±{_NOTICEABLE_LOG_D} in ln D "
    "could go unseen.",
    "discrete": "The spread is real, and distinct populations explain it better than a continuum.",
    "continuous": "The spread is real, and a continuum explains it better than distinct "
    "populations.",
    "heterogeneous": "The spread is real, but these data cannot tell distinct populations from a "
    "continuum.",
    "undecided": "These data cannot tell whether the spread is real or only estimation error. "
    "More or longer tracks would.",
}


def _rules_out_spread(search: Search, single: Fit, continuous: Fit) -> bool:
    """Return whether one population held noticeably wide, in alpha or in D, fits clearly worse."""
    if not continuous.mixture.continuous:
        return True
    start = continuous.freeing(())
    alpha_width = _NOTICEABLE_ALPHA / widest_alpha_sd(start.component(0).parameters.alpha)
    for name, width in (("alpha_width", alpha_width), ("D_width", _NOTICEABLE_LOG_D)):
        limits, index = start.mixture.limits.copy(), start.mixture.index(0, name)
        limits[0, index] = min(width, 0.9 * limits[1, index])
        theta = np.clip(start.theta, limits[0], limits[1])
        surface = MixtureSurface(search.simplified, start.mixture)
        if maximise(surface, theta, limits, 30, 0.05)[1] > single.value - STRONG / 2:
            return False
    return True


def _weigh_ladders(
    search: Search, track: Array, discrete: list[Fit], family: Family, progress: Progress
) -> tuple[SpreadVerdict, list[Fit]]:
    """Weigh a ladder of discrete fits against one of continuous fits, which is returned too."""
    chosen, single = best_of(search, track, discrete), discrete[0]
    # A continuous population stands in for at least two discrete ones.
    most = min(_MOST_CONTINUOUS, max(2, len(chosen.mixture) - 1), len(chosen.mixture))
    continuous = ladder(search, family, track, progress.part(0, 0.9), "Testing for a spread", most)
    wide, several = best_of(search, track, continuous), discrete[-1] if chosen is single else chosen
    for_spread = max(advantage(search, track, fit, single) for fit in (several, wide))
    for_continuous = advantage(search, track, wide, several)
    spread = SpreadVerdict(
        evidence_for_spread=for_spread, evidence_for_continuous=for_continuous, verdict="undecided"
    )
    search.report_to(progress.part(0.9, 1))
    if for_spread > STRONG and abs(for_continuous) <= STRONG:
        spread.verdict = "heterogeneous"
    elif for_spread > STRONG:
        spread.verdict = (
            "continuous" if for_continuous > 0 and wide.mixture.continuous else "discrete"
        )
    elif for_spread <= 0 and _rules_out_spread(search, single, continuous[0]):
        spread.verdict = "single"
    return spread, continuous


def _weigh_choice(choice: Choice, progress: Progress) -> tuple[SpreadVerdict, pd.DataFrame]:
    """Weigh sharp populations against those with a spread, mostly from fits already made."""
    search, track, motion = choice.search, choice.track, choice.family.motion
    ladders = dict(choice.ladders)
    # Where the number of populations was given, fewer with a spread have not been tried.
    if not any(len(fit.mixture) == 1 for fit in ladders.get("spread", [])):
        most = len(choice.fit.mixture)
        ladders["spread"] = ladder(
            search, LogNormalSize(motion), track, progress.part(0, 0.6), most=most
        )
    search.report_to(progress.part(0.6, 1))
    if "discrete" in ladders and len(ladders["discrete"][0].mixture) == 1:
        single = ladders["discrete"][0]
    else:
        largest = choice.fit.as_family(int(np.argmax(choice.fit.weights)), Sharp(motion))
        single = improve(
            search.simplified, choice.fit.with_components([largest], np.ones(1)), 20, 0.1
        )
    if "discrete" not in ladders:
        ladders["discrete"] = [single]
        if len(choice.fit.mixture) > 1:
            families = [
                Sharp(f.motion) if f.motion.moves else f for f in choice.fit.mixture.families
            ]
            start = choice.fit.with_like_components(
                [choice.fit.as_family(k, f) for k, f in enumerate(families)]
            )
            ladders["discrete"].append(improve(search.simplified, start, 20, 1.0))

    def best(fits: list[Fit]) -> Fit:
        admitted = [fit for fit in fits if search.admits(fit)] or fits
        return max(admitted, key=lambda fit: advantage(search, track, fit, single))

    sharp, wide = (
        best(ladders["discrete"]),
        best(ladders.get("spread", []) + ladders.get("continuous", [])),
    )
    for_spread = max(advantage(search, track, fit, single) for fit in (sharp, wide))
    for_continuous = advantage(search, track, wide, sharp)
    if (
        len(sharp.mixture) == len(wide.mixture) + 1
        and search.admits(sharp)
        and choice.model == "discrete"
        and search.only_distinct
    ):
        # As when the shape was chosen: between a spread and two close populations, the likelihood.
        for_continuous = 2 * (wide.value - sharp.value)
    spread = SpreadVerdict(
        evidence_for_spread=for_spread, evidence_for_continuous=for_continuous, verdict="undecided"
    )
    if for_spread > STRONG:
        spread.verdict = "continuous" if for_continuous > 0 else "discrete"
        spread.verdict = spread.verdict if abs(for_continuous) > STRONG else "heterogeneous"
    elif for_spread <= 0 and resolves_alpha(search.full.likelihood):
        spread.verdict = "single"
    return spread, candidates_table(search, track, ladders)


def examine_spread(
    fitted: Fitted, settings: Settings, progress: Progress
) -> tuple[SpreadVerdict, pd.DataFrame | None]:
    """Return the verdict, and the table of the candidate models if any were tried for it."""
    search, track = fitted.search, fitted.segments.track
    spread = SpreadVerdict(
        verdict="undecided", evidence_for_spread=np.nan, evidence_for_continuous=np.nan
    )
    if (kinetic := fitted.kinetic) is not None:
        # Imperfect cuts spread the pieces out, so they cannot show which kind of spread it is.
        spread.verdict = "heterogeneous" if len(kinetic.fit.mixture) > 1 else "undecided"
        spread.evidence_for_spread = fitted.kinetic_ladder[0].bic - kinetic.bic
    if kinetic is not None or capacity(len(track), POINT) < 2:
        return spread, None
    recording = fitted.fit.recording
    # Continuous fits would be slow where errors vary, and say nothing on short tracks.
    suits_grid = not recording.error_spread and resolves_alpha(search.full.likelihood)
    single_fbm = fitted.choice and fitted.choice.family == POINT and len(fitted.fit.mixture) == 1
    has_own_ladders = (
        recording.error_spread or search.only_distinct or settings.motion == "brownian"
    )
    if fitted.choice and has_own_ladders and not (single_fbm and suits_grid):
        return _weigh_choice(fitted.choice, progress)
    if recording.error_spread:
        return _weigh_choice(
            choose_recording(search, fitted.segments, progress.part(0, 0.5)), progress.part(0.5, 1)
        )
    discrete, tables, seen_in_all = ladder(search, POINT, track, progress.part(0, 0.4)), [], 0.0
    if len(track) > 1.3 * _MOST_SEGMENTS:
        tables.append(candidates_table(search, track, {"discrete": discrete}))
        seen_in_all = advantage(search, track, best_of(search, track, discrete), discrete[0])
        rng = np.random.default_rng(search.seed)
        chosen = np.sort(rng.choice(len(track), _MOST_SEGMENTS, replace=False))
        search = search.on(search.full.likelihood.take(chosen))
        track = track[chosen]
        discrete = ladder(search, POINT, track, progress.part(0.4, 0.5))
    family = D_LAWS[settings.d_law]
    spread, continuous = _weigh_ladders(search, track, discrete, family, progress.part(0.5, 1))
    if seen_in_all > STRONG and spread.verdict in ("single", "undecided"):
        spread.verdict, spread.evidence_for_spread = "heterogeneous", seen_in_all
    if settings.model == "continuous" and not tables:
        continuous = max(continuous, fitted.ladders["continuous"], key=len)
    tables.append(candidates_table(search, track, {"discrete": discrete, "continuous": continuous}))
    return spread, pd.concat(tables, ignore_index=True)


def resolves_correlation(fitted: Fitted, progress: Progress) -> bool:
    """Return whether a map is wide enough, in both alpha and D, for their correlation to be real.

    What is left of the estimation error in a map is strongly correlated, and would pass for it.
    """
    fit, row = fitted.fit, fitted.fit.describe()[-1]
    nodes, gridded = fit.populations[-1], fitted.search.full.gridded
    values = np.column_stack([nodes.alpha, nodes.log_D(fit.recording.exposure, fit.mixture.dt)])
    means = []
    for _, table, _ in gridded.blocks(fit.recording):
        progress()
        means.append(table @ (nodes.weight[:, None] * values) / (table @ nodes.weight)[:, None])
    between = np.diag(np.cov(np.vstack(means).T, aweights=fitted.membership[:, -1] + 1e-12))
    return bool(np.all(between > _RESOLVED * np.square([row["alpha_sd"], row["D_spread"]])))


def about_spread(verdict: str, model: str, fit: Fit) -> list[Notice]:
    """Warn where the verdict is against the model that was chosen."""
    if verdict == "continuous" and model == "discrete":
        message = (
            "A continuous spread fits better than distinct populations, so the populations shown "
            "may be steps along a continuum, not species. Try the auto model (--model)."
        )
        return [Notice("spread_is_continuous", message)]
    if verdict in ("discrete", "single") and model == "continuous" and fit.mixture.continuous:
        message = (
            "Sharp populations fit better than a continuous spread, so the spreads shown may not "
            "be real. Try the discrete model (--model)."
        )
        return [Notice("spread_is_discrete", message)]
    return []
