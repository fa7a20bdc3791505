"""A kind of motion that the package has never seen needs only a class and a place in MOTIONS."""

import numpy as np
import pandas as pd
import pytest
import truth
from helpers import codes

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.motion import CONFINED, MOTIONS, Motion
from napari_anomalous_diffusion.parameters import Parameter


class Tethered(Motion):
    """An Ornstein-Uhlenbeck process, seen without blur."""

    name = "tethered"
    marker_column = "relaxation"
    shape_parameters = (Parameter("frames", "relaxation time", 0.2, 100, 1.0),)

    def half_msd(self, lags, shape, exposure):
        return np.expm1(-np.abs(lags) / shape["frames"]) / np.expm1(-1 / shape["frames"])

    def step_offset(self, shape, exposure, dt):
        return np.log(-dt * shape["frames"] * np.expm1(-1 / shape["frames"]))

    def exponent(self, shape):
        return np.log2(self.half_msd(2, shape, 0))

    def shape_like(self, exponent):
        return {"frames": 2.0}

    def columns(self, shape, log_step, exposure, dt):
        log_D = log_step - self.step_offset(shape, exposure, dt)
        return {"D": np.exp(log_D), "log_D": log_D, "relaxation": shape["frames"] * dt}

    def might_explain(self, exponent):
        return exponent < 1


@pytest.fixture
def tethered(monkeypatch):
    monkeypatch.setattr(CONFINED, "tried_unasked", False)  # It is the same motion.
    MOTIONS.append(Tethered())
    yield
    MOTIONS.pop()


def test_it_is_fitted_resampled_checked_and_saved(tethered, tmp_path):
    free = truth.mixture(0, (1, 3, 1), 150, 30, 2, sigma=0.02)
    data = pd.concat([truth.confined(1, 150, 30, 3), free.assign(particle=free["particle"] + 150)])
    result = ad.fit(data, exposure=0, localization_error=0.02, components=2, **truth.UNITS)
    ad.save(result, tmp_path)
    held, moving = ad.load(tmp_path).populations.to_dict("records")
    assert held["relaxation_low"] < 3 * truth.DT < held["relaxation_high"] < 3.6 * truth.DT
    assert held["D"] == pytest.approx(0.2**2 / (3 * truth.DT), rel=0.1)
    assert np.isnan(held["alpha"]) and moving["alpha"] == pytest.approx(1, abs=0.06)
    assert "model_misfit" not in codes(result)
    assert "1 Tethered</td>" in (tmp_path / "report.html").read_text("utf-8")
