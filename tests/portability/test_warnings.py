"""Deprecations: ours fail the tests, and trackpy's do not reach the user."""

import warnings

import numpy as np
import pytest

from napari_anomalous_diffusion.movies.locating import Detector
from napari_anomalous_diffusion.tracks.linking import link


@pytest.mark.parametrize("kind", [DeprecationWarning, PendingDeprecationWarning, FutureWarning])
def test_a_deprecation_that_our_code_causes_is_an_error(kind):
    with pytest.raises(kind):
        warnings.warn_explicit("old", kind, "text.py", 1, "napari_anomalous_diffusion.readers.text")


def test_finding_and_linking_spots_warns_of_nothing():
    y, x = np.mgrid[:32, :32]
    with warnings.catch_warnings(record=True, action="always") as caught:
        spots = Detector(minimum=1).locate(100 * np.exp(-((x - 15) ** 2 + (y - 12) ** 2) / 4))
        ids = link(np.arange(3), np.tile(spots.positions, (3, 1)), 2, 0)
    assert ids.tolist() == [0, 0, 0] and [str(each.message) for each in caught] == []
