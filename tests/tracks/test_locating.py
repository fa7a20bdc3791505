"""Planted spots are found, whatever else the frame holds."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from napari_anomalous_diffusion.movies.locating import Detector

GRID = np.indices((160, 160))
LATTICE = 20.0 + 20 * np.indices((6, 6)).reshape(2, -1).T
PLANTED = LATTICE + np.random.default_rng(0).uniform(-2, 2, LATTICE.shape)


def spots(centres, peak, sd=1.2):
    return sum(
        peak * np.exp(-((GRID[0] - y) ** 2 + (GRID[1] - x) ** 2) / (2 * sd**2)) for y, x in centres
    )


def noisy(light):
    return np.random.default_rng(1).poisson(light).astype(float)


def changed(image, where, value):
    image = image.copy()
    image[where] = value
    return image


PLAIN = noisy(20 + spots(PLANTED, 50))
HOT = ([10, 30, 70, 150], [30, 10, 91, 50])
FRAMES = {
    "bytes": PLAIN.astype(np.uint8),
    "signed": (PLAIN - 30_000).astype(np.int16),
    "half precision": PLAIN.astype(np.float16),
    "tiny": (PLAIN * 1e-9).astype(np.float32),
    "negative": PLAIN - 1e6,
    "hot and dead pixels": changed(PLAIN, HOT, [65535, 400, 1e30, -1e6]),
    "infinite pixels": changed(PLAIN, HOT, [np.inf, -np.inf, np.nan, np.nan]),
    "empty border": changed(PLAIN, np.s_[:, 135:], np.nan),
    "few photons": noisy(0.05 + spots(PLANTED, 8)),
}


def distances(found, centres=PLANTED):
    return KDTree(found.positions).query(centres)[0]


@pytest.mark.parametrize("kind", FRAMES)
def test_the_planted_spots_and_no_others(kind):
    found = Detector().locate(FRAMES[kind])
    assert len(found.positions) == len(PLANTED) and distances(found).max() < 0.6
    assert found.n_hot == (4 if kind == "hot and dead pixels" else 0)


@pytest.mark.parametrize("peak", [1e3, 6e4, 1e8])
@pytest.mark.parametrize("minimum", [None, 100])
def test_one_bright_object_hides_no_dim_spot(peak, minimum):
    found = Detector(minimum=minimum).locate(PLAIN + spots([(145, 145)], peak))
    assert len(found.positions) == len(PLANTED) + 1 and distances(found).max() < 0.6


def test_the_noise_inside_a_cell_and_most_of_its_edge_are_no_spots():
    found = Detector().locate(noisy(np.where(GRID[1] < 140, 20, 1) + spots(PLANTED, 50)))
    assert distances(found).max() < 0.6 and len(found.positions) <= len(PLANTED) + 2


def test_a_large_bright_object_hides_no_dim_spot():
    frame, dim = noisy(np.where(GRID[1] > 50, 1e4, 20 + spots(PLANTED, 50))), LATTICE[:, 1] < 50
    assert distances(Detector().locate(frame), PLANTED[dim]).max() < 0.6


def test_the_automatic_minimum_with_few_spots_or_none():
    assert len(Detector().locate(noisy(20 + spots(PLANTED[:1], 40))).positions) == 1
    assert len(Detector().locate(noisy(np.full((160, 160), 20))).positions) == 0
    for blank in (0, np.nan):
        assert len(Detector().locate(np.full((30, 30), blank)).positions) == 0


def test_sharp_and_dark_spots():
    sharp = Detector(5).locate(noisy(20 + spots(LATTICE, 2000, sd=0.6)))
    assert sharp.n_hot == 0 and distances(sharp, LATTICE).max() < 0.1
    dark = Detector(dark=True).locate(changed(500 - PLAIN, HOT, np.nan))
    assert len(dark.positions) == len(PLANTED) and distances(dark).max() < 0.6
