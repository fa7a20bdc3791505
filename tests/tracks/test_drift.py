import numpy as np
import pytest
import truth
from helpers import codes, paper_estimates

import napari_anomalous_diffusion as ad


def brownian(seed=0, n_tracks=40):
    return truth.mixture(seed, (1, 0.1, 1), n_tracks, 300, 2)


def drifting(table, path):
    return table.assign(x=table["x"] + path[table["frame"]])


def mean_msd(result):
    return result._plot_data.tamsd.mean(axis=0)


@pytest.mark.parametrize("kind", ["steady", "wobble", "jitter"])
def test_drift_is_flagged_and_removed(kind):
    t = np.arange(300)
    path = {
        "steady": 0.02 * t,
        "wobble": np.sin(t / 15),
        "jitter": np.random.default_rng(1).normal(0, 0.08, 300).cumsum(),
    }[kind]
    table = drifting(brownian(), path)
    assert "drift" in codes(paper_estimates(table))
    result = paper_estimates(table, drift=True)
    np.testing.assert_allclose(mean_msd(result), mean_msd(paper_estimates(brownian())), rtol=0.035)
    np.testing.assert_allclose(result.tables["drift"]["x"], path - path[0], atol=0.7)


def test_few_particles_do_not_shrink_the_msd():
    table = brownian(n_tracks=4)
    ratio = mean_msd(paper_estimates(table, drift=True)) / mean_msd(paper_estimates(table))
    assert ratio.min() > 0.99  # subtracting the plain mean would give 0.75


def test_each_file_has_its_own_drift_and_gaps_are_bridged():
    t = np.arange(300)
    tables = [
        drifting(brownian(k), speed * t).sample(frac=0.8, random_state=0)
        for k, speed in enumerate((0.1, -0.1))
    ]
    options = {"n_points": "all", "drift": True, "localization_error": 0, "exposure": 0}
    result = ad.estimate(tables, **truth.UNITS, **options)
    assert result.segments["alpha"].mean() == pytest.approx(1, abs=0.02)


def test_independent_particles_raise_no_alarm():
    for seed in range(10):
        assert "drift" not in codes(paper_estimates(truth.mixture(seed, (1.6, 1, 1), 30, 100, 2)))


def test_one_particle_cannot_give_a_drift():
    with pytest.raises(ad.InputError, match="fewer than two"):
        paper_estimates(brownian(n_tracks=1), drift=True)


def test_real_drift(data):
    for name, flagged in (("with_drift", True), ("drift_removed", False)):
        result = paper_estimates(data / f"experiments/beads_water_{name}.csv")
        assert ("drift" in codes(result)) == flagged
