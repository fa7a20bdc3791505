"""What a live cell would give, where tracks end by bleaching, leaving the focus or a long step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from ..inference.models.bootstrap import Z_95
from ..inference.populations.mixture import Fit
from ..messages import Cure, InputError
from ..motion import QuadraturePoints
from ..progress import Progress
from ..recording.losses import DEPTH_DOUBT, LOST_IF_ADEQUATE
from ..recording.molecules import Sightings
from ..simulation.population import Population
from ..simulation.tracks import simulate_sightings
from ..tamsd.transfer import Design
from .plan import Plan
from .share_precision import measure_share

# Frames for which a molecule is followed at most. Longer lives would make a plan take minutes.
_LONGEST_LIFE = 500
# Molecules are followed for this many mean lives, which one in a thousand outlasts.
_MEAN_LIVES = 7
# Where fewer molecules than this would outlive the limit, it makes no difference worth stating.
_FEW_OUTLIVE = 0.01
# The frames that all simulated molecules live together. Fitting them takes a few seconds.
_FRAMES = 100_000
# However long they live, this many molecules give their shares to a few points.
_FEWEST_MOLECULES = 1000
# However briefly they live, more than this many would only slow the fit.
_MOST_MOLECULES = 20_000
# Half the 95% interval that is planned for: about what doubt over the focal depth adds anyway.
_PRECISION = 0.02
# For a rare population it is at most this fraction of its share, or the interval would say little.
_RELATIVE_PRECISION = 0.25
# With fewer simulated tracks of a population, its figures would be mostly chance.
_FEWEST_TRACKS = 30
# A fit whose 95% interval reaches further than this fraction of the smaller share has hardly
# found both populations, and its error does not scale with the root of their number.
_WIDEST_SCALABLE = 0.5
# A fit that is this many standard errors from the truth is biased rather than unlucky.
_MOST_ERRORS_OFF = 4


def require_live_design(design: Design) -> None:
    """Raise `InputError` if the tracks asked for are longer than molecules are followed."""
    if design.n_points > _LONGEST_LIFE:
        raise InputError(
            f"A plan for a live cell follows molecules for at most {_LONGEST_LIFE} frames.",
            Cure(f"Ask for {_LONGEST_LIFE} points or fewer", "n_points"),
        )


def _table(spots: Sightings, truth: Fit, design: Design) -> pd.DataFrame:
    """Return `Plan.populations`. Losses are from closed forms, and the rest from the ``spots``."""
    nodes = QuadraturePoints.joined(truth.populations)
    count = len(truth.weights)
    lengths = np.diff(spots.offsets)
    population = spots.population[spots.molecule_of_track]
    by_population = [lengths[(population == k) & (lengths > 1)] for k in range(count)]
    n_tracks = np.array([len(of_one) for of_one in by_population])
    if n_tracks.min() < _FEWEST_TRACKS:
        raise InputError(
            f"Population {n_tracks.argmin() + 1} gives almost no tracks: {n_tracks.min()} from "
            f"{len(spots.population):,} molecules in all. Check its share and D.",
            Cure("If they are right, it needs a shorter frame interval", "dt"),
            Cure("a longer search range", "max_step"),
            Cure("less bleaching", "bleaching"),
        )
    n_steps = np.array([of_one.sum() for of_one in by_population]) - n_tracks
    columns = {
        "population": np.arange(1, count + 1),
        "molecule_share": truth.weights,
        "track_share": n_tracks / n_tracks.sum(),
        "time_share": n_steps / n_steps.sum(),
        "lost_to_focus": 1 - design.recording.chance_in_focus(nodes),
        "lost_to_range": 1 - design.recording.chance_linked(nodes, design.ndim),
        "median_points": [np.median(of_one) for of_one in by_population],
        "reach_n_points": [np.mean(of_one >= design.n_points) for of_one in by_population],
    }
    return pd.DataFrame(columns)


def _adequate_range(truth: Fit, ndim: int) -> float:
    """Return the search range in µm that links nearly every step of the fastest population."""
    variance = truth.recording.step_variances(
        QuadraturePoints.joined(truth.populations), ndim
    ).max()
    return float(np.sqrt(variance * stats.chi2.isf(LOST_IF_ADEQUATE, ndim)))


def _shift_by_depth(truth: Fit) -> float | None:
    """Return how far the share of molecules moves if the fit is given a slightly wrong depth."""
    recording = truth.recording
    nodes = QuadraturePoints.joined(truth.populations)
    if recording.focal_depth is None:
        return None
    shifts = []
    for factor in (1 - DEPTH_DOUBT, 1 + DEPTH_DOUBT):
        assumed = replace(recording, focal_depth=factor * recording.focal_depth)
        counted = truth.weights * recording.chance_in_focus(nodes) / assumed.chance_in_focus(nodes)
        shifts.append(abs(counted[0] / counted.sum() - truth.weights[0]))
    return float(max(shifts))


def _add_counts(plan: Plan, spots: Sightings, truth: Fit, progress: Progress) -> Plan:
    """Add the size of the experiment that measures the share, where that can be foreseen."""
    smaller = float(truth.weights.min())
    precision = min(_PRECISION, _RELATIVE_PRECISION * smaller)
    plan = replace(plan, share_precision=precision, share_shift_by_depth=_shift_by_depth(truth))
    share, error = measure_share(spots, truth, progress)
    on_target = abs(share - truth.weights[0]) <= _MOST_ERRORS_OFF * error
    if not (on_target and Z_95 * error <= _WIDEST_SCALABLE * smaller):
        return plan
    scale = (Z_95 * error / precision) ** 2
    return replace(
        plan,
        molecules_for_share=int(np.ceil(scale * len(spots.population))),
        tracks_for_share=int(np.ceil(scale * (np.diff(spots.offsets) > 1).sum())),
    )


def plan_live_cell(
    populations: Sequence[Population],
    truth: Fit,
    design: Design,
    bleaching: float,
    seed: int,
    progress: Progress,
) -> Plan:
    """Return a plan with only the fields for a live cell. ``truth`` is the same populations."""
    life = mean_life = design.n_points
    if bleaching:
        life = int(np.clip(_MEAN_LIVES / bleaching, design.n_points, _LONGEST_LIFE))
        mean_life = int(min(1 / bleaching, life))
    count = int(np.clip(_FRAMES / mean_life, _FEWEST_MOLECULES, _MOST_MOLECULES))
    rng = np.random.default_rng(seed)
    dt = truth.mixture.dt
    simulating = progress.part(0, 0.2, "Simulating a cell")
    spots = simulate_sightings(
        populations, count, life, design.ndim, dt, design.recording, bleaching, rng, simulating
    )
    plan = Plan(
        errors=(),
        populations=_table(spots, truth, design),
        n_points=design.n_points,
        longest_life=life if (1 - bleaching) ** life > _FEW_OUTLIVE else None,
        adequate_max_step=_adequate_range(truth, design.ndim),
    )
    if len(populations) == 1:
        return plan
    return _add_counts(plan, spots, truth, progress.part(0.2, 1, "Fitting the simulated cell"))
