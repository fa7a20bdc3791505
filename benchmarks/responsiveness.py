"""How long the viewer's event loop is blocked with a million points. Needs a display."""

import sys
import tempfile
import threading
import time
from pathlib import Path

import truth
from harness import main, show
from qtpy.QtCore import QEventLoop, QSettings, QTimer

from napari_anomalous_diffusion.gui.docks import export_step
from napari_anomalous_diffusion.gui.docks.dock import RESULTS, STEPS, open_dock
from napari_anomalous_diffusion.gui.launch import open_viewer


class Watch:
    """Samples the GUI thread's stack, and charges each blocked stretch to napari or to us."""

    def __init__(self):
        self.ours = self.total = self.worst_ours = self.worst_total = 0.0
        self._timer = QTimer(interval=5, timeout=self._beat)
        self._timer.start()
        threading.Thread(target=self._sample, daemon=True).start()

    def _beat(self):
        self.worst_ours, self.worst_total = (
            max(self.worst_ours, self.ours),
            max(self.worst_total, self.total),
        )
        self.ours = self.total = 0.0

    def _sample(self):
        last = time.perf_counter()
        while threading.main_thread().is_alive():
            time.sleep(0.005)
            frame, files = sys._current_frames().get(threading.main_thread().ident), []
            while frame is not None:
                files.append(Path(frame.f_code.co_filename).parts)
                frame = frame.f_back
            packages = {"napari", "vispy", "napari_anomalous_diffusion", "matplotlib"}
            owner = next((name for path in files for name in packages.intersection(path)), "")
            elapsed, last = time.perf_counter() - last, time.perf_counter()
            self.total += elapsed
            self.ours += elapsed * (owner in ("napari_anomalous_diffusion", "matplotlib"))

    def report(self, name):
        show(
            f"{name}: longest block in seconds, our part and in all",
            [self.worst_ours, self.worst_total],
            [0.2, 99],
        )
        self.worst_ours = self.worst_total = 0.0


def _spin(seconds):
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def million_points():
    folder = Path(tempfile.mkdtemp())
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(folder))
    truth.scenario_C(0, n_tracks=20_000, n_points=50).round(4).to_csv(folder / "tracks.csv")
    export_step.ask_export_folder = lambda *_: folder / "out"
    viewer = open_viewer([], sample=False)
    dock, results = open_dock(viewer, STEPS), open_dock(viewer, RESULTS)
    session, watch = dock.session, Watch()
    session.set_options(components=2, exposure=0)
    _spin(2)
    watch.worst_ours = watch.worst_total = 0.0

    def step(name, action):
        QTimer.singleShot(0, action)
        _spin(1.5)
        while session.busy or session.inputs.reading is None:
            _spin(0.5)
        _spin(1.5)
        watch.report(name)

    step("open", lambda: dock.tracks.opener.open([folder / "tracks.csv"]))
    step("analyse", dock.bar.analyse.click)
    step("recolour", lambda: session.display.colour_by("D"))
    step("select", lambda: session.display.toggle_population(1))
    step("another plot", lambda: results.choice.native.setCurrentIndex(1))
    step("export", results.export.click)
    delays = []
    for after in (0.2, 0.7, 1.5, 3, 5):
        dock.bar.analyse.click()
        _spin(after)
        start = time.perf_counter()
        session.cancel()
        while any(thread.name == "anomdiff" for thread in threading.enumerate()):
            time.sleep(0.005)
        delays.append(time.perf_counter() - start)
    show("seconds from Cancel until the worker has stopped", delays, 1)
    viewer.close()


if __name__ == "__main__":
    main(million_points)
