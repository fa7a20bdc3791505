"""The evidence, the order of the choices, and the log from which the result reports them."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import truth
from helpers import codes, exact_fit, two_populations
from scipy import stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.findings import Decision
from napari_anomalous_diffusion.inference.models.base import LogLikelihood
from napari_anomalous_diffusion.inference.selection import thresholds
from napari_anomalous_diffusion.inference.selection.count import decide_count
from napari_anomalous_diffusion.inference.selection.evidence import evidence_for
from napari_anomalous_diffusion.inference.selection.log import spread_verdict
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods

CAMERA = {"exposure": 0, "localization_error": 0}


def weighed(terms, n_parameters, cluster=None, converged=True):
    cluster = np.arange(len(terms)) if cluster is None else cluster
    return LogLikelihood(terms, cluster, len(set(cluster)), n_parameters, n_parameters, converged)


def decisions(fit, question):
    return [each for each in fit.summary["decisions"] if each["question"] == question]


def assert_larger_fits_are_at_least_as_likely(fit):
    for _, rows in fit.tables["candidates"].groupby(["model", "n_segments"]):
        assert rows["components"].is_monotonic_increasing
        assert (np.diff(rows["log_likelihood"]) > -1e-6).all(), rows


def test_evidence_is_the_difference_of_the_textbook_bic():
    x = np.random.default_rng(0).normal(0.3, 1.0, 200)
    free, fixed = stats.norm.logpdf(x, x.mean()), stats.norm.logpdf(x)
    expected = (0 * np.log(200) - 2 * fixed.sum()) - (1 * np.log(200) - 2 * free.sum())
    assert evidence_for(weighed(free, 1), weighed(fixed, 0)) == pytest.approx(expected)
    assert evidence_for(weighed(fixed, 0), weighed(free, 1)) == pytest.approx(-expected)


def test_segments_that_repeat_their_track_add_no_evidence():
    gains = np.random.default_rng(0).normal(0.2, 1.0, 150)
    once = evidence_for(weighed(gains, 3), weighed(np.zeros(150), 1))
    track = np.repeat(np.arange(150), 4)
    repeated = evidence_for(weighed(gains[track], 3, track), weighed(np.zeros(600), 1, track))
    assert repeated == pytest.approx(once)


@pytest.mark.parametrize(
    ("gain", "needed", "converged", "chosen", "reason"),
    [
        (10.0, 0.0, True, 2, "evidence"),
        (10.0, 20.0, True, 1, "evidence"),
        (1.0, 0.0, True, 1, "evidence"),
        (1.0, 0.0, False, 1, "stopped_early"),
        (10.0, 0.0, False, 2, "evidence"),
    ],
)
def test_one_more_population_must_bring_the_evidence_needed(
    gain, needed, converged, chosen, reason
):
    fewer, more = weighed(np.zeros(100), 1), weighed(np.full(100, gain / 100), 2, None, converged)
    decision = decide_count("spread", fewer, more, needed)
    assert (decision.options, decision.chosen, decision.reason) == ([1, 2], chosen, reason)
    assert decision.evidence == pytest.approx(2 * gain - np.log(100))


def answered(question, chosen, evidence, reason="evidence"):
    return Decision(question=question, options=[], chosen=chosen, reason=reason, evidence=evidence)


@pytest.mark.parametrize(
    ("real", "kind", "verdict"),
    [
        ("single", "spread", "single"),
        ("undecided", "discrete", "undecided"),
        ("several", "undecided", "heterogeneous"),
        ("several", "discrete", "discrete"),
        ("several", "spread", "continuous"),
        ("several", "continuous", "continuous"),
    ],
)
def test_the_verdict_on_the_spread_is_read_from_the_log(real, kind, verdict):
    log = [answered("real_spread", real, 30.0), answered("kind_of_spread", kind, -8.0)]
    found = spread_verdict(log)
    assert (found.verdict, found.evidence_for_spread, found.evidence_for_continuous) == (
        verdict,
        30,
        -8,
    )
    log.append(answered("real_spread", "several", 50.0, "all_segments"))
    assert spread_verdict(log).verdict == "heterogeneous"
    assert spread_verdict([]).verdict == "undecided"


def test_the_log_is_saved_and_gives_the_candidates_and_the_verdict(tmp_path):
    fit = ad.fit(two_populations(), **truth.UNITS, **CAMERA)
    ad.save(fit, tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text("utf-8"))["decisions"]
    assert saved == fit.summary["decisions"] == ad.load(tmp_path).summary["decisions"]
    counts = [(each["options"], each["chosen"]) for each in decisions(fit, "count")]
    assert counts[:2] == [([1, 2], 2), ([2, 3], 2)]
    assert decisions(fit, "shape")[-1]["chosen"] == fit.summary["model"] == "discrete"
    listed = pd.DataFrame(decisions(fit, "ranking")[-1]["candidates"])
    pd.testing.assert_frame_equal(listed, fit.tables["candidates"])
    assert (
        decisions(fit, "real_spread")[-1]["evidence"]
        == fit.summary["spread"]["evidence_for_spread"]
    )
    assert_larger_fits_are_at_least_as_likely(fit)


def test_the_methods_say_so_where_more_populations_won_and_were_not_kept():
    # Slices of a flat continuum win by the BIC, and do not stand apart.
    rng = np.random.default_rng(0)
    D = np.exp(rng.uniform(-4, 1, 1500))
    fit = exact_fit(truth.table(truth.paths(rng, np.ones(1500), D, 16, 2)), **CAMERA)
    last = decisions(fit, "count")[-1]
    assert last["reason"] == "not_distinct" and last["evidence"] > last["needed"]
    assert last["chosen"] == len(fit.populations)
    text = describe_methods(fit)
    assert f"lowered the BIC by {last['evidence']:.0f}, but was rejected" in text
    assert "chosen by the Bayesian" not in text
    # The same gain, had it been too small for so many segments.
    last |= {"reason": "evidence", "needed": 900.0}
    assert "less than the 900 required" in describe_methods(fit)


def test_the_methods_credit_the_bic_where_it_alone_decided():
    text = describe_methods(exact_fit(two_populations(), model="discrete", **CAMERA))
    assert "chosen by the Bayesian information criterion" in text
    assert "3 components" in text and "did not lower the BIC" in text and "stood apart" not in text


def test_a_quick_fit_claims_no_ranges_even_with_a_population_that_is_nearly_still():
    rows = [(0.1, 0.0004, 0.5), (1.0, 0.5, 0.5)]
    fit = exact_fit(truth.mixture(0, rows, 400, 20, 2, sigma=0.02), exposure=0)
    fit = replace(fit, summary=fit.summary | {"widened_by": {"alpha.1": "the localisation error"}})
    text = describe_methods(fit)
    assert [words for words in ("range of", "assumption", "firm", "95%") if words in text] == []


def test_a_kind_and_its_evidence_are_logged():
    fit = exact_fit(truth.confined(0, 200, 30, 4), exposure=0)
    first = decisions(fit, "kind")[0]
    assert (first["options"], first["chosen"]) == (["fbm", "confined"], "confined")
    assert first["evidence"] > first["needed"] > thresholds.CLEAR
    assert_larger_fits_are_at_least_as_likely(fit)


@pytest.mark.slow
def test_three_populations_are_not_listed_as_less_likely_than_two(data):
    fit = ad.fit(data / "live/ctcf_u2os_rep1_cell01.mat", quick=True, switching="off")
    likelihoods = fit.tables["candidates"].set_index("components")["log_likelihood"]
    assert len(fit.populations) == 2 and likelihoods[3] > likelihoods[2] + 1
    assert "range of each" not in describe_methods(fit)


def test_a_search_that_stops_at_its_limit_says_so():
    rows = [(1.0, 0.001 * 5.0**k, 1 / 7) for k in range(7)]
    table = truth.mixture(0, rows, 350, 30, 2)
    fit = exact_fit(table, model="discrete", method="tamsd", **CAMERA)
    assert len(fit.populations) == thresholds.MOST_POPULATIONS and "component_limit" in codes(fit)
    assert "No more than 6 were tried" in describe_methods(fit)


def test_a_continuous_model_of_sharp_populations_is_warned_of():
    options = truth.UNITS | truth.PLAIN | CAMERA | {"method": "tamsd"}
    fit = ad.fit(two_populations(), model="continuous", components=1, **options)
    assert fit.summary["spread"]["verdict"] == "discrete" and "spread_is_discrete" in codes(fit)
    assert "time_unit" in codes(fit)


def test_segments_that_fit_no_population_are_counted():
    table = truth.mixture(0, (1, 0.1, 1), 200, 30, 2)
    wild = table["particle"] < 3
    table.loc[wild, ["x", "y"]] += np.random.default_rng(0).standard_cauchy((90, 2))
    fit = exact_fit(table, components=1, **truth.SHARP, **CAMERA)
    (notice,) = [notice for notice in fit.warnings if notice.code == "outliers"]
    assert notice.facts["count"] == 3 and "3 segments (1.5%)" in notice.message
