"""What else could make a difference between two conditions.

A *shift* is how far each compared quantity would move under another assumption, as a Series. The
assumptions are those of the ranges, and that the conditions differ in drift, error or density.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Array
from ..inference.models.switching.model import SwitchingModel
from ..inference.populations.mixture import Fit
from ..inference.selection import thresholds
from ..inference.selection.motion import with_error_free
from ..inference.uncertainty.artefacts import WithErrorFactors
from ..inference.uncertainty.assumptions import Alternative, Assumption
from ..inference.uncertainty.refits import NUMBERS, OF_KINDS, Refitter, minus
from ..inference.uncertainty.sensitivity import base_of
from ..inference.uncertainty.switching import on_other_tracks
from ..measured.plain import plain_numbers, pooled_msd
from ..messages import InputError
from ..motion import QuadraturePoints
from ..progress import Progress
from ..settings import Settings
from ..tracks.cutting import cut
from ..tracks.drift import remove_drift
from ..tracks.pool import Pool
from ..tracks.strays import find_strays
from .condition import Condition, plain_values
from .crowding import Spots

# What is measured of an artefact is itself uncertain, so it counts this many times.
_MARGIN = 1.25
# Drift is estimated from the tracks themselves. Among simulated loci, removing it undoes about
# three quarters of its effect, and in some cells only half.
_DRIFT_MARGIN = 2.0
# In a logarithm: as good as without end, as when a population might not move at all.
_ENDLESS = 20.0
# Fast spots are dimmer. Where the fitted error's variance differs between two conditions, theirs
# may differ this many times as much: an error that is 1.6 times that of the slow ones.
_FAST_ERRORS = 2.5
# Errors whose variances differ by less than this part are equal.
_EQUAL_ERRORS = 0.1
# Densities differ if one is this many times the other, and so many more spots are within reach.
_DENSER = 1.5
_MORE_NEIGHBOURS = 0.01
# Linking by nearness must find this share of the links again. If not, equal frames were not
# simultaneous, as in a file that pools several fields, and they say nothing of the density.
_FOUND_AGAIN = 0.8
# Spots that are linked again: enough to show a shift of a few per cent; and enough for that check.
_MOST_SPOTS = 30_000
_CHECKED_SPOTS = 4000


@dataclass(frozen=True, eq=False)
class Doubted:
    """A ``condition``, with the ``settings`` of its fit and the means to refit it.

    ``find_alternatives`` returns its sensitivity analysis. ``drifts`` says that drift was found and
    not removed. ``max_step`` is its search range, if that is known. All that is costly is made on
    first use, since it may not be needed unless something seems to differ.
    """

    condition: Condition
    settings: Settings
    find_alternatives: Callable[[], list[Alternative]]
    drifts: bool
    max_step: float | None
    progress: Progress

    @property
    def pool(self) -> Pool:
        return self.condition.model.segments.pool

    @cached_property
    def refitter(self) -> Refitter:
        return Refitter.on_sample(self.condition.model.segments, self.progress)

    @cached_property
    def base(self) -> Fit:
        return base_of(self.condition.model, self.refitter, self.settings)

    @cached_property
    def with_fitted_error(self) -> Fit:
        """The base, with its error fitted if the steps contradict the one that was given."""
        if (start := with_error_free(self.base)) is self.base:
            return self.base
        fit = self.refitter.refit(start)
        return fit if 2 * (fit.value - self.base.value) > thresholds.STRONG else self.base

    @property
    def error_variance(self) -> float:
        """The variance of the localisation error along one axis, averaged over time, in length²."""
        fit = self.with_fitted_error
        ndim = fit.mixture.ndim
        each = [p.weight @ fit.recording.errors_of(p, ndim).mean(axis=1) for p in fit.populations]
        return float(fit.time_shares @ each)

    @cached_property
    def spots(self) -> Spots:
        return Spots.first_of(self.pool, _MOST_SPOTS)

    def plain(self, pool: Pool) -> pd.Series:
        """Return the plain quantities of other tracks, over the same lags."""
        _, numbers = plain_numbers(
            pool, self.settings.min_lag, self.settings.max_lag, self.progress
        )
        return plain_values(pd.DataFrame([numbers.model_dump()])).iloc[0]

    def shift(
        self,
        of_summary: Array | None,
        of_plain: pd.Series | None = None,
        of_rates: Array | None = None,
    ) -> pd.Series:
        """Return the shift, given those of the summary, the plain numbers and any rates.

        The first and the last are as in `Alternative`.
        """
        condition = self.condition
        values = condition.estimate.iloc[0].to_dict()
        for k, row in enumerate(() if of_summary is None else of_summary):
            moved = dict(zip(NUMBERS, np.clip(row, -_ENDLESS, _ENDLESS), strict=True))
            added = {
                "alpha": moved["alpha"],
                "log_D_apparent": moved["D_apparent"],
                "log_D": moved["D_apparent"] - moved["alpha"] * np.log(condition.recipe.dt),
                "weight": moved["time_share"],
                "molecule_share": moved["molecule_share"],
            }
            added |= {
                name: values.get(f"{name}.{k}", 0) * np.expm1(moved[name]) for name in OF_KINDS
            }
            for name, step in added.items():
                if f"{name}.{k}" in values:
                    values[f"{name}.{k}"] += step
        for (i, j), step in () if of_rates is None else np.ndenumerate(of_rates):
            values[f"rate.{i}.{j}" if i != j else f"leaving.{i}"] += step
        for name, step in () if of_plain is None else of_plain.items():
            values[name] += step
        return (condition.recipe.of(pd.DataFrame([values])).iloc[0] - condition.pooled).fillna(0)

    @cached_property
    def shifts(self) -> dict[tuple[str, int, int], pd.Series]:
        """Its own shifts: by assumption, by variant, and by a count where those repeat."""
        found: dict[tuple[str, int, int], pd.Series] = {}
        for alternative in self.find_alternatives():
            kind = str(alternative.assumed), alternative.variant
            margin = _DRIFT_MARGIN if alternative.assumed == Assumption.DRIFT_REMOVED else 1
            count = sum(key[:2] == kind for key in found)
            found[*kind, count] = self.shift(
                margin * alternative.shifts, None, alternative.rate_shifts
            )
        if self.drifts:
            with suppress(InputError):
                steady = self.plain(remove_drift(self.pool, self.progress)[0])
                of_plain = self.shift(None, _DRIFT_MARGIN * (steady - self.plain(self.pool)))
                key = str(Assumption.DRIFT_REMOVED), 0, 0
                found[key] = found.get(key, 0) + of_plain
        if self.with_fitted_error is not self.base:
            summaries = map(self.refitter.summary, (self.with_fitted_error, self.base))
            found[str(Assumption.FITTED_ERROR), 1, 0] = self.shift(minus(*summaries))
        return found


def _plain_without(noisy: Doubted, variance: float) -> pd.Series:
    """Return the shift of the plain numbers if the error's variance were less by this much."""
    settings = noisy.settings
    curve = pooled_msd(noisy.pool, settings.max_lag, noisy.progress)
    curve = curve[curve["lag"].between(settings.min_lag, settings.max_lag)]
    if len(curve) < 2:
        return pd.Series(dtype=float)
    times = curve["lag_time"].to_numpy()
    left = 1 - 2 * len(noisy.pool.axes) * variance / curve["msd"].to_numpy()
    D_eff = np.exp(noisy.condition.pooled["log_D_eff"])
    D_left = 1 - variance * times.sum() / (times @ times) / D_eff
    least = np.exp(-_ENDLESS)
    slope = np.polyfit(np.log(times), np.log(left.clip(least)), 1)[0]
    return pd.Series({"log_D_eff": np.log(np.fmax(D_left, least)), "alpha_msd": slope})


def _with_dimmer_fast_spots(noisy: Doubted, variance: float) -> Array | None:
    """Return the shift of the summary if all but the slowest had this much more error variance.

    None if each population that moves has an error of its own, which its interval allows for.
    """
    base = noisy.base
    sizes = sorted(nodes.centre[1] for nodes in base.populations if nodes.motion.moves)
    error = base.recording.localization_error
    if len(sizes) < 2 or not error or base.recording.errors_stated:
        return None
    if any(family.own_error for family in base.mixture.families):
        return None
    factor = np.sqrt(1 + variance / error**2)

    def factor_of(nodes: QuadraturePoints) -> float:
        return factor if nodes.centre[1] > (sizes[0] + sizes[1]) / 2 else 1.0

    other = copy(noisy.refitter)
    other.objective = WithErrorFactors(other.likelihood, noisy.progress, factor_of)
    return minus(other.summary(other.refit(base)), noisy.refitter.summary(base))


def _of_unequal_errors(first: Doubted, second: Doubted) -> Iterator[pd.Series]:
    """Yield the shift of second minus first that their errors could cause, if those differ."""
    sharp, noisy = sorted((first, second), key=lambda each: each.error_variance)
    extra = noisy.error_variance - sharp.error_variance
    if extra > _EQUAL_ERRORS * noisy.error_variance:
        # The fit has allowed for the difference itself, and the plain numbers have not.
        of_summary = _with_dimmer_fast_spots(noisy, (_FAST_ERRORS - 1) * extra)
        shift = noisy.shift(of_summary, _plain_without(noisy, _MARGIN * extra))
        yield shift if noisy is second else -shift


def _refitted(sparse: Doubted, pool: Pool) -> tuple[Array, pd.Series, Array | None]:
    """Return the summary, plain numbers and any rates of a condition's model, for other tracks."""
    segments, _ = cut(pool, sparse.settings)
    if isinstance(model := sparse.condition.model, SwitchingModel):
        outcome = on_other_tracks(model, segments, sparse.progress)
        return outcome.summary, sparse.plain(pool), outcome.rates
    if sparse.settings.stray_steps == "cut":
        segments = replace(
            segments, pool=replace(pool, strays=find_strays(segments, sparse.progress))
        )
    refitter = Refitter.on_sample(segments, sparse.progress)
    return refitter.summary(refitter.refit(sparse.base)), sparse.plain(pool), None


def _of_unequal_density(first: Doubted, second: Doubted) -> Iterator[pd.Series]:
    """Yield the shift of second minus first that wrong links could cause, if densities differ."""
    both = first, second
    reach = max(each.max_step or each.spots.longest_step for each in both)
    if not reach:
        return
    neighbours = {each: each.spots.neighbours(reach) for each in both}
    sparse, dense = sorted(both, key=neighbours.__getitem__)
    ratio = neighbours[dense] / neighbours[sparse]
    if ratio < _DENSER or neighbours[dense] - neighbours[sparse] < _MORE_NEIGHBOURS:
        return
    progress = sparse.progress.part(1, 1)
    # Spots may be too dense to link, or give no track that is long enough.
    with suppress(InputError):
        checked = (Spots.first_of(each.pool, _CHECKED_SPOTS) for each in (dense, sparse))
        if all(spots.links_found_again(reach, progress) > _FOUND_AGAIN for spots in checked):
            (crowded, crowded_plain, crowded_rates), (same, same_plain, same_rates) = (
                _refitted(sparse, spots.linked_again(reach, progress))
                for spots in (sparse.spots.folded(ratio), sparse.spots)
            )
            of_rates = None if same_rates is None else crowded_rates - same_rates
            shift = _MARGIN * sparse.shift(
                minus(crowded, same), crowded_plain - same_plain, of_rates
            )
            yield shift if sparse is second else -shift


def shifts_between(first: Doubted, second: Doubted) -> list[tuple[str, pd.Series]]:
    """Return each other assumption, with the shift of second minus first under it.

    One that the data of a condition rule out leaves that condition as it was fitted.
    """
    found = [
        (key[0], second.shifts.get(key, 0) - first.shifts.get(key, 0))
        for key in first.shifts | second.shifts
    ]
    found += [(Assumption.UNEQUAL_ERRORS, each) for each in _of_unequal_errors(first, second)]
    found += [(Assumption.UNEQUAL_DENSITY, each) for each in _of_unequal_density(first, second)]
    return found
