"""Windows' rules for names, lengths and open files, imitated."""

import os
from pathlib import Path

import pandas as pd
import pytest
from helpers import paper_fit, two_populations

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.batch import Task, plan_tasks
from napari_anomalous_diffusion.cli.files import expand, parse_conditions
from napari_anomalous_diffusion.export import atomic, paths


@pytest.fixture(scope="module")
def result():
    return paper_fit(two_populations(0, 20, 20), components=1)


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(paths, "ON_WINDOWS", True)
    monkeypatch.setattr(paths, "_long_paths_enabled", lambda: False)


@pytest.fixture
def refuse(monkeypatch):
    """A function that makes some methods of Path fail where ``when(path, *arguments)`` holds."""
    monkeypatch.setattr(atomic, "_RETRY_SECONDS", (0,))

    def guard(name, when):
        method = getattr(Path, name)

        def guarded(path, *arguments, **options):
            if when(path, *arguments):
                raise PermissionError(13, "Access is denied")
            return method(path, *arguments, **options)

        monkeypatch.setattr(Path, name, guarded)

    return guard


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_an_open_file_is_named_before_the_fit(anomdiff, result, refuse, tmp_path):
    ad.save(result, tmp_path)
    refuse("open", lambda path, mode="r", *_: path.name == "segments.csv" and "+" in mode)
    outcome = anomdiff("fit", "never read.csv", "--out", tmp_path, "--overwrite")
    assert outcome.exit_code == 2
    assert "segments.csv" in outcome.stderr and "Excel, close it" in outcome.stderr


def test_a_file_opened_during_the_fit_loses_neither_result(
    anomdiff, result, refuse, wells, quick, tmp_path
):
    ad.save(result, out := tmp_path / "out")
    before = contents(out)
    refuse("rename", lambda path, _: path == out / "segments.csv")
    outcome = anomdiff("fit", wells[1], *quick, "--out", out, "--overwrite")
    assert outcome.exit_code == 2 and contents(out) == before
    assert all(word in outcome.stderr for word in ("segments.csv", "close it", "out_2"))
    assert ad.load(tmp_path / "out_2").tracks[0].source == "well1.csv"


def test_an_open_summary_costs_no_fit(anomdiff, refuse, wells, quick, tmp_path):
    command, is_open = ("batch", *quick, "--jobs", 1, "--out", tmp_path / "out"), False
    refuse("replace", lambda *_: is_open)
    anomdiff(*command, wells[0])
    is_open = True
    outcome = anomdiff(*command, *wells[:2])
    assert all(word in outcome.stderr for word in ("summary.csv", "close it", "results are kept"))
    assert len(pd.read_csv(tmp_path / "out/summary.csv")) == 1
    assert sorted(os.listdir(tmp_path / "out")) == ["summary.csv", "well0", "well1"]
    is_open = False
    assert anomdiff(*command, *wells[:2]).stdout.count(": kept") == 2


def test_a_lock_of_a_moment_is_waited_out(result, refuse, tmp_path):
    locks = iter([True])
    refuse("rename", lambda *_: next(locks, False))
    ad.save(result, tmp_path / "out")
    assert len(ad.load(tmp_path / "out").segments) == 20


def test_old_files_that_cannot_be_put_back_are_kept(result, refuse, tmp_path):
    ad.save(result, tmp_path)
    before = set(contents(tmp_path).values())
    refuse("rename", lambda _, target: target.parent == tmp_path)
    with pytest.raises(ad.InputError, match="missing files are in"):
        ad.save(result, tmp_path, overwrite=True)
    assert before <= set(contents(tmp_path).values())


def test_old_files_that_cannot_be_deleted_do_not_fail_the_save(result, tmp_path, monkeypatch):
    def denied(*_, **__):
        raise PermissionError(13, "Access is denied")

    ad.save(result, tmp_path)
    monkeypatch.setattr(os, "unlink", denied)
    ad.save(paper_fit(two_populations(0, 15, 20), components=1), tmp_path, overwrite=True)
    assert len(ad.load(tmp_path).segments) == 15


@pytest.mark.parametrize("name", ["CON", "nul.csv", "com1/a", "a.", "a /b", "a?b", 'a"'])
def test_names_that_windows_forbids(windows, result, tmp_path, name):
    with pytest.raises(ad.InputError, match="Windows.*Choose another name"):
        ad.save(result, tmp_path / name)
    with (
        pytest.raises(ad.InputError, match="Windows.*Choose another name"),
        atomic.new_file(tmp_path / name, overwrite=True),
    ):
        pass
    assert contents(tmp_path) == {}


def test_a_batchs_folders_are_valid_and_distinct(windows, tmp_path):
    names = ["con", "NUL", "a.", "Cell", "cell", "\ud55c", "\u1112\u1161\u11ab"]
    files = [tmp_path / f"{name}.csv" for name in names]
    tasks = plan_tasks(files, tmp_path, Task(Path(), tmp_path, ad.Settings()))
    folders = [task.folder.name for task in tasks]
    assert folders[:3] == ["con_", "NUL_", "a"]
    assert len({folder.rsplit("_")[1] for folder in folders[3:]}) == 4


def test_the_longest_folder_that_windows_allows(windows, result, tmp_path):
    def folder_of(length):
        return tmp_path / ("x" * (length - len(str(tmp_path)) - 1))

    # A folder that exists has its draft inside it.
    ad.save(result, longest := folder_of(229))
    ad.save(result, longest, overwrite=True)
    with pytest.raises(ad.InputError, match="260 characters.*shorter path"):
        ad.save(result, folder_of(239))
    with (
        pytest.raises(ad.InputError, match="shorter path"),
        atomic.new_folder(folder_of(230), lambda _: [], overwrite=False) as draft,
    ):
        (draft / ("y" * 30)).touch()
    assert list(tmp_path.iterdir()) == [longest]


@pytest.mark.skipif(os.name == "nt", reason="Windows refuses it earlier, as tested above")
def test_a_name_that_no_system_allows(result, tmp_path):
    with pytest.raises(ad.InputError, match="too long.*shorter path"):
        ad.save(result, tmp_path / ("x" * 300))


def test_spaces_accents_and_patterns(anomdiff, wells, quick, tmp_path, monkeypatch):
    (day := tmp_path / "journée [2] à 37°").mkdir()
    for k, well in enumerate(wells[:2]):
        well.rename(day / f"cellule é {k}.csv")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(day))
    assert anomdiff("batch", "~/*.csv", *quick, "--jobs", 1, "--out", "~/ré sultat").exit_code == 0
    assert anomdiff("fit", day / "*.csv", *quick, "--out", day / "pooled").exit_code == 0
    sources = ["cellule é 0.csv", "cellule é 1.csv"]
    assert pd.read_csv(day / "ré sultat/summary.csv")["source"].tolist() == sources
    assert [tracks.source for tracks in ad.load(day / "pooled").tracks] == sources
    assert "2 files match" in anomdiff("inspect", day / "*.csv").stderr
    assert "There is no file" in anomdiff("inspect", day / "*.xml").stderr


def test_patterns_prefer_what_exists_and_skip_excels_own_files(tmp_path):
    for name in ("a1.csv", "a2.csv", "a[1].csv", "~$a1.csv"):
        (tmp_path / name).touch()

    def names(pattern):
        return [path.name for path in expand([tmp_path / pattern])]

    assert names("a[1].csv") == ["a[1].csv"]
    assert names("a[12].csv") == ["a1.csv", "a2.csv"]
    assert names("*.csv") == ["a1.csv", "a2.csv", "a[1].csv"]
    for text in (f"'c={tmp_path}/*2.csv'", f"c='{tmp_path}/*2.csv'"):
        assert parse_conditions([text]) == {"c": [tmp_path / "a2.csv"]}
