"""Results that version 0.2.0 saved, from simulated tracks. Their reports were left out for size."""

import json
from pathlib import Path

import numpy as np
import pytest

import napari_anomalous_diffusion as ad

EXAMPLES = Path(__file__).parents[1] / "io/format_2"


def holds(new, old):
    """Tell whether one JSON value has all that another has. Later versions may add keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("name", ["nucleus", "comparison"])
def test_it_is_saved_again_without_loss(name, tmp_path):
    ad.save(ad.load(EXAMPLES / name), tmp_path)
    saved = sorted((EXAMPLES / name).rglob("*.*"))
    assert {path.suffix for path in saved} == {".csv", ".json", ".npz"}
    for old in saved:
        new = tmp_path / old.relative_to(EXAMPLES / name)
        if old.suffix == ".csv":
            assert new.read_text("utf-8") == old.read_text("utf-8")
        elif old.suffix == ".json":
            document = json.loads(old.read_bytes())
            assert document.pop("format_version") == 2
            document.pop("data_sha256", None)
            assert holds(json.loads(new.read_bytes()), document)
        else:
            with np.load(old) as before, np.load(new) as after:
                for array in set(before) - {"index"}:
                    np.testing.assert_array_equal(after[array], before[array])


def test_the_nucleus_keeps_what_format_1_could_not_hold():
    result = ad.load(EXAMPLES / "nucleus")
    assert (result.settings.focal_depth, result.summary["max_step"]) == (0.7, 0.8)
    assert result.tracks[0].errors is not None
    bound = result.populations.iloc[0]
    assert bound["molecule_share_min"] < 0.3 < bound["molecule_share_max"]


def test_the_comparison_keeps_its_cells_and_kinds():
    result = ad.load(EXAMPLES / "comparison")
    assert result.cells["replicate"].nunique() == 2
    assert "confined" in result.conditions["drug"].populations["motion"].tolist()
