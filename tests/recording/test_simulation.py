import numpy as np
import pytest
import truth

from napari_anomalous_diffusion.motion import FBM, IMMOBILE, QuadraturePoints
from napari_anomalous_diffusion.recording import Recording
from napari_anomalous_diffusion.recording.simulation import record_tracks

FRAMES, COUNT = np.array([0, 1, 2, 5, 6, 7, 9, 10]), 60_000


def assert_covariance(particles, recording, expected):
    frames, lengths = np.tile(FRAMES, COUNT), np.full(COUNT, len(FRAMES))
    positions = record_tracks(particles, frames, lengths, 1, recording, np.random.default_rng(0))
    expected = np.diff(np.diff(expected, axis=0), axis=1)
    found = np.cov(np.diff(positions.reshape(COUNT, -1)).T)
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(found / scale, expected / scale, atol=0.025)


@pytest.mark.parametrize(("alpha", "exposure"), [(0.1, 0), (0.6, 1), (1.9, 0.5)])
def test_fbm_has_the_right_covariance(alpha, exposure):
    log_step = np.full(COUNT, np.log(0.7) + FBM.step_offset({"alpha": alpha}, exposure, 0.5))
    expected = truth.position_covariance(FRAMES, alpha, 0.7, 0.5, 0.2, exposure)
    assert_covariance(
        QuadraturePoints.of(FBM, log_step, alpha=alpha), Recording(0.2, exposure), expected
    )


def test_immobile_particles_show_their_own_jitter_and_nothing_else():
    particles = QuadraturePoints.of(IMMOBILE, np.full(COUNT, np.log(0.3**2)))
    assert_covariance(particles, Recording(0.2, 1.0), 0.3**2 * np.eye(len(FRAMES)))
