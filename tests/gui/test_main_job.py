import os
import re

import numpy as np
import pandas as pd
import pytest
import qtpy
import truth
from clicking import (
    add_tracks,
    click,
    drawn,
    fill_in,
    overlay_of,
    pick,
    pick_plot,
    press,
    result_of,
    settle,
    tick,
    type_in,
    wait,
)
from helpers import paper_fit, two_populations
from matplotlib.colors import to_rgba

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.gui.docks.dock import PLUGIN, RESULTS, open_dock
from napari_anomalous_diffusion.gui.docks.results import ResultsDock
from napari_anomalous_diffusion.gui.widgets.parts import Note
from napari_anomalous_diffusion.plots.style import GREY, colour_of

MICRONS = {"scale": (0.03, 1, 1), "units": ("s", "um", "um")}


def test_sample_movie_to_export(viewer, dock, answer, tmp_path):
    viewer.open_sample(PLUGIN, "movie")
    settle(dock)
    assert "0.1 µm pixels, 0.03 s per frame" in dock.tracks.status.text()
    click(dock, dock.estimates.run)
    click(dock, dock.bar.analyse)
    assert not result_of(dock).warnings
    answer(tmp_path)
    click(dock, dock.export.export)
    found = pd.read_csv(tmp_path / "populations.csv")
    assert (abs(truth.errors(found, truth.C)) < [0.07, 0.25, 0.03]).all()
    assert (tmp_path / "figures/recovered.png").exists() and (tmp_path / "report.html").exists()
    assert os.environ.get("PYTEST_QT_API", qtpy.API) == qtpy.API


@pytest.mark.no_cover
@pytest.mark.slow
def test_a_live_cell_with_nothing_typed_gives_numbers_to_quote(dock, answer, data):
    answer(data / "live/ctcf_u2os_rep1_cell01.mat")
    click(dock, dock.tracks.open)
    assert "Whole tracks were chosen, as segments of" in dock.segments.status.text()
    click(dock, dock.bar.analyse)
    results = dock.window().findChild(ResultsDock)
    assert drawn(results.canvas)
    notes = [note for note in results.tables.answer.findChildren(Note) if note.isVisible()]
    for note in notes:
        assert note.visibleRegion().boundingRect() == note.rect(), "must not need scrolling"
        assert note.height() >= note.heightForWidth(note.width())
    table = results.tables.answer.table
    assert table.visibleRegion().boundingRect() == table.rect()
    assert re.fullmatch(
        r"(Two|Three) populations( that exchange)?, from 3,997 tracks\.", notes[0].text()
    )
    # Spot-On finds 68% of the molecules bound, and the rest diffusing at 1.9 µm²/s.
    assert table.item(0, 0).text() == "1 Bound"
    assert 60 < int(re.match(r"(\d+)%\n\d+–\d+%", table.item(0, 1).text())[1]) < 85
    assert 1.2 < float(table.item(table.rowCount() - 1, 2).text().split()[0]) < 3
    assert "As measured, over 7.5 to 37.5" in results.tables.answer.measured.text()
    assert "n_points" not in dock.session.options

    pick(dock.estimates.colours.quantity, "D_apparent")
    fit, shade = result_of(dock), dock.session.display.colouring.shade
    for row in fit.populations.itertuples():
        members = (fit.segments["population"] == row.population) & ~fit.segments["outlier"]
        coloured = np.isfinite(shade[members.to_numpy(bool)])
        assert set(coloured) == {row.D_apparent_verdict in ("firm", "rough")}


@pytest.mark.parametrize(
    ("name", "pixel_size", "dt", "components"),
    [("beads_glycerol", 0.55, 0.05, 3), ("beads_water_with_drift", 0.35088, 1 / 24, 1)],
)
@pytest.mark.no_cover
@pytest.mark.slow
def test_real_beads_by_clicks(dock, answer, data, tmp_path, name, pixel_size, dt, components):
    path = data / f"experiments/{name}.csv"
    options = {"pixel_size": pixel_size, "components": components, "n_points": 30, "quick": True}
    answer(path)
    click(dock, dock.tracks.open)
    fill_in(dock, method="tamsd", dt_ms=1000 * dt, **options)
    click(dock, dock.populations.run)
    answer(tmp_path)
    click(dock, dock.export.export)
    expected = paper_fit(path, dt=dt, **options).populations
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "populations.csv"), expected)


@pytest.mark.no_cover
@pytest.mark.slow
def test_real_nanoparticles_with_one_button_give_the_apis_numbers(dock, answer, data):
    path = data / "experiments/gem_nanoparticles.csv"
    answer(path)
    click(dock, dock.tracks.open)
    options = {"pixel_size": 0.11, "model": "discrete", "error_spread": 0, "components": 2}
    fill_in(dock, n_points="fixed", dt_ms=10, **options)
    click(dock, dock.bar.analyse)
    found, expected = result_of(dock), ad.fit(path, n_points="fixed", dt=0.01, **options)
    assert "alpha_low" in found.populations
    pd.testing.assert_frame_equal(found.populations, expected.populations, rtol=1e-6, atol=0)
    numbers = expected.segments.select_dtypes("number")
    pd.testing.assert_frame_equal(found.segments[numbers.columns], numbers, rtol=1e-6, atol=0)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_points_layer_gives_the_apis_numbers_and_an_exact_overlay(viewer, dock, ndim):
    table = two_populations(n_tracks=40, ndim=ndim).sample(frac=1, random_state=0)
    table["particle"] = table["particle"] * 10**10 - 5
    axes, sizes = [*"xyz"[:ndim]][::-1], np.array([0.5, 0.2, 0.1])[-ndim:]
    layer = viewer.add_points(
        table[["frame", *axes]].to_numpy() / [1, *sizes],
        features=table[["particle"]],
        scale=(30, *sizes * 1000),
        units=("ms", *["nm"] * ndim),
        translate=np.arange(ndim + 1) * 70.0,
    )
    before = layer.data.copy(), layer.features.copy()
    fill_in(dock, components=2, method="tamsd", quick=True)
    click(dock, dock.populations.run)
    expected = paper_fit(table, components=2)
    np.testing.assert_allclose(result_of(dock).segments["D_hat"], expected.segments["D_hat"])
    overlay = overlay_of(dock)
    order = np.lexsort((table["frame"], table["particle"]))[::50]
    np.testing.assert_allclose(
        [overlay.data_to_world(row[1:])[-ndim - 1 :] for row in overlay.data[::50]],
        [layer.data_to_world(row) for row in layer.data[order]],
    )
    np.testing.assert_array_equal(layer.data, before[0])
    pd.testing.assert_frame_equal(layer.features, before[1])


def test_colours_limits_and_grey(dock):
    add_tracks(dock, two_populations(n_tracks=60), **MICRONS)
    fill_in(dock, n_points=30, components=2, method="tamsd", quick=True)
    click(dock, dock.populations.run)
    table = result_of(dock).segments
    colours = overlay_of(dock).track_colors.reshape(60, 40, 4)
    expected = [to_rgba(colour_of(k)) for k in table["population"]]
    np.testing.assert_allclose(colours[:, 0], expected, atol=0.01)
    np.testing.assert_allclose(
        colours[:, 30:], np.broadcast_to(to_rgba(GREY), (60, 10, 4)), atol=0.01
    )
    controls = dock.estimates.colours
    pick(controls.quantity, "alpha_hat")
    type_in(controls.low, 0.74)
    type_in(controls.high, "0,76")
    colours = overlay_of(dock).track_colors[::40]
    ends = dock.session.display.colouring.colours[[0, -1]]
    for end, chosen in zip(
        ends, (table["alpha_hat"] < 0.74, table["alpha_hat"] > 0.76), strict=True
    ):
        np.testing.assert_allclose(colours[chosen] - end, 0, atol=0.01)
    type_in(controls.high, 0.1)
    assert "lower one first" in controls.note.text()


def test_unlinked_points_are_linked_from_the_dock(viewer, dock):
    table = two_populations(n_tracks=10)
    table["x"] += 40 * table["particle"]
    viewer.add_points(
        table[["frame", "y", "x"]].to_numpy(), features={"cell": table["particle"]}, **MICRONS
    )
    settle(dock)
    assert "not linked" in dock.tracks.status.text()
    assert not dock.estimates.run.isEnabled()
    pick(dock.tracks.id_feature, "cell")
    settle(dock)
    assert dock.tracks.status.text().startswith("10 tracks")
    pick(dock.tracks.id_feature, "")
    fill_in(dock, search_range=2)
    click(dock, dock.tracks.link)
    assert dock.tracks.status.text().startswith("10 tracks, 400 points, 2-D; 1 µm pixels, 0.03 s")
    assert viewer.layers[-1].name.endswith("(linked)")
    assert dock.session.tracks[0].max_step == 2


def test_one_dimensional_sample_is_position_against_time(viewer, dock):
    (layer,) = viewer.open_sample(PLUGIN, "discrete")
    settle(dock)
    np.testing.assert_array_equal(layer.data[:, 3], layer.data[:, 1])
    assert "1-D; positions in µm, 0.03 s" in dock.tracks.status.text()


def test_changes_mark_results_as_stale(dock):
    layer = add_tracks(dock, two_populations(n_tracks=60), **MICRONS)
    fill_in(dock, components=2, method="tamsd", quick=True)
    click(dock, dock.populations.run)
    fill_in(dock, components=1)
    assert "Out of date" in dock.populations.status.text()
    assert "Out of date" not in dock.estimates.status.text()
    fill_in(dock, components=2)
    assert "Out of date" not in dock.populations.status.text()
    layer.scale = (0.03, 2, 2)
    settle(dock)
    assert "Out of date" in dock.estimates.status.text()


def test_bad_input_is_explained_in_its_step(dock):
    add_tracks(dock, two_populations(n_tracks=10), **MICRONS)
    fill_in(dock, n_points=90)
    assert "No track is long enough" in dock.segments.status.text()
    fill_in(dock, n_points="", dt_ms="fast")
    assert "Type the milliseconds" in dock.tracks.status.text()
    assert not dock.populations.run.isEnabled()
    fill_in(dock, dt_ms="", components=5)
    click(dock, dock.populations.run)
    assert "cannot carry 5 populations" in dock.populations.status.text()
    assert "--" not in dock.populations.status.text()


@pytest.mark.slow
def test_plots_draw_and_follow_the_theme(viewer, dock, answer, tmp_path):
    add_tracks(dock, two_populations(n_tracks=100), **MICRONS)
    fill_in(dock, components=2, method="tamsd", model="continuous")
    click(dock, dock.populations.run)
    results = open_dock(viewer, RESULTS)
    for name in [plot.name for plots in results.menu.groups.values() for plot in plots]:
        pick_plot(results, name)
        assert drawn(results.canvas)
    for theme, bright in (("light", True), ("dark", False)):
        viewer.theme = theme
        wait(lambda b=bright: (results.canvas.figure.get_facecolor()[0] > 0.5) == b, 10)
    answer(tmp_path / "plot.svg")
    click(dock, results.save)
    assert (tmp_path / "plot.svg").stat().st_size > 1000


def test_exposure_in_milliseconds_drift_and_posterior_colours(viewer, dock):
    add_tracks(dock, two_populations(n_tracks=100, sigma=0.04, exposure=0.5), **MICRONS)
    fill_in(dock, exposure_ms=40)
    assert "30 ms" in dock.tracks.status.text()
    fill_in(dock, exposure_ms=15, drift=True, n_points="all", model="nonparametric", error_spread=0)
    click(dock, dock.populations.run)
    assert result_of(dock).summary["exposure"] == pytest.approx(0.5)
    pick(dock.estimates.colours.quantity, "alpha")
    results = open_dock(viewer, RESULTS)
    pick_plot(results, "drift")
    assert "camera ignored" in results.tables.findings.text()
    fill_in(dock, dt_ms=60)
    assert dock.session.settings.exposure == pytest.approx(0.25)


def test_populations_show_first_and_the_checks_fill_in(viewer, dock):
    add_tracks(dock, two_populations(n_tracks=150), **MICRONS)
    display, shown = dock.session.display, []
    display.result_changed.connect(lambda: shown.append(display.analysis))
    fill_in(dock, model="discrete", error_spread=0)
    click(dock, dock.populations.run)
    assert ["alpha_low" in analysis.populations for analysis in shown] == [False, True]
    numbers = open_dock(viewer, RESULTS).tables
    assert "–" in numbers.answer.table.item(0, 2).text()
    assert "unchecked" not in numbers.answer.notices.text()
    assert numbers.findings.text().startswith("The spread is real")
    assert numbers.candidates.rowCount() >= 4


@pytest.mark.slow
def test_comparing_conditions(viewer, dock, answer, tmp_path):
    paths, panel = [], dock.compare.panel
    for k, alpha in enumerate((0.6, 0.6, 1.0, 1.0)):
        paths.append(tmp_path / f"day{k % 2 + 1}" / f"cell{k}.csv")
        paths[-1].parent.mkdir(exist_ok=True)
        truth.mixture(k, (alpha, 0.1, 1), 60, 30, 2).to_csv(paths[-1])
    answer(*paths)
    click(dock, dock.tracks.open)
    press(dock.compare.more)
    fill_in(dock, quick=True, localization_error=0, error_spread=0, model="discrete", components=1)
    click(dock, dock.compare.panel.run)
    assert dock.session.display.comparison.cells["condition"].tolist() == ["all"] * 4
    for box, name in zip(panel.boxes.values(), ("control", "Control", "drug", "drug"), strict=True):
        type_in(box, name)
    type_in(panel.replicates["cell0.csv"], "Monday")
    click(dock, panel.run)
    assert "not all have a replicate" in dock.compare.status.text()
    tick(panel.by_folder)
    assert [box.value for box in panel.replicates.values()] == ["day1", "day2"] * 2
    click(dock, panel.run)
    results = open_dock(viewer, RESULTS)
    assert results.tables.differences.item(1, 1).text()[:4] in ("+0.3", "+0.4")
    assert "paired by name" in results.tables.findings.text()
    assert drawn(results.canvas)[0].get_ylabel() == "apparent D\n(px²/frame)"
    assert results.tables.answer.table.horizontalScrollBar().maximum() == 0
    answer(tmp_path)
    click(dock, dock.export.export)
    for name in ("cells", "conditions"):
        assert (tmp_path / f"comparison_results/figures/{name}.png").exists()
    tick(panel.by_folder, False)
    assert [box.value for box in panel.replicates.values()] == ["Monday", "", "", ""]

    viewer.layers.clear()
    answer(tmp_path / "comparison_results/result.json")
    click(dock, dock.tracks.open)
    assert [box.value for box in panel.replicates.values()] == ["day1", "day2"] * 2
    assert not panel.by_folder.enabled


@pytest.mark.parametrize(
    ("menu", "name"), [("Measure", "Analysis"), ("Track", "Analysis"), ("Visualize", "Results")]
)
def test_the_layers_menus_open_the_docks(viewer, menu, name):
    def entry(parent, text):
        parent.aboutToShow.emit()
        (found,) = (action for action in parent.actions() if text in action.text())
        return found

    entry(entry(viewer.window.layers_menu, menu).menu(), "Anomalous").trigger()
    assert f"{name} (Anomalous diffusion)" in viewer.window.dock_widgets
