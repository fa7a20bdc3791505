import glob
import re
import shlex
from pathlib import Path

import napari_anomalous_diffusion as ad

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md")]


def examples(language):
    text = (ROOT / "docs/command.md").read_text("utf-8")
    return "".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


def test_the_commands_run(anomdiff, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in examples("sh").splitlines():
        assert anomdiff(*shlex.split(line)[1:]).exit_code == 0, line
    assert glob.glob("*/report.html") == [str(Path("results/report.html"))]


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(examples("python"), names := {})
    assert len(names["result"].populations) == 2


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_every_warning_code_is_explained():
    source = "".join(path.read_text("utf-8") for path in Path(ad.__file__).parent.rglob("*.py"))
    used = set(re.findall(r'Notice\(\s*"(\w+)"', source))
    explained = set(re.findall(r"`(\w+)`", (ROOT / "docs/results.md").read_text("utf-8")))
    assert len(used) > 20 and used <= explained
