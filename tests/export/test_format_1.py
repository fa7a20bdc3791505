"""Results that version 0.1.0 saved."""

import json
from pathlib import Path

import numpy as np
from helpers import two_populations

import napari_anomalous_diffusion as ad

EXAMPLE = Path(__file__).parents[1] / "io/format_1"
REPEATING = {
    "min_lag": 1,
    "switching": "off",
    **dict.fromkeys(["steps", "runs", "spatial_map", "dark_spots"], False),
    **dict.fromkeys(["cell_size", "tracked", "z_factor", "channel", "diameter", "min_brightness"]),
    "motion": "fbm",
    "max_step": "none",
    "focal_depth": None,
    "error_column": "none",
    "error_spread": 0,
    "stray_steps": "keep",
    "min_points": 3,
    "keep_filled": True,
    "control": None,
    "file_is": "cell",
}


def document_of(folder):
    return json.loads((folder / "result.json").read_text())


def test_a_fit_is_saved_again_without_loss(tmp_path):
    ad.save(ad.load(EXAMPLE), tmp_path)
    old, new = document_of(EXAMPLE), document_of(tmp_path)
    assert (old["format_version"], new["format_version"]) == (1, 3)
    assert new["settings"] == old["settings"] | REPEATING
    assert all(source["calibration"].pop("exposure_time") is None for source in new["inputs"])
    for name, value in {"z_unit": "", "z_factor": 1}.items():
        assert all(source["calibration"].pop(name) == value for source in new["inputs"])
    added = {"has_errors": False, "max_step": None, "read_with": {}}
    assert new["inputs"] == [source | added for source in old["inputs"]]
    for key in old.keys() - {"format_version", "version", "settings", "inputs", "data_sha256"}:
        assert new[key] == old[key]
    for table in EXAMPLE.glob("*.csv"):
        assert (tmp_path / table.name).read_text("utf-8") == table.read_text("utf-8")
    with np.load(EXAMPLE / "data.npz") as before, np.load(tmp_path / "data.npz") as after:
        for name in set(before) - {"index"}:
            np.testing.assert_array_equal(after[name], before[name])
    assert ad.load(tmp_path).settings == ad.load(EXAMPLE).settings


def test_the_command_takes_the_repeating_settings_unless_others_are_typed(anomdiff, tmp_path):
    two_populations(n_tracks=5).assign(ep=0.1).to_csv(path := tmp_path / "t.csv")
    options = "--settings", EXAMPLE, "--method", "tamsd", "--min-points", 4
    anomdiff("estimate", path, *options, "--out", tmp_path / "out")
    result = ad.load(tmp_path / "out")
    assert result.settings == ad.load(EXAMPLE).settings.replace(method="tamsd", min_points=4)
    assert result.tracks[0].errors is None


def test_a_comparison_and_its_conditions_are_migrated(tmp_path):
    groups = {"a": two_populations(0, 60), "b": two_populations(1, 60)}
    options = {"exposure": 0, "localization_error": 0, "components": 2, "quick": True}
    result = ad.compare(groups, model="discrete", error_spread=0, **options)
    ad.save(result, tmp_path / "old")
    assert ad.load(tmp_path / "old").settings == result.settings
    for path in (tmp_path / "old").rglob("result.json"):
        document = document_of(path.parent)
        settings = {k: v for k, v in document["settings"].items() if k not in REPEATING}
        settings["n_points"] = None if "conditions" in document else 40
        path.write_text(json.dumps(document | {"format_version": 1, "settings": settings}))
    ad.save(ad.load(tmp_path / "old"), tmp_path / "new")
    for folder in ("old", "new"):
        opened = ad.load(tmp_path / folder)
        assert opened.settings == result.settings.replace(n_points="fixed", **REPEATING)
        assert opened.differences.equals(result.differences)
        for name, fit in result.conditions.items():
            assert opened.conditions[name].settings == fit.settings.replace(
                n_points=40, **REPEATING
            )
