import pytest
from clicking import add_tracks, fill_in, pause, press, settle
from helpers import two_populations
from qtpy.QtCore import QPoint, QPointF, Qt, QTimer
from qtpy.QtGui import QWheelEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QLineEdit, QWidget

from napari_anomalous_diffusion.gui.widgets.settings_form import control_for, value_of
from napari_anomalous_diffusion.settings import OPTIONS, Settings


def test_every_setting_of_a_step_has_a_control_and_starts_at_its_default(dock):
    names = {name for name, option in OPTIONS.items() if option.step != "columns"}
    assert {name for name in names if dock.findChild(QWidget, name) is None} == {"dt", "exposure"}
    assert dock.findChild(QWidget, "method").currentText() == Settings().method
    assert dock.session.options == {} and dock.session.settings == Settings()


def test_typed_values_are_neither_rounded_nor_clipped(dock):
    fill_in(dock, dt_ms="1,23456789", seed=2**62 + 1, n_points="All", components="auto")
    expected = Settings(dt=0.00123456789, seed=2**62 + 1, n_points="all")
    assert dock.session.settings == expected
    fill_in(dock, max_lag=51)
    assert "from 2 to 50" in dock.estimates.status.text()
    assert dock.findChild(QLineEdit, "max_lag").text() == "51"
    fill_in(dock, max_lag="")
    assert dock.session.invalid is None and dock.session.settings == expected


def test_a_name_keeps_its_case_and_commas(qapp):
    control = control_for("sheet")
    control.value = " Cell 1, GFP "
    assert value_of("sheet", control) == "Cell 1, GFP"


def test_text_counts_once_complete_or_when_a_run_starts(dock):
    add_tracks(dock, two_populations(n_tracks=20))
    QTest.keyClicks(dock.findChild(QLineEdit, "dt_ms"), "50")
    assert dock.session.options == {}
    dock.estimates.run.click()
    settle(dock)
    assert dock.session.display.analysis.settings.dt == 0.05


def test_scrolling_past_a_drop_down_leaves_it_alone(dock):
    model, place = dock.findChild(QWidget, "model"), QPointF(5, 5)
    no_keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    turn = QPoint(), QPoint(0, -120), *no_keys, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(model, QWheelEvent(place, place, *turn))
    assert dock.session.settings.model == Settings().model


def test_a_fold_hides_its_controls_and_grows_with_them(dock):
    seed = dock.findChild(QWidget, "seed")
    assert not seed.isVisible()
    press(dock.populations.more)
    pause()
    fill_in(dock, method="histogram", model="continuous")
    pause()
    rows = seed.parent().parent()
    assert seed.isVisible() and rows.height() >= rows.sizeHint().height()
    press(dock.populations.more)
    assert not seed.isVisible()


@pytest.mark.parametrize("accept", [True, False])
def test_the_real_file_picker(dock, tmp_path, accept):
    two_populations(n_tracks=5).to_csv(tmp_path / "cell.csv")

    def reply():
        box = dock.findChild(QLineEdit, "fileNameEdit")
        box.setText(str(tmp_path / "cell.csv"))
        QTest.keyClick(box, Qt.Key.Key_Return if accept else Qt.Key.Key_Escape)

    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QTimer.singleShot(300, reply)
    press(dock.tracks.open)
    settle(dock)
    assert [tracks.n_tracks for tracks in dock.session.tracks] == ([5] if accept else [])
