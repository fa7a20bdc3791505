"""A recording's map as images, for layers, plots and files."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..findings import MappedRecording
from ..results import Analysis

# The colours of D span at least this factor, and those of a share this difference. A flat or nearly
# flat cell then looks flat.
_LEAST_FACTOR = 3.0
_LEAST_DIFFERENCE = 0.4
_NOT_VALUES = ("source", "x", "y")


@dataclass(frozen=True, eq=False)
class MapImages:
    """One recording's columns of ``spatial_map.csv``, each as a (rows, columns) image.

    ``corner`` is the y and x at which the first square begins, in length.
    """

    source: str
    recording: MappedRecording
    corner: Array
    images: dict[str, Array]

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The left, right, top and bottom edge, in length. y runs down, as in a movie."""
        top, left = self.corner
        height, width = self.recording.side * np.array(self.recording.shape)
        return left, left + width, top, top + height

    def span(self, name: str) -> tuple[float, float]:
        """Return the values between which an image lies at nine in ten of the steps."""
        values = self.images[name]
        known = np.isfinite(values)
        counts = self.images["n_steps"][known]
        low, high = np.quantile(values[known], [0.05, 0.95], weights=counts, method="inverted_cdf")
        return float(low), float(high)

    def colour_limits(self, name: str) -> tuple[float, float]:
        """Return the ends of an image's colour bar."""
        low, high = np.nanquantile(self.images[name], [0.01, 0.99])
        if name == "slow_share":
            missing = max(_LEAST_DIFFERENCE - (high - low), 0)
            start = float(np.clip(low - missing / 2, 0, 1 - (high - low) - missing))
            return start, start + high - low + missing
        widening = np.sqrt(max(_LEAST_FACTOR * low / high, 1))
        return float(low / widening), float(high * widening)


def map_images(analysis: Analysis) -> list[MapImages]:
    """Return the map of each recording that has one."""
    table = analysis._tables.spatial_map
    if table is None or (spatial := analysis._findings.spatial) is None:
        return []
    found = []
    start = 0
    for recording in spatial.recordings:
        rows = table.iloc[start : start + recording.shape[0] * recording.shape[1]]
        start += len(rows)
        images = {
            name: rows[name].to_numpy(float).reshape(recording.shape)
            for name in rows
            if name not in _NOT_VALUES and rows[name].notna().any()
        }
        corner = rows[["y", "x"]].to_numpy()[0] - recording.side / 2
        found.append(MapImages(rows["source"].iloc[0], recording, corner, images))
    return found
