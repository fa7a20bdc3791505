"""Run saspt on a CSV in µm, and print seconds, peak GB and the posterior, as JSON.

``peers.run`` starts this in saspt's own environment, with the options of a state array.
"""

import json
import resource
import sys
import time

import numpy as np
import pandas as pd
from saspt import StateArray

detections = pd.read_csv(sys.argv[1]).rename(columns={"particle": "trajectory"})
options = {k: np.array(v) if isinstance(v, list) else v for k, v in json.loads(sys.argv[2]).items()}
np.random.seed(0)  # noqa: NPY002 (saspt samples tracks with numpy's global generator)
start = time.process_time()
array = StateArray.from_detections(detections, pixel_size_um=1.0, **options)
weights = array.posterior_occs
seconds = time.process_time() - start
grid = np.meshgrid(*array.parameter_values, indexing="ij")
nodes = dict(zip(array.parameter_names, grid, strict=True)) | {"weights": weights}
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
print(
    json.dumps(
        {"seconds": seconds, "peak": peak} | {k: v.ravel().tolist() for k, v in nodes.items()}
    )
)
