from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import codes, paper_estimates, two_populations
from readers.samples import SPOTS, write_workbook

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.readers.excel_files import XLS_MARK
from napari_anomalous_diffusion.readers.reading import tables_of

KINDS = ["xlsx", "xls"]


def test_sheets_are_chosen_and_never_merged(tmp_path):
    path, tables = tmp_path / "book.xlsx", [two_populations(k, 3) for k in (0, 1)]
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="About")
        for name, table in zip(("ctrl", "drug"), tables, strict=True):
            table.to_excel(book, sheet_name=name, startrow=2, index=False)
    with pytest.raises(ad.InputError, match="ctrl, drug, or all"):
        ad.read_tracks(path)
    np.testing.assert_allclose(ad.read_tracks(path, sheet="Drug").to_dataframe(), tables[1])
    assert paper_estimates(path, sheet="all").segments["source"].value_counts().tolist() == [3, 3]
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(ad.InputError, match="cut off"):
        ad.read_tracks(path)


def test_an_xls_file_is_told_by_its_contents(tmp_path):
    path = tmp_path / "a.xls"
    write_workbook(path, "xls", {"a": [["Cell 1"], [], *SPOTS]})
    assert ad.read_tracks(path).to_dataframe().to_numpy().tolist() == [
        [7, 0, 1.5, 2],
        [7, 1, 2.5, 4],
    ]
    word = path.read_bytes().replace(
        *(name.encode("utf-16-le") for name in ("Workbook", "Document"))
    )
    path.write_text("\n".join("\t".join(map(str, row)) for row in SPOTS))
    assert ad.read_tracks(path).n_tracks == 1
    for contents, message in [
        (word, "Word document"),
        (XLS_MARK + "EncryptedPackage".encode("utf-16-le"), "password"),
        (b"<html><body><table><tr><td>1<br></table>", "web page"),
    ]:
        path.write_bytes(contents)
        with pytest.raises(ad.InputError, match=message):
            ad.read_tracks(path)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("times", "dtype"),
    [
        ([datetime(2024, 3, 5, 23, 59, 30) + timedelta(seconds=30 * k) for k in range(4)], "M"),
        ([timedelta(seconds=86_370 + 30 * k) for k in range(4)], "m"),
        ([time(23, 59, 30), time(0), time(0, 0, 30), time(0, 1)], "m"),
        ([0, time(0, 0, 30), time(0, 1), time(0, 1, 30)], "m"),
    ],
)
def test_dates_times_and_durations(tmp_path, kind, times, dtype):
    rows = [[1, when, 10.5 + k * k] for k, when in enumerate(times)]
    write_workbook(tmp_path / "a", kind, {"a": [["track", "time", "x"], *rows[::-1]]})
    (table,) = tables_of(tmp_path / "a", ad.Settings(), SILENT)
    column = table.load([1], [])[1]
    assert column.dtype.kind == dtype
    assert column.diff().dt.total_seconds().tolist()[1:] == [-30] * 3


def imaris_workbook(path, clock, times, unit):
    about = [["Spot", frame + 1, 1000000000, frame] for frame in range(len(times))]
    header = ["Unit", "Category", "Time", "TrackID", "ID"]
    positions = [[k * k, k + 0.5, "µm", *row] for k, row in enumerate(about)]
    values = [[when, unit, *row] for when, row in zip(times, about, strict=True)]
    sheets = {
        "Position": [["Position"], ["Position X", "Position Y", *header], *positions],
        "Position X": [["Position X"], ["Position X", *header], *values],
        clock: [[clock], ["Value", *header], *values],
    }
    write_workbook(path, "xls", sheets)
    return path


@pytest.mark.parametrize(
    ("clock", "unit", "dt"), [("Time", "ms", 0.02), ("Time Since Track Start", "min", 1200)]
)
def test_imaris_gives_its_interval_on_another_sheet(tmp_path, clock, unit, dt):
    path = imaris_workbook(tmp_path / "a.xls", clock, [0, 20, 40, 60], unit)
    assert ad.read_tracks(path).calibration.dt == pytest.approx(dt)


def test_uneven_times_in_imaris_are_not_averaged_silently(tmp_path):
    path = imaris_workbook(tmp_path / "a.xls", "Time", [0, 20, 40, 90], "s")
    tracks = ad.read_tracks(path)
    assert tracks.calibration.dt is None and "uneven" in tracks.warnings[0].message
    assert ad.read_tracks(path, dt=20).calibration.dt == 20
    path = imaris_workbook(path, "Time", [0, 20, 40, 62], "s")
    assert "suspicious_calibration" in codes(ad.read_tracks(path))


def test_coloured_cells_far_away_are_not_rows_or_columns(tmp_path):
    book = openpyxl.Workbook()
    for row in SPOTS:
        book.active.append(row)
    for place in ("XFD1", "XFD2", "XFD200000"):
        book.active[place].font = openpyxl.styles.Font(color="FF0000")
    book.save(tmp_path / "a.xlsx")
    (table,) = tables_of(tmp_path / "a.xlsx", ad.Settings(), SILENT)
    assert table.layout.names == SPOTS[0] and len(table.load([0], [])) == 2
