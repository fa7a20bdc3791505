"""A result while it is being put together."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..findings import Findings
from ..messages import Notice
from ..recording import Recording
from ..results import Analysis, PlotData, Tables
from ..settings import Settings
from ..tracks.tracks import Tracks

_REPORTED_AS = {"error_spread": "localization_error_spread"}
# The columns of 0.1.0 come first and in their order, for programs that read them by position.
_LATER_COLUMNS = (
    "motion",
    "confinement_",
    "relaxation_time",
    "speed",
    "molecule_share",
    "D_apparent",
    "D_spread",
    "time_share_",
    "alpha_m",
    "alpha_verdict",
)


@dataclass(eq=False)
class Draft:
    """The parts of an `Analysis`, to which each step adds.

    ``moving`` is a mask of the segments that can be fitted. ``stated_error`` is the median of
    the errors that the files state, in length.
    """

    settings: Settings
    tracks: tuple[Tracks, ...]
    segments: pd.DataFrame
    moving: Array
    findings: Findings
    tables: Tables
    plot_data: PlotData
    warnings: list[Notice]
    stated_error: float
    populations: pd.DataFrame = field(default_factory=pd.DataFrame)

    def add_segment_columns(self, columns: dict[str, Array]) -> None:
        """Add columns with a value for each fitted segment. The motionless get blanks."""
        rows, filled = np.flatnonzero(self.moving), {}
        for name, values in columns.items():
            blankable = {"i": "Int64", "b": "boolean"}.get(values.dtype.kind)
            filled[name] = pd.Series(values, rows, blankable).reindex(range(len(self.moving)))
        self.segments = self.segments.assign(**filled)

    def add_recording(self, recording: Recording, fitted: tuple[str, ...]) -> None:
        """Note the recording, and the names of those of its fields that were fitted."""
        self.findings.localization_error = recording.localization_error
        self.findings.localization_error_spread = recording.error_spread
        self.findings.exposure = recording.exposure
        self.findings.camera_fitted = [_REPORTED_AS.get(name, name) for name in fitted]
        if recording.errors_stated:
            factor = recording.localization_error / self.stated_error
            self.findings.stated_error_factor = factor
        if self.findings.ndim == 3:
            self.findings.localization_error_z = recording.quantities()["localization_error_z"]

    def analysis(self) -> Analysis:
        """Return the result as it stands. Later steps do not change it."""
        tables = vars(self.tables).items()
        columns = sorted(self.populations, key=lambda name: name.startswith(_LATER_COLUMNS))
        return Analysis(
            settings=self.settings,
            tracks=self.tracks,
            segments=self.segments,
            populations=self.populations[columns].copy() if len(self.populations) else None,
            tables={name: table for name, table in tables if table is not None},
            summary=self.findings.model_dump(exclude_unset=True),
            warnings=tuple(self.warnings),
            _plot_data=replace(self.plot_data),
        )
