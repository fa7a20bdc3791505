"""Naming the kind of motion, on tracks from simulators that share no code with the package."""

import kinds_truth
import numpy as np
import pytest
import truth
from helpers import codes
from kinds_truth import T, W

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.presentation.fit.answer import answer_of

pytestmark = pytest.mark.no_cover
# Sharp populations with one error make these fits take a second or less.
PLAIN = {"model": "discrete", "motion": "auto", "error_spread": 0, "exposure": 0, "quick": True}


def fit(table, dt, **options):
    return ad.fit(table, dt=dt, pixel_size=1, **PLAIN | options)


def by_kind(result):
    return result.populations.set_index("motion")


@pytest.mark.parametrize("well", ["harmonic", "corral", "varied"])
def test_wells_are_one_confined_population_and_leave_the_free_one_brownian(well):
    result = fit(kinds_truth.scenario_W(0, well, 300), W["dt"], model="auto", error_spread="auto")
    table = by_kind(result)
    assert sorted(table.index) == ["brownian", "confined"]
    assert table["confinement_sd"]["confined"] == pytest.approx(0.08, rel=0.12)
    assert table["alpha"]["brownian"] == pytest.approx(1, abs=0.06)
    if well == "varied":
        assert table["confinement_spread"]["confined"] == pytest.approx(0.3, abs=0.1)
    sure = result.segments.query("motion_probability > 0.95")
    is_held = sure["track_id"] < np.random.default_rng(0).binomial(300, W["share"])
    assert len(sure) > 150 and ((sure["motion"] == "confined") == is_held).mean() > 0.97


def test_transport_has_its_speed_with_a_range_and_a_verdict():
    result = fit(kinds_truth.scenario_T(0, 0.3, 200), T["dt"], quick=False)
    row = by_kind(result).loc["directed"]
    assert len(result.populations) == 2 and np.isnan(row["alpha"])
    assert row["speed_min"] <= row["speed_low"] < 0.5 < row["speed_high"] <= row["speed_max"]
    assert row["speed_verdict"] == "firm" and "model_misfit" not in codes(result)
    assert (row["D"], row["speed_spread"]) == pytest.approx((0.005, 0.3), rel=0.25)
    # The true MSD over one frame, over 4 dt.
    assert row["D_apparent"] == pytest.approx(0.005 + 1.09 * 0.5**2 * T["dt"] / 4, rel=0.15)


@pytest.mark.parametrize("alpha", [0.5, 1.6])
def test_fractional_brownian_motion_stays(alpha):
    table = truth.mixture(0, (alpha, 0.05, 1), 150, 40, 2, sigma=0.02)
    result = fit(table, truth.DT)
    assert result.populations["alpha"].tolist() == pytest.approx([alpha], abs=0.08)
    assert "kind_undecided" not in codes(result)


def test_a_well_that_cannot_be_told_from_a_low_alpha_is_said_to_be_so():
    rng = np.random.default_rng(0)
    table = kinds_truth.recorded(rng, kinds_truth.in_wells(rng, [0.08] * 300, 0.1, 4, W["dt"]))
    result = fit(table, W["dt"], localization_error=0.02, components=1)
    assert result.populations["motion"].tolist() == ["subdiffusive"]
    sentence = answer_of(result).remarks[1]
    assert "cannot tell confinement in a well from a low α. Tracks that last" in sentence


def test_flow_that_all_share_is_drift_and_transport_one_way_is_not():
    rng, flow = np.random.default_rng(0), np.tile([0.3, 0.2], (60, 1))
    carried = [kinds_truth.transported(rng, flow, D, 30, T["dt"]) for D in (0.005, 0.1)]
    table = kinds_truth.recorded(rng, *carried)
    # One at a time, the particles have no neighbours by which drift would show.
    table["frame"] += 100 * table["particle"]
    result = fit(table, T["dt"])
    assert "directed" not in by_kind(result).index and "drift" in codes(result)
    asked = fit(table, T["dt"], motion="directed", components=2)
    np.testing.assert_allclose(asked.populations["speed"], np.hypot(0.3, 0.2), rtol=0.15)
    still = kinds_truth.transported(rng, 0 * flow, 0.02, 30, T["dt"])
    assert "directed" in by_kind(fit(kinds_truth.recorded(rng, carried[0], still), T["dt"])).index


def test_a_search_range_does_not_slow_transport():
    rng = np.random.default_rng(0)
    paths = kinds_truth.transported(rng, 2 * kinds_truth.directions(rng, 150, 2), 0.01, 20, T["dt"])
    table = truth.table(paths)
    too_long = np.hypot(table["x"].diff(), table["y"].diff()) > 0.14
    table["particle"] = (too_long | (table["frame"] == 0)).cumsum()
    options = {"motion": "directed", "components": 1, "localization_error": 0}
    allowed, ignored = (
        fit(table, T["dt"], **options, max_step=choice).populations["speed"][0]
        for choice in (0.14, "none")
    )
    assert allowed == pytest.approx(2, rel=0.025) and ignored < 1.92


def test_only_the_kinds_that_are_allowed_are_found():
    table = kinds_truth.scenario_W(0, n_tracks=150)
    for motion, expected in (
        (None, ["brownian", "subdiffusive"]),
        ("directed, fbm", ["brownian", "subdiffusive"]),
        ("confined,brownian", ["brownian", "confined"]),
    ):
        found = fit(table, W["dt"], motion=motion, components=2, localization_error=0.02)
        assert sorted(found.populations["motion"]) == expected
    assert found.settings.motion == "brownian,confined" and by_kind(found)["alpha"]["brownian"] == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"motion": "trapped"}, "any of fbm, brownian, confined and directed"),
        ({"motion": "auto,confined"}, "any of fbm"),
        ({"motion": "confined", "method": "tamsd"}, "--method exact"),
        ({"motion": "confined", "model": "continuous"}, "--model spread"),
    ],
)
def test_kinds_that_cannot_be_fitted_name_the_cure(options, cause):
    with pytest.raises(ad.InputError, match=cause):
        ad.Settings(**options)


@pytest.mark.parametrize(
    ("tracks", "dt", "kind", "column", "value"),
    [
        (kinds_truth.runs_and_pauses, T["dt"], "directed", "speed", 1.0),
        (kinds_truth.trapping, W["dt"], "confined", "confinement_sd", 0.05),
    ],
)
def test_particles_that_switch_kinds(tracks, dt, kind, column, value):
    result = fit(tracks(0, 25), dt, changepoints=True, components=2, localization_error=0.02)
    assert sorted(result.populations["motion"]) == ["brownian", kind]
    assert by_kind(result)[column][kind] == pytest.approx(value, rel=0.08)
    np.testing.assert_allclose(result.tables["dwell_times"]["dwell_time"], 50 * dt, rtol=0.45)


def test_conditions_are_compared_by_their_wells():
    rng = np.random.default_rng(0)
    conditions = {
        str(sd): kinds_truth.recorded(rng, kinds_truth.in_wells(rng, [sd] * 60, 0.1, 40, W["dt"]))
        for sd in (0.06, 0.08)
    }
    result = ad.compare(conditions, dt=W["dt"], pixel_size=1, components=1, **PLAIN)
    row = result.differences.set_index("quantity").loc["confinement_sd_1"]
    assert row["low"] < 0.02 < row["high"] and row["p_value"] < 0.001


@pytest.mark.slow
def test_a_trapped_bead_is_confined_and_its_range_spans_the_wandering(data):
    options = {"dt": 1 / 1500, "length_unit": "um", "localization_error": 0, "exposure": 0}
    (row,) = ad.fit(data / "live/optical_trap.csv", **options).populations.to_dict("records")
    assert row["motion"] == "confined" and row["D"] == pytest.approx(0.22, rel=0.05)
    # The published stiffness of 4.717 pN/µm at 300 K is that of the whole trace.
    assert row["confinement_sd_high"] < np.sqrt(0.00414 / 4.717) < row["confinement_sd_max"]


@pytest.mark.parametrize("motion", ["auto", "brownian,directed"])
def test_fast_clean_transport_is_found_beside_diffusion(motion):
    rng = np.random.default_rng(0)
    fast = kinds_truth.transported(rng, 5 * kinds_truth.directions(rng, 50, 2), 0.001, 30, 0.02)
    paths = np.concatenate([fast, truth.paths(rng, np.ones(50), 0.02, 30, 2, 0.02)])
    table = by_kind(
        fit(truth.table(paths + rng.normal(0, 0.003, paths.shape)), 0.02, motion=motion)
    )
    assert sorted(table.index) == ["brownian", "directed"]
    assert table["speed"]["directed"] == pytest.approx(5, rel=0.02)


def test_kinds_with_steps_of_one_size_are_parted_without_an_alpha():
    table = kinds_truth.scenario_W(1, n_tracks=300, n_points=30)
    found = by_kind(fit(table, W["dt"], motion="brownian,confined"))
    assert found["molecule_share"]["confined"] == pytest.approx(0.4, abs=0.08) and len(found) == 2
