"""A harmonic well, against the covariance of an Ornstein-Uhlenbeck process. Time is in frames."""

from dataclasses import replace

import kinds_truth
import numpy as np
import pytest
import truth
from scipy import special, stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.likelihood.exact import ExactLikelihood
from napari_anomalous_diffusion.motion import CONFINED, QuadraturePoints
from napari_anomalous_diffusion.recording import Recording
from napari_anomalous_diffusion.tracks.pool import pool_tracks
from napari_anomalous_diffusion.tracks.segments import split_tracks

POINTS, WEIGHTS = special.roots_sh_legendre(60)


def half_msd(lags, D, tau, exposure):
    """Half the MSD of one axis, by double integration over the instants of two exposures."""

    def sharp(t):
        return -D * tau * np.expm1(-t / tau)

    lags = np.asarray(lags, float)
    apart = np.maximum(lags, 1)[..., None, None] + exposure * (POINTS[:, None] - POINTS)
    # Within one exposure the integrand has a kink, so the triangle on one side of it is used.
    within = 2 * (WEIGHTS * POINTS) @ sharp(exposure * np.outer(POINTS, POINTS)) @ WEIGHTS
    return np.where(lags > 0, sharp(apart) @ WEIGHTS @ WEIGHTS - within, 0)


def step_covariance(frames, D, tau, exposure, sigma=0.0):
    lags = abs(np.subtract.outer(frames, frames))
    curve = half_msd(np.arange(lags.max() + 1), D, tau, exposure)
    positions = sigma**2 * np.eye(len(frames)) - curve[lags]
    return np.diff(np.diff(positions, axis=0), axis=1)


def wells(D, tau, exposure, spread=0.0, dt=1.0):
    motion, shape = CONFINED, {"log_tau": np.log(tau / dt)}
    if spread:
        motion, shape = CONFINED.widened, shape | {"tau_variance": (2 * spread) ** 2}
    return QuadraturePoints.of(motion, np.log(D) + motion.step_offset(shape, exposure, dt), **shape)


def log_densities(paths, frames, nodes, recording):
    table = truth.table(paths).assign(frame=np.tile(frames, len(paths)))
    segments = split_tracks(pool_tracks([ad.read_tracks(table)]), at_gaps=False)
    likelihood = ExactLikelihood(segments, np.ones(len(segments)))
    return likelihood.log_densities([nodes], recording)[:, 0]


def dense(paths, frames, D, tau, exposure, sigmas):
    motion = step_covariance(frames, D, tau, exposure)
    error = step_covariance(frames, 0, 1, 0, sigma=1)
    return sum(
        stats.multivariate_normal(cov=motion + sigma**2 * error).logpdf(np.diff(paths[..., axis]))
        for axis, sigma in enumerate(sigmas)
    )


def recorded(frames, sigmas, exposure, spread=0.0, count=12):
    """Paths in wells of 0.1 µm with a relaxation time of 4 frames."""
    rng = np.random.default_rng(0)
    sd = 0.1 * np.exp(spread * rng.normal(size=count))
    paths = kinds_truth.in_wells(rng, sd, 0.0025, frames[-1] + 1, 1, len(sigmas), exposure)
    return paths[:, frames] + sigmas * rng.normal(size=paths[:, frames].shape)


@pytest.mark.parametrize("tau", [0.01, 0.1, 3, 19.9, 20.1, 2000, 1e7, 1e13])
def test_the_blurred_msd_is_a_double_integral(tau):
    lags = np.array([0, 1, 2, 7, 300])
    for exposure in (0, 1e-12, 1e-5, 0.01, 0.4, 1):
        found = wells(0.3, tau, exposure).half_msd(lags, exposure)[0]
        np.testing.assert_allclose(found, half_msd(lags, 0.3, tau, exposure), rtol=1e-9)


def test_the_msd_of_varying_wells_is_their_mean():
    lags, z = np.array([1, 3, 30]), np.linspace(-6, 6, 41)
    curves = [half_msd(lags, 0.3, 4 * np.exp(0.6 * score), 0.5) for score in z]
    expected = special.softmax(-(z**2) / 2) @ curves
    np.testing.assert_allclose(wells(0.3, 4, 0.5, 0.3).half_msd(lags, 0.5)[0], expected, 1e-3)


def test_the_columns_are_in_microns_and_seconds():
    nodes = wells(0.1, 0.064, 0.7, spread=0.3, dt=0.02)
    shape = {name: values[0] for name, values in nodes.shape.items()}
    cells = nodes.motion.columns(shape, nodes.log_step[0], 0.7, 0.02)
    names = ["D", "confinement_sd", "relaxation_time", "confinement_spread"]
    assert [cells[name] for name in names] == pytest.approx([0.1, 0.08, 0.064, 0.3])
    apparent = CONFINED.apparent_D(shape, wells(0.1, 0.064, 0.7, dt=0.02).log_step, 0.7, 0.02)
    assert apparent == pytest.approx(0.08**2 * (1 - np.exp(-0.02 / 0.064)) / 0.02)


@pytest.mark.parametrize("n_points", [2, 3, 12])
def test_simulated_steps_have_exactly_the_covariance_of_a_well(n_points):
    # Paths are linear in the noise, so each unit of noise in turn gives a root of the covariance.
    white = np.eye(2 * max(n_points - 1, 2) + 2).view(complex)[:, None]
    for tau in (0.1, 1, 5, 2000):
        for exposure in (0, 0.5, 1):
            paths = CONFINED.paths(white, {"log_tau": np.log(tau)}, n_points, exposure)
            root = np.diff(paths[..., 0])
            expected = step_covariance(np.arange(n_points), 1, tau, exposure)
            np.testing.assert_allclose(root.T @ root, 2 * expected / expected[0, 0], atol=1e-9)


@pytest.mark.parametrize("frames", [np.arange(2), np.arange(14), np.array([0, 1, 4, 5, 6, 8, 15])])
@pytest.mark.parametrize(
    ("sigmas", "exposure"), [([0.0], 0), ([0.02, 0.02], 1), ([0.02, 0.02, 0.07], 0.4)]
)
def test_the_likelihood_is_a_dense_normal(frames, sigmas, exposure):
    paths = recorded(frames, sigmas, exposure)
    recording = Recording(sigmas[0], exposure, sigmas[-1])
    for tau in (0.1, 4, 2000):
        found = log_densities(paths, frames, wells(0.0025, tau, exposure), recording)
        np.testing.assert_allclose(found, dense(paths, frames, 0.0025, tau, exposure, sigmas), 1e-8)


@pytest.mark.parametrize(("spread", "worst"), [(0.05, 1e-4), (0.3, 0.1)])
def test_the_likelihood_of_varying_wells_is_near_a_fine_integral(spread, worst):
    frames, sigmas, z = np.delete(np.arange(22), [4, 9]), [0.02, 0.02], np.linspace(-5, 5, 31)
    paths = recorded(frames, sigmas, 0.5, spread, count=30)
    table = [dense(paths, frames, 0.0025, 4 * np.exp(2 * spread * x), 0.5, sigmas) for x in z]
    expected = special.logsumexp(np.transpose(table) + special.log_softmax(-(z**2) / 2), axis=1)
    found = log_densities(paths, frames, wells(0.0025, 4, 0.5, spread), Recording(0.02, 0.5))
    np.testing.assert_allclose(found, expected, rtol=0, atol=worst)


@pytest.mark.parametrize("spread", [0, 0.3])
def test_the_likelihood_ignores_rotation_and_units(spread, monkeypatch):
    # Otherwise frames that are all even would be renumbered, and there would be no gaps.
    monkeypatch.setattr("napari_anomalous_diffusion.tracks.pool._frame_step", lambda *_: 1)
    frames, recording = np.array([0, 1, 2, 4, 5, 9]), Recording(0.02, 0.5)
    paths, nodes = recorded(frames, [0.02] * 3, 0.5), wells(0.0025, 4, 0.5, spread)
    expected = log_densities(paths, frames, nodes, recording)
    turned = paths @ stats.ortho_group.rvs(3, random_state=0) + 5
    np.testing.assert_allclose(log_densities(turned, frames, nodes, recording), expected, 1e-9)
    in_nm = wells(2500, 4, 0.5, spread), replace(recording, localization_error=20)
    found = log_densities(1000 * paths, frames, *in_nm) + 15 * np.log(1000)
    np.testing.assert_allclose(found, expected, 1e-9)
    # The same recording, counted in frames half as long.
    in_halves = wells(0.0025, 4, 1.0, spread, dt=0.5), replace(recording, exposure=1.0)
    np.testing.assert_allclose(log_densities(paths, 2 * frames, *in_halves), expected, 1e-9)
    longer = nodes.motion.in_longer_frames(in_halves[0].shape, 2)
    assert longer["log_tau"] == pytest.approx(np.log(4))
