"""The search range that a source states, as `Tracks.max_step`."""

import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import codes, paper_estimates, two_populations

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.export.writing import write_tracks

SPOTS = pd.DataFrame({"frame": [0, 1, 2], "x": [0.0, 3, 3], "y": [0.0, 4, 5]})
LAP = '<TrackerSettings TRACKER_NAME="{}"><Linking LINKING_MAX_DISTANCE="{}"/></TrackerSettings>'
FLAT = '<TrackerSettings TRACKER_NAME="{}" LINKING_MAX_DISTANCE="{}"/>'
SIMPLE_LAP = LAP.format("SIMPLE_SPARSE_LAP_TRACKER", 6)


def session(folder, tracker=SIMPLE_LAP, unit="µm", height=0.2, rise=0):
    """Write a track with a step of 5 along x and y, and then one of 50 across a gap."""
    spots = "".join(
        f'<Spot ID="{f}" FRAME="{f}" POSITION_X="{x}" POSITION_Y="{y}" POSITION_Z="{rise * f}"/>'
        for f, x, y in [(0, 0, 0), (1, 3, 4), (3, 33, 44)]
    )
    edges = "".join(
        f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}"/>' for a, b in [(0, 1), (1, 3)]
    )
    (path := folder / "s.xml").write_text(
        f'<TrackMate><Model spatialunits="{unit}">{spots}<Track TRACK_ID="0">{edges}</Track></Model>'
        f'<ImageData pixelwidth="0.2" pixelheight="{height}" voxeldepth="1"/>{tracker}</TrackMate>',
        "utf-8",
    )
    return path


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (SPOTS, {"pixel_size": 0.1}, 6),
        (SPOTS, {"length_unit": "nm"}, 6),  # Linked in µm, as the option says.
        (SPOTS.assign(z=[0, 1, 1]), {"pixel_size": 0.1, "pixel_size_z": 0.1}, 6),
        (SPOTS.assign(z=[0, 1, 1]), {"pixel_size": 0.1, "pixel_size_z": 0.5}, None),
        (SPOTS.assign(z=[0, 1, 1]), {"length_unit": "um", "pixel_size_z": 0.5}, 6),
        (SPOTS.assign(pixel_size_um=0.1, pixel_aspect=2), {}, None),
        (SPOTS.assign(x=0, pixel_size_um=0.1, pixel_aspect=2), {}, None),
        (SPOTS.assign(particle=0), {}, None),  # Linked elsewhere, so the option is not used.
    ],
)
def test_our_linking_states_its_range_if_that_is_one_length(table, options, expected):
    tracks = ad.read_tracks(table, search_range=6, **options)
    assert (tracks.n_tracks, tracks.max_step) == (1, expected)


@pytest.mark.parametrize(
    ("contents", "options", "expected"),
    [
        ({}, {}, 6),
        ({"tracker": FLAT.format("NEAREST_NEIGHBOR_TRACKER", 5)}, {}, 5),
        ({"tracker": FLAT.format("KALMAN_TRACKER", 6)}, {}, None),
        ({"tracker": LAP.format("ADVANCED_KALMAN_TRACKER", 6)}, {}, None),
        ({"tracker": LAP.format("SPARSE_LAP_TRACKER", "Infinity")}, {}, None),
        ({"tracker": ""}, {}, None),
        ({"unit": "nm"}, {}, 0.006),
        ({}, {"length_unit": "nm"}, 0.006),
        ({"height": 0.4, "rise": 1}, {}, 6),
        ({}, {"length_unit": "px"}, 30),
        ({"height": 0.4}, {"length_unit": "px"}, None),
        ({"rise": 1}, {"length_unit": "px"}, None),
    ],
)
def test_trackmate_states_the_range_of_trackers_that_have_one(
    tmp_path, contents, options, expected
):
    tracks = ad.read_tracks(session(tmp_path, **contents), **options)
    assert tracks.max_step == pytest.approx(expected)
    assert "stated_search_range" not in codes(tracks)


def test_a_range_that_a_step_exceeds_is_dropped_with_a_warning(tmp_path):
    tracks = ad.read_tracks(session(tmp_path, LAP.format("SPARSE_LAP_TRACKER", 4)))
    assert tracks.max_step is None
    (notice,) = tracks.warnings
    assert "range of 4 µm, but has 1 longer step, of up to 5 µm" in notice.message


def test_real_sessions_state_their_range(anomdiff, data):
    paths = sorted((data / "formats/trackmate_session_xml").glob("*.xml"))
    found = [json.loads(anomdiff("inspect", path, "--json").stdout)["max_step"] for path in paths]
    assert found == [15, 15, 15]


def test_saved_tracks_keep_their_range_and_no_feature_is_taken_for_it(tmp_path):
    path, feature = tmp_path / "t.csv", pd.DataFrame({"max_step": [99] * 3})
    write_tracks(ad.read_tracks(SPOTS, search_range=6), path, feature)
    assert ad.read_tracks(path).max_step == 6
    assert ad.read_tracks(path, length_unit="nm").max_step == pytest.approx(0.006)
    unknown = ad.read_tracks(SPOTS.assign(particle=0, max_step=99))
    write_tracks(unknown, path)
    assert "max_step" not in pd.read_csv(path)
    write_tracks(unknown, path, feature)
    assert ad.read_tracks(path).max_step is None


def test_a_result_keeps_the_range_and_an_older_one_has_none(tmp_path):
    spots = two_populations(n_tracks=3)
    spots = spots.assign(x=spots["x"] + 50 * spots["particle"]).drop(columns="particle")
    ad.save(paper_estimates(ad.read_tracks(spots, search_range=4)), tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["inputs"][0]["max_step"] == 4
    assert ad.load(tmp_path).tracks[0].max_step == 4
    assert ad.read_tracks(Path(__file__).parents[1] / "io/format_1").max_step is None
