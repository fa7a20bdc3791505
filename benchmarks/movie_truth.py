"""Movies of scenario N1: Gaussian spots on a background, with Poisson noise and a camera's gain.

It shares no code with the package.
"""

import numpy as np
import tifffile
from nucleus_truth import FLASH, N1, _spots
from scipy.special import ndtr

PSF = 0.13  # µm, as a standard deviation.
FIELD = 10.0  # µm
BACKGROUND = 800  # Photons in a frame and a square µm.
GAIN, OFFSET, READ_NOISE = 2.0, 100, 2.0  # Counts.
OPTIONS = {"exposure": FLASH / N1.dt, "focal_depth": N1.focal_depth}


def draw(rng, places, photons, width, side, background):
    """Return a square frame with spots at (spots, 2) y and x. All lengths are in pixels."""
    edges = np.arange(side + 1) - 0.5
    rows, columns = (np.diff(ndtr((edges - x[:, None]) / width)) for x in places.T)
    light = background + np.einsum("s,sy,sx->yx", photons, rows, columns)
    counts = OFFSET + GAIN * rng.poisson(light) + rng.normal(0, READ_NOISE, light.shape)
    return np.rint(counts).astype(np.uint16)


def write_movie(path, seed, photons, pixel_size, n_frames=1500, scenario=N1):
    """Write an ImageJ TIFF, in which four molecules light up in each frame, in or out of focus."""
    rng = np.random.default_rng(seed)
    parts = []
    totals = rng.multinomial(4 * n_frames, [share for share, *_ in scenario.states])
    for state, total in enumerate(totals):
        molecule, age, xy = _spots(rng, scenario, state, total)
        brightness = photons * np.exp(0.25 * rng.standard_normal(total))
        parts.append((rng.integers(0, n_frames, total)[molecule] + age, xy, brightness[molecule]))
    frame, xy, brightness = map(np.concatenate, zip(*parts, strict=True))
    side = round((FIELD + 4) / pixel_size)
    optics = PSF / pixel_size, side, BACKGROUND * pixel_size**2
    frames = (
        draw(rng, (xy[frame == t] + 2) / pixel_size, brightness[frame == t], *optics)
        for t in range(n_frames)
    )
    tifffile.imwrite(
        path,
        frames,
        shape=(n_frames, side, side),
        dtype=np.uint16,
        imagej=True,
        resolution=(1 / pixel_size,) * 2,
        metadata={"axes": "TYX", "unit": "um", "finterval": scenario.dt},
    )
    return path
