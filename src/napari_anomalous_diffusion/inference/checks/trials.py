"""Refitting on some segments, and summing a fit up so that it can be set beside another.

A *summary* of a fit is shaped (populations, NUMBERS).
"""

import numpy as np

from ...arrays import Array
from ...progress import Progress
from ...tracks.segments import Segments
from ..fitting.objective import MaximumLikelihood
from ..fitting.optimiser import improve, information
from ..fitting.search import LONGEST_BLOCK
from ..likelihood.exact import ExactLikelihood
from ..molecules import Tally, counted_steps
from ..populations.mixture import Fit

# What is compared. D is the logarithm of the apparent one. Without motion, alpha is 0 and D -inf.
SHARES = ("time_share", "molecule_share")
NUMBERS = ("alpha", "D_apparent", *SHARES)
IS_SHARE = np.isin(NUMBERS, SHARES)
ALPHA, LOG_D, TIME, MOLECULES = (
    NUMBERS.index(name) for name in ("alpha", "D_apparent", "time_share", "molecule_share")
)


def summarise(fit: Fit, time_shares: Array, molecule_shares: Array) -> Array:
    """Return a fit's summary, given the (populations,) shares of time and of molecules."""
    rows = fit.describe()
    with np.errstate(divide="ignore"):
        log_D = np.log([row["D_apparent"] for row in rows])
    alpha = [row.get("alpha", 0.0) for row in rows]
    return np.column_stack([alpha, log_D, time_shares, molecule_shares])


def minus(summary: Array, reference: Array) -> Array:
    """Subtract summaries. Where the reference does not move, only its shares can shift."""
    moving = np.isfinite(reference[:, [LOG_D]]) | IS_SHARE
    return np.where(moving, summary, 0) - np.where(moving, reference, 0)


class Trial:
    """Some segments, with the exact likelihood under which rivals are fitted to them.

    ``log_length`` is what the populations' weights are to take as each segment's ln length.
    """

    def __init__(self, segments: Segments, log_length: Array, progress: Progress) -> None:
        alpha_hat = np.full(len(segments), np.nan)
        likelihood = ExactLikelihood(segments, alpha_hat, longest=LONGEST_BLOCK).simplified()
        # A part of a track keeps the odds of the whole, whose length the weights depend on.
        likelihood.log_length = log_length
        self.likelihood = likelihood
        self.segments, self.objective = segments, MaximumLikelihood(likelihood, progress)

    def refit(self, start: Fit, hopeless: float = -np.inf) -> Fit:
        """Improve a fit, but give up early if its log-likelihood stays below ``hopeless``."""
        # A rival's numbers are wanted to a fraction of a standard error, and no better.
        fit = improve(self.objective, start, 5, 0.1)
        return (
            fit if fit.converged or fit.value < hopeless else improve(self.objective, fit, 15, 0.1)
        )

    def time_by_segment(self, fit: Fit) -> Array:
        """Return the (segments, populations) frames that each is expected to spend in each."""
        return self.objective.membership(fit)[1] * self.segments.durations[:, None]

    def summary(self, fit: Fit) -> Array:
        membership = self.objective.membership(fit)[1]
        time = self.segments.durations @ membership
        steps = counted_steps(self.segments, fit)[:, None] * membership
        sightings = Tally(self.objective, steps).sightings(fit) if len(time) > 1 else time
        return summarise(fit, *(count / max(count.sum(), 1e-300) for count in (time, sightings)))

    def variances(self, fit: Fit, lag_ratio: float = 1.0) -> Array:
        """Return the sampling variance of each number of the summary, carried by `at_lag`."""
        matrix = information(self.objective.evaluate(fit).scores, fit.mixture.limits[2])
        nudged = [fit, *(Fit(fit.mixture, fit.theta + h) for h in 1e-6 * np.eye(len(fit.theta)))]
        summaries = (summarise(f, f.time_shares, f.molecule_shares) for f in nudged)
        here, *moved = (at_lag(summary, lag_ratio) for summary in summaries)
        slopes = np.array([minus(summary, here) for summary in moved]) / 1e-6
        return np.einsum("ikn,ij,jkn->kn", slopes, np.linalg.inv(matrix), slopes)


def at_lag(summary: Array, ratio: float) -> Array:
    """Carry the apparent D to a frame interval that is ``ratio`` times as long."""
    carried = summary.copy()
    carried[:, LOG_D] += (summary[:, ALPHA] - 1) * np.log(ratio)
    return carried


def matched_summary(trial: Trial, base: Fit, rival: Fit) -> Array:
    """Return the rival's summary in the base's populations, matched by the segments they share."""
    summary = trial.summary(rival)
    shared = trial.time_by_segment(base).T @ trial.objective.membership(rival)[1]
    rows = np.zeros((len(base.mixture), len(NUMBERS)))
    for k, row in enumerate(rows):
        parts = summary[shared.argmax(axis=0) == k]
        shares = parts[:, IS_SHARE].sum(axis=0)
        # A population that the rival has swallowed takes the motion of the one that swallowed it.
        parts = parts if len(parts) else summary[[shared[k].argmax()]]
        moving = parts[np.isfinite(parts[:, LOG_D])]
        row[LOG_D] = -np.inf
        if moving[:, TIME].sum() > parts[:, TIME].sum() / 2:
            row[:] = np.average(moving, axis=0, weights=moving[:, TIME])
        row[IS_SHARE] = shares
    return rows
