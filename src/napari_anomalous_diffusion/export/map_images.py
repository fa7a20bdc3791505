"""Writing maps as TIFF files, which ImageJ and napari open with their scale."""

from pathlib import Path

import numpy as np
import tifffile

from ..results import Analysis
from ..spatial.images import map_images
from .writing import safe_name


def write_map_images(analysis: Analysis, folder: Path) -> None:
    """Write a file for each recording's map, with a channel for each column. NaN is no data."""
    maps = map_images(analysis)
    for mapped in maps:
        side = mapped.recording.side
        own = f"_{mapped.recording.index + 1}_{safe_name(mapped.source)}"
        names = sorted(mapped.images, key=lambda name: name == "n_steps")
        # ImageJ's origin is the pixel at which a coordinate is zero.
        y_origin, x_origin = np.round(-mapped.corner / side).tolist()
        in_microns = analysis._findings.units.length != "px"
        tifffile.imwrite(
            folder / f"spatial_map{own * (len(analysis.tracks) > 1)}.tif",
            np.array([mapped.images[name] for name in names], np.float32),
            imagej=True,
            resolution=(1 / side, 1 / side),
            metadata={
                "axes": "CYX",
                "unit": "um" if in_microns else "pixel",
                "xorigin": x_origin,
                "yorigin": y_origin,
                "Labels": names,
            },
        )
