"""Change points against the AnDi 2 scenarios and simulated switching, with default settings."""

import tracemalloc

import numpy as np
import pandas as pd
import truth
from harness import data_folder, main, repeat, show, timed

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.pipeline.steps import Pipeline

CUT = {"changepoints": True, "n_points": "all"}
STATES = np.array([(0.5, 0.02, 0.5), (1.0, 0.5, 0.5)])  # Rows of (alpha, D, weight).


def _andi(name):
    """Return the true pieces of an AnDi scenario's tracks, and those found."""
    folder = data_folder() / "andi"
    found = ad.estimate(folder / f"{name}_tracks.csv", **CUT).segments
    return pd.read_csv(folder / f"{name}_truth.csv"), found


def andi():
    for name, least in (("exp7", 0.60), ("exp1", 0.42)):
        show(f"{name}, Jaccard index", truth.jaccard(*_andi(name)), least=least)
    true, found = _andi("exp8")
    show("exp8, share of tracks cut", (found.groupby("track_id").size() > 1).mean(), most=0.03)
    error = abs(found["alpha"].to_numpy() - true.set_index("track_id")["alpha"][found["track_id"]])
    show("exp8, mean absolute error of alpha", error.groupby(level=0).mean().mean(), most=0.095)


def _switcher(seed):
    """Return whether two populations were found, then the errors of alphas and dwell times."""
    data = truth.switching(seed, STATES[:, :2], 300, 200, 50, 0.02)
    result = ad.fit(data, quick=True, **CUT, **truth.UNITS)
    if len(result.populations) != 2:
        return [0, *[np.nan] * 4]
    dwell = result.tables["dwell_times"]["dwell_time"] / (50 * truth.DT) - 1
    return [1, *abs(truth.errors(result.populations, STATES)[:, 0]), *abs(dwell)]


def _one_state(seed):
    data = truth.mixture(seed, (0.8, 0.1, 1), 200, 200, 2, sigma=0.03)
    return len(ad.fit(data, quick=True, **CUT, **truth.UNITS).populations) == 1


def switching():
    found = repeat(_switcher, 6)
    show("two states: two populations found", found[:, 0].mean(), least=1)
    show("  largest error of each alpha", np.nanmax(found[:, 1:3], axis=0), most=0.05)
    show("  largest relative error of each dwell time", np.nanmax(found[:, 3:], axis=0), most=0.2)
    show("one state: one population found", repeat(_one_state, 6).mean(), least=1)


def speed():
    times = []
    for n_tracks, n_points, target in ((1000, 200, 20), (1, 100_000, None), (1, 400_000, None)):
        tracks = ad.read_tracks(truth.switching(0, STATES[:, :2], n_tracks, n_points, 50, 0.02))
        tracemalloc.start()
        seconds, _ = timed(Pipeline([tracks]).prepared, ad.Settings(**CUT))
        show(f"{n_tracks} x {n_points}: seconds", seconds, most=target)
        show("  peak GB", tracemalloc.get_traced_memory()[1] / 1e9)
        tracemalloc.stop()
        times.append(seconds)
    _, short, long = times
    show("times longer for a track 4 times as long", long / short, most=4)


if __name__ == "__main__":
    main(andi, switching, speed)
