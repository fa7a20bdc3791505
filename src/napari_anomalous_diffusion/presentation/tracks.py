"""Some tracks and their calibration, in words."""

from collections import Counter
from collections.abc import Sequence

from ..messages import counted
from ..tracks.tracks import Tracks


def describe_tracks(sources: Sequence[Tracks]) -> str:
    """Return a line with the sources' total size, the first's calibration and what was left out."""
    calibration = sources[0].calibration
    left_out = sum((Counter(tracks.left_out) for tracks in sources), Counter[str]())
    if calibration.in_microns:
        length = "positions in µm"
    else:
        length = f"{calibration.pixel_size:g} µm pixels" if calibration.pixel_size else "in pixels"
    time = f"{calibration.dt:g} s per frame" if calibration.dt else "frame interval unknown"
    text = (
        f"{counted(sum(tracks.n_tracks for tracks in sources), 'track')}, "
        f"{counted(sum(tracks.n_points for tracks in sources), 'point')}, "
        f"{max(tracks.ndim for tracks in sources)}-D; {length}, {time}."
    )
    if calibration.exposure_time:
        text += f" Exposed for {1000 * calibration.exposure_time:g} ms."
    if stating := sum(tracks.errors is not None for tracks in sources):
        where = "" if stating == len(sources) else f" in {stating} of {len(sources)} recordings"
        text += f" Localisation errors found{where}."
    if len({tracks.max_step for tracks in sources}) == 1 and (reach := sources[0].max_step):
        text += f" Linked within {reach:.3g} {'µm' if calibration.in_microns else 'px'}."
    reasons = "; ".join(f"{count:,} {why}" for why, count in left_out.items())
    return f"{text} Left out: {reasons}." if reasons else text
