import numpy as np
import pandas as pd
import pytest
from helpers import codes, paper_estimates, two_populations

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.tracks.pool import pool_tracks
from napari_anomalous_diffusion.tracks.segments import split_tracks, trim, yields


def walks(**frames_by_track):
    rng = np.random.default_rng(0)
    return pd.concat(
        pd.DataFrame({"track": name, "frame": frames, "x": rng.normal(size=len(frames)).cumsum()})
        for name, frames in frames_by_track.items()
    )


GAPPY = walks(a=[*range(25), *range(26, 37)], b=range(5, 14), c=range(100, 110))


def test_tracks_are_split_at_gaps_and_cut_into_windows():
    result = paper_estimates(GAPPY, n_points=10)
    rows = result.segments[["track_id", "first_frame"]].to_numpy().tolist()
    assert rows == [["a", 0], ["a", 10], ["a", 26], ["c", 100]]
    assert result.summary["segmentation"] == "4 segments from 2 of 3 tracks; 1 too short"
    assert result.summary["left_out"]["points in no segment"] == 15
    assert "short_segments" in codes(result)


def test_first_window_only():
    found = paper_estimates(GAPPY, n_points=10, windows="first").segments
    assert found["first_frame"].tolist() == [0, 100]


def test_yields_equal_what_trimming_gives():
    pieces = split_tracks(pool_tracks([ad.read_tracks(GAPPY)]), at_gaps=True)
    kept = yields(pieces, np.arange(3, 30))
    for i, n in enumerate(range(3, 30)):
        segments = trim(pieces, n)
        assert (kept["segments"][i], kept["tracks"][i]) == (len(segments), len(set(segments.track)))


def test_suggested_n_ignores_a_few_long_tracks():
    table = walks(long=range(150), **{f"t{i}": range(32) for i in range(20)})
    assert paper_estimates(table).settings.n_points == 32


def test_no_track_long_enough():
    with pytest.raises(ad.InputError, match="longest run has 25.*Choose 25 points"):
        paper_estimates(GAPPY, n_points=30)


def test_motionless_segments_are_counted_and_not_fitted():
    table = two_populations(n_tracks=50)
    table.loc[table["particle"] < 3, ["x", "y"]] = 1.0
    result = ad.fit(table, components=1, method="tamsd")
    assert result.segments["alpha_hat"].isna().tolist() == [True] * 3 + [False] * 47
    assert result.summary["left_out"]["motionless segments"] == 3
    assert "motionless" in codes(result)
    assert np.isfinite(result.populations[["alpha", "D"]]).all(axis=None)


def test_only_motionless_tracks():
    with pytest.raises(ad.InputError, match="motionless"):
        ad.fit(two_populations(n_tracks=20).assign(x=1.0, y=2.0))


def test_equal_ids_in_two_sources_stay_apart():
    found = paper_estimates([two_populations(0, 5), two_populations(1, 5)]).segments
    assert found.groupby("source").size().to_dict() == {"table": 5, "table (2)": 5}


def test_different_frame_intervals_are_not_pooled():
    sources = [ad.read_tracks(two_populations(0, 5), dt=dt) for dt in (0.01, 0.02)]
    with pytest.raises(ad.InputError, match="0.01 s in table but 0.02 s"):
        ad.estimate(sources)


def test_linking_recovers_well_separated_tracks_across_an_empty_frame():
    table = two_populations(n_tracks=8).query("frame != 7")
    table["x"] += 50 * table["particle"]
    spots = table.drop(columns="particle").sample(frac=1, random_state=0)
    assert ad.read_tracks(spots, search_range=2, memory=1).n_tracks == 8
    assert ad.read_tracks(spots, search_range=2).n_tracks == 16
