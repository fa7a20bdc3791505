"""Jump lengths: the histogram against a brute-force one, and the fit's curves against both."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import truth
from helpers import exact_fit, paper_fit, two_populations
from nucleus_truth import SCENARIOS, SIGMA, nucleus
from scipy import stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.checks import jumps
from napari_anomalous_diffusion.inference.kernels.smoothing import smooth_shares
from napari_anomalous_diffusion.plots.catalogue import plots_of

N4 = SCENARIOS["N4"]
WHOLE = {"n_points": "all", "stray_steps": "keep"}
IN_NUCLEUS = N4.camera | WHOLE | {"model": "discrete", "motion": "brownian", "max_step": 0.5}
IN_NUCLEUS |= {"localization_error": SIGMA, "error_spread": 0.25}
PERFECT = truth.SHARP | WHOLE | {"localization_error": 0, "exposure": 0}


@pytest.fixture(scope="module")
def tracks():
    return nucleus(0, N4, 5000)


@pytest.fixture(scope="module")
def cell(tracks):
    return exact_fit(tracks, **IN_NUCLEUS, components=2)


def brute_force(table, lag):
    pairs = table.merge(table.assign(frame=table["frame"] - lag), on=["particle", "frame"])
    return np.sqrt(sum((pairs[f"{a}_x"] - pairs[f"{a}_y"]) ** 2 for a in "xyz" if a in table))


def assert_counted(fit, table):
    data = fit._plot_data
    assert data.jump_lags.tolist() == [1, 2, 3, 4]
    for lag, counts, total in zip(data.jump_lags, data.jump_counts, data.jump_totals, strict=True):
        lengths = brute_force(table, lag)
        assert total == len(lengths)
        np.testing.assert_array_equal(counts, np.histogram(lengths, data.jump_edges)[0])


def misfit(fit):
    """At each lag, the widest gap between the measured and the predicted cumulative shares."""
    data = fit._plot_data
    expected = data.jump_expected.sum(axis=1).reshape(*data.jump_counts.shape, -1).sum(axis=2)
    return abs(np.cumsum(data.jump_counts - expected, axis=1)).max(axis=1) / data.jump_totals


def plot_of(fit):
    return next((plot for plot in plots_of(fit) if plot.name == "jumps"), None)


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("limit", [None, 1.5])
def test_a_smoothed_sample_follows_the_law_that_it_came_from(ndim, limit):
    law, edges = stats.chi(ndim), np.linspace(0, 4, 81)
    kept = law.cdf(limit or np.inf)
    sample = law.ppf(kept * np.random.default_rng(0).random(12_000))
    exact = np.diff(np.minimum(law.cdf(edges) / kept, 1))
    assert abs(smooth_shares(sample, edges, ndim, limit) - exact).max() < 0.06 * exact.max()


def test_a_nucleus_is_counted_and_predicted(cell, tracks):
    assert_counted(cell, tracks)
    assert misfit(cell).max() < 0.025
    data = cell._plot_data
    bound = data.jump_expected[:, 0].sum(axis=1) / data.jump_totals
    assert np.diff(bound).min() > 0.03  # The free leave the focus.
    parts = np.linspace(0, data.jump_edges[-1], data.jump_expected.shape[2] + 1)[:-1]
    beyond = data.jump_expected[..., parts > 0.501].sum(axis=(1, 2))
    assert beyond[0] == 0 and beyond[1] > 100


def test_a_wrong_fit_does_not_match(tracks):
    assert misfit(exact_fit(tracks, **IN_NUCLEUS, components=1)).min() > 0.1


@pytest.mark.parametrize("ndim", [1, 3])
def test_tracks_with_gaps(ndim):
    table = truth.thinned(0, two_populations(n_tracks=300, n_points=12, ndim=ndim), 30, 0.2)
    fit = exact_fit(table, **PERFECT, components=2)
    assert_counted(fit, table)
    assert misfit(fit).max() < 0.035


@pytest.mark.parametrize("model", ["spread", "nonparametric"])
def test_the_slow_of_one_population_make_its_longer_tracks(model):
    rng = np.random.default_rng(0)
    D = np.exp(rng.standard_normal(500))
    table = truth.table(truth.paths(rng, 1.0, D, 16, 2))
    table = table[table["frame"] < np.where(D < 1, 16, 4)[table["particle"]]]
    fit = exact_fit(table, **PERFECT | {"model": model, "components": 1})
    assert misfit(fit).max() < 0.05


def test_each_track_has_the_error_that_its_file_states():
    rng = np.random.default_rng(0)
    sigma = np.where(np.arange(300) < 150, 0.02, 0.1)
    table = truth.table(
        truth.paths(rng, 1.0, np.full(300, 0.02), 12, 2, sigma=sigma[:, None, None])
    )
    table["error"] = sigma[table["particle"]]
    table = table[(table["particle"] < 150) | (table["frame"] < 5)]
    options = {"model": "discrete", "motion": "brownian", "exposure": 0, "components": 1}
    fit = exact_fit(table, **WHOLE, **options, error_column="error")
    assert fit.summary["stated_error_factor"] and misfit(fit).max() < 0.04


def test_the_papers_method():
    assert misfit(paper_fit(two_populations(n_tracks=150), components=2)).max() < 0.03


def test_no_jump_spans_a_stray_step():
    table = truth.mixture(0, [(1.0, 0.1, 1.0)], 100, 20, 2)
    table.loc[(table["particle"] < 10) & (table["frame"] >= 10), "x"] += 3
    fit = exact_fit(table, **PERFECT | {"stray_steps": "cut"}, components=1)
    apart = (table["particle"] < 10) & (table["frame"] >= 10)
    assert_counted(fit, table.assign(particle=table["particle"] + 100 * apart))


def test_a_large_data_set_is_sampled(monkeypatch):
    monkeypatch.setattr("napari_anomalous_diffusion.measured.jumps._MOST_POINTS", 3000)
    monkeypatch.setattr(jumps, "_MOST_PLACED", 200)
    table = two_populations(n_tracks=400, n_points=20)
    fit = exact_fit(table, **PERFECT | {"model": "spread"}, components=1)
    assert 2700 < fit._plot_data.jump_totals[0] < 3000 and misfit(fit).max() < 0.04


def test_only_lags_with_enough_jumps_are_shown():
    options = PERFECT | {"motion": "brownian", "components": 1}
    assert plot_of(exact_fit(two_populations(n_tracks=20, n_points=3), **options)) is None
    fit = exact_fit(two_populations(n_tracks=60, n_points=3), **options)
    assert len(plot_of(fit).for_paper().axes) == 2


def test_the_plot_of_a_reopened_result(cell, tmp_path):
    ad.save(cell, tmp_path)
    first, *others = plot_of(ad.load(tmp_path)).for_paper().axes
    *populations, total, limit = first.lines
    assert len(others) == 3 and len(populations) == 2 and limit.get_xdata()[0] == 0.5
    assert np.trapezoid(total.get_ydata(), total.get_xdata()) == pytest.approx(1, abs=0.01)
    heights, edges, _ = first.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1)
    assert first.texts[0].get_text().startswith("1 frame, 7.5 ms")


def test_older_results_lack_the_plots(cell):
    old = ad.load(Path(__file__).parents[1] / "io/format_1")
    assert not {"jumps", "D_distribution"} & {plot.name for plot in plots_of(old)}
    assert plot_of(replace(cell, _plot_data=old._plot_data)) is None
