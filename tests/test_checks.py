"""The project's own checks fail when they should."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import harness
import numpy as np
import pytest


@pytest.mark.parametrize(
    ("ci", "folder", "status", "outcome"),
    [
        ("true", None, 1, "1 error"),
        ("true", "absent", 1, "1 error"),
        ("true", ".", 0, "1 passed"),
        ("", None, 0, "1 skipped"),
    ],
)
def test_missing_data_fails_only_under_ci(tmp_path, ci, folder, status, outcome):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_it.py").write_text("def test_it(data):\n    assert data.is_dir()\n")
    environment = os.environ | {"CI": ci, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    environment.pop("ANOMDIFF_DATA", None)
    if folder:
        environment["ANOMDIFF_DATA"] = folder
    command = [sys.executable, "-m", "pytest"]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == status and outcome in run.stdout


def on_target():
    harness.show("error", [0.1, 0.2], most=[0.1, 0.3], least=0)
    harness.show("no target", 1e9)


def too_high():
    harness.show("error", [0.1, 0.4], most=[0.5, 0.3])


def too_low():
    harness.show("coverage", 0.9, most=0.98, least=0.91)


def undefined():
    harness.show("error", np.nan, most=1)


def without_data():
    harness.data_folder()


@pytest.fixture
def run_studies(monkeypatch):
    def run(*names):
        monkeypatch.setattr(sys, "argv", ["benchmark", *names])
        harness.main(on_target, too_high, too_low, undefined, without_data)

    monkeypatch.delenv("ANOMDIFF_DATA", raising=False)
    return run


def test_a_benchmark_that_meets_its_targets_succeeds(run_studies, capsys):
    run_studies("on_target")
    assert "met]" in capsys.readouterr().out


@pytest.mark.parametrize("study", ["too_high", "too_low", "undefined", "without_data"])
def test_a_benchmark_that_falls_short_fails_after_the_other_studies(run_studies, capsys, study):
    with pytest.raises(SystemExit) as stop:
        run_studies(study, "on_target")
    # Exiting with a message gives status 1.
    assert study in stop.value.code and "on_target" not in stop.value.code
    assert "# on_target" in capsys.readouterr().out
