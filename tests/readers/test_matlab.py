import h5py
import numpy as np
import pytest
import scipy.io

import napari_anomalous_diffusion as ad


def save_mat(path, variables, new):
    if not new:
        return scipy.io.savemat(path, variables)
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if value.dtype.names is None:
                file[name] = np.atleast_2d(value).T
                continue
            for field in value.dtype.names:
                parts = [
                    file.create_dataset(f"#refs#/{field}{i}", data=values.T).ref
                    for i, values in enumerate(value[field])
                ]
                file.create_dataset(f"{name}/{field}", data=[parts], dtype=h5py.ref_dtype)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("new", [False, True])
def test_mat_files(tmp_path, new):
    path, matrix = tmp_path / "t.mat", np.arange(12.0).reshape(4, 3)
    save_mat(path, {"Trajectory": matrix, "dt": np.array(0.03)}, new)
    tracks = ad.read_tracks(path)
    assert (tracks.n_tracks, tracks.calibration.dt) == (3, 0.03)
    np.testing.assert_array_equal(tracks.positions[:4, 0], matrix[:, 0])
    records = np.empty(2, [(name, object) for name in ("xy", "Frame", "TimeStamp")])
    records[0] = (
        np.array([[1.0, 2], [3, 4]]),
        np.array([[254], [255]], np.uint8),
        np.array([[2.54], [2.55]]),
    )
    records[1] = np.array([[5.0, 6]]), np.array([[3]], np.uint8), np.array([[0.03]])
    save_mat(path, {"trackedPar": records}, new)
    tracks = ad.read_tracks(path)
    assert tracks.to_dataframe().to_numpy().tolist() == [
        [0, 254, 1, 2],
        [0, 255, 3, 4],
        [1, 3, 5, 6],
    ]
    assert tracks.calibration.in_microns and tracks.calibration.dt == pytest.approx(0.01)
    path.write_bytes(path.read_bytes()[:-150])
    with pytest.raises(ad.InputError, match="cut off"):
        ad.read_tracks(path)
    save_mat(path, {"other": matrix}, new)
    with pytest.raises(ad.InputError, match="neither"):
        ad.read_tracks(path)
