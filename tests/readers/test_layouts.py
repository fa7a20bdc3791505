"""Tables that are not one plain row for each spot of a named track."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import assert_read_as, codes, walks
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_anomalous_diffusion as ad


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "t.csv").write_bytes(text.encode())
        return ad.read_tracks(tmp_path / "t.csv", **options)

    return from_text


@pytest.mark.parametrize("name", ["cell", "Movie ID", "file_name", "CID"])
@pytest.mark.parametrize("later", [0, 100])
def test_ids_that_restart(name, later):
    table = walks()
    table["frame"] += later * (table["particle"] // 6)
    tracks = ad.read_tracks(
        table.assign(particle=table["particle"] % 6, **{name: table["particle"] // 6})
    )
    assert tracks.ids[[0, -1]].tolist() == ["0_0", "1_5"]
    assert_read_as(tracks, table)


def test_a_track_may_pass_through_regions():
    table = walks()
    assert_read_as(ad.read_tracks(table.assign(roi=table["frame"] // 10)), table)


def test_forks_are_left_out_but_namesakes_are_refused():
    table = walks()
    branch = table[table["particle"] == 3].tail(5)
    tracks = ad.read_tracks(pd.concat([table, branch.assign(x=branch["x"] + 3), table.head(2)]))
    assert_read_as(tracks, table[table["particle"] != 3])
    assert "tracks_branch" in codes(tracks) and tracks.left_out["repeated rows"] == 2
    with pytest.raises(ad.InputError, match="several movies"):
        ad.read_tracks(pd.concat([table, branch.assign(x=branch["x"] + 200)]))


@pytest.mark.parametrize("name", ["{a}{i}", "{A}_{i} (nm)", "Track {i} {A}", "bead{i}.{a}", "{a}"])
@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("clock", [True, False])
def test_wide_tables(read, name, ndim, clock):
    table = walks(ndim=ndim, n_tracks=5)
    table["frame"] -= table["frame"].min()
    wide = table.pivot(index="frame", columns="particle").swaplevel(axis=1).sort_index(axis=1)
    wide.columns = [name.format(a=a, A=a.upper(), i=i + 1) for i, a in wide.columns]
    tracks = read(wide.to_csv(sep=";", decimal=",", index=clock).rstrip("\n"))
    assert_read_as(tracks, table, 1e-3 if "nm" in name else 1)
    assert not tracks.left_out


def test_boxes_are_no_wide_table(read):
    with pytest.raises(ad.InputError, match="no column was recognised"):
        read("frame,x1,y1,x2,y2\n0,1,1,5,5\n0,11,11,15,15\n1,2,2,6,6\n")


@pytest.mark.parametrize("seed", range(12))
def test_columns_are_proposed_from_their_values(read, seed):
    rng, table = np.random.default_rng(seed), walks(seed, 2 + seed % 2)
    blocks = [["particle"], ["frame"], [*table.columns[2:]], ["mass"], ["row"]]
    order = [name for block in rng.permutation(5) for name in blocks[block]]
    written = table.assign(mass=rng.normal(900, 90, len(table)), row=table.index)[order]
    text = written.sort_values("frame" if seed % 3 else "row").to_csv(header=False, index=False)
    with pytest.raises(ad.InputError, match="no header") as refusal:
        read(text)
    options = {f"{k}_column": v for k, v in re.findall(r"--(\w+)-column (\w+)", str(refusal.value))}
    assert_read_as(read(text, **options), table)


def test_a_single_track_needs_no_id(read):
    table = walks(n_tracks=1)
    table["frame"] -= table["frame"].min()
    for columns in (["frame", "x", "y"], ["x", "y"]):
        tracks = read(table[columns].to_csv(index=False))
        assert_read_as(tracks, table)
        assert codes(tracks) == {"single_track"}
    tracks = read("0,51\n-0,02\n\n0,4\n0,07\n")
    assert (tracks.frames.tolist(), tracks.positions[:, 0].tolist()) == (
        [0, 1, 3, 4],
        [0.51, -0.02, 0.4, 0.07],
    )
    scattered = walks().sample(frac=1, random_state=0)
    one_after_another = walks().assign(frame=lambda table: table.index)
    for spots in (scattered[["x", "y"]], one_after_another[["frame", "x", "y"]]):
        with pytest.raises(ad.InputError, match="not linked"):
            read(spots.to_csv(index=False))


def test_y_is_found_from_x_or_missed_aloud():
    table = walks()
    assert_read_as(
        ad.read_tracks(table.rename(columns={"x": "fitX", "y": "fitY"}), x_column="fitX"), table
    )
    odd = table.rename(columns={"x": "col", "y": "row"})
    with pytest.raises(ad.InputError, match="--x-column, --y-column"):
        ad.read_tracks(odd)
    assert codes(ad.read_tracks(odd, x_column="col")) == {"one_axis"}
    assert codes(ad.read_tracks(table.rename(columns={"y": "y_gauss"}))) == {"one_axis"}
    assert not ad.read_tracks(odd, x_column="col", y_column="none").warnings


def test_a_second_header_beside_the_data(read):
    lines = walks().to_csv(index=False).splitlines()
    lines[2] += ",,track,frame,time,x,y,z"
    tracks = read("\n".join(lines) + "\n")
    assert_read_as(tracks, walks())
    assert codes(tracks) == {"second_table"}


@pytest.mark.parametrize("z", [lambda t: 1.2 + 1e-7 * (t.index % 3), lambda t: t["particle"] * 0.5])
def test_a_flat_z_is_not_analysed(z):
    table = walks()
    result = ad.estimate(table.assign(z=z(table)), method="tamsd")
    assert "flat_z" in codes(result)
    np.testing.assert_allclose(
        result.segments["D_hat"], ad.estimate(table, method="tamsd").segments["D_hat"]
    )


@pytest.mark.parametrize(
    ("unit", "microns"), [("µ", 1), ("Å", 1e-4), ("cm", 1e4), ("inch", 25400), (" ", None)]
)
def test_unusual_units(unit, microns):
    table = walks()
    tracks = ad.read_tracks(
        table.assign(x=table["x"] / (microns or 1), y=table["y"] / (microns or 1)).rename(
            columns={a: f"{a} ({unit})" for a in "xy"}
        )
    )
    assert_read_as(tracks, table)
    assert tracks.calibration.in_microns == bool(microns) and not tracks.warnings


def test_positions_that_may_be_calibrated_are_never_scaled_in_silence():
    names = {"particle": "TRACK_ID", "x": "POSITION_X", "y": "POSITION_Y"}
    table = walks().rename(columns=names).assign(QUALITY=1)
    assert codes(ad.read_tracks(table.assign(RADIUS=2.5), pixel_size=0.1)) == {"unstated_unit"}
    with pytest.raises(ad.InputError, match="scale them twice.*--length-unit"):
        ad.read_tracks(table.assign(RADIUS=0.25), pixel_size=0.1)
    assert not ad.read_tracks(table.assign(RADIUS=0.25), pixel_size=0.1, length_unit="px").warnings


def test_nul_bytes(read):
    text = walks().assign(note="a b\0\0").to_csv(index=False).replace(",", ", ")
    assert_read_as(read(text), walks())
    with pytest.raises(ad.InputError, match="NUL bytes"):
        read(re.sub(r"(\n5, \d)", "\\1" + "\0" * 512, text, count=1))


def test_a_stated_exposure_is_used_unless_one_is_given(read):
    text = "Exposure time: 5 ms\n" + walks().to_csv(index=False)
    options = {"dt": 0.02, "localization_error": 0, "error_spread": 0}
    assert ad.estimate(read(text), **options).summary["exposure"] == 0.25
    assert ad.estimate(read(text), exposure=1, **options).summary["exposure"] == 1
    assert "stated_exposure" in codes(ad.estimate(read(text), dt=0.001, method="tamsd"))


HEADERS = [
    "particle,frame,x,y",
    "",
    "tid,tim,loc_x,loc_y",
    "t,x1,x2,x3",
    "cell,track,x,frame",
    "track,time,x,valid",
    "x",
]
CELLS = [
    "",
    "0",
    "-1",
    "nan",
    "inf",
    "1e308",
    "1e-320",
    "ø",
    '"',
    "\0",
    "x",
    "0:00:01",
    "2024-01-01 00:00:00",
    "1,5",
    "9" * 30,
]


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    header=st.sampled_from(HEADERS),
    n_rows=st.integers(0, 60),
    width=st.sampled_from([1, 4, 4, 4]),
    edits=st.lists(
        st.tuples(st.integers(0, 59), st.integers(0, 3), st.sampled_from(CELLS), st.booleans()),
        max_size=4,
    ),
)
def test_any_table_gives_tracks_or_a_message(tmp_path_factory, header, n_rows, width, edits):
    cells = walks(n_tracks=3).astype(str).to_numpy()
    for row, column, cell, to_the_end in edits:
        cells[row : None if to_the_end else row + 1, column] = cell
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    path.write_text(
        "\n".join([header, *(",".join(row[-width:]) for row in cells[:n_rows])]), "utf-8"
    )
    try:
        tracks = ad.read_tracks(path)
    except ad.InputError as error:
        assert "fuzzed.csv" in str(error)
    else:
        assert 0 < tracks.n_points <= n_rows * width and np.isfinite(tracks.positions).all()
