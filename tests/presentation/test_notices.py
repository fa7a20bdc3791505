"""Notices and errors are data, which each front end puts into its own words."""

import ast
import json
import pickle
import re
import shutil
from datetime import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import truth
from helpers import codes, exact_fit, paper_estimates, two_populations, walks

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.selection import thresholds
from napari_anomalous_diffusion.messages import COMMAND, Cure, flag
from napari_anomalous_diffusion.notices import AS_SAVED, KINDS, Notice
from napari_anomalous_diffusion.presentation.dock import DOCK, DockWords
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods
from napari_anomalous_diffusion.presentation.notices.words import TEMPLATES, word
from napari_anomalous_diffusion.settings import OPTIONS

ROOT = Path(ad.__file__).parent
AN_OPTION = re.compile(r"--[a-z]")
# A value for each fact that is not a plain number or name.
EXAMPLES = {
    **dict.fromkeys(["lacking", "axes", "conditions"], ["a", "b"]),
    **dict.fromkeys(["place", "exposures", "errors"], [0.1, 0.9]),
    "populations": [1, 2],
    "numbers": ["molecule_share", "alpha"],
    "counts": {"rows": 1200},
    "sizes": dict.fromkeys(thresholds.MISFIT_MATTERS, 0.1) | {"outliers": 0.2},
    "parameters": [["α", 1]],
    "reason": "wrong_links",
    "would_tell": "more_tracks",
    "cells": [["{a}.csv", "drug", 3]],
    "left_out": [["drug", "{a}.csv"]],
    "kinds": {"{drug}": ["confined"], "control": []},
}


def example(cause, number):
    """A notice with every fact that its words ask for."""
    facts = {}
    while True:
        try:
            notice = Notice.of(cause, **facts)
            word(notice)
            return notice
        except KeyError as error:
            (name,) = error.args
            assert name not in facts, name
            facts[name] = EXAMPLES.get(name, number)


def sources():
    """The syntax trees of all files but the command's own. Only the command can use a cluster."""
    for path in ROOT.rglob("*.py"):
        if path.parent.name != "cli" and path.name != "cluster.py":
            yield path, ast.parse(path.read_text("utf-8"))


def test_every_cause_has_words_and_is_raised_somewhere():
    assert TEMPLATES.keys() - {AS_SAVED} == KINDS.keys()
    code = "".join(
        path.read_text("utf-8")
        for path in ROOT.rglob("*.py")
        if "notices" not in (path.stem, path.parent.name)
    )
    assert [cause for cause in KINDS if f'"{cause}"' not in code] == []


@pytest.mark.parametrize("number", [0, 7])
@pytest.mark.parametrize("cause", KINDS)
def test_each_front_end_names_the_cure_in_its_own_terms(cause, number):
    notice = example(cause, number)
    assert notice.cure.keys() <= OPTIONS.keys()
    in_command, in_dock = word(notice), word(notice, DOCK)
    assert not AN_OPTION.search(in_dock) and "()" not in in_dock
    assert ("“" in in_dock) == bool(AN_OPTION.search(in_command))
    assert json.loads(json.dumps(notice.facts)) == notice.facts


def test_no_text_outside_the_command_spells_out_an_option():
    for path, tree in sources():
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant) and node not in docstrings:
                is_option = isinstance(node.value, str) and AN_OPTION.search(node.value)
                assert not is_option or path.name == "messages.py", (path, node.value)


def test_every_cure_names_settings_that_exist():
    known = OPTIONS.keys() | {"bleaching", "ndim", "overwrite", "jobs", "help", "then"}
    named = set()
    for _, tree in sources():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Cure":
                named |= {each.value for each in node.args[1:] if isinstance(each, ast.Constant)}
                named |= {each.arg for each in node.keywords if each.arg}
    assert len(named) > 20 and named <= known


@pytest.mark.parametrize("name", OPTIONS)
def test_an_unusable_value_names_its_option_or_its_control(name):
    with pytest.raises(ad.InputError) as error:
        ad.Settings(**{name: [[]]})
    assert flag(name) in str(error.value)
    in_dock = DOCK.explain(error.value)
    assert "“" in in_dock and not AN_OPTION.search(in_dock) and "interval (s)" not in in_dock


@pytest.mark.parametrize(
    ("settings", "options", "controls"),
    [
        ({"drift": False}, "--no-drift", "“Remove drift” in step 2"),
        (
            {"pixel_size": None, "dt": None},
            "--pixel-size, --dt",
            "“Pixel size (µm)” and “Frame interval (ms)” in step 1",
        ),
        ({"pixel_size_z": None}, "--pixel-size-z", "“Slice spacing (µm)” in step 1"),
        ({"motion": "auto"}, "--motion auto", "“Motion” = automatic, in step 4"),
        (
            {"exposure": None, "localization_error": None},
            "--exposure, --localization-error",
            "“Exposure (ms)” in step 1; “Localisation error (µm)” in step 3, under “more”",
        ),
        (
            {"x_column": "2", "frame_column": "none"},
            "--x-column 2 --frame-column none",
            "“x” = 2 and “Frame” = none, under “Open and choose columns…” in step 1",
        ),
    ],
)
def test_settings_as_options_and_as_controls(settings, options, controls):
    assert (COMMAND.name(settings), DOCK.name(settings)) == (options, controls)


def test_the_dock_leaves_out_a_cure_that_it_lacks_and_never_rewrites_a_name():
    cures = Cure("Choose another name"), Cure("replace it", "overwrite")
    error = pickle.loads(pickle.dumps(ad.InputError("a (--dt).csv exists.", *cures)))
    assert str(error) == "a (--dt).csv exists. Choose another name, or replace it (--overwrite)."
    assert DOCK.explain(error) == "a (--dt).csv exists. Choose another name."


def test_a_panel_names_its_own_controls():
    assert DockWords({"max_step": "Search range"}).name({"max_step": None}) == "“Search range”"


def test_a_reopened_notice_has_its_facts_and_can_be_worded_for_the_dock(tmp_path):
    fit = exact_fit(two_populations(n_tracks=60), method="tamsd", components=2)
    ad.save(fit, tmp_path)
    again = ad.load(tmp_path)
    assert again.warnings == fit.warnings
    (notice,) = [notice for notice in again.warnings if notice.code == "camera_ignored"]
    assert (notice.severity, notice.cure) == ("serious", {"method": "exact"})
    assert "(--method exact)" in notice.message and "“Method” = exact" in word(notice, DOCK)


def test_notices_of_format_2_keep_their_words_and_their_place_in_the_methods(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "io/format_2/nucleus", tmp_path / "old")
    saved = {
        "filtered": "Only tracks with a mean {mass} of at least 2 were kept.",
        "search_range_differs": (
            "The recordings seem to have been linked with different search ranges. All were held "
            "to the smallest, 0.8 µm, by cutting tracks at 1,200 longer steps. Link them alike, or "
            "fit them one by one."
        ),
    }
    document = json.loads((folder / "result.json").read_bytes())
    document["warnings"] = [{"code": code, "message": text} for code, text in saved.items()]
    (folder / "result.json").write_text(json.dumps(document), "utf-8")
    old = ad.load(folder)
    assert [notice.message for notice in old.warnings] == [*saved.values()]
    assert [word(notice, DOCK) for notice in old.warnings] == [*saved.values()]
    text = describe_methods(old)
    assert saved["filtered"] in text and "smallest of the recordings' ranges" in text


def message(result, code):
    (text,) = [notice.message for notice in result.warnings if notice.code == code]
    return text


def test_an_empty_y_column_is_named(tmp_path):
    walks().assign(y=np.nan).to_csv(tmp_path / "t.csv", index=False)
    tracks = ad.read_tracks(tmp_path / "t.csv")
    assert tracks.axes == "x" and "t.csv: the y column is empty" in message(tracks, "empty_column")


def test_rows_that_are_taken_as_frames_are_named():
    table = walks().drop(columns="frame")
    assert "consecutive frames" in message(
        ad.read_tracks(table, frame_column="none"), "rows_are_frames"
    )
    assert "rows_are_frames" not in codes(ad.read_tracks(walks()))


def test_ids_that_start_again_in_each_cell_are_kept_apart():
    table = pd.concat([walks(seed).assign(cell=seed) for seed in (1, 2)])
    tracks = ad.read_tracks(table)
    assert tracks.n_tracks == 24 and "each 'cell'" in message(tracks, "ids_restart")


def test_times_of_day_that_pass_midnight_are_named(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["track", "time", "x", "y"])
    clock = [time(23, 59, second) for second in range(55, 60)] + [
        time(0, 0, s) for s in range(1, 5)
    ]
    for moment, (x, y) in zip(clock, np.random.default_rng(0).normal(9, 1, (9, 2)), strict=True):
        book.active.append([1, moment, x, y])
    book.save(tmp_path / "t.xlsx")
    tracks = ad.read_tracks(tmp_path / "t.xlsx")
    assert tracks.frames.tolist() == [0, 1, 2, 3, 4, 6, 7, 8, 9]
    assert "'time' were read as passing midnight" in message(tracks, "passes_midnight")


@pytest.mark.parametrize(("n_tracks", "is_uncertain"), [(3, True), (200, False)])
def test_drift_from_few_particles_is_uncertain(n_tracks, is_uncertain):
    table = truth.mixture(0, (1, 0.1, 1), n_tracks, 100, 2)
    shaking = np.random.default_rng(1).normal(0, 0.3, 100).cumsum()
    table["x"] += shaking[table["frame"]]
    assert ("drift_uncertain" in codes(paper_estimates(table, drift=True))) == is_uncertain
