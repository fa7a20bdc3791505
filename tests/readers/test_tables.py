import json

import numpy as np
import pandas as pd
import pytest
from helpers import codes, paper_estimates, two_populations
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.export.writing import write_tracks
from napari_anomalous_diffusion.readers import text as text_module
from napari_anomalous_diffusion.tracks import tracks as tracks_module

POINTS = [
    (7, 1, 1.5, 2.25),
    (7, 2, 1.75, 2.5),
    (7, 4, 2.5, 2.0),
    (9, 2, 8.0, 1.125),
    (9, 3, 8.5, 1.0),
]
TRACKMATE = [
    "LABEL,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME",
    "Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame",
    "Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame",
    ",,,(quality),(micron),(micron),(micron),(sec),",
]


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return ad.read_tracks(tmp_path / "t.csv", **options)

    return from_text


def text_of(header, row):
    rows = [
        row.format(n=n, i=i, f=f, x=x, y=y, t=f / 50, ms=20 * f, X=1000 * x, Y=1000 * y)
        for n, (i, f, x, y) in enumerate(POINTS, 1)
    ]
    return "\n".join([*filter(None, [header]), *rows]) + "\n"


def assert_points(tracks):
    table = tracks.to_dataframe().drop(columns="localization_error", errors="ignore")
    np.testing.assert_allclose(table.to_numpy(float), POINTS)


@pytest.mark.parametrize(
    ("header", "row", "in_microns", "dt"),
    [
        ("frame,y,x,mass,frame,particle", "{f},{y},{x},9,{f},{i}", False, None),
        ("index,axis-0,axis-1,axis-2,particle,x", "{n}.0,{f}.0,{y},{x},{i}.0,99", False, None),
        (" ,Trajectory,Frame,x,y,z,m0", "{n},{i},{f},{x},{y},0,3.4e38", False, None),
        ("\nPosition\n ==== \nPosition X,Position Y,Position Z,Unit,Category,Collection,Time,TrackID,ID,", "{x},{y},0.2,µm,Spot,Position,{f},{i},{n},", True, None),
        ("Position X,Position Y,Unit,Category,Collection,Time,Parent,ID", "{x},{y},um,Spot,Position,{f},{i},{n}", True, None),
        ("y,x,x_err,y_detect,frame,loc_idx,trajectory", "{y},{x},1,2,{f},{n},{i}", False, None),
        (",frame,t,trajectory,x,y", "{n},{f},{t},{i},{x},{y}", True, 0.02),
        ('"id","frame","x [nm]","y [nm]","dt","id","seg.id","track.id"', "{n},{f},{X},{Y},1,{n},{n},{i}", True, None),
        ("Width\tPixel_Size(um)\tFrame_Duration(s)\n256\t0.16\t0.05\nTrack\tPlane\tCentroidX(px)\tCentroidY(px)\tCentroidZ(um)\tid", "{i}\t{f}\t{x}\t{y}\t-1\t{n}", False, 0.05),
        ("traj_idx,frame,x,y,alpha,state", "{i}.0,{f}.0,{x},{y},1,2", False, None),
        (" \tTrack n°\tSlice n°\tX\tY\tDistance", "{n}\t{i}\t{f}\t{x}\t{y}\t-1", False, None),
        ("track_id time_ms pos_x_um pos_y_um", "{i}   {ms}  {x} {y}", True, 0.02),
        ("track,time,x,y", "{i},{t},{x},{y}", False, 0.02),
        ("track,Time (min),x,y", "{i},{f},{x},{y}", False, 60),
        ('"track","frame","x","y"', '"{n}",{i},{f},{x},{y}', False, None),
    ],
)  # fmt: skip
def test_each_programs_table(read, header, row, in_microns, dt):
    tracks = read(text_of(header, row))
    assert_points(tracks)
    assert tracks.calibration.in_microns == in_microns
    assert tracks.calibration.dt == pytest.approx(dt)


@pytest.mark.parametrize("kept", range(16))
def test_trackmate_with_any_header_rows(read, kept):
    header = "\n".join(line for k, line in enumerate(TRACKMATE) if kept >> k & 1)
    tracks = read(
        text_of(header, "ID{n},{n},{i},5.5,{x},{y},0,{t},{f}") + "ID8,8,None,5,1,1,0,0,0\n"
    )
    assert_points(tracks)
    assert tracks.left_out == {"spots with no track": 1}
    assert (tracks.calibration.dt, tracks.calibration.in_microns) == (
        (0.02, True) if kept & 8 else (None, False)
    )


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 10**6),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str.lower, str.title, " {} ".format]),
    ids=st.sampled_from([int, lambda i: -2 - i, lambda i: 2**60 + i, lambda i: 10**25 + i, "cell {}".format, "{:03d}".format]),
    title=st.sampled_from(["", "Tracks of cell 3\n\n", "# exported 2024-01-02, 10:30\n"]),
    trailing=st.booleans(),
    ndim=st.integers(1, 3),
)  # fmt: skip
def test_random_tracks_in_random_dialects(
    tmp_path_factory, seed, marks, encoding, newline, case, ids, title, trailing, ndim
):
    rng, (separator, decimal) = np.random.default_rng(seed), marks
    table = two_populations(seed, 4, 9, ndim).sample(frac=0.8, random_state=seed)
    table[[*"xyz"[:ndim]]] *= 10 ** rng.uniform(-3, 4)
    written = table.assign(
        particle=[str(ids(i)) for i in table["particle"]], frame=table["frame"] * 1.0
    )
    written = written.rename(columns=lambda name: case(name) + (" (µm)" if name in "xyz" else ""))
    lines = (
        written.iloc[:, rng.permutation(2 + ndim)]
        .to_csv(sep=separator, decimal=decimal, index=False)
        .splitlines()
    )
    lines.insert(rng.integers(1, len(lines)), "")
    ending = separator + "\n" if trailing else "\n"
    text = title + "".join(line + ending for line in lines)
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    tracks = ad.read_tracks(path)
    found = tracks.to_dataframe().astype({"track_id": str}).sort_values(["track_id", "frame"])
    expected = table.assign(particle=written.iloc[:, 0]).sort_values(["particle", "frame"])
    assert found["track_id"].tolist() == expected["particle"].tolist()
    np.testing.assert_allclose(found.iloc[:, 1:], expected.iloc[:, 1:], rtol=1e-11)
    assert tracks.calibration.in_microns and not tracks.left_out


def test_tab_separated_ids_that_end_in_a_number(read):
    assert read(text_of("x\ttrack\tframe", "{x}\tcell {i}\t{f}")).ids.tolist() == [
        "cell 7",
        "cell 9",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("track,frame,x\n", "header but no data"),
        ("hello\nworld\n", "no table of numbers"),
        ("id,frame,x,y\n1,0,1,1\n2,1,1,2\n", "not linked.*--search-range"),
        ("track,frame,x\n1,0,1\n1,0,2\n", "track 1 has two positions in frame 0"),
        ("track,time (s),x\n1,0,1\n1,0.1,2\n1,0.2,2\n1,0.35,3\n", "uneven time steps"),
        ("track,frame,t [s],x\n1,0,0,1\n1,1,0.1,2\n1,2,0.2,2\n1,3,0.9,3\n", "uneven time steps"),
        ("track,particle,frame,x\n1,1,0,1\n1,2,1,2\n", "'track'.*'particle'.*--id-column"),
        ("track,frame,x,x\n1,0,1,5\n1,1,2,6\n", "column 3.*column 4.*--x-column"),
        ("track,frame,x,y\n1,0,1,1\n1,1,2,2\n1,2,3", "cut off"),
        ("track,frame,x\n1,0,1\n1,1,oops\n", "'oops' in column 'x', data row 2"),
        ("track,frame,x\n1,0,1\ntrack,frame,x\n1,1,2\n", "several tables in one"),
        ("track,frame,x,y\n1,0,1,5,2,5\n1,1,1,7,2,6\n", "decimal mark"),
        ("track,frame,x\n1,0.5,1\n1,1,2\n", "not a whole number"),
        ("track,frame,x\n1,0,inf\n1,1,2\n", "infinite"),
        ("track,frame,x (furlong)\n1,0,1\n1,1,2\n", "--length-unit"),
        ("1,0,1.5\n1,1,2.5\n", "--id-column, --frame-column, --x-column"),
        ("%PDF-1.4\n1 0 obj", "unsupported format"),
    ],
)
def test_bad_tables_are_explained(read, text, message):
    with pytest.raises(ad.InputError, match=message):
        read(text)


def test_columns_by_number_in_a_file_with_no_header(read):
    tracks = read(
        text_of("", "{x} {y} {f} {i}"), x_column=1, y_column=2, frame_column=3, id_column=4
    )
    assert_points(tracks)
    assert (
        paper_estimates(
            read(
                "".join(f"1 {k} {k**1.5}\n" for k in range(20)),
                id_column=1,
                frame_column=2,
                x_column=3,
            )
        ).settings.x_column
        == "3"
    )


def test_gaps_markers_and_grouped_thousands(read):
    tracks = read(
        "track;frame;x\n1;1.000;1.234,5\n1;1.001;NaN\n1;1.002;0,5\n-1;7;1\n-1;7;2\n;8;1\n"
    )
    assert tracks.to_dataframe().to_numpy().tolist() == [[1, 1000, 1234.5], [1, 1002, 0.5]]
    assert tracks.left_out == {"spots with no track": 3, "missing positions": 1}


def test_ids_that_turn_to_text_late_in_a_file_stay_exact(read):
    text = "track,frame,x\n" + "".join(f"1,{k},{k}\n" for k in range(500)) + "01,0,1\nb,0,1\n"
    assert read(text).ids.tolist() == ["1", "b", "01"]


def test_seconds_equal_to_frames_are_flagged_and_not_used(read):
    tracks = read(text_of("track,frame,t (s),x,y", "{i},{f},{f},{x},{y}"))
    assert tracks.calibration.dt is None and "suspicious_calibration" in codes(tracks)
    assert not read(text_of("track,frame,t (s),x,y", "{i},{f},{f},{x},{y}"), dt=0.1).warnings


def test_physical_units_are_never_scaled_twice():
    table = two_populations(n_tracks=5)
    in_nm = table.assign(x=table["x"] * 1000, y=table["y"] * 1000).rename(
        columns={"x": "x [nm]", "y": "y [nm]"}
    )
    result = paper_estimates(in_nm, pixel_size=0.16)
    np.testing.assert_allclose(result.segments["D_hat"], paper_estimates(table).segments["D_hat"])
    assert "already_calibrated" in codes(result)


def test_huge_frames_and_ids_cost_nothing():
    table = two_populations(n_tracks=20)
    huge = table.assign(
        particle=table["particle"] * 10**12, frame=table["frame"] + table["particle"] * 10**12
    )
    np.testing.assert_allclose(
        paper_estimates(huge).segments["D_hat"], paper_estimates(table).segments["D_hat"]
    )


def test_limit_on_points(read, monkeypatch):
    monkeypatch.setattr(tracks_module, "MAX_POINTS", 4)
    with pytest.raises(ad.InputError, match="more than 4 points"):
        read(text_of("track,frame,x", "{i},{f},{x}"))


def test_ids_are_no_formulas_and_come_back_whole(tmp_path):
    names = np.array(["=1+1", "@cmd", "'quoted", "-x", "a,b"])
    table = two_populations(n_tracks=5)
    tracks = ad.read_tracks(table.assign(particle=names[table["particle"]]), dt=0.5, pixel_size=0.2)
    write_tracks(tracks, tmp_path / "=t.csv")
    again = ad.read_tracks(tmp_path / "=t.csv")
    pd.testing.assert_frame_equal(again.to_dataframe(), tracks.to_dataframe(), check_exact=True)
    assert again.calibration == tracks.calibration
    ad.save(paper_estimates(again), tmp_path / "out")
    cells = pd.read_csv(tmp_path / "out/segments.csv")[["source", "track_id"]].to_numpy().ravel()
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)


def test_every_real_file(data, anomdiff):
    for name, facts in json.loads((data / "files.json").read_text()).items():
        outcome = anomdiff("inspect", data / name, "--json")
        if facts.get("linked") is False:
            assert outcome.exit_code == 2 and "not linked" in outcome.stderr, name
            continue
        found = json.loads(outcome.stdout)
        branches = any(notice["code"] == "tracks_branch" for notice in found.get("warnings", []))
        keys = ["n_points", "ndim"] if branches else ["n_points", "ndim", "n_tracks"]
        assert [found[key] for key in keys] == [facts[key] for key in keys], name


def test_a_file_read_in_many_blocks(read, monkeypatch):
    monkeypatch.setattr(text_module, "_BLOCK_CHARACTERS", 50)
    rows = [f'1,{k},{k / 2},"a\nnote"\n' if k > 450 else f"1,{k},{k / 2},\n" for k in range(600)]
    np.testing.assert_array_equal(
        read("track,frame,x,note\n" + "".join(rows)).positions[:, 0], np.arange(600) / 2
    )
    for line in range(420, 428):
        broken = [*rows[: line - 2], "1,2,3,4,5\n", *rows[line - 1 :]]
        with pytest.raises(ad.InputError, match=f"line {line}: more values"):
            read("track,frame,x,note\n" + "".join(broken))
