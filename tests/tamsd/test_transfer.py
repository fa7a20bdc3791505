import json

import numpy as np
import pytest
import truth
from helpers import codes, paper_fit
from scipy import integrate, stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.tamsd import pearson
from napari_anomalous_diffusion.tamsd.estimators import alpha_and_Y, in_time_unit, tamsd_of_paths
from napari_anomalous_diffusion.tamsd.hellinger import corrected_hellinger
from napari_anomalous_diffusion.tamsd.processes import confined_covariance


def simulated(alpha, n_points, ndim=1, dt=1.0, count=40_000, **camera):
    paths = truth.paths(
        np.random.default_rng(5), np.full(count, alpha), 1.0, n_points, ndim, dt, **camera
    )
    return in_time_unit(alpha_and_Y(tamsd_of_paths(paths, 5)), dt)


@pytest.mark.parametrize(
    ("skewness", "kurtosis", "kind"),
    [
        (-0.5, 2.9, pearson.Beta),
        (0.4, 3.1, pearson.Beta),
        (0, 3, pearson.Beta),
        (1, 4.5, pearson.Beta),
        (1, 4.8, pearson.BetaPrime),
        (-1, 4.8, pearson.BetaPrime),
        (0.3, 3.6, pearson.PearsonIV),
        (-0.05, 3.01, pearson.PearsonIV),
        (0, 4, pearson.PearsonIV),
    ],
)
def test_pearson_laws_have_the_asked_moments(skewness, kurtosis, kind):
    law, u = pearson.pearson(skewness, kurtosis), np.linspace(-60, 60, 400_001)
    density = np.exp(law.log_pdf(u))
    assert isinstance(law, kind)
    moments = [np.trapezoid(density * u**k, u) for k in range(5)]
    np.testing.assert_allclose(moments, [1, 0, 1, skewness, kurtosis], atol=2e-3)
    cdf = integrate.cumulative_trapezoid(density, u, initial=0)
    np.testing.assert_allclose(stats.norm.cdf(law.normal_score(u)), cdf, atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 1.0, "transfer": "gaussian"},
        {"alpha": 0.2, "transfer": "copula"},
        {"alpha": 1.85, "transfer": "copula"},
        {"alpha": 1.6, "transfer": "copula", "beta_form": "two-moment"},
        {"alpha": 1.2, "transfer": "copula", "localization_error": 0.7, "exposure": 1},
    ],
)
def test_densities_integrate_to_one_and_never_vanish(options):
    model = ad.ErrorModel.of_fbm(D=1, n_points=20, dt=0.5, **options)
    a, Y = np.linspace(-2.5, 3.5, 1500), np.linspace(-12, 8, 600)
    in_Y = np.trapezoid(np.trapezoid(model.density_Y(a[:, None], Y), Y), a)
    D = np.exp(Y) / 2
    in_D = np.trapezoid(np.trapezoid(model.density_D(a[:, None], D), D), a)
    assert (in_Y, in_D) == pytest.approx((1, 1), abs=4e-3)
    extremes = np.array([[-50, 0], [-3, 40], [2, 0], [2.06, 0], [9, -40]])
    assert np.isfinite(model._log_density(extremes, model._profiles)).all()


def test_copula_moments_match_simulation_where_taylor_drifts():
    camera = {"exposure": 0.5, "sigma": 0.1}
    seen = simulated(1.8, 30, 2, 0.3, **camera)
    options = {"n_points": 30, "ndim": 2, "dt": 0.3, "exposure": 0.5, "localization_error": 0.1}
    copula = ad.ErrorModel.of_fbm(1.8, 1, transfer="copula", **options)
    np.testing.assert_allclose(copula.mean, seen.mean(axis=0), atol=0.02)
    np.testing.assert_allclose(copula.covariance, np.cov(seen.T), rtol=0.05)
    taylor = ad.ErrorModel.of_fbm(1.8, 1, transfer="gaussian", **options)
    assert abs(taylor.covariance / np.cov(seen.T) - 1).max() > 0.1


def test_alpha_max_is_where_the_criterion_turns():
    limit = ad.ErrorModel.of_fbm(1, 1, n_points=50).alpha_max
    model = ad.ErrorModel.of_fbm(limit, 1, n_points=50, transfer="gaussian")
    assert model.mean[0] + 3 * model.covariance[0, 0] ** 0.5 == pytest.approx(2)
    assert ad.ErrorModel.of_fbm(1, 1, n_points=200).alpha_max > limit
    assert not ad.ErrorModel.of_fbm(1.98, 1, n_points=50, transfer="gaussian").gaussian_valid


def test_apparent_relation_and_moments_of_D_hat():
    alpha_hat, Y_hat = simulated(0.8, 100, dt=0.1, count=100_000).T
    D_hat, model = np.exp(Y_hat) / 2, ad.ErrorModel.of_fbm(0.8, 1, n_points=100, dt=0.1)
    assert model.kappa == pytest.approx(np.polyfit(alpha_hat, Y_hat, 1)[0], rel=0.01)
    assert np.median(D_hat / model.median_D_hat(alpha_hat)) == pytest.approx(1, abs=0.004)
    assert np.mean(D_hat / model.mean_D_hat(alpha_hat)) == pytest.approx(1, abs=0.003)
    assert np.mean(D_hat / model.median_D_hat(alpha_hat)) > 1.007
    for form in ("lognormal", "taylor"):
        mean, variance = model.D_hat_moments(form)
        assert mean == pytest.approx(D_hat.mean(), rel=0.005)
        assert variance == pytest.approx(D_hat.var(), rel=0.1)


def confined_paths(count, n_points, relaxation, start_at_rest):
    rng, keep = np.random.default_rng(0), np.exp(-1 / relaxation)
    x = np.zeros((count, n_points))
    x[:, 0] = 0 if start_at_rest else rng.normal(0, np.sqrt(relaxation), count)
    for t in range(1, n_points):
        x[:, t] = keep * x[:, t - 1] + rng.normal(0, np.sqrt(relaxation * (1 - keep**2)), count)
    return x


@pytest.mark.parametrize("start_at_rest", [False, True])
def test_confined_process_matches_simulation(start_at_rest):
    covariance = confined_covariance(100, 1, 1, 4)
    if start_at_rest:  # its steps are then not stationary, which takes the general path
        covariance = covariance - np.outer(covariance[0], covariance[0]) / covariance[0, 0]
    seen = alpha_and_Y(tamsd_of_paths(confined_paths(40_000, 100, 4, start_at_rest)[..., None], 5))
    model = ad.ErrorModel.of_covariance(covariance)
    np.testing.assert_allclose(model.mean, seen.mean(axis=0), atol=0.004)
    np.testing.assert_allclose(np.diag(model.covariance), seen.var(axis=0), rtol=0.05)


def test_any_function_of_any_quadratic_statistics():
    x = confined_paths(40_000, 200, 2, False)
    seen = (x[:, 1:] * x[:, :-1]).sum(axis=1) / (x**2).sum(axis=1)
    forms = [np.eye(200, k=1), np.eye(200)]
    mean, variance = ad.statistic_moments(
        confined_covariance(200, 1, 1, 2), forms, lambda q: q[0] / q[1]
    )
    assert mean[0] == pytest.approx(seen.mean(), abs=1e-3)
    assert variance[0, 0] == pytest.approx(seen.var(), rel=0.06)


def test_a_matrix_that_is_no_covariance_is_refused():
    with pytest.raises(ad.InputError, match="not a covariance"):
        ad.ErrorModel.of_covariance(np.ones((10, 10)) - 2 * np.eye(10))


def test_hellinger_distance_against_the_closed_form():
    rng = np.random.default_rng(0)
    model, data = rng.normal(size=(2_000_000, 2)), rng.normal(size=(400_000, 2))
    assert abs(corrected_hellinger(data[:2000], model, rng)[0]) < 0.025
    exact = np.sqrt(2 * (1 - np.exp(-1 / 8)))
    assert corrected_hellinger(data + [1, 0], model, rng)[0] == pytest.approx(
        exact - 0.02, abs=0.015
    )


def test_a_fit_takes_the_copula_where_the_gaussian_fails():
    data = truth.mixture(0, (1.7, 1, 1), 5000, 30, 1)
    result = paper_fit(data, components=1)
    assert result.summary["transfer"] == "copula" and "copula_used" in codes(result)
    assert result.populations["alpha"][0] == pytest.approx(1.7, abs=0.015)
    forced = paper_fit(data, components=1, transfer="gaussian")
    assert "gaussian_invalid" in codes(forced)
    distance = [r.summary["goodness_of_fit"]["hellinger"] for r in (result, forced)]
    assert distance[0] < 0.6 * distance[1]


@pytest.mark.no_cover
@pytest.mark.slow
def test_planned_number_of_tracks_has_its_power():
    mixed = np.array([(1, 0.1, 0.5), (1, 0.14, 0.5)])
    plan = ad.plan([ad.Population(*row) for row in mixed], n_points=30, check=False)

    def found(n_tracks):
        fits = (
            paper_fit(truth.mixture(s, mixed, n_tracks, 30, 2), components=2) for s in range(20)
        )
        return np.mean(["too_many_components" not in codes(result) for result in fits])

    assert found(plan.tracks_if_mixed) >= 0.75
    assert found(plan.tracks_if_mixed // 4) <= 0.6


def test_identical_populations_cannot_be_told_apart():
    plan = ad.plan([ad.Population(1, 1)] * 2)
    assert plan.tracks_if_mixed is None and plan.tracks_if_separate is None


def test_plan_and_moments_commands(anomdiff, tmp_path):
    figure = tmp_path / "plan.png"
    text = anomdiff(
        "plan", "--population", "1,0.1", "--population", "1,0.2", "--figure", figure
    ).stdout
    assert "found both" in text and figure.exists()
    np.savetxt(tmp_path / "c.csv", truth.position_covariance(range(20), 0.5, 2, 1), delimiter=",")
    found = json.loads(
        anomdiff("moments", "--covariance", tmp_path / "c.csv", "--ndim", 1, "--dt", 1).stdout
    )
    assert found["mean_alpha_hat"] == pytest.approx(0.465275176906)
