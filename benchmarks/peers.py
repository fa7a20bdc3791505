"""Other tools on our tracks, each with the settings that its authors recommend.

Some need old libraries, so each runs as a script in an environment of its own, which is made on
first use. The scripts give the CPU time of the analysis alone, on one thread as ours is.
"""

import fcntl
import json
import os
import subprocess
import sys
import tempfile
import venv
from functools import cache
from pathlib import Path

import numpy as np
from scipy import optimize

HERE = Path(__file__).resolve().parent
PACKAGES = {
    # It calls numpy.float_, and imports pandas and xmltodict without asking for them.
    "fastspt": ["fastspt==16.1", "numpy<2", "lmfit~=1.3.4", "pandas<3", "xmltodict"],
    "saspt": ["saspt==0.4.0", "matplotlib<3.9", "pandas<3"],
    "extrack": ["extrack==1.6.3"],
    "tramway": ["tramway==0.7"],
}
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
BOUND_BELOW = 0.1  # µm²/s. saspt's quickstart sums the occupations below this D.


def _python_with(peer):
    """Return the interpreter of a peer's environment, which is made if it is not there yet."""
    folder = HERE.parent / f".venv-{peer}"
    with Path(f"{folder}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # With --jobs, several processes get here at once.
        if not (folder / "ready").exists():
            venv.create(folder, with_pip=True)
            install = [folder / "bin/pip", "install", "-q", *PACKAGES[peer]]
            subprocess.run(install, check=True, stdout=sys.stderr)
            (folder / "ready").touch()
    return folder / "bin/python"


def run(peer, script, table, **options):
    """Run a script of this folder in a peer's environment, and return the JSON that it prints.

    The script gets the path of ``table`` as CSV, and then ``options`` as JSON.
    """
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        table.to_csv(file.name, index=False)
        command = [_python_with(peer), HERE / script, file.name, json.dumps(options)]
        output = subprocess.check_output(command, env=os.environ | ONE_THREAD)
    return json.loads(output.splitlines()[-1])


def _still_tracked(D, dt, depth, gaps, n_lags):
    """Return the (n_lags,) shares of molecules in a slab whose tracks have a point at each lag."""
    cell = depth / 70
    reach = 70 + int(8 * np.sqrt(2 * D * dt * (gaps + 1)) / cell)  # In cells.
    inside = abs(np.arange(-reach, reach) + 0.5) * cell < depth / 2
    step = np.exp(-((np.arange(-reach, reach + 1) * cell) ** 2) / (4 * D * dt))
    # The density along z of those that were last seen 0, 1... frames ago.
    unseen_for, shares = [inside / inside.sum(), *[0.0 * inside] * gaps], []
    for _ in range(n_lags):
        moved = [np.convolve(density, step / step.sum())[reach:-reach] for density in unseen_for]
        unseen_for = [sum(moved) * inside, *(density * ~inside for density in moved[:-1])]
        shares.append(unseen_for[0].sum())
    return shares


@cache
def defocus_coefficients(dt, depth, gaps):
    """Return Spot-On's a and b for a frame interval in s, a depth in µm and frames of gap closing.

    Spot-On takes the focal plane for a slab with absorbing faces, of depth + a sqrt(D) + b. Its
    authors fit a and b to simulated molecules, but fastspt comes without their tables, so they are
    fitted again here. With D from 1 to 12 µm²/s and 15 lags, this gives their values for one gap
    and 0.75 µm to within 0.005 in a and 0.015 in b, at 7 and at 20 ms.
    """
    D, times = np.arange(1.0, 13)[:, None], dt * np.arange(1, 16)
    tracked = np.array([_still_tracked(each, dt, depth, gaps, len(times)) for each in D[:, 0]])
    modes = np.pi * np.arange(1, 400, 2)[:, None, None]

    def misfit(coefficients):
        widened = depth + coefficients[0] * np.sqrt(D) + coefficients[1]
        unabsorbed = (8 / modes**2 * np.exp(-((modes / widened) ** 2) * D * times)).sum(axis=0)
        return (unabsorbed - tracked).ravel()

    return tuple(optimize.least_squares(misfit, [0.2, 0.2]).x)


def spot_on(table, scenario, *, every_jump=False):
    """Return Spot-On's seconds, bound share and free D in µm²/s, for a table of `nucleus`.

    It is told the scenario's frame interval, focal depth and number of states. With three states,
    the free D is the mean of the two mobile ones, weighted by their shares, as it is for `saspt`.

    The rest is as in its CTCF example: see ``spot_on_peer.py``. That takes the first 4 jumps of
    each track, and allows one gap although its tracks have none. Both are kept, since on tracks
    without gaps their biases partly cancel: with 4 jumps and no gap, N1's bound share of 0.30
    comes out as 0.16 and not 0.23.

    ``every_jump`` takes all jumps, and the scenario's own gap closing. These are not the published
    settings, but they suit the simulation better, unless a search range cuts the jumps off.
    """
    gaps = scenario.memory if every_jump else max(scenario.memory, 1)
    a, b = defocus_coefficients(scenario.dt, scenario.focal_depth, gaps)
    fit = run(
        "fastspt",
        "spot_on_peer.py",
        table,
        camera={"dT": scenario.dt, "dZ": scenario.focal_depth, "a": a, "b": b},
        # fastspt's own switch for whole tracks, useEntireTraj, loses the last jump of each.
        jumps={"GapsAllowed": gaps, "JumpsToConsider": len(table) if every_jump else 4},
        n_states=len(scenario.states),
    )
    return fit["seconds"], fit["bound_share"], fit["free_D"]


def saspt(table, scenario):
    """Return saspt's seconds, bound share and free D in µm²/s, for a table of `nucleus`.

    As in its quickstart, it has the rbme likelihood, the focal depth, and defaults for the rest:
    a grid of 100 D by 36 errors, pieces of 10 steps, 200 iterations, and at most 10,000 pieces.
    The bound share is the posterior occupation below `BOUND_BELOW`, and the free D the mean of
    the rest, weighted by occupation.

    Tracks are cut at their gaps first, in its favour: rbme would take a step across a gap for one
    of a single frame, and its correction for the focal plane counts on no gap closing.
    """
    begins = (table["particle"].diff() != 0) | (table["frame"].diff() != 1)
    posterior = run(
        "saspt",
        "saspt_peer.py",
        table.assign(particle=begins.cumsum()),
        likelihood_type="rbme",
        frame_interval=scenario.dt,
        focal_depth=scenario.focal_depth,
    )
    D, weights = np.array(posterior["diff_coef"]), np.array(posterior["weights"])
    free = D >= BOUND_BELOW
    return posterior["seconds"], weights[~free].sum(), np.average(D[free], weights=weights[free])


def extrack(table, dt, depth, free_D):
    """Return ExTrack's seconds, rates of release and binding per frame, bound share and free D.

    ``depth`` is that of the focal plane in µm, or None. ``free_D`` only guides its start.
    """
    options = {"dt": dt, "depth": depth or 100, "free_D": free_D}
    return run("extrack", "extrack_peer.py", table[["particle", "frame", "x", "y"]], **options)
