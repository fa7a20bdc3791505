import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import codes, paper_estimates, two_populations

import napari_anomalous_diffusion as ad


def session(edges, shown):
    frames = {1: 0, 2: 1, 3: 2, 4: 2, 5: 3, 6: 0, 7: 2, 8: 0, 9: 1, 10: 5}
    spots = "".join(
        f'<Spot ID="{i}" FRAME="{f}" POSITION_T="{2 * f}" POSITION_X="{i}" POSITION_Y="{i * i}" POSITION_Z="0"/>'
        for i, f in frames.items()
    )
    tracks = "".join(
        f'<Track TRACK_ID="{k}">'
        + "".join(f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}"/>' for a, b in own)
        + "</Track>"
        for k, own in enumerate(edges)
    )
    visible = "".join(f'<TrackID TRACK_ID="{k}"/>' for k in shown)
    return (
        '<?xml version="1.0" encoding="UTF-8"?><TrackMate><Model spatialunits="µm" timeunits="min">'
        f"<AllSpots>{spots}</AllSpots><AllTracks>{tracks}</AllTracks><FilteredTracks>{visible}"
        '</FilteredTracks></Model><ImageData pixelwidth="0.2" pixelheight="0.2"/></TrackMate>'
    )


EDGES = [[(2, 1), (2, 3), (2, 4), (4, 5)], [(6, 7)], [(8, 9)]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_session_is_cut_at_splits_and_filtered(tmp_path, encoding):
    (tmp_path / "s.xml").write_text(session(EDGES, [0, 1]), encoding)
    tracks = ad.read_tracks(tmp_path / "s.xml")
    found = tracks.to_dataframe().groupby("track_id")["x"].agg(list).to_dict()
    assert found == {"0_1": [1, 2], "0_2": [3], "0_3": [4, 5], "1": [6, 7]}
    assert sorted(tracks.left_out.values()) == [1, 2] and "tracks_branch" in codes(tracks)
    assert (tracks.calibration.dt, tracks.calibration.pixel_size) == (120, 0.2)


@pytest.mark.parametrize(
    ("opening", "closing", "dt"),
    [
        ('<Tracks spaceUnits="nm" frameInterval="60" timeUnits="ms">', "</Tracks>", 0.06),
        ("<root><TrackContestISBI2012>", "</TrackContestISBI2012></root>", None),
    ],
)
def test_track_exports(tmp_path, opening, closing, dt):
    particle = '<particle><detection t="3" x="100" y="2" z="0"/><detection t="4" x="300" y="5" z="0"/></particle>'
    (tmp_path / "t.xml").write_text(opening + 2 * particle + closing)
    tracks = ad.read_tracks(tmp_path / "t.xml")
    assert (tracks.n_tracks, tracks.axes, tracks.calibration.dt) == (2, "yx", dt)
    assert tracks.positions[1, 1] == pytest.approx(0.3 if dt else 300)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '<!DOCTYPE a [<!ENTITY e "1">]><Tracks><particle><detection t="&e;"/></particle></Tracks>',
            "entities",
        ),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><Tracks>&e;</Tracks>', "entities"),
        (session(EDGES, [0])[:500], "cut off"),
        (session([], []), "not linked"),
        (session(EDGES, []), "filter hides every track"),
        ("<svg></svg>", "unsupported format"),
        ('<Tracks><particle><detection t="1"/></particle></Tracks>', "missing or unreadable"),
    ],
)
def test_bad_xml_is_explained(tmp_path, text, message):
    (tmp_path / "t.xml").write_text(text, "utf-8")
    with pytest.raises(ad.InputError, match=message):
        ad.read_tracks(tmp_path / "t.xml")


def save_mat(path, variables, new):
    if not new:
        return scipy.io.savemat(path, variables)
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if value.dtype.names is None:
                file[name] = np.atleast_2d(value).T
                continue
            for field in value.dtype.names:
                parts = [
                    file.create_dataset(f"#refs#/{field}{i}", data=own.T).ref
                    for i, own in enumerate(value[field])
                ]
                file.create_dataset(f"{name}/{field}", data=[parts], dtype=h5py.ref_dtype)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("new", [False, True])
def test_mat_files(tmp_path, new):
    path, matrix = tmp_path / "t.mat", np.arange(12.0).reshape(4, 3)
    save_mat(path, {"Trajectory": matrix, "dt": np.array(0.03)}, new)
    tracks = ad.read_tracks(path)
    assert (tracks.n_tracks, tracks.calibration.dt) == (3, 0.03)
    np.testing.assert_array_equal(tracks.positions[:4, 0], matrix[:, 0])
    records = np.empty(2, [(name, object) for name in ("xy", "Frame", "TimeStamp")])
    records[0] = (
        np.array([[1.0, 2], [3, 4]]),
        np.array([[254], [255]], np.uint8),
        np.array([[2.54], [2.55]]),
    )
    records[1] = np.array([[5.0, 6]]), np.array([[3]], np.uint8), np.array([[0.03]])
    save_mat(path, {"trackedPar": records}, new)
    tracks = ad.read_tracks(path)
    assert tracks.to_dataframe().to_numpy().tolist() == [
        [0, 254, 1, 2],
        [0, 255, 3, 4],
        [1, 3, 5, 6],
    ]
    assert tracks.calibration.in_microns and tracks.calibration.dt == pytest.approx(0.01)
    path.write_bytes(path.read_bytes()[:-150])
    with pytest.raises(ad.InputError, match="cut off"):
        ad.read_tracks(path)
    save_mat(path, {"other": matrix}, new)
    with pytest.raises(ad.InputError, match="neither"):
        ad.read_tracks(path)


def test_sheets_are_chosen_and_never_merged(tmp_path):
    path, tables = tmp_path / "book.xlsx", [two_populations(k, 3) for k in (0, 1)]
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="About")
        for name, table in zip(("ctrl", "drug"), tables, strict=True):
            table.to_excel(book, sheet_name=name, startrow=2, index=False)
    with pytest.raises(ad.InputError, match="ctrl, drug, or all"):
        ad.read_tracks(path)
    np.testing.assert_allclose(ad.read_tracks(path, sheet="Drug").to_dataframe(), tables[1])
    assert paper_estimates(path, sheet="all").segments["source"].value_counts().tolist() == [3, 3]
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(ad.InputError, match="cut off"):
        ad.read_tracks(path)


def test_the_same_tracks_in_two_formats_give_the_same_estimates(data):
    names = "trackmate_csv_v6/spoton_TrackMate.csv", "trackmate_tracks_xml/spoton_TrackMate.xml"
    csv, xml = (ad.read_tracks(data / "formats" / name).to_dataframe() for name in names)
    # The CSV is rounded to a nanometre, which is all that differs.
    found = [
        paper_estimates(own, n_points=7).segments.sort_values("alpha_hat")
        for own in (csv, xml.round(3))
    ]
    np.testing.assert_allclose(*(own[["alpha_hat", "D_hat"]] for own in found), rtol=1e-9)
    mat = ad.estimate(data / "reference/discrete.mat", method="tamsd").segments
    np.testing.assert_allclose(
        mat["D_hat"], pd.read_csv(data / "reference/discrete_estimates.csv")["D_hat"], 1e-8
    )
