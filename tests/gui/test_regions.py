"""Points belong to the region that they are drawn in, and regions have names."""

from dataclasses import replace

import numpy as np
import pytest
from clicking import click, fill_in, pick, press, settle, tick, type_in
from napari.components import ViewerModel
from napari.layers import Labels, Shapes, Tracks

from napari_anomalous_diffusion.gui.layers.regions import Region, by_region, region_names, within
from napari_anomalous_diffusion.gui.layers.sources import Snapshot, read_layer
from napari_anomalous_diffusion.messages import InputError
from napari_anomalous_diffusion.presentation.dock import DOCK
from napari_anomalous_diffusion.presentation.notices.words import word
from napari_anomalous_diffusion.progress import SILENT

MASK = np.zeros((40, 60), np.uint8)
MASK[:, :20], MASK[:, 20:40], MASK[:, 40:] = 1, 2, 3
# One track in the middle of each label, in the mask's pixels.
ROWS = np.array([(i, t, 20 + t, 10 + 20 * i + t) for i in range(3) for t in range(4)], float)
NM = {"scale": (30, 100, 100), "units": ("ms", "nm", "nm")}
TURN = [[0, 1, 5], [-1, 0, 9], [0, 0, 1]]


def assigned(tracks, region, viewer=None):
    found = within(read_layer(Snapshot.of(tracks)), Region.of(region, viewer), SILENT).tracks
    doubted = any(notice.code == "region_alignment" for notice in found.warnings)
    return found.regions[::4].tolist(), doubted


@pytest.mark.parametrize(
    "of_tracks, of_mask",
    [
        (NM, {"scale": (100, 100)}),
        (NM, {"scale": (0.1, 0.1), "units": "um"}),
        ({"scale": (1, 100, 100)}, {"scale": (100, 100), "units": "nm"}),
        (NM | {"translate": (0, 700, 0)}, {"scale": (100, 100), "translate": (700, 0)}),
        ({"affine": TURN, "rotate": 30}, {"affine": TURN, "rotate": 30}),
    ],
)
def test_points_are_in_the_label_that_they_are_drawn_on(of_tracks, of_mask):
    assert assigned(Tracks(ROWS, **of_tracks), Labels(MASK, **of_mask)) == ([1, 2, 3], False)


def test_labels_that_change_with_time_or_lie_in_another_channel():
    changing = np.array([MASK, MASK + 3] * 2)
    source = read_layer(Snapshot.of(Tracks(ROWS, **NM)))
    found = within(source, Region.of(Labels(changing, scale=NM["scale"])), SILENT)
    assert found.tracks.regions[:4].tolist() == [1, 4, 1, 4]
    painted = np.zeros((4, 2, *MASK.shape), np.uint8)
    painted[2, 0] = MASK
    assert assigned(Tracks(np.insert(ROWS, 2, 1, axis=1)), Labels(painted)) == ([1, 2, 3], False)
    assert assigned(Tracks(ROWS), Labels(painted.swapaxes(0, 1))) == ([1, 2, 3], False)


def test_an_overlay_that_no_units_confirm_is_queried():
    assert assigned(Tracks(ROWS), Labels(MASK, scale=(2, 2))) == ([1, 1, 2], True)
    with pytest.raises(InputError, match="same scale and units"):
        assigned(Tracks(ROWS, **NM), Labels(MASK))
    source = read_layer(Snapshot.of(Tracks(ROWS)))
    calibration = replace(source.tracks.calibration, in_microns=True)
    source = replace(source, tracks=replace(source.tracks, calibration=calibration))
    notice = within(source, Region.of(Labels(MASK)), SILENT).tracks.warnings[0]
    assert "type the pixel size" in word(notice, DOCK)
    # A third layer, in pixels, makes napari draw a nm as large as a µm.
    viewer = ViewerModel()
    viewer.add_image(MASK)
    tracks = viewer.add_tracks(ROWS, **NM)
    mask = viewer.add_labels(MASK, scale=(100, 100), units="um")
    assert assigned(tracks, mask, viewer)[0] == [1, 2, 3]


def test_names_follow_their_shapes():
    shapes = Shapes([[(0, 20 * i), (40, 20 * i + 20)] for i in range(3)])
    region_names(shapes).update({1: "gone", 3: "nucleus"})
    shapes.selected_data = {0}
    shapes.remove_selected()
    tracks = within(read_layer(Snapshot.of(Tracks(ROWS))), Region.of(shapes), SILENT).tracks
    assert list(by_region([tracks])) == ["region 1", "nucleus"]


def test_named_regions_are_the_conditions(viewer, dock):
    steps = np.random.default_rng(0).normal(0, 0.3, (45, 12, 2)).cumsum(axis=1)
    places = steps + np.repeat([(20, 10), (20, 30), (20, 50)], [10, 15, 20], axis=0)[:, None]
    rows = np.column_stack([*np.indices((45, 12)).reshape(2, -1), places.reshape(-1, 2)])
    viewer.add_tracks(rows, **NM)
    mask = viewer.add_labels(MASK, scale=(100, 100))
    names = dock.segments.region_names
    settle(dock)
    assert names.isHidden()
    pick(dock.segments.region, mask.name)
    fill_in(dock, quick=True, exposure_ms=0, localization_error=0, model="discrete", components=1)
    assert not names.isHidden()
    for number, name in {1: "Cytoplasm", 2: "Nucleus", 3: "cytoplasm "}.items():
        type_in(names.boxes[number], name)
    settle(dock)
    press(dock.compare.more)
    tick(dock.compare.panel.by_region)
    click(dock, dock.compare.panel.run)
    conditions = dock.session.display.comparison.conditions
    counts = {name: len(analysis.segments) for name, analysis in conditions.items()}
    assert counts == {"Cytoplasm": 30, "Nucleus": 15} and not mask.metadata
    viewer.layers.remove(mask)
    settle(dock)
    assert names.isHidden()
