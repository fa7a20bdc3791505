"""The default analysis on tracks like those from cells, on tracks that break it, and on cells."""

import json

import live_truth
import numpy as np
import truth
from harness import data_folder, for_each, main, repeat, rms, show

import napari_anomalous_diffusion as ad

QUICK = truth.UNITS | {"quick": True}
PERFECT = {"localization_error": 0, "exposure": 0}
QUOTABLE = ["firm", "rough"]
NUMBERS = ("alpha", "D_apparent", "time_share")


def _largest(result):
    return result.populations.loc[result.populations["time_share"].idxmax()]


def _fit_E(seed, columns):
    result = ad.fit(live_truth.scenario_E(seed, columns), exposure=0, **QUICK)
    error = _largest(result)["alpha"] - live_truth.E["alpha"]
    return len(result.populations) == 1, error, result.summary["localization_error_spread"]


def errors():
    for columns in (True, False):
        one, bias, spread = repeat(_fit_E, 20, columns=columns).mean(axis=0)
        name = f"E {'with' if columns else 'without'} its error columns"
        show(f"{name}: one population", one, least=0.95)
        show(f"{name}: bias of alpha", bias, most=0.015, least=-0.015)
        show(f"{name}: spread of the error, truly 0.4", spread)


def _fit_S(seed):
    result = ad.fit(live_truth.scenario_S(seed), exposure=0, **QUICK | {"dt": live_truth.S_DT})
    alpha, D, spread = (_largest(result)[name] - value for name, value in live_truth.S.items())
    return len(result.populations) == 1, alpha, D / live_truth.S["D_apparent"], spread


def spread():
    found = repeat(_fit_S, 20)
    show("S: one population", found[:, 0].mean(), least=0.95)
    show(
        "S: RMSE of alpha, relative D_apparent, D_spread", rms(found[:, 1:]), most=[0.03, 0.05, 0.1]
    )


def _both_ways(seed, scenario):
    """Return, by default and by the model that is right, whether K is right and then the errors."""
    data, rows, options = {
        "A": lambda: (truth.scenario_A(seed), truth.A, PERFECT),
        "B": lambda: (truth.scenario_B(seed), [truth.B], PERFECT),
        "C": lambda: (truth.scenario_C(seed, seed % 2), truth.C, {"exposure": seed % 2}),
    }[scenario]()
    told = truth.SHARP | ({"model": "continuous"} if scenario == "B" else {})
    found = []
    for model in ({}, told):
        table = ad.fit(data, **QUICK, **options, **model).populations
        if scenario == "B":
            misses = [table.get(name, [0])[0] - value for name, value in truth.B.items()]
        else:
            misses = rms(truth.errors(table, rows)) if len(table) == len(rows) else [np.nan] * 3
        found.append([len(table) == len(rows), *misses])
    return found


def sharp_and_continuous():
    for scenario in "ABC":
        found = repeat(_both_ways, 20, scenario=scenario)
        by_default, when_told = found[..., 0].mean(axis=0)
        show(f"{scenario}: right K when told the model", when_told)
        show(f"{scenario}: right K by default", by_default, least=when_told)
        default, told = rms(found[found[..., 0].all(axis=1)][..., 1:])
        show(f"{scenario}: RMSE by default over that when told", default / told, most=1.1)


def _judge(seed, fault):
    """Return, for each true number, whether it is quotable, and whether its range then holds it.

    Each fitted population stands for the true one whose D is nearer. A true population that is
    missed has no quotable number; one that is split is judged by its larger part.
    """
    data = live_truth.faulty(seed, fault)
    table = ad.fit(data, dt=live_truth.FAULTY_DT, pixel_size=1, exposure=0, seed=seed).populations
    is_fast = table["D_apparent"] > np.sqrt(live_truth.FAULTY_D.prod())
    shares, found = (live_truth.FAULTY_SHARE, 1 - live_truth.FAULTY_SHARE), []
    for fast, D, share in zip((False, True), live_truth.FAULTY_D, shares, strict=True):
        rows = table[is_fast == fast].nlargest(1, "time_share")
        for name, value in zip(NUMBERS, (1.0, D, share), strict=True):
            quotable = rows[f"{name}_verdict"].isin(QUOTABLE).any()
            holds = ((rows[f"{name}_min"] <= value) & (value <= rows[f"{name}_max"])).any()
            found.append((quotable, quotable and holds))
    return found


def wrong_on_purpose():
    for fault in live_truth.FAULTS:
        quotable, held = repeat(_judge, 10, fault=fault).transpose(2, 0, 1)
        show(f"{fault}: numbers that are firm or rough", quotable.mean(), least=0.75)
        show(f"{fault}: their ranges hold the truth", held.sum() / quotable.sum(), least=0.9)
        show(f"{fault}: misses of slow, then fast {', '.join(NUMBERS)}", (quotable & ~held).sum(0))


def cell_files():
    """Return the path of every recording of cells, with what its source says of the camera."""
    folder = data_folder() / "live"
    files = {folder / "../experiments/gem_nanoparticles.csv": {"dt": 0.01, "pixel_size": 0.11}}
    for name, facts in json.loads((folder / "live.json").read_text("utf-8")).items():
        given = {
            key: facts["options"][key] for key in ("dt", "pixel_size", "exposure", "focal_depth")
        }
        if not name.startswith("optical_trap"):
            files[folder / name] = {key: value for key, value in given.items() if value is not None}
            files[folder / name]["length_unit"] = facts["options"]["unit"]
    return files


def _describe(row):
    cells = [row["motion"]]
    for name in ("molecule_share", "D_apparent", "alpha"):
        if not row[name] > 0:
            continue
        ends = f"{row[f'{name}_min']:.2g} to {row[f'{name}_max']:.2g}"
        cells.append(f"{name} {row[name]:.3g} ({ends}, {row[f'{name}_verdict']})")
    return "; ".join(cells)


def _fit_cell(index):
    path, options = [*cell_files().items()][index]
    result = ad.fit(path, **options)
    rows = map(_describe, result.populations.to_dict("records"))
    print("\n  ".join([f"{path.name}: {result.summary['segmentation']}", *rows]), flush=True)
    lengths, fitted = np.diff(result.tracks[0].offsets), result.segments.query("outlier == False")
    largest = _largest(result)[[f"{name}_verdict" for name in NUMBERS]]
    used = fitted["n_points"].sum() / lengths[lengths > 1].sum()
    return len(result.populations), used, largest.isin(QUOTABLE).any()


def cells():
    count, used, quotable = for_each(_fit_cell, range(len(cell_files()))).T
    show("most populations in a file", count.max(), most=4)
    show("least share of the points in tracks of two or more", used.min(), least=0.9)
    show("files whose largest population has a firm or rough number", quotable.mean(), least=1)


if __name__ == "__main__":
    main(errors, spread, sharp_and_continuous, wrong_on_purpose, cells)
