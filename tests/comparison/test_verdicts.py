"""A difference that drift, localisation error or crowding could make is not called one."""

from functools import partial

import numpy as np
import ordinary_truth
import pandas as pd
import pytest
import truth

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.comparison.crowding import Spots
from napari_anomalous_diffusion.presentation.comparison.answer import answer_of_comparison
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.tracks.pool import pool_tracks

pytestmark = pytest.mark.no_cover


def compare(first, second, count, **options):
    conditions = {}
    for side, simulate in enumerate((first, second)):
        cells = [simulate([side, k]) for k in range(count)]
        conditions["ab"[side]] = [tracks for tracks, _ in cells]
    result = ad.compare(conditions, **cells[0][1] | options, quick=True)
    return result.differences.set_index("quantity"), result


@pytest.mark.slow
def test_a_difference_that_drift_makes_depends_on_it_and_a_real_one_still_differs():
    loci = partial(ordinary_truth.loci, n_tracks=150)
    table, result = compare(loci, partial(loci, drift=0.3), 2)
    assert "differs" not in set(table["verdict"])
    table, result = compare(loci, partial(loci, drift=0.3), 1)
    alpha = table.loc["mean_alpha"]
    assert alpha["p_value"] < 0.05 and (alpha["verdict"], alpha["depends_on"]) == (
        "depends",
        "drift removed",
    )
    assert "but that depends on drift" in answer_of_comparison(result).findings[0]

    def faster(seed):
        tracks, options = loci(seed, drift=0.1)
        return tracks.assign(x=2 * tracks["x"], y=2 * tracks["y"]), options

    assert compare(loci, faster, 1)[0]["verdict"]["log_D_apparent_1"] == "differs"


@pytest.mark.parametrize("typed", [{}, {"localization_error": 0.02}])
def test_a_larger_error_is_no_difference_in_the_plain_numbers_or_the_fitted(typed):
    def cell(seed, sigma):
        return truth.mixture(seed, (1, 0.02, 1), 400, 20, 2, sigma=sigma), truth.UNITS

    table, _ = compare(partial(cell, sigma=0.02), partial(cell, sigma=0.03), 1, exposure=0, **typed)
    plain = table.loc[["log_D_eff", "alpha_msd"]]
    assert (plain["p_value"] < 0.001).all() and "differs" not in set(table["verdict"])
    assert set(plain["depends_on"]) == {"the difference in localisation error"}


@pytest.mark.slow
def test_a_difference_that_crowding_makes_depends_on_it():
    sparse, dense = (partial(ordinary_truth.crowded, per_frame=n) for n in (3, 30))
    table, _ = compare(sparse, dense, 1)
    D = table.loc["log_D_apparent_2"]
    assert D["p_uncorrected"] < 0.05 and D["difference_min"] < 0 < D["low"]
    assert "differs" not in set(table["verdict"])


def test_folding_multiplies_the_density_and_keeps_every_spot():
    rng = np.random.default_rng(0)
    starts = rng.uniform(0, 50, (3000, 1, 2))
    table = truth.table(starts + 0.02 * rng.standard_normal((3000, 5, 2)).cumsum(axis=1))
    table["frame"] += np.repeat(rng.integers(0, 600, 3000), 5)
    spots = Spots.first_of(pool_tracks([ad.read_tracks(table)]), len(table))
    # 25 spots in a frame, in an area of 2,500.
    assert spots.neighbours(0.5) == pytest.approx(0.01 * np.pi * 0.5**2, rel=0.2)
    folded = spots.folded(4)
    assert folded.neighbours(0.5) == pytest.approx(4 * 0.01 * np.pi * 0.5**2, rel=0.2)
    assert spots.links_found_again(0.5, SILENT) > 0.99
    again = folded.linked_again(0.5, SILENT)
    assert pd.Series(again.positions[:, 1]).sort_values().tolist() == sorted(table["x"])
    assert len(again.source_of_track) == len(again.offsets) - 1 != 3000
