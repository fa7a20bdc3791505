"""The layouts of particular programs, and scales that must be applied exactly once."""

import h5py
import numpy as np
import pytest
import scipy.io
from helpers import assert_read_as, codes, walks
from readers.program_files import WRITERS, diatrack, feather, parquet, rapidstorm
from readers.test_damaged_files import damaged

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.tracks import tracks as limits
from napari_anomalous_diffusion.tracks.cutting import pooled

FAST = {"exposure": 0, "localization_error": 0}


def sample(seed=0, ndim=2, **options):
    return walks(seed, ndim, **options).assign(frame=lambda table: table["frame"] + 2)


def causes(source, **options):
    return {notice.cause for notice in ad.estimate(source, **FAST, **options).warnings}


def steps(source, **options):
    """Return the root mean square step along z, y and x, as it is analysed."""
    pool = pooled([ad.read_tracks(source, **options)], ad.Settings(**options))
    return np.diff(pool.positions, axis=0)[np.diff(pool.track_of_point) == 0].std(axis=0)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("seed", range(4))
def test_tracks_come_back_as_they_were_written(tmp_path, write, seed):
    table = sample(seed, 2 + seed % 2)
    write(tmp_path / "file", table)
    tracks = ad.read_tracks(tmp_path / "file")
    if write is diatrack:  # It has no ids, and its tracks come in the order in which they begin.
        first = table.groupby("particle")["frame"].transform("min")
        table = table.iloc[np.lexsort((table["frame"], table["particle"], first))]
    assert_read_as(tracks, table, 1e-3 if write is rapidstorm else 1)


@pytest.mark.parametrize("write", WRITERS)
def test_damage_gives_tracks_or_a_message(tmp_path, write):
    path, rng, refused = tmp_path / "file", np.random.default_rng(0), 0
    write(path, sample(n_tracks=3))
    contents = path.read_bytes()
    for _ in range(30):
        path.write_bytes(damaged(contents, rng))
        try:
            assert np.isfinite(ad.read_tracks(path).positions).all()
        except ad.InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("write", [rapidstorm, diatrack, parquet, feather])
def test_the_limit_on_points_holds(tmp_path, monkeypatch, write):
    write(tmp_path / "file", sample())
    monkeypatch.setattr(limits, "MAX_POINTS", 100)
    with pytest.raises(ad.InputError, match="limit"):
        ad.read_tracks(tmp_path / "file")


def test_a_column_may_be_called_hash(tmp_path):
    table = sample()
    np.savetxt(tmp_path / "t.txt", table.reset_index(), header=" ".join(table))
    assert_read_as(ad.read_tracks(tmp_path / "t.txt"), table)


@pytest.mark.parametrize("later_version", [False, True])
def test_pylake(tmp_path, later_version):
    table = sample(ndim=1)
    names = ["track index", "time (pixels)", "coordinate (pixels)"]
    columns = table.copy()
    if later_version:
        names += ["time (seconds)", "position (um)"]
        columns = columns.assign(t=0.04 * table["frame"], um=0.1 * table["x"])
    np.savetxt(tmp_path / "t.csv", columns, delimiter=";", header=";".join(names))
    tracks = ad.read_tracks(tmp_path / "t.csv")
    assert_read_as(tracks, table, 0.1 if later_version else 1)
    assert tracks.calibration.dt == (pytest.approx(0.04) if later_version else None)


def write_utrack(path, table, name="anything"):
    matrix = np.zeros((len(table), 8))
    matrix[:, : table.shape[1] - 2] = table.iloc[:, 2:]
    matrix[:, 3] = 100
    scipy.io.savemat(path, {name: matrix.reshape(1, -1)})
    return path


@pytest.mark.parametrize("ndim", [2, 3])
def test_one_track_of_utrack(tmp_path, ndim):
    table = sample(ndim=ndim, n_tracks=1).assign(frame=lambda t: np.arange(len(t)) + 1)
    assert_read_as(ad.read_tracks(write_utrack(tmp_path / "t.mat", table)), table)


def test_the_z_of_utrack_is_scaled_once(tmp_path):
    table = sample(ndim=3, n_tracks=1)
    path = write_utrack(tmp_path / "t.mat", table)
    true = 0.1 * steps(table)
    assert steps(path, pixel_size=0.1, pixel_size_z=0.4) == pytest.approx(true)
    assert "z_in_lateral_pixels" in causes(path, pixel_size=0.1, pixel_size_z=0.4)
    assert steps(path, pixel_size=0.1, z_factor=4) == pytest.approx(true * [4, 1, 1])


@pytest.fixture
def picasso(tmp_path):
    table = sample(ndim=3, step=0.3)
    locs = table.assign(z=130 * table["z"], lpx=0.1, lpy=0.1).rename(columns={"particle": "group"})
    with h5py.File(tmp_path / "locs.hdf5", "w") as file:
        file["locs"] = locs.to_records(index=False)
    return tmp_path / "locs.hdf5", table


def test_the_z_of_picasso_is_in_nm(picasso, tmp_path):
    path, table = picasso
    with pytest.raises(ad.InputError, match="z in nm"):
        ad.estimate(path, id_column="group")
    assert ad.read_tracks(path, search_range=3, axes="xy").n_tracks == 12
    path.with_suffix(".yaml").write_text("Frames: 40\n---\nBox Size: 7\nPixelsize: 130\n")
    assert steps(path, id_column="group") == pytest.approx(0.13 * steps(table))
    assert ad.read_tracks(path, search_range=3).n_tracks == 12
    ad.save(ad.estimate(path, id_column="group", **FAST), tmp_path / "saved")
    assert steps(tmp_path / "saved") == pytest.approx(0.13 * steps(table))


def test_a_doubt_lasts_until_its_own_setting_is_typed(tmp_path):
    columns = {name: values.to_numpy() for name, values in sample().items()}
    scipy.io.savemat(tmp_path / "t.mat", columns | {"pixelSize": 0.1, "dt": 20.0})
    tracks = ad.read_tracks(tmp_path / "t.mat")
    both = {"pixel_size_without_unit", "interval_taken_as_seconds"}
    assert causes(tracks) >= both
    assert causes(tracks, dt=0.02) & both == {"pixel_size_without_unit"}
    assert causes(tracks, pixel_size=0.1) & both == {"interval_taken_as_seconds"}


@pytest.mark.parametrize(
    ("ndim", "option"),
    [
        (3, "pixel_size_z"),
        (2, "pixel_size_z"),
        (2, "z_factor"),
        (2, "search_range"),
        (2, "diameter"),
    ],
)
def test_an_option_with_no_effect_says_so(ndim, option):
    options = {"length_unit": "um", **FAST}
    said = [n.message for n in ad.estimate(sample(ndim=ndim), **options, **{option: 5}).warnings]
    assert any("no effect" in text and option.replace("_", "-") in text for text in said)
    assert "no_effect" not in codes(ad.estimate(sample(ndim=ndim), **options))


def test_steps_as_large_as_the_field_are_no_tracks():
    table, rng = sample(), np.random.default_rng(0)
    assert "no_tracks" not in causes(table)
    assert "no_tracks" in causes(table.assign(y=rng.permutation(table["y"])))
    one_bound_molecule = table.assign(
        x=rng.normal(9, 0.3, len(table)), y=rng.normal(9, 0.3, len(table))
    )
    assert "no_tracks" not in causes(one_bound_molecule)


def test_text_in_a_column_of_times_is_named():
    table = sample().assign(**{"time (s)": lambda t: (0.05 * t["frame"]).astype(object)})
    table.loc[40, "time (s)"] = "#REF!"
    tracks = ad.read_tracks(table)
    assert (tracks.calibration.dt, tracks.n_points) == (pytest.approx(0.05), len(table))
    assert "'#REF!' in column 'time (s)', data row 41" in tracks.warnings[0].message


def test_rapidstorm_is_known_by_its_header_whatever_the_spaces(tmp_path):
    rapidstorm(path := tmp_path / "t.txt", sample())
    path.write_text(path.read_text().replace(" ", "\u00a0"), "utf-8")
    assert_read_as(ad.read_tracks(path), sample(), 1e-3)
