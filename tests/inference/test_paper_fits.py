import numpy as np
import pandas as pd
import pytest
import truth
from helpers import codes, paper_fit, two_populations
from scipy import optimize, stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.likelihood.transfer import TamsdLikelihood
from napari_anomalous_diffusion.inference.models import climbing
from napari_anomalous_diffusion.inference.models.objective import MaximumLikelihood
from napari_anomalous_diffusion.inference.populations.continuous import D_LAWS
from napari_anomalous_diffusion.inference.populations.families import POINT
from napari_anomalous_diffusion.inference.populations.mixture import Fit, Mixture
from napari_anomalous_diffusion.inference.selection import search
from napari_anomalous_diffusion.parameters import Parameters
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.recording import Recording
from napari_anomalous_diffusion.tamsd import estimators
from napari_anomalous_diffusion.tamsd.transfer import Design, GaussianTransfer


def test_histogram_fit_of_the_authors_discrete_example(data):
    found = paper_fit(data / "reference/discrete.csv", components=3, method="histogram").populations
    np.testing.assert_allclose(found["alpha"], [0.0994, 1.0195, 1.0166], atol=0.01)
    np.testing.assert_allclose(found["D"], [0.1006, 0.1055, 0.1556], rtol=0.03)
    assert found["weight"].sum() == pytest.approx(1)


@pytest.mark.parametrize("d_law", ["lognormal", "rice"])
@pytest.mark.parametrize("method", ["tamsd", "histogram"])
def test_the_authors_continuous_example(data, method, d_law):
    path = data / "reference/continuous.csv"
    found = paper_fit(
        path, model="continuous", components=2, d_law=d_law, method=method
    ).populations
    np.testing.assert_allclose(found["alpha"], [1.001, 0.594], atol=0.03)
    np.testing.assert_allclose(found["D"], [0.459, 1.79], rtol=0.1)
    np.testing.assert_allclose(found["weight"], [0.7, 0.3], atol=0.03)


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("method", ["tamsd", "histogram"])
def test_two_populations_are_recovered(method, ndim):
    result = paper_fit(two_populations(ndim, 1500, 50, ndim), components=2, method=method)
    assert (abs(truth.errors(result.populations, truth.C)) < [0.05, 0.2, 0.05]).all()
    assert not codes(result) & {"not_converged", "at_bound", "too_many_components"}


def test_continuous_population_is_recovered():
    row = paper_fit(truth.scenario_B(0), model="continuous", components=1).populations.iloc[0]
    for name, tolerance in zip(truth.B, [0.03, 0.03, 0.08, 0.13, 0.3], strict=True):
        assert row[name] == pytest.approx(truth.B[name], abs=tolerance)


def test_fit_is_repeatable_and_follows_the_units():
    table = two_populations()
    first = paper_fit(table, components=2).populations
    pd.testing.assert_frame_equal(paper_fit(table.sample(frac=1), components=2).populations, first)
    other = paper_fit(table, components=2, pixel_size=1000, dt=2 * truth.DT).populations
    np.testing.assert_allclose(other["alpha"], first["alpha"], atol=1e-3)
    np.testing.assert_allclose(other["D"], first["D"] * 1e6 / 2 ** first["alpha"], rtol=5e-3)


def likelihood_of(table, n_points):
    paths = table[["x"]].to_numpy().reshape(-1, n_points, 1)
    estimates = estimators.alpha_and_Y(estimators.tamsd_of_paths(paths, 5))
    return TamsdLikelihood(estimates, GaussianTransfer(Design(n_points, 5, 1)))


def test_scipy_cannot_improve_on_the_optimiser():
    likelihood = likelihood_of(truth.scenario_A(1), 50)
    finder = search.Search(likelihood, np.arange(1000), Mixture((), truth.DT), 0)
    fit = finder.settled(finder.best(POINT, 3, SILENT), SILENT).fit
    other = optimize.minimize(
        lambda theta: -finder.full.terms(Fit(fit.mixture, theta)).sum(),
        fit.theta + 0.02,
        method="BFGS",
    )
    assert fit.value == pytest.approx(-other.fun, abs=0.01)


def test_grid_equals_summing_over_every_node():
    likelihood = likelihood_of(truth.scenario_B(0, 200), 100)
    family = D_LAWS["lognormal"]
    nodes = family.quadrature(family.from_moments(**truth.B), 0, truth.DT)
    direct = likelihood.log_densities([nodes], Recording())[:, 0]
    gridded = MaximumLikelihood(likelihood).log_densities([nodes], Recording())[:, 0]
    assert np.quantile(abs(gridded - direct), 0.95) < 0.02


def test_rice_law_has_scipys_moments():
    row = D_LAWS["rice"].describe(
        Parameters(alpha=1, log_D=np.log(2), alpha_width=0.1, D_width=0.4, rho=0), 0, 1
    )
    law = stats.rice(np.sqrt(1 / 0.4**2 - 2), scale=0.8)
    assert (row["D"], row["D_sd"]) == pytest.approx((law.mean(), law.std()), rel=1e-3)


def test_more_populations_than_segments_can_carry():
    with pytest.raises(ad.InputError, match="14 segments cannot carry 3 populations.*at most 2"):
        paper_fit(two_populations(n_tracks=14), components=3)


def test_more_populations_than_there_are():
    result = paper_fit(truth.mixture(0, (1, 1, 1), 300, 50, 2), components=3)
    assert "too_many_components" in codes(result)
    assert np.isfinite(result.populations[["weight", "D"]]).all(axis=None)


def test_a_fit_on_a_bound_says_so():
    table = two_populations(n_tracks=60)
    table["x"] = table["x"] * 0.01 + table["frame"]
    table["y"] = table["y"] * 0.01 + table["frame"]
    assert "at_bound" in codes(paper_fit(table, components=1))


def test_an_unfinished_fit_says_so(monkeypatch):
    improve = climbing.improve
    monkeypatch.setattr(climbing, "improve", lambda objective, fit, *_: improve(objective, fit, 0))
    assert "not_converged" in codes(paper_fit(two_populations(), components=2))


def test_progress_can_cancel():
    def stop(fraction, text):
        if fraction > 0.2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        paper_fit(two_populations(), components=2, progress=stop)
