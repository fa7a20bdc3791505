"""The outcome of an analysis, as plain data: all that plots, overlays and exports need."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .arrays import Array
from .messages import Notice
from .settings import Settings
from .tracks.tracks import Tracks


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `estimate` and `fit` return.

    Attributes
    ----------
    settings
        The settings used, with a suggested N filled in.
    tracks
        The tracks of each source, with the calibration used.
    segments, populations
        The tables of ``segments.csv`` and ``populations.csv``; the latter is None before a fit.
    tables
        Further tables, by the name of their file.
    summary
        The findings in ``result.json``.
    warnings
        What limits the result, each with a ``code`` and a ``message``.
    """

    settings: Settings
    tracks: tuple[Tracks, ...]
    segments: pd.DataFrame
    populations: pd.DataFrame | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    # For plots and overlays only; not part of the public interface.
    _arrays: dict[str, Array] = field(default_factory=dict)

    def __repr__(self) -> str:
        fitted = "" if self.populations is None else f", {len(self.populations)} populations"
        return f"<Analysis: {len(self.segments)} segments{fitted}, {len(self.warnings)} warnings>"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns.

    Attributes
    ----------
    settings
        The settings used, with the lag of the MSD filled in.
    conditions
        Each condition's own fit.
    differences
        The table of ``comparison.csv``.
    warnings
        Those of the comparison, then those of each fit.
    """

    settings: Settings
    conditions: dict[str, Analysis]
    differences: pd.DataFrame
    warnings: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.conditions)}>"
