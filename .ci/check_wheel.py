"""Check that the wheel, not the checkout, made a correct fit and is visible to napari."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from npe2 import PluginManifest

import napari_anomalous_diffusion

scratch = Path(sys.argv[1])
assert Path(napari_anomalous_diffusion.__file__).is_relative_to(scratch)
manifest = PluginManifest.from_distribution("napari-anomalous-diffusion")
assert Path(manifest._source_file).is_relative_to(scratch)
assert len(manifest.contributions.widgets) >= 2
populations = pd.read_csv(scratch / "results" / "populations.csv")
np.testing.assert_allclose(populations["alpha"], [0.5, 1.0], atol=0.08)
print("The wheel works outside the checkout.")
