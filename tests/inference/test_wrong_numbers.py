"""Inputs that invite a confident wrong number, each with the right one."""

import numpy as np
import pandas as pd
import pytest
import truth
from helpers import codes, exact_fit

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.likelihood.blocks import make_batches
from napari_anomalous_diffusion.tracks.pool import pool_tracks
from napari_anomalous_diffusion.tracks.segments import split_tracks

pytestmark = pytest.mark.no_cover
KNOWN = {"localization_error": 0.02, "exposure": 0, "error_spread": 0}


def test_one_long_track_is_one_population():
    tracks = (truth.mixture(seed, (1, 0.1, 1), 1, 1500, 2, sigma=0.02) for seed in range(6))
    fits = (exact_fit(table, n_points=30, model="discrete", **KNOWN) for table in tracks)
    assert [len(fit.populations) for fit in fits] == [1] * 6


@pytest.mark.parametrize(("usual", "odd"), [(0.01, 2.0), (50.0, 0.05)])
def test_one_track_far_from_the_rest_keeps_its_own_D(usual, odd):
    D = np.append(odd, np.full(1500, usual))
    paths = truth.paths(np.random.default_rng(0), 1.0, D, 30, 2, sigma=0.02)
    row = ad.estimate(truth.table(paths), **truth.UNITS, **KNOWN).segments.iloc[0]
    assert row["D_low"] < odd < row["D_high"] < 50 * row["D_low"]


def test_stuck_particles_with_a_larger_error_in_z_are_no_misfit():
    rng = np.random.default_rng(0)
    paths = truth.paths(rng, 1.0, np.where(np.arange(200) < 60, 0, 0.1), 30, 3)
    table = truth.table(paths + [0.02, 0.02, 0.06] * rng.normal(size=paths.shape))
    result = exact_fit(table, quick=False, model="discrete", exposure=0, error_spread=0)
    assert result.populations["motion"].tolist() == ["immobile", "brownian"]
    assert result.summary["goodness_of_fit"]["p_value"] > 0.01
    assert "model_misfit" not in codes(result)


@pytest.mark.parametrize(
    ("rows", "has_rho"), [((0.7, 0.1, 1), False), (truth.C, True)], ids=["sharp", "two"]
)
def test_a_map_has_a_correlation_only_where_it_has_a_real_spread(rows, has_rho):
    table = truth.mixture(0, rows, 300, 30, 2, sigma=0.02)
    rho = exact_fit(table, model="nonparametric", **KNOWN).populations["rho"].iloc[-1]
    assert rho > 0.8 if has_rho else np.isnan(rho)


@pytest.mark.parametrize("n_points", [600, "all"])
def test_long_tracks_with_a_long_memory_have_honest_intervals(n_points):
    table = truth.mixture(1, (1.8, 0.1, 1), 300, 600, 2, sigma=0.02)
    rows = ad.estimate(table, n_points=n_points, **truth.UNITS, **KNOWN).segments
    for name, value in (("alpha", 1.8), ("D", 0.1)):
        assert 0.9 < ((rows[f"{name}_low"] < value) & (value < rows[f"{name}_high"])).mean() < 0.98


def test_chained_blocks_count_every_step_once():
    lengths = [2, 40, 65, 66, 97, 130, 257, 258, 300, 700]
    parts = [pd.DataFrame({"particle": k, "frame": range(n)}) for k, n in enumerate(lengths * 2)]
    table = pd.concat(parts, ignore_index=True).assign(x=lambda rows: rows.index**2.0)
    table = table[(table["particle"] < len(lengths)) | (table["frame"] % 7 != 3)]
    segments = split_tracks(pool_tracks([ad.read_tracks(table)]), at_gaps=False)
    counted = pd.Series(0, np.unique(table.groupby("particle")["x"].diff().dropna()))
    for batch in make_batches(segments, bridge_gaps=True, chained=True):
        steps = pd.Series(batch.sign, batch.steps.ravel()).groupby(level=0).sum()
        counted = counted.add(steps, fill_value=0)
    in_tracks = table.groupby("particle")["x"].diff().value_counts().sort_index()
    np.testing.assert_array_equal(counted, in_tracks)


@pytest.mark.slow
def test_a_spread_of_alpha_is_not_taken_for_a_spread_of_the_error():
    # With distinct populations alone, the error came out ten times too large, with full blur.
    rng = np.random.default_rng(0)
    alpha = rng.uniform(0.02, 1.9, 100)
    D = 0.1 * rng.lognormal(0, 0.8, 100) * truth.DT ** (1 - alpha)
    result = ad.estimate(
        truth.table(truth.paths(rng, alpha, D, 100, 2, sigma=0.003)), **truth.UNITS
    )
    assert result.summary["localization_error"] < 0.01 and result.summary["exposure"] < 0.1
    assert abs(result.segments["alpha"] - alpha).mean() < 0.08
