import numpy as np
import pytest

from napari_anomalous_diffusion.arrays import count_distinct, stable_order


@pytest.mark.parametrize("most", [1, 7, 1000])
def test_counting_agrees_with_sorting(most):
    codes = np.random.default_rng(most).integers(0, most, 1000)
    np.testing.assert_array_equal(stable_order(codes), np.argsort(codes, kind="stable"))
    assert count_distinct(codes) == len(set(codes))
