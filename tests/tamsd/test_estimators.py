import numpy as np
import pandas as pd
import pytest
import trackpy
import truth
from helpers import codes, paper_estimates, two_populations
from scipy.spatial.transform import Rotation

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.tamsd import estimators


def test_estimates_equal_the_authors(data):
    found = paper_estimates(data / "reference/discrete.csv").segments
    expected = pd.read_csv(data / "reference/discrete_estimates.csv")
    np.testing.assert_allclose(found[expected.columns], expected, rtol=1e-8)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_tamsd_equals_trackpy(missing):
    table = two_populations(n_tracks=6).sample(frac=1 - missing, random_state=0).sort_index()
    lengths = table.groupby("particle").size().to_numpy()
    found = estimators.tamsd(table[["x", "y"]].to_numpy(), table["frame"].to_numpy(), lengths, 5)
    np.testing.assert_allclose(2 * found, trackpy.imsd(table, 1, 1, 5).T, rtol=1e-9)


def test_straight_line_is_ballistic():
    line = pd.DataFrame({"track": 0, "frame": np.arange(20), "x": 3.0 * np.arange(20)})
    row = ad.estimate(line, method="tamsd", dt=0.5, pixel_size=2).segments.iloc[0]
    assert (row["alpha_hat"], row["D_hat"]) == pytest.approx((2, 12**2 / 2))


def test_alpha_hat_is_not_clipped():
    noise = truth.table(np.random.default_rng(0).normal(size=(50, 20, 1)))
    assert paper_estimates(noise).segments["alpha_hat"].min() < -0.1


def test_units_rotation_and_row_order():
    table = two_populations(n_tracks=20, ndim=3)
    base = paper_estimates(table).segments
    turned = table.sample(frac=1, random_state=1)
    turned[["x", "y", "z"]] = turned[["x", "y", "z"]] @ Rotation.random(None, 0).as_matrix() + 50
    other = paper_estimates(turned, pixel_size=3, dt=5 * truth.DT).segments
    np.testing.assert_allclose(other["alpha_hat"], base["alpha_hat"], atol=1e-9)
    np.testing.assert_allclose(other["D_hat"], base["D_hat"] * 9 / 5 ** base["alpha_hat"])


def test_no_calibration_is_assumed():
    result = ad.estimate(two_populations(n_tracks=20), method="tamsd")
    assert result.summary["units"]["D"] == "px²/frame^α"
    assert "uncalibrated" in codes(result)
