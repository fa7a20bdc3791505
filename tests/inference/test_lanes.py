"""The kernels that work on eight numbers at once, against numpy and scipy."""

import numba
import numpy as np
import pytest
from scipy import linalg

from napari_anomalous_diffusion.inference.kernels import lanes, packing
from napari_anomalous_diffusion.inference.likelihood.modes import modes_of
from napari_anomalous_diffusion.motion import BROWNIAN, FBM, IMMOBILE, QuadraturePoints
from napari_anomalous_diffusion.motion.walled import walled


@numba.njit
def exponentials(values, out):
    for pack, each in enumerate(lanes.as_lanes(values)):
        lanes.as_lanes(out)[pack] = lanes.exp(each)


@numba.njit
def product(matrix, values, out):
    lanes.multiply(matrix, lanes.as_lanes(values), lanes.as_lanes(out))


def test_the_exponential_has_13_digits_and_keeps_infinities_and_nan_apart():
    x = np.append(np.linspace(-199.9, 699, 20_001), [-np.inf, -201, np.nan])
    found = packing.zeros(packing.n_packs(len(x)))
    exponentials(packing.packed(x), found)
    expected = np.append(np.exp(x[:-3]), [0, 0, np.nan])
    np.testing.assert_allclose(packing.unpacked(found, len(x)), expected, rtol=1e-13)


def test_a_product_is_right_wherever_its_numbers_lie_in_memory():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(16, 5)).T
    for shift in range(packing.WIDTH):
        values = rng.normal(size=40 + shift)[shift:].reshape(5, packing.WIDTH)
        found = np.empty((16, packing.WIDTH))
        product(matrix, values, found)
        np.testing.assert_allclose(found, matrix.T @ values, atol=1e-13)


@pytest.mark.parametrize("sizes", [(1, 2, 3, 7, 8, 17, 32), (1, 5, 63, 64), (9,), (4, 5, 6, 130)])
@pytest.mark.parametrize(("alpha", "exposure"), [(0.02, 1), (0.6, 0), (1, 0.5), (1.98, 1)])
def test_modes_solve_the_eigenproblem_of_motion_against_error(sizes, alpha, exposure):
    autocovariance = FBM.step_autocovariance(sizes[-1], {"alpha": alpha}, exposure)
    lambdas, bases = modes_of(autocovariance, sizes)
    for index, size in enumerate(sizes):
        motion = linalg.toeplitz(autocovariance[:size])
        error = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
        found, columns = [], []
        for half, (count, sign) in enumerate([((size + 1) // 2, 1), (size // 2, -1)]):
            fold = (np.eye(size) + sign * np.eye(size)[::-1])[:, :count]
            columns.append(fold @ bases[2 * index + half, :count, :count])
            found.append(lambdas[2 * index + half, :count])
        found, basis = np.concatenate(found), np.hstack(columns)
        np.testing.assert_allclose(np.sort(found), linalg.eigvalsh(motion, error), rtol=1e-6)
        np.testing.assert_allclose(basis.T @ error @ basis, np.eye(size), atol=1e-9)
        scaled = basis / np.sqrt(found)
        np.testing.assert_allclose(scaled.T @ motion @ scaled, np.eye(size), atol=1e-6)


@pytest.mark.parametrize(
    "nodes",
    [
        QuadraturePoints.of(FBM, [-3, -1], alpha=[0.4, 1.5]),
        QuadraturePoints.of(BROWNIAN, [-3, -1]),
        QuadraturePoints.of(IMMOBILE, [-3, -1]),
        QuadraturePoints.of(walled(1.0, 3.0, 2), [-3, -1], log_free_step=[-3, -1]),
    ],
)
def test_the_short_cut_to_one_step_is_the_msd_at_one_frame(nodes):
    np.testing.assert_allclose(nodes.half_step(0.6), nodes.half_msd(np.ones(1), 0.6)[:, 0])


def test_other_programs_keep_the_operators_that_lanes_have_been_taught():
    @numba.njit
    def plain(x):
        return max(x), max(x[0], x[1], 7.0), max(x[0], x[1]), (x + 1 > 2).sum()

    assert plain(np.array([1.0, 3.0])) == (3, 7, 3, 1)
