"""A study in the dock: its figure, one of its cells, and coming back to it."""

import numpy as np
import pytest
import truth
from clicking import click, drawn, fill_in, pause, pick, press, settle, type_in, wait
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.gui.docks.dock import RESULTS, open_dock
from napari_anomalous_diffusion.gui.memory import recall
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods

QUICK = {"quick": True, "localization_error": 0, "model": "discrete", "components": 1}


def write_cell(path, seed, D):
    path.parent.mkdir(parents=True, exist_ok=True)
    truth.mixture(seed, (1, D, 1), 30, 20, 2).to_csv(path, index=False)
    return path


@pytest.fixture
def compared(viewer, dock, answer, tmp_path):
    """The last cell of the drug is far faster than the others."""
    fill_in(dock, dt_ms=30, exposure_ms=0, pixel_size=1, **QUICK)
    press(dock.compare.more)
    for k, (condition, Ds) in enumerate({"drug": (0.05, 0.05, 0.05, 1), "wt": (0.2,) * 3}.items()):
        for cell, D in enumerate(Ds):
            write_cell(tmp_path / condition / f"cell{cell}.csv", [k, cell], D)
        answer(tmp_path / condition)
        click(dock, dock.compare.panel.add_folder)
    pick(dock.compare.panel.control, "wt")
    fill_in(dock, file_is="field")
    click(dock, dock.compare.panel.run)
    return open_dock(viewer, RESULTS)


def click_highest_dot(canvas):
    axes = drawn(canvas)[0]
    dots = np.vstack([line.get_xydata() for line in axes.lines if line.get_gid() == "cells"])
    x, y = axes.transData.transform(dots[dots[:, 1].argmax()]) / canvas.device_pixel_ratio
    QTest.mouseClick(
        canvas, Qt.MouseButton.LeftButton, pos=QPoint(round(x), round(canvas.height() - y))
    )


@pytest.mark.slow
def test_arranging_the_figure_looking_at_a_cell_and_leaving_it_out(viewer, dock, compared):
    display = dock.session.display
    assert compared.tables.answer.headline.text().startswith("Against wt")
    assert sum(layer.visible for layer in viewer.layers) == 1
    press(compared.study.figure)
    window = compared.study.window_of_figure
    pause()
    assert len(drawn(window.canvas)) == 3 and window.canvas.width() > 700
    window.panels.items.item(1).setCheckState(Qt.CheckState.Unchecked)
    window.conditions.items.setCurrentRow(1)
    press(window.conditions.up)
    window.conditions.items.item(0).setText("A22")
    pause()
    D, plain = drawn(window.canvas)
    assert "apparent D" in D.get_ylabel() and "D_eff" in plain.get_ylabel()
    assert [label.get_text() for label in D.get_xticklabels()] == ["A22\nn = 4", "wt\nn = 3"]

    click_highest_dot(window.canvas)
    settle(dock)
    assert (
        compared.study.note.text().startswith("drug/cell3.csv of A22, alone")
        and not window.isVisible()
    )
    assert display.analysis.populations["D_apparent"].tolist() == pytest.approx([1], rel=0.1)
    assert [layer.name for layer in viewer.layers if layer.visible] == ["α and D of drug/cell3.csv"]
    click(dock, compared.study.back)
    assert len(display.comparison.cells) == 7 and len(viewer.layers) == 7

    click_highest_dot(compared.canvas)
    settle(dock)
    click(dock, compared.study.leave_out)
    for _ in range(2):
        study = display.comparison
        assert len(study.cells) == 6 and study._study.labels["drug"] == "A22"
        assert "1 field was left out by the user (drug/cell3.csv of drug)" in describe_methods(
            study
        )
        assert compared.tables.answer.findings.text().startswith("A22 lowers the apparent D (×0.2")
        click(dock, dock.compare.panel.run)


@pytest.mark.slow
def test_coming_back_to_a_study(viewer, dock, compared, answer, tmp_path):
    session = dock.session
    panel = dock.compare.panel
    type_in(panel.boxes["drug/cell3.csv"], "")
    click(dock, panel.run)
    (tmp_path / "out").mkdir()
    answer(tmp_path / "out")
    pick(dock.export.figure_format, "pdf")
    click(dock, dock.export.export)
    assert {path.suffix for path in (tmp_path / "out/figures").iterdir()} == {".pdf"}
    assert len([*(tmp_path / "out/figures").iterdir()]) == 4

    viewer.layers.clear()
    fill_in(dock, model="auto", components="", quick=False)
    answer(tmp_path / "out/result.json")
    click(dock, dock.tracks.open)
    wait(lambda: session.display.comparison is not None and len(session.tracks) == 6)
    assert session.settings.msd_lag is None and session.settings.components == 1
    answer(write_cell(tmp_path / "wt/new.csv", 9, 0.2))
    click(dock, dock.tracks.open)
    assert panel.note.text() == "wt: 4 fields; drug: 3 fields."
    answer(tmp_path / "wt")
    click(dock, panel.add_folder)
    assert "wt: 4 fields" in panel.note.text()
    click(dock, panel.run)
    study = session.display.comparison
    assert study.by_condition["n_cells"].tolist() == [4, 3] and [*study.conditions] == [
        "wt",
        "drug",
    ]
    assert study._study.left_out == [("drug", "drug/cell3.csv")]

    # Other data, filmed far more slowly, get nothing of that study's.
    fill_in(dock, msd_lag=0.18, seed=3)
    assert recall() == {"seed": "3"}
    slow = ad.simulate([ad.Population(1, 0.001)], n_tracks=30, dt=18.5)
    viewer.layers.clear()
    layer = slow.to_dataframe()[["track_id", "frame", "y", "x"]].to_numpy()
    viewer.add_tracks(layer, scale=(18.5, 1, 1), units=("s", "um", "um"))
    settle(dock)
    assert (session.settings.msd_lag, session.settings.components) == (None, "auto")
