"""Run saspt's fbme on a CSV and print seconds, peak GB and the posterior, as JSON.

saspt needs an old matplotlib, so speed.py runs this in an environment of its own.
"""

import json
import resource
import sys
import time

import numpy as np
import pandas as pd
from saspt import StateArray

# A coarser grid than its default, which does not finish in 500 s.
DIFFUSIVITIES = np.logspace(-2, 1, 40)
HURSTS = np.linspace(0.05, 0.95, 19)

path, dt, sigma = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
detections = pd.read_csv(path).rename(columns={"particle": "trajectory"})
start = time.perf_counter()
array = StateArray.from_detections(
    detections,
    likelihood_type="fbme",
    pixel_size_um=1.0,
    frame_interval=dt,
    loc_errors=np.array([sigma]),
    splitsize=int(sys.argv[4]),
    sample_size=10**6,
    diff_coefs=DIFFUSIVITIES,
    hurst_pars=HURSTS,
)
weights = array.posterior_occs
seconds = time.perf_counter() - start
D, hurst = np.meshgrid(DIFFUSIVITIES, HURSTS, indexing="ij")
nodes = {"alpha": 2 * hurst, "D": D * dt ** (1 - 2 * hurst), "weights": weights}
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
print(
    json.dumps(
        {"seconds": seconds, "peak": peak} | {k: v.ravel().tolist() for k, v in nodes.items()}
    )
)
