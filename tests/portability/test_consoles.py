"""Consoles and pipes in legacy code pages, and files whose encoding is not the system's."""

import ast
import codecs
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import two_populations

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.cli import main
from napari_anomalous_diffusion.export.writing import write_table, write_tracks

ROOT = Path(__file__).parents[2]


@pytest.fixture(params=["cp1252", "cp437", "ascii"])
def printed(request, monkeypatch):
    """A function that runs the command on a strict stream, and returns its status and text."""

    def run(*arguments):
        stream = io.TextIOWrapper(io.BytesIO(), request.param)
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "stderr", stream)
            main([*map(str, arguments)])
        stream.flush()
        return stop.value.code, stream.buffer.getvalue().decode(request.param)

    return run


def test_every_help_is_readable(printed):
    for command in ([], *([name] for name in main.commands)):
        status, text = printed(*command, "--help")
        assert status == 0 and "Usage" in text and "\\u" not in text and "\\x" not in text
    assert re.search("Estimate (alpha|α) and D", printed("--help")[1])


def test_results_and_errors_are_readable(printed, wells, quick, tmp_path):
    units = ("--dt", 0.03, "--pixel-size", 1)
    status, text = printed("fit", wells[0], *quick, *units, "--out", tmp_path / "out")
    assert status == 0 and ("µm²/s" in text or "um^2/s" in text)
    assert "?" not in text and "\\u" not in text.replace(str(tmp_path), "")
    assert len({len(line) for line in text.replace("\r", "").split("\n\n")[1].splitlines()}) == 1
    status, text = printed("inspect", "Δ_ń_細.csv")
    assert status == 2 and r"Delta_n_\u7d30.csv" in text
    status, text = printed("Δ")
    assert status == 2 and "No such command 'Delta'" in text


def test_a_real_pipe():
    command = [sys.executable, "-c", "from napari_anomalous_diffusion.cli import main; main()"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert b"Estimate alpha and D" in subprocess.check_output([*command, "-h"], env=environment)


def test_text_files_are_opened_with_an_encoding():
    def names_encoding(call):
        words = [node.value for node in ast.walk(call) if isinstance(node, ast.Constant)]
        named = "encoding" in [keyword.arg for keyword in call.keywords]
        return named or bool({"utf-8", "rb", "wb", "xb", "r+b"} & set(words))

    def opens_text(call):
        if isinstance(call.func, ast.Name):
            return call.func.id == "open"
        name = getattr(call.func, "attr", "")
        # Archives and dialogs have an open too.
        on_path = name == "open" and ast.unparse(call.func.value).endswith(("path", "target"))
        return on_path or name in ("read_text", "write_text", "loadtxt")

    calls = [
        (path.name, node)
        for folder in ("src", "scripts")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and opens_text(node)
    ]
    assert len(calls) > 10
    assert [(name, call.lineno) for name, call in calls if not names_encoding(call)] == []


def test_the_summary_has_a_byte_order_mark_and_ascii_tables_have_none(
    anomdiff, wells, quick, tmp_path
):
    anomdiff("batch", wells[0], *quick, "--out", tmp_path / "out")
    tables = (tmp_path / "out").rglob("*.csv")
    marked = [path.name for path in tables if path.read_bytes().startswith(codecs.BOM_UTF8)]
    assert marked == ["summary.csv"]
    assert pd.read_csv(tmp_path / "out/summary.csv")["source"].tolist() == ["well0.csv"]


@pytest.mark.parametrize("column", [{"µm": 1}, {"name": ["a"] * 6000 + ["é"]}])
def test_a_table_beyond_ascii_has_one_mark(tmp_path, column):
    table = pd.DataFrame({"n": range(6001)} | column)
    write_table(table, tmp_path / "t.csv")
    content = (tmp_path / "t.csv").read_bytes()
    assert content.startswith(codecs.BOM_UTF8) and content.count(codecs.BOM_UTF8) == 1
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "t.csv"), table)


def test_marked_tracks_are_read_back(tmp_path):
    table = two_populations(n_tracks=3)
    tracks = ad.read_tracks(table.assign(particle="é" + table["particle"].astype(str)))
    write_tracks(tracks, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().startswith(codecs.BOM_UTF8)
    again = ad.read_tracks(tmp_path / "t.csv")
    pd.testing.assert_frame_equal(again.to_dataframe(), tracks.to_dataframe())


def test_a_covariance_saved_by_excel(anomdiff, tmp_path):
    rows = [",".join(str(min(i, j)) for j in range(1, 21)) for i in range(1, 21)]
    (tmp_path / "c.csv").write_text("\n".join(rows), "utf-8-sig")
    assert anomdiff("moments", "--covariance", tmp_path / "c.csv").exit_code == 0
