"""Maps over the image, beside TRamWAy's; and the free D inside a cell's wall."""

import tempfile
import tracemalloc

import live_truth
import numpy as np
import peers
import spatial_truth
from harness import FIRST_SEED, cpu_timed, main, repeat, rms, show
from nucleus_truth import N1, nucleus
from spatial_truth import FIELDS, OPTIONS, cell, scattered

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.pipeline.steps import Pipeline
from napari_anomalous_diffusion.spatial.maps import with_spatial_map

MESHES = [("hexagon", count) for count in (30, 60, 120, 240, 480, 960)]
FLAT = {
    "M3": lambda seed: cell(seed, FIELDS["M3"]),
    "M3, tenfold density": lambda seed: cell(seed, FIELDS["M3"], denser=10),
    "N1": lambda seed: nucleus(seed, N1),
    "S": lambda seed: scattered(seed, live_truth.scenario_S(seed)),
    "S, tenfold density": lambda seed: scattered(seed, live_truth.scenario_S(seed), 10),
}
# The width, the length and the free D.
WALLS = [
    *((0.5, 0.5, 2), (0.8, 0.8, 5), (0.8, 0.8, 15), (2, 2, 0.5), (2, 2, 5)),
    *((0.8, 2, 5), (0.8, 2, 0.5), (1, 3, 1)),
]


def _our_map(seed, name, **options):
    """Return a map and its true D, with whether a pattern was found and the share covered."""
    result = ad.fit(cell(seed, FIELDS[name]), **OPTIONS, **options, spatial_map=True)
    ours = result.tables["spatial_map"].dropna()
    true = FIELDS[name](ours["x"], ours["y"])
    covered = (ours["D_apparent_low"] < true) & (true < ours["D_apparent_high"])
    return ours, true, (result.summary["spatial"]["p_value"] < 0.05, covered.mean())


def _with_defaults(seed, name):
    ours, true, outcomes = _our_map(seed, name)
    return *outcomes, rms(np.log(ours["D_apparent"] / true))


def defaults():
    """The localisation error is fitted, and its own error shifts the whole map."""
    for name in FIELDS:
        found = repeat(_with_defaults, 40, name=name)
        least = None if name == "M3" else 0.95
        show(f"{name}: a pattern is found", found[:, 0].mean(), least=least)
        show("  intervals that cover", found[:, 1].mean(), least=0.9)
        show("  RMSE of ln D", rms(found[:, 2]))


def _both_maps(seed, name):
    """Return as `_with_defaults`, and each mesh's error. Both tools know the localisation error."""
    table = cell(seed, FIELDS[name])
    ours, true, outcomes = _our_map(seed, name, localization_error=spatial_truth.SIGMA, quick=True)
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, ours[["x", "y"]].to_numpy())
        known = {"dt": spatial_truth.DT, "sigma": spatial_truth.SIGMA}
        theirs = peers.run(
            "tramway", "tramway_peer.py", table, places=file.name, meshes=MESHES, **known
        )
    errors = [rms(np.log(np.divide(D, true))) for D in (ours["D_apparent"], *theirs.values())]
    return *outcomes, *errors


def against_tramway():
    for name in FIELDS:
        found = repeat(_both_maps, 20, name=name)
        ours, *theirs = rms(found[:, 2:])
        show(
            f"{name}: a pattern is found", found[:, 0].mean(), least=None if name == "M3" else 0.95
        )
        show("  intervals that cover", found[:, 1].mean(), least=0.9)
        show("  RMSE of ln D: ours, then TRamWAy's on each mesh", [ours, *theirs])
        show("  ours over its best", ours / min(theirs), most=0.6)


def _unfitted(table):
    """The test of a pattern uses no fit, and the time of a map does not depend on one."""
    return Pipeline([ad.read_tracks(table, **OPTIONS)]).measure(ad.Settings(**OPTIONS))


def _p_value(seed, name):
    return with_spatial_map(_unfitted(FLAT[name](seed))).summary["spatial"]["p_value"]


def false_patterns():
    for name in FLAT:
        show(name, np.mean(repeat(_p_value, 100, name=name) < 0.05), least=0.02, most=0.08)


def _free_D(seed, width, length, D, rates=None):
    table, options = spatial_truth.walled(seed, width, length, D, rates=rates)
    free = ad.fit(table, **options, quick=True).populations.iloc[-1]
    return free["D_apparent"] / D - 1, free["motion"] == "brownian"


def walls():
    for width, length, D, rates in [*((*each, None) for each in WALLS), (1, 3, 3, (0.07, 0.03))]:
        errors, named = repeat(_free_D, 20, width=width, length=length, D=D, rates=rates).T
        name = f"{width} x {length} µm, D {D}{', switching' if rates else ''}"
        show(f"{name}: RMSE of D", rms(errors), most=0.06)
        show("  named Brownian", named.mean(), least=1)


def cost():
    seconds = []
    for n_tracks in (2400, 24_000):
        table = cell(FIRST_SEED, FIELDS["M1"], n_tracks)
        analysis = ad.fit(table, **OPTIONS, quick=True)
        seconds.append(cpu_timed(with_spatial_map, analysis)[0])
        show(f"{len(table) - n_tracks:,} steps: seconds for both maps", seconds[-1])
    show("the first", seconds[0], most=3)
    show("ten times the steps take this many times as long", seconds[1] / seconds[0], most=12)
    tracemalloc.start()
    with_spatial_map(analysis)
    show("GB at the peak", tracemalloc.get_traced_memory()[1] / 1e9, most=1)


if __name__ == "__main__":
    main(defaults, against_tramway, false_patterns, walls, cost)
