import threading
import time

import numpy as np
import pytest
from clicking import add_tracks, click, fill_in, press, settle, type_in, wait
from helpers import two_populations
from qtpy.QtCore import Qt

from napari_anomalous_diffusion.gui import samples
from napari_anomalous_diffusion.progress import Progress

STAGES = []


def stage(prepare):
    """A function that gets the dock ready, and returns the button that starts the work."""
    STAGES.append(prepare)
    return prepare


@stage
def opening(dock, answer, folder):
    two_populations(n_tracks=60).to_csv(folder / "cell.csv")
    answer(folder / "cell.csv")
    return dock.tracks.open


@stage
def locating(dock, answer, folder):
    dock.session.viewer.add_image(samples.movie()[0][0][:5])
    settle(dock)
    return dock.tracks.movie.run


@stage
def linking(dock, answer, folder):
    dock.session.viewer.add_points([(t, 0.1 * t, x) for t in range(9) for x in np.arange(3) * 40])
    fill_in(dock, search_range=2)
    return dock.tracks.link


@stage
def estimating(dock, answer, folder):
    add_tracks(dock, two_populations(n_tracks=60))
    fill_in(dock, components=2, method="tamsd", quick=True)
    return dock.estimates.run


@stage
def cutting(dock, answer, folder):
    button = estimating(dock, answer, folder)
    fill_in(dock, changepoints=True, n_points=20)
    return button


@stage
def comparing(dock, answer, folder):
    estimating(dock, answer, folder)
    add_tracks(dock, two_populations(n_tracks=50))
    dock.tracks.layers.item(0).setCheckState(Qt.CheckState.Checked)
    settle(dock)
    press(dock.compare.more)
    for box, name in zip(dock.compare.panel.boxes.values(), "ab", strict=True):
        type_in(box, name)
    return dock.compare.panel.run


@stage
def exporting(dock, answer, folder):
    click(dock, estimating(dock, answer, folder))
    answer(folder)
    return dock.export.export


@stage
def reopening(dock, answer, folder):
    click(dock, exporting(dock, answer, folder))
    dock.session.viewer.layers.clear()
    settle(dock)
    return dock.tracks.reopen


def hold_halfway(runner, patch):
    """Keep the next job at its second report of progress, until it is cancelled."""
    start, reports = runner.start, []

    def held(work, *rest):
        def with_a_stop(progress):
            def report(*state):
                reports.append(threading.current_thread())
                progress(*state)
                while len(reports) > 1:
                    time.sleep(0.01)
                    progress(*state)

            return work(Progress(report))

        start(with_a_stop, *rest)

    patch.setattr(runner, "start", held)
    return reports


@pytest.mark.parametrize("prepare", STAGES)
@pytest.mark.slow
def test_cancel_leaves_nothing_behind_and_the_step_can_run_again(
    viewer, dock, answer, tmp_path, prepare
):
    def state():
        layers = [layer.name for layer in viewer.layers if layer is not dock.tracks.movie.spots]
        return layers, id(dock.session.display.result), sorted(tmp_path.rglob("*"))

    button = prepare(dock, answer, tmp_path)
    before = state()
    with pytest.MonkeyPatch.context() as patch:
        reports = hold_halfway(dock.session.runner, patch)
        press(button)
        wait(lambda: len(reports) > 1, 30)
        press(dock.activity.cancel)
        wait(lambda: not reports[0].is_alive(), 10)
    settle(dock)
    assert state() == before
    click(dock, button)
    assert dock.session.failure is None and state() != before
