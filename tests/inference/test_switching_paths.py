"""The switching likelihood against sums over every path, exact densities and scipy."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import truth
from scipy import integrate, linalg, special, stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.kernels import switching as kernel
from napari_anomalous_diffusion.inference.models.switching import counts, routes, starts
from napari_anomalous_diffusion.inference.models.switching.chains import Chains
from napari_anomalous_diffusion.inference.populations.families import (
    Component,
    LogNormalSize,
    Sharp,
)
from napari_anomalous_diffusion.inference.populations.mixture import Mixture
from napari_anomalous_diffusion.motion import FBM
from napari_anomalous_diffusion.parameters import Parameters
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.recording import Recording
from napari_anomalous_diffusion.tracks.pool import pool_tracks
from napari_anomalous_diffusion.tracks.segments import split_tracks


def random_problem(rng, n_states, ndim, n_slots, n_variants=2):
    """Tables of any values at all, for one chain with an unknown step."""
    of_routes = routes.routes_of(n_states)
    n_errors, n_blends = (2 if ndim == 3 else 1), of_routes.blend.max()
    aged, fresh = (n_variants, n_states, 3, n_errors), (n_variants, 3, n_blends, n_errors)
    laws = kernel.Densities(
        0.3 * rng.normal(size=(*aged, 2)),
        rng.uniform(0.2, 1, aged),
        rng.normal(size=aged[:3]),
        0.3 * rng.normal(size=fresh),
        rng.uniform(0.2, 1, fresh),
        rng.normal(size=fresh[:3]),
    )
    laws.fresh_predictor[:, 0] = 0
    seen = np.arange(n_slots) != 3
    level = rng.integers(1, 3, n_slots) * np.append(False, seen[:-1])
    moves, wrong = rng.normal(size=(n_slots, ndim)), rng.random(n_slots)
    steps = kernel.Steps(moves, seen, level, wrong, np.array([0, n_slots]), np.zeros(1, int))
    weights = kernel.Weights(rng.uniform(1, 2, n_states), 0.2 * rng.random(len(of_routes.origin)))
    prior = rng.dirichlet(np.ones(n_variants), 1)
    return steps, of_routes, laws, weights, rng.random((1, n_states)), prior


def by_brute_force(steps, of_routes, laws, weights, ends, prior):
    """Return the sum over all paths, and each step's share of time in each state."""
    n_states, (n_slots, ndim) = len(weights.stay), steps.moves.shape
    error = np.minimum(np.arange(ndim), laws.precision.shape[-1] - 1)
    choices = [(k, k, None, weights.stay[k], np.eye(n_states)[k]) for k in range(n_states)]
    choices += zip(*of_routes[:3], weights.route, of_routes.occupancy, strict=True)

    def density(v, t, state, blend, age):
        if not steps.seen[t]:
            return 1
        if blend == of_routes.blend.max():
            return steps.as_wrong_link[t]
        if blend is None and age:
            earlier = steps.moves[t - age : t][::-1].T
            mean = (laws.predictors[v, state, age, error, :age] * earlier).sum(axis=1)
            precision, peak = laws.precision[v, state, age], laws.log_peak[v, state, age]
        else:
            place = v, steps.level[t], state if blend is None else blend
            mean = laws.fresh_predictor[place][error] * steps.moves[t - 1]
            precision, peak = laws.fresh_precision[place], laws.fresh_log_peak[place]
        return np.exp(peak - precision[error] @ (steps.moves[t] - mean) ** 2)

    def paths(v, t, state, age):
        if t == n_slots:
            yield ends[0, state], []
            return
        for origin, target, blend, weight, time in choices:
            if origin == state:
                here = weight * density(v, t, state, blend, age)
                older = min(age + 1, 2) if blend is None and steps.seen[t] else 0
                yield from ((here * w, [time, *rest]) for w, rest in paths(v, t + 1, target, older))

    found = [
        (prior[0, v] * ends[0, k] * weight, time)
        for v, k in itertools.product(range(prior.size), range(n_states))
        for weight, time in paths(v, 0, k, 0)
    ]
    terms, times = map(np.array, zip(*found, strict=True))
    return terms.sum(), np.tensordot(terms, times, 1) / terms.sum()


@pytest.mark.parametrize(
    ("n_states", "ndim", "n_slots"), [(2, 1, 4), (2, 3, 4), (3, 2, 3), (1, 2, 7)]
)
def test_the_kernel_equals_a_sum_over_every_path(n_states, ndim, n_slots):
    problem = random_problem(np.random.default_rng(ndim), n_states, ndim, n_slots)
    log_sum, slopes = kernel.sum_over_paths(*problem, with_shares=True)
    total, shares = by_brute_force(*problem)
    assert log_sum[0] == pytest.approx(np.log(total), abs=1e-9)
    np.testing.assert_allclose(slopes.shares, shares, atol=1e-9)


def test_variants_beyond_one_pack_of_lanes_have_the_right_sum_and_slope():
    rng = np.random.default_rng(0)
    steps, of_routes, laws, *rest = random_problem(rng, 2, 3, 3, n_variants=11)
    rest[-1][0, [0, 9]] = 0
    changes = kernel.Densities(*(rng.normal(size=(1, *table.shape)) for table in laws))
    changes.fresh_predictor[:, :, 0] = 0
    log_sum, slopes = kernel.sum_over_paths(steps, of_routes, laws, *rest, changes=changes)

    def exact(length):
        moved = (table + length * change[0] for table, change in zip(laws, changes, strict=True))
        return np.log(by_brute_force(steps, of_routes, kernel.Densities(*moved), *rest)[0])

    assert log_sum[0] == pytest.approx(exact(0), abs=1e-9)
    assert slopes.densities.item() == pytest.approx((exact(1e-5) - exact(-1e-5)) / 2e-5, rel=1e-4)


def test_the_routes_of_a_frame_add_up_to_the_matrix_exponential():
    for rates, tolerance in (
        ([[0, 1.0], [0.8, 0]], 1e-4),
        ([[0, 0.06, 0], [0.06, 0, 0.08], [0.01, 0.06, 0]], 3e-4),
    ):
        rates = np.array(rates)
        exchange = routes.Exchange(rates, -rates.sum(axis=1), np.zeros(len(rates)))
        weights = routes.weights_of(exchange, np.ones(len(routes.blends_of(len(rates)))))
        expected = linalg.expm(rates + np.diag(exchange.tilt))
        np.testing.assert_allclose(routes.transfer_matrix(weights), expected, atol=tolerance)


@pytest.mark.parametrize("exposure", [0.2, 1.0])
def test_a_change_within_a_blurred_frame_gets_its_share_of_the_variance(exposure):
    def squared_weight(t):
        return (np.clip(t / exposure, 0, 1) - np.clip((t - 1) / exposure, 0, 1)) ** 2

    before = integrate.quad(squared_weight, 0, exposure / 2 + 0.3)[0]
    found = routes.shares_of_variance(np.array([[0.3, 0.7]]), exposure)
    assert found[0, 0] == pytest.approx(before / (1 - exposure / 3))


def fit_at(table, rows, recording, free=(), spread=None):
    """A switching fit at rows of (alpha, D, weight)."""
    components = []
    for alpha, D, _ in rows:
        size = np.log(D) + FBM.step_offset({"alpha": alpha}, recording.exposure, truth.DT)
        family = LogNormalSize(FBM) if spread else Sharp(FBM)
        components.append(
            Component(family, Parameters(alpha=alpha, log_step=size, variance=spread))
        )
    pool = replace(pool_tracks([ad.read_tracks(table)]), max_step=recording.max_step)
    mixture = Mixture((), truth.DT, recording, free, 4e-4, ndim=len(pool.axes))
    chains = Chains.of(split_tracks(pool, at_gaps=False))
    return starts.from_states(mixture.fit_of(components, np.array(rows)[:, 2]), chains, SILENT)


ROWS = np.array([(0.6, 0.02, 0.4), (1.0, 0.5, 0.6)])


def test_without_changes_the_likelihood_is_that_of_the_mixture():
    """So the two can be weighed against each other. Tracks are as long as the model's memory."""
    table = truth.mixture(0, ROWS, 200, 9, 2, sigma=0.02)
    fit = fit_at(table, ROWS, Recording(0.02))
    never = fit.with_values({"rate.0.1": 0, "rate.1.0": 0, "wrong.0": 0, "wrong.1": 0})
    expected = special.logsumexp(truth.log_densities(table, ROWS, 0.02), axis=1)
    differences = abs(never.log_likelihood.terms - expected)
    assert np.median(differences) < 1e-3 and differences.mean() < 0.02


def test_the_density_of_two_steps_within_a_search_range_adds_up_to_one():
    grid = np.linspace(-0.25, 0.25, 101)
    grid = (grid[1:] + grid[:-1]) / 2
    steps = np.array(list(itertools.product([0], grid, grid)))
    table = truth.table(np.cumsum(steps, axis=1)[..., None])
    recording = Recording(0.02, 0.5, max_step=0.25, focal_depth=0.7)
    fit = fit_at(table, ROWS, recording).with_values({"rate.0.1": 0.3, "wrong.1": 0.2})
    assert np.exp(fit.log_likelihood.terms).sum() * 0.005**2 == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_the_scores_are_the_slopes_of_the_likelihood(ndim):
    table = truth.switching(0, ROWS[:, :2], 40, 25, 6, 0.02, ndim).sample(frac=0.9, random_state=0)
    recording = Recording(0.02, 0.5, 0.04, 0.3, max_step=0.8, focal_depth=0.7)
    free = ("localization_error", "localization_error_z", "error_spread", "exposure")
    fit = fit_at(table.drop(columns="state"), ROWS, recording, free, spread=0.2)
    surface = fit.surface
    for name, scores in zip(surface.layout.names, fit.evaluation.scores.T, strict=True):
        up, down = (
            surface.terms(surface.layout.shifted(fit.theta, [name], h)) for h in (1e-5, -1e-5)
        )
        np.testing.assert_allclose(scores, (up - down) / 2e-5, rtol=1e-3, atol=2e-3, err_msg=name)


def test_any_number_of_threads_gives_the_same_numbers(monkeypatch):
    table = truth.switching(0, ROWS[:, :2], 600, 25, 6, 0.02).drop(columns="state")
    found = []
    for count in (1, 3):
        monkeypatch.setattr(kernel, "most_threads", lambda count=count: count)
        found.append(fit_at(table, ROWS, Recording(0.02)).evaluation)
    np.testing.assert_array_equal(found[0].scores, found[1].scores)
    np.testing.assert_array_equal(found[0].terms, found[1].terms)


@pytest.mark.parametrize("n_states", [2, 3, 4])
def test_balanced_rates_imply_the_counted_shares(n_states):
    counted = stats.uniform(50, 100).rvs((n_states, n_states), random_state=n_states)
    counted += np.diag(1000 * np.arange(1, n_states + 1))
    rates = counts.rates_of(counted, at_steady_state=True)
    steady = linalg.null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    np.testing.assert_allclose(steady / steady.sum(), counts.shares_of(counted))


def test_a_cycle_is_not_balanced_away():
    cycle = 100 * np.roll(np.eye(3), 1, axis=1)
    np.testing.assert_allclose(counts.balanced(cycle), cycle, atol=1e-9)
