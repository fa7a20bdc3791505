"""Every model gives the same four things: a likelihood, a posterior, simulations and refits."""

from functools import cache

import numpy as np
import pytest
import truth

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.optimiser.quadratic import Weights
from napari_anomalous_diffusion.inference.populations.quantities import quantities
from napari_anomalous_diffusion.pipeline.fitting import choose_model
from napari_anomalous_diffusion.pipeline.preparation import prepare
from napari_anomalous_diffusion.progress import SILENT

SLOW, FAST = 0.02, 0.5
MODELS = {
    "mixture": {"model": "discrete", "components": 2},
    "nonparametric": {"model": "nonparametric"},
    "paper": {"model": "discrete", "components": 2, "method": "tamsd"},
    "switching": {"model": "discrete", "components": 2, "switching": "on"},
}
each_model = pytest.mark.parametrize("name", MODELS)
TOLD = truth.UNITS | truth.PLAIN | {"exposure": 0, "localization_error": 0, "max_step": "none"}


def two_cells(name):
    """Two recordings, in the second of which all steps are 10% longer."""
    if name == "switching":
        tables = [truth.switching(k, [(1, SLOW), (1, FAST)], 40, 80, 30) for k in range(2)]
    else:
        tables = [truth.mixture(k, [(1, SLOW, 0.5), (1, FAST, 0.5)], 150, 30, 2) for k in range(2)]
    tables[1][["x", "y"]] *= 1.1
    return [table[["particle", "frame", "x", "y"]] for table in tables]


def fitted_to(tables, **options):
    settings = ad.Settings(**(TOLD | options))
    prepared = prepare([ad.read_tracks(table) for table in tables], settings, SILENT)
    return choose_model(prepared, settings, SILENT).fitted


@cache
def model_of(name):
    return fitted_to(two_cells(name), **MODELS[name]).model


@each_model
def test_each_term_has_a_log_likelihood_and_a_score(name):
    model = model_of(name)
    assert (model.switches, model.fits_steps) == (name == "switching", name != "paper")
    found = model.evaluate()
    assert len(found.terms) == len(found.scores) == len(model.source_of_terms)
    assert np.isfinite(found.terms).all()
    # At the maximum the scores cancel, to a small part of how much they scatter.
    scores = found.scores
    if model.switches:
        # These tracks have no wrong links, so the chances of those end at their lower limit.
        fit = model.along_tracks
        scores = scores[:, fit.theta > fit.surface.layout.low + 1e-12]
    assert (abs(scores.sum(axis=0)) <= 0.3 * np.linalg.norm(scores, axis=0)).all()


@each_model
def test_simulated_segments_have_the_steps_of_those_they_stand_for(name):
    model = model_of(name)
    np.testing.assert_allclose(model.membership[~model.outlier].sum(axis=1), 1, atol=0.5)
    member = model.membership.argmax(axis=1)
    simulated = model.simulate(model.segments, member, np.random.default_rng(0))
    positions, _, lengths = model.segments.points()
    within = np.diff(np.repeat(np.arange(len(lengths)), lengths)) == 0
    squares = [np.mean(np.diff(each, axis=0)[within] ** 2) for each in (simulated, positions)]
    assert squares[0] == pytest.approx(squares[1], rel=0.15)


def log_step(values):
    """The mean of ln D dt^alpha, which unlike D does not move with the error of alpha."""
    return values["mean_log_D"] + values["mean_alpha"] * np.log(truth.DT)


def measured_log_step(table):
    squares = (table.groupby("particle")[["x", "y"]].diff() ** 2).sum(axis=1)
    return np.log(squares.groupby(table["particle"]).mean()).mean()


@each_model
def test_a_refit_follows_its_weights(name):
    model = model_of(name)
    weights = Weights(model.source_of_terms, np.array([[1.0, 1.0], [2.0, 0.0], [0.0, 2.0]]))
    same, first, second = (quantities(fit) for fit in model.refit(weights, SILENT))
    assert log_step(same) == pytest.approx(log_step(quantities(model.fit)), abs=0.02)
    if model.has_populations:
        shifts = [second[f"log_D_apparent.{k}"] - first[f"log_D_apparent.{k}"] for k in range(2)]
        assert shifts == pytest.approx([2 * np.log(1.1)] * 2, abs=0.07)
    if not model.switches:
        (shift,) = np.diff([measured_log_step(table) for table in two_cells(name)])
        assert log_step(second) - log_step(first) == pytest.approx(shift, abs=0.03)
        cells = log_step(model.values_by_cell(SILENT))
        assert cells[1] - cells[0] == pytest.approx(shift, abs=0.03)
