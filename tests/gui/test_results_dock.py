import re
from pathlib import Path

import numpy as np
import pytest
import truth
from clicking import add_tracks, click, drawn, fill_in, overlay_of, pause, press, settle, wait
from helpers import two_populations
from qtpy.QtCore import Qt
from qtpy.QtGui import QDesktopServices
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QInputDialog, QLabel, QWidget

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.gui.docks.dock import RESULTS, open_dock
from napari_anomalous_diffusion.gui.docks.step import Step
from napari_anomalous_diffusion.gui.widgets.parts import Note
from napari_anomalous_diffusion.presentation.dock import DOCK
from napari_anomalous_diffusion.settings import OPTIONS


def contrast(note):
    """The WCAG ratio of the darkest and the lightest pixel that the note is drawn with."""
    image = note.grab().toImage()
    pixels = {image.pixelColor(x, y).getRgbF()[:3] for x in range(150) for y in range(30)}
    rgb = np.array([*pixels])
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    luminance = linear @ [0.2126, 0.7152, 0.0722] + 0.05
    return luminance.max() / luminance.min()


def assert_leads_with_the_answer(results):
    pause(0.2)
    tables = results.tables
    notes = [note for note in tables.findChildren(Note) if note.isVisible()]
    assert len(notes) >= 4 and all(tables.answer.isAncestorOf(note) for note in notes)
    for widget in (*notes, tables.fold_buttons, results.report):
        assert widget.visibleRegion().boundingRect() == widget.rect()


def assert_controls_are_where_messages_say(dock):
    for name in OPTIONS:
        words = DOCK.name({name: None})
        if not (found := re.fullmatch(r"“([^”]*)” in step (\d)(, under “more”)?", words)):
            continue
        control = dock.findChild(QWidget, f"{name}_ms") or dock.findChild(QWidget, name)
        (step,) = [step for step in dock.findChildren(Step) if step.isAncestorOf(control)]
        labels = [label.text() for label in step.findChildren(QLabel)]
        assert any(label.startswith(f"{found[2]}  ") for label in labels), words
        if name == "tracked":  # Its menu asks the question itself.
            labels.append(control.itemText(0).partition("?")[0])
        assert found[1] in [*labels, getattr(control, "text", str)()], words
        assert step._fold.isAncestorOf(control) == bool(found[3]), words


@pytest.mark.slow
def test_reading_reporting_and_reopening_results(viewer, dock, answer, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: not opened.append(url))
    # Other tests draw the figures, which takes most of the time of an export.
    monkeypatch.setattr("napari_anomalous_diffusion.export.report._render", lambda *_: [])

    def report():
        count = len(opened)
        click(dock, results.report)
        assert len(opened) == count + 1
        path = Path(opened[-1].toLocalFile())
        text = path.read_text("utf-8")
        assert "“Frame interval (ms)” in step 1" in text and not re.search(r"--[a-z]", text)
        return path

    viewer.theme = "dark"
    table = two_populations(n_tracks=60)
    table.to_csv(tmp_path / "first.csv")
    answer(tmp_path / "first.csv")
    click(dock, dock.tracks.open)
    fill_in(dock, quick=True, model="discrete", components=2, error_spread=0)
    click(dock, dock.bar.analyse)
    results = open_dock(viewer, RESULTS)
    assert_leads_with_the_answer(results)
    assert "“Frame interval (ms)” in step 1" in results.tables.answer.advice.text()
    temporary = report()
    assert report() == temporary
    answer(tmp_path)
    click(dock, results.export)
    exported = report()
    assert exported.is_relative_to(tmp_path.resolve())
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: False)
    click(dock, results.report)
    assert "No browser could be started" in results.state.text()

    press(results.tables.folds["warnings"].button)
    for theme in ("dark", "light"):
        viewer.theme = theme
        pause(0.1)
        assert results.tables.warnings.isVisible()
        assert contrast(results.tables.warnings) > 4.5 and contrast(results.state) > 4.5
    press(results.tables.folds["details"].button)
    wait(results.page.verticalScrollBar().value, 5)

    far_away = add_tracks(dock, table.assign(x=table["x"] + 5000))
    click(dock, dock.bar.analyse)
    assert_leads_with_the_answer(results)
    assert [layer for layer in viewer.layers if layer.visible] == [far_away, overlay_of(dock)]
    assert viewer.scene.camera.center[-1] > 4000

    answer(exported.parent)
    press(dock.tracks.reopen)
    settle(dock)
    assert [layer for layer in viewer.layers if layer.visible] == [overlay_of(dock)]
    middle = overlay_of(dock).extent.world.mean(axis=0)[-2:]
    assert np.allclose(viewer.scene.camera.center[-2:], middle, atol=1)
    assert_controls_are_where_messages_say(dock)


def test_a_population_can_be_renamed_everywhere(viewer, dock, tmp_path):
    add_tracks(dock, truth.mixture(0, [(1, 0.01, 0.5), (1, 1, 0.5)], 80, 20, 2))
    fill_in(dock, dt_ms=30, pixel_size=1, exposure_ms=0, components=2, quick=True)
    click(dock, dock.populations.run)
    results = open_dock(viewer, RESULTS)
    table = results.tables.answer.table
    spot = table.visualItemRect(table.item(0, 0)).center()
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    QTest.mouseDClick(table.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    dialog = results.findChild(QInputDialog)
    assert dialog.textValue() == "Slow"
    dialog.setTextValue("On $DNA$")
    dialog.accept()
    assert table.item(0, 0).text() == "1 On $DNA$"
    assert dock.session.display.colouring.labels == ["On $DNA$", "Fast"]
    drawn(results.canvas)
    legend = [text.get_text() for text in results.canvas.figure.legends[0].get_texts()]
    assert any(text.startswith(r"On \$DNA\$: ") for text in legend)
    ad.save(dock.session.display.analysis, tmp_path)
    assert ad.load(tmp_path).summary["population_names"] == {"1": "On $DNA$"}
