import pickle

import h5py
import numpy as np
import pytest
from readers.binary_samples import (
    COLUMNS,
    FRAMES,
    IDS,
    X,
    Y,
    Z,
    assert_walks,
    odd_array,
    read_or_refuse,
)

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.readers.tables.table import NotLinked
from napari_anomalous_diffusion.readers.workbook import SheetNeeded


@pytest.fixture
def path(tmp_path):
    return tmp_path / "t.h5"


def pickled(value):
    return np.bytes_(pickle.dumps(value, 0))


def put_fixed(file, key, columns, index=None):
    group = file.create_group(key)
    group.attrs.update(pandas_type=np.bytes_("frame"), nblocks=1)
    group["block0_items"] = np.array(list(columns), "S")
    group["block0_values"] = np.column_stack(list(columns.values()))
    group["block0_values"].attrs["transposed"] = 1
    group["axis1"] = COLUMNS.get(index, np.arange(len(columns["x"])))
    group["axis1"].attrs["name"] = np.bytes_(index or "N.")


def put_table(file, key, rows):
    """Store x and y as a block, the particle as a data column, and the frame as the index."""
    dtype = [("index", int), ("values_block_0", float, 2), ("particle", "S3")]
    records = np.array([(FRAMES[i], (Y[i], X[i]), f"p{IDS[i]}") for i in rows], dtype)
    group = file.create_group(key)
    group.attrs.update(pandas_type=np.bytes_("frame_table"), nan_rep=np.bytes_("nan"))
    group.attrs["info"] = pickled({"index": {"index_name": "frame"}})
    group["table"] = records
    group["table"].attrs["values_block_0_kind"] = pickled(["y", "x"])


def test_the_linked_table_of_a_pandas_store_is_read(path):
    with h5py.File(path, "w") as file:
        put_fixed(file, "features", {"frame": FRAMES, "x": X, "y": Y})
        put_fixed(file, "tracks", {"particle": IDS, "x": X, "y": Y}, index="frame")
    assert_walks(ad.read_tracks(path, sheet="all"))
    with pytest.raises(NotLinked):
        ad.read_tracks(path, sheet="/features")
    with h5py.File(path, "a") as file:
        put_table(file, "more/tracks", range(len(X)))
    with pytest.raises(SheetNeeded, match="more/tracks, tracks"):
        ad.read_tracks(path)
    assert_walks(ad.read_tracks(path, sheet="more/tracks"))


def test_trackpys_table_for_each_frame(path):
    with h5py.File(path, "w") as file:
        for frame in np.unique(FRAMES):
            put_table(file, f"Frame_{frame}", np.flatnonzero(frame == FRAMES))
    assert_walks(ad.read_tracks(path))


def test_a_pickle_is_not_run(path, tmp_path):
    made = tmp_path / "made"
    with h5py.File(path, "w") as file:
        put_table(file, "tracks", range(len(X)))
        file["tracks/table"].attrs["values_block_0_kind"] = np.bytes_(f"cos\nmkdir\n(V{made}\ntR.")
    with pytest.raises(ad.InputError):
        ad.read_tracks(path)
    assert not made.exists()


def test_picasso_is_grouped_only_when_asked(path):
    with h5py.File(path, "w") as file:
        locs = np.rec.fromarrays(
            [FRAMES, X, Y, X * 0 + 0.1, X * 0 + 0.1, IDS], names="frame,x,y,lpx,lpy,group"
        )
        file.create_dataset("locs", data=locs, chunks=(5,), compression="gzip")
        file.create_dataset("movie", (2000, 2000, 2000), "u2", chunks=True)
    with pytest.raises(NotLinked):
        ad.read_tracks(path)
    tracks = ad.read_tracks(path, id_column="group")
    assert_walks(tracks)
    np.testing.assert_allclose(tracks.errors, 0.1)


def put_btrack(file, name):
    """The first object is too small for the filter, and the first track ends in a dummy."""
    coords = np.column_stack([FRAMES, X, Y, Z, 0 * X])
    file[f"objects/{name}/coords"] = np.vstack([np.zeros(5), coords])
    file[f"objects/{name}/properties/area"] = np.append(5, X * 0 + 200)
    file[f"tracks/{name}/tracks"] = np.insert(np.arange(len(X)), 9, -1)
    file[f"tracks/{name}/map"] = [[0, 10], [10, 19], [19, 28], [28, 37]]
    file[f"tracks/{name}/LBEPR"] = [[i, 0, 8, i, i] for i in (3, 5, 7, 9)]
    file[f"tracks/{name}"].attrs["f_expr"] = "area>100"


def test_btrack(path):
    with h5py.File(path, "w") as file:
        put_btrack(file, "obj_type_1")
        put_btrack(file, "obj_type_2")
    with pytest.raises(SheetNeeded):
        ad.read_tracks(path)
    tracks = ad.read_tracks(path, sheet="obj_type_2")
    assert_walks(tracks, 3)
    assert tracks.ids.tolist() == [3, 5, 7, 9]
    assert tracks.left_out == {"dummy points that btrack filled in": 1, "spots with no track": 1}


def put_pmx(file):
    file.attrs["file_version"] = "3.0"
    file["paraview/dataframe"] = np.column_stack([IDS, np.arange(len(X)) * 2e-4, X, Y, 0 * Z])
    file["paraview/dataframe"].attrs["column_names"] = ["tid", "tim", "x", "y", "z"]


def test_pmx(path):
    with h5py.File(path, "w") as file:
        put_pmx(file)
    tracks = ad.read_tracks(path)
    assert_walks(tracks, scale=1e-3)
    assert tracks.calibration.dt == pytest.approx(2e-4)


def test_other_files_and_cycles_are_not_followed(path, tmp_path):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file.update(COLUMNS)
    assert_walks(ad.read_tracks(other))
    with h5py.File(path, "w") as file:
        file["outside"] = h5py.ExternalLink(other, "/")
        file["soft"] = h5py.SoftLink("/outside")
        file["itself"] = file["/"]
    with pytest.raises(ad.InputError, match="no tracks"):
        ad.read_tracks(path)
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (20,), float, external=[(other, 0, 160)])
    with pytest.raises(ad.InputError, match="other files"):
        ad.read_tracks(path)


@pytest.mark.parametrize("shape", [(60_000_000, 4), (40_000_000, 60), (10_000, 10_000, 2)])
def test_a_declared_size_is_refused(path, shape):
    with h5py.File(path, "w") as file:
        file.create_dataset("tracks", shape, float, chunks=True)
    with pytest.raises(ad.InputError, match="limit"):
        ad.read_tracks(path)


@pytest.mark.parametrize(
    "put",
    [put_pmx, lambda f: put_btrack(f, "obj_type_1"), lambda f: put_fixed(f, "t", COLUMNS), lambda f: put_table(f, "t", range(9))],
)  # fmt: skip
def test_odd_datasets_and_a_cut_file(path, put):
    rng = np.random.default_rng(0)
    for _ in range(10):
        with h5py.File(path, "w") as file:
            put(file)
            file.visit((names := []).append)
            name = rng.choice(names)
            attributes = dict(file[name].attrs)
            del file[name]
            file.create_dataset(name, data=odd_array(rng)).attrs.update(attributes)
        read_or_refuse(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ad.InputError, match="cut off"):
        ad.read_tracks(path)


@pytest.mark.parametrize(
    ("name", "counts"),
    [("btrack/btrack_tracks.h5", (349, 2201)), ("pandas_hdf5/sdt_orig_pt2d.h5", (23, 46))],
)
def test_shared_samples(data, name, counts):
    tracks = ad.read_tracks(data / "more_formats" / name)
    assert (tracks.n_tracks, tracks.n_points) == counts
