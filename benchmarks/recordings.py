"""Real cells, and ordinary recordings that break the model, with the defaults."""

import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import ordinary_truth
from harness import FIRST_SEED, OPTIONS, data_folder, main, repeat, show

import napari_anomalous_diffusion as ad

NUMBERS = ("molecule_share", "D_apparent", "alpha")
NAN = np.nan
BOUND = (0.3, NAN, NAN)
# Each scenario, its true populations as rows of NUMBERS, and the warning that names its cause.
SCENARIOS = {
    "O1, drift": (partial(ordinary_truth.loci, drift=0.3), [(NAN, 0.0028, 0.5)], "drift"),
    "O1, rotation": (partial(ordinary_truth.loci, turn=5), [(NAN, 0.0028, 0.5)], "drift"),
    "O2": (ordinary_truth.z_range, [(0.4, 0.02, 1), (0.6, 6, 1)], "z_range"),
    "O3": (ordinary_truth.dim_when_fast, [(0.3, 0.01, 1), (0.7, 2, 1)], "dim_when_fast"),
    "O4, four states": (
        ordinary_truth.many_states,
        [(0.25, 0.01, 1), (0.2, 0.2, 1), (0.25, 1.2, 1), (0.3, 6, 1)],
        "",
    ),
    "O4, a continuum": (
        partial(ordinary_truth.many_states, continuum=True),
        [(0.15, 0.01, 1), (0.85, 0.5**0.5, 1)],
        "",
    ),
    "O5, rods": (ordinary_truth.walled, [BOUND, (0.7, 1, 1)], "cell_wall"),
    "O5, spheres": (
        partial(ordinary_truth.walled, width=2, length=2),
        [BOUND, (0.7, 1, 1)],
        "cell_wall",
    ),
    "O6": (ordinary_truth.varied_cells, [(NAN, 0.1 * 0.03**-0.3, 0.7)], ""),
}


def _is_false_kind(motion, alpha):
    """Whether the word for a population's motion contradicts its true alpha; NaN is at rest."""
    if np.isnan(alpha):
        return motion in ("confined", "directed", "superdiffusive")
    return motion not in ("undetermined", "immobile", "brownian" if alpha == 1 else "subdiffusive")


def _judge_set(seed, name):
    """Return the ranges quoted and right, the faults, and the errors of a share and an alpha."""
    simulate, true, cause = SCENARIOS[name]
    tracks, options = simulate(seed)
    result = ad.fit(tracks, **options)
    rows = result.populations.sort_values("D_apparent").to_dict("records")
    is_named = not cause or any(notice.code == cause for notice in result.warnings)
    errors = rows[0]["molecule_share"] - true[0][0], rows[-1]["alpha"] - true[-1][2]
    has_count = len(rows) == len(true)
    # With another number of populations, only the slowest and the fastest have a counterpart.
    pairs = (
        [*zip(rows, true, strict=True)] if has_count else [(rows[0], true[0]), (rows[-1], true[-1])]
    )
    held = [
        row[f"{number}_min"] <= value <= row[f"{number}_max"]
        for row, values in pairs
        for number, value in zip(NUMBERS, values, strict=True)
        if not np.isnan(value) and row.get(f"{number}_verdict") in ("firm", "rough")
    ]
    false_kind = any(_is_false_kind(row["motion"], values[2]) for row, values in pairs)
    return len(held), sum(held), false_kind, is_named, has_count, *errors


def ordinary():
    for name, (_, _, cause) in SCENARIOS.items():
        quoted, held, false_kind, named, has_count, share, alpha = repeat(
            _judge_set, 20, name=name
        ).T
        show(f"{name}: ranges that hold the truth", held.sum() / quoted.sum(), least=0.9)
        show("  a false kind", false_kind.mean(), most=0.05)
        show("  the right number of populations", has_count.mean())
        if cause:
            show("  the cause is named", named.mean(), least=0.9)
        if name[:2] in ("O2", "O4"):
            show("  RMS error of the bound share", np.sqrt(np.mean(share**2)), most=0.03)
        if name == "O2":
            show("  RMS error of the free alpha", np.sqrt(np.mean(alpha**2)), most=0.04)


def _real_files():
    """Yield the path and the options of each real recording, once."""
    folder = data_folder()
    live = json.loads((folder / "live/live.json").read_text("utf-8"))
    studies = json.loads((folder / "studies/studies.json").read_text("utf-8"))
    entries = [
        (path, entry)
        for name, entry in studies.items()
        for path in sorted((folder / "studies" / name).glob("*.csv"))
    ]
    # The PBP2 replicates are in both folders, and the workbook repeats a CSV file.
    entries += [
        (folder / "live" / name, entry)
        for name, entry in live.items()
        if name.endswith((".csv", ".mat")) and not name.startswith("pbp2")
    ]
    for path, entry in entries:
        given = entry["options"]
        options = {name: given.get(name) for name in ("dt", "exposure", "focal_depth")}
        unit = (
            {"length_unit": "um"}
            if given.get("unit") == "um"
            else {"pixel_size": given.get("pixel_size")}
        )
        yield path, {name: value for name, value in (options | unit).items() if value is not None}


def _for_each_file(function):
    with ProcessPoolExecutor(OPTIONS.jobs) as pool:
        return [row for row in pool.map(function, *zip(*_real_files(), strict=True)) if row]


def _fit_whole(path, options):
    result = ad.fit(path, **options, quick=True)
    ratio = result.summary["step_ratio"]
    says_so = any(notice.code in ("steps_mismatch", "fit_failed") for notice in result.warnings)
    steps = result.tracks[0].to_dataframe().groupby("track_id").diff().query("frame == 1")
    scale = (
        1 if result.tracks[0].calibration.in_microns else result.tracks[0].calibration.pixel_size
    )
    longest_square = scale**2 * (steps.filter(["x", "y"]) ** 2).sum(axis=1).max()
    true_squares = (
        2 * result.summary["ndim"] * result.summary["dt"] * result.populations["D_apparent"]
    )
    motions = ", ".join(result.populations["motion"])
    print(f"  {path.parent.name}/{path.name}: MSD x{ratio:.2f}; {motions}", flush=True)
    is_near = abs(ratio - 1) <= 0.15
    return (
        result.summary["converged"],
        is_near,
        is_near or says_so,
        true_squares.max() <= longest_square,
    )


def real_cells():
    rows = np.array(_for_each_file(_fit_whole))
    converged, near, honest, possible = rows.mean(axis=0)
    show("recordings", len(rows))
    show("converged", converged, least=1)
    show("fitted MSD within 15%", near, least=0.9)
    show("within 15%, or says so", honest, least=1)
    show("no population's steps longer than the file's", possible, least=1)


def _kinds(result):
    """Each population's kind, short of the words that depend on how well alpha is known."""
    motions = result.populations.sort_values("D_apparent")["motion"]
    return [
        word if word in ("immobile", "confined", "directed") else "diffusing" for word in motions
    ]


def _fit_halves(path, options):
    """Return whether the halves' kinds agree, and how many ranges they share and overlap."""
    tracks = ad.read_tracks(path, **options)
    if tracks.n_tracks < 2:
        return None
    table = tracks.to_dataframe()
    calibration = tracks.calibration
    unit = {"length_unit": "um"} if calibration.in_microns else {}
    ids = np.random.default_rng(FIRST_SEED).permutation(table["track_id"].unique())
    known = {"dt": calibration.dt, **unit} | options
    first, second = (ad.fit(table[table["track_id"].isin(ids[k::2])], **known) for k in (0, 1))
    print(f"  {path.parent.name}/{path.name}: {_kinds(first)}, {_kinds(second)}", flush=True)
    overlaps = []
    if len(first.populations) == len(second.populations):
        a, b = (
            fit.populations.sort_values("D_apparent").to_dict("records") for fit in (first, second)
        )
        overlaps = [
            one[f"{name}_min"] <= other[f"{name}_max"]
            and other[f"{name}_min"] <= one[f"{name}_max"]
            for one, other in zip(a, b, strict=True)
            for name in (NUMBERS if len(a) > 1 else NUMBERS[1:])
            if np.isfinite([one.get(f"{name}_min", NAN), other.get(f"{name}_min", NAN)]).all()
        ]
    return _kinds(first) == _kinds(second), len(overlaps), sum(overlaps)


def halves():
    same, shared, overlapping = np.array(_for_each_file(_fit_halves)).T
    show("recordings", len(same))
    show("the same populations and kinds", same.mean(), least=0.85)
    show(
        "ranges that overlap, where the number is the same",
        overlapping.sum() / shared.sum(),
        least=0.95,
    )


if __name__ == "__main__":
    main(ordinary, real_cells, halves)
