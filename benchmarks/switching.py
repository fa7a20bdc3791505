"""Rates of binding and release: against simulated truths, ExTrack, and real tracks."""

import kinds_truth
import live_truth
import numpy as np
import pandas as pd
import peers
import truth
from harness import cpu_timed, data_folder, main, repeat, rms, show, timed
from nucleus_truth import N1, nucleus
from switching_truth import HARDER, SCENARIOS, VARIANTS, relinked, switching

import napari_anomalous_diffusion as ad

FLASHES = {"pixel_size": 1.0, "exposure": 0}
N1_OPTIONS = N1.camera | {"focal_depth": N1.focal_depth}
# Truths in which no molecule changes, each as its tracks and its options. The movies' lengths in
# frames give 2% and 8% of wrong links.
STATIC = {
    "N1": (lambda seed: nucleus(seed, N1), N1_OPTIONS),
    "E": (live_truth.scenario_E, FLASHES | {"dt": truth.DT}),
    "S": (live_truth.scenario_S, FLASHES | {"dt": live_truth.S_DT}),
    "W": (kinds_truth.scenario_W, FLASHES | {"dt": kinds_truth.W["dt"]}),
    "C": (truth.scenario_C, FLASHES | {"dt": truth.DT}),
    "N1, 2% wrong links": (lambda seed: relinked(seed, nucleus(seed, N1), 7500)[0], N1_OPTIONS),
    "N1, 8% wrong links": (lambda seed: relinked(seed, nucleus(seed, N1), 1900)[0], N1_OPTIONS),
}


def _judge_set(seed, scenario, quick):
    """Return the errors of the rates, the shares and the free D, and whether ranges hold each."""
    result = ad.fit(switching(seed, scenario), **scenario.options, quick=quick)
    count = len(scenario.D)
    true = np.array(scenario.rates)[~np.eye(count, dtype=bool)] / scenario.dt
    true = np.concatenate([true, scenario.shares, scenario.D[-1:]])
    table = result.populations
    if result.summary["switching"] != "found" or len(table) != count:
        return np.full((3, len(true)), np.nan)
    parts = (
        (result.tables["transitions"], "rate"),
        (table, "molecule_share"),
        (table.iloc[-1:], "D_apparent"),
    )
    found, lowest, highest = (
        np.concatenate([rows.get(name + end, rows[name]) for rows, name in parts])
        for end in ("", "_min", "_max")
    )
    scale = np.where(true > 0, true, np.nan)
    scale[-1 - count : -1] = 1
    is_limit = (lowest == 0) & (not quick)
    return (found - true) / scale, (lowest <= true) & (true <= highest), is_limit


def _study(name, scenario, sets, most, quick=False):
    errors, held, is_limit = repeat(_judge_set, sets, scenario=scenario, quick=quick).swapaxes(0, 1)
    right = np.isfinite(errors[:, -1])
    count = len(scenario.D)
    errors = errors[right]
    rates = np.isfinite(errors[0, : -1 - count])
    show(f"{name}: switching found, with the right number of states", right.mean(), least=0.95)
    show("  RMSE of each rate", rms(errors[:, : -1 - count][:, rates]), most=most[0])
    show("  RMSE of each share", rms(errors[:, -1 - count : -1]), most=most[1])
    show("  RMSE of the fastest D", rms(errors[:, -1]), most=most[2])
    if not quick:
        show("  ranges that hold the truth", held[right].mean(), least=0.9)
        show("  the same for each rate, each share and D", held[right].mean(axis=0))
        show("  each rate is given as a limit", is_limit[right, : -1 - count].mean(axis=0))


def rates():
    for name, scenario in SCENARIOS.items():
        _study(name, scenario, 20, (0.12, 0.02, 0.04))


def harder():
    for name, scenario in HARDER.items():
        _study(name, scenario, 20, (0.25, 0.03, None))


def variants():
    for name, scenario in VARIANTS.items():
        _study(name, scenario, 6, (None, None, None), quick=True)


def _verdict(seed, name):
    simulate, options = STATIC[name]
    return ad.fit(simulate(seed), **options, quick=True).summary["switching"]


def false_switching():
    for name in STATIC:
        verdicts = repeat(_verdict, 20, name=name)
        show(f"{name}: switching found", np.mean(verdicts == "found"), most=0.05)
        show("  undetermined", np.mean(verdicts == "undetermined"))


def _two_states(table, **options):
    """Return our CPU seconds, rates of release and binding per frame, bound share and free D."""
    seconds, fit = cpu_timed(ad.fit, table, **options, switching="on", components=2, quick=True)
    rates = fit.tables["transitions"]["rate"] * options["dt"]
    bound, free = fit.populations.to_dict("records")
    return seconds, *rates, bound["molecule_share"], free["D_apparent"]


def _warm_up():
    """Imports and compiling are not what is timed."""
    _two_states(switching(0, SCENARIOS["K3"]).head(3000), **SCENARIOS["K3"].options)


def _both_tools(seed, scenario):
    table = switching(seed, scenario)
    _warm_up()
    theirs = peers.extrack(table, scenario.dt, scenario.focal_depth, scenario.D[-1])
    return _two_states(table, **scenario.options), theirs


def against_extrack():
    for name in ("K1", "K2", "K3"):
        scenario = SCENARIOS[name]
        found = repeat(_both_tools, 20, scenario=scenario)
        true = [scenario.rates[0][1], scenario.rates[1][0], scenario.shares[0], scenario.D[-1]]
        errors = rms((found[..., 1:] - true) / [*true[:2], 1, true[3]])
        seconds = np.median(found[..., 0], axis=0)
        for tool, time, of_tool in zip(("ours", "ExTrack"), seconds, errors, strict=True):
            show(f"{name}, {tool}: seconds; RMSE of the rates, the share and D", [time, *of_tool])
        most = [np.inf, np.inf, np.inf, 0.5] if name == "K2" else 1
        show("  our errors over ExTrack's", errors[0] / errors[1], most=most)
        show("  times faster", seconds[1] / seconds[0], least=10)


def real_tracks():
    """Each PBP2 replicate and ExTrack's own tracks, with switching on. Rates are per second."""
    folder = data_folder() / "studies"
    paths = [*sorted(folder.glob("pbp2/wild_type/*.csv")), *folder.glob("extrack/*.csv")]
    options = {"dt": 0.06, "length_unit": "um", "exposure": 1.0}
    _warm_up()
    for path in paths:
        seconds, default = timed(ad.fit, path, **options)
        result = (
            default
            if default.summary["switching_model"]
            else ad.fit(path, **options, switching="on")
        )
        name = f"{path.parent.name}/{path.stem}"
        verdicts = f"{default.summary['switching']} by default, then {result.summary['switching']}"
        show(f"{name}, {verdicts}: seconds in full", seconds, most=20)
        for row in result.tables.get("transitions", pd.DataFrame()).itertuples():
            label = f"  rate from {row.from_population} to {row.to_population}, and its range"
            show(label, [row.rate, row.rate_min, row.rate_max])
        table = result.populations
        show("  bound share, free D", [table["molecule_share"][0], table["D_apparent"].iloc[-1]])
        tracks = ad.read_tracks(path).to_dataframe().rename(columns={"track_id": "particle"})
        seconds, *per_frame, share, D = peers.extrack(tracks, options["dt"], 0.3, 0.05)
        rates = np.divide(per_frame, options["dt"])
        show("  ExTrack: seconds, rates, bound share, free D", [seconds, *rates, share, D])


if __name__ == "__main__":
    main(rates, harder, variants, false_switching, against_extrack, real_tracks)
