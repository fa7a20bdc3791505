"""Many cells at once: a folder for each condition, and a folder as a batch."""

import pandas as pd
import pytest
import truth
from clicking import click, fill_in, pause, press, settle
from qtpy.QtWidgets import QDialogButtonBox

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.gui.docks.dock import PLAN, PLUGIN, RESULTS, STEPS, Dock, open_dock
from napari_anomalous_diffusion.gui.folders import track_files

QUICK = {
    "quick": True,
    "localization_error": 0,
    "error_spread": 0,
    "model": "discrete",
    "components": 1,
}


@pytest.mark.slow
def test_two_folders_to_a_comparison_and_one_to_a_batch(viewer, dock, answer, tmp_path):
    for k, (condition, alpha) in enumerate((("control", 0.6), ("drug", 1.0))):
        for cell in range(4):
            path = tmp_path / condition / f"day{cell // 2}" / f"cell{cell % 2}.txt"
            path.parent.mkdir(parents=True, exist_ok=True)
            truth.mixture(10 * k + cell, (alpha, 0.1, 1), 30, 30, 2).to_csv(
                path, header=False, index=False
            )
    fill_in(dock, dt_ms=30, exposure_ms=0, pixel_size=1, **QUICK)
    panel = dock.compare.panel
    press(dock.compare.more)
    for condition in ("control", "drug"):
        answer(tmp_path / condition)
        click(dock, panel.add_folder)
        press(dock.tracks.opener.dialog.buttons.button(QDialogButtonBox.StandardButton.Ok))
        settle(dock)
    assert panel.note.text() == "control: 4 cells; drug: 4 cells."
    click(dock, panel.run)
    cells = dock.session.display.comparison.cells
    assert cells["replicate"].tolist() == ["day0", "day0", "day1", "day1"] * 2
    assert cells.groupby("condition")["mean_alpha"].mean().tolist() == pytest.approx(
        [0.6, 1], abs=0.06
    )

    for n_ticked in (0, 8):
        dock.tracks.layers.tick_all.click()
        settle(dock)
        assert len(dock.session.tracks) == n_ticked

    # The batch reads its files with the columns that were confirmed, and names one that fails.
    (tmp_path / "drug/broken.csv").touch()
    answer(tmp_path / "drug")
    press(dock.batch.more)
    for _ in range(2):
        click(dock, dock.batch.run)
        assert (
            "Fitted 4 of 5 files" in dock.batch.status.text()
            and "broken.csv is empty" in dock.batch.status.text()
        )
    summary = pd.read_csv(tmp_path / "drug/drug_batch/summary.csv").query("status == 'ok'")
    assert summary["D"].mean() == pytest.approx(0.1, rel=0.2)


def test_only_track_files_are_found(tmp_path):
    for name in (
        "a.CSV",
        "day/b.xml",
        "movie.tif",
        "~$a.xlsx",
        "._a.CSV",
        "out/result.json",
        "out/segments.csv",
        "c.geff/nodes/x.npy",
    ):
        (tmp_path / "cells" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "cells" / name).touch()
    assert [path.name for path in track_files(tmp_path / "cells")] == ["a.CSV", "c.geff", "b.xml"]
    with pytest.raises(ad.InputError, match="no track files"):
        track_files(tmp_path / "cells/out")


def test_each_panel_opens_once_and_in_front(viewer, dock):
    def choose_in_menu(name):
        menu = viewer.window.plugins_menu
        submenu = next(a.menu() for a in menu.actions() if a.text() == "Anomalous diffusion")
        next(action for action in submenu.actions() if action.text().startswith(name)).trigger()
        pause(0.1)

    def titles():
        return sorted(w.title for w in viewer.window.dock_widgets.values() if isinstance(w, Dock))

    open_dock(viewer, RESULTS)
    for name in (STEPS, STEPS, PLAN):
        choose_in_menu(name)
    (plan,) = (w for w in viewer.window.dock_widgets.values() if w.title == PLAN)
    assert plan.visibleRegion().boundingRect().height() > 500
    viewer.window.add_plugin_dock_widget(PLUGIN, STEPS)
    pause(0.1)
    assert titles() == [STEPS, PLAN, RESULTS]
