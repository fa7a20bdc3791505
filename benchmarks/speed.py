"""Speed and peak memory, beside the peers, on the same data. Each runs in a fresh process."""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import peers
import truth
from harness import main, repeat, show, timed

import napari_anomalous_diffusion as ad

# Rows of (alpha, D, weight).
THREE = np.array([(0.5, 0.05, 0.3), (1.0, 0.2, 0.4), (1.3, 1.0, 0.3)])
KNOWN = {"localization_error": truth.C_SIGMA, "exposure": 0}
# A coarser grid than saspt's default, which does not finish in 500 s.
SASPT_GRID = {
    "diff_coefs": np.logspace(-2, 1, 40).tolist(),
    "hurst_pars": np.linspace(0.05, 0.95, 19).tolist(),
    "loc_errors": [truth.C_SIGMA],
}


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


def _map(seed):
    """Return the seconds that a map takes, and its distances to the truth in alpha and ln D."""
    data = truth.scenario_C(seed)
    seconds, result = timed(
        ad.fit, data, model="nonparametric", quick=True, **KNOWN, **truth.UNITS, **truth.PLAIN
    )
    return seconds, truth.distances(*result.tables["map"].to_numpy().T, truth.C)


def _our_map(seed):
    (seconds, distances), peak = fresh(_map, seed)
    return [seconds, peak, *distances]


def _saspt_map(seed, steps):
    model = {"likelihood_type": "fbme", "frame_interval": truth.DT, **SASPT_GRID}
    pieces = {"splitsize": steps, "sample_size": 10**6}
    peer = peers.run("saspt", "saspt_peer.py", truth.scenario_C(seed), **model, **pieces)
    alpha = 2 * np.array(peer["hurst_parameter"])
    D = peer["diff_coef"] * truth.DT ** (1 - alpha)
    distances = truth.distances(alpha, D, peer["weights"], truth.C)
    return [peer["seconds"], peer["peak"], *distances]


def nonparametric():
    ours = repeat(_our_map, 10).mean(axis=0)
    show("ours: seconds, GB, distance in alpha, in ln D", ours)
    for name, steps in (("its default pieces of 10 steps", 10), ("whole tracks", 30)):
        theirs = repeat(_saspt_map, 10, steps=steps).mean(axis=0)
        show(f"saspt on {name}: the same", theirs)
        show("  times faster", theirs[0] / ours[0], least=20)
        show("  our distances over saspt's", ours[2:] / theirs[2:], most=0.5)


def _screen(n_tracks, quick):
    """Return the seconds that a large fit takes, and its largest error of alpha."""
    rng = np.random.default_rng(0)
    positions = np.empty((n_tracks, 50, 2))
    for part in np.split(positions, n_tracks // 50_000):
        part[:] = truth.paths(rng, *truth.members(rng, THREE, len(part)), 50, 2, sigma=0.04)
    data = truth.table(positions)
    del positions, part
    seconds, result = timed(ad.fit, data, components=3, exposure=0, quick=quick, **truth.UNITS)
    return seconds, abs(truth.errors(result.populations, THREE)[:, 0]).max()


def screen():
    (small, error), peak = fresh(_screen, 100_000, True)
    show(
        "100,000 tracks: seconds, GB, largest error of alpha",
        [small, peak, error],
        most=[15, 2, 0.01],
    )
    (full, _), peak = fresh(_screen, 100_000, False)
    show("  with intervals and checks: seconds, GB", [full, peak])
    (large, error), peak = fresh(_screen, 1_000_000, True)
    show(
        "1,000,000 tracks: times longer, GB, error",
        [large / small, peak, error],
        most=[12, 6, 0.01],
    )


def ragged_tracks(n_tracks, missing):
    """Return Brownian tracks of two D, with geometric lengths of mean 7 and some frames missing."""
    rng = np.random.default_rng(0)
    lengths = 1 + rng.geometric(1 / 6, n_tracks)
    track = np.repeat(np.arange(n_tracks), lengths)
    first = np.repeat(np.cumsum(lengths) - lengths, lengths)
    sd = np.sqrt(2 * truth.DT * rng.choice([0.05, 1.0], n_tracks, p=[0.4, 0.6]))[track]
    table = {"particle": track, "frame": np.arange(len(track)) - first}
    for axis in "xy":
        walk = np.cumsum(sd * rng.standard_normal(len(track)))
        place = rng.uniform(0, 50, n_tracks)[track] + rng.normal(0, 0.03, len(track))
        table[axis] = walk - walk[first] + place
    return pd.DataFrame(table)[rng.random(len(track)) >= missing]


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
    show("ratios", ours / np.array(theirs), most=2)


def starting():
    for name, code in (("import", ""), ("--help", ".cli as c; c.main(['--help'])")):
        command = [sys.executable, "-c", f"import napari_anomalous_diffusion{code}"]
        show(
            f"{name}: seconds",
            min(timed(subprocess.check_output, command)[0] for _ in range(5)),
            most=0.5,
        )


if __name__ == "__main__":
    main(estimates, nonparametric, screen, small_fits, reading, starting)
