"""Coverage of intervals, choice of model, goodness of fit and comparisons, by simulation."""

import numpy as np
import truth
from harness import data_folder, main, repeat, show

import napari_anomalous_diffusion as ad

SETS = 200  # A coverage of 95% then has a sampling error of 1.5 points.
PERFECT = {"localization_error": 0, "exposure": 0}
SHARP = truth.UNITS | truth.SHARP
ONE = (0.8, 0.1, 1.0)  # A single population's (alpha, D, weight).


def _covered(rows, names, values):
    """Return, for each named quantity and each row, whether the interval holds the true value."""
    return [
        (rows[f"{n}_low"].to_numpy() <= v) & (v <= rows[f"{n}_high"].to_numpy())
        for n, v in zip(names, values, strict=True)
    ]


def _sharp_fit(seed, scenario):
    """Return whether K and the verdict are right, any misfit, and coverage (NaN at another K)."""
    data, rows, options = {
        "one": lambda: (truth.mixture(seed, ONE, 500, 30, 2, sigma=0.03, exposure=1), [ONE], {}),
        "A": lambda: (truth.scenario_A(seed), truth.A, PERFECT),
        "C": lambda: (truth.scenario_C(seed, seed % 2), truth.C, {}),
        "five segments": lambda: (truth.scenario_C(seed, 0, 300, 150), truth.C, {"n_points": 30}),
    }[scenario]()
    result, rows = ad.fit(data, seed=seed, **SHARP, **options), np.array(rows)
    count, covered = len(result.populations), np.full((3, len(rows)), np.nan)
    if count == len(rows):
        covered = _covered(
            truth.matched(result.populations, rows), ("alpha", "D", "weight"), rows.T
        )
    right = result.summary["spread"]["verdict"] == ("single" if len(rows) == 1 else "discrete")
    return [count == len(rows), right, _misfit(result), *np.ravel(covered)]


def _misfit(result):
    return any(notice.code == "model_misfit" for notice in result.warnings)


def _discrete(scenario, right_count=None, right_verdict=None):
    found = np.nanmean(repeat(_sharp_fit, SETS, scenario=scenario), axis=0)
    show("right number of populations", found[0], least=right_count)
    show("right verdict on the spread", found[1], least=right_verdict)
    show("model_misfit raised", found[2], most=0.05)
    for name, rates in zip(("alpha", "D", "weight"), found[3:].reshape(3, -1), strict=True):
        if name != "weight" or len(rates) > 1:
            show(f"coverage of {name}", rates, most=0.98, least=0.91)


def one_population():
    _discrete("one", right_count=0.95)


def scenario_A():
    _discrete("A", right_verdict=0.9)


def scenario_C():
    _discrete("C")


def five_segments():
    _discrete("five segments")


def _slow_fit(seed):
    alpha, D, sigma, exposure = 0.6, 0.02, 0.04, seed % 3 / 2
    data = truth.mixture(seed, (alpha, D, 1), 400, 30, 2, sigma=sigma, exposure=exposure)
    result = ad.fit(data, components=1, seed=seed, **SHARP)
    camera = {k: v for k, v in result.summary.items() if k.startswith(("localization", "exposure"))}
    names = ("alpha", "D", "localization_error", "exposure")
    return np.ravel(
        _covered(result.populations.assign(**camera), names, (alpha, D, sigma, exposure))
    )


def slow_particles():
    found = repeat(_slow_fit, SETS).mean(axis=0)
    show("coverage of alpha, D", found[:2], most=0.98, least=0.91)
    show("coverage of localisation error, exposure", found[2:], least=0.91)


def _count_A(seed):
    return len(ad.fit(truth.scenario_A(seed, 100), quick=True, **PERFECT, **SHARP).populations) == 3


def scenario_A_long():
    show("three populations at N = 100", repeat(_count_A, SETS).mean(), least=0.9)


def _fit_B(seed):
    result = ad.fit(
        truth.scenario_B(seed),
        model="continuous",
        components=1,
        seed=seed,
        **PERFECT,
        **truth.UNITS,
        **truth.PLAIN,
    )
    covered = _covered(result.populations, truth.B, truth.B.values())
    return [
        result.summary["spread"]["verdict"] == "continuous",
        _misfit(result),
        *np.ravel(covered),
    ]


def scenario_B():
    found = repeat(_fit_B, SETS).mean(axis=0)
    show("called continuous", found[0], least=0.9)
    show("model_misfit raised", found[1], most=0.05)
    show(f"coverage of {', '.join(truth.B)}", found[2:], most=0.98, least=0.91)


def _wrong_model(seed, kind):
    if kind == "confined":
        data = truth.confined(seed, 200, 30, 3)
    else:
        data = truth.switching(seed, [(1, 0.02), (1, 0.3)], 200, 30, 10, 0.02)
    return _misfit(ad.fit(data, exposure=0, **SHARP))


def misfit():
    for kind in ("confined", "switching"):
        show(
            f"model_misfit raised on {kind} tracks",
            repeat(_wrong_model, SETS, kind=kind).mean(),
            least=0.95,
        )
    path = data_folder() / "experiments/beads_water_drift_removed.csv"
    show(
        "model_misfit raised on beads in water",
        _misfit(ad.fit(path, dt=1 / 24, pixel_size=0.35088, n_points="fixed", **truth.SHARP)),
        least=1,
    )


def _cells(seed, count):
    """Return the tracks of some cells, each with an alpha and a D drawn for it."""
    rng = np.random.default_rng(seed)
    truths = [(rng.normal(0.8, 0.05), 0.1 * rng.lognormal(0, 0.2), 1) for _ in range(count)]
    return [truth.mixture([*seed, k], row, 80, 30, 2, sigma=0.03) for k, row in enumerate(truths)]


def _comparison(seed, kind):
    """Return which are under 0.05: the least corrected p, that of alpha, and three raw ones."""
    a, b = [seed, 0], [seed, 1]
    first, second = {
        "same": lambda: (truth.scenario_C(side, 0, 500) for side in (a, b)),
        "cells": lambda: (_cells(side, 6) for side in (a, b)),
        "lengths": lambda: (
            truth.mixture(a, truth.C, 1000, 20, 2, sigma=0.02),
            truth.mixture(b, truth.C, 200, 100, 2, sigma=0.05),
        ),
        "shift": lambda: (
            truth.mixture(side, (alpha, 0.1, 1), 1000, 50, 2, sigma=0.03)
            for side, alpha in ((a, 0.8), (b, 0.85))
        ),
    }[kind]()
    table = ad.compare({"a": first, "b": second}, quick=True, seed=seed, **SHARP).differences
    table = table.set_index("quantity")
    raw = table["p_uncorrected"][["mean_alpha", "mean_log_D", "mean_log_MSD"]]
    return (
        np.array([table["p_value"][table["leads"]].min(), table["p_value"]["mean_alpha"], *raw])
        < 0.05
    )


def _no_difference(kind):
    found = repeat(_comparison, SETS, kind=kind).mean(axis=0)
    show("any corrected p < 0.05", found[0], most=0.08, least=0.02)
    show("uncorrected p < 0.05 for mean alpha, ln D, ln MSD", found[2:], most=0.08, least=0.02)


def compare_same():
    _no_difference("same")


def compare_cells():
    _no_difference("cells")


def compare_lengths():
    _no_difference("lengths")


def compare_shift():
    show(
        "a shift of 0.05 in alpha is found",
        repeat(_comparison, SETS, kind="shift").mean(axis=0)[1],
        least=0.9,
    )


if __name__ == "__main__":
    main(
        one_population, scenario_A, scenario_A_long, scenario_B, scenario_C, five_segments,
        slow_particles, misfit, compare_same, compare_cells, compare_lengths, compare_shift,
    )  # fmt: skip
