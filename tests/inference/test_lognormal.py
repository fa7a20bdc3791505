"""The likelihood with a log-normal size and error, against dense normal densities."""

from dataclasses import replace

import numpy as np
import pytest
import truth
from helpers import two_populations
from scipy import special, stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.likelihood.exact import ExactLikelihood
from napari_anomalous_diffusion.inference.populations.families import LogNormalSize
from napari_anomalous_diffusion.motion import BROWNIAN, FBM, IMMOBILE, QuadraturePoints
from napari_anomalous_diffusion.parameters import Parameters
from napari_anomalous_diffusion.recording import Recording
from napari_anomalous_diffusion.tracks.pool import pool_tracks
from napari_anomalous_diffusion.tracks.segments import split_tracks

D, SIGMA = 0.1, 0.04


def ragged(ndim, missing=0.0, alpha=0.7, exposure=0):
    table = truth.mixture(0, (alpha, D, 1), 8, 30, ndim, sigma=SIGMA, exposure=exposure)
    table = table[table["frame"] < np.array([2, 3, 4, 6, 9, 14, 22, 30])[table["particle"]]]
    return table[(np.random.default_rng(0).random(len(table)) >= missing) | (table["frame"] < 2)]


def likelihood_of(table, **of_pool):
    pool = replace(pool_tracks([ad.read_tracks(table)]), **of_pool)
    segments = split_tracks(pool, at_gaps=False)
    return ExactLikelihood(segments, np.ones(len(segments)))


def dense(track, alpha, D, sigmas, exposure):
    """The log-density at each pairing of D and a factor of the errors, which broadcast."""
    steps = lambda matrix: np.diff(np.diff(matrix, axis=0), axis=1)  # noqa: E731
    motion = steps(truth.position_covariance(track["frame"], alpha, 1.0, exposure=exposure))
    total = 0
    for axis, sigma in zip("xyz", sigmas, strict=False):
        covariance = np.multiply.outer(D, motion) + np.multiply.outer(
            np.square(sigma), steps(np.eye(len(track)))
        )
        x = np.diff(track[axis])
        misfit = np.linalg.solve(covariance, x) @ x
        total = total - (misfit + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
    return total


def population(alpha, exposure, spread, log_D=None):
    log_step = (log_D or np.log(D)) + float(FBM.step_offset({"alpha": alpha}, exposure, truth.DT))
    if not spread:
        return QuadraturePoints.of(FBM, log_step, alpha=alpha)
    values = Parameters(alpha=alpha, log_step=log_step, variance=spread**2)
    return LogNormalSize(FBM).quadrature(values, exposure, truth.DT)


@pytest.mark.parametrize(("D_spread", "error_spread"), [(0.8, 0), (0, 0.4), (0.7, 0.3)])
@pytest.mark.parametrize(
    ("alpha", "ndim", "exposure", "missing"), [(0.3, 1, 0, 0), (1, 2, 1, 0.2), (1.8, 3, 0.4, 0)]
)
def test_the_integral_equals_a_fine_sum(alpha, ndim, exposure, missing, D_spread, error_spread):
    table, z = ragged(ndim, missing, alpha, exposure), np.linspace(-4.3, 4.3, 81)
    z_D, z_error = np.meshgrid(z if D_spread else [0], z if error_spread else [0])
    log_weight = special.log_softmax(
        np.where(np.hypot(z_D, z_error) < 4.31, -(z_D**2 + z_error**2) / 2, -np.inf)
    )
    sigmas = [s * np.exp(error_spread * z_error) for s in (SIGMA, SIGMA, 1.3 * SIGMA)[:ndim]]
    expected = [
        special.logsumexp(
            log_weight + dense(track, alpha, D * np.exp(D_spread * z_D), sigmas, exposure)
        )
        for _, track in table.groupby("particle")
    ]
    recording = Recording(SIGMA, exposure, 1.3 * SIGMA, error_spread)
    found = likelihood_of(table).log_densities([population(alpha, exposure, D_spread)], recording)
    np.testing.assert_allclose(found[:, 0], expected, atol=0.02)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_stated_errors_give_each_track_its_own(missing):
    table, factors = ragged(2, missing), np.geomspace(0.3, 3, 8)
    likelihood = likelihood_of(table, relative_errors=factors[table["particle"]])
    recording, nodes = Recording(SIGMA, 0.5, errors_stated=True), population(0.7, 0.5, 0)
    tracks = [(track, [SIGMA * factors[i]] * 2) for i, track in table.groupby("particle")]
    moving, still = ([dense(t, 0.7, size, s, 0.5) for t, s in tracks] for size in (D, 0.0))
    found = likelihood.log_densities(
        [nodes, QuadraturePoints.of(IMMOBILE, np.log(SIGMA**2))], recording
    )
    np.testing.assert_allclose(found.T, [moving, still], atol=1e-4)
    on_grid = likelihood.log_grid(nodes.alpha, nodes.log_step, recording)
    np.testing.assert_allclose(on_grid.ravel(), moving, atol=1e-4)


def test_a_grid_integrates_over_the_error_too():
    table, z = ragged(2), np.linspace(-4, 4, 81)
    sigmas, nodes = [SIGMA * np.exp(0.3 * z)] * 2, population(0.7, 0, 0)
    expected = [
        special.logsumexp(dense(track, 0.7, D, sigmas, 0) + special.log_softmax(-(z**2) / 2))
        for _, track in table.groupby("particle")
    ]
    found = likelihood_of(table).log_grid(
        nodes.alpha, nodes.log_step, Recording(SIGMA, 0, None, 0.3)
    )
    np.testing.assert_allclose(found.ravel(), expected, atol=0.1)


@pytest.mark.parametrize("index", range(7))
def test_a_nudge_answered_from_slopes_equals_one_computed_afresh(index):
    def density(likelihood, values):
        alpha, log_D, spread, exposure, sigma, sigma_z, error_spread = values
        recording = Recording(sigma, exposure, sigma_z, error_spread)
        return likelihood.log_densities([population(alpha, exposure, spread, log_D)], recording)

    table, here = ragged(3, 0.1), np.array([0.7, np.log(D), 0.6, 0.5, SIGMA, 0.07, 0.3])
    nudged, likelihood = here + 1e-6 * np.eye(7)[index], likelihood_of(table)
    before = density(likelihood, here)
    from_slopes, afresh = (density(x, nudged) - before for x in (likelihood, likelihood_of(table)))
    np.testing.assert_allclose(from_slopes, afresh, atol=0.01 * abs(afresh).max())


def test_a_stray_step_is_left_out_and_the_rest_kept():
    track, strays = two_populations(0, 1, 12, sigma=SIGMA), np.arange(12) == 4
    expected = sum(dense(part, 0.7, D, [SIGMA] * 2, 0) for part in (track[:5], track[5:]))
    found = likelihood_of(track, strays=strays).log_densities(
        [population(0.7, 0, 0)], Recording(SIGMA)
    )
    assert found.item() == pytest.approx(expected)


def test_brownian_steps_with_a_perfect_recording_are_independent():
    track = two_populations(0, 1, 12)
    expected = stats.norm(0, np.sqrt(2 * D)).logpdf(np.diff(track[["x", "y"]], axis=0)).sum()
    found = likelihood_of(track).log_densities(
        [QuadraturePoints.of(BROWNIAN, np.log(D))], Recording()
    )
    assert found.item() == pytest.approx(expected)
