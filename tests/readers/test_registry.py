import hashlib

import numpy as np
import pandas as pd
import pytest

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.readers import registry
from napari_anomalous_diffusion.readers.reader import Reader, checksum
from napari_anomalous_diffusion.readers.reading import tables_of
from napari_anomalous_diffusion.readers.tables.spots import Spots
from napari_anomalous_diffusion.readers.tables.table import table_of_frame

# The toy format is a mark, then rows of float64: track, milliseconds, nanometres.
MARK = b"TOY1"
ROWS = np.array([[4, 20, 1500], [4, 0, 1000], [2, 40, 250], [2, 60, 500]], float)


def toy_rows(file):
    return np.fromfile(file.path, offset=len(MARK)).reshape(-1, 3)


def read_as_spots(file, settings, progress):
    columns = dict(zip(("id", "time", "x"), toy_rows(file).T, strict=True))
    return [Spots(file.path.name, columns, {"time": "ms", "x": "nm"})]


def read_as_table(file, settings, progress):
    cells = pd.DataFrame(toy_rows(file), columns=["track", "t (ms)", "x (nm)"])
    return [table_of_frame(cells, file.path.name)]


@pytest.fixture
def toy_file(tmp_path):
    (tmp_path / "cell.csv").write_bytes(MARK + ROWS.tobytes())
    return tmp_path / "cell.csv"


@pytest.fixture
def register(monkeypatch):
    def add(read, **options):
        reader = Reader("toy", lambda file: file.head.startswith(MARK), read, **options)
        monkeypatch.setattr(registry, "READERS", [*registry.READERS, reader])

    return add


@pytest.mark.parametrize("read", [read_as_spots, read_as_table])
def test_one_entry_in_the_registry_adds_a_format(toy_file, register, read):
    with pytest.raises(ad.InputError, match="unsupported format"):
        ad.read_tracks(toy_file)
    register(read)
    tracks = ad.read_tracks(toy_file)
    np.testing.assert_allclose(
        tracks.to_dataframe(), [[2, 2, 0.25], [2, 3, 0.5], [4, 0, 1], [4, 1, 1.5]]
    )
    assert tracks.calibration.in_microns and tracks.calibration.dt == pytest.approx(0.02)
    assert tracks.sha256 == hashlib.sha256(toy_file.read_bytes()).hexdigest()


def test_a_new_format_obeys_the_settings_and_offers_its_columns(toy_file, register):
    register(read_as_table, has_columns=True)
    assert ad.read_tracks(toy_file, length_unit="um").positions.max() == 1500
    (table,) = tables_of(toy_file, ad.Settings(), SILENT)
    assert table.layout.names == ["track", "t (ms)", "x (nm)"]


def test_a_later_reader_takes_precedence_over_a_more_general_one(tmp_path, register):
    (tmp_path / "t.txt").write_bytes(MARK + b"\ntrack,frame,x\n1,0,5\n")
    assert ad.read_tracks(tmp_path / "t.txt").source == "t.txt"
    register(lambda *_: [Spots("toy", {"id": np.ones(1), "frame": np.ones(1), "x": np.ones(1)})])
    assert ad.read_tracks(tmp_path / "t.txt").source == "toy"


def test_the_message_for_an_unknown_format_lists_the_registry(tmp_path, register):
    (tmp_path / "a.pdf").write_bytes(b"%PDF-1.4")
    with pytest.raises(ad.InputError) as error:
        ad.read_tracks(tmp_path / "a.pdf")
    assert str(error.value).startswith("a.pdf is in an unsupported format. Save the tracks as CSV")
    assert "MTrackJ; rapidSTORM; Excel" in str(error.value) and len(str(error.value)) < 400
    register(read_as_spots)
    with pytest.raises(ad.InputError, match="; toy"):
        ad.read_tracks(tmp_path / "a.pdf")


def test_the_checksum_of_a_folder_follows_its_names_and_contents(tmp_path):
    def of(folder, name, text):
        (tmp_path / folder / "part").mkdir(parents=True)
        (tmp_path / folder / "part" / name).write_text(text)
        return checksum(tmp_path / folder)

    assert of("a", "0", "x") == of("b", "0", "x") not in (of("c", "1", "x"), of("d", "0", "y"))
