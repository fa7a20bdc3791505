"""Framing, dwell times, the table of MSD, and figures for a paper."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import truth
from helpers import exact_fit, paper_estimates
from matplotlib.text import Text
from PIL import Image
from scipy import stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.export.figures import save_plot
from napari_anomalous_diffusion.export.saving import export
from napari_anomalous_diffusion.measured.survival import survival
from napari_anomalous_diffusion.plots.catalogue import plots_of
from napari_anomalous_diffusion.plots.fit.track import draw_segment
from napari_anomalous_diffusion.plots.view import move_view
from napari_anomalous_diffusion.presentation.msd_values import msd_table

PLAIN = {"model": "discrete", "components": 2, "exposure": 0, "localization_error": 0}
PLAIN |= {"error_spread": 0, "max_step": "none", "stray_steps": "keep"}
# So far apart that no track's population is in doubt.
APART = [(1, 0.001, 0.5), (1, 1, 0.5)]


def plot_of(result, name):
    return next(plot for plot in plots_of(result) if plot.name == name)


def squares(data, lag):
    """Every squared displacement over so many frames, by particle."""
    pairs = data.merge(data.assign(frame=data["frame"] - lag), on=["particle", "frame"])
    moves = (pairs["x_x"] - pairs["x_y"]) ** 2 + (pairs["y_x"] - pairs["y_y"]) ** 2
    return moves.set_axis(pairs["particle"])


def saved_msd(result, folder):
    export(result, folder, report=False)
    return pd.read_csv(folder / "msd.csv", dtype={"population": str})


@pytest.fixture(scope="module")
def switching():
    data = truth.switching(0, [(1, 0.001), (1, 1)], 30, 60, 25)
    return data, exact_fit(data, state_column="state", n_points="all", **PLAIN)


@pytest.fixture(scope="module")
def compared():
    cells = {
        name: [truth.mixture([seed, k], APART, 20, 12, 2) for k in range(3)]
        for seed, name in enumerate(["control", "drug"])
    }
    return cells, ad.compare(cells, quick=True, **truth.UNITS, **PLAIN)


def test_the_msd_table_against_brute_force(tmp_path):
    data = truth.mixture(0, APART, 40, 30, 2).sample(frac=0.9, random_state=0)
    fit = exact_fit(data, n_points="all", **PLAIN)
    table = saved_msd(fit, tmp_path)
    assert set(table["population"]) == {"all", "1", "2"}
    np.testing.assert_allclose(table["lag_time"], table["lag"] * truth.DT)
    slow = squares(data, 1).groupby("particle").mean() < 0.005
    for row in table.itertuples():
        moves = squares(data, row.lag)
        if row.population == "all":
            moves, count = moves.groupby("particle").mean(), row.n_segments
        else:
            moves = moves[slow[moves.index].to_numpy() == (row.population == "1")]
            count, D = row.n_displacements, APART[int(row.population) - 1][1]
            assert row.msd_fitted == pytest.approx(4 * D * row.lag_time, rel=0.35)
        assert (row.msd, count) == (pytest.approx(moves.mean(), rel=1e-3), len(moves))
    pd.testing.assert_frame_equal(msd_table(ad.load(tmp_path)), msd_table(fit))


def test_the_msd_table_of_a_comparison(compared, tmp_path):
    cells, comparison = compared
    table = saved_msd(comparison, tmp_path)
    assert set(table["condition"]) == set(cells) and (table["n_units"] == 3).all()
    for row in table.itertuples():
        logs = np.log([squares(cell, row.lag).mean() for cell in cells[row.condition]])
        ends = stats.t.interval(0.95, 2, logs.mean(), stats.sem(logs))
        found = np.log([row.msd, row.msd_low, row.msd_high])
        np.testing.assert_allclose(found, [logs.mean(), *ends], atol=1e-4)
    assert len([*tmp_path.glob("conditions/*/msd.csv")]) == 2


def test_a_result_of_format_1_gets_an_msd_table(tmp_path):
    table = saved_msd(ad.load(Path(__file__).parents[1] / "io/format_1"), tmp_path)
    fitted = table[table["population"] != "all"]
    np.testing.assert_allclose(fitted["msd"], fitted["msd_fitted"], rtol=0.3)
    assert len(fitted) and fitted["n_displacements"].isna().all()


def test_survival_is_the_kaplan_meier_estimate():
    rng = np.random.default_rng(0)
    durations, ended = rng.integers(1, 20, 100), rng.random(100) < 0.6
    times, share = survival(durations, ended)
    expected = stats.ecdf(stats.CensoredData.right_censored(durations, ~ended)).sf
    np.testing.assert_allclose(share, expected.evaluate(times))


def test_the_stays_drawn_are_those_of_the_table(switching, tmp_path):
    data, fit = switching
    ad.save(fit, tmp_path)
    stays, table = ad.load(tmp_path)._plot_data, fit.tables["dwell_times"]
    for values, column in ((stays.stay_ended, "exits"), (stays.stay_times, "observed_time")):
        np.testing.assert_allclose(np.bincount(stays.stay_populations, values)[1:], table[column])
    changes = data.groupby("particle")["state"].diff().abs().sum()
    assert stays.stay_ended.sum() == pytest.approx(changes, rel=0.05)
    lines = plot_of(fit, "dwell_times").for_paper().axes[0].lines
    time, share = next(line for line in lines if line.get_linestyle() == "--").get_data()
    np.testing.assert_allclose(share, np.exp(-time / table["dwell_time"][0]))
    # A result from before the stays were kept has the fitted curves alone.
    kept = {k: v for k, v in stays.flattened().items() if not k.startswith("stay_")}
    older = replace(fit, _plot_data=stays.from_flattened(kept))
    plot_of(older, "dwell_times").for_paper().draw_without_rendering()


def test_wild_estimates_are_left_off_scale_and_counted():
    short = paper_estimates(truth.mixture(0, (1, 0.1, 1), 500, 4, 2), n_points=4, max_lag=2)
    dots, plot = short.segments, plot_of(short, "estimates")
    figure = plot.for_paper()
    axes = figure.axes[0]
    assert dots["alpha_hat"].min() < -2 and axes.get_xlim()[0] > -1.5
    for least, most in ((1, 100), (200, 499)):
        seen = dots["alpha_hat"].between(*axes.get_xlim()) & dots["D_hat"].between(*axes.get_ylim())
        assert least <= (~seen).sum() <= most
        assert axes.texts[0].get_text() == f"{(~seen).sum()} off scale"
        view = move_view(figure, {}, 0, factor=3)
        limits = axes.get_ylim()
    # Clicking the wildest track neither stretches the plot nor loses its mark.
    wildest = int(dots["alpha_hat"].argmin())
    clicked = replace(plot, draw=lambda figure, theme: draw_segment(figure, short, wildest, theme))
    place = clicked.for_paper().axes[0]
    assert place.lines[-1].get_xdata()[0] == place.get_xlim()[0] > -1.5
    # A view that began elsewhere is not applied.
    assert replace(plot, view=view).for_paper().axes[0].get_ylim() != limits


def test_no_zoom_shows_a_negative_share_or_overflows(switching):
    figure, view = plot_of(switching[1], "D_distribution").for_paper(), {}
    for how in ({"factor": 1e-9}, {"shift": (1e6, 1e6)}, {"factor": 1e9}):
        view = move_view(figure, view, 0, **how)
        figure.draw_without_rendering()
        assert figure.axes[0].get_ylim()[0] == 0


def test_every_figure_suits_a_journal(switching, compared):
    for plot in plots_of(switching[1]) + plots_of(compared[1])[:4]:
        figure = plot.for_paper()
        figure.draw_without_rendering()
        box = figure.get_tightbbox()
        assert round(figure.get_figwidth() * 25.4) in (85, 175), plot.name
        assert min(box.x0, box.y0) >= 0 and box.x1 <= figure.get_figwidth(), plot.name
        assert not any(axes.get_title() for axes in figure.axes) and plot.caption, plot.name
        assert min(text.get_size() for text in figure.findobj(Text) if text.get_text()) >= 7
        if plot.name in ("recovered", "conditions_D"):
            assert "measured" in figure.axes[0].get_xlabel()
            assert "recovered" in figure.axes[-1].get_xlabel()


def test_files_have_editable_text_even_when_written_at_once(switching, tmp_path):
    plot, before = plot_of(switching[1], "tamsd"), matplotlib.rcParams.copy()
    svg, pdf, png = paths = [tmp_path / f"plot.{kind}" for kind in ("svg", "pdf", "png")]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(save_plot, [plot] * 3, paths))
    assert re.search(r"<text[^>]*>lag time \(s\)</text>", svg.read_text("utf-8"))
    assert b"/FontFile2" in pdf.read_bytes() and b"/Type3" not in pdf.read_bytes()
    with Image.open(png) as image:
        assert image.info["dpi"][0] > 300 and image.width == pytest.approx(2008, abs=1)
    assert all(matplotlib.rcParams[key] == before[key] for key in ("svg.fonttype", "pdf.fonttype"))
