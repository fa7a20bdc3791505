"""Localisation errors on their way through layers, and settings from version 0.1.0."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from clicking import add_tracks, click, fill_in, pick, press, result_of, settle, steps_dock
from helpers import codes, two_populations
from qtpy.QtWidgets import QDialogButtonBox

from napari_anomalous_diffusion.gui import memory
from napari_anomalous_diffusion.gui.docks.dock import PLUGIN

FORMAT_1 = Path(__file__).parents[1] / "io/format_1"
SCALED = {"scale": (30, 0.1, 0.1), "units": ("ms", "um", "um")}


@pytest.fixture
def spots():
    """Shuffled spots, whose errors the tests set to a thousandth of x."""
    table = two_populations(n_tracks=4).sample(frac=1, random_state=0).reset_index(drop=True)
    return table.assign(x=table["x"] + 30 * (table["particle"] + 1))


def assert_errors_follow(dock):
    (tracks,) = dock.session.tracks
    np.testing.assert_allclose(tracks.errors, tracks.positions[:, -1] / 1000)
    return tracks


@pytest.mark.parametrize(("name", "per_pixel"), [("ep", 1), ("uncertainty [nm]", 100)])
def test_features_of_a_scaled_layer_are_read_and_saved(
    viewer, dock, spots, tmp_path, name, per_pixel
):
    layer = add_tracks(dock, spots, features={name: per_pixel * spots["x"] / 1000}, **SCALED)
    assert assert_errors_follow(dock).calibration.pixel_size == pytest.approx(0.1)
    for path in (tmp_path / "once.csv", tmp_path / "twice.csv"):
        layer.save(str(path), plugin=PLUGIN)
        (layer,) = viewer.open(path, plugin=PLUGIN)
        settle(dock)
        assert_errors_follow(dock)
        assert set(layer.features) == {name, "localization_error", "track_id"}


def test_points_keep_their_errors_in_a_region(viewer, dock, spots):
    features = spots[["particle"]].assign(x_err=spots["x"] / 1000, y_err=spots["x"] / 1000)
    viewer.add_points(spots[["frame", "y", "x"]].to_numpy(), features=features)
    dock.session.inputs.region = viewer.add_shapes([[[-500, 0], [500, 75]]], shape_type="rectangle")
    dock.session.inputs.invalidate()
    settle(dock)
    assert set(assert_errors_follow(dock).regions) == {0, 1}


def test_errors_of_a_file_survive_editing_linking_and_analysis(
    viewer, dock, spots, answer, tmp_path
):
    table = spots[["frame"]].assign(
        **{"x [nm]": 1000 * spots["x"], "y [nm]": 1000 * spots["y"], "uncertainty [nm]": spots["x"]}
    )
    table.to_csv(tmp_path / "s.csv", index=False)
    answer(tmp_path / "s.csv")
    click(dock, dock.tracks.open)
    viewer.layers[0].selected_data = {0, 5}
    viewer.layers[0].remove_selected()
    fill_in(dock, search_range=5, memory=2, method="tamsd", n_points=10)
    click(dock, dock.tracks.link)
    tracks = assert_errors_follow(dock)
    assert tracks.n_points == len(spots) - 2
    dock.session.run("estimates")
    settle(dock)
    np.testing.assert_array_equal(result_of(dock).tracks[0].errors, tracks.errors)


def test_an_unusable_feature_is_a_warning_in_the_dock(dock, spots):
    add_tracks(dock, spots, features=pd.DataFrame({"precision": ["high"] * len(spots)}))
    (tracks,) = dock.session.tracks
    assert tracks.errors is None and codes(tracks) == {"error_column"}
    assert "'precision' holds text" in dock.tracks.status.text()


@pytest.mark.parametrize(("choice", "expected"), [(None, 5), ("#7", 2), ("none", None)])
def test_the_column_dialog(dock, spots, answer, tmp_path, choice, expected):
    table = spots[["particle", "frame", "x", "y"]].assign(x_err=1, y_err=7, wobble=2)
    table.to_csv(tmp_path / "t.csv", index=False)
    answer(tmp_path / "t.csv")
    dock.tracks.opener.ask(choose_columns=True)
    settle(dock)
    dialog = dock.tracks.opener.dialog
    if choice:
        pick(dialog.controls["error_column"], choice)
    press(dialog.buttons.button(QDialogButtonBox.StandardButton.Ok))
    settle(dock)
    errors = dock.session.tracks[0].errors
    assert errors is None if expected is None else set(errors) == {expected}


def test_a_result_of_format_1_brings_its_settings_for_this_session_only(dock, answer):
    answer(FORMAT_1)
    click(dock, dock.tracks.reopen)
    settings = dock.session.settings
    assert (settings.model, settings.error_spread, settings.stray_steps) == ("discrete", 0, "keep")
    assert len(result_of(dock).populations) == 2 and not dock.session.result_is_stale
    fill_in(dock, seed=3)
    assert memory.recall() == {"seed": "3"}


def test_the_remembered_default_model_of_0_1_0_does_not_hide_todays(viewer):
    memory._store().setValue("options", json.dumps({"model": "discrete", "max_lag": "4"}))
    dock = steps_dock(viewer)
    assert (dock.session.settings.model, dock.session.settings.max_lag) == ("auto", 4)
    fill_in(dock, model="discrete")
    assert memory.recall() == {"model": "discrete", "max_lag": "4"}
