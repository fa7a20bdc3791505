"""Refitting on some segments, and summing a fit up so that it can be set beside another.

A *summary* of a fit is shaped (populations, NUMBERS).
"""

import numpy as np

from ...arrays import Array
from ...progress import Progress
from ...tracks.segments import Segments, thin_out
from ..likelihood.blocks import LONGEST_BLOCK
from ..likelihood.exact import ExactLikelihood
from ..models.climbing import improve
from ..models.molecules import Tally, counted_steps
from ..models.objective import MaximumLikelihood
from ..optimiser.ascent import information
from ..populations.mixture import Fit

SHARES = ("time_share", "molecule_share")
# The numbers that only some kinds of motion have.
OF_KINDS = ("confinement_sd", "speed")
# A summary holds the logarithm of these. It is -inf for a population that has none.
SCALES = ("D_apparent", *OF_KINDS)
# What is compared. Without motion, alpha is 0; for any other kind that has none, it is NaN.
NUMBERS = ("alpha", "D_apparent", *SHARES, *OF_KINDS)
IS_SHARE = np.isin(NUMBERS, SHARES)
IS_SCALE = np.isin(NUMBERS, SCALES)
ALPHA, LOG_D, TIME, MOLECULES = (
    NUMBERS.index(name) for name in ("alpha", "D_apparent", "time_share", "molecule_share")
)

# Segments and displacements in a sample. A shift that matters shows well before these numbers.
_MOST_SEGMENTS = 6000
_MOST_STEPS = 120_000
# The nudge for derivatives: far above rounding errors, and far below any standard error.
_NUDGE = 1e-6


def summarise(fit: Fit, time_shares: Array, molecule_shares: Array) -> Array:
    """Return a fit's summary, given the (populations,) shares of time and of molecules."""
    rows = fit.describe()
    summary = np.empty((len(fit.mixture), len(NUMBERS)))
    with np.errstate(divide="ignore"):
        summary[:, IS_SCALE] = np.log([[row.get(name, 0) for name in SCALES] for row in rows])
    summary[:, ALPHA] = [row.get("alpha", np.nan if row["D"] else 0.0) for row in rows]
    summary[:, TIME] = time_shares
    summary[:, MOLECULES] = molecule_shares
    return summary


def minus(summary: Array, reference: Array) -> Array:
    """Subtract summaries. Only numbers that the reference has can shift."""
    moving = np.isfinite(reference[:, [LOG_D]]) | IS_SHARE
    has = moving & np.isfinite(reference) & ~np.isnan(summary)
    return np.where(has, summary, 0) - np.where(has, reference, 0)


class Refitter:
    """Some segments, with the exact likelihood under which alternatives are fitted to them.

    Parameters
    ----------
    log_length
        (segments,) What the populations' weights are to take as each one's ln number of points.
    longest
        The most steps in a block.
    """

    def __init__(
        self,
        segments: Segments,
        log_length: Array,
        progress: Progress,
        longest: int = LONGEST_BLOCK,
    ) -> None:
        alpha_hat = np.full(len(segments), np.nan)
        likelihood = ExactLikelihood(segments, alpha_hat, longest=longest).simplified()
        # A part of a track keeps the odds of the whole, whose length the weights depend on.
        likelihood.log_length = log_length
        self.likelihood = likelihood
        self.segments = segments
        self.objective = MaximumLikelihood(likelihood, progress)

    @classmethod
    def on_sample(cls, segments: Segments, progress: Progress) -> "Refitter":
        """Return one for these segments, or for a sample of them if they are many."""
        sample = segments.take(thin_out(segments, _MOST_SEGMENTS, _MOST_STEPS))
        return cls(sample, np.log(sample.lengths), progress)

    def refit(self, start: Fit, hopeless: float = -np.inf) -> Fit:
        """Improve a fit, but give up early if its log-likelihood stays below ``hopeless``."""
        # An alternative's numbers are wanted to a fraction of a standard error, and no better.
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

    def variances(self, fit: Fit, frame_ratio: float = 1.0) -> Array:
        """Return the sampling variance of a fit's summary, for frames that many times as long."""
        matrix = information(self.objective.evaluate(fit).scores, fit.mixture.layout)
        nudged = [fit, *(fit.nudged(name, _NUDGE) for name in fit.mixture.layout.names)]
        here, *moved = (
            summarise(each.in_longer_frames(frame_ratio), each.time_shares, each.molecule_shares)
            for each in nudged
        )
        slopes = np.array([minus(summary, here) for summary in moved]) / _NUDGE
        return np.einsum("ikn,ij,jkn->kn", slopes, np.linalg.inv(matrix), slopes)


def matched_summary(refitter: Refitter, base: Fit, alternative: Fit) -> Array:
    """Return an alternative's summary in the base's populations, matched by shared segments."""
    summary = refitter.summary(alternative)
    shared = refitter.time_by_segment(base).T @ refitter.objective.membership(alternative)[1]
    rows = np.zeros((len(base.mixture), len(NUMBERS)))
    for k, row in enumerate(rows):
        parts = summary[shared.argmax(axis=0) == k]
        shares = parts[:, IS_SHARE].sum(axis=0)
        # A population that the alternative has swallowed takes the motion of the one that swallowed
        # it.
        parts = parts if len(parts) else summary[[shared[k].argmax()]]
        row[:] = np.where(IS_SCALE, -np.inf, 0)
        moving = np.isfinite(parts[:, LOG_D])
        for column in np.flatnonzero(~IS_SHARE):
            having = parts[moving & np.isfinite(parts[:, column])]
            if having[:, TIME].sum() > parts[:, TIME].sum() / 2:
                row[column] = np.average(having[:, column], weights=having[:, TIME])
        if np.isfinite(row[LOG_D]) and not row[ALPHA]:
            row[ALPHA] = np.nan
        row[IS_SHARE] = shares
    return rows
