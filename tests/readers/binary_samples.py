"""Small tracks of known values, and ways to write and damage the binary files that hold them."""

import contextlib

import h5py
import numpy as np
import scipy.io

import napari_anomalous_diffusion as ad

N_TRACKS, N_FRAMES = 4, 9
# (tracks, frames, axes): walks that begin far apart.
WALKS = np.random.default_rng(1).normal(size=(N_TRACKS, N_FRAMES, 3)).cumsum(axis=1)
WALKS += 50 * np.arange(1, N_TRACKS + 1)[:, None, None]
IDS, FRAMES = np.divmod(np.arange(N_TRACKS * N_FRAMES), N_FRAMES)
X, Y, Z = WALKS.reshape(-1, 3).T
COLUMNS = {"particle": IDS, "frame": FRAMES, "x": X, "y": Y}


def assert_walks(tracks, ndim=2, scale=1.0):
    assert (tracks.n_tracks, tracks.ndim) == (N_TRACKS, ndim)
    found = tracks.to_dataframe()[list("xyz"[:ndim])]
    np.testing.assert_allclose(found, scale * WALKS.reshape(-1, 3)[:, :ndim], rtol=1e-6)
    assert np.all(np.diff(tracks.frames.reshape(N_TRACKS, -1)) == 1)


def _for_scipy(value):
    if isinstance(value, dict):
        return {name: _for_scipy(item) for name, item in value.items()}
    if not isinstance(value, list):
        return value
    is_struct = isinstance(value[0], dict)
    array = np.empty(len(value), [(name, object) for name in value[0]] if is_struct else object)
    for index, item in enumerate(map(_for_scipy, value)):
        array[index] = tuple(item.values()) if is_struct else item
    return array


def _write_v73(group, name, value):
    def references(items):
        store = group.file.require_group("#refs#")
        return np.array(
            [[_write_v73(store, str(len(store)), i).ref] for i in items], h5py.ref_dtype
        )

    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, item in value.items():
            _write_v73(node, field, item)
    elif isinstance(value, list) and isinstance(value[0], dict):
        node, kind = group.create_group(name), "struct"
        for field in value[0]:
            node[field] = references([element[field] for element in value])
    elif isinstance(value, list):
        node, kind = group.create_dataset(name, (len(value), 1), h5py.ref_dtype), "cell"
        node[...] = references(value)
    elif np.size(value):
        node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
    else:
        node, kind = group.create_dataset(name, data=np.zeros(2, np.uint64)), "double"
        node.attrs["MATLAB_empty"] = np.uint8(1)
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def save_mat(path, variables, version):
    """Write a dict as a struct, a list of dicts as a struct array, and any other list as cells."""
    if version != "7.3":
        options = {"4": {"format": "4"}, "6": {}, "7": {"do_compression": True}}[version]
        scipy.io.savemat(path, _for_scipy(variables), **options)
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _write_v73(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    return path


def read_or_refuse(path):
    with contextlib.suppress(ad.InputError):
        assert ad.read_tracks(path).n_points


def fuzz_bytes(path, count, stop=None):
    """Cut a file short or change bytes before ``stop``: it must give tracks or an InputError."""
    rng, original = np.random.default_rng(0), np.frombuffer(path.read_bytes(), np.uint8)
    for trial in range(count):
        data = original[: rng.integers(len(original))] if trial % 5 == 0 else original.copy()
        if trial % 5:
            data[rng.integers(stop or len(data), size=2)] = rng.integers(256, size=2)
        path.write_bytes(data.tobytes())
        read_or_refuse(path)


def odd_array(rng):
    """Return an array of a random shape, type and content."""
    shape = rng.choice([0, 1, 2, 3, 4, 8, 16], rng.integers(1, 4), p=[0.04, *[0.16] * 6])
    values = rng.normal(size=shape) * 10
    kind = rng.integers(5)
    if kind == 4:
        return np.where(values > 5, rng.choice([np.nan, np.inf, 1e300]), values)
    return values.astype([float, np.float32, np.int8, bool][kind])
