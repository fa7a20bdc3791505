"""MTrackJ's and Diatrack's text files, and Icy's XML."""

import pytest
from helpers import codes
from readers.samples import COLUMNS, ICY, MDF, PROSE, ROWS

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.tracks import tracks as tracks_module

DIATRACK = [[1, 0, 2.5, 3], [1, 1, 4.5, 5], [2, 3, 6, 7], [2, 4, 8, 9], [2, 5, 10, 11]]


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "t.txt").write_bytes(text.encode(encoding))
        return ad.read_tracks(tmp_path / "t.txt")

    return read_text


def rows(tracks):
    return tracks.to_dataframe()[["track_id", "frame", *tracks.axes]].to_numpy().tolist()


def test_icy_tracks_stay_apart_and_lose_their_virtual_detections(read):
    tracks = read(ICY)
    assert rows(tracks) == [[0, 0, 2, 1], [0, 2, 4, 3], [1, 3, 8, 7]]
    assert list(tracks.left_out.values()) == [1] and "track_groups" in codes(tracks)
    assert read(ICY.replace('z="-1"', 'z="2.5"')).axes == "zyx"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_break", ["\r\n", "\r"])
def test_mtrackj_numbers_start_again_in_each_cluster(read, encoding, line_break):
    assert rows(read(MDF.replace("\n", line_break), encoding)) == [
        ["1_1", 0, 20, 10.5],
        ["1_1", 1, 22, 11.5],
        ["2_1", 2, 40, 30],
        ["2_1", 4, 44, 33],
    ]


def test_mtrackj_slices_and_channels(read):
    assert rows(read(MDF.replace("22.0 1.0", "22.0 3.0")))[1] == ["1_1", 1, 2, 22, 11.5]
    tracks = read(MDF.replace("1.0 5.0 1.0", "1.0 3.0 2.0"))
    assert tracks.n_tracks == 3 and "track_groups" in codes(tracks)


@pytest.mark.parametrize(("layout", "body"), [("column", COLUMNS), ("row", ROWS)], ids=["c", "r"])
@pytest.mark.parametrize(
    ("separator", "decimal"), [("   ", "."), ("\t", ","), (",", "."), (", ", "."), (";", ",")]
)
def test_diatrack_padding_is_not_data(read, layout, body, separator, decimal):
    body = body.replace(".", decimal).replace(" ", separator)
    tracks = read(PROSE.format(layout) + body)
    assert rows(tracks) == DIATRACK and list(tracks.left_out) == ["points of padding"]


def test_diatrack_takes_the_order_of_its_axes_from_the_prose(read):
    tracks = read(PROSE.format("column").replace("y(tn) x(tn)", "x(tn) y(tn)") + COLUMNS)
    assert rows(tracks)[0] == [1, 0, 3, 2.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MDF[: MDF.index("End")], "cut off"),
        (MDF.replace("11.5", "eleven"), "line 9"),
        (MDF.replace("Track 1\n", ""), "out of place"),
        (PROSE.format("column") + COLUMNS[:-7], "line 6: it has 3 values"),
        (PROSE.format("column") + COLUMNS.split("\n", 1)[1], "first frame"),
        (PROSE.format("row") + ROWS[:-3], "line 3"),
        (PROSE.format("row"), "no tracks"),
        ("<root><trackgroup/></root>", "no measured detections"),
    ],
    ids=range(8),
)
def test_damage_is_explained(read, text, message):
    with pytest.raises(ad.InputError, match=message):
        read(text)


@pytest.mark.parametrize("text", [MDF, ICY, PROSE.format("column") + COLUMNS], ids=range(3))
def test_the_limit_on_points_holds(read, monkeypatch, text):
    monkeypatch.setattr(tracks_module, "MAX_POINTS", 2)
    with pytest.raises(ad.InputError, match="the limit"):
        read(text)


@pytest.mark.parametrize(
    ("name", "n_tracks", "n_points"),
    [
        ("icy_xml/tracksreader_FakeTracks_Icy.xml", 16, 237),
        ("mtrackj/mdftracks_example.mdf", 2, 109),
        ("wide/sojourner_SWR1_image7_diatrack.txt", 139, 632),
    ],
)
def test_real_files(data, name, n_tracks, n_points):
    tracks = ad.read_tracks(data / "more_formats" / name)
    assert (tracks.n_tracks, len(tracks.frames), tracks.axes) == (n_tracks, n_points, "yx")
