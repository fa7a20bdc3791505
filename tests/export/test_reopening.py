import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import truth
from helpers import two_populations

import napari_anomalous_diffusion as ad

EXAMPLE = Path(__file__).parents[1] / "io/format_1"


def assert_same(found, expected):
    assert (found.settings, found.warnings) == (expected.settings, expected.warnings)
    assert found.tables.keys() == expected.tables.keys()
    for name, table in (
        {"segments": expected.segments, "populations": expected.populations} | expected.tables
    ).items():
        pd.testing.assert_frame_equal(
            found.tables.get(name, getattr(found, name, None)), table, check_exact=True
        )
    for a, b in zip(found.tracks, expected.tracks, strict=True):
        pd.testing.assert_frame_equal(a.to_dataframe(), b.to_dataframe(), check_exact=True)
        assert a.calibration == b.calibration


@pytest.mark.no_cover
def test_a_fit_reopens_whole_and_its_report_treats_names_as_text(tmp_path):
    table = two_populations(n_tracks=80)
    table.loc[table["particle"] == 0, ["x", "y"]] = 0.0
    table.assign(particle="=" + table["particle"].astype(str)).to_csv(
        source := tmp_path / "$a_{$ & b.csv"
    )
    result = ad.fit(source, drift=True, exposure=0, **truth.UNITS)
    ad.save(result, tmp_path / "a")
    source.unlink()
    again = ad.load(tmp_path / "a")
    assert_same(again, result)
    ad.save(again, tmp_path / "b")
    for name in ("result.json", "segments.csv", "report.html"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    page = (tmp_path / "a/report.html").read_text("utf-8")
    assert (
        "$ &amp; b.csv" in page and "10.1103/y5pn-5ynd" in page and "segments of 40 points" in page
    )
    assert page.count("<img") == page.count('src="data:image/png') >= 6


@pytest.mark.no_cover
def test_a_comparison_reopens(tmp_path):
    groups = {"<script>x</script>": two_populations(0, 60), "../b": two_populations(1, 60)}
    result = ad.compare(groups, exposure=0, localization_error=0, components=2)
    ad.save(result, tmp_path)
    again = ad.load(tmp_path)
    pd.testing.assert_frame_equal(again.differences, result.differences)
    assert_same(again.conditions["../b"], result.conditions["../b"])
    assert "<script>" not in (tmp_path / "report.html").read_text("utf-8")


def test_format_1_opens_and_repeats(anomdiff, tmp_path):
    saved = ad.load(EXAMPLE)
    pd.testing.assert_frame_equal(saved.populations, pd.read_csv(EXAMPLE / "populations.csv"))
    ad.save(saved, tmp_path / "drawn")
    anomdiff(
        "fit",
        EXAMPLE,
        "--settings",
        EXAMPLE / "result.json",
        "--quick",
        "--out",
        tmp_path / "again",
    )
    np.testing.assert_allclose(
        ad.load(tmp_path / "again").populations["alpha"], saved.populations["alpha"], atol=0.01
    )


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (
            lambda folder: (folder / "result.json").write_text(json.dumps({"format_version": 4})),
            "newer version",
        ),
        (lambda folder: (folder / "result.json").write_text("{"), "damaged"),
        (lambda folder: (folder / "result.json").unlink(), "cannot be read"),
        (lambda folder: (folder / "data.npz").unlink(), "data.npz is missing"),
        (
            lambda folder: np.savez(folder / "data.npz", index=np.array([{}])),
            "not the one that was saved",
        ),
    ],
)
def test_newer_or_damaged_results(tmp_path, damage, message):
    damage(shutil.copytree(EXAMPLE, tmp_path / "copy"))
    with pytest.raises(ad.InputError, match=message):
        ad.load(tmp_path / "copy")
