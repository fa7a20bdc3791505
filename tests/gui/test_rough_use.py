import threading
import time

import pytest
from clicking import (
    add_tracks,
    click,
    fill_in,
    overlay_of,
    pick,
    press,
    result_of,
    settle,
    steps_dock,
    wait,
)
from helpers import two_populations
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

from napari_anomalous_diffusion.gui.docks.dock import RESULTS, open_dock
from napari_anomalous_diffusion.pipeline.steps import Pipeline


@pytest.fixture
def ready(dock):
    add_tracks(dock, two_populations(n_tracks=60), name="cell")
    fill_in(dock, components=2, method="tamsd", quick=True)
    return dock


@pytest.fixture
def gate(monkeypatch):
    """Holds the fit, still reporting progress, until it is opened."""
    opened, fit = threading.Event(), Pipeline.fit
    opened.calls = []

    def held(self, settings, progress, *rest):
        opened.calls.append(threading.current_thread())
        while not opened.is_set():
            progress(0.5, "Waiting")
            time.sleep(0.01)
        return fit(self, settings, progress, *rest)

    monkeypatch.setattr(Pipeline, "fit", held)
    yield opened
    opened.set()


def start(dock, gate):
    press(dock.populations.run)
    wait(lambda: dock.activity.bar.value() == 50)
    return gate.calls[-1]


def test_the_plain_numbers_show_while_the_fit_runs(ready, gate):
    start(ready, gate)
    wait(ready.activity.measured.isVisible)
    assert ready.activity.measured.text().startswith("As measured, over 1 to 5 frames: D_eff")
    gate.set()
    wait(lambda: not ready.session.busy)
    assert not ready.activity.measured.text()


def test_cancel_stops_the_thread_and_frees_the_dock(ready, gate):
    thread = start(ready, gate)
    press(ready.activity.cancel)
    assert ready.populations.run.isEnabled()
    wait(lambda: not thread.is_alive(), 10)
    assert result_of(ready) is None
    gate.set()
    click(ready, ready.populations.run)
    assert len(result_of(ready).populations) == 2


def test_double_click_runs_once(ready, gate):
    start(ready, gate)
    QTest.mouseDClick(ready.populations.run, Qt.MouseButton.LeftButton)
    gate.set()
    settle(ready)
    assert len(gate.calls) == 1


@pytest.mark.parametrize("error", [RuntimeError("boom"), MemoryError()])
def test_an_error_is_shown_and_frees_the_dock(ready, monkeypatch, error):
    def broken(*_):
        raise error

    monkeypatch.setattr(Pipeline, "fit", broken)
    click(ready, ready.populations.run)
    assert (str(error) or "memory") in ready.populations.status.text()
    assert ready.populations.run.isEnabled()


def test_removing_the_layer_stops_the_fit(viewer, ready, gate):
    thread = start(ready, gate)
    viewer.layers.remove("cell")
    wait(lambda: not thread.is_alive(), 10)
    settle(ready)
    assert "layer was removed" in ready.tracks.status.text()
    assert not viewer.layers


def test_renaming_the_layer_and_switching_to_3d_mid_fit(viewer, ready, gate):
    start(ready, gate)
    viewer.layers["cell"].name = "<b>renamed</b>"
    viewer.dims.ndisplay = 3
    gate.set()
    settle(ready)
    assert overlay_of(ready) in viewer.layers
    assert ready.tracks.layers.item(0).text() == "<b>renamed</b>"


def test_a_deleted_overlay_comes_back(viewer, ready):
    click(ready, ready.estimates.run)
    viewer.layers.remove(overlay_of(ready))
    pick(ready.estimates.colours.quantity, "D_hat")
    click(ready, ready.populations.run)
    assert len(viewer.layers) == 2


def test_closing_and_reopening_the_docks(viewer, ready, gate):
    gate.set()
    click(ready, ready.populations.run)
    earlier = result_of(ready)
    gate.clear()
    thread = start(ready, gate)
    viewer.window.remove_dock_widget("all")
    wait(lambda: not thread.is_alive(), 10)
    viewer.theme = "light"
    again = steps_dock(viewer)
    assert result_of(again) is earlier
    assert open_dock(viewer, RESULTS).tables.answer.table.rowCount() == 2
    viewer.theme = "dark"
    gate.set()
    click(again, again.populations.run)
    assert result_of(again) is not earlier


def test_unwritable_folder(ready, answer, tmp_path):
    click(ready, ready.estimates.run)
    (tmp_path / "file").touch()
    answer(tmp_path / "file" / "inside")
    click(ready, ready.export.export)
    assert "Cannot write" in ready.export.status.text()
    assert ready.export.export.isEnabled()
