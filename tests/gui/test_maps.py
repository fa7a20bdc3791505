from types import SimpleNamespace

import numpy as np
import pytest
import spatial_truth
from clicking import add_tracks, click, drawn, fill_in, pause, pick, result_of, settle
from qtpy.QtWidgets import QWidget

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.gui.docks.dock import RESULTS, open_dock

PIXEL = 0.1
SHIFT = np.array([3.0, -7.0])


def slow_corner(x, y):
    return np.where((x < 4) & (y > 6), 0.1, 0.5)


@pytest.fixture
def mapped(dock):
    """A cell with a slow corner, on a movie in pixels that is bright there and has been moved."""
    viewer = dock.session.viewer
    table = spatial_truth.cell(1, slow_corner, 1200)
    table[["x", "y"]] /= PIXEL
    movie = np.zeros((3, 100, 100))
    movie[:, 60:, :40] = 1
    movie[1] = 1 - movie[1]
    viewer.add_image(movie, translate=[0, *SHIFT])
    add_tracks(dock, table, translate=[0, *SHIFT])
    viewer.dims.set_point(0, 0)
    fill_in(dock, dt_ms=20, pixel_size=PIXEL, exposure_ms=0, quick=True, switching="off")
    click(dock, dock.populations.run)
    results = open_dock(viewer, RESULTS)
    click(dock, results.map)
    return results


@pytest.mark.slow
def test_the_map_lies_on_the_movie_and_is_exported_as_seen(dock, mapped, answer, tmp_path):
    viewer = dock.session.viewer
    layer = viewer.layers[-1]
    assert layer.visible and layer.colorbar.visible and np.isnan(layer.data).any()
    assert "a real pattern" in mapped.tables.answer.further.text()
    for x, y, D in ((2, 8, 0.1), (8, 2, 0.5)):
        position = np.array([y, x]) / PIXEL + SHIFT
        assert layer.get_value(position, world=True) == pytest.approx(D, rel=0.3)
        for callback in viewer.mouse_move_callbacks:
            callback(viewer, SimpleNamespace(position=(0, *position)))
        assert f"D {layer.get_value(position, world=True):.2g} (" in mapped.place.text()
    pixel = np.argwhere(np.isfinite(layer.data))[0]
    first = result_of(dock).tables["spatial_map"].dropna().iloc[0]
    assert layer.data_to_world(pixel) == pytest.approx(first[["y", "x"]] / PIXEL + SHIFT)
    assert drawn(mapped.canvas)[0].images

    viewer.scene.camera.center = (0, *(np.array([60, 40]) + SHIFT))
    viewer.scene.camera.zoom = max(viewer.canvas.size) / 40
    pause()
    answer(tmp_path / "out")
    click(dock, mapped.export)
    saved = ad.load(tmp_path / "out")
    left, right, top, bottom = saved._plot_data.view_edges
    assert max(right - left, bottom - top) == pytest.approx(4)
    assert ((left + right) / 2, (top + bottom) / 2) == pytest.approx((4, 6))
    assert saved._plot_data.view_image[[0, 0, -1, -1], [0, -1, 0, -1]].tolist() == [0, 0, 1, 0]
    names = {path.name for path in (tmp_path / "out").rglob("*")}
    assert {"spatial_map.tif", "spatial_map.png", "cell.png"} <= names
    assert "Tracks on the cell" in (tmp_path / "out/report.html").read_text("utf-8")
    dock.export.projection.value = True
    assert 0 < np.ptp(dock.session.as_in_viewer()()._plot_data.view_image) <= 1

    click(dock, dock.estimates.run)
    assert layer not in viewer.layers and dock.session.display.overlays[0].layer.visible
    dock.session.reopen(tmp_path / "out")
    settle(dock)
    assert viewer.layers[-1].data_to_world(pixel) == pytest.approx(layer.data_to_world(pixel))


@pytest.mark.slow
def test_regions_get_a_row_each_and_too_few_steps_a_message(dock):
    viewer = dock.session.viewer
    add_tracks(dock, spatial_truth.cell(2, slow_corner, 600))
    boxes = [[[6, 0], [10, 4]], [[0, 5], [10, 10]]]
    shapes = viewer.add_shapes(boxes, shape_type="rectangle")
    pick(dock.segments.region, shapes.name)
    fill_in(dock, dt_ms=20, pixel_size=1, exposure_ms=0)
    click(dock, dock.estimates.run)
    results = open_dock(viewer, RESULTS)
    click(dock, results.map)
    regions = result_of(dock).tables["spatial_regions"]
    assert regions["D_apparent"].tolist() == pytest.approx([0.1, 0.5], rel=0.2)
    assert results.tables.answer.regions.rowCount() == 2

    shapes.data = [np.array([[0, 0], [0, 2], [2, 2], [2, 0]])]
    click(dock, dock.estimates.run)
    click(dock, results.map)
    assert "needs 500 steps in 30 tracks" in results.state.text()


def test_the_cell_size_is_suggested_from_the_spots_or_from_labels(dock):
    table, _ = spatial_truth.walled(0, 1, 3, 1.0, n_tracks=1500)
    table[["x", "y"]] /= 0.05
    add_tracks(dock, table)
    click(dock, dock.tracks.calibration.cell_size.suggest)
    assert "pixel size" in dock.tracks.status.text()
    fill_in(dock, pixel_size=0.05)
    click(dock, dock.tracks.calibration.cell_size.suggest)
    assert dock.session.settings._cell == pytest.approx((1, 3), rel=0.11)

    y, x = 0.1 * np.indices((300, 300)) - 10
    along, across = 0.8 * x + 0.6 * y, 0.6 * x - 0.8 * y
    rod = np.hypot(along - np.clip(along, -1.5, 1.5), across) < 1
    labels = dock.session.viewer.add_labels(rod.astype(int), scale=(2, 2))
    pick(dock.segments.region, labels.name)
    settle(dock)
    click(dock, dock.tracks.calibration.cell_size.suggest)
    assert dock.session.settings._cell == pytest.approx((2, 5), rel=0.06)
    assert " x " in dock.findChild(QWidget, "cell_size").text()
