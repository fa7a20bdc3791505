import dask.array
import napari
import numpy as np
import pandas as pd
import pytest
import truth
from clicking import (
    add_tracks,
    click,
    drawn,
    fill_in,
    overlay_of,
    pause,
    pick,
    press,
    result_of,
    settle,
    steps_dock,
    tick,
    type_in,
    wait,
)
from helpers import paper_estimates, two_populations
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QScrollArea

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.gui import memory, samples
from napari_anomalous_diffusion.gui.docks.dock import PLAN, RESULTS, STEPS, open_dock
from napari_anomalous_diffusion.pipeline.steps import Pipeline

LEFT = Qt.MouseButton.LeftButton
PLACE = {"scale": (0.03, 0.5, 0.5), "units": ("s", "um", "um"), "translate": (0, 7, -3)}


def side_by_side():
    """Sixty slow tracks on the left and sixty fast ones on the right, on a grid."""
    slow, fast = (
        truth.mixture(k, (*row[:2], 1), 60, 40, 2)
        for k, row in enumerate([(0.4, 0.02), (1.2, 0.5)])
    )
    table = pd.concat([slow, fast.assign(particle=fast["particle"] + 60)], ignore_index=True)
    return table.assign(
        x=table["x"] + 10 * (table["particle"] // 10) + 5,
        y=table["y"] + 10 * (table["particle"] % 10) + 5,
    )


@pytest.fixture
def fitted(viewer, dock):
    add_tracks(dock, side_by_side(), **PLACE)
    fill_in(dock, quick=True, exposure_ms=0, model="discrete", error_spread=0)
    click(dock, dock.bar.analyse)
    results = open_dock(viewer, RESULTS)
    pause(0.5)
    return results


def opacity(dock):
    return overlay_of(dock).track_colors[::40, 3]


def test_lasso_then_export_and_fit_the_selection(dock, fitted, answer, tmp_path):
    canvas = fitted.canvas
    axes = drawn(canvas)[0]
    (_, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    bottom, top = 1.05 * bottom, 0.95 * top
    loop = axes.transData.transform(
        [(0.8, bottom), (right - 0.01, bottom), (right - 0.01, top), (0.8, top)]
    )
    points = [QPoint(round(x), round(canvas.height() - y)) for x, y in loop]
    QTest.mousePress(canvas, LEFT, pos=points[0])
    for point in points[1:]:
        QTest.mouseMove(canvas, point)
    QTest.mouseRelease(canvas, LEFT, pos=points[-1])
    lit = opacity(dock) == 1
    assert not lit[:60].any() and lit[60:].mean() > 0.9
    answer(tmp_path)
    click(dock, fitted.selection.export)
    assert len(pd.read_csv(tmp_path / "selected_segments.csv")) == lit.sum()
    click(dock, fitted.selection.fit)
    assert len(result_of(dock).segments) == lit.sum()
    assert "biased" in fitted.tables.warnings.text()


@pytest.mark.parametrize("ndisplay", [2, 3])
def test_clicking_a_track_on_the_movie(viewer, dock, fitted, ndisplay):
    viewer.dims.ndisplay = ndisplay
    overlay = overlay_of(dock)
    viewer.scene.camera.center = overlay.data_to_world(overlay.data[73 * 40 + 20, 1:])
    pause(0.3)
    canvas = viewer.window._qt_viewer.canvas.native
    QTest.mouseClick(canvas, LEFT, pos=canvas.rect().center())
    wait(lambda: fitted.selection.note.text().startswith("Track 73,"), 10)
    assert np.flatnonzero(opacity(dock) == 1).tolist() == [73]
    for name in ("segment", "along_time"):
        pick(fitted.choice, name)
        assert len(drawn(fitted.canvas)) == 2
    press(fitted.selection.clear)
    assert (opacity(dock) == 1).all() and viewer.layers[0].visible


def test_clicking_a_population_shows_only_its_tracks(dock, fitted):
    table = fitted.tables.answer.table
    second = (result_of(dock).segments["population"] == 2).tolist()
    assert 0 < sum(second) <= 60
    for expected in (second, [1] * 120):
        QTest.mouseClick(
            table.viewport(), LEFT, pos=table.visualItemRect(table.item(1, 1)).center()
        )
        assert opacity(dock).tolist() == expected


@pytest.mark.parametrize("kind", ["labels", "labels on one frame", "shapes"])
def test_regions_restrict_and_serve_as_conditions(viewer, dock, kind):
    add_tracks(dock, side_by_side(), **PLACE)
    flat = {name: values[1:] for name, values in PLACE.items()}
    if kind == "shapes":
        layer = viewer.add_shapes([[(0, 0), (50, 60)], [(0, 60), (100, 120)]], **flat)
    else:
        labels = np.zeros((40, 100, 120), np.uint8)
        labels[3, :50, :60], labels[3, :, 60:] = 1, 2
        layer = (
            viewer.add_labels(labels[3], **flat)
            if kind == "labels"
            else viewer.add_labels(labels, **PLACE)
        )
    pick(dock.segments.region, layer.name)
    fill_in(dock, quick=True, exposure_ms=0, localization_error=0, model="discrete")
    assert dock.segments.status.text().startswith("90 segments")
    press(dock.compare.more)
    tick(dock.compare.panel.by_region)
    click(dock, dock.compare.panel.run)
    comparison = dock.session.display.comparison
    assert [len(analysis.segments) for analysis in comparison.conditions.values()] == [30, 60]
    assert comparison.differences["difference"][0] == pytest.approx(0.8, abs=0.1)
    viewer.layers.remove(layer)
    settle(dock)
    assert dock.segments.status.text().startswith("120 segments")


@pytest.mark.slow
def test_change_points_and_own_states_show_on_the_movie(viewer, dock):
    data = truth.switching(0, [(0.5, 0.02), (1, 0.5)], 15, 150, 50)
    add_tracks(dock, data, features=data[["state"]], **PLACE)
    fill_in(dock, n_points="all", exposure_ms=0, localization_error=0)
    pick(dock.segments.states, "state")
    click(dock, dock.estimates.run)
    true = data[data.groupby("particle")["state"].diff().abs() > 0]
    np.testing.assert_allclose(viewer.layers["change points"].data, true[["y", "x"]] / 2 + [7, -3])
    pick(dock.segments.states, "")
    fill_in(dock, changepoints=True)
    click(dock, dock.estimates.run)
    assert len(viewer.layers["change points"].data) == pytest.approx(len(true), rel=0.3)


@pytest.mark.no_cover
@pytest.mark.slow
def test_reopening_needs_no_refit(viewer, dock, fitted, answer, tmp_path, monkeypatch):
    answer(tmp_path)
    click(dock, fitted.export)
    assert (tmp_path / "report.html").exists()
    before, colours, extent = (
        result_of(dock),
        overlay_of(dock).track_colors,
        overlay_of(dock).extent.world,
    )
    viewer.layers.clear()
    fill_in(dock, quick=False, components=3)
    monkeypatch.setattr(Pipeline, "prepared", None)
    click(dock, dock.tracks.reopen)
    pd.testing.assert_frame_equal(result_of(dock).populations, before.populations)
    np.testing.assert_array_equal(overlay_of(dock).track_colors, colours)
    np.testing.assert_allclose(overlay_of(dock).extent.world, extent)
    assert dock.session.settings == before.settings and not dock.session.result_is_stale
    (tmp_path / "data.npz").write_bytes(b"broken")
    click(dock, dock.tracks.reopen)
    assert "damaged" in dock.tracks.status.text()


def test_the_n_of_a_reopened_result_is_not_kept_for_other_tracks(viewer, dock, answer, tmp_path):
    ad.save(paper_estimates(side_by_side()), tmp_path)
    answer(tmp_path)
    click(dock, dock.tracks.reopen)
    fill_in(dock, seed=3, n_points=40)
    assert dock.session.settings.n_points == 40 and "n_points" not in memory.recall()
    viewer.layers.clear()
    add_tracks(dock, two_populations(n_tracks=10, n_points=25), **PLACE)
    assert dock.session.settings.n_points is None and dock.session.preview.n_points == 25
    fill_in(dock, n_points=20)
    viewer.layers.clear()
    add_tracks(dock, side_by_side(), **PLACE)
    assert dock.session.settings.n_points == 20 and memory.recall()["n_points"] == "20"


@pytest.mark.no_cover
def test_movie_to_populations_with_one_button(viewer, dock):
    movie, options, _ = samples.movie()[0]
    viewer.add_image(dask.array.from_array(movie[:130], (1, -1, -1)), **options)
    fill_in(dock, quick=True, model="discrete", error_spread=0)
    tick(dock.tracks.from_movie)
    panel = dock.tracks.movie
    wait(lambda: "in frame 64" in panel.note.text(), 30)
    assert len(panel.spots.data) == pytest.approx(60, abs=1)
    type_in(panel.diameter, 8)
    assert "odd" in dock.tracks.status.text()
    type_in(panel.diameter, 7)
    click(dock, dock.bar.analyse)
    assert panel.spots is None
    assert (abs(truth.errors(result_of(dock).populations, truth.C)) < [0.12, 0.35, 0.12]).all()


def test_dark_spots_in_three_dimensions(viewer, dock):
    grid = np.indices((20, 30, 30))
    centres = np.array([(8 + 0.3 * t, 10 + t, 15.2) for t in range(5)])
    viewer.add_image(
        np.array([200 - 150 * np.exp(-((grid.T - c).T ** 2).sum(0) / 4) for c in centres]).astype(
            np.uint16
        )
    )
    pick(dock.tracks.movie.axes, "tz")
    tick(dock.tracks.movie.dark)
    type_in(dock.tracks.movie.minimum, 100)
    click(dock, dock.tracks.movie.run)
    np.testing.assert_allclose(dock.session.tracks[0].positions, centres, atol=0.15)


def test_settings_are_remembered_but_no_calibration(dock):
    fill_in(dock, n_points=25, dt_ms=500, model="continuous")
    other = napari.Viewer(show=False)
    try:
        again = steps_dock(other)
        assert (again.session.settings.n_points, again.session.settings.dt) == (25, None)
        assert "model continuous" in again.bar.note.text()
        press(again.bar.reset)
        assert again.session.settings.model == "auto"
    finally:
        other.close()


def test_every_control_has_a_tooltip_and_fits_the_dock(viewer, dock, fitted):
    tick(dock.tracks.from_movie)
    for step in (dock.tracks, dock.segments, dock.estimates, dock.populations, dock.compare):
        press(step.more)
    for name in (STEPS, RESULTS, PLAN):
        widget = open_dock(viewer, name)
        pause(0.2)
        for kind in (QAbstractButton, QComboBox, QLineEdit):
            assert [c for c in widget.findChildren(kind) if c.isVisible() and not c.toolTip()] == []
        page = widget.findChild(QScrollArea)
        assert page.widget().width() <= page.viewport().width(), name
    assert viewer.window._qt_viewer.width() >= 1366 / 2


@pytest.mark.slow
def test_a_track_that_switches_is_coloured_step_by_step(viewer, dock, answer, tmp_path):
    data = truth.switching(0, [(1, 0.001), (1, 0.5)], 25, 60, 15, 0.02)
    add_tracks(dock, data, **PLACE)
    fill_in(dock, exposure_ms=0, switching="on", quick=True)
    click(dock, dock.populations.run)
    assert "that exchange" in dock.populations.status.text()
    is_free = overlay_of(dock).features["colour"].to_numpy() > 0.5
    assert (is_free == data["state"].astype(bool)).mean() > 0.9
    fill_in(dock, steps=True)
    assert not dock.session.result_is_stale
    answer(tmp_path)
    click(dock, dock.export.export)
    assert len(pd.read_csv(tmp_path / "steps.csv")) == 25 * 59
