"""A calibration belongs to one recording, and a layer is analysed as it is now."""

import numpy as np
import pytest
from clicking import click, fill_in, pick, press, result_of, settle, type_in
from helpers import codes, walks
from qtpy.QtWidgets import QLineEdit

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.gui import times

MOVIE = {"scale": (0.03, 0.1, 0.1), "units": ("s", "um", "um")}


def open_table(dock, answer, path, table):
    table.to_csv(path, index=False)
    answer(path)
    click(dock, dock.tracks.open)
    return dock.session.viewer.layers[-1]


def estimates(dock):
    click(dock, dock.estimates.run)
    return result_of(dock)


@pytest.mark.slow
def test_a_file_takes_no_calibration_from_a_movie_unless_it_is_picked(
    viewer, dock, answer, tmp_path
):
    panel, table = dock.tracks.calibration, walks()
    viewer.add_image(np.zeros((60, 8, 8)), name="movie", **MOVIE)
    other = viewer.add_tracks(walks(1)[["particle", "frame", "y", "x"]], name="other", **MOVIE)
    fill_in(dock, method="tamsd")
    assert panel.origins.text() == "Frame interval, pixel size: from the layer's scale."
    fill_in(dock, pixel_size=0.16)
    assert "Pixel size: typed, in place of 0.1." in panel.origins.text()

    layer = open_table(dock, answer, tmp_path / "cell.csv", table)
    assert panel.origins.text() == "Pixel size: typed for other; check."
    assert estimates(dock).summary["units"]["D"] == "µm²/frame^α"
    fill_in(dock, pixel_size="")
    assert estimates(dock).summary["units"]["D"] == "px²/frame^α"

    pick(panel.image, "movie")
    fill_in(dock, pixel_size=0.2)
    assert "Frame interval: from the scale of movie." in panel.origins.text()
    expected = ad.estimate(table, dt=0.03, pixel_size=0.2, method="tamsd").segments["D_hat"]
    np.testing.assert_allclose(estimates(dock).segments["D_hat"], expected)

    # Each recording has its own typed values back, and one that states its own gets none.
    box = dock.findChild(QLineEdit, "pixel_size")
    for chosen, typed in ((other, "0.16"), (layer, "0.2")):
        dock.session.inputs.choose([chosen])
        settle(dock)
        assert box.text() == typed
    fill_in(dock, dt_ms=50)
    timed = table.assign(**{"time (ms)": table["frame"] * 10})
    open_table(dock, answer, tmp_path / "timed.csv", timed)
    assert estimates(dock).summary["dt"] == 0.01
    assert "Frame interval: from its file." in panel.origins.text()

    fill_in(dock, dt_ms=0.05)
    assert "If you meant seconds, type 50" in dock.tracks.status.text()
    assert not dock.bar.analyse.isEnabled()


@pytest.mark.slow
def test_edits_and_filters_reach_the_result(viewer, dock, answer, tmp_path):
    table = walks().assign(
        particle=lambda t: t["particle"] * 10, mass=lambda t: t["particle"] + 0.5
    )
    layer = open_table(
        dock, answer, tmp_path / "cell.csv", table.assign(**{"time (s)": table["frame"] / 50})
    )
    fill_in(dock, method="tamsd", n_points=10)
    filters = dock.tracks.filters
    press(dock.tracks.more)
    for quantity, box, limit in (
        ("mass", filters.low, 30),
        ("length (points)", filters.high, 35),
        ("time (frame)", filters.high, 24),
    ):
        pick(filters.quantity, quantity)
        type_in(box, limit)
        settle(dock)
    kept = table[table.groupby("particle")["x"].transform("size") <= 35].query(
        "mass >= 30 and frame <= 24"
    )
    result = estimates(dock)
    np.testing.assert_allclose(result.tracks[0].to_dataframe(), kept.iloc[:, :4])
    ad.save(result, tmp_path / "out")
    assert "a mean mass of at least 30" in (tmp_path / "out/result.json").read_text()
    click(dock, filters.clear)

    original = layer.data.copy()
    for edit, expected in (
        (lambda rows: rows * [1, 1, 3, 1], table.assign(y=table["y"] * 3)),
        (lambda rows: np.add(rows, [0, 7, 0, 0]), table.assign(frame=table["frame"] + 7)),
        (
            lambda rows: np.c_[11 - rows[:, 0], rows[:, 1:]],
            table.assign(particle=110 - table["particle"]),
        ),
    ):
        layer.data = edit(original)
        settle(dock)
        result = estimates(dock)
        np.testing.assert_allclose(
            result.tracks[0].to_dataframe(), expected.sort_values(["particle", "frame"]).iloc[:, :4]
        )
        assert result.summary["dt"] == 0.02 and "edited" in codes(result)
    before = result.tracks[0].positions[:, 0].copy()
    layer.data[:, 2] *= 2  # napari sends no event for this
    np.testing.assert_allclose(estimates(dock).tracks[0].positions[:, 0], 2 * before)


def test_tracks_lie_on_a_turned_movie_and_on_their_own_frames(viewer, dock, answer, tmp_path):
    affine = [[1, 0, 0, 0], [0, 0.8, 0.6, 5], [0, -0.6, 0.8, -3], [0, 0, 0, 1]]
    image = viewer.add_image(
        np.zeros((60, 8, 8)), affine=affine, rotate=20, shear=[0, 0, 0.2], **MOVIE
    )
    table = walks()
    table["frame"] += 1 - table["frame"].min()
    layer = open_table(dock, answer, tmp_path / "cell.csv", table)
    for first_frame in (1, 0):
        on_image = image.world_to_data(layer.data_to_world(layer.data[40, 1:]))
        np.testing.assert_allclose(
            on_image, table.loc[40, ["frame", "y", "x"]] - [first_frame, 0, 0], atol=1e-9
        )
        pick(dock.tracks.calibration.first_frame[0], "0")
        settle(dock)
    assert not dock.session.tracks[0].warnings


@pytest.mark.parametrize(
    ("typed", "seconds"),
    [("30", 0.03), ("2 s", 2), ("1.5min", 90), ("0.67 ms", 6.7e-4), ("1e2", 0.1)],
)
def test_typed_intervals(typed, seconds):
    assert times.frame_interval(typed) == seconds
    assert times.frame_interval(times.in_milliseconds(seconds)) == seconds


@pytest.mark.parametrize(
    ("typed", "fraction"),
    [("0", 0), ("0.5", 0.025), ("0.01 ms", 5e-4), ("0.01 s", 0.5), ("20.05", 1)],
)
def test_typed_exposures(typed, fraction):
    assert times.exposure_fraction(typed, 0.02) == pytest.approx(fraction)


@pytest.mark.parametrize(
    ("typed", "dt", "message"),
    [
        ("0.01", 0.02, "type 10"),
        ("0.5", 2, "type 500"),
        ("21", 0.02, "20 ms"),
        ("-1", 1, "from 0"),
        ("5 kg", 1, "from 0"),
    ],
)
def test_implausible_exposures(typed, dt, message):
    with pytest.raises(ad.InputError, match=message):
        times.exposure_fraction(typed, dt)
