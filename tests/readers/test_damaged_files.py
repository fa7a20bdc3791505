"""However a file is damaged, reading it gives tracks or an InputError."""

import gzip
import io
from contextlib import suppress

import numpy as np
import pytest
from readers.samples import (
    COLUMNS,
    CSV,
    EDGES,
    ICY,
    MDF,
    PROSE,
    ROWS,
    SPOTS,
    session,
    write_workbook,
    zipped,
)

import napari_anomalous_diffusion as ad

N_TRIALS = 30
ODD_WORDS = [b"nan", b"inf", b"-1", b"1e308", b"0.5", b"", b"9" * 30, b"x"]


def workbook(kind):
    write_workbook(stream := io.BytesIO(), kind, {"a": SPOTS})
    return stream.getvalue()


SAMPLES = {
    "mtrackj": MDF.encode,
    "icy": ICY.encode,
    "diatrack columns": (PROSE.format("column") + COLUMNS).encode,
    "diatrack rows": (PROSE.format("row") + ROWS).encode,
    "trackmate": session(EDGES, [0, 1]).replace("><", ">\n<").encode,
    "gz": lambda: gzip.compress(CSV, mtime=0),
    "zip": lambda: zipped({"a.csv": CSV, "b.txt": "Notes"}),
    "xls": lambda: workbook("xls"),
    "xlsx": lambda: workbook("xlsx"),
}


def damaged(contents, rng):
    place, way = rng.integers(len(contents)), rng.integers(4)
    if way == 0:
        return contents[:place]
    if way == 1:
        return contents[:place] + rng.bytes(1) + contents[place + 1 :]
    if way == 2:
        lines = contents.split(b"\n")
        a, b = rng.integers(len(lines), size=2)
        lines[a], lines[b] = lines[b], lines[a]
        return b"\n".join(lines)
    place = rng.choice([i for i, byte in enumerate(contents) if chr(byte) in "0123456789"] or [0])
    return contents[:place] + ODD_WORDS[rng.integers(len(ODD_WORDS))] + contents[place + 1 :]


@pytest.mark.parametrize("kind", SAMPLES)
def test_damage_gives_tracks_or_a_message(tmp_path, kind):
    contents, rng = SAMPLES[kind](), np.random.default_rng(0)
    for _ in range(N_TRIALS):
        (tmp_path / "file").write_bytes(damaged(contents, rng))
        with suppress(ad.InputError):
            assert np.isfinite(ad.read_tracks(tmp_path / "file").positions).all()
