"""Regenerate the manual's screenshots by clicking through a real 1366 x 768 window.

Run it in the project's environment; on Linux with no display, under
xvfb-run -s "-screen 0 1366x768x24". The picture of a live cell needs the example data, in the
folder that ANOMDIFF_DATA names.
"""

import sys
import tempfile
from pathlib import Path

from qtpy.QtCore import QSettings
from qtpy.QtWidgets import QApplication

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))

from clicking import click, drawn, pause, pick, settle, steps_dock, tick, wait  # noqa: E402

from napari_anomalous_diffusion.gui.docks.dock import PLAN, RESULTS, STEPS, open_dock  # noqa: E402
from napari_anomalous_diffusion.gui.launch import open_viewer  # noqa: E402
from napari_anomalous_diffusion.gui.widgets.canvas import PlotCanvas  # noqa: E402

IMAGES = ROOT / "docs" / "images"


def shoot(viewer, name):
    from PIL import Image

    pause(1.0)
    for widget in QApplication.allWidgets():
        if isinstance(widget, PlotCanvas) and widget.isVisible():
            assert drawn(widget), f"{name} has an empty plot"
    pause(0.5)
    picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
    picture.quantize(255, Image.Quantize.FASTOCTREE).save(IMAGES / f"{name}.png", optimize=True)


def main():
    viewer = open_viewer([], sample=True)
    viewer.window.set_geometry(0, 0, 1366, 768)
    viewer.theme = "dark"
    dock = steps_dock(viewer)
    pause(0.5)
    viewer.reset_view()
    click(dock, dock.bar.analyse)
    shoot(viewer, "results_dark")
    open_dock(viewer, STEPS)
    pick(dock.estimates.colours.quantity, "alpha")
    shoot(viewer, "steps_dark")

    viewer.theme = "light"
    results, display = open_dock(viewer, RESULTS), dock.session.display
    pick(dock.estimates.colours.quantity, "population")
    pick(results.choice, "estimates")
    display.select((display.analysis.segments["alpha_hat"] < 0.6).to_numpy())
    shoot(viewer, "selection_light")
    display.select(display.analysis.segments.index == 40, focus=40)
    shoot(viewer, "track_light")

    for layer in viewer.layers[1:]:
        viewer.layers.remove(layer)
    settle(dock)
    open_dock(viewer, STEPS)
    tick(dock.tracks.from_movie)
    wait(lambda: dock.tracks.movie.spots is not None)
    shoot(viewer, "movie_light")

    viewer.theme = "dark"
    plan = open_dock(viewer, PLAN)
    plan.run.click()
    wait(lambda: plan.canvas.figure.axes)
    shoot(viewer, "plan_dark")
    viewer.close()


if __name__ == "__main__":
    IMAGES.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as settings:
        # The pictures must show the defaults, not what this computer remembers.
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, settings)
        main()
