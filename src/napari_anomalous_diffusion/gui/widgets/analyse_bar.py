"""The one button that does everything, and a reminder of settings that are not the defaults."""

from qtpy.QtWidgets import QWidget

from ...settings import OPTIONS
from ..session import Session
from .movie_panel import MoviePanel
from .parts import Note, button, column, row
from .settings_form import DEFAULTS

_OUTDATED = "The movie or its settings have changed. Analyse will find the tracks again."


class AnalyseBar(QWidget):
    """Stays in sight above the steps."""

    def __init__(self, session: Session, movie: MoviePanel) -> None:
        super().__init__()
        self.session = session
        self._movie = movie
        hint = "Run every step with the settings below. With a movie and no tracks, track it first."
        self.analyse = button("Analyse", hint, self._analyse)
        self.analyse.setStyleSheet("font-weight: bold; padding: 6px;")
        self.reset = button("Use defaults", "Forget the settings from last time.", session.reset)
        self.note = Note()
        self.spots_note = Note()
        self._reminder = row(self.note, self.reset)
        self._reminder.layout().setStretch(0, 1)
        column(self.analyse, self.spots_note, self._reminder, on=self)
        self.layout().setContentsMargins(4, 2, 4, 0)
        movie.edited.connect(self.refresh)
        session.changed.connect(self.refresh)
        session.inputs.listed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        session = self.session
        movie = self._movie
        outdated = movie.outdated
        untracked = not session.inputs.chosen and bool(movie.movies)
        ready = outdated or untracked or not session.obstacle()
        self.spots_note.say(_OUTDATED if outdated else movie.remark, "warning")
        self.analyse.setEnabled(ready and not session.busy)
        kept = [
            f"{OPTIONS[name].label.split(' (')[0].lower()} {'on' if value is True else value}"
            for name, value in session.recalled.items()
            if session.options.get(name) == value
            and name != "tracked"  # It is in plain sight.
            and getattr(session.settings, name) != getattr(DEFAULTS, name)
        ]
        self.note.say(f"From last time: {', '.join(kept)}.")
        self._reminder.setVisible(bool(kept))

    def _analyse(self) -> None:
        self._movie.with_current_spots(lambda: self.session.run("populations"))
