"""Map D with TRamWAy on several meshes, and print each one's D at the given places, as JSON.

``peers.run`` starts this in TRamWAy's own environment. It is told the true localisation error. Its
smoothed fits take minutes each, so these are the unsmoothed ones.
"""

import contextlib
import json
import sys
import warnings

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from tramway.helper import infer, tessellate

warnings.simplefilter("ignore")
options = json.loads(sys.argv[2])
table = pd.read_csv(sys.argv[1])
spots = pd.DataFrame({"n": table["particle"] + 1, "x": table["x"], "y": table["y"]})
spots["t"] = table["frame"] * options["dt"]
places = np.load(options["places"])
found = {}
with contextlib.redirect_stdout(sys.stderr):
    for method, count in options["meshes"]:
        cells = tessellate(spots, method, avg_location_count=count, min_location_count=0)
        D = infer(cells, "unsmooth.d", sigma=options["sigma"], min_diffusivity=1e-3, worker_count=0)
        D = D["diffusivity"]["diffusivity"]
        nearest = KDTree(cells.tessellation.cell_centers[D.index]).query(places)[1]
        found[f"{method}, {count} spots a cell"] = D.to_numpy()[nearest].tolist()
print(json.dumps(found))
