from pathlib import Path

import pytest
from helpers import paper_estimates, paper_fit, two_populations

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.export import saving as export


@pytest.fixture(scope="module")
def result():
    return paper_fit(two_populations(n_tracks=80), components=2)


def contents(folder):
    return {p.relative_to(folder): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def test_figures_in_three_formats(result, tmp_path):
    ad.save(result, tmp_path, figures=["png", "svg", "pdf"])
    for suffix, start in {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}.items():
        for name in ("estimates", "recovered", "tamsd"):
            assert (tmp_path / f"figures/{name}.{suffix}").read_bytes().startswith(start)


def test_earlier_results_are_replaced_only_on_request(result, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    ad.save(result, tmp_path)
    estimates = paper_estimates(two_populations(n_tracks=5))
    with pytest.raises(ad.InputError, match="already holds results"):
        ad.save(estimates, tmp_path)
    ad.save(estimates, tmp_path, overwrite=True)
    assert not (tmp_path / "populations.csv").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_full_disk_leaves_the_old_result_whole(result, tmp_path, monkeypatch):
    ad.save(result, tmp_path)
    before = contents(tmp_path)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(export, "to_json", full)
    with pytest.raises(ad.InputError, match="No space left"):
        ad.save(result, tmp_path, overwrite=True)
    with pytest.raises(ad.InputError, match="No space left"):
        ad.save(result, tmp_path / "new")
    assert contents(tmp_path) == before


def test_a_locked_file_leaves_the_old_result_whole(result, tmp_path, monkeypatch):
    ad.save(result, tmp_path)
    before, rename = contents(tmp_path), Path.rename

    def locked(path, target):
        if path == tmp_path / "populations.csv":
            raise PermissionError(13, "in use")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", locked)
    with pytest.raises(ad.InputError, match="in use"):
        ad.save(result, tmp_path, overwrite=True)
    assert contents(tmp_path) == before
