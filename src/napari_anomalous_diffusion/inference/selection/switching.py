"""Deciding whether molecules change state within their tracks.

Changes have to win twice. They must beat the same states with no changes, where wrong links explain
whatever seems to be one. And they must beat the best mixture, whose spread of D or low alpha could
otherwise pass for them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...arrays import owner_of
from ...findings import Decision
from ...motion import BROWNIAN, FBM
from ...progress import Progress
from ..likelihood.blocks import LONGEST_BLOCK
from ..likelihood.exact import ExactLikelihood
from ..models.bootstrap import Z_95
from ..models.climbing import improve_holding
from ..models.objective import MaximumLikelihood
from ..models.switching.chains import Chains
from ..models.switching.counts import changes_of
from ..models.switching.fit import SwitchingFit
from ..models.switching.starts import from_states, from_steps
from ..models.switching.surface import SwitchingSurface
from ..populations.families import LogNormalSize
from ..populations.mixture import Fit
from . import thresholds
from .evidence import evidence_for
from .log import contest
from .states import (
    MODEL,
    Allowed,
    are_distinct,
    climbed,
    last_long_enough,
    refined,
    trial,
    with_best_count,
)


def pairs_of_steps(chains: Chains) -> int:
    """Return the number of fitted steps that directly follow another."""
    return int(np.count_nonzero(chains.steps.seen & (chains.steps.level > 0)))


def unevenness(chains: Chains) -> float:
    """Return by how many standard errors the steps within tracks vary too much for one size each.

    The logarithm of a Gaussian step's squared length has a known variance, whatever the step's
    size. Correlation between steps can only lower what is seen of it within a track.
    """
    steps = chains.steps
    # z is left out, since its error is often several times larger.
    lateral = steps.moves[steps.seen, -2:]
    squares = (lateral**2).sum(axis=1)
    chain = owner_of(chains.pieces.durations)[steps.seen][squares > 0]
    logs = np.log(squares[squares > 0])
    counts = np.bincount(chain)
    deviations = logs - (np.bincount(chain, logs) / np.maximum(counts, 1))[chain]
    freedom = np.maximum(counts - 1, 0).sum()
    variance, excess = special.polygamma([1, 3], lateral.shape[1] / 2)
    found = deviations @ deviations - freedom * variance
    return float(found / np.sqrt(max(freedom, 1) * (2 * variance**2 + excess)))


def contrast(fit: SwitchingFit) -> float:
    """Return the ratio of the largest to the smallest of the states' recorded MSDs in one frame."""
    states = fit.states
    lag = np.ones(1)
    sizes = [n.weight @ np.log(states.recording.msd(n, lag, 1)[:, 0]) for n in states.populations]
    return float(np.exp(np.ptp(sizes)))


def against_wrong_links(fit: SwitchingFit, needed: float) -> Decision:
    """Weigh a fit against the same states with no changes between them."""
    static = trial(fit.without_exchange(), fit, -needed)
    found = evidence_for(fit.log_likelihood, static.log_likelihood)
    return contest("switching", "wrong_links", "switching", found, needed, model=MODEL)


def _as_mixture(fit: SwitchingFit) -> Fit:
    """Return the states as populations, each with a spread of D and, in place of none, an alpha."""
    states = fit.states
    motions = (family.motion for family in states.mixture.families)
    return states.with_like_components(
        [
            states.as_family(k, LogNormalSize(FBM if motion is BROWNIAN else motion))
            for k, motion in enumerate(motions)
        ]
    )


def against_mixture(fit: SwitchingFit, mixture: Fit | None, progress: Progress) -> Decision:
    """Weigh a fit against a ``mixture``, or else against its own states as populations.

    Both are given the very same steps, in chains so short that neither forgets any of them. Strays
    are left out, as a mixture has no term for them. Only the mixture is refitted to those steps.
    """
    chains = replace(fit.chains.cut(LONGEST_BLOCK), without_strays=True)
    likelihood = ExactLikelihood(
        chains.pieces, np.full(len(chains), np.nan), bridge_gaps=False, longest=LONGEST_BLOCK
    )
    likelihood.log_length = chains.log_length
    objective = MaximumLikelihood(likelihood, progress)
    start = _as_mixture(fit) if mixture is None else mixture
    # On a grid, each new recording costs a table.
    held = start.mixture.free if start.mixture.continuous else ("exposure",)
    rival = improve_holding(objective, start, held, iterations=8, tolerance=1.0)
    surface = SwitchingSurface(chains, fit.form, progress, memory=LONGEST_BLOCK)
    ours = SwitchingFit(surface, fit.theta).log_likelihood
    theirs = replace(ours, terms=objective.terms(rival), n_parameters=len(rival.theta))
    found = evidence_for(ours, theirs)
    return contest("switching", "mixture", "switching", found, thresholds.STRONG, model=MODEL)


def are_states_of_motion(fit: SwitchingFit) -> bool:
    """Return whether the states stand apart and last, and all but the slowest get somewhere.

    Spots that are now and then badly located make a burst of long steps that cancel.
    """
    lowest, highest = thresholds.ALPHA_OF_STATE
    alphas = fit.states.alphas[1:]
    return (
        are_distinct(fit)
        and last_long_enough(fit)
        and not ((alphas < lowest) | (alphas > highest)).any()
    )


def share_by_wrong_links(fit: SwitchingFit) -> float:
    """Return the part of the changes, from 0 to 1, that wrong links may have made unrecognised."""
    changes = changes_of(fit.counts[:, 0].sum(axis=0)).sum() / fit.chains.n_steps.sum()
    return min(thresholds.CHANGES_PER_WRONG_LINK * fit.wrong_share / max(changes, 1e-12), 1.0)


def _settled(chosen: str, reason: str) -> Decision:
    options: list[int | str] = ["none", "switching"]
    return Decision(
        question="switching", options=options, chosen=chosen, reason=reason, model=MODEL
    )


@dataclass(frozen=True, eq=False)
class Trial:
    """What came of looking for switching.

    Attributes
    ----------
    verdict, reason
        "found", "not_found" or "undetermined", and why: that of the last decision in the ``log``.
    fits
        The chosen model, then any with other numbers of states. Empty if none can be offered.
    log
        The decisions on the way.
    """

    verdict: str
    reason: str
    fits: list[SwitchingFit]
    log: list[Decision]

    @property
    def can_be_fitted(self) -> bool:
        """Whether the tracks could carry a switching model, if one were called for."""
        return self.reason not in ("too_few_steps", "pixel_locking", "runs")

    @classmethod
    def ending(
        cls, verdict: str, reason: str, fits: list[SwitchingFit], log: list[Decision]
    ) -> "Trial":
        """Return the outcome, with its own entry at the end of the log."""
        chosen = {"found": "switching", "not_found": "none"}.get(verdict, "undecided")
        return cls(verdict, reason, fits, [*log, _settled(chosen, reason)])


def judge(
    fits: list[SwitchingFit], mixture: Fit | None, needed: float, log: list[Decision]
) -> Trial:
    """Return the verdict on the first of some ``fits``. ``needed`` is its lead over wrong links."""
    fit = fits[0]
    static = against_wrong_links(fit, needed)
    log.append(static)
    if (static.evidence or 0) < thresholds.STRONG:
        return Trial.ending(
            "not_found", "no_changes", fits if are_states_of_motion(fit) else [], log
        )
    if not are_states_of_motion(fit):
        reason = "not_distinct" if last_long_enough(fit) else "too_brief"
        return Trial.ending("undetermined", reason, [], log)
    if share_by_wrong_links(fit) * (1 + Z_95 * fit.changes_errors().min()) >= 1:
        return Trial.ending("undetermined", "wrong_links", fits, log)
    if static.chosen != "switching":
        return Trial.ending("undetermined", "slight", fits, log)
    log.append(against_mixture(fit, mixture, fit.surface.progress))
    if log[-1].chosen != "switching":
        return Trial.ending("undetermined", "mixture_as_good", fits, log)
    return Trial.ending("found", "evidence", fits, log)


def look_for_switching(
    chains: Chains,
    allowed: Allowed,
    progress: Progress,
    *,
    mixture: Fit | None,
    starts: Sequence[Fit] = (),
) -> Trial:
    """Choose a switching model for some chains, and say whether its changes are real.

    With a ``mixture`` to fall back on, nobody has asked for rates. The search then stops as soon as
    it looks vain, and slight changes do not count. ``starts`` are further states to start from.
    """
    log: list[Decision] = []
    if not chains.has_steps or pairs_of_steps(chains) < thresholds.FEWEST_PAIRS_OF_STEPS:
        return Trial.ending("undetermined", "too_few_steps", [], log)
    needed = thresholds.STRONG
    if mixture is not None:
        needed += thresholds.GAIN_PER_STEP_OF_SWITCHING * chains.n_steps.sum()
        if unevenness(chains) < thresholds.UNEVEN_STEPS:
            return Trial.ending("not_found", "even_steps", [], log)
    count = allowed.count or 2
    firsts = [from_steps(allowed.template, allowed.motions[0], count, chains, progress)]
    firsts += [from_states(states, chains, progress) for states in starts]
    fit = max(map(climbed, firsts), key=lambda each: each.evaluation.terms.sum())
    if mixture is not None and contrast(fit) < thresholds.STEPS_CONTRAST:
        return Trial.ending("undetermined", "faint", [], log)
    fit = refined(fit, allowed, log)
    fits = with_best_count(fit, allowed, log, progress)
    return judge(fits, mixture, needed, log)
