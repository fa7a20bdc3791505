import pytest
from helpers import codes
from readers.samples import EDGES, session

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.readers import isbi
from napari_anomalous_diffusion.readers.reader import TrackFile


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


@pytest.mark.parametrize("has_times", [True, False])
def test_a_session_before_tracking_keeps_its_filter_and_interval(tmp_path, has_times):
    text = session([], []).replace('ID="10"', 'ID="10" VISIBILITY="0"')
    if not has_times:
        text = text.replace("POSITION_T", "T").replace("<ImageData", '<ImageData timeinterval="2"')
    (tmp_path / "s.xml").write_text(text, "utf-8")
    tracks = ad.read_tracks(tmp_path / "s.xml", search_range=5)
    assert (len(tracks.frames), tracks.calibration.dt) == (9, 120)
    assert tracks.left_out == {"spots hidden by TrackMate's filter": 1}


@pytest.mark.parametrize("unit", ["pixel", " "])
def test_positions_scaled_with_no_unit_are_turned_back_into_pixels(tmp_path, unit):
    (tmp_path / "s.xml").write_text(session(EDGES, [1]).replace("µm", unit))
    tracks = ad.read_tracks(tmp_path / "s.xml")
    assert tracks.positions[:, 1] == pytest.approx([30, 35])
    assert "suspicious_pixel_size" in codes(tracks) and not tracks.calibration.in_microns
    assert ad.read_tracks(tmp_path / "s.xml", length_unit="um").positions[:, 1].tolist() == [6, 7]


@pytest.mark.parametrize(
    ("snr", "unit", "in_doubt"),
    [('snr="?"', None, True), ('snr="?"', "um", False), ('SNR="4"', None, False)],
)
def test_only_the_challenge_itself_is_surely_in_pixels(tmp_path, snr, unit, in_doubt):
    particle = '<particle><detection t="0" x="1" y="2"/></particle>'
    (tmp_path / "t.xml").write_text(
        f"<TrackContestISBI2012 {snr}>{particle}</TrackContestISBI2012>"
    )
    (spots,) = isbi.READER.read(
        TrackFile(tmp_path / "t.xml"), ad.Settings(length_unit=unit), SILENT
    )
    assert bool(spots.unit_doubt) == in_doubt
