"""Transport, against closed forms. Its likelihood is in ``inference/test_transport.py``."""

import numpy as np
import pytest
from scipy import stats

from napari_anomalous_diffusion.motion import DIRECTED, QuadraturePoints
from napari_anomalous_diffusion.recording import Recording
from napari_anomalous_diffusion.recording.simulation import record_paths

DT, SPEED = 0.05, 0.5


def cargo(D, exposure, spread, count=1):
    shape = {"log_speed": np.log(SPEED * DT), "speed_variance": spread**2}
    log_step = np.log(D) + DIRECTED.step_offset(shape, exposure, DT)
    return QuadraturePoints.of(DIRECTED, np.full(count, log_step), **shape)


@pytest.mark.parametrize(("ndim", "exposure", "spread"), [(1, 0, 0), (2, 1, 0.3), (3, 0.4, 0.2)])
def test_the_msd_is_that_of_diffusion_plus_a_parabola(ndim, exposure, spread):
    lags, recording = np.array([1, 2, 7]), Recording(0.02, exposure)
    diffusion = 2 * 0.005 * DT * (lags - exposure / 3) + 2 * 0.02**2
    expected = diffusion + (SPEED * DT * lags) ** 2 * np.exp(spread**2) / ndim
    np.testing.assert_allclose(
        recording.msd(cargo(0.005, exposure, spread), lags, ndim), [expected]
    )
    particles = cargo(0.005, exposure, spread, 10_000)
    paths = record_paths(particles, 8, ndim, recording, np.random.default_rng(0))
    np.testing.assert_allclose(((paths[:, lags] - paths[:, :1]) ** 2).mean((0, 2)), expected, 0.04)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_speeds_are_log_normal_about_their_mean_and_directions_are_uniform(ndim):
    rng = np.random.default_rng(0)
    paths = record_paths(cargo(1e-20, 0, 0.4, 4000), 3, ndim, Recording(), rng)
    velocity, later = np.diff(paths, axis=1).transpose(1, 0, 2) / DT
    np.testing.assert_allclose(later, velocity, atol=1e-7)
    speed, law = np.linalg.norm(velocity, axis=1), stats.lognorm(0.4, scale=SPEED * np.exp(-0.08))
    assert stats.kstest(speed, law.cdf).statistic < 0.03
    along = velocity[:, 0] / speed
    # The moments of one coordinate of a point on a sphere.
    expected = [0, 1 / ndim, 3 / (ndim * (ndim + 2))]
    assert [np.mean(along**power) for power in (1, 2, 4)] == pytest.approx(expected, abs=0.03)


def test_the_columns_are_in_microns_and_seconds_whatever_the_frame():
    shape = {"log_speed": np.log(SPEED * DT), "speed_variance": 0.09}
    for ratio in (1, 3):
        # Half the variance of a Brownian step that is blurred over 60% of the frame.
        log_step = np.log(0.005 * DT * ratio * (1 - 0.6 / 3))
        cells = DIRECTED.columns(DIRECTED.in_longer_frames(shape, ratio), log_step, 0.6, DT * ratio)
        found = [cells["D"], cells["speed"], cells["speed_spread"]]
        assert found == pytest.approx([0.005, SPEED, 0.3])


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_the_chance_of_a_link_allows_for_the_speed(ndim):
    steps = np.random.default_rng(0).normal(0, np.sqrt(2 * 0.005 * DT), (40_000, ndim))
    steps[:, 0] += SPEED * DT
    chance = Recording(max_step=0.04).chance_linked(cargo(0.005, 0, 0), ndim)
    assert chance == pytest.approx(np.mean(np.linalg.norm(steps, axis=1) < 0.04), abs=0.01)
