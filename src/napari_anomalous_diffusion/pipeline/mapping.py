"""The nonparametric model: from segments to a map, and the map as a table."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..inference import nonparametric
from ..inference.families import Nodes
from ..inference.grid import Grid, GridLikelihood
from ..inference.likelihood import Likelihood
from ..inference.mixture import Fit
from ..inference.nonparametric import Evidence, Map
from ..inference.search import Search
from ..motion.fbm import step_offset
from ..progress import Progress

_FINENESS = 1.2


@dataclass(frozen=True, eq=False)
class Mapped:
    """A map, the segments it was made from, and the discrete fit that lent it a camera."""

    fit: Fit
    rounds: int
    used: Array
    likelihood: Likelihood
    grid: Grid
    reference: Fit | None


def _immobile_shares(like: Fit) -> dict[int, float]:
    still = {k: like.weights[k] for k, own in enumerate(like.mixture.families) if own.immobile}
    return {k: weight / sum(still.values()) for k, weight in still.items()}


def as_fit(grid: Grid, weights: Array, like: Fit) -> Fit:
    """The camera and the jitter of fixed particles are those of ``like``."""
    still = _immobile_shares(like)
    return (
        like.without_trends()
        .with_camera(like.camera, ())
        .with_populations(
            [*(like.mixture.families[k] for k in still), Map(grid, weights[:-1] + 1e-300)],
            [*(like.values[k] for k in still), np.zeros(0)],
            np.array([*(share * weights[-1] for share in still.values()), 1 - weights[-1]]),
        )
    )


def evidence_for(gridded: GridLikelihood, like: Fit) -> Evidence:
    immobile = None
    if still := _immobile_shares(like):
        jitter = np.array([like.values[k][0] for k in still])
        immobile = Nodes(0 * jitter, jitter, np.array([*still.values()]), immobile=True)
    return Evidence.of(gridded, like.camera, immobile)


def fit_map(
    search: Search, track: Array, discrete: Callable[[Progress], Fit], progress: Progress
) -> Mapped:
    rng, likelihood = np.random.default_rng(search.seed), search.full.likelihood
    grid, used = Grid.covering(likelihood, _FINENESS), np.arange(len(track))
    gridded = search.full.gridded = GridLikelihood(likelihood, grid, search.full.tick, reuse=False)
    if len(used) > nonparametric.MOST_SEGMENTS:
        used = np.sort(rng.choice(len(used), nonparametric.MOST_SEGMENTS, replace=False))
        likelihood = likelihood.take(used)
        gridded = GridLikelihood(likelihood, grid, search.full.tick, cache=False)

    def mapped(like: Fit, reference: Fit | None, progress: Progress) -> Mapped:
        search.report_to(progress.part(0, 0.4))
        evidence = evidence_for(gridded, like)
        weights, rounds = nonparametric.cross_validated(
            evidence, track[used], rng, progress.part(0.4, 1)
        )
        fit = replace(as_fit(grid, weights, like), converged=True)
        return Mapped(fit, rounds, used, likelihood, grid, reference)

    if not search.template.free:
        blank = replace(search.template, families=(Map(grid, np.ones(grid.size)),))
        result = mapped(Fit(blank, np.zeros(0)), None, progress.part(0, 0.4))
        nodes, steps = result.fit.populations[0], float(np.median(likelihood.n_steps))
        if (
            nodes.weight @ nonparametric.travels(nodes.alpha, nodes.log_step, blank.camera, steps)
            > 0.99
        ):
            return result
    reference = discrete(progress.part(0.4, 0.7))
    return mapped(reference, reference, progress.part(0.7, 1))


def map_table(fit: Fit) -> pd.DataFrame:
    """One row per node of the grid, alpha varying slowest. The weights sum to one."""
    nodes = fit.populations[-1]
    log_D = nodes.log_step - step_offset(nodes.alpha, fit.camera.exposure, fit.mixture.dt)
    weight = np.where(nodes.weight > 1e-12, nodes.weight, 0)
    return pd.DataFrame({"alpha": nodes.alpha, "D": np.exp(log_D), "weight": weight})
