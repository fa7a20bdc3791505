"""The map of p(alpha, D) beside saspt's, on the same whole tracks: time and distance to the truth.

Both are told the localisation error. Tracks are as in scenario C: 2,000 of 30 points, in 2-D.
"""

import numpy as np
import peers
import truth
from harness import cpu_timed, main, repeat, show

import napari_anomalous_diffusion as ad

N_TRACKS, N_POINTS = 2000, 30
KNOWN = {"localization_error": truth.C_SIGMA, "exposure": 0}
# A coarser grid than saspt's default, which does not finish in 500 s.
SASPT_GRID = {
    "diff_coefs": np.logspace(-2, 1, 40).tolist(),
    "hurst_pars": np.linspace(0.05, 0.95, 19).tolist(),
    "loc_errors": [truth.C_SIGMA],
}
SMOOTH = {"alpha": 0.8, "alpha_sd": 0.2, "D": 0.2, "D_sd": 0.15, "rho": 0.5}


def sharp_members(rng):
    """Scenario C's two points, moved at random by up to half a cell of saspt's grid."""
    rows = truth.C.copy()
    rows[:, 0] += rng.uniform(-0.05, 0.05, 2)
    rows[:, 1] *= np.exp(rng.uniform(-0.09, 0.09, 2))
    return truth.members(rng, rows, N_TRACKS)


def smooth_members(rng):
    return truth.continuous_members(rng, N_TRACKS, **SMOOTH)


def simulate(seed, members):
    """Return a table of tracks, and the (alpha, D, weight) of each."""
    rng = np.random.default_rng(seed)
    alpha, D = members(rng)
    data = truth.table(truth.paths(rng, alpha, D, N_POINTS, 2, sigma=truth.C_SIGMA))
    return data, np.column_stack([alpha, D, np.ones(N_TRACKS)])


def our_map(data, drawn):
    """Return the CPU seconds of the whole analysis, and the map's distances in alpha and ln D."""
    options = {"model": "nonparametric", "quick": True} | KNOWN | truth.UNITS | truth.PLAIN
    seconds, result = cpu_timed(ad.fit, data, **options)
    cells = result.tables["map"][["alpha", "D", "weight"]].to_numpy().T
    return [seconds, *truth.distances(*cells, drawn)]


def saspt_map(data, drawn):
    """Return the same for saspt's fbme model."""
    model = {"likelihood_type": "fbme", "frame_interval": truth.DT, **SASPT_GRID}
    peer = peers.run("saspt", "saspt_peer.py", data, **model, splitsize=N_POINTS, sample_size=10**6)
    alpha = 2 * np.array(peer["hurst_parameter"])
    D = peer["diff_coef"] * truth.DT ** (1 - alpha)
    return [peer["seconds"], *truth.distances(alpha, D, peer["weights"], drawn)]


def _both(seed, members):
    data, drawn = simulate(seed, members)
    return our_map(data, drawn), saspt_map(data, drawn)


def _against_saspt(members):
    our_map(*simulate(0, members))  # Imports are not what is timed.
    ours, theirs = repeat(_both, 10, members=members).mean(axis=0)
    show("ours: seconds, distance in alpha, in ln D", ours)
    show("saspt: the same", theirs)
    show("times faster", theirs[0] / ours[0], least=20)
    show("our distances over saspt's", ours[1:] / theirs[1:], most=1)


def sharp():
    _against_saspt(sharp_members)


def smooth():
    _against_saspt(smooth_members)


if __name__ == "__main__":
    main(sharp, smooth)
