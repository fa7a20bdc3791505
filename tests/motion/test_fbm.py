import numpy as np
import pytest

from napari_anomalous_diffusion.motion.fbm import blurred_power


@pytest.mark.parametrize(("alpha", "exposure"), [(0.4, 1.0), (1.0, 0.5), (1.6, 0.25)])
def test_blur_equals_averaging_finely_sampled_paths(alpha, exposure):
    times = (np.arange(6)[:, None] + exposure * (np.arange(400) + 0.5) / 400).ravel()
    covariance = times[:, None] ** alpha + times**alpha - abs(times[:, None] - times) ** alpha
    averaged = covariance.reshape(6, 400, 6, 400).mean(axis=(1, 3))
    msd = np.diag(averaged) + averaged[0, 0] - 2 * averaged[0]
    f = blurred_power(np.arange(6), alpha, exposure)
    np.testing.assert_allclose(2 * (f - f[0]), msd, atol=5e-4)


def test_blur_does_not_cancel_at_small_exposure_and_long_lag():
    assert blurred_power(10**6, 1.5, 1e-6) == pytest.approx(1e9, rel=1e-12)
