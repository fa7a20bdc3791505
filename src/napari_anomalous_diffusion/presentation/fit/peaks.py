"""The separate peaks of a map, in words: a bound fraction, say, that lies within the map."""

import numpy as np
from scipy.signal import find_peaks

from ...arrays import Array
from ...messages import Cure, FrontEnd
from ...results import Analysis
from ..labels import apparent_unit
from .distribution import curve_of, has_spectrum
from .rows import PopulationRow

# Peaks are separate if the density between them falls under this share of the lower one's.
_DEEP = 0.1
# A smaller share of the map than this is not named, as a few odd tracks can make such a peak.
_LEAST_SHARE = 0.04


def _valleys(density: Array) -> list[int]:
    """Return the indices at which a (points,) density divides into separate peaks."""
    so_far = np.cumsum(density) / density.sum()
    found = []
    below = 0.0
    depths = -np.log(density + 1e-6 * density.max())
    for index in find_peaks(depths, prominence=-np.log(_DEEP))[0]:
        if min(so_far[index] - below, 1 - so_far[index]) > _LEAST_SHARE:
            found.append(int(index))
            below = so_far[index]
    return found


def peaks_of_map(analysis: Analysis, row: PopulationRow, front_end: FrontEnd) -> str:
    """Return a space and a sentence on a map's peaks; nothing unless it has several."""
    is_map = analysis._tables.map is not None and row.on_plane and has_spectrum(analysis)
    if not is_map or (curve := curve_of(analysis, row)) is None:
        return ""
    log_D, density = curve
    if not (valleys := _valleys(density)):
        return ""
    shares = [row.share.value * part.sum() / density.sum() for part in np.split(density, valleys)]
    unit = apparent_unit(analysis._findings.units)
    below = [
        f"{x:.0%} up to {D:.1g} {unit}"
        for x, D in zip(shares, np.exp(log_D[valleys]), strict=False)
    ]
    return (
        f" Its apparent D has separate peaks, which one value does not describe. Of all "
        f"molecules, it has {', '.join(below)} and {shares[-1]:.0%} above. "
        f"{front_end.clause(Cure('For shares with ranges, choose the auto model', 'model'))}."
    )
