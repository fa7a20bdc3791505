import numpy as np
import pandas as pd
import pytest
import truth

from napari_anomalous_diffusion.motion import FBM, QuadraturePoints
from napari_anomalous_diffusion.recording import Recording
from napari_anomalous_diffusion.tamsd import estimators, moments
from napari_anomalous_diffusion.tamsd.transfer import (
    Design,
    GaussianTransfer,
    gaussian_profile,
    taylor_moments,
)


def five_moments(n_points, max_lag, dt, alpha, D):
    covariance = truth.position_covariance(np.arange(n_points), alpha, D, dt)
    found = moments.estimator_moments(moments.tamsd_moments(covariance, max_lag), dt)
    (var_alpha, cov), (_, var_Y) = found.covariance
    return [found.mean[0], var_alpha, found.mean[1], var_Y, cov]


def test_one_set_of_the_authors_moments():
    expected = [0.465275176906, 0.0923812697268, 1.3270439526, 0.122213006286, -0.0368566051892]
    np.testing.assert_allclose(five_moments(20, 5, 1, 0.5, 2), expected, rtol=1e-9)


def test_all_the_authors_moments(data):
    for row in pd.read_csv(data / "reference/moments.csv").itertuples(index=False):
        np.testing.assert_allclose(five_moments(*row[:5]), row[5:], rtol=1e-8)


def test_moments_of_the_transfer_function_are_the_authors(data):
    for n_points, max_lag, dt, alpha, D, *row in pd.read_csv(data / "reference/moments.csv").values:
        found = taylor_moments(Design(int(n_points), int(max_lag), 1), alpha)
        shear = np.array([[1, 0], [-np.log(dt), 1]])
        mean = shear @ (found.mean + [0, np.log(D * dt**alpha)])
        (var_alpha, cov), (_, var_Y) = shear @ found.covariance @ shear.T
        np.testing.assert_allclose([mean[0], var_alpha, mean[1], var_Y, cov], row, rtol=1e-8)


@pytest.mark.parametrize(("n_points", "max_lag"), [(7, 5), (30, 5), (41, 25)])
def test_fast_path_equals_the_trace_formulas(n_points, max_lag):
    covariance = truth.position_covariance(np.arange(n_points), 1.3, 2.0, 0.1, 0.2, 0.7)
    steps = np.diff(np.diff(covariance, axis=0), axis=1)
    fast = moments.stationary_tamsd_moments(steps[0], max_lag)
    plain = moments.quadratic_moments(covariance, moments.tamsd_matrices(n_points, max_lag))
    np.testing.assert_allclose(fast.mean, plain.mean, rtol=1e-9)
    np.testing.assert_allclose(fast.covariance, plain.covariance, rtol=1e-8)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_moments_in_several_dimensions_match_simulation(ndim):
    paths = truth.paths(np.random.default_rng(ndim), np.full(20_000, 0.7), 1.0, 100, ndim, dt=1)
    found = estimators.alpha_and_Y(estimators.tamsd_of_paths(paths, 5))
    expected = taylor_moments(Design(100, 5, ndim), 0.7)
    np.testing.assert_allclose(found.mean(axis=0), expected.mean, atol=0.004)
    np.testing.assert_allclose(found.var(axis=0), np.diag(expected.covariance), rtol=0.05)


def test_the_table_interpolates_between_its_nodes():
    design = Design(30, 5, 2, Recording(0.5, 0.6))
    for alpha, step in [(0.13, 0.02), (0.87, 0.3), (1.66, 4.0)]:
        total = step + 0.25
        expected = gaussian_profile(taylor_moments(design, alpha, 0.25 / total))
        expected[1] += np.log(total)
        found = GaussianTransfer(design).profiles(
            QuadraturePoints.of(FBM, np.log(step), alpha=alpha)
        )[0]
        np.testing.assert_allclose(found, expected, atol=2e-3)
