"""Shares of molecules, in nuclei from a simulator that shares no code with the package."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import truth
from helpers import codes
from nucleus_truth import N1, SCENARIOS, VARIANTS, nucleus
from scipy import stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.likelihood.exact import ExactLikelihood
from napari_anomalous_diffusion.inference.populations.families import SCORE_WEIGHTS, SCORES
from napari_anomalous_diffusion.motion import FBM, QuadraturePoints
from napari_anomalous_diffusion.presentation.comparison.table import comparison_cells
from napari_anomalous_diffusion.presentation.fit.answer import answer_of
from napari_anomalous_diffusion.presentation.fit.details import findings
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods
from napari_anomalous_diffusion.recording import Recording
from napari_anomalous_diffusion.tracks.pool import pool_tracks
from napari_anomalous_diffusion.tracks.segments import split_tracks

pytestmark = pytest.mark.no_cover
N4 = SCENARIOS["N4"]
# One error and a given number of sharp populations make these fits take a fraction of a second.
PLAIN = {"model": "discrete", "components": 2, "error_spread": 0, "quick": True}


@pytest.fixture(scope="module")
def tracks():
    return nucleus(0, N4, 10_000)


def fit(table, **options):
    return ad.fit(table, **N4.camera | {"focal_depth": 0.7} | options)


def likelihood_of(table):
    segments = split_tracks(pool_tracks([ad.read_tracks(table, **truth.UNITS)]), at_gaps=False)
    return ExactLikelihood(segments, np.full(len(segments), np.nan))


def test_the_density_of_linked_brownian_steps_is_a_truncated_one():
    table = truth.mixture(0, (1, 1, 1), 20, 4, 2)
    steps = np.diff(table[["x", "y"]].to_numpy().reshape(20, 4, 2), axis=1)
    sd, nodes = 0.3, QuadraturePoints.of(FBM, np.log(0.3**2 / 2), alpha=1.0)
    expected = stats.norm.logpdf(steps, 0, sd).sum(axis=(1, 2))
    expected -= 3 * stats.rayleigh.logcdf(0.6, scale=sd)
    likelihood, recording = likelihood_of(table), Recording(max_step=0.6)
    np.testing.assert_allclose(likelihood.log_densities([nodes], recording)[:, 0], expected)
    on_grid = likelihood.log_grid(np.array([0.5, 1.0]), nodes.log_step, recording)
    np.testing.assert_allclose(on_grid[:, 1, 0], expected)


def test_a_spread_of_D_with_a_range_is_the_mean_over_its_sizes_and_has_the_right_slopes():
    table = truth.mixture(0, (0.8, 0.5, 1), 30, 5, 2, sigma=0.05)

    def density(likelihood, alpha=0.8, mean=-3.0, sd=0.7, error=0.05, one_by_one=False):
        nodes = replace(
            QuadraturePoints.of(FBM, mean + sd * SCORES, alpha=alpha), weight=SCORE_WEIGHTS
        )
        recording = Recording(error, max_step=0.6)
        if not one_by_one:
            return likelihood.log_densities([nodes], recording)[:, 0]
        sharp = [QuadraturePoints.of(FBM, size, alpha=alpha) for size in nodes.log_step]
        return np.log(np.exp(likelihood.log_densities(sharp, recording)) @ SCORE_WEIGHTS)

    likelihood = likelihood_of(table)
    here, summed = density(likelihood), density(likelihood, one_by_one=True)
    np.testing.assert_allclose(here, summed, atol=2e-3)
    for name, value in {"alpha": 0.8, "mean": -3.0, "sd": 0.7, "error": 0.05}.items():
        nudge = {name: value + 1e-6}
        expected = (density(likelihood, one_by_one=True, **nudge) - summed) / 1e-6
        slope = (density(likelihood, **nudge) - here) / 1e-6
        np.testing.assert_allclose(slope, expected, atol=0.01 * abs(expected).max())


@pytest.mark.slow
def test_the_defaults_find_the_bound_share_and_say_how(tracks):
    result = fit(tracks)
    bound, free = result.populations.to_dict("records")
    assert bound["molecule_share"] == pytest.approx(0.3, abs=0.035)
    assert bound["track_share"] < 0.2 and bound["time_share"] > 0.38
    assert free["D_apparent"] == pytest.approx(4, rel=0.08)
    ends = [bound[f"molecule_share_{end}"] for end in ("min", "low", "high", "max")]
    assert np.diff(ends).min() > 0.008 and ends[0] < 0.3 < ends[-1]
    assert bound["molecule_share_verdict"] == "firm"
    assert "a focal depth that is 15% off" in result.summary["rivals"]
    assert not codes(result) & {"model_misfit", "search_range_tight", "focal_depth_missing"}
    answer = answer_of(result)
    assert "share of molecules" in answer.table and not answer.notices
    assert "Search range: 0.5 µm, found from where the steps end" in " ".join(findings(result))
    assert "a focal plane 0.7 µm thick" in describe_methods(result)


def test_without_a_depth_the_share_is_explained_and_the_depth_asked_for():
    result = fit(nucleus(1, N1, 4000), **PLAIN, focal_depth=None)
    table, answer = result.populations, answer_of(result)
    np.testing.assert_allclose(table["molecule_share"], table["time_share"])
    assert "focal_depth_missing" in codes(result) and "--focal-depth" in answer.advice
    assert "the slow share is too high" in " ".join(answer.notices)
    assert "only if none leaves the focus" in " ".join(findings(result))
    in_membrane = nucleus(1, replace(N4, focal_depth=99), 1500)
    result = fit(in_membrane, **PLAIN, focal_depth=None)
    assert "focal_depth_missing" not in codes(result)
    assert result.populations["molecule_share"][0] == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize(
    "options",
    [{"n_points": 7}, {"min_points": 5}, {"motion": "brownian"}, {"max_step": 0.5}],
    ids=str,
)
def test_the_share_does_not_depend_on_how_tracks_are_cut_or_fitted(tracks, options):
    usual, other = (fit(tracks, **PLAIN | each).populations for each in ({}, options))
    assert other["molecule_share"][0] == pytest.approx(usual["molecule_share"][0], abs=0.02)


def test_the_share_ignores_the_unit_of_time_and_the_order_of_rows(tracks):
    usual = fit(tracks, **PLAIN).populations
    other = fit(tracks.sample(frac=1, random_state=0), **PLAIN, dt=7.5).populations
    np.testing.assert_allclose(other["molecule_share"], usual["molecule_share"], atol=0.002)


def test_closed_gaps_are_not_counted_and_their_loss_is_told():
    result = fit(nucleus(0, VARIANTS["gap closing and a search range"], 10_000), **PLAIN)
    assert result.populations["molecule_share"][0] == pytest.approx(0.3, abs=0.035)
    assert result.populations["D_apparent"][1] == pytest.approx(4, rel=0.08)
    assert result.summary["left_out"]["steps across gaps"] > 100
    assert "Steps across gaps were not fitted" in " ".join(findings(result))


def test_a_map_has_a_share_of_molecules_in_each_cell(tracks):
    result = fit(tracks, **PLAIN | {"model": "nonparametric"}, localization_error=0.036)
    cells, in_map = result.tables["map"], result.populations["molecule_share"].iloc[-1]
    # With one error for all, the dimmer bound spots take cells of nearly white noise.
    is_free = (cells["D"] * N4.dt ** (cells["alpha"] - 1) > 0.3) & (cells["alpha"] > 0.3)
    assert in_map * cells["molecule_share"][is_free].sum() == pytest.approx(0.7, abs=0.045)
    assert in_map * cells["weight"][is_free].sum() > 0.8
    sentence = list(answer_of(result).remarks.values())[-1]
    above = int(re.search(r"separate peaks.* and (\d+)% above", sentence)[1])
    assert 65 < above < 80


def test_a_tight_range_is_warned_of_with_a_better_one():
    result = fit(nucleus(0, replace(N1, search_range=0.35), 8000), **PLAIN)
    (message,) = (n.message for n in result.warnings if n.code == "search_range_tight")
    advised = float(message.split("search range of ")[-1].split()[0])
    # Steps have a variance of 0.06 µm² along each axis.
    assert stats.rayleigh.cdf(advised, scale=0.06**0.5) > 0.98 and advised < 1.2
    assert "larger search range" in answer_of(result).advice


def test_the_papers_methods_say_that_they_ignore_the_range(tracks):
    assert "search_range_ignored" in codes(fit(tracks, **PLAIN, method="tamsd", n_points=7))


def test_a_few_long_tracks_do_not_speak_for_all_molecules(tracks):
    result = fit(tracks, **PLAIN | {"components": 1, "quick": False}, n_points=20)
    assert result.populations["molecule_share_verdict"].tolist() == ["undetermined"]
    assert re.search(r"tracks that hold \d+% of the steps", answer_of(result).headline)


@pytest.mark.parametrize(
    ("ndim", "options", "cause"),
    [
        (2, {"focal_depth": 700}, "looks like nm, and would be 0.7 in µm"),
        (2, {"focal_depth": 7e-7}, "Give it in µm"),
        (3, {"axes": "xyz"}, "these are 3-D"),
        (2, {"pixel_size": None}, "pixels of unknown size"),
    ],
)
def test_a_depth_that_cannot_apply_names_the_cause(ndim, options, cause):
    with pytest.raises(ad.InputError, match=cause):
        fit(truth.mixture(0, (1, 1, 1), 30, 10, ndim), **options)


@pytest.mark.slow
def test_compare_and_batch_carry_the_share_of_molecules(tmp_path, anomdiff):
    more_bound = replace(N1, states=((0.5, 0.0, 1.0), (0.5, 4.0, 1.0)))
    conditions = {"control": nucleus(0, N1, 5000), "drug": nucleus(1, more_bound, 5000)}
    result = ad.compare(conditions, focal_depth=0.7, **N1.camera, **PLAIN)
    row = result.differences.set_index("quantity").loc["molecule_share_1"]
    assert row["low"] < 0.2 < row["high"] and row["p_value"] < 0.001
    shown = comparison_cells(result)["quantity"].tolist()
    assert "Bound share" in shown and not any("tracks" in name for name in shown)

    conditions["control"].to_csv(tmp_path / "cell.csv")
    options = "--dt 0.0075 --pixel-size 1 --exposure 0.133 --focal-depth 0.7 --quick"
    options += " --model discrete --components 2 --error-spread 0"
    anomdiff("batch", tmp_path / "cell.csv", *options.split(), "--out", tmp_path / "out")
    summary = pd.read_csv(tmp_path / "out/summary.csv")
    assert summary["molecule_share"][0] == pytest.approx(row["first_value"], abs=0.003)
    assert summary["focal_depth"][0] == 0.7


def test_links_between_different_spots_are_not_blamed_on_the_range():
    rng = np.random.default_rng(0)
    real = truth.paths(rng, np.ones(300), 0.1, 6, 2, sigma=0.02)
    table = truth.table(np.concatenate([real, rng.normal(0, 0.25, (600, 6, 2))]))
    too_long = np.hypot(table["x"].diff(), table["y"].diff()) > 0.5
    table["particle"] = (too_long | (table["frame"] == 0)).cumsum()
    result = ad.fit(table, **truth.UNITS, exposure=0, max_step=0.5, **PLAIN)
    assert "false_links" in codes(result) and "search_range_tight" not in codes(result)


def test_molecules_in_a_membrane_are_not_asked_for_a_focal_depth():
    from nucleus_truth import N1, nucleus

    table, options = nucleus(0, N1, 4000), N1.camera | {"components": 2, "model": "discrete"}
    assert "focal_depth_missing" in codes(ad.fit(table, quick=True, **options))
    result = ad.fit(table, tracked="membrane", **options)
    assert "focal_depth_missing" not in codes(result)
    assert "leaving the focus" not in json.dumps(result.summary)
