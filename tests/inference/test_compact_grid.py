"""The cheap grid of continuous populations, against the whole table."""

import numpy as np
import pytest
import truth

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.likelihood.compact_grid import CompactGrid
from napari_anomalous_diffusion.inference.likelihood.exact import ExactLikelihood
from napari_anomalous_diffusion.inference.likelihood.grid import Grid, GridLikelihood
from napari_anomalous_diffusion.inference.populations.continuous import BetaLogNormal
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.recording import Recording
from napari_anomalous_diffusion.tracks.cutting import cut, pooled


def both(alpha, recording):
    table = truth.mixture(0, [(alpha, 0.2, 1.0)], 400, 40, 2, sigma=recording.localization_error)
    lengths = np.random.default_rng(0).integers(2, 41, 400) ** 2 // 41 + 2
    table = table[table["frame"] < lengths[table["particle"]]]
    settings = ad.Settings(n_points="all", **truth.UNITS)
    segments = cut(pooled([ad.read_tracks(table)], settings), settings)[0]
    likelihood = ExactLikelihood(segments, np.full(len(segments), np.nan))
    grid, family = Grid.covering(likelihood), BetaLogNormal()
    nodes = [
        family.quadrature(family.from_moments(mean, 0.08, 0.2, 0.1, 0.3), 0, truth.DT)
        for mean in (alpha, alpha - 0.05)
    ]
    sources = CompactGrid(likelihood, grid, SILENT), GridLikelihood(likelihood, grid)
    return [source.log_densities(nodes, recording) for source in sources]


@pytest.mark.parametrize("alpha", [0.3, 1.0, 1.7])
@pytest.mark.parametrize("error", [{}, {"localization_error": 0.03, "error_spread": 0.3}])
def test_it_agrees_with_the_whole_table(alpha, error):
    compact, whole = both(alpha, Recording(**error))
    assert np.median(abs(compact - whole)) < 0.005
    # A standard error of alpha changes the total by about 1.
    assert np.diff(compact.sum(axis=0)) == pytest.approx(np.diff(whole.sum(axis=0)), abs=0.5)


def test_the_number_of_threads_changes_nothing(monkeypatch):
    found = []
    for count in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", count)
        found.append(both(1.0, Recording(localization_error=0.03, error_spread=0.3))[0])
    np.testing.assert_array_equal(*found)


def test_it_does_not_jump_where_another_fixed_error_comes_into_reach():
    # Fixed errors lie 0.75 standard deviations apart, counting from an error of 1.
    at_one = np.exp(-16 * 0.75 * 0.3)
    below, above = (
        both(1.0, Recording(localization_error=at_one * factor, error_spread=0.3))[0]
        for factor in (1 - 1e-9, 1 + 1e-9)
    )
    np.testing.assert_allclose(below, above, atol=1e-6)
