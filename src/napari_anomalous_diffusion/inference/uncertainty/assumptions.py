"""The other assumptions of the sensitivity analysis, and the other causes of a wide range."""

from dataclasses import dataclass, field
from enum import StrEnum

from ...arrays import Array
from ...recording.losses import DEPTH_DOUBT

# Cells differ, and their size is seldom known better than to this part of itself.
CELL_SIZE_DOUBT = 0.1


class Assumption(StrEnum):
    """Something that widens a range. ``result.json`` holds these values, so they may not change."""

    ONE_MORE = "one more population"
    ONE_FEWER = "one population fewer"
    SPREAD_OF_D = "a spread of D"
    SHARP = "sharp populations"
    ALPHA_FREE = "α left free"
    BROWNIAN = "Brownian motion"
    OTHER_KIND = "fractional Brownian motion"
    WANDERING = "wells that wander"
    SLOW_MOTION = "slow motion in place of none"
    SHARED_ERROR = "one error for all populations"
    ONE_ERROR = "one error for all tracks"
    SPREAD_OF_ERRORS = "a fitted spread of errors"
    FITTED_ERROR = "a fitted error in place of the one given"
    OTHER_EXPOSURE = "another exposure"
    EXACT_METHOD = "the exact method"
    STRAYS_KEPT = "stray steps kept"
    STRAYS_CUT = "stray steps cut"
    HIDDEN_STRAYS = "stray steps that hide among fast ones"
    EVERY_SECOND_FRAME = "every second frame"
    SHORT_PIECES = "tracks in short pieces"
    WHOLE_TRACKS = "whole tracks"
    OTHER_DEPTH = f"a focal depth that is {DEPTH_DOUBT:.0%} off"
    SOFT_EDGE = "a soft edge to the focal plane"
    LEAVING_FOCUS = "molecules leaving the focus"
    DRIFT_REMOVED = "drift removed"
    CELL_WALL = "steps that feel a cell wall"
    OTHER_CELL_SIZE = f"a cell size that is {CELL_SIZE_DOUBT:.0%} off"
    DIM_WHEN_FAST = "a larger error for fast spots"
    NO_WRONG_LINKS = "no wrong links"
    HIDDEN_WRONG_LINKS = "wrong links that pass for changes"
    STEADY_STATE = "a steady state"
    # These can make a difference between conditions where there is none.
    UNEQUAL_ERRORS = "the difference in localisation error"
    UNEQUAL_DENSITY = "the difference in the density of spots"
    UNEQUAL_INTERVALS = "the difference in frame interval"
    LIKE_CELLS = "populations that differ no more than cells do"
    TIME_UNIT = "the unit of time"
    NO_SWITCHING = "whether molecules switch at all"
    HELD = "a value that was held"
    FAILED = "a fit that failed"
    # These three widen a range with no refit.
    FEW_DATA = "few data"
    MISFIT = "a misfit"
    LIKE_ERROR = "the localisation error"


@dataclass(frozen=True, eq=False)
class Alternative:
    """What was ``assumed`` otherwise, and the (populations, NUMBERS) ``shifts`` that it causes.

    ``facts`` are any further numbers that a notice about it needs. ``variant`` tells apart those of
    one assumption, such as a smaller and a larger focal depth. For a switching model,
    ``rate_shifts`` is what it adds to the rates, as `tables.dwell_times` holds them.
    """

    assumed: str
    shifts: Array
    facts: dict[str, float] = field(default_factory=dict)
    variant: int = 0
    rate_shifts: Array | None = None
