"""The share of bound molecules in simulated nuclei and in real ones, beside Spot-On and saspt."""

import json
import time

import numpy as np
import peers
from harness import data_folder, main, repeat, rms, show
from nucleus_truth import SCENARIOS, VARIANTS, nucleus

import napari_anomalous_diffusion as ad

# Populations with an apparent D below this, in µm²/s, are counted as bound.
BOUND_BELOW = 0.2


def _fit(table, scenario, **options):
    """Fit with what a user would type in. The search range is left to be found from the data."""
    return ad.fit(table, focal_depth=scenario.focal_depth, **scenario.camera, **options)


def _errors(scenario, bound, free_D):
    """Return the error of the bound share, and the relative error of the fastest D."""
    return bound - scenario.states[0][0], free_D / scenario.states[-1][1] - 1


def _bound_and_free(result):
    table = result.populations
    is_bound = table["D_apparent"] < BOUND_BELOW
    return table["molecule_share"][is_bound].sum(), table["D_apparent"].max()


def _in_full(seed, scenario):
    """Return the errors, whether the interval and the range hold the share, and if it is firm."""
    result, share = _fit(nucleus(seed, scenario), scenario, seed=seed), scenario.states[0][0]
    row = result.populations.iloc[0]
    return (
        *_errors(scenario, *_bound_and_free(result)),
        row["molecule_share_low"] <= share <= row["molecule_share_high"],
        row["molecule_share_min"] <= share <= row["molecule_share_max"],
        row["molecule_share_verdict"] == "firm",
    )


def nuclei():
    covered = []
    for name, scenario in SCENARIOS.items():
        found = repeat(_in_full, 25, scenario=scenario)
        show(f"{name}: RMSE of the bound share, of the free D", rms(found[:, :2]), [0.015, 0.04])
        show(f"{name}: their biases", found[:, :2].mean(axis=0))
        show(f"{name}: intervals that cover, ranges that do, firm", found[:, 2:].mean(axis=0))
        covered.append(found[:, 2])
    show("all: coverage of the share's interval", np.mean(covered), least=0.91, most=0.98)


def _steps_by_state(seed, scenario):
    table = nucleus(seed, scenario, with_states=True)
    return np.bincount(table["true_state"][table["particle"].diff() == 0])


def best_possible():
    """The error of a count that knows each step's true state, and each state's mean yield."""
    for name, scenario in SCENARIOS.items():
        steps, shares = (
            repeat(_steps_by_state, 25, scenario=scenario),
            [s[0] for s in scenario.states],
        )
        counts = steps / steps.mean(axis=0) * shares
        show(f"{name}: sd of the bound share", np.std(counts[:, 0] / counts.sum(axis=1), ddof=1))


def _quickly(seed, scenario, **options):
    result = _fit(nucleus(seed, scenario), scenario, quick=True, **options)
    return *_errors(scenario, *_bound_and_free(result)), len(result.populations)


def variants():
    for name, scenario in VARIANTS.items():
        found = repeat(_quickly, 20, scenario=scenario)
        show(f"{name}: RMSE of the bound share", rms(found[:, 0]), most=0.03)
        show(f"{name}: RMSE of the fastest D", rms(found[:, 1]))
        show(f"{name}: right K", np.mean(found[:, 2] == len(scenario.states)))


def _all_tools(seed, scenario):
    """Return a row of CPU seconds and errors for ours, for Spot-On and for saspt."""
    table = nucleus(seed, scenario)
    ad.fit  # noqa: B018 (imports are not what is timed)
    start = time.process_time()
    result = _fit(table, scenario, quick=True)
    runs = [(time.process_time() - start, *_bound_and_free(result))]
    runs += [peer(table, scenario) for peer in (peers.spot_on, peers.saspt)]
    return [(seconds, *_errors(scenario, *numbers)) for seconds, *numbers in runs]


def against_peers():
    for name, scenario in SCENARIOS.items():
        found = repeat(_all_tools, 20, scenario=scenario)
        seconds, errors = np.median(found[..., 0], axis=0), rms(found[..., 1:])
        for tool, *values in zip(("ours", "Spot-On", "saspt"), seconds, *errors.T, strict=True):
            show(f"{name}, {tool}: seconds, RMSE of the bound share, of the free D", values)
        show(f"{name}: our errors over the better peer's", errors[0] / errors[1:].min(0), 0.5)
        better = 1 + np.argmin(errors[1:, 0])
        show(f"{name}: our time over that of the better", seconds[0] / seconds[better], 1 / 3)


def _with_every_jump(seed, scenario):
    return _errors(scenario, *peers.spot_on(nucleus(seed, scenario), scenario, every_jump=True)[1:])


def spot_on_retuned():
    """Spot-On with settings that suit these simulations better than its published ones."""
    for name, scenario in SCENARIOS.items():
        found = repeat(_with_every_jump, 5, scenario=scenario)
        show(f"{name}: RMSE of the bound share, of the free D", rms(found))


def ctcf():
    folder = data_folder() / "live"
    for name, facts in json.loads((folder / "live.json").read_text("utf-8")).items():
        if not name.startswith("ctcf"):
            continue
        given = {key: facts["options"][key] for key in ("dt", "exposure", "focal_depth")}
        table = ad.fit(folder / name, length_unit="um", **given).populations
        for row, column, published in (
            (table.iloc[0], "molecule_share", "bound_fraction"),
            (table.iloc[-1], "D_apparent", "D_free"),
        ):
            values = [row[column + end] for end in ("", "_min", "_max")]
            label = f"{name}: {column} ({row[column + '_verdict']}), its range, Spot-On's"
            show(label, [*values, facts["published"][published]])


if __name__ == "__main__":
    main(nuclei, best_possible, variants, against_peers, spot_on_retuned, ctcf)
