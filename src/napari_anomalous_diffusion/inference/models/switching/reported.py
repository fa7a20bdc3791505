"""A switching model's numbers, in the form in which a mixture's are reported."""

from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from ....arrays import Array
from ....motion import BROWNIAN, FBM, IMMOBILE
from ....parameters import Parameters
from ...populations.families import Component, LogNormalSize
from ...populations.mixture import Fit
from ...populations.quantities import quantities
from .counts import rates_of, shares_of


@dataclass(frozen=True, eq=False)
class Reporting:
    """How states and their counts become populations and rates.

    Attributes
    ----------
    slowest_is_still
        Whether the slowest state is reported as immobile. Its slight motion is still fitted, since
        it would otherwise pass for brief releases.
    alpha_is_open
        Whether a Brownian state stands for fBm, whose alpha was held only to steady the fit.
    at_steady_state
        Whether each state is taken to gain what it loses.
    """

    slowest_is_still: bool
    alpha_is_open: bool
    at_steady_state: bool

    def populations(self, states: Fit, weights: Array) -> Fit:
        """Return the states as populations, with these (states,) shares of the segments."""
        components = states.components
        for k, family in enumerate(states.mixture.families):
            if not family.motion.moves or (k == 0 and self.slowest_is_still):
                recording = states.recording
                nodes = states.quadrature(k)
                jitter = recording.msd(nodes, np.ones(1), 1)[:, 0] @ nodes.weight / 2
                if family.motion.moves or recording.errors_stated:
                    jitter /= np.exp(2 * recording.error_spread**2)
                variance = 0.0 if recording.errors_stated else (2 * recording.error_spread) ** 2
                still = Parameters(log_step=np.log(jitter), variance=variance)
                components[k] = Component(LogNormalSize(IMMOBILE), still)
            elif family.motion is BROWNIAN and self.alpha_is_open:
                values = Parameters(alpha=1.0, **vars(components[k].parameters))
                components[k] = Component(replace(family, motion=FBM), values)  # type: ignore[type-var]
        plain = replace(states.mixture, recording=states.recording, log_lengths=(), knots=())
        return plain.fit_of(components, weights)

    def rates(self, counts: Array) -> Array:
        """Return the (..., states, states) rates per frame, given counts that allow for losses."""
        return rates_of(counts, at_steady_state=self.at_steady_state)

    def numbers(self, states: Fit, weights: Array, counts: Array) -> dict[str, float]:
        """Return the `quantities`, with the shares and rates of (2, states, states) ``counts``.

        ``rate.i.j`` is from i to j, and ``leaving.k`` from k to any, per unit of time.
        ``one_change.k`` is the rate that a single change from k would give.
        """
        found = quantities(self.populations(states, weights))
        dt = states.mixture.dt
        rates = self.rates(counts[1]) / dt
        for k, (of_time, of_molecules) in enumerate(shares_of(counts).T):
            found[f"time_share.{k}"] = of_time
            found[f"molecule_share.{k}"] = of_molecules
            found[f"leaving.{k}"] = rates[k].sum()
            found[f"one_change.{k}"] = 1 / max(counts[0, k, k], 1) / dt
        return found | {f"rate.{i}.{j}": rates[i, j] for i, j in permutations(range(len(rates)), 2)}
