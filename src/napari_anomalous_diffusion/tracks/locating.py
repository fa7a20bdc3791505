"""Finding spots in the frames of a movie, with trackpy."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..messages import InputError
from ..progress import Progress


@dataclass(frozen=True)
class Detector:
    """The settings with which spots are found.

    Attributes
    ----------
    diameter
        The size of a spot in pixels. trackpy needs an odd number.
    minimum
        The least summed brightness of a spot: trackpy's ``minmass``. None chooses it by frame.
    dark
        The spots are darker than the background.
    """

    diameter: int = 7
    minimum: float | None = None
    dark: bool = False

    def __post_init__(self) -> None:
        if self.diameter % 2 == 0 or not 3 <= self.diameter <= 101:
            raise InputError("The spot diameter must be an odd number of pixels, from 3 to 101.")
        if self.minimum is not None and not 0 <= self.minimum < np.inf:
            raise InputError("The minimum brightness must be 0 or more, or empty for automatic.")

    def locate(self, frame: Any) -> tuple[Array, float]:
        """Return a frame's spots, as rows of (z,) y, x in pixels, and the minimum that was used."""
        import trackpy

        # trackpy cannot take lazy arrays, and inverts integers wrongly unless they fill their type.
        image = np.nan_to_num(np.asarray(frame, float))
        if min(image.shape) <= self.diameter:
            raise InputError(
                f"A frame is only {min(image.shape)} pixels along one axis, too few for spots of "
                f"{self.diameter}. Use a smaller diameter; if that axis is colour, split it off."
            )
        image = image.max() - image if self.dark else image - image.min()
        with warnings.catch_warnings(action="ignore"):
            spots = trackpy.locate(image, self.diameter, threshold=0, characterize=False)
        mass = spots["mass"].to_numpy(float)
        minimum = _choose_minimum(mass) if self.minimum is None else self.minimum
        return spots[[*"zyx"[-image.ndim :]]].to_numpy(float)[mass > minimum], minimum


def _choose_minimum(mass: Array) -> float:
    """Return the brightness that parts noise from spots: Otsu's threshold of its square root.

    It is 0 unless the maxima fall into two groups. That takes at least four of them, and an upper
    group whose mean is 1.5 times that of the lower.
    """
    values = np.sort(np.sqrt(mass))
    if len(values) < 4:
        return 0.0
    below = np.arange(1, len(values))
    lower = np.cumsum(values)[:-1] / below
    upper = (values.sum() - lower * below) / below[::-1]
    best = np.argmax(below * below[::-1] * (upper - lower) ** 2)
    return float(((lower[best] + upper[best]) / 2) ** 2) if upper[best] > 1.5 * lower[best] else 0.0


def locate_all(
    frames: Any, count: int, detector: Detector, progress: Progress
) -> tuple[Array, Array]:
    """Return the frame number (spots,) and position (spots, axes), in pixels, of every spot.

    ``frames(t)`` gives the image of frame ``t``, of which there are ``count``.
    """
    found = []
    for t in range(count):
        progress(t / count, "Finding spots")
        found.append(detector.locate(frames(t))[0])
    if not sum(map(len, found)):
        raise InputError("No spots were found. Lower the minimum brightness, or check dark spots.")
    return np.repeat(np.arange(count), [len(spots) for spots in found]), np.concatenate(found)
