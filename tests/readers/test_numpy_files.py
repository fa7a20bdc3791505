import zipfile

import numpy as np
import pytest
from readers.binary_samples import (
    COLUMNS,
    FRAMES,
    IDS,
    WALKS,
    X,
    Y,
    Z,
    assert_walks,
    fuzz_bytes,
    odd_array,
    read_or_refuse,
)

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.readers.tables.table import ColumnsNeeded
from napari_anomalous_diffusion.readers.workbook import SheetNeeded

NAPARI = np.column_stack([IDS, FRAMES, Z, Y, X])


@pytest.fixture
def npy(tmp_path):
    def save(array):
        np.save(tmp_path / "t.npy", array)
        return tmp_path / "t.npy"

    return save


def test_naparis_order_is_used_only_if_the_values_fit_it(npy):
    assert_walks(ad.read_tracks(npy(NAPARI)), 3)
    assert_walks(ad.read_tracks(npy(np.asfortranarray(NAPARI[:, [0, 1, 3, 4]], ">f4"))))
    for other in ([FRAMES, IDS, Y, X], [X, Y, FRAMES, IDS], [IDS, FRAMES, X, Y, 300 * Z]):
        with pytest.raises(ColumnsNeeded):
            ad.read_tracks(npy(np.column_stack(other)))


def test_a_structured_array(npy):
    records = np.zeros(len(X), [("track", "S2"), ("frame", ">u2"), ("pos_nm", float, 3)])
    records["track"], records["frame"], records["pos_nm"] = IDS, FRAMES, WALKS.reshape(-1, 3)
    assert_walks(ad.read_tracks(npy(records)), 3, 1e-3)


def test_three_dimensions_in_any_order_unless_they_cannot_be_told(npy):
    walks = np.concatenate([WALKS, WALKS + 500])
    for order in [(0, 1, 2), (1, 0, 2), (2, 1, 0)]:
        tracks = ad.read_tracks(npy(walks.transpose(order)))
        np.testing.assert_array_equal(tracks.positions[:, ::-1], walks.reshape(-1, 3))
        assert tracks.n_tracks == len(walks)
    with pytest.raises(ad.InputError, match="which side"):
        ad.read_tracks(npy(np.random.default_rng(0).normal(size=(20, 20, 2))))


def test_npz(tmp_path):
    np.savez_compressed(path := tmp_path / "t.npz", **COLUMNS, dt=0.02, notes=np.array({"a": 1}))
    tracks = ad.read_tracks(path)
    assert_walks(tracks)
    assert tracks.calibration.dt == 0.02
    np.savez(path, first=NAPARI, second=NAPARI[:9])
    with pytest.raises(SheetNeeded):
        ad.read_tracks(path)
    assert_walks(ad.read_tracks(path, sheet="first"), 3)
    np.savez(path, **{"index": X, "tracks/0/offsets": IDS})
    with pytest.raises(ad.InputError, match="result.json"):
        ad.read_tracks(path)


def test_objects_are_refused(npy):
    with pytest.raises(ad.InputError, match="pickle"):
        ad.read_tracks(npy(np.array([X, X[:3]], object)))


@pytest.mark.parametrize("is_nested", [True, False])
def test_minflux_keeps_the_last_iteration_of_valid_localisations(npy, is_nested):
    common = [("tid", "i4"), ("tim", float), ("vld", bool)]
    locations = np.stack([np.ones((len(X), 3)), WALKS.reshape(-1, 3) * 1e-9], axis=1)
    if is_nested:
        rows = np.zeros((len(X), 1), [("itr", [("loc", float, 3)], 2), *common])
        rows["itr"]["loc"][:, 0] = locations
    else:
        rows = np.zeros((len(X), 2), [("itr", "i4"), ("fnl", bool), ("loc", float, 3), *common])
        rows["itr"], rows["fnl"], rows["loc"] = [0, 1], [False, True], locations
    rows["tid"], rows["tim"], rows["vld"] = IDS[:, None], 1e-3 * np.arange(len(X))[:, None], True
    tracks = ad.read_tracks(npy(np.append(rows, np.zeros(3, rows.dtype))))
    assert_walks(tracks, 3, 1e-3)
    assert (tracks.left_out["invalid localisations"], tracks.calibration.dt) == (3, 1e-3)


@pytest.mark.parametrize("shape", [(60_000_000, 4), (40_000, 40_000)])
def test_a_declared_size_is_refused(tmp_path, shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    with (
        zipfile.ZipFile(path := tmp_path / "t.npz", "w") as archive,
        archive.open("a.npy", "w") as member,
    ):
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(ad.InputError, match="limit"):
        ad.read_tracks(path)


def test_damaged_bytes_and_odd_shapes(npy, tmp_path):
    fuzz_bytes(npy(NAPARI), 40, stop=128)
    np.savez_compressed(tmp_path / "t.npz", **COLUMNS)
    fuzz_bytes(tmp_path / "t.npz", 40)
    rng = np.random.default_rng(0)
    for _ in range(40):
        read_or_refuse(npy(odd_array(rng)))
