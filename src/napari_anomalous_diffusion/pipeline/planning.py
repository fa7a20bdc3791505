"""Planning an experiment: how many tracks it takes to tell two populations apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from ..arrays import Array
from ..inference.families import POINT
from ..inference.likelihood import TamsdLikelihood
from ..inference.mixture import Fit, Mixture
from ..inference.objective import MaximumLikelihood
from ..inference.optimiser import improve
from ..inference.search import Search
from ..inference.selection import advantage
from ..messages import InputError
from ..motion.fbm import ALPHA_MAX, ALPHA_MIN, step_offset
from ..motion.simulation import simulate_paths
from ..progress import Progress
from ..tamsd.copula import CopulaTransfer
from ..tamsd.error_model import ErrorModel, fbm_error_model, require_design
from ..tamsd.estimators import alpha_and_Y, tamsd_of_paths
from ..tamsd.transfer import Design, GaussianTransfer, Transfer
from .searching import SEGMENTS_PER_PARAMETER
from .simulation import Population

POWER = 0.9
_DRAWS, _EXPERIMENTS, _MOST_TRACKS, _MOST_CHECKED_POINTS = 60_000, 50, 10**7, 1_000_000


@dataclass(frozen=True, eq=False)
class Plan:
    """What `plan` returns. The counts are None for one population, or above ten million.

    Attributes
    ----------
    errors
        The error model of a single track of each population.
    tracks_if_mixed
        Tracks needed for a fit to find both populations in one sample, nine times in ten.
    tracks_if_separate
        Tracks needed in each of two samples to see that they differ (p < 0.05), nine times in ten.
    misassigned
        The share of single tracks that would be put in the wrong population.
    simulated_power
        The share of 50 simulated experiments of ``tracks_if_mixed`` tracks in which the fit
        found both. None if they were not run or would be too large.
    """

    errors: tuple[ErrorModel, ...]
    tracks_if_mixed: int | None = None
    tracks_if_separate: int | None = None
    misassigned: float | None = None
    simulated_power: float | None = None


def make_plan(
    populations: Sequence[Population],
    design: Design,
    dt: float,
    seed: int,
    check: bool,
    progress: Progress,
) -> Plan:
    require_design(design, dt)
    if len(populations) not in (1, 2) or any(own.alpha_sd or own.D_sd for own in populations):
        raise InputError("A plan takes one or two populations, each with a single α and D.")
    alpha, D, weights = np.array([(own.alpha, own.D, own.weight) for own in populations]).T
    if alpha.min() < ALPHA_MIN or alpha.max() > ALPHA_MAX or seed < 0:
        raise InputError(f"α must be from {ALPHA_MIN} to {ALPHA_MAX}, and the seed 0 or more.")
    nodes = np.column_stack([alpha, np.log(D) + step_offset(alpha, design.camera.exposure, dt)])
    errors = [fbm_error_model(design, a, log_step, dt) for a, log_step in nodes]
    transfer: Transfer = GaussianTransfer(design)
    if not all(model.gaussian_valid for model in errors):
        transfer = CopulaTransfer(design, seed, progress=progress.part(0, 0.2, "Simulating errors"))
        errors = [fbm_error_model(design, a, log_step, dt, transfer) for a, log_step in nodes]
    if len(nodes) == 1:
        return Plan(tuple(errors))
    mixture = Mixture((POINT, POINT), dt, design.camera)
    truth = Fit(mixture, mixture.pack(list(nodes), weights, design.camera))
    rng = np.random.default_rng(seed)
    needed, misassigned = _if_mixed(truth, transfer, rng, progress.part(0.2, 0.3, "Counting"))
    power = None
    if check and needed and needed * design.n_points <= _MOST_CHECKED_POINTS:
        checking = progress.part(0.3, 1, "Checking by simulation")
        power = _simulated_power(truth, transfer, needed, rng, checking)
    return Plan(tuple(errors), needed, _if_separate(*errors), misassigned, power)


def _if_separate(first: ErrorModel, second: ErrorModel) -> int | None:
    shift = second.mean - first.mean
    per_track = shift @ np.linalg.solve(first.covariance + second.covariance, shift)
    critical = stats.chi2.ppf(0.95, 2)
    needed = optimize.brentq(lambda x: stats.ncx2.sf(critical, 2, x) - POWER, 1, 100)
    return int(np.ceil(needed / per_track)) if needed < per_track * _MOST_TRACKS else None


def _members(truth: Fit, count: int, rng: np.random.Generator) -> Array:
    return np.array(truth.values)[rng.choice(2, count, p=truth.weights)].T


def _divergence(gains: Array) -> float:
    # Between close densities, exp(-gain) - 1 has mean zero and cancels most of the noise.
    return float((gains + np.expm1(-gains)).mean() if gains.std() < 0.3 else gains.mean())


def _if_mixed(
    truth: Fit, transfer: Transfer, rng: np.random.Generator, progress: Progress
) -> tuple[int | None, float]:
    estimates = transfer.sample(transfer.shapes(*_members(truth, _DRAWS, rng)), rng)
    objective = MaximumLikelihood(TamsdLikelihood(estimates, transfer), progress)
    start = truth.with_populations([POINT], [truth.weights @ truth.values], np.ones(1))
    single = improve(objective, start)
    terms, membership = objective.combine(objective.log_joint(truth))
    # Between close populations the fit's own noise matters, and their plain average is better.
    candidates = [terms - objective.terms(own.mixture, own.theta) for own in (single, start)]
    gains = min(candidates, key=_divergence)
    mean = _divergence(gains)
    extra = len(truth.theta) - len(single.theta)
    n = np.unique(np.geomspace(SEGMENTS_PER_PARAMETER * 2 * extra, _MOST_TRACKS, 1500).astype(int))
    # Twice the log-likelihood ratio, with what free parameters gain by chance, against the BIC.
    ratio = 2 * n * mean + extra - stats.norm.ppf(POWER) * np.sqrt(4 * n * gains.var() + 2 * extra)
    enough = n[ratio > extra * np.log(n)]
    wrong = membership.min(axis=1).sum() / membership.sum()
    return (int(enough[0]) if len(enough) else None), float(wrong)


def _simulated_power(
    truth: Fit, transfer: Transfer, n_tracks: int, rng: np.random.Generator, progress: Progress
) -> float:
    design, found = transfer.design, 0
    for index in range(_EXPERIMENTS):
        step = progress.step(index, _EXPERIMENTS)
        alpha, log_step = _members(truth, n_tracks, rng)
        paths = simulate_paths(alpha, log_step, design.n_points, design.ndim, design.camera, rng)
        likelihood = TamsdLikelihood(alpha_and_Y(tamsd_of_paths(paths, design.max_lag)), transfer)
        search = Search(likelihood, truth.mixture, index)
        two, one = (search.best(POINT, count, step) for count in (2, 1))
        found += advantage(search.wide, np.arange(n_tracks), two, one) > 0
    return found / _EXPERIMENTS
