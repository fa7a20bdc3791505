"""The optimiser against scipy's, on a likelihood that shares no code with the package."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from napari_anomalous_diffusion.inference.optimiser.ascent import (
    Evaluation,
    maximise,
    standard_errors,
)
from napari_anomalous_diffusion.inference.optimiser.layout import Layout
from napari_anomalous_diffusion.inference.optimiser.quadratic import (
    Quadratic,
    Weights,
    refit_in_one_step,
)
from napari_anomalous_diffusion.parameters import Parameter


class TwoNormals:
    """A mixture of two normal laws with one standard deviation."""

    def __init__(self, seed, highest_mean=9.0):
        rng = np.random.default_rng(seed)
        self.x = rng.normal(np.where(rng.random(600) < 0.3, -1.0, 1.5), 0.8)
        limits = {"mean_a": 9.0, "mean_b": highest_mean, "log_sd": 3.0, "log_odds": 9.0}
        self.layout = Layout(
            {name: Parameter(name, name, -9.0, high, 1.0) for name, high in limits.items()}
        )

    def terms(self, theta):
        a, b, log_sd, log_odds = theta
        densities = stats.norm.logpdf(self.x[:, None], [a, b], np.exp(log_sd))
        return special.logsumexp(densities + special.log_softmax([0, log_odds]), axis=1)

    def evaluate(self, theta):
        nudges = 1e-6 * np.eye(len(theta))
        scores = [(self.terms(theta + h) - self.terms(theta - h)) / 2e-6 for h in nudges]
        return Evaluation(self.terms(theta), np.transpose(scores))

    def by_scipy(self, bounds=None, weights=1.0):
        bounds = bounds or list(zip(self.layout.low, self.layout.high, strict=True))
        found = optimize.minimize(
            lambda theta: -(weights * self.terms(theta)).sum(), START, bounds=bounds, tol=1e-12
        )
        return found.x, -found.fun


START = np.array([-2.0, 1.0, 0.0, 0.5])


@pytest.mark.parametrize("highest_mean", [9.0, 1.2], ids=["inside", "on a limit"])
@pytest.mark.parametrize("seed", range(5))
def test_the_maximum_is_scipys(seed, highest_mean):
    surface = TwoNormals(seed, highest_mean)
    theta, value = surface.by_scipy()
    found = maximise(surface, START, 200, 1e-7)
    assert found.converged and found.value == pytest.approx(value, abs=1e-5)
    np.testing.assert_allclose(found.theta, theta, atol=1e-3)


def test_fixed_parameters_stay_and_narrower_limits_hold():
    surface = TwoNormals(0)
    found = maximise(surface, START, 200, 1e-7, fixed=["log_sd"])
    assert found.theta[2] == START[2]
    np.testing.assert_allclose(
        found.theta, surface.by_scipy([(-9, 9), (-9, 9), (0, 0), (-9, 9)])[0], atol=1e-3
    )
    found = maximise(surface, START, 200, 1e-7, within=surface.layout.limited("mean_b", 2.0, 9.0))
    np.testing.assert_allclose(
        found.theta, surface.by_scipy([(-9, 9), (2, 9), (-9, 3), (-9, 9)])[0], atol=1e-3
    )


def test_a_search_that_runs_out_of_iterations_has_not_converged():
    assert not maximise(TwoNormals(0), START, 1).converged


def test_a_refit_in_one_step_is_near_scipys_maximum_under_the_weights():
    surface = TwoNormals(1)
    top = maximise(surface, START, 200, 1e-7).theta
    quadratic = Quadratic.around(surface, top, surface.evaluate(top))
    counts = np.random.default_rng(2).poisson(1.0, (3, 600)).astype(float)
    refits = refit_in_one_step([quadratic], Weights(np.arange(600), counts))
    exact = np.array([surface.by_scipy(weights=row)[0] for row in counts])
    assert np.linalg.norm(refits - exact) < 0.2 * np.linalg.norm(exact - top)


def test_standard_errors_are_those_of_a_linear_regression():
    rng = np.random.default_rng(0)
    x = rng.normal(2.0, 1.0, 20_000)
    scores = rng.normal(size=(20_000, 1)) * np.column_stack([np.ones_like(x), x])
    layout = Layout({name: Parameter(name, name, -9.0, 9.0, 1.0) for name in ("offset", "slope")})
    both = standard_errors(scores, layout)
    assert both["slope"] == pytest.approx(1 / np.sqrt(20_000 * x.var()), rel=0.03)
    alone = standard_errors(scores, layout, known=["offset"])
    assert alone == pytest.approx({"slope": 1 / np.sqrt(x @ x)}, rel=0.03)


@pytest.mark.parametrize("limit", [0.0, 1.0])
def test_a_parameter_that_is_fixed_at_a_limit_is_never_tried_beyond_it(limit):
    # Both parameters are drawn far past that limit.
    targets = np.random.default_rng(0).normal(6 * limit - 3, 1, (50, 2))
    tried = []

    class Surface:
        layout = Layout({name: Parameter(name, name, 0.0, 1.0, 0.4) for name in "ab"})

        def terms(self, theta):
            tried.append(theta)
            return -((targets - theta) ** 2).sum(axis=1) / 2

        def evaluate(self, theta):
            return Evaluation(self.terms(theta), targets - theta)

    best = maximise(Surface(), np.array([limit, 0.5]), 20, fixed=["a"])
    assert best.theta == pytest.approx([limit, limit])
    assert np.min(tried) >= 0 and np.max(tried) <= 1
