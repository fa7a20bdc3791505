"""The table of candidate models, and the answer to "is the spread real?"."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..inference.families import D_LAWS, POINT
from ..inference.kinetic_fit import KineticFit
from ..inference.mixture import Fit
from ..inference.search import Search
from ..inference.selection import MOST_AUTOMATIC, advantage, best_of, ladder
from ..inference.spread import NOTICEABLE, STRONG, Spread, examine_spread
from ..messages import Notice
from ..progress import Progress
from ..results import Analysis
from .fitting import Fitted
from .searching import capacity

_MOST_SEGMENTS = 3000
_COLUMNS = ["model", "components", "n_parameters", "n_segments", "log_likelihood", "delta_bic"]
_SENTENCES = {
    "single": "No real spread was found: one α and one D explain the data, and the scatter is "
    f"estimation error. A spread under ±{NOTICEABLE[0]} in α or ±{NOTICEABLE[1]} in ln D could "
    "go unseen.",
    "discrete": "The spread is real, and distinct populations explain it better than a continuum.",
    "continuous": "The spread is real, and a continuum explains it better than distinct "
    "populations.",
    "heterogeneous": "The spread is real, but these data cannot tell distinct populations from a "
    "continuum.",
    "undecided": "These data cannot tell whether the spread is real or only estimation error. "
    "More or longer tracks would.",
}


def candidates_table(search: Search, track: Array, ladders: dict[str, list[Fit]]) -> pd.DataFrame:
    """``delta_bic`` is how far each candidate is behind the best of those on the same segments."""
    fits = [(name, fit) for name, own in ladders.items() for fit in own]
    best = fits[0][1]
    for _, fit in fits[1:]:
        best = fit if advantage(search.wide, track, fit, best) > 0 else best
    rows = [
        (
            name,
            len(fit.mixture),
            len(fit.theta),
            len(track),
            fit.value,
            advantage(search.wide, track, best, fit),
        )
        for name, fit in fits
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def switching_candidates(fits: list[KineticFit], n_segments: int) -> pd.DataFrame:
    best = min(own.bic for own in fits)
    rows = [
        ("switching", len(own.fit.mixture), len(own.theta), n_segments, own.value, own.bic - best)
        for own in fits
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _examine(fitted: Fitted, analysis: Analysis, progress: Progress) -> tuple[Spread, pd.DataFrame]:
    search, track, family = fitted.search, fitted.segments.track, D_LAWS[analysis.settings.d_law]
    most = min(MOST_AUTOMATIC, capacity(len(track), POINT))
    discrete = ladder(search, POINT, track, most, progress.part(0, 0.4))
    tables, seen_in_all = [], 0.0
    if len(track) > 1.3 * _MOST_SEGMENTS:
        tables.append(candidates_table(search, track, {"discrete": discrete}))
        seen_in_all = advantage(search.wide, track, best_of(search, track, discrete), discrete[0])
        rng = np.random.default_rng(search.seed)
        chosen = np.sort(rng.choice(len(track), _MOST_SEGMENTS, replace=False))
        search, track = (
            Search(search.full.likelihood.take(chosen), search.template, search.seed),
            track[chosen],
        )
        discrete = ladder(search, POINT, track, most, progress.part(0.4, 0.5))
    most = min(4, capacity(len(track), family))
    spread, continuous = examine_spread(
        search, track, discrete, family, most, progress.part(0.5, 1)
    )
    if seen_in_all > STRONG and spread.verdict in ("single", "undecided"):
        spread = replace(spread, verdict="heterogeneous", evidence_for_spread=seen_in_all)
    if analysis.settings.model == "continuous" and not tables:
        continuous = max(continuous, fitted.ladder, key=len)
    tables.append(candidates_table(search, track, {"discrete": discrete, "continuous": continuous}))
    return spread, pd.concat(tables, ignore_index=True)


def with_spread(analysis: Analysis, fitted: Fitted, progress: Progress) -> Analysis:
    spread, tables = Spread("undecided", np.nan, np.nan), analysis.tables
    if (kinetic := fitted.kinetic) is not None:
        # Imperfect cuts spread the pieces out, so they cannot show which kind of spread it is.
        evidence = fitted.kinetic_ladder[0].bic - kinetic.bic
        spread = Spread(
            "heterogeneous" if len(kinetic.fit.mixture) > 1 else "undecided", evidence, np.nan
        )
    elif capacity(len(fitted.segments), POINT) >= 2:
        spread, candidates = _examine(fitted, analysis, progress)
        tables = tables | {"candidates": candidates}
    mixture, model, notices = fitted.fit.mixture, analysis.settings.model, []
    if spread.verdict == "continuous" and model == "discrete":
        message = (
            "A continuous spread fits better than distinct populations, so the populations shown "
            "may be steps along a continuum, not species. Try the continuous model (--model)."
        )
        notices.append(Notice("spread_is_continuous", message))
    elif spread.verdict in ("discrete", "single") and model == "continuous" and mixture.continuous:
        message = (
            "Sharp populations fit better than a continuous spread, so the spreads shown may not "
            "be real. Try the discrete model (--model)."
        )
        notices.append(Notice("spread_is_discrete", message))
    sentence = _SENTENCES[spread.verdict]
    if any(notice.code == "model_misfit" for notice in analysis.warnings):
        sentence += " But the model does not fit, which can itself look like a spread or hide one."
    return replace(
        analysis,
        tables=tables,
        summary=analysis.summary | {"spread": asdict(spread) | {"sentence": sentence}},
        warnings=(*analysis.warnings, *notices),
    )
