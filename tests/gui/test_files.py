import numpy as np
import pandas as pd
import pytest
from clicking import add_tracks, click, fill_in, pick, press, settle
from helpers import two_populations, walks
from qtpy.QtWidgets import QDialogButtonBox

from napari_anomalous_diffusion.gui.docks.dock import PLUGIN


def confirm(dock):
    press(dock.tracks.opener.dialog.buttons.button(QDialogButtonBox.StandardButton.Ok))
    settle(dock)


def test_mapping_dialog_serves_several_files_and_a_bad_one_is_reported(
    viewer, dock, answer, tmp_path
):
    for k in range(2):
        two_populations(k, 5).to_csv(tmp_path / f"{k}.txt", header=False, index=False)
    (tmp_path / "empty.txt").touch()
    answer(*sorted(tmp_path.iterdir()))
    click(dock, dock.tracks.open)
    dialog = dock.tracks.opener.dialog
    assert dialog.preview.item(1, 1).text() == "1"
    proposed = [dialog.controls[f"{role}_column"].value for role in ("id", "frame", "x", "y", "z")]
    assert proposed == ["#1", "#2", "#3", "#4", "none"]
    pick(dialog.controls["length_unit"], "nm")
    confirm(dock)
    assert "empty.txt is empty" in dock.tracks.status.text()
    assert [tracks.n_tracks for tracks in dock.session.tracks] == [5, 5]
    np.testing.assert_allclose(viewer.layers[0].data[:, -1] * 1000, two_populations(0, 5)["x"])


def test_a_unit_that_the_file_does_not_state_is_asked_for(viewer, dock, tmp_path):
    names = {"particle": "TRACK_ID", "x": "POSITION_X", "y": "POSITION_Y"}
    table = two_populations(n_tracks=3).rename(columns=names).assign(QUALITY=1)
    table.to_csv(tmp_path / "spots.csv.gz")
    viewer.open(tmp_path / "spots.csv.gz", plugin=PLUGIN)
    settle(dock)
    dialog = dock.tracks.opener.dialog
    assert not dialog.buttons.button(QDialogButtonBox.StandardButton.Ok).isEnabled()
    pick(dialog.controls["length_unit"], "um")
    confirm(dock)
    (tracks,) = dock.session.tracks
    assert tracks.calibration.in_microns and not tracks.warnings


def test_a_layers_padding_is_left_out_too(dock):
    table = walks()
    padding = table.groupby("particle").tail(1).assign(frame=60, x=0.0, y=0.0)
    add_tracks(dock, pd.concat([table, padding]))
    assert "12 points of padding" in dock.tracks.status.text()


def test_dropping_a_workbook_asks_for_the_sheet(viewer, dock, tmp_path):
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        for k in (3, 4):
            two_populations(k, k).to_excel(book, sheet_name=f"cell {k}")
    viewer.open(tmp_path / "b.xlsx", plugin=PLUGIN)
    settle(dock)
    pick(dock.tracks.opener.dialog.controls["sheet"], "cell 4")
    confirm(dock)
    assert dock.tracks.status.text().startswith("4 tracks")


def test_unlinked_file_is_linked_and_keeps_its_search_range(viewer, dock, answer, tmp_path):
    table = two_populations(n_tracks=4)
    table.assign(x=table["x"] + 30 * table["particle"]).drop(columns="particle").to_csv(
        tmp_path / "s.csv", index_label="id"
    )
    answer(tmp_path / "s.csv")
    click(dock, dock.tracks.open)
    assert dock.tracks.link.isVisible()
    fill_in(dock, search_range=2)
    click(dock, dock.tracks.link)
    assert dock.tracks.status.text().startswith("4 tracks, 160 points")
    linked = viewer.layers[-1]
    linked.units = ("s", "um", "um")
    # It stays in pixels, as the positions do, and is no single length if those are not square.
    for height, expected in ((0.2, None), (0.1, 2)):
        linked.scale = (1, height, 0.1)
        settle(dock)
        assert dock.session.tracks[0].max_step == expected
    linked.save(str(tmp_path / "t.csv"), plugin=PLUGIN)
    (layer,) = viewer.open(tmp_path / "t.csv", plugin=PLUGIN)
    settle(dock)
    (tracks,) = dock.session.tracks
    assert (tracks.source, tracks.max_step, tracks.calibration.pixel_size) == ("t.csv", 2, 0.1)
    assert "max_step" not in layer.features
    layer.data = layer.data * [1, 1, 3, 3]
    settle(dock)
    assert dock.session.tracks[0].max_step is None


def test_saved_layers_come_back_whole(viewer, dock, tmp_path):
    table = two_populations(n_tracks=5)
    place = {"scale": (30, 0.2, 0.1), "units": ("ms", "um", "um"), "translate": (0, -5, 2)}
    saved = add_tracks(
        dock,
        table.assign(particle=table["particle"] * 3),
        features={"mass": table["x"] * 2},
        **place,
    )
    calibration = dock.session.tracks[0].calibration
    saved.save(str(tmp_path / "t.csv"), plugin=PLUGIN)
    (layer,) = viewer.open(tmp_path / "t.csv", plugin=PLUGIN)
    settle(dock)
    np.testing.assert_array_equal(layer.data[:, 1:], saved.data[:, 1:])
    np.testing.assert_array_equal(layer.features["mass"], saved.features["mass"])
    np.testing.assert_allclose(layer.extent.world, saved.extent.world)
    (tracks,) = dock.session.tracks
    assert tracks.calibration == calibration and tracks.ids.tolist() == [0, 3, 6, 9, 12]


def test_naparis_own_points_file_opens_as_points(viewer, tmp_path):
    saved = viewer.add_points([[1, 2], [3, 4.5]], features={"size of": [7, 8]})
    saved.save(str(tmp_path / "p.csv"))
    (layer,) = viewer.open(tmp_path / "p.csv", plugin=PLUGIN)
    np.testing.assert_array_equal(layer.data, saved.data)
    assert layer.features["size of"].tolist() == [7, 8]


@pytest.mark.parametrize("calibrated_image", [False, True])
def test_tracks_in_nanometres_line_up_with_the_image(viewer, dock, tmp_path, calibrated_image):
    place = {"scale": (1, 0.16, 0.16), "units": ("s", "um", "um")} if calibrated_image else {}
    image = viewer.add_image(np.zeros((3, 40, 40)), translate=(0, 3, 4), **place)
    (tmp_path / "t.csv").write_text(
        "track,frame,x [nm],y [nm]\n1e12,0,1600,3200\n1e12,1,1760,3100\n"
    )
    (layer,) = viewer.open(tmp_path / "t.csv", plugin=PLUGIN)
    fill_in(dock, pixel_size=0.16)
    np.testing.assert_allclose(
        image.world_to_data(layer.data_to_world(layer.data[0, 1:])), [0, 20, 10]
    )
