"""What was tracked decides which controls are shown, and the plots come in groups."""

import numpy as np
import pytest
from clicking import add_tracks, click, drawn, fill_in, pick, press, result_of, settle
from helpers import two_populations
from qtpy.QtWidgets import QDialogButtonBox, QStyle, QStyleOptionComboBox, QWidget
from readers.test_movies import film, saved

from napari_anomalous_diffusion.gui.docks.dock import RESULTS, open_dock
from napari_anomalous_diffusion.gui.experiments import EXPERIMENTS
from napari_anomalous_diffusion.settings import Settings, allowed

SPECIAL = ("focal_depth", "cell_size", "drift", "runs", "changepoints", "motion", "switching")


def in_sight(dock):
    return {name for name in SPECIAL if dock.findChild(QWidget, name).isVisible()}


def test_each_experiment_shows_its_controls_and_assumes_no_calibration(dock):
    assert [*EXPERIMENTS] == [None, *allowed("tracked")[0]]
    for kind in [*reversed(EXPERIMENTS)]:
        fill_in(dock, tracked=kind or "")
        assert in_sight(dock) == set(EXPERIMENTS[kind].settings)
        assert dock.session.settings == Settings(tracked=kind, runs=kind == "cargo")


def test_a_control_that_holds_a_value_is_never_hidden(dock):
    fill_in(dock, focal_depth=0.7, drift=True, tracked="membrane")
    assert in_sight(dock) >= {"focal_depth", "drift"}


def test_the_combinations_of_motions_are_one_click_away(dock):
    motion = dock.findChild(QWidget, "motion")
    assert motion.count() == 6
    fill_in(dock, motion="several")
    motion.hidePopup()
    assert motion.count() == 16 and dock.session.settings.motion is None
    fill_in(dock, motion="brownian,confined")
    assert dock.session.settings.motion == "brownian,confined"


@pytest.mark.parametrize(("kind", "group"), [("membrane", "Checks"), ("tracers", "Answer")])
def test_the_checks_stand_apart_from_the_answer(viewer, dock, kind, group):
    add_tracks(dock, two_populations(n_tracks=60))
    fill_in(dock, tracked=kind, method="tamsd", components=2, quick=True)
    click(dock, dock.bar.analyse)
    results = open_dock(viewer, RESULTS)
    assert result_of(dock) and results.choice.value == "recovered"
    assert results.choice.native.count() <= 5 and results.menu.group_of("tamsd") == group
    pick(results.menu.group, "Checks")
    assert drawn(results.canvas) and results.canvas.plot.name == results.choice.value != "recovered"


def test_folders_of_movies_are_tracked_alike(dock, answer, tmp_path):
    for seed, name in enumerate(["control", "control", "drug"]):
        saved(tmp_path / name / f"{seed}.tif", film(seed, 8, photons=1500 * (1 + seed))[0])
    for name in ("control", "drug"):
        answer(tmp_path / name)
        dock.tracks.opener.ask_condition()
        settle(dock)
    assert dock.session.failure is None
    used = [tracks.read_with for tracks in dock.session.tracks]
    assert used == used[:1] * len(used) and "diameter" in used[0]
    assert [len(layer.data) for layer in dock.session.inputs.layers] == [72] * 3


def test_the_channel_of_a_folder_of_movies_is_asked_once_and_never_guessed(dock, answer, tmp_path):
    for seed, name in enumerate(["control", "control", "drug"]):
        spots = film(seed, 8)[0]
        channels = np.stack([np.full_like(spots, 20), spots], axis=1)
        saved(tmp_path / name / f"{seed}.tif", channels, imagej=True, metadata={"axes": "TCYX"})
    answer(tmp_path / "control")
    dock.tracks.opener.ask_condition()
    settle(dock)
    dialog = dock.tracks.opener.dialog
    ok = dialog.buttons.button(QDialogButtonBox.StandardButton.Ok)
    assert not ok.isEnabled() and dialog.controls["channel"].native.count() == 3
    pick(dialog.controls["channel"], "1")
    press(ok)
    settle(dock)
    answer(tmp_path / "drug")
    dock.tracks.opener.ask_condition()
    settle(dock)
    assert dock.session.failure is None and dock.tracks.opener.dialog is None
    assert [tracks.read_with["channel"] for tracks in dock.session.tracks] == [1] * 3
    assert [len(layer.data) for layer in dock.session.inputs.layers] == [72] * 3


def test_napari_opens_arrays_and_folders_of_tracks_but_keeps_its_images(viewer, dock, tmp_path):
    from readers.test_geff import write

    viewer.open(write(tmp_path / "t.geff"), plugin="napari-anomalous-diffusion")
    settle(dock)
    np.save(tmp_path / "t.npy", two_populations(n_tracks=5).to_records(index=False))
    np.save(tmp_path / "image.npy", np.zeros((64, 64)))
    for name in ("t.npy", "image.npy"):
        viewer.open(tmp_path / name, plugin="napari-anomalous-diffusion")
    assert [type(layer).__name__ for layer in viewer.layers] == ["Tracks", "Tracks", "Image"]


def test_the_name_of_a_group_of_plots_is_not_clipped(viewer, dock):
    add_tracks(dock, two_populations(n_tracks=40))
    fill_in(dock, pixel_size=1, dt_ms=30)
    click(dock, dock.estimates.run)
    box = open_dock(viewer, RESULTS).menu.group.native
    option = QStyleOptionComboBox()
    box.initStyleOption(option)
    parts = QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField
    room = box.style().subControlRect(*parts, box).width()
    assert box.currentText() == "Answer" and box.fontMetrics().horizontalAdvance("Answer") <= room
