"""Finding change points, under a recording that is chosen on short windows of the tracks."""

import numpy as np

from ...arrays import Array
from ...progress import Progress
from ...settings import Settings
from ...tracks.pool import Pool
from ..models.changepoints.locating import locate_changes, short_windows, whole_tracks
from .count import reference_fit
from .search import exact_search


def find_changes(pool: Pool, settings: Settings, progress: Progress) -> tuple[Array, Array]:
    """Choose a recording on short windows, and return `locate_changes` under that."""
    none = np.zeros(0, np.int64), np.zeros(0)
    whole = whole_tracks(pool)
    if not len(whole):
        return none
    windows, alpha_hat = short_windows(whole)
    if not len(windows):
        return none
    # The candidates are sharp, and have one localisation error.
    settings = settings.replace(
        model="discrete", error_spread=0, motion=settings._motions, method="exact", switching="off"
    )
    search = exact_search(windows, alpha_hat, settings, progress.part(0, 0))
    recording = search.template.recording
    if search.template.free:
        recording = reference_fit(
            search, progress.part(0, 0.15), "Fitting the camera", most=3
        ).recording
    log_steps = search.full.likelihood.initial_estimates[:, 1]
    return locate_changes(whole, log_steps, recording, settings, progress.part(0.15, 1))
