"""Recordings that break the model give the right number, a range that holds it, or no number."""

import numpy as np
import ordinary_truth
import pandas as pd
import pytest
import truth
from helpers import codes
from scipy import special

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.selection import thresholds
from napari_anomalous_diffusion.pipeline import fitting
from napari_anomalous_diffusion.plots.catalogue import plots_of
from napari_anomalous_diffusion.presentation.fit.answer import answer_of
from napari_anomalous_diffusion.presentation.fit.details import findings

UM = {"length_unit": "um"}


def fit(scenario, **options):
    tracks, typed = scenario
    return ad.fit(tracks, **typed | options)


def holds(row, name, value):
    return row[f"{name}_min"] < value < row[f"{name}_max"]


def test_drift_widens_the_range_and_can_be_removed():
    scenario = ordinary_truth.loci(4, drift=0.2, turn=4)
    result = fit(scenario)
    row = result.populations.iloc[0]
    assert [n.cause for n in result.warnings if n.code == "drift"] == ["steady_drift", "rotation"]
    assert row["alpha_low"] > 0.55 and holds(row, "alpha", 0.5) and row["alpha_verdict"] != "firm"
    assert fit(scenario, drift=True, quick=True).populations["alpha"][0] == pytest.approx(
        0.5, abs=0.05
    )


@pytest.mark.parametrize("depth", [None, 1.0])
def test_a_range_of_z_is_allowed_for(depth):
    result = fit(ordinary_truth.z_range(4), quick=True, focal_depth=depth)
    free = result.populations.iloc[-1]
    assert "z_range" in codes(result) and result.summary["axes"] == "xy"
    assert free["molecule_share"] == pytest.approx(0.6, abs=0.03)
    assert free["alpha"] == pytest.approx(1, abs=0.04)


def test_a_range_of_z_that_one_condition_shows_holds_for_all():
    tracks, options = ordinary_truth.z_range(4, 3000)
    slow = truth.mixture(0, (1, 0.02, 1), 60, 10, 3, dt=0.02, sigma=0.03)
    result = ad.compare({"fast": tracks, "slow": slow}, **options, quick=True)
    assert [each.summary["axes"] for each in result.conditions.values()] == ["xy", "xy"]


@pytest.mark.slow
def test_walls_are_no_subdiffusion():
    result = fit(ordinary_truth.walled(4))
    free = result.populations.iloc[-1]
    assert "cell_wall" in codes(result) and free["alpha_high"] < 0.93
    assert free["motion"] != "subdiffusive"
    assert holds(free, "alpha", 1) and holds(free, "D_apparent", 1)


@pytest.mark.slow
def test_dim_fast_spots_get_an_error_of_their_own():
    result = fit(ordinary_truth.dim_when_fast(4))
    free = result.populations.iloc[-1]
    assert "dim_when_fast" in codes(result) and free["motion"] == "brownian"
    assert holds(free, "alpha", 1) and holds(free, "D_apparent", 2)
    assert free["D_apparent"] == pytest.approx(2, rel=0.08)
    assert free["error_factor_low"] < 50 / 20 < free["error_factor_high"]
    assert result.summary["step_ratio"] == pytest.approx(1, abs=0.03)
    assert "model_misfit" not in codes(result)


@pytest.mark.slow
def test_dim_spots_that_too_few_tracks_cannot_prove_still_widen_the_range(monkeypatch):
    monkeypatch.setattr(thresholds, "PREDICTED", np.inf)
    result = fit(ordinary_truth.dim_when_fast(4))
    free = result.populations.iloc[-1]
    assert "dim_when_fast" in codes(result) and free["alpha_high"] < 0.93
    assert holds(free, "alpha", 1) and holds(free, "D_apparent", 2)


@pytest.mark.parametrize("factor", [0.5, 1, 2])
def test_an_error_of_its_own_is_found_on_either_side_and_only_where_there_is_one(factor):
    is_slow = np.arange(500) < 250
    sigma = np.where(is_slow, 0.04, 0.04 * factor)[:, None, None]
    paths = truth.paths(
        np.random.default_rng(0), 1.0, np.where(is_slow, 0.01, 0.1), 40, 2, sigma=sigma
    )
    table = ad.fit(truth.table(paths), **truth.UNITS, exposure=0, quick=True).populations
    assert table["alpha"].tolist() == pytest.approx([1, 1], abs=0.06)
    assert ("error_factor" in table) == (factor != 1)
    assert table.get("error_factor", [1, 1])[1] == pytest.approx(factor, rel=0.15)


@pytest.mark.parametrize(("n_tracks", "D"), [(1500, 0), (6000, 0), (1500, 0.002)])
def test_bound_molecules_of_which_a_few_creep_are_immobile_with_any_number_of_tracks(n_tracks, D):
    rng = np.random.default_rng(0)
    is_bound = np.arange(n_tracks) < 0.3 * n_tracks
    of_bound = np.where(rng.random(n_tracks) < 0.1, 0.001, D)
    paths = truth.paths(rng, 1.0, np.where(is_bound, of_bound, 0.2), 10, 2, sigma=0.02)
    table = ad.fit(truth.table(paths), **truth.UNITS, exposure=0, quick=True).populations
    assert (table["motion"][0] == "immobile") == (D == 0)
    assert table["molecule_share"].tolist() == pytest.approx([0.3, 0.7], abs=0.02)


@pytest.mark.parametrize(
    ("seed", "continuum", "bound"),
    [(1, False, 0.25), (106, False, 0.25), (1, True, 0.15), (207, True, 0.15)],
)
@pytest.mark.slow
def test_a_bound_population_is_not_lost_among_many_states(seed, continuum, bound):
    table = fit(ordinary_truth.many_states(seed, continuum), quick=True).populations
    assert table["molecule_share"][0] == pytest.approx(bound, abs=0.03)


def test_pixel_locking_is_named():
    result = fit(ordinary_truth.pixel_locked(0, n_molecules=500), quick=True, components=1)
    assert "pixel_locking" in codes(result) and "locate the spots again" in answer_of(result).advice


def test_long_tracks_in_a_tight_range_keep_their_error():
    rng = np.random.default_rng(0)
    sigma = 0.025 * np.exp(0.25 * rng.standard_normal((150, 1, 1)))
    paths = truth.paths(rng, np.full(150, 0.6), 0.002, 300, 2)
    table = truth.table(paths + sigma * rng.standard_normal(paths.shape))
    is_cut = ~(np.hypot(table["x"].diff(), table["y"].diff()) <= 0.15) | (table["frame"] == 0)
    result = ad.fit(
        table.assign(particle=is_cut.cumsum()),
        **truth.UNITS,
        exposure=0,
        max_step=0.15,
        model="spread",
        components=1,
        quick=True,
    )
    assert result.summary["converged"] and not codes(result) & {"simplified", "steps_mismatch"}
    assert result.summary["localization_error"] == pytest.approx(0.025, rel=0.25)
    assert result.populations["alpha"][0] == pytest.approx(0.6, abs=0.06)


def test_wrong_links_are_counted_outside_the_populations():
    rng = np.random.default_rng(0)
    real = truth.thinned(0, truth.mixture(0, (1, 0.05, 1), 900, 30, 2, sigma=0.02), 10, 0)
    # The tracker hops between spots that lie within its range of each other.
    radius = 0.3 * np.sqrt(rng.random((120, 6)))
    hops = radius * np.exp(2j * np.pi * rng.random((120, 6)))
    wrong = truth.table(np.dstack([hops.real, hops.imag])).eval("particle = particle + 1000")
    result = ad.fit(pd.concat([real, wrong]), **truth.UNITS, exposure=0, max_step=0.6, quick=True)
    assert result.summary["left_out"]["segments of wrong links"] == pytest.approx(120, abs=5)
    assert result.populations["D_apparent"].tolist() == pytest.approx([0.05], rel=0.1)
    assert result.segments.query("track_id >= 1000")["population"].isna().mean() > 0.95


def test_the_predicted_msd_takes_each_populations_own_stated_errors():
    rng = np.random.default_rng(0)
    is_slow = np.arange(200) < 80
    sigma = np.where(is_slow, 0.015, 0.04)[:, None, None] * np.exp(rng.normal(0, 0.1, (200, 1, 1)))
    paths = truth.paths(rng, np.ones(200), np.where(is_slow, 0.002, 0.2), 30, 2)
    table = truth.table(paths + sigma * rng.standard_normal(paths.shape))
    table["x_err"] = table["y_err"] = np.repeat(sigma.ravel(), 30)
    curves = ad.fit(table, **truth.UNITS, exposure=0, components=2, quick=True)._plot_data
    np.testing.assert_allclose(curves.msd_expected[:, 0], curves.msd_measured[:, 0], rtol=0.06)


@pytest.mark.parametrize("quick", [True, False])
def test_a_failed_fit_says_so_first_and_shows_only_the_plain_numbers(quick, tmp_path):
    table = truth.mixture(0, (1, 0.01, 1), 60, 20, 2, sigma=0.01)
    known = {"exposure": 0, "error_spread": 0, "model": "discrete", "components": 1}
    result = ad.fit(
        table, **truth.UNITS, **known, localization_error=0.04, method="tamsd", quick=quick
    )
    answer = answer_of(result)
    assert answer.headline.startswith("The fit failed") and answer.table is None
    assert "D_eff 0.01" in answer.measured and len(findings(result)) == 1
    assert "recovered" not in [plot.name for plot in plots_of(result)]
    if not quick:
        assert result.populations["D_apparent_verdict"].tolist() == ["undetermined"]
        ad.save(result, tmp_path)
        assert "<table>" not in (tmp_path / "report.html").read_text("utf-8")


def with_varied_errors():
    sigma = 0.04 * np.exp(0.5 * special.ndtri((np.arange(100) + 0.5) / 100))[:, None, None]
    return truth.table(
        truth.paths(np.random.default_rng(0), np.ones(100), 0.02, 60, 2, sigma=sigma)
    )


def test_errors_that_vary_widely_are_no_low_alpha_with_a_spread_of_D():
    result = ad.fit(with_varied_errors(), **truth.UNITS, exposure=0, quick=True)
    assert result.populations["alpha"].tolist() == pytest.approx([1], abs=0.08)
    assert result.summary["localization_error"] == pytest.approx(0.04, rel=0.15)


@pytest.mark.parametrize(
    ("ratios", "code"), [([3, 1], "simplified"), ([3, 3], "fit_failed"), ([1.2], "steps_mismatch")]
)
def test_a_fit_that_fails_is_tried_with_one_error(monkeypatch, ratios, code):
    remaining = iter(ratios)
    monkeypatch.setattr(fitting, "step_ratio", lambda *_: next(remaining))
    table = with_varied_errors()
    result = ad.fit(table, **truth.UNITS, exposure=0, model="spread", components=1, quick=True)
    assert codes(result) & {"simplified", "fit_failed", "steps_mismatch"} == {code}
    assert (result.summary["localization_error_spread"] == 0) == (code == "simplified")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cell2_1", "cell4_1"])
def test_real_histones_keep_an_error_below_their_steps(data, name):
    result = ad.fit(data / f"studies/h2b/{name}.csv", dt=2, exposure=0.025, quick=True, **UM)
    assert result.summary["converged"] and 0.015 < result.summary["localization_error"] < 0.045
    assert result.summary["step_ratio"] == pytest.approx(1, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wt003", "wt009"])
def test_real_nanoparticles_can_be_quoted_without_their_wrong_links(data, name):
    table = ad.fit(data / f"studies/gems/{name}.csv", dt=0.01, **UM).populations
    assert table["D_apparent"].max() < 0.3 and "undetermined" not in set(
        table["D_apparent_verdict"]
    )


@pytest.mark.slow
def test_sibling_cells_of_a_receptor_all_have_a_bound_and_a_free_population(data):
    for path in sorted((data / "studies/fab").glob("*.csv")):
        table = ad.fit(path, dt=0.02, quick=True, **UM).populations.sort_values("D_apparent")
        assert len(table) == 2 and 0.08 < table["molecule_share"].iloc[0] < 0.33
