"""Every file of the example data, against counts and step sizes that were computed independently."""

import json

import numpy as np
import pytest

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.tracks.cutting import pooled

# These can only be named: their files do not say enough to be read in one right way.
NAMED_ONLY = {
    "trackmate6_microns_no_units_row.csv": "--length-unit um",
    "isbi_export_in_microns.xml": "--length-unit um",
    "two_frame_rates.csv": "frame rates",
    "no_header.csv": "--id-column 1 --frame-column 2 --x-column 3 --y-column 4",
}


def keywords(options):
    return {k[2:].replace("-", "_"): v for k, v in zip(options[::2], options[1::2], strict=True)}


def check_case(path, facts):
    options = keywords(facts["options"])
    if cure := NAMED_ONLY.get(path.name):
        try:
            said = " ".join(notice.message for notice in ad.read_tracks(path, **options).warnings)
        except ad.InputError as error:
            said = str(error)
        assert cure in said and any(word in said.lower() for word in facts["or_message_with"])
        if not cure.startswith("--"):
            return
        options |= keywords(cure.split())
    tracks = ad.read_tracks(path, **options)
    for name in ("n_tracks", "n_points"):
        low, high = facts.get(f"{name}_range", [facts[name]] * 2)
        assert low <= getattr(tracks, name) <= high, name
    assert tracks.ndim == facts["ndim"]
    pool = pooled([tracks], ad.Settings(**options))
    steps = np.diff(pool.positions, axis=0)[
        (np.diff(pool.track_of_point) == 0) & (np.diff(pool.frames) == 1)
    ]
    tolerance = 0.05 if "n_points_range" in facts else 1e-3
    assert (steps**2).sum(axis=1).mean() == pytest.approx(
        facts["mean_square_step_um2"], rel=tolerance
    )
    assert pool.dt == pytest.approx(facts["dt"], rel=1e-3)
    if "min_tracks_analysed" in facts:
        segments = ad.estimate(path, **options).segments
        assert segments["track_id"].nunique() >= facts["min_tracks_analysed"]


def failures(check, folder, index):
    found = {}
    for name, facts in json.loads((folder / index).read_text("utf-8")).items():
        try:
            check(folder / name, facts)
        except (AssertionError, ad.InputError) as error:
            found[name] = str(error)
    return found


def test_every_case(data):
    assert failures(check_case, data / "cases", "cases.json") == {}


def test_every_further_format(data, anomdiff):
    def check(path, facts):
        options = facts.get("options", "").split()
        outcome = anomdiff("inspect", path, "--json", *options)
        assert outcome.exit_code == 0, outcome.stderr
        found = json.loads(outcome.stdout)
        assert all(found[key] == facts[key] for key in ("n_tracks", "n_points", "ndim")), found
        assert found["calibration"]["dt"] == pytest.approx(facts.get("dt"))
        assert found["has_errors"] or "error_column" not in facts
        assert found["calibration"]["in_microns"] or "length_unit" not in facts
        if facts.get("uneven_times"):
            with pytest.raises(ad.InputError, match="Uneven times are not supported"):
                ad.estimate(path)
        if "--id-column" in options:
            proposed = anomdiff("inspect", path).stderr
            assert all(
                " ".join(p) in proposed for p in zip(options[::2], options[1::2], strict=True)
            ), proposed
            assert "--z-column" not in proposed

    assert failures(check, data / "more_formats", "files.json") == {}


def test_one_bare_column_is_one_track(data):
    bare, table = (ad.read_tracks(data / f"live/optical_trap.{kind}") for kind in ("xlsx", "csv"))
    np.testing.assert_array_equal(bare.frames, table.frames)
    np.testing.assert_allclose(bare.positions, table.positions, atol=1e-5)


def test_no_measured_point_is_taken_for_a_filler(data):
    folders = [data / "experiments", data / "live", data / "andi"]
    paths = [path for folder in folders for path in folder.rglob("*.csv")]
    checked = 0
    for path in paths:
        try:
            tracks = ad.read_tracks(path)
        except ad.InputError:
            continue
        checked += 1
        causes = {notice.cause for notice in tracks.warnings if notice.code == "filled_points"}
        # PBP2's tracker repeats a position to the last digit in some tracks.
        assert causes <= ({"stuck_points"} if "pbp2" in path.name else set()), tracks.warnings
    assert checked > 10


# What settles a file that does not say enough, once a message has named it.
SETTLED_BY = {
    "geff_scale_warning_lost_with_dt.zip": {"length_unit": "px", "pixel_size": 0.1},
    "geff_funtracks_already_scaled.zip": {"length_unit": "um", "pixel_size": None},
    "imspector_3d_raw_z.mat": {"z_factor": 0.7},
}


def test_every_further_case(data):
    def check(path, facts):
        options = keywords(facts["options"])
        if path.name in SETTLED_BY or "locked" in path.name:
            try:
                said = " ".join(notice.message for notice in ad.estimate(path, **options).warnings)
            except ad.InputError as error:
                said = str(error)
            assert any(word in said.lower() for word in facts["or_message_with"]), said
            if path.name not in SETTLED_BY:
                return
            options |= SETTLED_BY[path.name]
        tracks = ad.read_tracks(path, **options)
        assert [getattr(tracks, k) for k in ("n_tracks", "n_points", "ndim")] == [
            facts[k] for k in ("n_tracks", "n_points", "ndim")
        ]
        pool = pooled([tracks], ad.Settings(**options))
        is_step = (np.diff(pool.track_of_point) == 0) & (np.diff(pool.frames) == 1)
        squares = (np.diff(pool.positions, axis=0)[is_step] ** 2).sum(axis=1)
        assert squares.mean() == pytest.approx(facts["mean_square_step_um2"], rel=1e-3)
        assert pool.dt == pytest.approx(facts["dt"], rel=1e-3)
        assert not [notice for notice in pool.sources[0].warnings if notice.severity == "serious"]

    assert failures(check, data / "more_cases", "cases.json") == {}
