"""Track ids that do not each name one path: ids that restart, tracks that fork, repeated rows."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...notices import Notice
from .names import split_name

_GROUP_WORDS = ["cluster", "cell", "movie", "video", "file", "filename", "fov", "field", "roi"]
_GROUP_WORDS += ["image", "channel", "condition", "experiment", "replicate", "sample", "source"]
_GROUPS = {word + suffix for word in _GROUP_WORDS for suffix in ("", "id", "no", "nr", "name")}
_FAR = 5  # Steps this many times the usual are not those of one particle.
_MOST_FORKED = 0.5  # Of the tracks. With more, the id column is the wrong one.


def find_group_columns(names: list[str]) -> list[int]:
    """Return the columns within whose values the track ids may start again. CID is MTrackJ's."""
    return [i for i, name in enumerate(names) if split_name(name)[0] in _GROUPS | {"cid"}]


def _in_order(ids: Array, times: Array, positions: Array) -> tuple[Array, Array, Array, Array]:
    """Sort the usable rows by track and time.

    Returns those rows, their tracks' numbers, and for each row but the last the distance and the
    time to the next. The distance is NaN across tracks.
    """
    track = pd.factorize(ids)[0]
    rows = np.flatnonzero((track >= 0) & np.isfinite(positions).all(axis=1))
    rows = rows[np.lexsort((times[rows], track[rows]))]
    distance = np.linalg.norm(np.diff(positions[rows], axis=0), axis=1)
    distance[np.diff(track[rows]) != 0] = np.nan
    return rows, track[rows], distance, np.diff(times[rows])


def ids_restart(ids: Array, groups: Array, times: Array, positions: Array) -> bool:
    """Tell whether one id names different particles in different groups.

    It does if, where its group changes, a track is in two places at once or jumps far. Otherwise
    the column labels parts of tracks, as a region or a state does. ``positions`` has the shape
    (spots, axes), and the other arrays (spots,).
    """
    rows, _, distance, wait = _in_order(ids, times, positions)
    same_track = ~np.isnan(distance)
    changes = np.diff(pd.factorize(groups)[0][rows]) != 0
    across = same_track & changes
    within = same_track & ~changes
    if not across.any() or (wait[across] == 0).any():
        return bool(across.any())
    return bool(within.any() and np.median(distance[across]) > _FAR * np.median(distance[within]))


def within_groups(ids: Array, groups: Array) -> Array:
    """Return ids such as "2_7", for track 7 of group 2. A spot with no id keeps none."""

    def as_text(labels: Array) -> pd.Series:
        codes, distinct = pd.factorize(labels)
        names = [str(label).removesuffix(".0") for label in distinct]
        return pd.Series(np.array([*names, ""], object)[codes])

    paired = (as_text(groups) + "_" + as_text(ids)).to_numpy(object, copy=True)
    paired[pd.isna(ids)] = None
    return paired


def doubled_rows(
    source: str, ids: Array, frames: Array, positions: Array
) -> tuple[dict[str, Array], list[Notice]] | None:
    """Return the rows to leave out where tracks have two spots in a frame, by reason.

    These are exact copies, and whole tracks that split or merge: a table does not say which spot
    follows which. None if that does not explain them, as when several movies share their ids.
    """
    rows, track, distance, wait = _in_order(ids, frames, positions)
    doubled = (wait == 0) & ~np.isnan(distance)
    copies = doubled & (distance == 0)
    forks = doubled & (distance > 0)
    forked = np.unique(track[1:][forks])
    steps = distance[(wait != 0) & ~np.isnan(distance)]
    found = {"repeated rows": rows[1:][copies & ~np.isin(track[1:], forked)]}
    notices = []
    if len(forked):
        if not len(steps) or len(forked) > _MOST_FORKED * len(np.unique(track)):
            return None
        # Branches part from one place, while namesakes from two movies lie anywhere.
        closest = pd.Series(distance[forks]).groupby(track[1:][forks]).min()
        if closest.median() > 2 * _FAR * np.median(steps):
            return None
        found["spots of tracks that split or merge"] = rows[np.isin(track, forked)]
        notices.append(Notice.of("branches_left_out", source=source, n_tracks=len(forked)))
    return found, notices


def is_one_path(frames: Array, positions: Array, *, frames_known: bool) -> bool:
    """Tell whether spots with no ids are one particle: one spot a frame, and no wild jump.

    If the frames only count the rows, which proves nothing, each spot must also be nearer to the
    next than to the others.
    """
    rows, _, distance, wait = _in_order(np.zeros(len(frames), int), frames, positions)
    if len(rows) < 3 or wait.min() <= 0 or (wait == wait.min()).mean() < 0.5:
        return False
    distance = distance / np.sqrt(wait / wait.min())
    if distance.max() > 3 * _FAR * np.quantile(distance, 0.75):
        return False
    # Points in random order have a mean square step of twice their variance.
    return frames_known or bool(np.mean(distance**2) < 1.5 * positions[rows].var(axis=0).sum())
