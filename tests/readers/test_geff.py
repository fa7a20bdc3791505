import json
import sys

import numpy as np
import pytest
from readers.binary_samples import odd_array, read_or_refuse

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.readers.graphs import unbranched_pieces

zarr = pytest.importorskip("zarr")

# Node 11 divides into 12 and 13. Node 15 has no link, and 14 no x.
ARRAYS = {
    "nodes/ids": np.arange(10, 17, dtype=np.uint64),
    "edges/ids": np.uint64([[10, 11], [11, 12], [13, 11], [12, 14], [13, 16]]),
    "nodes/props/t/values": np.array([0, 1, 2, 2, 3, 0, 3]),
    "nodes/props/row/values": np.arange(7.0),
    "nodes/props/col/values": np.arange(7.0) + 20,
    "nodes/props/col/missing": np.arange(7) == 4,
}
AXES = [
    {"name": "t", "type": "time", "unit": "frame", "scale": 50, "scaled_unit": "millisecond"},
    {"name": "row", "type": "space", "unit": "nanometer"},
    {"name": "col", "type": "space", "unit": "nanometer"},
]


def write(path, version=2, inner=None):
    group = zarr.open_group(path, mode="w", zarr_format=version)
    group = group.create_group(inner) if inner else group
    group.attrs["geff"] = {"geff_version": "1.1", "directed": False, "axes": AXES}
    for name, values in ARRAYS.items():
        group.create_array(name, data=values)
    return path


@pytest.mark.parametrize(("version", "inner", "given"), [(2, None, ".zattrs"), (3, "tracks", "")])
def test_pieces_units_and_masks(tmp_path, version, inner, given):
    tracks = ad.read_tracks(write(tmp_path / "t.zarr", version, inner) / given)
    assert (np.diff(tracks.offsets).tolist(), tracks.frames.tolist()) == (
        [2, 1, 2],
        [0, 1, 2, 2, 3],
    )
    np.testing.assert_allclose(tracks.positions[-1], [0.006, 0.026])
    assert tracks.calibration.dt == pytest.approx(0.05)
    assert tracks.left_out == {"spots with no track": 1, "missing positions": 1}
    assert "tracks_branch" in [notice.code for notice in tracks.warnings]


def test_merges_are_cut_and_a_repeated_link_is_not():
    edges = np.array([[0, 2], [1, 2], [2, 3], [3, 2]])
    assert unbranched_pieces(np.array([0, 0, 1, 2]), edges).tolist() == [0, 1, 2, 2]


def test_refusals(tmp_path, monkeypatch):
    path = write(tmp_path / "t.geff")
    description = path / "nodes/ids/.zarray"
    original = json.loads(description.read_text())
    for change, message in [
        ({"filters": [{"id": "pickle"}]}, "packed with pickle"),
        ({"shape": [60_000_000]}, "limit"),
        ({"chunks": [10**10]}, "limit"),
        ({"shape": "many"}, "damaged"),
    ]:
        description.write_text(json.dumps(original | change))
        with pytest.raises(ad.InputError, match=message):
            ad.read_tracks(path)
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(ad.InputError, match=r"pip install .*\[geff\]"):
        ad.read_tracks(path)


def test_odd_arrays_and_cut_files(tmp_path):
    rng, path = np.random.default_rng(0), write(tmp_path / "t.geff")
    for file in sorted(p for p in path.rglob("*") if p.is_file()):
        original = file.read_bytes()
        if file.name in ("0", "0.0", ".zarray") or file.parent == path:
            file.write_bytes(original[: rng.integers(len(original))])
            read_or_refuse(path)
            file.write_bytes(original)
    for name in reversed(ARRAYS):
        zarr.open_group(path).create_array(name, data=odd_array(rng), overwrite=True)
        read_or_refuse(path)


def test_shared_sample(data):
    tracks = ad.read_tracks(data / "more_formats/geff/pycellin_Ecoli_growth_on_agar_pad.geff")
    assert (tracks.n_tracks, tracks.n_points, tracks.ndim) == (145, 526, 2)
    assert tracks.calibration.in_microns and tracks.calibration.dt == 300


def test_an_affine_is_applied_to_physical_axes(tmp_path):
    plain = ad.read_tracks(write(tmp_path / "plain.zarr"))
    group = zarr.open_group(write(tmp_path / "t.zarr"))
    matrix = [[1, 0, 0, 0], [0, 0, 2, 1000], [0, 3, 0, 0], [0, 0, 0, 1]]
    group.attrs["geff"] = group.attrs["geff"] | {"affine": {"matrix": matrix}}
    moved = ad.read_tracks(tmp_path / "t.zarr")
    np.testing.assert_allclose(moved.positions, plain.positions[:, ::-1] * [2, 3] + [1, 0])
