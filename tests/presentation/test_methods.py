"""The methods paragraph names all that an analysis used, and nothing that it did not."""

from dataclasses import replace

import numpy as np
import pytest
import truth
from helpers import exact_fit, two_populations
from scipy import stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.uncertainty.ranges import LIMITS
from napari_anomalous_diffusion.notices import Notice
from napari_anomalous_diffusion.presentation.comparison.details import comparison_findings
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods

SIMPLE = {"model": "discrete", "components": 2, "exposure": 0, "localization_error": 0}


def with_facts(fit, *codes, **facts):
    notices = tuple(Notice.of(code) for code in codes)
    return replace(fit, summary=fit.summary | facts, warnings=fit.warnings + notices)


def with_settings(fit, **changes):
    return replace(fit, settings=fit.settings.replace(**changes))


def with_sources(fit, *changes):
    return replace(fit, tracks=tuple(replace(fit.tracks[0], **each) for each in changes))


@pytest.fixture(scope="module")
def plain():
    return exact_fit(two_populations(n_tracks=60, n_points=20), **SIMPLE)


def test_what_was_not_used_is_not_named(plain):
    text = describe_methods(plain)
    absent = ["trackpy", "pooled", "Drift", "region", "left out", "padding", "across a gap"]
    absent += ["dwell", "Markov", "Immobile", "stray", "bootstrap", "firm", "length of a segment"]
    assert [words for words in absent if words in text] == []
    assert "set beforehand" in text and "No allowance was made for the tracker's" in text


def test_ragged_tracks_with_gaps_and_filled_in_points():
    table = two_populations(n_tracks=60, n_points=20)
    age = table.groupby("particle").cumcount()
    table = table.assign(interpolated=age == 2)[(table["particle"] % 2 == 0) | (age < 5)]
    text = describe_methods(exact_fit(table, **SIMPLE, n_points="all"))
    for words in ("interpolated points: 60", "its true duration", "length of a segment"):
        assert words in text
    kept = describe_methods(exact_fit(table, **SIMPLE, n_points="all", keep_filled=True))
    assert "interpolation, if any, were kept" in kept and "across a gap" not in kept


def test_filters_regions_and_counts_are_stated_once_for_pooled_recordings(plain):
    source = {"left_out": {"points outside nucleus": 7}, "regions": np.ones(1200, int)}
    rule = Notice.of("filtered", rules="a mean mass of at least 2", by_track=True)
    fit = replace(with_sources(plain, source, source), warnings=(rule, rule))
    text = describe_methods(fit)
    assert text.count("mean mass of at least 2") == 1 and "Fast" not in text
    assert "2 recordings" in text and "outside nucleus: 14" in text and "its borders" in text
    selected = describe_methods(with_facts(fit, "selected_by_value", "edited"))
    assert "biases the fit" in selected and "edited" in selected and "borders" not in selected


def test_each_movie_keeps_its_own_linking(plain):
    pixels = replace(plain.tracks[0].calibration, in_microns=False)
    linkings = {"search_range": 5, "memory": 1}, {"search_range": 7.5}
    fit = with_sources(plain, *({"read_with": each, "calibration": pixels} for each in linkings))
    text = describe_methods(fit)
    assert "range 5 px, memory 1 frame; search range 7.5 px, memory 0 frames" in text


def test_drift_that_was_removed_and_drift_that_was_not(plain):
    assert "particles, was subtracted" in describe_methods(with_settings(plain, drift=True))
    assert "was not subtracted" in describe_methods(with_facts(plain, "drift"))


def test_the_search_range_and_the_focal_plane(plain):
    far = with_facts(plain, max_step=2.0, max_step_origin="typed")
    assert "No step came near the search range of 2 µm (as typed in)" in describe_methods(far)
    paper = describe_methods(with_settings(far, method="tamsd"))
    assert "No allowance was made for the search range of 2 µm" in paper
    facts = {"lost_to_range": [0, 0.1], "unfitted_steps_counted": 0.2}
    near = with_facts(far, **facts, left_out={"steps across gaps": 12})
    text = describe_methods(with_settings(near, focal_depth=0.7))
    for words in ("conditional on", "across gaps (12)", "0.7 µm thick", "(20% of the steps)"):
        assert words in text


def test_recordings_that_were_linked_with_different_ranges():
    files = [ad.read_tracks(two_populations(k, 40, 20), **truth.UNITS) for k in range(2)]
    steps = np.linalg.norm(np.diff(files[0].positions.reshape(40, 20, 2), axis=1), axis=2)
    files[0] = replace(files[0], max_step=steps.max())
    files[1] = replace(files[1], positions=2 * files[1].positions)
    assert "smallest of the recordings' ranges" in describe_methods(exact_fit(files, **SIMPLE))


def test_the_camera_and_what_could_not_be_fitted(plain):
    left_out = {"outlier segments": 3, "motionless segments": 2}
    fit = with_facts(plain, exposure=0.5, left_out=left_out)
    text = describe_methods(with_sources(fit, {"errors": np.ones(1200)}))
    for words in ("or 0.015 s", "spots were not used", "3 fitted no component", "2 had the same"):
        assert words in text


def test_intervals_checks_and_verdicts(plain):
    checked = plain.summary["goodness_of_fit"] | {"checks": {}}
    facts = {"intervals": {"resampled_by": "file", "clusters": 5}, "goodness_of_fit": checked}
    fit = with_facts(plain, "model_misfit", **facts, widened_by={"alpha.1": "few data"})
    assert "range of each" not in describe_methods(fit)
    share = {
        "molecule_share_min": 0.3,
        "molecule_share_max": 0.7,
        "molecule_share_verdict": "rough",
    }
    fit = replace(fit, populations=fit.populations.assign(**share))
    text = describe_methods(fit)
    for words in ("one-step", "5 files or over their tracks", "showed a misfit", "subdiffusive"):
        assert words in text
    limits = zip(*(LIMITS[name] for name in ("molecule_share", "D_apparent", "alpha")), strict=True)
    firm, rough = limits
    assert "at most {:g} for a share, a factor of {:g} for D, or {:g} for α".format(*firm) in text
    assert "rough up to {:g}, a factor of {:g}, or {:g}".format(*rough) in text
    mapped = with_facts(fit, map={"rounds": 10, "n_segments": 60})
    assert "one-step" not in describe_methods(mapped)


def test_dwell_times_by_cuts_and_by_the_switching_model():
    table = truth.switching(0, [(1, 0.01), (1, 1)], 30, 60, 20, 0.0)
    fit = exact_fit(table, **SIMPLE, n_points="all", state_column="state")
    text = describe_methods(fit)
    assert f"state changed ({len(fit._plot_data.cuts)} cuts)" in text and "misses brief" in text
    found = with_settings(fit, changepoints=True, model="auto", components="auto")
    text = describe_methods(with_facts(found, switching_model=True))
    assert "hidden Markov" in text and "switching model expects" in text
    assert "That shape" not in text and "stood apart" not in text


def test_a_comparison_names_its_quantities_and_the_test_of_each_pair():
    states = [(1, 0.01, 0.5), (1, 1, 0.5)]
    groups = {
        name: [truth.mixture([seed, k], states, 30, 12, 2) for k in range(2)]
        for seed, name in enumerate("abc")
    }
    days = {"a": ["Mon", "Tue"], "b": ["Mon", "Mon"], "c": ["Tue", "Tue"]}
    result = ad.compare(
        groups,
        replicates=days,
        control="b",
        file_is="field",
        msd_lag=0.09,
        quick=True,
        **truth.UNITS,
        **SIMPLE,
    )
    text = describe_methods(result)
    for words in ("MSD at 0.09 s", "Slow share", "chosen once", "against b", "these 10 tests"):
        assert words in text
    assert "lone replicate to vary as the others do (b and a)" in text and "cell" not in text
    assert "Welch's t-test, between the fields of their single replicates (b and c)" in text
    assert "Between b and c, the test is of their fields." in comparison_findings(result)
    b, c = (result.cells.set_index("condition").loc[name, "mean_alpha"] for name in "bc")
    row = result.differences.query(
        "quantity == 'mean_alpha' and second == 'c' and first == 'b'"
    ).iloc[0]
    assert row["p_uncorrected"] == pytest.approx(stats.ttest_ind(b, c, equal_var=False).pvalue)
