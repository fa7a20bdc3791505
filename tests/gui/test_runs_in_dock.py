import numpy as np
import pytest
from clicking import add_tracks, click, drawn, fill_in, overlay_of, result_of
from runs_truth import cargo

from napari_anomalous_diffusion.gui.docks.dock import RESULTS, open_dock


@pytest.mark.slow
def test_runs_are_coloured_by_speed_and_a_clicked_track_shows_its_stretches(dock):
    table, _ = cargo(0, n_tracks=20, n_points=400)
    add_tracks(dock, table)
    fill_in(dock, dt_ms=50, pixel_size=1, exposure_ms=0, runs=True, quick=True, components=1)
    click(dock, dock.bar.analyse)
    results = open_dock(dock.session.viewer, RESULTS)
    assert results.tables.answer.headline.text().startswith("In runs for")
    coloured = np.isfinite(overlay_of(dock).features["colour"])
    assert np.mean(coloured == table["true_run"]) > 0.9
    assert results.choice.value == "runs" and len(drawn(results.canvas)) == 2

    analysis = result_of(dock)
    first = (analysis.segments["track_id"] == 0).to_numpy()
    dock.session.display.select(first, focus=0)
    (axes,) = drawn(results.canvas)
    runs = analysis.tables["runs"].query("track_id == 0")
    top = max(line.get_ydata().max() for line in axes.lines if len(line.get_xdata()) == 2)
    assert len(runs) and abs(top / runs["length"].sum() - 1) < 0.15
