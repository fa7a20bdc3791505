"""Run ExTrack with two states on a CSV in µm, and print seconds and its numbers, as JSON.

``peers.run`` starts this in ExTrack's own environment. As in its tutorials, tracks have 2 to 19
points, longer ones are cut there, and the fit starts near plausible values. The rest is left at
its defaults, and it is run once where the tutorial runs it three times.
"""

import json
import sys
import time

import numpy as np
import pandas as pd
from extrack import tracking

LONGEST = 19


def by_length(table):
    """Return the tracks as ExTrack holds them. It knows no gaps, so they are cut there."""
    begins = (table["particle"].diff() != 0) | (table["frame"].diff() != 1)
    found = {}
    for track in np.split(table[["x", "y"]].to_numpy(), np.flatnonzero(begins)[1:]):
        # Its reader drops tracks with a step of exactly zero too.
        if len(track) > 1 and np.diff(track, axis=0).any(axis=1).all():
            found.setdefault(str(min(len(track), LONGEST)), []).append(track[:LONGEST])
    return {length: np.array(tracks) for length, tracks in found.items()}


options = json.loads(sys.argv[2])
tracks = by_length(pd.read_csv(sys.argv[1]))
start = time.process_time()
guesses = tracking.generate_params(
    nb_states=2,
    nb_dims=2,
    LocErr_bounds=[0.01, 0.06],
    D_max=10 * options["free_D"],
    estimated_LocErr=[0.025],
    estimated_Ds=[0.0001, 0.7 * options["free_D"]],
    estimated_Fs=[0.3, 0.7],
)
fit = tracking.param_fitting(
    tracks, options["dt"], guesses, nb_states=2, verbose=0, cell_dims=[options["depth"]]
).params.valuesdict()
seconds = time.process_time() - start
# Its shares are those at the start of a track. The steady ones follow from the rates.
numbers = fit["p01"], fit["p10"], fit["p10"] / (fit["p01"] + fit["p10"]), fit["D1"]
print(json.dumps([seconds, *map(float, numbers)]))
