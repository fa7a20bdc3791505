"""Speed and peak memory, beside the peers, on the same data. Each runs in a fresh process."""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import live_cells
import numpy as np
import pandas as pd
import peers
import truth
from harness import data_folder, main, show, timed

import napari_anomalous_diffusion as ad

# Rows of (alpha, D, weight).
THREE = np.array([(0.5, 0.05, 0.3), (1.0, 0.2, 0.4), (1.3, 1.0, 0.3)])
RAGGED_D = np.array([0.05, 1.0])
KNOWN = {"localization_error": truth.C_SIGMA, "exposure": 0}


def _with_peak(function, arguments):
    ad.fit  # noqa: B018 (imports are not what is timed)
    return function(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def fresh(function, *arguments):
    """Call a function in a new process. Return its result and the peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, arguments).result()


def _estimates(ours):
    data = truth.mixture(0, truth.C, 10_000, 100, 2)
    if ours:
        return min(timed(ad.estimate, data, method="tamsd", **truth.UNITS)[0] for _ in range(3))
    import trackpy

    with warnings.catch_warnings(action="ignore"):
        return timed(
            lambda: trackpy.utils.fit_powerlaw(trackpy.imsd(data, 1, 1 / truth.DT, 5), plot=False)
        )[0]


def estimates():
    ours, theirs = fresh(_estimates, True), fresh(_estimates, False)
    show("ours: seconds, GB", ours)
    show("trackpy: seconds, GB", theirs)
    show("times faster", theirs[0] / ours[0], least=100)


def _screen(quick):
    """Return the seconds that a large fit takes, and its largest error of alpha."""
    rng = np.random.default_rng(0)
    positions = np.empty((100_000, 50, 2))
    for part in np.split(positions, 2):
        part[:] = truth.paths(rng, *truth.members(rng, THREE, len(part)), 50, 2, sigma=0.04)
    data = truth.table(positions)
    del positions, part
    seconds, result = timed(ad.fit, data, components=3, exposure=0, quick=quick, **truth.UNITS)
    return seconds, abs(truth.errors(result.populations, THREE)[:, 0]).max()


def screen():
    for name, quick, most in (("quick", True, 10), ("in full", False, 40)):
        (seconds, error), peak = fresh(_screen, quick)
        name = f"100,000 tracks, {name}: seconds, GB, largest error of alpha"
        show(name, [seconds, peak, error], most=[most, 1.5, 0.01])


def ragged_tracks(n_tracks, missing):
    """Return Brownian tracks of two D, with geometric lengths of mean 7 and some frames missing."""
    rng = np.random.default_rng(0)
    lengths = 1 + rng.geometric(1 / 6, n_tracks)
    track = np.repeat(np.arange(n_tracks), lengths)
    first = np.repeat(np.cumsum(lengths) - lengths, lengths)
    sd = np.sqrt(2 * truth.DT * rng.choice(RAGGED_D, n_tracks, p=[0.4, 0.6]))[track]
    table = {"particle": track, "frame": np.arange(len(track)) - first}
    for axis in "xy":
        walk = np.cumsum(sd * rng.standard_normal(len(track)))
        place = rng.uniform(0, 50, n_tracks)[track] + rng.normal(0, 0.03, len(track))
        table[axis] = walk - walk[first] + place
    return pd.DataFrame(table)[rng.random(len(track)) >= missing]


def _ragged(n_tracks):
    """Return the seconds of a quick fit, and the largest relative error of its two D."""
    data = ragged_tracks(n_tracks, 0.1)
    seconds, result = timed(ad.fit, data, exposure=0, quick=True, **truth.UNITS)
    return seconds, abs(result.populations["D_apparent"] / RAGGED_D - 1).max()


def ragged():
    (small, error), peak = fresh(_ragged, 100_000)
    show("100,000 tracks: seconds, GB, error of D", [small, peak, error])
    (large, error), peak = fresh(_ragged, 1_000_000)
    name = "1,000,000 tracks: times longer, GB, error of D"
    show(name, [large / small, peak, error], most=[12, 4, 0.02])


def _with_gaps(short, model, missing):
    if short:
        data = ragged_tracks(5000, missing)
    else:
        data = truth.scenario_C(0).sample(frac=1 - missing, random_state=0)
    # Whole tracks, or those with gaps would be cut to another length than those without.
    options = {"model": model, "n_points": "all", "exposure": 0, "quick": True}
    return timed(ad.fit, data, **options, **truth.UNITS)[0]


def gaps():
    for name, short in (("short tracks", True), ("C", False)):
        for model in ("auto", "discrete", "spread", "continuous", "nonparametric"):
            without, with_gaps = (fresh(_with_gaps, short, model, share)[0] for share in (0, 0.1))
            show(f"{name}, {model}: seconds without gaps", without)
            show("  times longer with 10% of frames missing", with_gaps / without, most=2)


def _cell(path, options):
    """Return the wall seconds of a fit, and those until the dock could show populations."""
    from napari_anomalous_diffusion.pipeline.steps import Pipeline

    start, early = time.perf_counter(), []
    settings = ad.Settings(**options)
    pipeline = Pipeline([ad.read_tracks(path)])
    pipeline.fit(settings, early=lambda _: early.append(time.perf_counter()))
    end = time.perf_counter()
    return end - start, min([*early, end]) - start


def one_cell():
    path = data_folder() / "live/ctcf_u2os_rep1_cell01.mat"
    tracks, given = ad.read_tracks(path), live_cells.cell_files()[path]
    columns = {"particle": np.repeat(tracks.ids, np.diff(tracks.offsets)), "frame": tracks.frames}
    table = pd.DataFrame(columns | dict(zip("yx", tracks.positions.T, strict=True)))
    # What Spot-On is told: two states, and the one frame of gap closing that its authors used.
    camera = SimpleNamespace(**given, memory=1, states=["bound", "free"])
    theirs = np.median([peers.spot_on(table, camera)[0] for _ in range(3)])
    show("Spot-On: seconds", theirs)
    _cell(path, {"quick": True})  # So that nothing is compiled while it is timed.
    for name, options in (("every default", {}), ("no switching", {"switching": "off"})):
        for quick, faster in ((False, 2), (True, 5)):
            (seconds, first), peak = fresh(_cell, path, options | {"quick": quick})
            show(f"{name}, {'quick' if quick else 'in full'}: seconds, GB", [seconds, peak])
            show("  times faster than Spot-On", theirs / seconds, least=faster)
            show("  seconds to the first populations", first, most=2)


def _continuous(n_tracks):
    if n_tracks:
        data, options = ragged_tracks(n_tracks, 0), truth.UNITS
    else:
        data, options = data_folder() / "live/ctcf_u2os_rep1_cell01.mat", {}
    return timed(ad.fit, data, model="continuous", **options)[0]


def continuous():
    show("a CTCF cell: seconds, GB", fresh(_continuous, 0), most=[15, 1.5])
    show("37,000 short tracks: seconds, GB", fresh(_continuous, 37_000), most=[40, 1.5])


def whole_command():
    rng = np.random.default_rng(0)
    members = truth.members(rng, THREE, 100_000)
    table = truth.table(truth.paths(rng, *members, 50, 2, sigma=0.04)).round(4)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "tracks.csv"), index=False)
        theirs = min(timed(_read_on_one_core, path)[0] for _ in range(3))
        command = [Path(sys.executable).with_name("anomdiff"), "fit", path, "--quick"]
        command += ["--dt", str(truth.DT), "--pixel-size", "1", "--out", Path(folder, "out")]
        ours = timed(subprocess.run, command, check=True, capture_output=True)[0]
    show("100,000 tracks of 50 points: seconds, ours and pandas on one core", [ours, theirs])
    show("ratio", ours / theirs, most=25)


def _one_fit(scenario, options):
    return timed(ad.fit, getattr(truth, f"scenario_{scenario}")(0), **truth.UNITS, **options)[0]


def small_fits():
    quick = {"quick": True}
    for name, scenario, options, about in (
        ("A, tamsd", "A", quick | {"components": 3, "method": "tamsd"}, 1),
        ("B, tamsd", "B", quick | {"components": 1, "method": "tamsd", "model": "continuous"}, 3),
        ("C, camera given", "C", quick | {"components": 2} | KNOWN, 1),
        ("C, camera fitted", "C", quick | {"components": 2}, 5),
        ("C, every default", "C", {}, 20),
    ):
        show(f"{name}: seconds", fresh(_one_fit, scenario, options)[0], most=about)


def _read_on_one_core(path):
    # From version 3.1, pandas reads a path in parallel, but not an open file.
    with path.open("rb") as stream:
        return pd.read_csv(stream)


def reading():
    table = truth.table(np.random.default_rng(0).normal(200, 50, (50_000, 100, 2)).round(4))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tracks.csv"
        table.sort_values("frame", kind="stable").to_csv(path, index=False)
        ours, *theirs = (
            min(timed(read, path)[0] for _ in range(5))
            for read in (ad.read_tracks, pd.read_csv, _read_on_one_core)
        )
    show("5 million rows: seconds, ours, pandas, pandas on one core", [ours, *theirs])
    show("ratios", ours / np.array(theirs), most=1.5)


def starting():
    for name, code in (("import", ""), ("--help", ".cli as c; c.main(['--help'])")):
        command = [sys.executable, "-c", f"import napari_anomalous_diffusion{code}"]
        show(
            f"{name}: seconds",
            min(timed(subprocess.check_output, command)[0] for _ in range(5)),
            most=0.5,
        )


if __name__ == "__main__":
    main(
        one_cell,
        continuous,
        whole_command,
        screen,
        ragged,
        gaps,
        small_fits,
        estimates,
        reading,
        starting,
    )
