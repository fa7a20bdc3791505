from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import truth
from helpers import codes, exact_fit, two_populations
from scipy import stats
from scipy.spatial.transform import Rotation

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.likelihood.exact import ExactLikelihood
from napari_anomalous_diffusion.inference.likelihood.grid import Grid
from napari_anomalous_diffusion.motion import FBM, IMMOBILE, QuadraturePoints
from napari_anomalous_diffusion.recording import Recording
from napari_anomalous_diffusion.tracks.pool import pool_tracks
from napari_anomalous_diffusion.tracks.segments import split_tracks

KNOWN = {"localization_error": truth.C_SIGMA, "exposure": 0}


def likelihood_of(table):
    segments = split_tracks(pool_tracks([ad.read_tracks(table)]), at_gaps=False)
    return ExactLikelihood(segments, np.ones(len(segments)))


def dense(track, alpha, D, sigmas, exposure):
    total = 0
    for axis, sigma in zip("xyz", sigmas, strict=False):
        covariance = truth.position_covariance(track["frame"], alpha, D, truth.DT, sigma, exposure)
        steps = np.diff(np.diff(covariance, axis=0), axis=1)
        total += stats.multivariate_normal(cov=steps).logpdf(np.diff(track[axis]))
    return total


@pytest.mark.parametrize("spread", [0, 1e-6])
def test_a_population_with_an_error_of_its_own_equals_a_dense_normal(spread):
    table = two_populations(0, 25, 20, 2, sigma=0.04)
    log_step = np.log(0.2) + FBM.step_offset({"alpha": 0.8}, 1, truth.DT)
    nodes = replace(QuadraturePoints.of(FBM, log_step, alpha=0.8), error_factor=2.0)
    found = likelihood_of(table).log_densities([nodes], Recording(0.03, 1, error_spread=spread))
    expected = [dense(track, 0.8, 0.2, [0.06, 0.06], 1) for _, track in table.groupby("particle")]
    np.testing.assert_allclose(found[:, 0], expected, atol=1e-3)


@pytest.mark.parametrize("missing", [0, 0.25])
@pytest.mark.parametrize(
    ("sigmas", "exposure"), [([0.0], 0), ([0.04, 0.04], 1), ([0.03, 0.03, 0.09], 0.4)]
)
def test_likelihood_equals_a_dense_normal(sigmas, exposure, missing):
    table = two_populations(0, 25, 40, len(sigmas), sigma=0.04)
    table = table[table["frame"] < 8 + 1.3 * table["particle"]]
    table = table[np.random.default_rng(0).random(len(table)) >= missing]
    likelihood, camera = likelihood_of(table), Recording(sigmas[0], exposure, sigmas[-1])
    alpha, D = np.array([0.2, 1.0, 1.7]), np.array([0.05, 0.2, 1.0])
    log_step = np.log(D) + FBM.step_offset({"alpha": alpha}, exposure, truth.DT)
    expected = [
        [dense(track, *node, sigmas, exposure) for node in zip(alpha, D, strict=True)]
        for _, track in table.groupby("particle")
    ]
    on_grid = np.einsum("nii->ni", likelihood.log_grid(alpha, log_step, camera))
    points = [
        QuadraturePoints.of(FBM, size, alpha=a) for a, size in zip(alpha, log_step, strict=True)
    ]
    np.testing.assert_allclose(likelihood.log_densities(points, camera), expected, 1e-8, 1e-8)
    np.testing.assert_allclose(on_grid, expected, 1e-6, 1e-3)
    if len(sigmas) < 3:
        still = [dense(t, 1, 0, [0.1] * len(sigmas), 0) for _, t in table.groupby("particle")]
        np.testing.assert_allclose(
            likelihood.log_densities([QuadraturePoints.of(IMMOBILE, np.log(0.01))], camera)[:, 0],
            still,
            1e-8,
        )


@pytest.mark.parametrize(("n_points", "sigma", "exposure"), [(5, 0.04, 1), (30, 0, 0.4)])
def test_a_whole_grid_with_gaps_equals_a_dense_normal_near_each_peak(n_points, sigma, exposure):
    # Short tracks share their patterns of gaps, and all are interpolated along alpha.
    rows = [(0.1, 0.05, 0.25), (0.6, 0.1, 0.25), (1.2, 0.3, 0.25), (1.9, 1, 0.25)]
    table = truth.mixture(0, rows, 12, n_points, 2, sigma=sigma, exposure=exposure)
    table = table[(table["frame"] + table["particle"]) % 5 != 1]
    likelihood = likelihood_of(table)
    grid, rng = Grid.covering(likelihood), np.random.default_rng(0)
    found = likelihood.log_grid(grid.alpha, grid.log_step, Recording(sigma, exposure))
    for of_track, (_, track) in zip(found, table.groupby("particle"), strict=True):
        for i, j in rng.choice(np.argwhere(of_track > of_track.max() - 6), 5):
            offset = FBM.step_offset({"alpha": grid.alpha[i]}, exposure, truth.DT)
            D = np.exp(grid.log_step[j] - offset)
            expected = dense(track, grid.alpha[i], D, [sigma] * 2, exposure)
            assert of_track[i, j] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("missing", "n_blocks"), [([], 3), ([7, 8, 60, 120], 4)])
def test_a_long_track_is_a_dense_normal_in_each_of_its_blocks(missing, n_blocks):
    track = two_populations(0, 1, 150, sigma=0.02).drop(index=missing)
    # Blocks are as equal as can be, and neighbours share a point.
    ends = np.arange(n_blocks + 1) * (len(track) - 1) // n_blocks
    blocks = [track.iloc[a : b + 1] for a, b in zip(ends[:-1], ends[1:], strict=True)]
    expected = sum(dense(block, 0.7, 0.1, [0.02, 0.02], 0.5) for block in blocks)
    log_step = np.log([0.1]) + FBM.step_offset({"alpha": 0.7}, 0.5, truth.DT)
    likelihood, camera = likelihood_of(track), Recording(0.02, 0.5)
    at_node = likelihood.log_densities([QuadraturePoints.of(FBM, log_step, alpha=0.7)], camera)
    on_grid = likelihood.log_grid(np.array([0.7]), log_step, camera)
    assert at_node.item() == pytest.approx(expected, rel=1e-9)
    assert on_grid.item() == pytest.approx(expected, abs=1e-3)
    # Each join forgets a little of the past, and no more.
    assert abs(expected - dense(track, 0.7, 0.1, [0.02, 0.02], 0.5)) < n_blocks


@pytest.mark.parametrize("exposure", [0, 1])
def test_camera_is_fitted_and_its_effect_shown(exposure):
    result = exact_fit(truth.scenario_C(3, exposure), components=2, exposure=exposure)
    assert abs(truth.errors(result.populations, truth.C)[:, 0]).max() < 0.04
    assert result.summary["localization_error"] == pytest.approx(truth.C_SIGMA, abs=0.004)
    assert abs(truth.errors(result.tables["camera_ignored"], truth.C)[:, 0]).max() > 0.08
    alpha = truth.members(np.random.default_rng(3), truth.C, 2000)[0]
    errors = [np.mean((result.segments[name] - alpha) ** 2) for name in ("alpha", "alpha_hat")]
    assert errors[0] < 0.6 * errors[1]


@pytest.mark.parametrize("method", ["tamsd", "histogram"])
def test_the_papers_methods_take_a_given_camera(method):
    data = truth.scenario_C(1, 1.0, 3000, 50)
    result = exact_fit(data, components=2, method=method, localization_error=0.04, exposure=1)
    assert abs(truth.errors(result.populations, truth.C)[:, 0]).max() < 0.04
    assert "camera_ignored" not in codes(result)
    assert "camera_ignored" in codes(exact_fit(data, components=2, method=method))


def test_z_has_its_own_error_and_pixel_size():
    table = truth.mixture(0, (0.8, 0.2, 1), 600, 30, 3, sigma=0.03)
    table["z"] = (table["z"] + np.random.default_rng(1).normal(0, 0.08, len(table))) / 4
    result = exact_fit(table, components=1, exposure=0, pixel_size_z=4)
    assert result.populations["alpha"][0] == pytest.approx(0.8, abs=0.04)
    assert result.summary["localization_error_z"] == pytest.approx(np.hypot(0.03, 0.08), rel=0.08)


def test_fit_is_unchanged_by_rotation_and_units():
    table = two_populations(sigma=0.04)
    first = exact_fit(table, components=2, exposure=0)
    table[["x", "y"]] = table[["x", "y"]] @ Rotation.from_euler("z", 1).as_matrix()[:2, :2]
    other = exact_fit(table, components=2, exposure=0, pixel_size=1e3)
    np.testing.assert_allclose(other.populations["D"], 1e6 * first.populations["D"], rtol=0.01)
    assert other.summary["localization_error"] == pytest.approx(
        1e3 * first.summary["localization_error"], 0.01
    )


def short_fast_and_long_slow():
    slow = truth.mixture(0, truth.C[0] / [1, 1, 0.4], 1000, 40, 2, sigma=0.04)
    fast = truth.mixture(1, truth.C[1] / [1, 1, 0.6], 3000, 14, 2, sigma=0.04)
    return pd.concat([slow, fast.assign(particle=fast["particle"] + 1000)])


def test_whole_tracks_with_gaps_give_shares_of_tracks_and_of_time():
    data = short_fast_and_long_slow().sample(frac=0.9, random_state=0)
    result = exact_fit(data, components=2, n_points="all", **KNOWN)
    table = result.populations
    np.testing.assert_allclose(table["alpha"], [0.5, 1], atol=0.04)
    assert table["weight"][0] == pytest.approx(0.25, abs=0.02)
    assert result.summary["weight_is_share_of"] == "tracks"
    assert table["track_share"][0] == pytest.approx(0.25, abs=0.04)
    assert table["time_share"][0] == pytest.approx(0.5, abs=0.04)
    assert result.segments["n_points"].sum() == len(data)


def test_trimming_away_the_fast_tracks_is_flagged():
    options = {"method": "tamsd", "n_points": 30}
    assert "length_bias" in codes(ad.estimate(short_fast_and_long_slow(), **options))
    fair = truth.thinned(0, two_populations(0, 3000, 60), 20, 0)
    assert "length_bias" not in codes(ad.estimate(fair, **options))


def test_a_gap_of_a_trillion_frames_costs_nothing():
    table = two_populations(0, 40, 10)
    table.loc[(table["particle"] == 0) & (table["frame"] > 4), "frame"] += 10**12
    assert len(exact_fit(table, components=1, n_points="all", **KNOWN).segments) == 40


@pytest.mark.parametrize("model", ["discrete", "continuous", "nonparametric"])
def test_stuck_particles_are_an_immobile_fraction(model):
    table = truth.mixture(0, np.array([(1, 0, 0.25), (0.8, 0.2, 0.75)]), 500, 30, 2, sigma=0.04)
    result = exact_fit(table, components=2, model=model, exposure=0)
    still, moving = result.populations.to_dict("records")
    assert still["D"] == 0 and np.isnan(still["alpha"])
    assert (still["weight"], moving["alpha"]) == pytest.approx((0.25, 0.8), abs=0.06)
    assert result.segments.query("population == 1")["alpha"].isna().all()


def test_a_slow_subdiffusive_population_is_not_called_immobile():
    result = exact_fit(truth.scenario_A(2), components=3, localization_error=0, exposure=0)
    assert (abs(truth.errors(result.populations, truth.A)) < [0.04, 0.15, 0.1]).all()


def test_mislinked_tracks_do_not_drag_a_population():
    table = truth.scenario_C(0, n_tracks=800)
    clean = exact_fit(table, components=2, exposure=0).populations
    table.loc[(table["particle"] < 16) & (table["frame"] > 11), "x"] += 3
    result = exact_fit(table, components=2, exposure=0, stray_steps="keep")
    np.testing.assert_allclose(result.populations["D"], clean["D"], rtol=0.04)
    assert result.segments.query("outlier")["track_id"].tolist() == [*range(16)]


def test_what_the_data_cannot_tell_about_the_camera_is_said():
    brownian = truth.mixture(0, (1, 0.2, 1), 500, 30, 2, sigma=0.06, exposure=0.5)
    assert "exposure_undetermined" in codes(exact_fit(brownian, components=1))
    slow = truth.mixture(0, (0.5, 0.005, 1), 200, 20, 2, sigma=0.04)
    assert "camera_confounded" in codes(exact_fit(slow, components=1, exposure=0))
    assert not codes(exact_fit(brownian, components=1, exposure=0.5))


def test_map_is_sharp_for_points_and_smooth_for_a_spread():
    table = exact_fit(truth.scenario_C(1), model="nonparametric", **KNOWN).tables["map"]
    assert table["weight"].sum() == pytest.approx(1)
    found = truth.distances(table["alpha"], table["D"], table["weight"], truth.C)
    assert (np.array(found) < [0.051, 0.155]).all()
    row = exact_fit(truth.scenario_B(0), model="nonparametric", localization_error=0, exposure=0)
    np.testing.assert_allclose(row.populations[["alpha", "alpha_sd"]], [[1.4, 0.2]], atol=0.03)


@pytest.mark.parametrize("step", ["estimate", "fit"])
def test_intervals_of_single_tracks_cover_their_truth(step):
    rng = np.random.default_rng(0)
    alpha, D = truth.continuous_members(rng, 800, 1, 0.4, 0.3, 0.2, 0)
    data = truth.table(truth.paths(rng, alpha, D, 40, 2, sigma=0.02, exposure=1))
    options = {"localization_error": 0.02, "exposure": 1, "model": "continuous", "components": 1}
    found = (
        exact_fit(data, **options) if step == "fit" else ad.estimate(data, **truth.UNITS, **options)
    ).segments
    for name, values in (("alpha", alpha), ("D", D)):
        covered = (found[f"{name}_low"] < values) & (values < found[f"{name}_high"])
        assert 0.91 < covered.mean() < 0.985


def test_real_brownian_beads(data):
    path = data / "experiments/beads_glycerol.csv"
    table = exact_fit(
        path, dt=0.05, pixel_size=0.55, n_points=30, components=4, **truth.SHARP
    ).populations
    slow, fast = table.query("D > 0").to_dict("records")
    assert (slow["alpha"], fast["alpha"]) == pytest.approx((1, 1), abs=0.05)
    assert 1.9 < fast["D"] / slow["D"] < 2.2


@pytest.mark.parametrize("axial_error", [0, 0.08])
def test_stuck_particles_in_three_dimensions(axial_error):
    table = truth.mixture(0, np.array([(1, 0, 0.3), (0.8, 0.2, 0.7)]), 300, 20, 3, sigma=0.03)
    table["z"] += np.random.default_rng(1).normal(0, axial_error, len(table))
    still, moving = exact_fit(table, exposure=0).populations.to_dict("records")
    assert still["D"] == 0 and moving["alpha"] == pytest.approx(0.8, abs=0.08)
