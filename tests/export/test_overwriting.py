"""Saving over an earlier result replaces that result, and nothing else."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import paper_estimates, two_populations

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods

FORMAT_1 = Path(__file__).parent.parent / "io/format_1"
USERS = ("figures/final.svg", "figures/draft/a.png", "conditions/notes.txt", "notes.txt")


@pytest.fixture(scope="module")
def estimates():
    return paper_estimates(two_populations(n_tracks=20))


def write(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")


def files(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_the_users_files_stay_even_with_names_like_ours(estimates, tmp_path):
    ad.save(estimates, tmp_path, figures=["svg"])
    users = {*USERS, "figures/estimates.pdf", "drift.csv"}
    write(tmp_path, users)
    ad.save(estimates, tmp_path, overwrite=True)
    assert files(tmp_path) == users | {
        "result.json",
        "data.npz",
        "segments.csv",
        "msd.csv",
        "measured.csv",
        "measured_msd.csv",
    }
    with pytest.raises(ad.InputError, match="estimates.pdf that is not an earlier result"):
        ad.save(estimates, tmp_path, figures=["pdf"], overwrite=True)
    assert {(tmp_path / name).read_text() for name in users} == {"mine"}
    assert len(ad.load(tmp_path).segments) == len(estimates.segments)


def test_a_result_of_format_1_is_replaced_by_its_names(estimates, tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    write(tmp_path, [*USERS, "figures/recovered.png"])
    ad.save(estimates, tmp_path, overwrite=True)
    assert files(tmp_path) >= {*USERS} and not files(tmp_path) & {"figures/recovered.png"}
    assert "populations.csv" not in files(tmp_path)


def test_a_list_of_files_cannot_reach_outside_its_folder(estimates, tmp_path):
    ad.save(estimates, tmp_path / "out")
    write(tmp_path, ["precious.txt"])
    document = json.loads((tmp_path / "out/result.json").read_text())
    document["files"] += ["../precious.txt", str(tmp_path / "precious.txt")]
    (tmp_path / "out/result.json").write_text(json.dumps(document))
    ad.save(estimates, tmp_path / "out", overwrite=True)
    assert (tmp_path / "precious.txt").exists()


def test_a_reopened_result_keeps_the_version_that_computed_it(estimates, tmp_path):
    ad.save(estimates, tmp_path / "old")
    document = json.loads((tmp_path / "old/result.json").read_text())
    assert document["version"] == ad.__version__
    (tmp_path / "old/result.json").write_text(json.dumps(document | {"version": "0.0.7"}))
    ad.save(reopened := ad.load(tmp_path / "old"), tmp_path / "new")
    assert json.loads((tmp_path / "new/result.json").read_text())["version"] == "0.0.7"
    assert "napari-anomalous-diffusion 0.0.7" in describe_methods(reopened)
