"""Driving the docks as a user does."""

import time

from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QWidget

from napari_anomalous_diffusion.gui.docks.dock import STEPS, open_dock


def wait(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        QApplication.processEvents()
        time.sleep(0.005)


def pause(seconds=0.3):
    end = time.monotonic() + seconds
    wait(lambda: time.monotonic() > end)


def settle(dock):
    session = dock.session

    def idle():
        counted = session.preview.text or session.preview.problem or not session.tracks
        return not session.busy and session.inputs.reading is not None and counted

    QApplication.processEvents()
    wait(idle)


def native(control):
    """The Qt widget that the user sees, also of a magicgui control."""
    return getattr(control, "native", control)


def press(button):
    assert button.isEnabled(), f"{button.text()} is disabled"
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def click(dock, button):
    press(button)
    settle(dock)


def type_in(box, text):
    box = native(box)
    box.selectAll()
    QTest.keyClick(box, Qt.Key.Key_Delete)
    QTest.keyClicks(box, str(text))
    QTest.keyClick(box, Qt.Key.Key_Return)


def fill_in(dock, **values):
    for name, value in values.items():
        control = dock.findChild(QWidget, name)
        if hasattr(control, "findData"):
            pick(control, value)
        elif hasattr(control, "setChecked"):
            tick(control, value)
        else:
            type_in(control, value)
    settle(dock)


def tick(box, ticked=True):
    native(box).setChecked(ticked)


def pick(choice, value):
    choice = native(choice)
    assert choice.findData(value) >= 0, f"{value} is not offered"
    choice.setCurrentIndex(choice.findData(value))


def pick_plot(results, name):
    pick(results.menu.group, results.menu.group_of(name))
    pick(results.choice, name)


def steps_dock(viewer):
    dock = open_dock(viewer, STEPS)
    settle(dock)
    return dock


def add_tracks(dock, table, **options):
    columns = [name for name in ("particle", "frame", "z", "y", "x") if name in table]
    layer = dock.session.viewer.add_tracks(table[columns].to_numpy(), **options)
    settle(dock)
    return layer


def overlay_of(dock):
    return dock.session.display.overlays[0].layer


def result_of(dock):
    assert dock.session.failure is None, dock.session.failure
    return dock.session.display.analysis


def drawn(canvas):
    """The axes of the plot, once its worker has laid it out."""
    wait(lambda: not canvas._outdated and not canvas._runner.busy)
    assert not canvas.figure.texts, canvas.figure.texts[0].get_text()
    return canvas.figure.axes
