"""Comparing conditions by their cells: false differences, and power."""

from dataclasses import replace

import numpy as np
import truth
from harness import main, repeat, show
from nucleus_truth import N1, nucleus

import napari_anomalous_diffusion as ad

QUICK = truth.UNITS | {"exposure": 0, "quick": True}
# One sharp population and one error make a fit several times quicker than the defaults do.
TOLD = QUICK | truth.SHARP | {"components": 1}
# By name: each cell's number of tracks, the sd of alpha between days, and the options of the fits.
NULLS = {
    "3 cells a side": ([60] * 3, 0, TOLD),
    "20 cells a side": ([30] * 20, 0, TOLD),
    "3 days of 3 cells, with an effect of the day": ([40] * 9, 0.1, TOLD),
    "cells of 400, 40, 40, 40 and 40 tracks": ([400, 40, 40, 40, 40], 0, QUICK),
}


def _cell(rng, alpha, n_tracks):
    return truth.table(truth.paths(rng, np.full(n_tracks, alpha), 0.1, 30, 2, sigma=0.02))


def _outcomes(result):
    """Return whether any p that leads is under 0.05, and whether the first row's own p is."""
    table = result.differences
    return table["p_value"][table["leads"]].min() < 0.05, table["p_uncorrected"].iloc[0] < 0.05


def _null(seed, name):
    """Compare two equal conditions, in which alpha varies between cells with an sd of 0.08."""
    (sizes, day_sd, options), rng = NULLS[name], np.random.default_rng(seed)
    days = np.arange(len(sizes)) % 3
    # Half of a day's variance is common to both conditions, and half is each dish's own.
    of_day, conditions = rng.normal(size=3), {}
    for condition in "ab":
        of_dish = day_sd * (of_day + rng.normal(size=3)) / np.sqrt(2)
        alphas = 0.8 + of_dish[days] + 0.08 * rng.normal(size=len(sizes))
        conditions[condition] = [_cell(rng, *cell) for cell in zip(alphas, sizes, strict=True)]
    replicates = dict.fromkeys(conditions, days.tolist()) if day_sd else None
    return _outcomes(ad.compare(conditions, replicates=replicates, **options))


def _rare_immobile(seed):
    rng = np.random.default_rng(seed)
    conditions = {
        str(n): truth.table(truth.paths(rng, 1.0, 0.1 * (rng.random(n) > 0.02), 30, 2, sigma=0.02))
        for n in (40, 1000)
    }
    return _outcomes(ad.compare(conditions, **TOLD | {"components": "auto"}))


def false_differences():
    label = "any corrected p < 0.05"
    for name in NULLS:
        corrected, alone = repeat(_null, 100, name=name).mean(axis=0)
        show(f"{name}: {label}", corrected, least=0.02, most=0.08)
        show(f"{name}: the uncorrected p of mean alpha", alone)
    corrected, _ = repeat(_rare_immobile, 100).mean(axis=0)
    show(f"2% immobile, 40 tracks against 1,000: {label}", corrected, least=0.02, most=0.08)


def _bound_shares(seed):
    """Return the corrected p of the bound share, and its error beside the cells' own shares."""
    rng, conditions, means = np.random.default_rng(seed), {}, []
    for mean in (0.30, 0.38):
        shares = rng.normal(mean, 0.04, 10)
        cells = (replace(N1, states=((s, 0.01, 1.0), (1 - s, 4.0, 1.0))) for s in shares)
        conditions[str(mean)] = [nucleus(rng.integers(2**32), cell) for cell in cells]
        means.append(shares.mean())
    result = ad.compare(conditions, focal_depth=0.7, quick=True, **N1.camera)
    row = result.differences.set_index("quantity").loc["molecule_share_1"]
    return row["verdict"] == "differs", row["p_value"], row["difference"] - np.diff(means)[0]


def power():
    differs, p, error = repeat(_bound_shares, 30).T
    show("a bound share of 0.30 against 0.38 is found", differs.mean(), least=0.9)
    show("by its corrected p-value alone", np.mean(p < 0.05))
    show("the largest error of the difference", abs(error).max())


if __name__ == "__main__":
    main(false_differences, power)
