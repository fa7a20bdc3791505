"""The likelihood of a switching model, as a function of its parameters.

It is that of each chain's steps given the chain's length, as a mixture's is. So the two can be
weighed against each other, and neither depends on how molecules bleach or tracks were filtered.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....arrays import Array
from ....parameters import Parameter
from ....progress import Progress
from ...kernels.recursions import ends_of_chains
from ...kernels.switching import sum_over_paths
from ...kernels.switching_terms import Densities, Slopes, Weights
from ...optimiser.ascent import Evaluation
from ...optimiser.layout import Layout
from ...populations.mixture import Fit, Mixture
from .chains import Chains
from .densities import MEMORY, StepLaws, prior_of_variants, step_laws
from .routes import Exchange, routes_of, transfer_matrix, weights_of

# Per frame. The rate itself is fitted, and not its logarithm, so that none is an ordinary value.
RATE = Parameter("rate", "rate of a change", 1e-7, 4.0, 0.4)
_TILT = Parameter("tilt", "tilt", -4.0, 4.0, 0.4, describes_motion=False)
# Its square is the chance of a wrong link: from as good as none to one step in six.
WRONG = Parameter("wrong", "chance of a wrong link", 0.003, 0.4, 0.1, describes_motion=False)
# The nudge for derivatives: far above rounding errors, and far below any standard error.
NUDGE = 1e-7


@dataclass(frozen=True)
class Form:
    """A switching model without values.

    Attributes
    ----------
    mixture
        The states and the recording. Its weights are those of a chain's two ends.
    exchanges
        Whether molecules change state at all. If not, only wrong links seem to.
    """

    mixture: Mixture
    exchanges: bool = True

    def __len__(self) -> int:
        return len(self.mixture)

    @cached_property
    def rate_names(self) -> list[str]:
        """The names of the rates, row by row."""
        return [f"rate.{i}.{j}" for i, j in permutations(range(len(self)), 2)]

    @cached_property
    def layout(self) -> Layout:
        own = {f"wrong.{k}": WRONG for k in range(len(self))}
        if self.exchanges:
            own |= dict.fromkeys(self.rate_names, RATE)
            own |= {f"tilt.{k}": _TILT for k in range(1, len(self))}
        return self.mixture.layout + Layout(own)

    def states_at(self, values: Mapping[str, float]) -> Fit:
        """Return the states and the recording, given the parameters by name."""
        return Fit(self.mixture, self.mixture.layout.vector(values))

    def exchange_at(self, values: Mapping[str, float]) -> Exchange:
        count = len(self)
        rates = np.zeros((count, count))
        rates[~np.eye(count, dtype=bool)] = [values.get(name, 0.0) for name in self.rate_names]
        tilt = np.array([values.get(f"tilt.{k}", 0.0) for k in range(count)])
        return Exchange(rates, tilt, np.array([values[f"wrong.{k}"] for k in range(count)]))


class Paths(NamedTuple):
    """What the paths of states weigh, before any step is seen.

    ``ends`` is (kinds of chain, states), as `Chains.kinds` lists them. With it and the ``weights``,
    the paths of each chain add up to 1.
    """

    weights: Weights
    ends: Array


class SwitchingSurface:
    """A `Surface` with a term for each group of ``chains``: its log-density under a ``form``."""

    def __init__(
        self, chains: Chains, form: Form, progress: Progress, memory: int = MEMORY
    ) -> None:
        self.chains = chains
        self.form = form
        self.layout = form.layout
        self.progress = progress
        self.memory = min(memory, int(chains.pieces.durations.max()))
        self._of_steps = {*form.mixture.owners, *form.mixture.free}
        self._last: tuple[Array, Evaluation, Slopes] | None = None

    def laws_at(self, theta: Array) -> StepLaws:
        return self._laws_at_each([theta])[0]

    def _laws_at_each(self, thetas: Sequence[Array]) -> list[StepLaws]:
        versions = [self.form.states_at(self.layout.named(theta)) for theta in thetas]
        return step_laws(versions, self.chains, self.memory)

    @cached_property
    def prior(self) -> Array:
        """(chains, variants) The chance of each variant."""
        return prior_of_variants(self.form.mixture, self.chains)

    @cached_property
    def mean_prior(self) -> Array:
        """(variants,) The same over all chains."""
        return self.prior.mean(axis=0)

    def weights_at(self, exchange: Exchange, laws: StepLaws) -> Weights:
        """Return the weights of stays and routes, with the losses of the mean variant."""
        return weights_of(exchange, self.mean_prior @ laws.kept)

    def paths_at(self, theta: Array, laws: StepLaws) -> Paths:
        weights, ends = self._paths_at_each([theta], [laws])
        return Paths(Weights(weights.stay[0], weights.route[0]), ends[0])

    def _paths_at_each(self, thetas: Sequence[Array], laws: Sequence[StepLaws]) -> Paths:
        """Return the `Paths` at several points, with a first axis for those in every array."""
        points = [self.layout.named(theta) for theta in thetas]
        exchanges = map(self.form.exchange_at, points)
        weights = Weights(*map(np.array, zip(*map(self.weights_at, exchanges, laws), strict=True)))
        transfer = transfer_matrix(weights)
        growth = abs(np.linalg.eigvals(transfer)).max(axis=1, keepdims=True)
        durations, log_length, _ = self.chains.kinds
        # Where changes are rare, these give the tracks of each length the mixture's weights.
        of_tracks = self.form.mixture.weights_for(
            np.array([self.form.mixture.layout.vector(point) for point in points]), log_length
        )
        ends = ends_of_chains(transfer / growth[..., None], durations, of_tracks)
        return Paths(Weights(weights.stay / growth, weights.route / growth), ends)

    def summed(self, laws: StepLaws, paths: Paths, **wanted: Any) -> tuple[Array, Slopes]:
        """Return each chain's log-density, and the slopes if ``wanted``: see the kernel."""
        self.progress()
        return sum_over_paths(
            self.chains.steps._replace(boost=np.exp(laws.log_boost)),
            routes_of(len(self.form)),
            laws.densities,
            paths.weights,
            paths.ends[self.chains.kinds[2]],
            self.prior,
            **wanted,
        )

    def log_densities(self, theta: Array) -> Array:
        """Return (chains,) the log-density of each chain's steps."""
        laws = self.laws_at(theta)
        return self.summed(laws, self.paths_at(theta, laws))[0]

    def terms(self, theta: Array) -> Array:
        # Nearly every step of a climb is accepted, and its slopes are then wanted too.
        return self.evaluate(theta).terms

    def evaluate(self, theta: Array) -> Evaluation:
        return self.evaluate_with_slopes(theta)[0]

    def evaluate_with_slopes(self, theta: Array) -> tuple[Evaluation, Slopes]:
        """Return the evaluation, and the slopes behind it. A climb often asks twice in a row."""
        if self._last is None or not np.array_equal(self._last[0], theta):
            self._last = theta, *self._evaluate(theta)
        return self._last[1:]

    def _evaluate(self, theta: Array) -> tuple[Evaluation, Slopes]:
        """One pass gives the slopes along every table. The chain rule does the rest."""
        group = self.chains.group
        names = self.layout.names
        nudges = self.layout.vector(self.layout.nudges(theta, NUDGE))
        nudged = theta + np.diag(nudges)
        of_steps = [index for index, name in enumerate(names) if name in self._of_steps]
        laws, *other_laws = self._laws_at_each([theta, *nudged[of_steps]])
        by_index = dict(zip(of_steps, other_laws, strict=True))
        at_each = [laws, *(by_index.get(index, laws) for index in range(len(names)))]
        (stay, route), ends = self._paths_at_each([theta, *nudged], at_each)
        tables = zip(*(each.densities for each in (laws, *other_laws)), strict=True)
        changes = Densities(*(np.array(others) - here for here, *others in tables))
        paths = Paths(Weights(stay[0], route[0]), ends[0])
        log_densities, slopes = self.summed(laws, paths, changes=changes)

        rises = slopes.stay.sum((1, 2)) @ (stay[1:] - stay[0]).T
        rises += slopes.route.sum((1, 2)) @ (route[1:] - route[0]).T
        rises[:, of_steps] += slopes.densities
        of_ends = np.log(ends[1:] / ends[0]).transpose(1, 2, 0).reshape(-1, len(names))
        rises += self._by_group_and_kind(slopes.ends) @ of_ends
        if len(laws.log_boost):
            group_of_slot = np.repeat(group, self.chains.pieces.durations)
            for index, other in by_index.items():
                rise = np.einsum("vtka,vtka->t", slopes.boost, other.log_boost - laws.log_boost)
                rises[:, index] += np.bincount(group_of_slot, rise)
        return Evaluation(np.bincount(group, log_densities), rises / nudges), slopes

    def _by_group_and_kind(self, values: Array) -> sparse.coo_array:
        """Return (chains, states) values as a matrix of groups by kinds of chain and states."""
        n_states = values.shape[1]
        durations, _, kind = self.chains.kinds
        rows = np.repeat(self.chains.group, n_states)
        columns = (kind[:, None] * n_states + np.arange(n_states)).ravel()
        shape = rows.max() + 1, len(durations) * n_states
        return sparse.coo_array((values.ravel(), (rows, columns)), shape)
