"""Confined motion through the buttons."""

import kinds_truth
import numpy as np
import pandas as pd
from clicking import (
    add_tracks,
    click,
    drawn,
    fill_in,
    overlay_of,
    pause,
    pick,
    pick_plot,
    result_of,
)
from qtpy.QtWidgets import QWidget

from napari_anomalous_diffusion.gui.docks.dock import RESULTS, open_dock


def test_choosing_and_seeing_kinds_of_motion(viewer, dock):
    motion = dock.findChild(QWidget, "motion")
    assert motion.isVisible() and motion.currentText() == "automatic"
    assert all(" or " not in motion.itemText(index) for index in range(5))
    # A model that was chosen by hand tries no other kinds unasked, and the drop-down says so.
    fill_in(dock, model="discrete")
    assert motion.currentText() == "diffusion, α fitted"
    add_tracks(dock, kinds_truth.scenario_W(0, n_tracks=60))
    camera = {"exposure_ms": 0, "localization_error": 0.02, "error_spread": 0}
    fill_in(dock, motion="auto", dt_ms=20, pixel_size=1, components=2, quick=True, **camera)
    click(dock, dock.populations.run)
    confined = (result_of(dock).segments["motion"] == "confined").to_numpy()
    assert 15 < confined.sum() < 35

    pick(dock.estimates.colours.quantity, "motion")
    colouring, colours = dock.session.display.colouring, overlay_of(dock).track_colors[::40]
    key = colouring.colours[colouring.labels.index("confined")]
    assert (np.isclose(colours, key, atol=0.01).all(axis=1) == confined).all()

    results = open_dock(viewer, RESULTS)
    dock.session.display.select(None, focus=int(confined.argmax()))
    assert "fit: Confined" in drawn(results.canvas)[1].get_legend_handles_labels()[1][-1]
    pick_plot(results, "along_time")
    assert drawn(results.canvas)[0].get_legend_handles_labels()[1][0].endswith("confined, no α")

    table = results.tables.answer.table
    cells = [["1", *["undetermined", "0.00202–0.00241"] * 2]]
    table.fill(pd.DataFrame(cells, columns=[*"abcde"]), ["red"])
    pause(0.05)
    assert table.horizontalHeader().length() <= table.viewport().width()
