from clicking import press, type_in, wait

from napari_anomalous_diffusion.gui.docks.dock import PLAN, open_dock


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
