"""Each spot's localisation error, where the files state it."""

from dataclasses import replace

import numpy as np

from ..notices import Notice
from .pool import Pool

# Up to this share of blanks and zeros are failed fits of single spots. More mean a broken column.
_MOST_UNUSABLE = 0.05
# A stated error beyond this factor of the median spot's is a failed fit, and is clipped to it.
_WIDEST_RATIO = 5.0


def with_stated_errors(pool: Pool) -> tuple[Pool, list[Notice]]:
    """Give the pool ``relative_errors``, if every source states usable ones; else say why not.

    ``relative_errors`` is (points,) and has no unit: each spot's error over ``median_error``, which
    is the median over tracks of their root mean square error, in calibrated length.
    """
    lacking = [tracks.source for tracks in pool.sources if tracks.errors is None]
    if len(lacking) == len(pool.sources):
        return pool, []
    if lacking:
        return pool, [Notice.of("errors_in_some_files", source=lacking[0])]
    errors = np.concatenate([t.errors * t.calibration.scale("x") for t in pool.sources])
    usable = np.isfinite(errors) & (errors > 0)
    notices = []
    if not usable.all():
        blank = {"count": int((~usable).sum()), "total": len(errors)}
        if 1 - usable.mean() > _MOST_UNUSABLE:
            return pool, [Notice.of("errors_mostly_blank", **blank)]
        notices.append(Notice.of("errors_partly_blank", **blank))
    typical = np.median(errors[usable])
    stated = np.where(usable, errors, typical)
    errors = np.clip(stated, typical / _WIDEST_RATIO, typical * _WIDEST_RATIO)
    if extreme := int((errors != stated).sum()):
        notices.append(
            Notice.of("errors_clipped", count=extreme, total=len(errors), factor=_WIDEST_RATIO)
        )
    lengths = np.diff(pool.offsets)
    of_tracks = np.sqrt(np.bincount(pool.track_of_point, errors**2) / lengths)
    # Single spots have no step, and are often false detections.
    of_tracks = of_tracks[lengths > 1] if lengths.max() > 1 else of_tracks
    median = float(np.median(of_tracks))
    return replace(pool, relative_errors=errors / median, median_error=median), notices
