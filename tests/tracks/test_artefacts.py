"""What the tracks show of drift, rotation, pixel locking, walls and a range of z; and no more."""

import numpy as np
import ordinary_truth
import pytest
import truth

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.recording.z_range import find_z_range
from napari_anomalous_diffusion.tracks.cutting import pooled
from napari_anomalous_diffusion.tracks.drift import drift_table, remove_drift
from napari_anomalous_diffusion.tracks.pixel_locking import find_pixel_locking
from napari_anomalous_diffusion.tracks.rigid_motion import RigidMotion, find_rigid_motion
from napari_anomalous_diffusion.tracks.walls import find_walls


def pool_of(table, options):
    return pooled([ad.read_tracks(table, **options)], ad.Settings(**options))


def test_drift_and_rotation_are_told_apart_and_never_invented():
    for seed in range(20):
        assert find_rigid_motion(pool_of(*ordinary_truth.loci(seed)), 0) == RigidMotion()
    drifting = find_rigid_motion(pool_of(*ordinary_truth.loci(0, drift=0.3)), 0)
    assert 0.2 < drifting.drift_share < 0.45 and not drifting.turn
    turning = find_rigid_motion(pool_of(*ordinary_truth.loci(0, turn=-5)), 0)
    assert np.degrees(turning.turn) * 120 == pytest.approx(-5, rel=0.2)
    assert not turning.drift_share


def test_both_are_removed():
    pool = pool_of(*ordinary_truth.loci(0, drift=0.3, turn=5))
    steady, drifts = remove_drift(pool, SILENT)
    true = pool_of(*ordinary_truth.loci(0))
    squares = [
        np.mean((p.positions[59::60] - p.positions[::60]) ** 2) for p in (pool, steady, true)
    ]
    assert squares[0] > 1.7 * squares[2] and squares[1] == pytest.approx(squares[2], rel=0.05)
    assert drift_table(pool, drifts)["angle"].iloc[-1] == pytest.approx(12.5, rel=0.2)


@pytest.mark.parametrize("in_pixels", [False, True])
def test_pixel_locking_is_found_with_its_pixel(in_pixels):
    pixel = 1 if in_pixels else pytest.approx(0.16, rel=0.01)
    for pull, expected in ((0.45, pixel), (0, pixel), (1, None)):
        table, options = ordinary_truth.pixel_locked(0, pull, 500)
        if in_pixels:
            table[["x", "y"]] /= 0.16
        tracks = ad.read_tracks(table, **({} if in_pixels else options))
        assert find_pixel_locking(tracks) == expected


@pytest.mark.parametrize("in_rows", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_spots_that_gather_in_small_cells_are_not_locked_to_pixels(seed, in_rows):
    rng = np.random.default_rng(seed)
    cells = 5 * rng.integers(8, size=(12, 2)) if in_rows else rng.uniform(0, 40, (12, 2))
    spots = cells[rng.integers(12, size=1500), None] + rng.normal(0, 0.07, (1500, 3, 2))
    assert find_pixel_locking(ad.read_tracks(truth.table(spots), length_unit="um")) is None


def test_walls_show_in_the_shape_that_spots_fill():
    width, length = find_walls(pool_of(*ordinary_truth.walled(0, n_cells=4, n_molecules=800)))
    assert 0.75 < width < 1 and 2.3 < length < 3


def test_a_range_of_z_is_found():
    assert find_z_range(pool_of(*ordinary_truth.z_range(0, 3000))) == pytest.approx(1, abs=0.12)


def test_a_thin_cell_that_keeps_its_molecules_has_no_range_of_z():
    rng = np.random.default_rng(0)
    paths = truth.paths(rng, np.ones(400), 3.0, 20, 3) + rng.uniform(0, [10, 10, 1], (400, 1, 3))
    paths[..., 2] = abs((paths[..., 2] + 1) % 2 - 1)
    assert find_z_range(pool_of(truth.table(paths), truth.UNITS)) is None


@pytest.mark.parametrize("field", [0, 8, 40])
def test_free_tracks_show_none_of_these(field):
    rng = np.random.default_rng(field)
    paths = truth.paths(rng, np.ones(1000), 0.1, 10, 3) + rng.uniform(0, field, (1000, 1, 3))
    pool = pool_of(truth.table(paths), truth.UNITS | {"length_unit": "um", "pixel_size": None})
    walls = find_walls(pool)
    assert walls is None or walls[0] > 0.9 * field > 0
    assert find_z_range(pool) is None and find_pixel_locking(pool.sources[0]) is None
