"""Whether to look for switching, and what the result says of having looked."""

from dataclasses import dataclass

import numpy as np

from ..inference.checks.kinetics import about_trial
from ..inference.selection import thresholds
from ..inference.selection.fitted import Fitted
from ..inference.selection.search import Search
from ..inference.selection.switched import Candidate
from ..inference.selection.switching import Trial
from ..messages import Cure, InputError
from ..notices import has_code
from ..progress import Progress
from ..settings import Settings
from .preparation import Prepared
from .result import GrowingAnalysis


@dataclass(frozen=True, eq=False)
class Looked:
    """The ``candidate`` tracks, the ``trial`` of switching on them, and the ``mixture``, if any.

    ``was_asked`` says that the user wanted rates, and is to be told why there are none.
    """

    candidate: Candidate
    trial: Trial
    mixture: Fitted | None
    was_asked: bool


def switching_mode(prepared: Prepared, settings: Settings) -> str:
    """Return "on", "auto" or "off", as the settings and the tracks have it."""
    if any(tracks.states is not None for tracks in prepared.pool.sources):
        if settings.switching == "on":
            raise InputError(
                "The tracks have their own states, and switching is to be fitted too. The stays "
                "in your own states are timed without that.",
                Cure("Choose one", "state_column", "switching"),
            )
        return "off"
    mode = settings._switching
    if settings.changepoints and settings.switching is None:
        return mode if len(prepared.cuts) >= thresholds.FEWEST_CHANGES else "off"
    too_many = settings.components != "auto" and settings.components > thresholds.MOST_STATES
    return "off" if mode == "auto" and too_many else mode


def look(
    prepared: Prepared,
    search: Search,
    settings: Settings,
    mixture: Fitted | None,
    progress: Progress,
) -> Looked:
    """Look for switching in the tracks of a search. With no ``mixture``, it was asked for."""
    progress = progress.part(0, 1, "Looking for switching")
    fit = mixture.model.fit if mixture else None
    changes = prepared.cuts if settings.changepoints else np.zeros(0, int)
    candidate = Candidate.of(search, changes, settings, fit)
    if has_code(prepared.notices, "pixel_locking"):
        # A spot that sticks to a pixel and then hops to the next looks just like that.
        trial = Trial.ending("undetermined", "pixel_locking", [], [])
    elif mixture is not None and has_code(prepared.notices, "holds_runs"):
        trial = Trial.ending("undetermined", "runs", [], [])
    else:
        starts = candidate.starts_from_pieces(settings, progress) if len(changes) else []
        trial = candidate.tried(fit, starts, progress)
    return Looked(candidate, trial, mixture, was_asked=mixture is None)


def add_switching(result: GrowingAnalysis, looked: Looked, fitted: Fitted) -> None:
    """Add the verdict on switching, and what follows from it for the rest of the result."""
    trial = looked.trial
    result.add_findings({"switching": trial.verdict})
    switches = fitted.model.switches
    result.warnings += about_trial(
        trial,
        looked.candidate.chains,
        result.findings.units.time,
        was_asked=looked.was_asked,
        is_reported=switches,
    )
    if not switches:
        fitted.log.extend(each for each in trial.log if each.question == "switching")
        return
    # The switching model is fitted to every step of the whole tracks.
    undone = ("stray_steps", "length_bias")
    result.warnings = [notice for notice in result.warnings if notice.code not in undone]
    result.findings.stray_steps = None
    result.findings.left_out.pop("stray steps", None)
