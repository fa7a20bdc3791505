"""Zooming and moving a plot with the mouse, and the lasso alongside."""

import numpy as np
import truth
from clicking import add_tracks, click, drawn, fill_in, pause, pick_plot, press, result_of
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtGui import QWheelEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from napari_anomalous_diffusion.gui.docks.dock import RESULTS, open_dock

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


def view(canvas):
    """The limits of alpha and of ln D, shaped (2, 2)."""
    axes = drawn(canvas)[0]
    return np.array([axes.get_xlim(), np.log(axes.get_ylim())])


def at(canvas, *fractions):
    x, y = drawn(canvas)[0].transAxes.transform(fractions) / canvas.device_pixel_ratio
    return QPoint(round(x), round(canvas.height() - y))


def drag(canvas, button, *places):
    first, *others = (at(canvas, *place) for place in places)
    QTest.mousePress(canvas, button, pos=first)
    for point in others:
        QTest.mouseMove(canvas, point)
    QTest.mouseRelease(canvas, button, pos=others[-1])


def scroll(canvas, point, notches):
    places = QPointF(point), QPointF(canvas.mapToGlobal(point))
    keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(*places, QPoint(), QPoint(0, 120 * notches), *keys, False)
    QApplication.sendEvent(canvas, event)


def assert_near(found, expected):
    """To within a few pixels."""
    assert (np.abs(found - expected) < 0.04 * np.diff(expected)).all(), (found, expected)


def test_zoom_move_select_and_go_back(viewer, dock):
    add_tracks(dock, truth.mixture(0, (0.8, 0.1, 1), 150, 20, 2))
    fill_in(dock, quick=True, exposure_ms=0, model="discrete", components=1, error_spread=0)
    click(dock, dock.bar.analyse)
    results = open_dock(viewer, RESULTS)
    pick_plot(results, "estimates")
    pause(0.3)
    canvas, display = results.canvas, dock.session.display
    home = view(canvas)
    assert canvas.bar.isVisible()

    # What is under the pointer stays there.
    scroll(canvas, at(canvas, 0.25, 0.25), 3)
    pivot = home[:, :1] + 0.25 * np.diff(home)
    assert_near(zoomed := view(canvas), pivot + (home - pivot) / 1.25**3)
    drag(canvas, RIGHT, (0.6, 0.6), (0.5, 0.5), (0.4, 0.4))
    assert_near(moved := view(canvas), zoomed + 0.2 * np.diff(zoomed))
    press(canvas.bar.pan)
    drag(canvas, LEFT, (0.6, 0.6), (0.4, 0.7), (0.5, 0.5))
    assert_near(view(canvas), moved + 0.1 * np.diff(moved))
    assert display.selected is None
    press(canvas.bar.pan)

    # The lasso takes the dots that are now in view, and the view outlives it and is saved.
    moved = view(canvas)
    drag(canvas, LEFT, (0.01, 0.01), (0.99, 0.01), (0.99, 0.99), (0.01, 0.99))
    dots = result_of(dock).segments
    seen = dots["alpha_hat"].between(*moved[0]) & np.log(dots["D_hat"]).between(*moved[1])
    assert 20 < seen.sum() < 140 and (display.selected != seen).sum() < 10
    np.testing.assert_allclose(view(canvas), moved)
    assert drawn(canvas)[0].texts[0].get_text() == f"{(~seen).sum()} off scale"
    np.testing.assert_allclose(canvas.plot.for_paper().axes[0].get_xlim(), moved[0])

    press(canvas.bar.home)
    np.testing.assert_allclose(view(canvas), home)
    for button, factor in ((canvas.bar.zoom_in, 1.6), (canvas.bar.zoom_out, 1 / 1.6)):
        press(button)
        np.testing.assert_allclose(np.diff(view(canvas)), np.diff(home) / factor)
        QTest.mouseDClick(canvas, LEFT, pos=at(canvas, 0.5, 0.5))
        np.testing.assert_allclose(view(canvas), home)
