"""Results that version 0.3.0 saved, from simulated tracks. Their reports were left out for size."""

import json
from pathlib import Path

import pytest
from export.test_format_2 import holds

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.plots.catalogue import plots_of

EXAMPLES = Path(__file__).parents[1] / "io/format_3"
NAMES = ["switching", "runs", "study"]


@pytest.mark.parametrize("name", NAMES)
def test_it_is_saved_again_without_loss(name, tmp_path):
    ad.save(ad.load(EXAMPLES / name), tmp_path)
    saved = sorted((EXAMPLES / name).rglob("*.*"))
    assert {path.suffix for path in saved} >= {".csv", ".json", ".npz"}
    for old in saved:
        new = tmp_path / old.relative_to(EXAMPLES / name)
        if old.suffix == ".json":
            document = json.loads(old.read_bytes())
            assert document.pop("format_version") == 3
            del document["data_sha256"]
            document.pop("files", None)
            assert holds(json.loads(new.read_bytes()), document)
        elif old.suffix == ".csv":
            assert new.read_text("utf-8") == old.read_text("utf-8")
        else:
            assert new.is_file()


@pytest.mark.parametrize(
    ("name", "plots"),
    [("switching", {"states", "spatial_map"}), ("runs", {"runs"}), ("study", {"cells"})],
)
def test_its_figures_are_drawn(name, plots):
    drawn = [each.for_paper() for each in plots_of(ad.load(EXAMPLES / name)) if each.name in plots]
    assert len(drawn) == len(plots) and all(figure.axes for figure in drawn)
