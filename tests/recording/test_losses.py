"""The chances that steps are linked and stay in focus, against counting random ones."""

import numpy as np
import pytest
import truth
from scipy import special

from napari_anomalous_diffusion.inference.likelihood.linking import log_chances
from napari_anomalous_diffusion.motion import FBM, QuadraturePoints
from napari_anomalous_diffusion.recording import Recording, losses


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_the_share_and_size_of_linked_steps(ndim):
    rng = np.random.default_rng(ndim)
    squares = (rng.normal(0, 0.3, (200_000, ndim)) ** 2).sum(axis=1)
    linked = squares[squares < 0.5**2]
    assert losses.chance_linked(0.09, 0.5, ndim) == pytest.approx(len(linked) / 2e5, abs=0.004)
    shrinkage = linked.mean() / squares.mean()
    assert losses.shrinkage(0.09, 0.5, ndim) == pytest.approx(shrinkage, abs=0.004)
    drawn = losses.linked_lengths(np.full(20_000, 0.09), 0.5, ndim, rng)
    assert drawn.max() < 0.5 and np.mean(drawn**2) == pytest.approx(linked.mean(), rel=0.03)


@pytest.mark.parametrize("edge", [0, 0.1])
@pytest.mark.parametrize("sd", [0.02, 0.25, 1.5])
def test_the_share_that_stays_in_focus(sd, edge):
    rng = np.random.default_rng(0)
    z = rng.uniform(-1, 1, 400_000)

    def seen(z):
        return special.ndtr((0.35 - abs(z)) / (edge or 1e-12))

    stays = seen(z) @ seen(z + rng.normal(0, sd, len(z))) / (seen(z) @ seen(z))
    assert losses.chance_in_focus(sd**2, 0.7, edge) == pytest.approx(stays, abs=0.005)


@pytest.mark.parametrize(("alpha", "sigma"), [(1, 0), (0.3, 0), (1.6, 0), (1, 1.5)])
def test_the_chance_that_correlated_steps_are_all_linked(alpha, sigma):
    paths = truth.paths(np.random.default_rng(0), np.full(200_000, alpha), 1.0, 6, 2, 1.0, sigma)
    max_step = np.sqrt(2 * 1.7 * (2 + 2 * sigma**2))  # One step in five is longer.
    counted = (np.linalg.norm(np.diff(paths, axis=1), axis=2) < max_step).all(axis=1).mean()
    recording = Recording(sigma, max_step=max_step)
    of_any, of_following = log_chances(QuadraturePoints.of(FBM, 0.0, alpha=alpha), recording, 2)[
        :, 0
    ]
    allowance = np.log(counted) - 5 * of_any
    # Every step is credited with a long past, which errs high where the memory is long.
    assert 0.8 * allowance - 0.006 < 4 * of_following < 1.5 * allowance + 0.006
