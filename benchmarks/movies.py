"""From a movie to populations, with no tracking setting given."""

import os
import tempfile
import tracemalloc
from itertools import product
from pathlib import Path

import numpy as np
from harness import FIRST_SEED, main, repeat, rms, show
from movie_truth import OPTIONS, write_movie

import napari_anomalous_diffusion as ad


def _errors(seed, photons, pixel_size):
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ANOMDIFF_CACHE"] = folder
        path = write_movie(Path(folder, "N1.tif"), seed, photons, pixel_size)
        result = ad.fit(path, quick=True, **OPTIONS)
    table = result.populations.sort_values("D_apparent")
    bound = table["molecule_share"][table["D_apparent"] < 0.2].sum()
    used = result.settings
    free = table["D_apparent"].iloc[-1]
    return bound - 0.3, free / 4 - 1, len(table), used.diameter, used.search_range * pixel_size


def accuracy():
    for photons, pixel_size in product((200, 800), (0.1, 0.16)):
        found = repeat(_errors, 5, photons=photons, pixel_size=pixel_size)
        name = f"{photons} photons, pixels of {pixel_size} µm"
        show(f"{name}: RMSE of the bound share and the free D", rms(found[:, :2]), most=[0.05, 0.1])
        show("  their mean; populations; diameter (px); range (µm)", found.mean(axis=0))


def memory():
    peaks = []
    for n_frames in (250, 250, 1000):  # The first run imports and compiles.
        with tempfile.TemporaryDirectory() as folder:
            os.environ["ANOMDIFF_CACHE"] = folder
            path = write_movie(Path(folder, "N1.tif"), FIRST_SEED, 500, 0.05, n_frames)
            tracemalloc.start()
            ad.read_tracks(path)
            peaks.append([path.stat().st_size, tracemalloc.get_traced_memory()[1]])
            tracemalloc.stop()
    show("MB of the file and of peak memory, 250 and 1,000 frames", np.ravel(peaks[1:]) / 1e6)


if __name__ == "__main__":
    main(accuracy, memory)
