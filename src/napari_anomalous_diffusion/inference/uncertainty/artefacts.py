"""Alternatives for what ordinary recordings hold and the model lacks: drift, walls, dim spots."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array, owner_of
from ...messages import InputError
from ...motion import BROWNIAN, QuadraturePoints
from ...motion.walled import walled
from ...notices import Notice
from ...progress import Progress
from ...recording import Recording
from ...recording.dimming import LEAST_DIMMING, dimming
from ...tracks.drift import remove_drift
from ...tracks.walls import find_walls, rod_like
from ..likelihood.base import Likelihood
from ..models.objective import MaximumLikelihood
from ..populations.families import Sharp
from ..populations.mixture import Fit
from ..populations.prediction import simulate_like
from ..selection import thresholds
from .assumptions import CELL_SIZE_DOUBT, Alternative, Assumption
from .refits import ALPHA, Refitter, minus

# Steps that are a smaller part of the cell's width than this hardly meet its wall.
_STEP_OVER_WIDTH = 0.04
# The simulation begins with steps that the wall has shortened already, and reflects them after
# their blur. In rods of 1 µm it then finds five sixths of the true bias.
_WALL_MARGIN = 1.2


def _on_positions(refitter: Refitter, positions: Array) -> Refitter:
    """Return a refitter of the same segments, with other (points, axes) positions in the pool."""
    segments = refitter.segments
    moved = replace(segments, pool=replace(segments.pool, positions=positions))
    return Refitter(
        moved,
        refitter.likelihood.log_length,
        refitter.objective.progress,
        refitter.likelihood.longest,
    )


def without_drift(
    base: Fit, refitter: Refitter, longest: int, progress: Progress
) -> Iterator[Alternative]:
    """Yield the base refitted with drift and rotation removed, where there are tracks enough.

    Drift distorts long blocks of steps most, so both fits have the model's own ``longest`` block.
    """
    with suppress(InputError):
        steady, _ = remove_drift(refitter.segments.pool, progress)
        before = Refitter(refitter.segments, refitter.likelihood.log_length, progress, longest)
        after = _on_positions(before, steady.positions)
        shifts = minus(after.summary(after.refit(base)), before.summary(before.refit(base)))
        yield Alternative(Assumption.DRIFT_REMOVED, shifts)


def without_walls(base: Fit, refitter: Refitter, seed: int) -> Iterator[Alternative]:
    """Yield the base less the bias that the cells' walls cause, if the spots show any.

    The same Brownian tracks are fitted as they are and reflected in a box of the cells' size.
    Subdiffusive particles meet a wall less often, so for them that is the most that it could be.
    """
    segments = refitter.segments
    if (sides := find_walls(segments.pool)) is None:
        return
    steps = np.sqrt(2 * np.exp([nodes.centre[1] for nodes in base.populations]))
    feel_wall = [k for k in base.mixture.having("alpha") if steps[k] > _STEP_OVER_WIDTH * sides[0]]
    if not feel_wall:
        return
    components = base.components
    for k in feel_wall:
        components[k] = base.as_family(k, Sharp(BROWNIAN))
    brownian = base.with_like_components(components)
    rng = np.random.default_rng([seed, 11])
    odds = np.cumsum(refitter.objective.membership(base)[1] + 1e-12, axis=1)
    member = (odds < rng.random((len(odds), 1)) * odds[:, -1:]).sum(axis=1)
    free = simulate_like(brownian, segments, member, rng)[0]
    # A cell is as high as it is wide.
    box = np.append(np.full(segments.ndim - 1, sides[0]), sides[1])
    starts = rng.uniform(0, box, (len(segments), len(box)))[owner_of(segments.lengths)]
    walled = abs((free + starts + box) % (2 * box) - box)
    summaries = []
    for simulated in (free, walled):
        positions = np.zeros(segments.pool.positions.shape)
        positions[segments.rows()] = simulated
        other = _on_positions(refitter, positions)
        summaries.append(other.summary(other.refit(base)))
    # A wall cannot slow what hardly moves, so any shift of that is chance.
    shifts = np.zeros_like(summaries[0])
    shifts[feel_wall] = _WALL_MARGIN * minus(summaries[0], summaries[1])[feel_wall]
    if shifts[:, ALPHA].max() > thresholds.NOTICEABLE_ALPHA_DOUBT:
        width, length = rod_like(sides)
        yield Alternative(Assumption.CELL_WALL, shifts, {"width": width, "length": length})


def with_other_cell_sizes(base: Fit, refitter: Refitter) -> Iterator[Alternative]:
    """Yield the base refitted in a smaller and in a larger cell."""
    for variant, factor in enumerate((1 - CELL_SIZE_DOUBT, 1 + CELL_SIZE_DOUBT)):
        components = base.components
        for k, family in enumerate(base.mixture.families):
            if isinstance(family, Sharp) and family.motion.cell:
                width, length, ndim = family.motion.cell
                resized = replace(family, motion=walled(factor * width, factor * length, ndim))
                components[k] = replace(components[k], family=resized)
        other = refitter.refit(base.with_like_components(components))
        shifts = minus(refitter.summary(other), refitter.summary(base))
        yield Alternative(Assumption.OTHER_CELL_SIZE, shifts, variant=variant)


class WithErrorFactors(MaximumLikelihood):
    """The likelihood where a population's error is the recording's times ``factor_of`` it."""

    def __init__(
        self,
        likelihood: Likelihood,
        progress: Progress,
        factor_of: Callable[[QuadraturePoints], float],
    ) -> None:
        super().__init__(likelihood, progress)
        self.factor_of = factor_of

    def log_densities(self, populations: list[QuadraturePoints], recording: Recording) -> Array:
        dimmed = [replace(nodes, error_factor=self.factor_of(nodes)) for nodes in populations]
        return super().log_densities(dimmed, recording)


def with_dim_fast_spots(base: Fit, refitter: Refitter, doubt: float) -> Iterator[Alternative]:
    """Yield the base with larger errors for smeared spots, unless that loses more than ``doubt``.

    The slow population fixes the one error, and what the fast one has beyond it passes for a low α.
    """
    recording = base.recording
    factors = [dimming(nodes, recording.exposure) for nodes in base.populations]
    in_pixels = refitter.segments.pool.sources[0].calibration.length_unit == "px"
    if in_pixels or recording.errors_stated or not recording.localization_error:
        return
    has_own_errors = any(family.own_error for family in base.mixture.families)
    if has_own_errors or max(factors) < LEAST_DIMMING * min(factors):
        return
    other = copy(refitter)
    other.objective = WithErrorFactors(
        refitter.likelihood,
        refitter.objective.progress,
        partial(dimming, exposure=recording.exposure),
    )
    fit = other.refit(base)
    if 2 * (base.value - fit.value) <= doubt:
        shifts = minus(other.summary(fit), refitter.summary(base))
        yield Alternative(Assumption.DIM_WHEN_FAST, shifts)


def about_artefacts(alternatives: list[Alternative]) -> list[Notice]:
    """Name a wall or dim spots, where they would explain a low α."""
    causes: dict[str, str] = {
        Assumption.CELL_WALL: "cell_wall",
        Assumption.DIM_WHEN_FAST: "dim_when_fast",
    }
    notices = []
    for alternative in alternatives:
        # The populations are in order of D, and both touch the fastest most.
        shift = float(alternative.shifts[-1, ALPHA])
        if alternative.assumed in causes and shift > thresholds.NOTICEABLE_ALPHA_DOUBT:
            facts = {"population": len(alternative.shifts), "shift": shift, **alternative.facts}
            notices.append(Notice.of(causes[alternative.assumed], **facts))
    return notices
