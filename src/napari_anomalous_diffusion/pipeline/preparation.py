"""The steps from tracks to segments, and to the paper's estimates for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..findings import PlainNumbers
from ..inference.models.changepoints.locating import changes_table
from ..inference.selection.changepoints import find_changes
from ..measured.msd import SegmentEstimates, measure_segments
from ..measured.plain import plain_numbers, pooled_msd
from ..notices import Notice
from ..progress import Progress
from ..recording.z_range import depth_in_place_of_z
from ..results import Tables
from ..settings import Settings
from ..tracks import cautions
from ..tracks.cutting import changes_of_state, cut, pieces_of, pooled, require_no_states
from ..tracks.drift import drift_table, remove_drift
from ..tracks.errors import with_stated_errors
from ..tracks.pool import Pool
from ..tracks.search_range import SearchRange, find_search_range
from ..tracks.segments import Segments
from ..tracks.strays import find_strays
from ..tracks.tracks import Tracks
from ..transport.runs import Runs, find_runs


@dataclass(frozen=True, eq=False)
class Prepared:
    """Segments, ready to be fitted.

    Attributes
    ----------
    settings
        With N filled in, and any range of z as the focal depth.
    measured
        What each segment shows by itself.
    plain
        What the whole tracks show together, with no model.
    cuts
        (changes,) The rows of the pool at which a track's motion or given state changes.
    search_range
        The range with which the tracks were linked, as far as it is known.
    runs
        The runs and pauses, if they were asked for.
    """

    settings: Settings
    segments: Segments
    measured: SegmentEstimates
    plain: PlainNumbers
    cuts: Array
    notices: list[Notice]
    tables: Tables
    search_range: SearchRange
    runs: Runs | None

    @property
    def pool(self) -> Pool:
        return self.segments.pool


def prepare(sources: Sequence[Tracks], settings: Settings, progress: Progress) -> Prepared:
    """Pool the tracks, remove drift and find changes if asked, cut segments and measure them."""
    pool = pooled(sources, settings)
    tables = Tables()
    notices = cautions.about_sources(pool, settings)
    whole = pool
    if depth := depth_in_place_of_z(pool, settings):
        settings = settings.replace(focal_depth=depth)
        pool = pooled(sources, settings.replace(axes="xy"))
        notices.append(Notice.of("z_range", depth=depth))
    search_range, about_range = find_search_range(pool, settings.max_step)
    notices += about_range
    max_step = search_range.length if search_range.bites else None
    pool = replace(pool, max_step=max_step, bridge_gaps=not search_range.bites_gaps)

    if settings.drift:
        pool, drifts = remove_drift(pool, progress.part(0, 0.1, "Removing drift"))
        tables.drift = drift_table(pool, drifts)
        notices += cautions.about_removed_drift(pool, drifts)
    else:
        notices += cautions.about_drift(pool, progress.part(0, 0.1, "Looking for drift"))

    measuring = progress.part(0.1, 0.1, "Measuring the MSD")
    tables.measured, plain = plain_numbers(
        pool if settings.drift else whole, settings.min_lag, settings.max_lag, measuring
    )
    tables.measured_msd = pooled_msd(pool, settings.max_lag, measuring)

    runs = None
    if settings.runs:
        runs = find_runs(pool, settings.seed, progress.part(0.1, 0.9, "Finding runs"))
        tables.runs = runs.runs
        tables.transport = runs.by_recording
        notices += runs.notices

    cuts = changes_of_state(pool)
    if settings.changepoints:
        require_no_states(pool, settings)
        cuts, probability = find_changes(pool, settings, progress.part(0.1, 0.9))
        tables.changepoints = changes_table(pool, cuts, probability)

    is_exact = settings.method == "exact"
    if is_exact and settings.error_spread == "auto" and settings.error_column != "none":
        pool, about_errors = with_stated_errors(pool)
        notices += about_errors
    elif settings.error_column not in (None, "none"):
        notices.append(Notice.of("errors_not_asked_for"))

    pool = replace(pool, cuts=np.union1d(cuts, search_range.cuts))
    segments, settings = cut(pool, settings, pool.cuts)
    pieces = pieces_of(pool, settings, pool.cuts)
    # The search for changes deals with wild steps in its own way.
    if is_exact and settings.stray_steps == "cut" and not settings.changepoints:
        strays = find_strays(segments, progress.part(0.1, 0.9, "Looking for stray steps"))
        if strays.any():
            segments = replace(segments, pool=replace(pool, strays=strays))

    measured = measure_segments(segments, settings, progress.part(0.9, 1, "Measuring segments"))
    notices += cautions.about_segments(pieces, segments, measured.moving, settings)
    return Prepared(settings, segments, measured, plain, cuts, notices, tables, search_range, runs)
