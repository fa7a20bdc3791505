"""Putting notices into words."""

from collections.abc import Iterable
from dataclasses import replace

from ...messages import COMMAND, FrontEnd
from ...notices import AS_SAVED, Notice
from .comparison import ABOUT_A_COMPARISON
from .fit import ABOUT_A_FIT
from .places import ABOUT_PLACES
from .reading import ABOUT_READING
from .runs import ABOUT_RUNS
from .switching import ABOUT_SWITCHING
from .templates import fill
from .tracks import ABOUT_TRACKS

TEMPLATES = (
    ABOUT_READING
    | ABOUT_TRACKS
    | ABOUT_A_FIT
    | ABOUT_SWITCHING
    | ABOUT_PLACES
    | ABOUT_RUNS
    | ABOUT_A_COMPARISON
    | {AS_SAVED: "{text}"}
)


def word(notice: Notice, front_end: FrontEnd = COMMAND) -> str:
    """Return what is wrong and what to do about it."""
    text = fill(TEMPLATES[notice.cause], notice, front_end)
    return f"{notice.condition}: {text}" if notice.condition else text


def with_messages(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Return the notices, each with its ``message``."""
    return tuple(replace(notice, message=word(notice)) for notice in notices)
