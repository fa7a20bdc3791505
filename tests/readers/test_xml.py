import pytest
from helpers import codes

import napari_anomalous_diffusion as ad


def session(edges, shown):
    frames = {1: 0, 2: 1, 3: 2, 4: 2, 5: 3, 6: 0, 7: 2, 8: 0, 9: 1, 10: 5}
    spots = "".join(
        f'<Spot ID="{i}" FRAME="{f}" POSITION_T="{2 * f}" POSITION_X="{i}" POSITION_Y="{i * i}" POSITION_Z="0"/>'
        for i, f in frames.items()
    )
    tracks = "".join(
        f'<Track TRACK_ID="{k}">'
        + "".join(f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}"/>' for a, b in track)
        + "</Track>"
        for k, track in enumerate(edges)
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
