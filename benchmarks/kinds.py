"""Naming the kind of motion: wells, transport, and neither."""

import time

import kinds_truth
import live_truth
import nucleus_truth
import numpy as np
import truth
from harness import data_folder, main, repeat, rms, show
from kinds_truth import T, W

import napari_anomalous_diffusion as ad

KINDS = ("confined", "directed")
THERMAL_ENERGY = 0.00414  # kB T at 300 K, in pN µm.
# By name: the tracks for a seed, their frame interval, and the kind, column and value to be found.
SCENARIOS = {
    "W": (kinds_truth.scenario_W, W["dt"], "confined", "confinement_sd", W["confinement_sd"]),
    "T": (kinds_truth.scenario_T, T["dt"], "directed", "speed", T["speed"]),
}
BROKEN = {
    "corral": (lambda seed: kinds_truth.scenario_W(seed, "corral"), *SCENARIOS["W"][1:]),
    "wells that vary": (lambda seed: kinds_truth.scenario_W(seed, "varied"), *SCENARIOS["W"][1:]),
    "speeds that vary": (lambda seed: kinds_truth.scenario_T(seed, 0.3), *SCENARIOS["T"][1:]),
}
PLAIN = truth.UNITS | {"exposure": 0}
# The tracks for a seed and the options, of scenarios that have neither wells nor transport.
WITHOUT = {
    "F": (lambda seed: kinds_truth.scenario_W(seed, "fbm"), PLAIN | {"dt": W["dt"]}),
    "A": (truth.scenario_A, PLAIN),
    "B": (truth.scenario_B, PLAIN),
    "C": (truth.scenario_C, PLAIN),
    "E": (lambda seed: live_truth.scenario_E(seed, columns=False), PLAIN),
    "S": (live_truth.scenario_S, PLAIN | {"dt": live_truth.S_DT}),
    "N1": (lambda seed: nucleus_truth.nucleus(seed, nucleus_truth.N1), nucleus_truth.N1.camera),
}


def _measure(seed, name, quick):
    """Return whether the kinds are right, two errors, and whether the intervals hold the truth."""
    tracks, dt, kind, column, value = (SCENARIOS | BROKEN)[name]
    table = ad.fit(tracks(seed), **PLAIN | {"dt": dt}, quick=quick, seed=seed).populations
    if sorted(table["motion"]) != ["brownian", kind]:
        return [False, *[np.nan] * 4]
    free, other = table.sort_values("motion").to_dict("records")
    errors = other[column] / value - 1, free["alpha"] - 1
    if quick:
        return [True, *errors, np.nan, np.nan]
    holds = other[f"{column}_low"] < value < other[f"{column}_high"]
    return [True, *errors, holds, free["alpha_low"] < 1 < free["alpha_high"]]


def wells_and_transport():
    covered = []
    for name in SCENARIOS:
        found = repeat(_measure, 30, name=name, quick=False)
        right = found[found[:, 0] == 1]
        show(f"{name}: the right kinds", found[:, 0].mean(), least=0.95)
        show(f"{name}: RMSE of the size or speed, of the free alpha", rms(right[:, 1:3]), 0.03)
        show(f"{name}: their coverage", right[:, 3:].mean(axis=0))
        covered.extend(right[:, 3:].ravel())
    show("all: coverage", np.mean(covered), least=0.91, most=0.98)


def other_wells_and_speeds():
    for name in BROKEN:
        found = repeat(_measure, 20, name=name, quick=True)
        right = found[found[:, 0] == 1]
        show(f"{name}: one such population, and a free one", found[:, 0].mean(), least=0.95)
        show(f"{name}: RMSE of the size or speed, of the free alpha", rms(right[:, 1:3]))


def _fit_timed(table, **options):
    start = time.process_time()
    result = ad.fit(table, quick=True, **options)
    return time.process_time() - start, result.populations


def _is_fooled(seed, name):
    tracks, options = WITHOUT[name]
    return _fit_timed(tracks(seed), **options)[1]["motion"].isin(KINDS).any()


def false_kinds():
    for name in WITHOUT:
        most = 0.05 if name == "F" else 0.02
        show(f"{name}: a false well or transport", repeat(_is_fooled, 20, name=name).mean(), most)


def real_beads():
    trap = data_folder() / "live/optical_trap.csv"
    for label, error in (("0", 0), ("fitted", "auto")):
        result = ad.fit(trap, dt=1 / 1500, length_unit="um", localization_error=error)
        (row,) = result.populations.to_dict("records")
        show(f"trap, error {label}: confined", float(row["motion"] == "confined"), least=1)
        limits = {"least": 0.95 * 0.22, "most": 1.05 * 0.22} if error == 0 else {}
        show(f"trap, error {label}: D", row["D"], **limits)
        sds = np.array([row[f"confinement_sd{end}"] for end in ("", "_max", "_min")])
        name = f"trap, error {label}: stiffness ({row['confinement_sd_verdict']}) and its range"
        show(name, THERMAL_ENERGY / sds**2)
    glycerol = data_folder() / "experiments/beads_glycerol.csv"
    table = ad.fit(glycerol, dt=0.05, pixel_size=0.55, quick=True).populations
    show("glycerol: confined or directed populations", table["motion"].isin(KINDS).sum(), most=0)
    print(table[["molecule_share", "alpha", "motion"]].to_string())


def cost():
    cases = {name: (tracks(0), PLAIN | {"dt": dt}) for name, (tracks, dt, *_) in SCENARIOS.items()}
    cases |= {name: (tracks(0), options) for name, (tracks, options) in WITHOUT.items()}
    ctcf = {"dt": 0.007477, "exposure": 0.134, "length_unit": "um"}
    cases["CTCF"] = data_folder() / "live/ctcf_u2os_rep1_cell01.mat", ctcf
    ad.fit  # noqa: B018 (imports are not what is timed)
    for name, (table, options) in cases.items():
        auto, fbm = (_fit_timed(table, **options, motion=kind)[0] for kind in ("auto", "fbm"))
        show(
            f"{name}: CPU seconds with the kinds, and over those without",
            [auto, auto / fbm],
            [np.inf, 2],
        )


if __name__ == "__main__":
    main(wells_and_transport, other_wells_and_speeds, false_kinds, real_beads, cost)
