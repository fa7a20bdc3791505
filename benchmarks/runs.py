"""Runs and pauses of cargo: on scenario R, on tracks with none, and on real lysosomes."""

import numpy as np
from harness import FIRST_SEED, data_folder, main, repeat, rms, show, timed
from runs_truth import NO_RUNS, OPTIONS, cargo, without_runs

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.pipeline.steps import Pipeline

NAMES = ("time_share", "speed", "run_length", "run_duration", "pause_duration")
VARIANTS = {
    "R": {},
    "R at half the speed": {"speed": 0.25},
    "R at twice the speed": {"speed": 1.0},
    "Runs of nearly one duration": {"shape": 8},
    "Runs that often lead into another": {"turns": 0.4},
}


def _transport(table):
    """Runs are found before the populations are fitted, and do not depend on those."""
    settings = ad.Settings(**OPTIONS, runs=True)
    return Pipeline([ad.read_tracks(table, settings)]).measure(settings).summary["transport"]


def _errors(seed, changes):
    table, true = cargo(seed, **changes)
    found = _transport(table)
    value, low, high = (
        np.array([found[name + end] for name in NAMES], float) for end in ("", "_low", "_high")
    )
    true = np.array([true[name] for name in NAMES])
    return (value - true) / [1, *true[1:]], (low < true) & (true < high)


def accuracy():
    for name, changes in VARIANTS.items():
        errors, held = repeat(_errors, 20, changes=changes).swapaxes(0, 1)
        timed_ = np.isfinite(errors[:, -1])
        show(f"{name}: RMSE of the share and the speed", rms(errors[:, :2]), most=[0.03, 0.08])
        show("  of the length, the run and the pause", rms(errors[timed_, 2:]), most=0.2)
        show("  timed; intervals that cover", [timed_.mean(), held[np.isfinite(errors)].mean()])


def _false_share(seed, kind):
    return _transport(without_runs(seed, kind))["time_share"]


def false_runs():
    for kind in NO_RUNS:
        show(f"{kind}: the largest share of time", repeat(_false_share, 20, kind=kind).max(), 0.02)


def lysosomes():
    path = data_folder() / "studies/lysosomes/periphery.csv"
    _transport(cargo(0, n_tracks=10)[0])  # Compiling is not what is timed.
    options = {"dt": 0.05, "length_unit": "um", "runs": True}
    seconds, result = timed(ad.fit, path, **options)
    found = result.summary["transport"]
    for name, low, high in (("time_share", 0.126, 0.286), ("speed", 0.195, 0.325)):
        show(name, found[name], least=low, most=high)
        show("  its interval", [found[f"{name}_low"], found[f"{name}_high"]])
    show(
        "the share seen, and the slowest speed", [found["time_share_seen"], found["slowest_speed"]]
    )
    show("seconds, with the populations and their checks", seconds, most=15)
    show("  with --quick", timed(ad.fit, path, **options, quick=True)[0])


def cost():
    _transport(cargo(0, n_tracks=10)[0])
    tables = (cargo(FIRST_SEED, n_tracks=1, n_points=n)[0] for n in (50_000, 200_000))
    seconds = [timed(_transport, table)[0] for table in tables]
    show("one track of 50,000 points, and of 200,000: seconds", seconds)
    show("  their ratio", seconds[1] / seconds[0], most=4.4)


if __name__ == "__main__":
    main(accuracy, false_runs, lysosomes, cost)
