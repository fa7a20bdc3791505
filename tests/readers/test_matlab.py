import struct
import zlib

import h5py
import numpy as np
import pytest
from readers.binary_samples import (
    COLUMNS,
    FRAMES,
    IDS,
    N_FRAMES,
    WALKS,
    X,
    Y,
    assert_walks,
    fuzz_bytes,
    odd_array,
    read_or_refuse,
    save_mat,
)

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.progress import SILENT, Progress
from napari_anomalous_diffusion.readers.reading import read_file
from napari_anomalous_diffusion.readers.tables.table import ColumnsNeeded, NotLinked
from napari_anomalous_diffusion.readers.workbook import SheetNeeded

STEPS = np.arange(N_FRAMES, dtype=float)
MATRIX = np.column_stack([X, Y, FRAMES, IDS])
CHOSEN = {"x_column": "1", "y_column": "2", "frame_column": "3", "id_column": "4"}
TIMED = [np.column_stack([0.05 * STEPS, walk]) for walk in WALKS]


@pytest.fixture(params=["7", "7.3"])
def mat(request, tmp_path):
    return lambda **variables: save_mat(tmp_path / "t.mat", variables, request.param)


def test_trajectory_and_spot_on(mat):
    matrix = np.arange(12.0).reshape(4, 3)
    tracks = ad.read_tracks(mat(Trajectory=matrix, dt=0.03, tr=MATRIX))
    assert (tracks.n_tracks, tracks.calibration.dt) == (3, 0.03)
    np.testing.assert_array_equal(tracks.positions[:4, 0], matrix[:, 0])
    records = [
        {"xy": np.array([[1.0, 2], [3, 4]]), "Frame": np.uint8([[254], [255]]), "TimeStamp": np.array([[2.54], [2.55]])},
        {"xy": np.array([[5.0, 6]]), "Frame": np.uint8([[3]]), "TimeStamp": np.array([[0.03]])},
    ]  # fmt: skip
    tracks = ad.read_tracks(path := mat(trackedPar=records))
    assert tracks.to_dataframe().to_numpy().tolist() == [
        [0, 254, 1, 2],
        [0, 255, 3, 4],
        [1, 3, 5, 6],
    ]
    assert tracks.calibration.in_microns and tracks.calibration.dt == pytest.approx(0.01)
    path.write_bytes(path.read_bytes()[:-150])
    with pytest.raises(ad.InputError, match="cut off"):
        ad.read_tracks(path)
    with pytest.raises(ad.InputError, match="no tracks.*other"):
        ad.read_tracks(mat(other=matrix))


def test_spot_on_in_three_dimensions_with_the_names_of_its_manual(mat):
    records = [{"XY": walk, "T": 0.01 * STEPS, "frame": STEPS} for walk in WALKS]
    tracks = ad.read_tracks(mat(trackedPar=records, settings={"px2micron": 0.16}))
    assert_walks(tracks, 3)
    assert (tracks.calibration.dt, tracks.calibration.pixel_size) == (0.01, 0.16)


def utrack_row(*points):
    blank = [np.nan] * 8
    return np.ravel([blank if p is None else [*p, 9, 0.3, 0.4, 0, 0] for p in points])


def test_utrack_with_a_gap_a_split_and_its_search_range(mat):
    plain = utrack_row((1, 2, 3), None, (2, 3, 4))[None]
    split = np.stack([utrack_row((7, 7, 1), (8, 7, 2)), utrack_row(None, (7, 8, 1))])
    events = np.array([[5, 1, 1, np.nan], [6, 1, 2, 1], [6, 2, 1, np.nan], [6, 2, 2, np.nan]])
    final = [
        {
            "tracksCoordAmpCG": plain,
            "seqOfEvents": np.array([[2, 1, 1, np.nan], [4, 2, 1, np.nan]]),
        },
        {"tracksCoordAmpCG": split, "seqOfEvents": events},
    ]
    for linear, expected in [(0, 6), (1, None)]:
        costs = [{"parameters": {"linearMotion": linear, "maxSearchRadius": r}} for r in (6, 9)]
        tracks = ad.read_tracks(mat(tracksFinal=final, costMatrices=costs))
        assert tracks.max_step == expected
    assert tracks.ids.tolist() == ["1", "2_1", "2_2"]
    assert tracks.frames.tolist() == [2, 4, 5, 6, 6]
    assert tracks.positions[1].tolist() == [4, 3, 2]
    np.testing.assert_allclose(tracks.errors, 0.125**0.5)
    assert [notice.code for notice in tracks.warnings] == ["tracks_branch"]
    assert ad.read_tracks(mat(anything=split)).frames.tolist() == [1, 2, 2]


@pytest.mark.parametrize("version", ["4", "6", "7.3"])
def test_a_plain_matrix_either_way_up_among_decoys(tmp_path, version):
    for matrix in (MATRIX, MATRIX.T):
        variables = {"rates": np.eye(2), "tr": matrix, "msd": WALKS[0], "lengths": STEPS}
        path = save_mat(tmp_path / "t.mat", variables, version)
        assert_walks(ad.read_tracks(path, **CHOSEN, sheet="all"))
    with pytest.raises(ColumnsNeeded):
        ad.read_tracks(path)


def test_rival_variables_are_not_guessed_between(mat):
    path = mat(before=TIMED[:2], after=TIMED)
    with pytest.raises(SheetNeeded) as error:
        ad.read_tracks(path)
    assert sorted(error.value.sheets) == ["after", "before"]
    assert_walks(ad.read_tracks(path, sheet="after"), 3)
    sources = {tracks.source for tracks in read_file(path, ad.Settings(sheet="all"))}
    assert sources == {"t.mat [after]", "t.mat [before]"}


def test_cell_arrays(mat):
    tracks = ad.read_tracks(mat(tracks=[np.zeros((0, 0)), *TIMED]), time_unit="s")
    assert_walks(tracks, 3)
    assert (tracks.ids.tolist(), tracks.calibration.dt) == ([2, 3, 4, 5], 0.05)
    # A fourth column that is a brightness is not taken for z.
    with pytest.raises(ColumnsNeeded):
        ad.read_tracks(mat(tracks=[track * [1, 1, 1, 300] for track in TIMED]))
    path = mat(finalTraj=list(WALKS), timestep=0.003, locAccuracy=20)
    tracks = ad.read_tracks(path, x_column="1", y_column="2", z_column="3", length_unit="nm")
    assert_walks(tracks, 3, 1e-3)
    assert tracks.calibration.dt == 0.003
    np.testing.assert_allclose(tracks.errors, 0.02)


def test_slimfast(mat):
    cells = [MATRIX[i == IDS] for i in range(len(WALKS))]
    tracks = ad.read_tracks(mat(data={"tr": cells}, settings={"Delay": 0.01, "px2micron": 0.16}))
    assert_walks(tracks)
    assert (tracks.calibration.dt, tracks.calibration.pixel_size) == (0.01, 0.16)


@pytest.mark.parametrize(
    "variables",
    [
        {"s": [{"frame": STEPS, "x": w[:, 0], "y": w[:, 1], "length": 9} for w in WALKS]},
        {"s": [{"id": 10 + i, "Position": w[:, :2]} for i, w in enumerate(WALKS)]},
        {"s": [{name: values[i] for name, values in COLUMNS.items()} for i in range(len(X))]},
        {"s": [{"points": track[:, :3]} for track in TIMED]},
        {"s": {"trackID": IDS, "frame": FRAMES, "pos": MATRIX[:, :2], "meta": {"a": 1}}},
        {"x": list(WALKS[..., 0]), "y": list(WALKS[..., 1])},
        COLUMNS,
    ],
)
def test_structs_and_columns(mat, variables):
    assert_walks(ad.read_tracks(mat(**variables)))


def test_an_element_for_each_frame_is_not_taken_for_a_track(mat):
    path = mat(spots=[{"x": spots[:, 0], "y": spots[:, 1]} for spots in WALKS.swapaxes(0, 1)])
    with pytest.raises(NotLinked):
        ad.read_tracks(path)
    assert_walks(ad.read_tracks(path, search_range=10))


def test_a_number_beside_the_tracks_needs_a_unit_to_scale_them(mat):
    tracks = ad.read_tracks(mat(**COLUMNS, pixelSize=160, dt_ms=20, exposure_ms=5))
    assert (tracks.calibration.pixel_size, tracks.calibration.dt) == (None, 0.02)
    assert tracks.calibration.exposure_time == 0.005
    assert any("no unit" in notice.message for notice in tracks.warnings)


def test_minflux(mat):
    locations = np.stack([np.zeros_like(WALKS), WALKS], axis=2).reshape(-1, 2, 3) * 1e-9
    path = mat(itr={"loc": locations}, tid=IDS, tim=np.arange(len(X)) * 1e-3, vld=IDS * 0 + 1)
    assert_walks(ad.read_tracks(path), 3, 1e-3)


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def write_array(path, kind, *parts):
    packed = zlib.compress(element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts)))
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
    path.write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)
    return path


def test_a_table_object_is_explained(tmp_path):
    path = write_array(tmp_path / "t.mat", 17, *(element(1, t) for t in (b"T", b"MCOS", b"table")))
    with pytest.raises(ad.InputError, match="T is a MATLAB table.*writetable"):
        ad.read_tracks(path)


@pytest.mark.parametrize("kind", [1, 6])
@pytest.mark.parametrize("shape", [(60_000_000, 4), (40_000, 40_000)])
def test_a_declared_size_is_refused_before_it_is_unpacked(tmp_path, kind, shape):
    parts = element(5, struct.pack("<ii", *shape)), element(1, b"tr")
    with pytest.raises(ad.InputError, match="limit"):
        ad.read_tracks(write_array(tmp_path / "t.mat", kind, *parts))


def test_a_cell_array_that_holds_itself(tmp_path):
    path = save_mat(tmp_path / "t.mat", {"tracks": TIMED}, "7.3")
    with h5py.File(path, "r+") as file:
        file["tracks"][0, 0] = file["tracks"].ref
    with pytest.raises(ad.InputError, match="twice"):
        ad.read_tracks(path)


def test_cancelling_is_not_taken_for_damage(mat):
    def cancel(*_):
        raise RuntimeError("stop")

    path = mat(**COLUMNS)
    assert read_file(path, ad.Settings(), SILENT)
    with pytest.raises(RuntimeError, match="stop"):
        read_file(path, ad.Settings(), Progress(cancel))


@pytest.mark.parametrize("version", ["4", "6", "7"])
def test_damaged_bytes(tmp_path, version):
    nested = {"s": [{"frame": STEPS[:3], "pos": w[:3], "name": "a"} for w in WALKS[:2]]}
    fuzz_bytes(save_mat(tmp_path / "t.mat", COLUMNS if version == "4" else nested, version), 40)


def test_odd_shapes(tmp_path):
    rng = np.random.default_rng(0)
    layouts = ["xy Frame", "tracksCoordAmpCG seqOfEvents", "x y frame", "tid tim loc", "pos t"]
    for trial in range(50):
        fields = layouts[trial % len(layouts)].split()
        elements = [{name: odd_array(rng) for name in fields} for _ in range(2)]
        value = [elements, elements[0], [odd_array(rng)] * 2, odd_array(rng)][rng.integers(4)]
        name = rng.choice(["trackedPar", "Trajectory", "tracks"])
        read_or_refuse(save_mat(tmp_path / "t.mat", {name: value}, "6"))


def test_shared_samples(data):
    tracks = ad.read_tracks(data / "more_formats/utrack/spoton_utrack.mat")
    assert (tracks.n_tracks, tracks.n_points, tracks.ndim, tracks.max_step) == (16, 35, 2, 6)
