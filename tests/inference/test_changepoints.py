import itertools

import numpy as np
import pandas as pd
import pytest
import truth
from scipy import stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.kernels.forward_backward import scaled
from napari_anomalous_diffusion.inference.models.changepoints.markov import (
    ChainBatch,
    Chains,
    States,
)
from napari_anomalous_diffusion.motion import FBM, QuadraturePoints
from napari_anomalous_diffusion.pipeline.steps import Pipeline
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.tracks.pool import pool_tracks
from napari_anomalous_diffusion.tracks.segments import split_tracks

STATES = [(0.5, 0.02), (1.0, 0.5)]
CUT = truth.UNITS | {"changepoints": True, "n_points": "all", "exposure": 0}


def true_pieces(data):
    begins = (data["state"].diff() != 0) | (data["particle"].diff() != 0)
    return data[begins].rename(columns={"particle": "track_id", "frame": "first_frame"})


def found_pieces(data, **options):
    prepared = Pipeline([ad.read_tracks(data)]).prepared(ad.Settings(**(CUT | options)))
    segments = prepared.segments
    return pd.DataFrame(
        {"track_id": segments.track, "first_frame": prepared.pool.frames[segments.starts]}
    )


def test_chance_of_a_change_equals_summing_over_every_segmentation():
    track = truth.mixture(0, (0.8, 0.1, 1), 1, 9, 1, sigma=0.02).drop(index=4)
    alpha, D = np.array([0.5, 1.3]), np.array([0.05, 0.5])
    initial, moves = np.array([0.3, 0.7]), np.array([[0, 0.1], [0.2, 0]])
    frames, x = track["frame"].to_numpy(), track["x"].to_numpy()
    total, expected = 0, np.zeros(7)
    for path in itertools.product((0, 1), repeat=7):
        changes = np.flatnonzero(np.diff(path)) + 1
        weight = initial[path[0]] * np.prod(
            [moves[a, b] or 1 - moves[a].sum() for a, b in itertools.pairwise(path)]
        )
        for a, b in itertools.pairwise([0, *changes, 7]):
            covariance = truth.position_covariance(
                frames[a : b + 1], alpha[path[a]], D[path[a]], truth.DT, 0.02, 0.5
            )
            law = stats.multivariate_normal(cov=np.diff(np.diff(covariance, axis=0), axis=1))
            weight *= law.pdf(np.diff(x[a : b + 1]))
        total += weight
        expected[changes] += weight
    log_step = np.log(D) + FBM.step_offset({"alpha": alpha}, 0.5, truth.DT)
    states = States(
        [QuadraturePoints.of(FBM, log_step, alpha=alpha)], np.full((2, 1), 0.02**2), 0.5
    )
    batch = ChainBatch(Chains.of(split_tracks(pool_tracks([ad.read_tracks(track)]), at_gaps=False)))
    found = batch.expected(scaled(batch.log_emissions(states, SILENT))[0], initial, moves, SILENT)
    np.testing.assert_allclose(found.change_at, expected / total, atol=1e-4)


@pytest.mark.parametrize(("ndim", "kept"), [(1, 1.0), (2, 0.95), (3, 1.0)])
def test_changes_are_found(ndim, kept):
    data = truth.switching(1, STATES, 30, 200, 50, 0.02, ndim)
    assert (
        truth.jaccard(true_pieces(data), found_pieces(data.sample(frac=kept, random_state=0))) > 0.6
    )


def test_a_track_longer_than_a_chain():
    data = truth.switching(2, STATES, 1, 5000, 80, 0.02)
    assert truth.jaccard(true_pieces(data), found_pieces(data)) > 0.65


@pytest.mark.slow
def test_two_states_with_their_dwell_times():
    result = ad.fit(truth.switching(0, STATES, 100, 200, 50, 0.02), **CUT)
    np.testing.assert_allclose(result.populations["alpha"], [0.5, 1], atol=0.05)
    stays = result.tables["dwell_times"]
    np.testing.assert_allclose(stays["dwell_time"], 50 * truth.DT, rtol=0.2)
    assert (stays["dwell_time_low"] < stays["dwell_time"]).all()
    assert result.segments["n_points"].sum() == 20_000
    assert "model_misfit" not in {notice.code for notice in result.warnings}


def test_one_state_is_left_whole():
    result = ad.fit(truth.mixture(0, (0.8, 0.1, 1), 60, 150, 2, sigma=0.03), quick=True, **CUT)
    assert len(result.populations) == 1 and len(result.segments) <= 62


def test_own_states_are_used_and_stays_cut_short_are_allowed_for():
    data = truth.switching(0, STATES, 400, 60, 50, 0.02)
    data["state"] = data["state"].map({0: "bound", 1: "free"})
    options = CUT | {"changepoints": False, "state_column": "state", "components": 2, "quick": True}
    result = ad.fit(data, **options)
    assert result.segments["n_points"].mean() < 35
    np.testing.assert_allclose(result.tables["dwell_times"]["dwell_time"], 50 * truth.DT, rtol=0.2)
    true = len(true_pieces(data.assign(state=data["state"] == "free").astype({"state": int}))) - 400
    assert result.tables["transitions"]["count"].sum() == pytest.approx(true, rel=0.1)
    with pytest.raises(ad.InputError, match="Choose one"):
        ad.fit(data, **(options | {"changepoints": True}))


@pytest.mark.no_cover
def test_andi_two_states(data):
    found = found_pieces(
        pd.read_csv(data / "andi/exp7_tracks.csv").query("traj_idx < 200"), exposure="auto"
    )
    assert (
        truth.jaccard(pd.read_csv(data / "andi/exp7_truth.csv").query("track_id < 200"), found)
        > 0.6
    )
