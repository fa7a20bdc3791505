import doctest
import glob
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion import api, settings
from napari_anomalous_diffusion.messages import flag
from napari_anomalous_diffusion.notices import KINDS
from napari_anomalous_diffusion.readers.document import IMPLIED_BY_FORMAT_1

ROOT = Path(__file__).parent.parent


def examples(language):
    text = (ROOT / "docs/command.md").read_text("utf-8")
    return "".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


@pytest.mark.no_cover
@pytest.mark.slow
def test_the_commands_run(anomdiff, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in examples("sh").splitlines():
        assert anomdiff(*shlex.split(line)[1:]).exit_code == 0, line
    assert glob.glob("*/report.html") == [str(Path("results/report.html"))]


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(examples("python"), names := {})
    assert len(names["result"].populations) == 2


@pytest.mark.parametrize("module", [api, settings])
def test_the_examples_in_docstrings_give_what_they_show(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^::: \w+\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(ad.__all__)


@pytest.mark.slow
def test_the_site_lists_every_setting_and_fails_on_broken_links(tmp_path):
    pytest.importorskip("mkdocs", reason="needs the docs extra")
    for folder in ("docs", "scripts", "src"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name in ("mkdocs.yml", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    pages = {
        "README.md": "[a](docs/no-page.md) [b](LICENSE)",
        "CONTRIBUTING.md": "[a](docs/method.md#no-anchor) [b](docs/method.md#drift)",
        "docs/tutorial.md": "[a](../src/no-module.py) [b](../README.md#title)",
    }
    for name, links in pages.items():
        (tmp_path / name).write_text(f"# Title\n\n{links}\n")

    command = [sys.executable, "-m", "mkdocs", "build"]
    build = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert build.returncode == 1
    broken = set(re.findall(r"WARNING.* link '(.+?)'", build.stderr))
    assert broken >= {"docs/no-page.md", "docs/method.md#no-anchor", "../src/no-module.py"}
    assert not broken & {"LICENSE", "docs/method.md#drift", "../README.md#title"}
    reference = (tmp_path / "build/site/docs/api.html").read_text("utf-8")
    assert all(f"<code>{name}</code>" in reference for name in settings.OPTIONS)


def test_every_option_is_listed():
    listed = re.findall(r"--[a-z-]+", (ROOT / "docs/command.md").read_text("utf-8"))
    assert set(map(flag, settings.OPTIONS)) <= set(listed)


def test_the_ways_to_repeat_an_old_analysis_give_its_numbers(anomdiff, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old = ad.load(shutil.copytree(ROOT / "tests/io/format_1", "old_results"))
    page = (ROOT / "docs/upgrading.md").read_text("utf-8")
    saved, typed = (shlex.split(line) for line in re.findall(r"anomdiff (fit [^`\n]+)", page))
    assert set(map(flag, IMPLIED_BY_FORMAT_1)) <= set(typed)
    typed[1:2] = ["old_results", "--exposure", "0"]
    fits = [ad.fit(list(old.tracks), old.settings, quick=True)]
    for command in (saved, typed):
        assert anomdiff(*command, "--quick", "--overwrite").exit_code == 0
        fits.append(ad.load("again"))
    for fit in fits:
        for name in ("weight", "alpha", "D"):
            assert list(fit.populations[name]) == pytest.approx(list(old.populations[name]), 1e-3)


def test_every_warning_code_is_explained():
    used = {kind.code for kind in KINDS.values()}
    explained = set(re.findall(r"`(\w+)`", (ROOT / "docs/results.md").read_text("utf-8")))
    assert len(used) > 20 and used <= explained
