"""A result while it is being put together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..findings import Decision, Findings
from ..inference.selection.log import candidates_table
from ..inference.tables.populations import in_released_order
from ..measured.overview import about_strays, first_findings, segments_table
from ..measured.steps import with_steps
from ..notices import Notice
from ..progress import SILENT, Progress
from ..results import Analysis, PlotData, Tables
from ..settings import Settings
from ..spatial.maps import with_spatial_map
from ..tracks.cutting import require_focal_plane
from ..tracks.segments import Segments
from ..tracks.stated_settings import with_reading, with_stated_exposure
from ..tracks.tracks import Tracks
from ..tracks.walls import check_cell_size
from .preparation import Prepared


@dataclass(eq=False)
class GrowingAnalysis:
    """The parts of an `Analysis`, to which each step adds.

    ``moving`` is a (segments,) mask of those that can be fitted.
    """

    settings: Settings
    tracks: tuple[Tracks, ...]
    segments: pd.DataFrame
    moving: Array
    findings: Findings
    tables: Tables
    plot_data: PlotData
    warnings: list[Notice]
    populations: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def start(cls, prepared: Prepared, settings: Settings) -> "GrowingAnalysis":
        """Begin with the segments and the paper's estimates for each."""
        segments = prepared.segments
        pool = prepared.pool
        measured = prepared.measured
        settings = settings.replace(focal_depth=prepared.settings.focal_depth)
        if settings.focal_depth:
            require_focal_plane(pool)
        about_cell = check_cell_size(pool, *settings._cell) if settings._cell else []
        findings = first_findings(segments, measured.moving, prepared.search_range, settings)
        findings.measured = prepared.plain
        plot_data = PlotData(segments.starts, measured.tamsd, prepared.cuts)
        _show_movie(plot_data, pool.sources[0])
        if prepared.runs:
            findings.transport = prepared.runs.findings
            plot_data.run_rows = prepared.runs.rows
        settings, about_exposure = with_stated_exposure(settings, pool)
        return cls(
            settings=with_reading(settings, pool).replace(n_points=prepared.settings.n_points),
            tracks=pool.sources,
            segments=segments_table(segments, measured.estimates),
            moving=measured.moving,
            findings=findings,
            tables=replace(prepared.tables),
            plot_data=plot_data,
            warnings=[
                *prepared.notices,
                *about_exposure,
                *about_cell,
                *about_strays(findings.stray_steps),
            ],
        )

    def leave_out_wrong_links(self, segments: Segments, wrong: Array) -> Segments:
        """Count the ``wrong`` among the segments that move. Return all, with those marked."""
        chosen = np.flatnonzero(self.moving)[wrong]
        self.moving = self.moving.copy()
        self.moving[chosen] = False
        self.findings.left_out["segments of wrong links"] = len(chosen)
        self.warnings.append(Notice.of("wrong_links", count=len(chosen), share=float(wrong.mean())))
        points = np.zeros(len(segments.pool.frames), bool)
        points[segments.take(chosen).rows()] = True
        return replace(segments, pool=replace(segments.pool, wrong_links=points))

    def add_findings(self, facts: Mapping[str, Any]) -> None:
        for name, value in facts.items():
            setattr(self.findings, name, value)

    def add_tables(self, tables: Mapping[str, pd.DataFrame | None]) -> None:
        self.tables = replace(self.tables, **tables)

    def add_plot_data(self, arrays: Mapping[str, Any]) -> None:
        self.plot_data = replace(self.plot_data, **arrays)

    def add_segment_columns(self, columns: dict[str, Array]) -> None:
        """Add columns with a value for each fitted segment. The motionless get blanks."""
        rows = np.flatnonzero(self.moving)
        filled = {}
        for name, values in columns.items():
            blankable = {"i": "Int64", "b": "boolean"}.get(values.dtype.kind)
            filled[name] = pd.Series(values, rows, blankable).reindex(range(len(self.moving)))
        self.segments = self.segments.assign(**filled)

    def add_log(self, log: Sequence[Decision]) -> None:
        """Add the decisions so far, and the table of candidates that they give."""
        self.findings.decisions = list(log)
        self.tables.candidates = candidates_table(log)

    def analysis(self, progress: Progress = SILENT) -> Analysis:
        """Return the result as it stands. Later steps do not change it."""
        analysis = Analysis(
            settings=self.settings,
            tracks=self.tracks,
            segments=self.segments,
            populations=in_released_order(self.populations) if len(self.populations) else None,
            tables={name: table for name, table in vars(self.tables).items() if table is not None},
            summary=self.findings.model_dump(exclude_unset=True),
            warnings=tuple(self.warnings),
            _plot_data=replace(self.plot_data),
        )
        if self.settings.spatial_map:
            analysis = with_spatial_map(analysis, progress)
        return with_steps(analysis) if self.settings.steps else analysis


def _show_movie(data: PlotData, tracks: Tracks) -> None:
    """Lay the figure of the cell on the picture of a movie that was tracked here."""
    if (picture := tracks._picture) is None:
        return
    low, high = np.nanquantile(picture, [0.002, 0.998])
    data.view_image = np.clip((picture - low) / ((high - low) or 1), 0, 1).astype(np.float16)
    height, width = tracks.calibration.scale("yx")
    rows, columns = picture.shape
    # A position of 0 is the centre of the first pixel.
    data.view_edges = (np.array([0, columns, 0, rows]) - 0.5) * [width, width, height, height]
