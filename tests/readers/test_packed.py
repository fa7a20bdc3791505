import bz2
import gzip
import hashlib
import io
import lzma
import tarfile
import tempfile
import zipfile

import pandas as pd
import pytest
from readers.samples import CSV, zipped

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.readers import packed
from napari_anomalous_diffusion.readers.reading import read_file, tables_of
from napari_anomalous_diffusion.readers.workbook import SheetNeeded

XML = b'<Tracks spaceUnits="pixel"><particle><detection t="0" x="7" y="8"/></particle></Tracks>'


def tarred():
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return stream.getvalue()


def encrypted():
    contents = bytearray(zipped({"a.csv": CSV}))
    contents[contents.index(b"PK\x01\x02") + 8] |= 1
    return contents


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped(
        {
            "../a.csv": data,
            "__MACOSX/._a.csv": "1",
            ".DS_Store": "1",
            "notes.txt": "Cell no. 1, in PBS",
        }
    ),
    "zip of bz2": lambda data: zipped({"a": data}, zipfile.ZIP_BZIP2),
    "zip of lzma": lambda data: zipped({"a": data}, zipfile.ZIP_LZMA),
    "gz in zip": lambda data: zipped({"a.gz": gzip.compress(data)}),
}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


@pytest.fixture
def path(tmp_path, scratch):
    yield tmp_path / "cell.zip"
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("kind", PACKERS)
def test_a_packed_file_is_read_as_the_file_inside(path, kind):
    path.write_bytes(PACKERS[kind](CSV))
    tracks = ad.read_tracks(path)
    assert tracks.positions.tolist() == [[2, 1.5], [4, 2.5]]
    assert tracks.source == "cell.zip"
    assert tracks.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_table_keeps_its_unpacked_file_until_it_is_dropped(path):
    path.write_bytes(gzip.compress(CSV))
    (table,) = tables_of(path, ad.Settings(), SILENT)
    assert table.load([2], [])[2].tolist() == [1.5, 2.5]


def test_members_and_the_sheets_in_them_are_chosen(path):
    with pd.ExcelWriter(stream := io.BytesIO()) as book:
        for title in ("ctrl", "drug"):
            pd.read_csv(io.BytesIO(CSV)).to_excel(book, sheet_name=title, index=False)
    path.write_bytes(zipped({"day 1/a.xml": XML, "b.xlsx": stream.getvalue(), "README": "1 2"}))
    for choice, offered in [
        (None, ["b.xlsx", "day 1/a.xml"]),
        ("b.xlsx", ["b.xlsx/ctrl", "b.xlsx/drug"]),
    ]:
        with pytest.raises(SheetNeeded) as error:
            ad.read_tracks(path, sheet=choice)
        assert error.value.sheets == offered
    assert ad.read_tracks(path, sheet="A.xml").source == "cell.zip [day 1/a.xml]"
    assert ad.read_tracks(path, sheet="b.xlsx/drug").source == "cell.zip [b.xlsx] [drug]"
    assert len(read_file(path, ad.Settings(sheet="all"))) == 3


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (gzip.compress(CSV)[:-9], "cut off"),
        (zipped({"a.csv": CSV})[:-30], "cut off"),
        (zipped({}), "empty"),
        (gzip.compress(b""), "empty"),
        (encrypted(), "encrypted"),
        (tarred(), "tar archive"),
        (gzip.compress(PACKERS["gz in zip"](bz2.compress(CSV))), "times over"),
        (zipped({"a/.zgroup": "{}", "a/../../b": "1"}), "leads out"),
    ],
    ids=range(8),
)
def test_bad_archives_are_explained(path, contents, message):
    path.write_bytes(contents)
    with pytest.raises(ad.InputError, match=message):
        ad.read_tracks(path)


@pytest.mark.parametrize("kind", PACKERS)
def test_the_unpacked_size_is_limited(path, monkeypatch, kind):
    monkeypatch.setattr(packed, "MOST_UNPACKED_BYTES", 1000)
    path.write_bytes(PACKERS[kind](CSV * 100))
    with pytest.raises(ad.InputError, match="the limit"):
        ad.read_tracks(path)


def test_a_zipped_geff_store_is_read_as_its_folder(path, data):
    (store,) = (data / "more_formats/geff").iterdir()
    parts = (part for part in store.rglob("*") if part.is_file())
    path.write_bytes(
        zipped({f"a/{p.relative_to(store).as_posix()}": p.read_bytes() for p in parts})
    )
    assert ad.read_tracks(path).positions.tolist() == ad.read_tracks(store).positions.tolist()
