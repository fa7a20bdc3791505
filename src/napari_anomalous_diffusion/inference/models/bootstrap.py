"""The units of a bootstrap, their random weights, and the form of its outcome."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ...arrays import Array, count_distinct
from ...tracks.segments import Segments
from ..optimiser.quadratic import Weights

# Standard errors to either end of a 95% interval.
Z_95 = stats.norm.ppf(0.975)
# Resamples: enough to place the ends of a 95% interval to a tenth of a standard error.
DRAWS = 800
# More clusters than this are merged at random, which leaves the variance as it is.
_MOST_CLUSTERS = 2000
# Fewer tracks than this show their scatter poorly, so their segments are resampled as well.
_FEW_TRACKS = 30


@dataclass(frozen=True, eq=False)
class Level:
    """Resamples of one ``unit`` (segment, track or file), of which there are ``clusters``.

    ``draws`` has a row of `quantities` for each resample.
    """

    unit: str
    clusters: int
    draws: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Resamples:
    """The ``levels`` from finest to coarsest, and the `quantities` of the ``plausible`` fits.

    Those are the extreme fits whose likelihood is about as high. They are needed with a fitted
    exposure: resamples cluster at one end of its trade-offs, and from a bound stray one way only.
    A model that counts its own shares of time and of molecules gives the ``estimate`` with them.
    """

    levels: list[Level]
    plausible: list[dict[str, float]]
    estimate: dict[str, float] | None = None


def resampling_units(segments: Segments) -> dict[str, Array]:
    """Return the units to resample, finest first, each with every segment's (segments,) cluster."""
    units = {
        name: np.unique(labels, return_inverse=True)[1]
        for name, labels in (("track", segments.track), ("file", segments.source))
        if np.ptp(labels) > 0
    }
    if count_distinct(segments.track) < min(_FEW_TRACKS, len(segments)):
        units = {"segment": np.arange(len(segments))} | units
    return units


def normal_weights(cluster: Array, n_parameters: int, rng: np.random.Generator) -> Weights:
    """Draw DRAWS sets of weights with a mean and a variance of 1, in mirrored pairs.

    ``cluster`` is (terms,), and numbers the clusters from 0.
    """
    count = int(cluster.max()) + 1
    if count > _MOST_CLUSTERS:
        cluster = rng.permutation(count)[cluster] % _MOST_CLUSTERS
        count = _MOST_CLUSTERS
    half = rng.standard_normal((DRAWS // 2, count + n_parameters))
    noise, prior_noise = np.hsplit(np.vstack([half, -half]), [count])
    weights = 1 + (noise - noise.mean(axis=1, keepdims=True)) * np.sqrt(count / (count - 1))
    return Weights(cluster, weights, prior_noise)
