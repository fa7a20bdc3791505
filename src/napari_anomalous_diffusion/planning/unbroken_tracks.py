"""The steps of a plan: predict the errors, count the tracks, and check the count by simulation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..inference.likelihood.transfer import TamsdLikelihood
from ..inference.models.climbing import improve
from ..inference.models.objective import MaximumLikelihood
from ..inference.populations.families import POINT, Component
from ..inference.populations.mixture import Fit, Mixture
from ..inference.selection import thresholds
from ..inference.selection.search import Search
from ..messages import InputError
from ..motion import FBM, QuadraturePoints
from ..motion.fbm import ALPHA_MAX, ALPHA_MIN
from ..progress import Progress
from ..recording.molecules import require_live_cell
from ..recording.simulation import record_paths
from ..simulation.population import Population, require_fbm
from ..tamsd.copula import CopulaTransfer
from ..tamsd.error_model import fbm_error_model, require_design
from ..tamsd.estimators import alpha_and_Y, tamsd_of_paths
from ..tamsd.transfer import Design, GaussianTransfer, Transfer
from .live_cell import plan_live_cell, require_live_design
from .plan import Plan, divergence, too_few_reach, tracks_if_mixed, tracks_if_separate

# Single tracks drawn to measure how well they tell the populations apart: good to a few percent.
_DRAWS = 60_000
# Simulated experiments, which give a power of 90% to about 4 points.
_EXPERIMENTS = 50
# Larger experiments are not simulated, since that would take minutes.
_MOST_CHECKED_POINTS = 1_000_000


def make_plan(
    populations: Sequence[Population],
    design: Design,
    dt: float,
    bleaching: float,
    seed: int,
    check: bool,
    progress: Progress,
) -> Plan:
    """Plan for one or two sharp populations; with ``check``, simulate the planned experiment."""
    require_fbm(populations, "A plan")
    require_design(design, dt)
    require_live_cell(design.recording, bleaching, design.ndim)
    if len(populations) not in (1, 2) or any(given.alpha_sd or given.D_sd for given in populations):
        raise InputError("A plan takes one or two populations, each with a single α and D.")
    alpha, D, weights = np.array([(given.alpha, given.D, given.weight) for given in populations]).T
    if alpha.min() < ALPHA_MIN or alpha.max() > ALPHA_MAX or seed < 0:
        raise InputError(f"α must be from {ALPHA_MIN} to {ALPHA_MAX}, and the seed 0 or more.")
    offset = FBM.step_offset({"alpha": alpha}, design.recording.exposure, dt)
    places = np.column_stack([alpha, np.log(D) + offset])
    components = [Component.from_vector(POINT, place) for place in places]
    # The paper's theory knows blur and one localisation error, and nothing that ends a track.
    camera = replace(design.recording, error_spread=0.0, max_step=None, focal_depth=None)
    plan = Plan(errors=())
    if bleaching or camera != design.recording:
        require_live_design(design)
        truth = Mixture((), dt, design.recording).fit_of(components, weights / weights.sum())
        plan = plan_live_cell(populations, truth, design, bleaching, seed, progress.part(0, 0.5))
        progress = progress.part(0.5, 1)
        check = check and not too_few_reach(plan)
    design = replace(design, recording=camera)
    errors = [fbm_error_model(design, a, log_step, dt) for a, log_step in places]
    transfer: Transfer = GaussianTransfer(design)
    if not all(model.gaussian_valid for model in errors):
        transfer = CopulaTransfer(design, seed, progress=progress.part(0, 0.2, "Simulating errors"))
        errors = [fbm_error_model(design, a, log_step, dt, transfer) for a, log_step in places]
    if len(places) == 1:
        return replace(plan, errors=tuple(errors))
    truth = Mixture((), dt, design.recording).fit_of(components, weights)
    rng = np.random.default_rng(seed)
    power = None
    needed, misassigned = _count_if_mixed(truth, transfer, rng, progress.part(0.2, 0.3, "Counting"))
    if check and needed and needed * design.n_points <= _MOST_CHECKED_POINTS:
        checking = progress.part(0.3, 1, "Checking by simulation")
        power = _simulated_power(truth, transfer, needed, rng, checking)
    return replace(
        plan,
        errors=tuple(errors),
        tracks_if_mixed=needed,
        tracks_if_separate=tracks_if_separate(*errors),
        misassigned=misassigned,
        simulated_power=power,
    )


def _draw_particles(truth: Fit, count: int, rng: np.random.Generator) -> QuadraturePoints:
    return QuadraturePoints.joined(truth.populations).take(rng.choice(2, count, p=truth.weights))


def _count_if_mixed(
    truth: Fit, transfer: Transfer, rng: np.random.Generator, progress: Progress
) -> tuple[int | None, float]:
    """Return the tracks needed to find both populations, and the share that is misassigned."""
    estimates = transfer.sample(transfer.profiles(_draw_particles(truth, _DRAWS, rng)), rng)
    objective = MaximumLikelihood(TamsdLikelihood(estimates, transfer), progress)
    middle = truth.weights @ [component.vector() for component in truth.components]
    average = truth.with_components([Component.from_vector(POINT, middle)], np.ones(1))
    single = improve(objective, average)
    terms, membership = objective.membership(truth)
    # Between close populations the fit's own noise matters, and their plain average is better.
    gains = min((terms - objective.terms(fit) for fit in (single, average)), key=divergence)
    extra = len(truth.theta) - len(single.theta)
    wrong = membership.min(axis=1).sum() / membership.sum()
    return tracks_if_mixed(gains, extra, thresholds.SEGMENTS_PER_PARAMETER * 2 * extra), float(
        wrong
    )


def _simulated_power(
    truth: Fit, transfer: Transfer, n_tracks: int, rng: np.random.Generator, progress: Progress
) -> float:
    """Return the share of simulated experiments in which the fit finds both populations."""
    design = transfer.design
    found = 0
    for index in range(_EXPERIMENTS):
        step = progress.step(index, _EXPERIMENTS)
        particles = _draw_particles(truth, n_tracks, rng)
        paths = record_paths(particles, design.n_points, design.ndim, design.recording, rng)
        likelihood = TamsdLikelihood(alpha_and_Y(tamsd_of_paths(paths, design.max_lag)), transfer)
        search = Search(likelihood, np.arange(n_tracks), truth.mixture, index)
        two, one = (search.best(POINT, count, step) for count in (2, 1))
        found += search.evidence_for(two, one) > 0
    return found / _EXPERIMENTS
