"""Whole studies: a real one, real cells with a known truth, and conditions that seem to differ."""

import resource
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context

import numpy as np
import ordinary_truth
from harness import data_folder, main, repeat, show, timed

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.presentation.comparison.answer import answer_of_comparison

UM = {"length_unit": "um"}
PBP2 = {"dt": 0.06, "exposure": 1.0, **UM}
CTCF = {"dt": 0.007477, "exposure": 0.134, "focal_depth": 0.7, **UM}
# Cells that are siblings: where they are, and what their source says of the camera.
SIBLINGS = {
    "CTCF": ("live/ctcf*.mat", CTCF),
    "PBP2": ("studies/pbp2/wild_type/*.csv", PBP2),
    "PBP2 with A22": ("studies/pbp2/a22/*.csv", PBP2),
    "GEMs": ("studies/gems/*.csv", {"dt": 0.01, **UM}),
}
# By what differs: how to simulate a cell of each side. All have half the tracks of O1 or O3.
SAME_BIOLOGY = {
    "drift": [partial(ordinary_truth.loci, drift=drift, n_tracks=150) for drift in (0, 0.24)],
    "errors": [
        partial(ordinary_truth.dim_when_fast, n_molecules=6000, errors=errors)
        for errors in ((0.02, 0.03), (0.03, 0.045))
    ],
    "density": [partial(ordinary_truth.crowded, per_frame=n, n_molecules=6000) for n in (3, 15)],
}


def pbp2():
    folder = data_folder() / "studies/pbp2"
    names = ("wild_type", "a22", "overexpressed", "rodz_depleted")
    conditions = {name: sorted((folder / name).glob("*.csv")) for name in names}
    result = ad.compare(conditions, file_is="replicate", **PBP2)
    answer = answer_of_comparison(result)
    print(*answer.findings, answer.table.to_string(index=False), *answer.notices, sep="\n")
    table = result.differences
    of_D = table.query("first == 'wild_type' and second == 'a22' and quantity.str.contains('log_')")
    show("claims that A22 changes D", (of_D["verdict"] == "differs").sum(), most=0)
    show("conditions with a bound share", result.by_condition["molecule_share_1"].count(), least=4)
    flagged = {
        (notice.facts["first"], notice.facts["second"])
        for notice in result.warnings
        if notice.code == "plain_disagrees"
    }
    # Both as in msd.csv, from each track's own curve, and from all pairs of points together.
    by_track = {name: np.log(_mean_msd(fit, 3)) for name, fit in result.conditions.items()}
    pooled = {
        name: np.log(fit.tables["measured_msd"].set_index("lag")["msd"][3])
        for name, fit in result.conditions.items()
    }
    gaps = [
        abs(row.difference - (measured[row.second] - measured[row.first]))
        for row in table.query("quantity == 'mean_log_MSD'").itertuples()
        for measured in (by_track, pooled)
        if (row.first, row.second) not in flagged
    ]
    show("the largest unflagged factor between fitted and measured", np.exp(max(gaps)), most=1.5)


def _mean_msd(fit, lag):
    """Return the mean over tracks of their own MSDs, by brute force."""
    means = []
    for tracks in fit.tracks:
        spots = tracks.to_dataframe()
        pairs = spots.merge(spots.assign(frame=spots["frame"] - lag), on=["track_id", "frame"])
        squares = (pairs["x_x"] - pairs["x_y"]) ** 2 + (pairs["y_x"] - pairs["y_y"]) ** 2
        means.append(squares.groupby(pairs["track_id"]).mean().mean())
    return np.exp(np.log(means).mean())


@cache
def _cells(name):
    pattern, options = SIBLINGS[name]
    paths = sorted(data_folder().glob(pattern))
    return [ad.read_tracks(path, **options).to_dataframe() for path in paths]


def _halves(rng, table):
    ids = rng.permutation(table["track_id"].unique())
    return [table[table["track_id"].isin(ids[k::2])] for k in (0, 1)]


def _verdicts(result):
    """Return whether any row differs, any that leads does, and any that leads has p under 0.05."""
    table = result.differences
    differs = table["verdict"] == "differs"
    return (
        differs.any(),
        differs[table["leads"]].any(),
        table["p_value"][table["leads"]].min() < 0.05,
    )


def _split(seed):
    """In turn: a random half of each cell's tracks, with the cells split; and one cell, split."""
    rng = np.random.default_rng(seed)
    name = [*SIBLINGS][seed // 2 % len(SIBLINGS)]
    cells = [_cells(name)[k] for k in rng.permutation(len(_cells(name)))]
    if seed % 2:
        sides = _halves(rng, cells[0])
    else:
        thinned = [_halves(rng, cell)[0] for cell in cells]
        sides = thinned[::2], thinned[1::2]
    return _verdicts(
        ad.compare(dict(zip("ab", sides, strict=True)), **SIBLINGS[name][1], quick=True)
    )


def _show_rates(name, found):
    any_row, leading, by_p_alone = found.mean(axis=0)
    show(f"{name}: any row differs", any_row, most=0.08)
    show("  any that leads does; any that leads has p < 0.05", [leading, by_p_alone])


def random_splits():
    _show_rates("real cells, split at random", repeat(_split, 40))


def _same_biology(seed, name):
    conditions = {}
    for side, simulate in enumerate(SAME_BIOLOGY[name]):
        cells = [simulate([seed, side, cell]) for cell in range(4)]
        conditions[str(side)] = [tracks for tracks, _ in cells]
    return _verdicts(ad.compare(conditions, **cells[0][1], quick=True))


def same_biology():
    for name in SAME_BIOLOGY:
        _show_rates(name, repeat(_same_biology, 40, name=name))


def _planted(seed, name):
    """Return what is recovered of a stretch and of a thinning, over what was planted."""
    rng = np.random.default_rng(seed)
    # The two halves of a cell are a pair.
    cells = range(len(_cells(name)))
    options = SIBLINGS[name][1] | {"quick": True, "replicates": {"a": cells, "b": cells}}
    sides = [_halves(rng, cell) for cell in _cells(name)]
    first, second = map(list, zip(*sides, strict=True))
    stretched = [cell.assign(x=1.2 * cell["x"], y=1.2 * cell["y"]) for cell in second]
    # The focal plane is not stretched, so it is left out of the shares.
    result = ad.compare({"a": first, "b": stretched}, **options | {"focal_depth": None})
    rows = result.differences.set_index("quantity")
    fastest = rows.loc[rows.index[rows.index.str.startswith("log_D_apparent")].max()]

    fit = result.conditions["a"]
    fitted = fit.segments.dropna(subset="population")
    is_bound = fitted["probability"].where(fitted["population"] == 1, 1 - fitted["probability"])
    gone = fitted[rng.random(len(fitted)) < is_bound / 2]
    thinned = [
        cell[~cell["track_id"].isin(gone["track_id"][gone["source"] == tracks.source])]
        for cell, tracks in zip(first, fit.tracks, strict=True)
    ]
    # The tracks are moved, since the very same ones may not be in two conditions.
    thinned = [cell.assign(x=cell["x"] + 1) for cell in thinned]
    fewer = ad.compare({"a": first, "b": thinned}, **options)
    before, after = (cells["molecule_share_1"] for _, cells in fewer.cells.groupby("condition"))
    expected = (before / 2 / (1 - before / 2)).mean()
    share = fewer.differences.set_index("quantity").loc["molecule_share_1"]
    return (
        fastest["fold_change"] / 1.44,
        after.mean() / expected,
        fastest["verdict"] == "differs",
        share["verdict"] == "differs",
        (rows["verdict"][["mean_alpha", "molecule_share_1"]] == "differs").any(),
    )


def planted():
    for name in ("CTCF", "PBP2"):
        found = repeat(_planted, 4, name=name)
        errors = np.sqrt(((found[:, :2] - 1) ** 2).mean(axis=0))
        show(
            f"{name}: RMS error of D's fold change of 1.44, and of the thinned share",
            errors,
            most=0.08,
        )
        show("  each differs", found[:, 2:4].mean(axis=0))
        show("  the stretch is said to change α or the share", found[:, 4].mean())


def _forty_cells():
    """Compare the five CTCF cells, in eight copies that are turned by different angles."""
    paths = sorted(data_folder().glob(SIBLINGS["CTCF"][0]))
    cells = [ad.read_tracks(path, **CTCF) for path in paths]
    turns = (np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]]) for a in range(8))
    copies = [replace(cell, positions=cell.positions @ turn) for turn in turns for cell in cells]
    seconds = timed(ad.compare, {"a": copies[:20], "b": copies[20:]}, **CTCF)[0]
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return seconds, usage.ru_maxrss * 1024 / 1e9


def cost():
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        found = fresh.submit(_forty_cells).result()
    show("forty CTCF cells: seconds, GB", found, most=[120, 2])


if __name__ == "__main__":
    main(pbp2, random_splits, same_biology, planted, cost)
