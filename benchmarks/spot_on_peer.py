"""Run Spot-On on a CSV in µm, and print seconds, the bound share and the free D, as JSON.

``peers.run`` starts this in fastspt's own environment. The settings are those with which Spot-On's
authors fit their CTCF cells, in SpotOn_main.m of its MATLAB version.
"""

import importlib.util
import json
import sys
import time

import numpy as np
import pandas as pd

# fastspt imports its own modules as Python 2 did, by their bare names.
sys.path += importlib.util.find_spec("fastspt").submodule_search_locations
import fastspt

# The cumulative distribution of jumps at 7 lags.
HISTOGRAMS = {"CDF": True, "TimePoints": 8, "MaxJump": 5.05, "BinWidth": 0.01}
FREE_D, BOUND_D, SHARE, SIGMA = (0.5, 25), (0.0001, 0.08), (0, 1), (0.01, 0.075)
LIMITS = {2: [FREE_D, BOUND_D, SHARE, SIGMA], 3: [FREE_D, FREE_D, BOUND_D, SHARE, SHARE, SIGMA]}
STARTS = 2
# The MATLAB version's tolerances. fastspt's own, of 1e-20, would only make it slower.
SOLVER = {"ftol": 1e-8, "xtol": 1e-8}


def tracks_of(table, dt):
    """Return each track as Spot-On holds it: (points, 2) positions, (1, points) times, frames."""
    starts = np.flatnonzero(np.diff(table["particle"])) + 1
    positions = np.split(table[["x", "y"]].to_numpy(), starts)
    frames = np.split(table["frame"].to_numpy()[None], starts, axis=1)
    return [(xy, dt * frame, frame) for xy, frame in zip(positions, frames, strict=True)]


def best_fit(tracks, camera, jumps, n_states):
    """Return the fitted values by name, from the best of `STARTS` random starts."""
    fine_bins, cumulative, bins, histogram, _ = fastspt.compute_jump_length_distribution(
        tracks, **HISTOGRAMS, **jumps
    )
    seen, limits = (histogram, cumulative, bins, fine_bins), np.transpose(LIMITS[n_states])
    model = {"ModelFit": 2, "fit2states": n_states == 2, "fitSigma": True, "LocError": None}
    # One start to a call: given several, fastspt returns the last fit and not the best.
    fits = [
        fastspt.fit_jump_length_distribution(
            *seen, *limits, iterations=1, verbose=False, solverparams=SOLVER, **model, **camera
        )
        for _ in range(STARTS)
    ]
    return min(fits, key=lambda fit: fit.chisqr).best_values


def free_D(fit):
    """Return the mean D of the mobile states, weighted by their shares."""
    if "D_free" in fit:
        return fit["D_free"]
    shares = [fit["F_fast"], 1 - fit["F_fast"] - fit["F_bound"]]
    return np.average([fit["D_fast"], fit["D_med"]], weights=shares)


options = json.loads(sys.argv[2])
tracks = tracks_of(pd.read_csv(sys.argv[1]), options["camera"]["dT"])
np.random.seed(0)  # noqa: NPY002 (fastspt draws its starts from numpy's global generator)
start = time.process_time()
fit = best_fit(tracks, **options)
seconds = time.process_time() - start
print(json.dumps({"seconds": seconds, "bound_share": fit["F_bound"], "free_D": free_D(fit)}))
