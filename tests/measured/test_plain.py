"""The plain numbers, against trackpy and brute force."""

import numpy as np
import pandas as pd
import pytest
import trackpy
import truth

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.measured.plain import QUANTITIES, plain_numbers, pooled_msd
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.tracks.cutting import pooled


def pool_of(*tables, **options):
    settings = ad.Settings(**truth.UNITS | options)
    return pooled([ad.read_tracks(table, settings) for table in tables], settings)


def measured(*tables, lags=(1, 5), **options):
    return plain_numbers(pool_of(*tables, **options), *lags, SILENT)[0]


def ragged(seed, ndim=2, missing=0.1, n_tracks=150):
    tracks = truth.mixture(seed, truth.C, n_tracks, 40, ndim, sigma=0.03)
    return truth.thinned(seed, tracks, 15, missing)


@pytest.mark.parametrize("lags", [(1, 5), (3, 8)])
def test_they_are_those_of_trackpy(lags):
    table = truth.mixture(0, truth.C, 60, 30, 2, sigma=0.03)
    each = trackpy.imsd(table, 1, 1 / truth.DT, lags[1]).iloc[lags[0] - 1 :]
    together = trackpy.emsd(table, 1, 1 / truth.DT, lags[1]).iloc[lags[0] - 1 :]
    times = each.index.to_numpy()
    alpha, intercept = np.polyfit(np.log(times), np.log(together.to_numpy(float)), 1)
    D_eff = np.median(times @ each.to_numpy() / (times @ times)) / 4
    found = measured(table, lags=lags).loc[0, [*QUANTITIES]].to_numpy(float)
    np.testing.assert_allclose(found, [D_eff, alpha, np.exp(intercept) / 4], rtol=1e-9)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_gaps_and_unequal_tracks_against_a_table_of_all_pairs(ndim):
    table = ragged(ndim, ndim)
    pairs = table.merge(table, on="particle").eval("lag = frame_y - frame_x").query("2 <= lag <= 6")
    pairs["square"] = sum((pairs[f"{a}_y"] - pairs[f"{a}_x"]) ** 2 for a in "xyz"[:ndim])
    pairs["time"] = pairs["lag"] * truth.DT
    curve = pairs.groupby("time")["square"].mean()
    alpha, intercept = np.polyfit(np.log(curve.index), np.log(curve), 1)
    long = pairs[pairs["particle"].map(table["particle"].value_counts()) > 6]
    each = long.groupby(["particle", "time"], as_index=False)["square"].mean()
    sums = each.eval("up = time * square").eval("down = time ** 2").groupby("particle").sum()
    expected = (sums["up"] / sums["down"]).median() / 2 / ndim, alpha, np.exp(intercept) / 2 / ndim
    found = measured(table, lags=(2, 6)).loc[0, [*QUANTITIES]].to_numpy(float)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_units_row_order_rotation_and_other_recordings_change_nothing():
    table = ragged(0)
    plain = measured(table).drop(columns="source")
    turned = table.assign(
        x=0.6 * table["x"] - 0.8 * table["y"], y=0.8 * table["x"] + 0.6 * table["y"]
    )
    lone = truth.mixture(3, (1, 0.1, 1), 1, 300, 2)
    pooled_rows = measured(lone, turned.sample(frac=1, random_state=0), ragged(1)).drop(
        columns="source"
    )
    np.testing.assert_allclose(pooled_rows.iloc[1], plain.iloc[0], rtol=1e-9)
    np.testing.assert_allclose(pooled_rows.iloc[0], measured(lone).drop(columns="source").iloc[0])
    larger = measured(table, pixel_size=2)
    assert larger["D_eff_high"][0] == pytest.approx(4 * plain["D_eff_high"][0])
    assert larger["alpha_msd_low"][0] == pytest.approx(plain["alpha_msd_low"][0])


@pytest.mark.parametrize(("n_tracks", "n_points"), [(1, 3000), (4, 500), (100, 30)])
def test_the_intervals_hold_the_truth(n_tracks, n_points):
    rng = np.random.default_rng(0)
    steps = np.sqrt(2 * 0.1 * truth.DT) * rng.standard_normal((150, n_tracks, n_points, 2))
    rows = pd.concat([measured(truth.table(np.cumsum(each, axis=1))) for each in steps])
    # The median of short tracks' slopes lies below D, so its truth is that of all sets together.
    true = {"alpha_msd": 1, "D_msd": 0.1, "D_eff": rows["D_eff"].median()}
    for name, value in true.items():
        assert 0.89 < ((rows[f"{name}_low"] < value) & (value < rows[f"{name}_high"])).mean() < 1


def test_the_curve_goes_as_far_as_the_data_bear():
    curve = pooled_msd(pool_of(truth.mixture(0, (0.6, 0.1, 1), 100, 200, 2)), 5, SILENT)
    assert curve["lag"].iloc[-1] == 100
    true = 4 * 0.1 * curve["lag_time"] ** 0.6
    np.testing.assert_allclose(curve["msd"], true, rtol=0.15)
    assert (curve["msd_low"] < curve["msd"]).all()
    few = pooled_msd(pool_of(truth.mixture(0, (1, 0.1, 1), 3, 200, 2)), 5, SILENT)
    assert 5 <= few["lag"].iloc[-1] < 100


def test_estimates_write_them_with_no_stray_step_cut(tmp_path):
    table = truth.mixture(0, (1, 0.1, 1), 60, 30, 2)
    table.loc[(table["particle"] < 5) & (table["frame"] > 14), "x"] += 3
    result = ad.estimate(table, **truth.UNITS, min_lag=2, exposure=0, localization_error=0)
    assert result.summary["stray_steps"]["steps"] >= 5
    ad.save(result, tmp_path)
    written = pd.read_csv(tmp_path / "measured.csv")
    assert [*written][:5] == ["source", "n_tracks", "D_eff", "D_eff_low", "D_eff_high"]
    pd.testing.assert_frame_equal(written, measured(table, lags=(2, 5)), check_dtype=False)
    assert ad.load(tmp_path).summary["measured"]["D_msd"] == pytest.approx(written["D_msd"][0])


def test_one_lag_is_refused():
    with pytest.raises(ad.InputError, match="needs two lags.*--min-lag"):
        ad.Settings(min_lag=5)
