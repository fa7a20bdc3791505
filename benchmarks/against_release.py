"""Today's default fit beside that of release 0.2.0, on the same simulated tracks.

The release is taken from this repository's history, and runs in a process of its own.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import kinds_truth
import live_truth
import nucleus_truth
import numpy as np
import truth
from harness import FIRST_SEED, OPTIONS, main, rms, show

RELEASE = "ebec0f5"
PLAIN = truth.UNITS | {"exposure": 0}
PERFECT = PLAIN | {"localization_error": 0}
NUMBERS = ("alpha", "D_apparent", "molecule_share", "confinement_sd", "speed")


def _of_fbm(rows):
    return [
        {"alpha": alpha, "D_apparent": D * truth.DT ** (alpha - 1), "molecule_share": share}
        for alpha, D, share in rows
    ]


def _nucleus(scenario):
    rows = [{"molecule_share": scenario.states[0][0]}, {"D_apparent": scenario.states[1][1]}]
    options = scenario.camera | {"focal_depth": scenario.focal_depth}
    return lambda seed: nucleus_truth.nucleus(seed, scenario), options, rows


W, T = kinds_truth.W, kinds_truth.T
# By name: the tracks for a seed, the options, and true numbers of each population in order of D.
SCENARIOS = {
    "A": (truth.scenario_A, PERFECT, _of_fbm(truth.A[[1, 2, 0]])),
    "B": (truth.scenario_B, PERFECT, [{"alpha": truth.B["alpha"]}]),
    "C": (truth.scenario_C, PLAIN, _of_fbm(truth.C[::-1])),
    "E": (lambda seed: live_truth.scenario_E(seed, False), PLAIN, _of_fbm([(0.6, 0.02, 1)])),
    "S": (
        live_truth.scenario_S,
        PLAIN | {"dt": live_truth.S_DT},
        [{"alpha": 1, "D_apparent": 0.3}],
    ),
    **{name: _nucleus(scenario) for name, scenario in nucleus_truth.SCENARIOS.items()},
    "W": (
        kinds_truth.scenario_W,
        PLAIN | {"dt": W["dt"]},
        [{"confinement_sd": W["confinement_sd"]}, {"alpha": 1, "D_apparent": W["D"]}],
    ),
    "T": (
        kinds_truth.scenario_T,
        PLAIN | {"dt": T["dt"]},
        [{"speed": T["speed"]}, {"alpha": 1, "D_apparent": T["free_D"]}],
    ),
}


def _judge(name, seed):
    """Return the true numbers' errors, and the verdicts on all numbers. Sizes err by factors."""
    import napari_anomalous_diffusion as ad

    simulate, options, true = SCENARIOS[name]
    table = ad.fit(simulate(seed), **options).populations.sort_values("D_apparent")
    if len(table) != len(true):
        return None
    errors = [
        row.get(key, np.nan) - value
        if key in ("alpha", "molecule_share")
        else np.log(row.get(key, np.nan) / value)
        for row, values in zip(table.to_dict("records"), true, strict=True)
        for key, value in values.items()
    ]
    return errors, table.reindex(columns=[f"{key}_verdict" for key in NUMBERS]).to_numpy().ravel()


def _use(folder):
    sys.path.insert(0, folder)
    import napari_anomalous_diffusion as ad

    assert Path(ad.__file__).is_relative_to(folder), ad.__file__


def accuracy_and_verdicts():
    root = Path(__file__).parents[1]
    archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=root, capture_output=True)
    archive.check_returncode()
    seeds = range(FIRST_SEED, FIRST_SEED + (OPTIONS.sets or 20))
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        released, current = (
            ProcessPoolExecutor(OPTIONS.jobs, get_context("spawn"), _use, [str(Path(top) / "src")])
            for top in (folder, root)
        )
        for name in SCENARIOS:
            old, new = (
                [*pool.map(_judge, [name] * len(seeds), seeds)] for pool in (released, current)
            )
            right_then, right_now = (np.mean([*map(bool, sets)]) for sets in (old, new))
            show(f"{name}: the right number of populations", right_now, least=right_then)
            both = [pair for pair in zip(old, new, strict=True) if all(pair)]
            then, now = (rms([pair[side][0] for pair in both]) for side in (0, 1))
            show(
                "  the largest RMSE over the release's",
                (now[then > 0] / then[then > 0]).max(),
                most=1.05,
            )
            was, is_now = (np.array([pair[side][1] for pair in both]) == "firm" for side in (0, 1))
            show(
                "  firm numbers that are so no longer", (was & ~is_now).sum() / was.sum(), most=0.1
            )


if __name__ == "__main__":
    main(accuracy_and_verdicts)
