"""The log of decisions: writing to it, and reading from it what the result reports.

The log is a list of `Decision`, in the order in which they were made. A question may be asked
again, as when a change of kind reopens the number of populations. The last answer stands.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...findings import Candidate, Decision, SpreadVerdict
from ..models.base import LogLikelihood
from .evidence import evidence_for


def contest(
    question: Any,
    simpler: int | str,
    richer: int | str,
    evidence: float,
    needed: float,
    **about: Any,
) -> Decision:
    """Return a choice of two, in which the richer wins if its evidence passes ``needed``."""
    return Decision(
        question=question,
        options=[simpler, richer],
        chosen=richer if evidence > needed else simpler,
        reason="evidence",
        evidence=evidence,
        needed=needed,
        **about,
    )


def overruled(decision: Decision, chosen: int | str, reason: str) -> Decision:
    """Return a decision that something other than its evidence has settled."""
    return decision.model_copy(update={"chosen": chosen, "reason": reason})


def ranking(fits: Mapping[str, Sequence[LogLikelihood]], n_segments: int, reason: str) -> Decision:
    """Return an entry that lists ``fits``, by their model, with how far each is behind the best.

    ``reason`` is what they were fitted for: the "choice" of the model, or the verdict on the
    "spread".
    """
    listed = [(model, fit) for model, of_model in fits.items() for fit in of_model]
    best_model, best = listed[0]
    for model, fit in listed[1:]:
        if evidence_for(fit, best) > 0:
            best_model = model
            best = fit
    candidates = [
        Candidate(
            model=model,
            components=fit.n_populations,
            n_parameters=fit.n_parameters,
            n_segments=n_segments,
            log_likelihood=fit.total,
            delta_bic=evidence_for(best, fit),
            converged=fit.converged,
        )
        for model, fit in listed
    ]
    return Decision(
        question="ranking", options=[*fits], chosen=best_model, reason=reason, candidates=candidates
    )


def last(log: Sequence[Decision], question: str) -> Decision | None:
    """Return the answer that stands on a question, if it was asked."""
    return next((each for each in reversed(log) if each.question == question), None)


def candidates_table(log: Sequence[Decision]) -> pd.DataFrame | None:
    """Return the table of ``candidates.csv``, or None if no fits were ranked.

    The fits behind the verdict on the spread take the place of those behind the choice.
    """
    if (latest := last(log, "ranking")) is None:
        return None
    rankings = (each for each in log if each.question == "ranking" and each.reason == latest.reason)
    return pd.DataFrame([fit.model_dump() for each in rankings for fit in each.candidates])


def spread_verdict(log: Sequence[Decision]) -> SpreadVerdict:
    """Return whether the estimates' spread is real, and of which kind."""
    real = last(log, "real_spread")
    kind = last(log, "kind_of_spread")
    verdict: Any = real.chosen if real else "undecided"
    if real and real.chosen == "several":
        # The kind is judged on a sample. It says nothing if only all segments showed the spread.
        knows_kind = kind and kind.chosen != "undecided" and real.reason != "all_segments"
        verdict = "heterogeneous"
        if kind and knows_kind:
            verdict = "discrete" if kind.chosen == "discrete" else "continuous"
    return SpreadVerdict(
        verdict=verdict,
        evidence_for_spread=real.evidence if real else np.nan,
        evidence_for_continuous=kind.evidence if kind else np.nan,
    )
