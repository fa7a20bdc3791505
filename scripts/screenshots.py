"""Regenerate the manual's screenshots by clicking through a real 1366 x 768 window.

Run it in the project's environment; on Linux with no display, under
xvfb-run -s "-screen 0 1366x768x24".
"""

import sys
import tempfile
from pathlib import Path

from qtpy.QtCore import QEvent, QSettings
from qtpy.QtWidgets import QApplication

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))

from clicking import click, drawn, fill_in, pause, pick, pick_plot, settle, steps_dock, tick, wait  # noqa: E402

import napari_anomalous_diffusion as ad  # noqa: E402
from napari_anomalous_diffusion.gui.docks.dock import PLAN, PLUGIN, RESULTS, STEPS, open_dock  # noqa: E402
from napari_anomalous_diffusion.gui.launch import open_viewer  # noqa: E402
from napari_anomalous_diffusion.gui.widgets import opener  # noqa: E402
from napari_anomalous_diffusion.gui.widgets.canvas import PlotCanvas  # noqa: E402

IMAGES = ROOT / "docs" / "images"


def shoot(viewer, name):
    from PIL import Image

    # Outside Qt's own event loop, discarded widgets linger and would be drawn over the new ones.
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    pause(1.0)
    for widget in QApplication.allWidgets():
        if isinstance(widget, PlotCanvas) and widget.isVisible():
            assert drawn(widget), f"{name} has an empty plot"
    pause(0.5)
    picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
    picture.quantize(255, Image.Quantize.FASTOCTREE).save(IMAGES / f"{name}.png", optimize=True)


def compare_folders(viewer, dock, root):
    """Compare two simulated conditions, each of three days with three cells."""
    viewer.layers.clear()
    open_dock(viewer, STEPS)
    dock.compare.more.click()
    for number, (condition, D) in enumerate((("control", 0.2), ("drug", 0.13))):
        for cell in range(9):
            path = root / condition / f"day {cell // 3 + 1}" / f"cell {cell % 3 + 1}.csv"
            path.parent.mkdir(parents=True, exist_ok=True)
            truth = [ad.Population(0.9, D * (1 + 0.1 * (cell // 3) + 0.04 * (cell % 3)))]
            tracks = ad.simulate(truth, n_tracks=60, n_points=30, seed=10 * number + cell)
            tracks.to_dataframe().to_csv(path, index=False)
        opener.ask_folder = lambda *_, folder=root / condition: folder
        click(dock, dock.compare.panel.add_folder)
    fill_in(dock, pixel_size=1, dt_ms=30, exposure_ms=0)
    click(dock, dock.compare.panel.run)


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
    pick_plot(results, "estimates")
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

    tick(dock.tracks.from_movie, False)
    with tempfile.TemporaryDirectory() as folder:
        compare_folders(viewer, dock, Path(folder))
    shoot(viewer, "compare_light")

    viewer.layers.clear()
    viewer.open_sample(PLUGIN, "nucleus")
    viewer.theme = "dark"
    fill_in(dock, tracked="nucleus", pixel_size="", dt_ms="", exposure_ms=1, focal_depth=0.7)
    click(dock, dock.bar.analyse)
    shoot(viewer, "nucleus_dark")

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
