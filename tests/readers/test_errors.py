import json

import numpy as np
import pandas as pd
import pytest
from helpers import codes, paper_estimates, two_populations

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.export.writing import write_tracks
from napari_anomalous_diffusion.tracks.tracks import select_points


@pytest.fixture
def read(tmp_path):
    """Read one track whose rows end in the given cells, with its positions in ``unit``."""

    def from_cells(header, *cells, unit="", **options):
        rows = [f"1,{frame},{frame}.5,2.5,{cell}\n" for frame, cell in enumerate(cells)]
        (tmp_path / "t.csv").write_text(
            f"track,frame,x{unit},y{unit},{header}\n" + "".join(rows), "utf-8"
        )
        return ad.read_tracks(tmp_path / "t.csv", **options)

    return from_cells


@pytest.fixture
def spots():
    """Shuffled spots whose error can be told from their position."""
    table = two_populations(n_tracks=6).sample(frac=1, random_state=0)
    table["x"] += 100 * (table["particle"] + 1)
    return table.assign(ep=table["x"] / 1000)


def assert_errors_follow(tracks):
    np.testing.assert_allclose(tracks.errors, tracks.positions[:, -1] / 1000)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("y_err,x_err,I0_err,z_err", "1,7,9,9"),
        ("ep_x,ep_y", "7,1"),
        ("sx,sy,lpx,lpy", "9,9,7,1"),
        ("precision,error_x,error_y", "9,1,7"),
        ("x_err,y_err,localization_error", "9,9,5"),
        ("sigma,uncertainty_z,uncertainty_xy", "9,9,5"),
        ("ep", "5"),
        ("Localisation Precision", "5"),
        ("x_err", "5"),
    ],
)
def test_known_names(read, header, cells):
    tracks = read(header, cells, cells)
    np.testing.assert_allclose(tracks.errors, [5, 5])
    assert tracks.axes == "yx" and not tracks.warnings


@pytest.mark.parametrize(
    "name", ["sigma [nm]", "sigma_x", "σ_x_err", "SD_X_error(nm)", "I0_err", "error", "z_err"]
)
def test_widths_and_other_errors_are_not_taken(read, name):
    tracks = read(name, 1, 2)
    assert tracks.errors is None and not tracks.warnings


@pytest.mark.parametrize(
    ("name", "unit", "options", "expected"),
    [
        ("uncertainty [nm]", " [nm]", {}, 0.02),
        ("uncertainty [nm]", " [um]", {}, 0.02),
        ("precision_nm", " [um]", {}, 0.02),
        ("precision", " [nm]", {}, 0.02),
        ("precision", "", {"length_unit": "nm"}, 0.02),
        ("uncertainty [nm]", "", {"length_unit": "um"}, 0.02),
        ("uncertainty [nm]", " [nm]", {"length_unit": "px"}, 20),
        ("uncertainty [nm]", "", {"pixel_size": 0.1}, 0.2),
        ("uncertainty [px]", " [nm]", {"pixel_size": 0.1}, 2),
        ("ep", "", {"pixel_size": 0.1}, 20),
        ("wobble_nm", " [um]", {"error_column": "wobble_nm"}, 0.02),
    ],
)
def test_errors_are_in_the_unit_of_the_stored_positions(read, name, unit, options, expected):
    np.testing.assert_allclose(read(name, 20, 20, unit=unit, **options).errors, expected)


def test_blanks_and_words_are_nan_but_zeros_and_negatives_stay(read):
    found = read("ep", 0.5, "", "failed", 0, -2, 1).errors
    np.testing.assert_array_equal(found, [0.5, np.nan, np.nan, 0, -2, 1])
    found = read("x_err,y_err", "1,7", "1,", "0,3", "3,-1", "1,1").errors
    np.testing.assert_array_equal(found, [5, np.nan, 0, -1, 1])


def test_decimal_commas_a_units_row_and_a_mean_below_the_table(tmp_path):
    rows = ["precision;track;frame;x", "(nm);;;(um)", "20,5;1;0;0,5", "?;1;1;0,7", "20,5;;;"]
    (tmp_path / "t.csv").write_text("\n".join(rows) + "\n")
    tracks = ad.read_tracks(tmp_path / "t.csv")
    np.testing.assert_allclose(tracks.errors, [0.0205, np.nan])
    assert not tracks.left_out


@pytest.mark.parametrize(
    ("name", "cell", "unit", "reason"),
    [
        ("precision", "high", "", "holds text"),
        ("precision", "True", "", "holds text"),
        ("uncertainty [nm^2]", 4, " [nm]", "not a known unit"),
        ("uncertainty [nm]", 4, "", "pixel size"),
        ("uncertainty [px]", 4, " [nm]", "pixel size"),
    ],
)
def test_an_unusable_column_is_a_warning(read, name, cell, unit, reason):
    tracks = read(name, cell, cell, unit=unit)
    assert tracks.errors is None and codes(tracks) == {"error_column"}
    assert reason in tracks.warnings[0].message
    assert not ad.read_tracks(tracks, error_column="none").warnings


def test_choosing_a_column(read):
    table = "ep,wobble", "1,2", "3,4"
    for choice in ("wobble", 6, "#6"):
        assert read(*table, error_column=choice).errors.tolist() == [2, 4]
    assert read(*table, error_column="none").errors is None
    assert ad.read_tracks(read(*table), error_column="none").errors is None
    assert read(*table, y_column="ep").errors is None
    with pytest.raises(ad.InputError, match=r"no column 'wibble' \(--error-column\).*wobble"):
        read(*table, error_column="wibble")


def test_errors_follow_sorting_dropping_linking_and_selecting(spots):
    spots.loc[spots.index[:3], "y"] = np.nan
    tracks = ad.read_tracks(spots)
    assert_errors_follow(tracks)
    assert_errors_follow(select_points(tracks, tracks.frames % 2 == 0))
    assert_errors_follow(ad.read_tracks(spots.drop(columns="particle"), search_range=20))


def test_errors_survive_tables_and_saved_results(spots, tmp_path):
    tracks = ad.read_tracks(spots)
    write_tracks(tracks, tmp_path / "t.csv")
    assert set(pd.read_csv(tmp_path / "t.csv")["format_version"]) == {1}
    ad.save(paper_estimates(tracks), tmp_path / "out")
    for source in (tracks.to_dataframe(), tmp_path / "t.csv", tmp_path / "out"):
        np.testing.assert_array_equal(ad.read_tracks(source).errors, tracks.errors)


def test_inspect_says_whether_errors_were_found(spots, anomdiff, tmp_path):
    spots.to_csv(path := tmp_path / "t.csv")
    assert json.loads(anomdiff("inspect", path, "--json").stdout)["has_errors"]
    ignored = anomdiff("inspect", path, "--json", "--error-column", "none")
    assert not json.loads(ignored.stdout)["has_errors"]


@pytest.mark.parametrize(
    ("name", "columns", "factor"),
    [
        ("quot_saspt/saspt_nls_region_0_7ms_trajs.csv", ["x_err", "y_err"], 1),
        ("swift/sptanalyser_Fab_CS5_cell02.tracked.csv", ["uncertainty_xy [nm]"], 1e-3),
        ("trackpy/bulk_water_linked.csv", ["ep"], 1),
    ],
)
def test_real_files(data, name, columns, factor):
    path = data / "formats" / name
    stated = factor * np.sqrt((pd.read_csv(path)[columns] ** 2).mean(axis=1))
    np.testing.assert_allclose(np.sort(abs(ad.read_tracks(path).errors)), np.sort(stated))


def test_a_format_without_columns_refuses_a_choice(data):
    with pytest.raises(ad.InputError, match="holds no errors"):
        ad.read_tracks(data / "reference/discrete.mat", error_column="ep")
