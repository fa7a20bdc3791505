"""Choosing the shape of the populations, and whether the localisation error varies.

Populations with a spread of D are fitted first, since in cells they are the rule, and since sharp
ones fitted to them would be slices of a continuum. Where that fit leaves room for it, sharp
populations are tried, and so are continuous ones, in which alpha varies too.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...motion import FBM, Motion
from ...progress import Progress
from ..populations.families import Family, LogNormalSize, Sharp
from ..populations.mixture import Fit
from .optimiser import improve_holding
from .search import Search
from .selection import STRONG, advantage, best_of, capacity, ladder

# With a wider spread of ln D than this in any population, sharp ones could only be slices of it.
_NEARLY_SHARP = 0.4
# Segments with fewer displacements than this cannot show a spread of alpha within a population.
_RESOLVES_ALPHA = 38
# Slices of a continuum overlap. Populations that share fewer segments than this are no slices.
_OVERLAP = 0.08


@dataclass(frozen=True, eq=False)
class Choice:
    """The chosen ``fit`` and ``model``, with the ladders of every model that was tried, by name."""

    model: str
    fit: Fit
    ladders: dict[str, list[Fit]]


def _overlap(search: Search, fit: Fit) -> float:
    """Return the largest share of a moving population that would be mistaken for another."""
    moving = [k for k, nodes in enumerate(fit.populations) if nodes.motion.moves]
    shares = search.simplified.membership(fit)[1][:, moving]
    mistaken = (shares * (shares.sum(axis=1, keepdims=True) - shares)).sum(axis=0)
    return float(np.max(mistaken / (shares.sum(axis=0) + 1e-300), initial=0))


def _prefers_sharp(search: Search, track: Array, sharp: Fit, spread: Fit) -> bool:
    """Return whether sharp populations stand, as they do unless a spread is clearly better."""
    extra = len(sharp.mixture) - len(spread.mixture)
    if extra <= 0:
        return advantage(search, track, spread, sharp) <= STRONG
    # Two close populations and one spread differ so little that the BIC would decide by counting
    # parameters alone. So the likelihood decides.
    return 2 * (spread.value - sharp.value) <= STRONG


def choose_shape(
    search: Search,
    track: Array,
    motion: Motion,
    count: int | None,
    continuous: Family,
    progress: Progress,
) -> Choice:
    """Fit the shapes that might suit, with ``count`` populations or as many as are supported."""
    ladders: dict[str, list[Fit]] = {}

    def best(model: str, family: Family, most: int, step: Progress) -> Fit:
        if count:
            ladders[model] = [search.best(family, count, step)]
        else:
            ladders[model] = ladder(search, family, track, step, most=most)
        return best_of(search, track, ladders[model])

    if capacity(len(track), LogNormalSize(motion)) < (count or 1):
        return Choice("discrete", best("discrete", Sharp(motion), 1, progress), ladders)
    model, fit = "spread", best("spread", LogNormalSize(motion), 6, progress.part(0, 0.6))
    if all(row["D_spread"] < _NEARLY_SHARP for row in fit.describe()):
        # A spread may stand in for two close populations. More than that would be slices.
        sharp = best("discrete", Sharp(motion), len(fit.mixture) + 1, progress.part(0.6, 0.8))
        if _prefers_sharp(search, track, sharp, fit):
            model, fit = "discrete", sharp
    likelihood = search.simplified.likelihood
    can_tell = motion is FBM and np.median(likelihood.n_steps) >= _RESOLVES_ALPHA
    last_tried = max(ladders["spread"][-1], fit, key=lambda found: found.value)
    gained = count or 2 * (last_tried.value - fit.value) > STRONG
    if can_tell and capacity(len(track), continuous) >= (count or 1):
        if gained or _overlap(search, fit) > _OVERLAP:
            plain = search.with_recording_of(fit)
            most = max(len(fit.mixture) - 1, 1)
            step = progress.part(0.8, 1, "Testing for a spread of α")
            fits = [plain.best(continuous, count, step)] if count else ladder(plain, continuous, track, step, most=most)
            ladders["continuous"] = [found.freeing(found.mixture.free) for found in fits]
            wide = best_of(plain, track, fits)
            if wide.mixture.continuous and advantage(search, track, wide, fit) > STRONG:
                model, fit = "continuous", wide
    return Choice(model, fit, ladders)
