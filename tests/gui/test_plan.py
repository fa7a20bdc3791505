import pytest
from clicking import press, type_in, wait

from napari_anomalous_diffusion.gui.docks.dock import PLAN, open_dock
from napari_anomalous_diffusion.planning import live_cell as live_planning


def test_planning_panel(viewer):
    panel = open_dock(viewer, PLAN)
    type_in(panel.boxes["n_points"], "many")
    press(panel.run)
    assert "whole number" in panel.answer.text()
    type_in(panel.boxes["n_points"], 40)
    type_in(panel.boxes["relaxation_time"], "0,1")
    press(panel.run)
    wait(lambda: panel.canvas.figure.axes)
    assert "found both" in panel.answer.text()
    assert len(panel.canvas.figure.axes[0].patches) == 3


def test_planning_for_a_live_cell(viewer, monkeypatch):
    monkeypatch.setattr(live_planning, "_FRAMES", 20_000)
    panel = open_dock(viewer, PLAN)
    typed = {"D_1": 0.01, "D_2": 4, "dt": 10, "share": 30, "focal_depth": 700, "bleaching": 0.1}
    for name, value in typed.items():
        type_in(panel.boxes[name], value)
    for complaint, name, value in ("30%", "share", 0.3), ("like nm", "focal_depth", 0.7):
        press(panel.run)
        wait(lambda words=complaint: words in panel.answer.text(), 20)
        type_in(panel.boxes[name], value)
    press(panel.run)
    wait(lambda: panel.canvas.figure.axes)
    assert "30% of the molecules" in panel.answer.text()
    assert panel.canvas.figure.axes[0].patches[0].get_width() == pytest.approx(0.3)
