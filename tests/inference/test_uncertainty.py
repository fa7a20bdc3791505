import numpy as np
import pandas as pd
import pytest
import truth
from helpers import codes, two_populations
from scipy import optimize, stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.comparison.differences import holm
from napari_anomalous_diffusion.inference.kernels.bounded_steps import bounded_steps

PERFECT = truth.UNITS | truth.SHARP | {"localization_error": 0, "exposure": 0}


def with_intervals(data, **options):
    sources = [ad.read_tracks(table) for table in (data if isinstance(data, list) else [data])]
    settings = ad.Settings(**(PERFECT | {"quick": True, "motion": "fbm"} | options))
    return ad.compare({"all": sources}, settings).conditions["all"]


def width(result, name="alpha"):
    return (result.populations[f"{name}_high"] - result.populations[f"{name}_low"]).to_numpy()


@pytest.mark.no_cover
@pytest.mark.slow
def test_intervals_cover_the_truth():
    covered = []
    for seed in range(25):
        data = truth.scenario_C(seed, n_tracks=400)
        rows = with_intervals(data, components=2, localization_error="auto").populations
        for name, values in zip(("alpha", "D", "weight"), truth.C.T, strict=True):
            covered.extend((rows[f"{name}_low"] < values) & (values < rows[f"{name}_high"]))
    assert 0.88 < np.mean(covered) < 1


@pytest.mark.slow
def test_intervals_cover_the_truth_with_the_default_model_and_motion():
    """Shapes, numbers and kinds are all chosen from the data, and the error is fitted."""
    defaults = {"model": "auto", "motion": None, "error_spread": "auto", "stray_steps": "cut"}
    covered = []
    for seed in range(100, 125):
        data = truth.scenario_C(seed, n_tracks=600)
        rows = with_intervals(data, localization_error="auto", **defaults).populations
        # A wrong number of populations, or a false kind, counts as a miss for every number.
        is_right = len(rows) == 2 and rows["alpha"].notna().all()
        for name, values in zip(("alpha", "D", "weight"), truth.C.T, strict=True):
            inside = is_right and (rows[f"{name}_low"] < values) & (values < rows[f"{name}_high"])
            covered.extend(np.broadcast_to(inside, 2))
    assert 0.88 < np.mean(covered) < 1


def test_interval_of_one_population_is_the_information_bound():
    covariance = lambda a, s: np.diff(  # noqa: E731
        np.diff(truth.position_covariance(range(30), a, np.exp(s)), axis=0), axis=1
    )
    slopes = [(covariance(0.8 + h, k) - covariance(0.8, 0)) / 1e-5 for h, k in 1e-5 * np.eye(2)]
    ratios = [np.linalg.solve(covariance(0.8, 0), slope) for slope in slopes]
    information = 800 * np.array([[np.trace(a @ b) for a in ratios] for b in ratios])
    expected = 2 * 1.96 * np.sqrt(np.linalg.inv(information)[0, 0])
    result = with_intervals(truth.mixture(0, (0.8, 1, 1), 800, 30, 2), components=1)
    assert width(result)[0] == pytest.approx(expected, rel=0.15)


def test_a_fitted_camera_widens_the_intervals():
    data = truth.mixture(0, (0.6, 0.02, 1), 400, 30, 2, sigma=0.04)
    known = with_intervals(data, components=1, localization_error=0.04)
    fitted = with_intervals(data, components=1, localization_error="auto", exposure="auto")
    assert width(fitted) > 1.7 * width(known)


@pytest.mark.no_cover
@pytest.mark.slow
def test_camera_intervals_span_the_trade_off_with_exposure():
    # Percentiles of the resamples alone miss the true error in a third of these sets.
    covered = []
    for seed in range(12):
        data = truth.mixture(seed, (0.6, 0.02, 1), 400, 30, 2, sigma=0.04)
        found = with_intervals(
            data, components=1, localization_error="auto", exposure="auto"
        ).summary
        covered.append(found["localization_error_low"] < 0.04 < found["localization_error_high"])
    assert sum(covered) >= 11


def test_repeating_each_track_does_not_narrow_the_intervals():
    once = two_populations(n_points=30)
    fivefold = pd.concat(once.assign(frame=once["frame"] + 40 * k) for k in range(5))
    widths = [width(with_intervals(data, components=2), "weight") for data in (once, fivefold)]
    np.testing.assert_allclose(*widths, rtol=0.1)


def test_files_are_resampled_as_students_t_would():
    alphas = [0.6, 0.7, 0.75, 0.8, 0.9]
    cells = [truth.mixture(k, (a, truth.DT**-a, 1), 150, 30, 2) for k, a in enumerate(alphas)]
    result = with_intervals(cells, components=1)
    assert result.summary["intervals"] == {"resampled_by": "file", "clusters": 5}
    assert width(result)[0] == pytest.approx(
        2 * stats.t.ppf(0.975, 4) * stats.sem(alphas), rel=0.25
    )


def test_intervals_at_a_bound_stay_in_range_and_admit_ignorance():
    row = with_intervals(truth.mixture(0, (1, 1, 1), 200, 30, 2), model="continuous", components=1)
    row = row.populations.iloc[0]
    assert 0 <= row["alpha_sd_low"] < 0.02 < row["alpha_sd_high"] < 0.2
    assert row["rho_low"] >= -1 and row["rho_high"] <= 1 and row["rho_high"] - row["rho_low"] > 1


@pytest.mark.parametrize("options", [{"method": "histogram"}, {"model": "nonparametric"}])
def test_other_fits_have_intervals_too(options):
    result = with_intervals(truth.mixture(0, (0.8, 1, 1), 400, 40, 2), components=1, **options)
    assert 0.015 < width(result)[0] < 0.08


def test_a_single_track_says_what_its_intervals_describe():
    assert "few_replicates" in codes(
        with_intervals(truth.mixture(0, (1, 1, 1), 1, 600, 2), n_points=30)
    )


def test_bounded_steps_equal_scipys():
    rng = np.random.default_rng(0)
    root, gradients = rng.normal(size=(9, 5)), 3 * rng.normal(size=(30, 5))
    matrix, low, high = root.T @ root, np.array([0, -9, -9, -0.1, -9]), np.array([9, 9, 9, 0.1, 9])
    for gradient, step in zip(gradients, bounded_steps(matrix, gradients, low, high), strict=True):
        target = root @ np.linalg.solve(matrix, gradient)
        np.testing.assert_allclose(
            step, optimize.lsq_linear(root, target, (low, high), "bvls").x, atol=1e-8
        )


def test_holm():
    np.testing.assert_allclose(holm(np.array([0.04, 0.01, 0.03])), [0.06, 0.03, 0.06], 1e-5)


@pytest.mark.parametrize(
    ("data", "count", "verdict"),
    [
        (lambda: truth.mixture(1, (0.8, 0.1, 1), 500, 30, 2), 1, "single"),
        (lambda: truth.mixture(1, (0.8, 0.1, 1), 15, 20, 1), 1, "undecided"),
        (lambda: truth.scenario_A(1, 100), 3, "discrete"),
        (lambda: truth.scenario_B(1, 200), None, "continuous"),
    ],
)
@pytest.mark.slow
def test_number_of_populations_and_the_verdict_on_the_spread(data, count, verdict):
    result = ad.fit(data(), **PERFECT)
    assert result.summary["spread"]["verdict"] == verdict
    assert ("cannot tell" in result.summary["spread"]["sentence"]) == (verdict == "undecided")
    assert ("spread_is_continuous" in codes(result)) == (verdict == "continuous")
    assert count in (None, len(result.populations))
    assert set(result.tables["candidates"]["model"]) == {"discrete", "continuous"}
    assert verdict == "continuous" or "model_misfit" not in codes(result)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (lambda: truth.confined(0, 300, 30, 3), "confinement"),
        (lambda: truth.switching(0, [(1, 0.02), (1, 0.3)], 200, 30, 10, 0.02), "switching"),
    ],
)
def test_a_wrong_model_is_flagged_with_its_cause(data, cause):
    result = ad.fit(data(), motion="fbm", switching="off", **truth.UNITS)
    assert result.warnings[0].code == "model_misfit" and cause in result.warnings[0].message
    assert result.summary["goodness_of_fit"]["p_value"] < 0.01


def test_short_ragged_tracks_with_gaps_raise_no_misfit():
    data = truth.thinned(0, truth.scenario_C(0, 1, 1500, 60), 10, 0.1)
    result = ad.fit(data, n_points="all", exposure=1, components=2, **truth.UNITS)
    assert "model_misfit" not in codes(result)
    rows = result.populations
    assert ((rows["alpha_low"] < rows["alpha"]) & (rows["alpha"] < rows["alpha_high"])).all()


@pytest.mark.no_cover
@pytest.mark.slow
def test_filtered_video_of_real_beads_is_flagged(data):
    path = data / "experiments/beads_water_drift_removed.csv"
    result = ad.fit(path, dt=1 / 24, pixel_size=0.35088, n_points=30, components=1)
    assert "filtered" in result.warnings[0].message


def test_quick_skips_intervals_and_checks():
    result = ad.fit(two_populations(), quick=True, **PERFECT)
    assert "alpha_low" not in result.populations and "spread" not in result.summary
    assert len(result.populations) == 2


@pytest.mark.no_cover
@pytest.mark.slow
def test_an_exposure_fitted_at_zero_does_not_shorten_the_intervals():
    # From there, resamples stray only towards blur, which lowers the slow population's alpha.
    ratios = []
    for seed in range(8):
        data = truth.scenario_C(seed, n_tracks=1000)
        options = {"components": 2, "localization_error": "auto"}
        fitted = with_intervals(data, exposure="auto", **options)
        if fitted.summary["exposure"] == 0:
            typed = with_intervals(data, exposure=0, **options).populations.iloc[0]
            reach = fitted.populations["alpha_high"][0] - typed["alpha"]
            ratios.append(reach / (typed["alpha_high"] - typed["alpha"]))
    assert len(ratios) >= 3
    assert np.mean(ratios) > 0.95
