"""Simulating wells and transport, through the public function and the command."""

import kinds_truth
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import napari_anomalous_diffusion as ad

DT = 0.02
HELD = ad.Population(1, 0.1, 0.4, confinement_sd=0.08)
CARRIED = ad.Population(1, 0.005, 0.6, speed=0.5)


def paths_of(populations, n_tracks, n_points, **options):
    tracks = ad.simulate(populations, n_tracks=n_tracks, n_points=n_points, dt=DT, **options)
    return tracks.positions.reshape(n_tracks, n_points, -1)


@pytest.mark.parametrize(("ndim", "exposure"), [(1, 0), (2, 1), (3, 0.5)])
def test_wells_and_transport_agree_with_an_independent_simulation(ndim, exposure):
    rng, count = np.random.default_rng(0), 3000
    velocity = 0.5 * kinds_truth.directions(rng, count, ndim)
    theirs = {
        HELD: kinds_truth.in_wells(rng, np.full(count, 0.08), 0.1, 9, DT, ndim, exposure),
        CARRIED: kinds_truth.transported(rng, velocity, 0.005, 9, DT, exposure),
    }
    for population, paths in theirs.items():
        paths = paths + 0.01 * rng.normal(size=paths.shape)
        ours = paths_of(
            [population], count, 9, ndim=ndim, exposure=exposure, localization_error=0.01
        )
        for lag in (1, 3, 8):
            msds = [np.mean((each[:, lag:] - each[:, :-lag]) ** 2) for each in (ours, paths)]
            assert msds[0] == pytest.approx(msds[1], rel=0.1 / np.sqrt(ndim))


@pytest.mark.parametrize(("D_sd", "spread"), [(0, 0.3), (10, np.sqrt(0.3**2 + np.log(2) / 4))])
def test_wells_are_log_normal_about_the_median(D_sd, spread):
    quick = ad.Population(1, 10, D_sd=D_sd, confinement_sd=0.08, confinement_spread=0.3)
    log_sd = np.log(paths_of([quick], 1000, 100).var(axis=1, ddof=1).mean(axis=1)) / 2
    assert [log_sd.mean(), log_sd.std()] == pytest.approx([np.log(0.08), spread], abs=0.04)


def test_speeds_are_log_normal_about_the_mean():
    steps = np.diff(paths_of([ad.Population(1, 1e-12, speed=2, speed_spread=0.5)], 4000, 2), axis=1)
    law = stats.lognorm(0.5, scale=2 * np.exp(-(0.5**2) / 2))
    assert stats.kstest(np.linalg.norm(steps[:, 0], axis=1) / DT, law.cdf).statistic < 0.03


@pytest.mark.parametrize(
    "options",
    [
        {"ndim": 1, "exposure": 1},
        {"ndim": 3, "bleaching": 0.1, "max_step": 5},
        # So many frames that the molecules are lit in several batches.
        {"focal_depth": 0.7, "n_points": 40, "localization_error": 1e-6, "error_spread": 0.3},
    ],
)
def test_mixed_kinds_each_keep_their_own_motion_and_share(options):
    # Their steps differ so much that each track shows whose it is.
    truth = [
        ad.Population(1, 1e-9, 0.1, speed=50),
        ad.Population(1, 1e-4, 0.2, confinement_sd=0.002),
        ad.Population(0.5, 1e-12, 0.3),
        ad.Population(1, 1e-9, 0.4, speed=5),
    ]
    tracks = ad.simulate(truth, **{"n_tracks": 1500, "n_points": 8, "dt": DT} | options)
    starts = tracks.offsets[:-1][np.diff(tracks.offsets) > 3]
    steps = np.linalg.norm(np.diff(tracks.positions[starts[:, None] + range(4)], axis=1), axis=2)
    longest = steps.max(axis=1)
    found = [np.isclose(steps, 1, 1e-3).all(axis=1), (longest > 2e-5) & (longest < 0.01)]
    found += [longest < 2e-5, np.isclose(steps, 0.1, 1e-3).all(axis=1)]
    assert np.sum(found) == len(starts)
    assert np.mean(found, axis=1) == pytest.approx([0.1, 0.2, 0.3, 0.4], abs=0.04)


def test_a_well_holds_its_molecule_near_the_focus():
    tracks = ad.simulate([HELD], n_tracks=3000, n_points=21, dt=DT, focal_depth=0.7)
    kept = (np.diff(tracks.offsets) == 21).sum() / (tracks.frames == 0).sum()
    z = kinds_truth.in_wells(np.random.default_rng(0), np.full(4000, 0.08), 0.1, 21, DT, 1)[..., 0]
    # A path stays in focus if it starts within the room that its own extent leaves in the slab.
    assert kept == pytest.approx(np.mean(1 - np.ptp(z, axis=1) / 0.7), abs=0.03)


def test_transport_can_outrun_the_tracker():
    tracks = ad.simulate([CARRIED], n_tracks=1000, n_points=11, dt=DT, max_step=0.025)
    sd = np.sqrt(2 * 0.005 * DT)
    broken = stats.rice.sf(0.025, 0.5 * DT / sd, scale=sd)
    assert (tracks.n_tracks - 1000) / 10_000 == pytest.approx(broken, abs=0.015)


def test_a_kind_that_no_molecule_happens_to_have_is_skipped():
    for options in ({}, {"focal_depth": 0.7}):
        tracks = ad.simulate([HELD, CARRIED, ad.Population(1, 1)], n_tracks=1, **options)
        assert tracks.n_points and np.isfinite(tracks.positions).all()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"confinement_sd": 0.08, "speed": 1}, "make them two populations"),
        ({"confinement_sd": 0.08, "alpha": 0.5}, "cannot have α = 0.5"),
        ({"speed": 1, "alpha_sd": 0.1}, "cannot have a spread of α"),
        ({"confinement_sd": 80}, "looks like nm"),
        ({"confinement_sd": 0}, "leave it out for free motion"),
        ({"confinement_sd": np.nan}, "not the size of a well"),
        ({"speed": -1}, "speed cannot be -1"),
        ({"speed": np.inf}, "speed cannot be inf"),
        ({"speed": 1, "speed_spread": 30}, "for about 30%, give 0.3"),
        ({"confinement_sd": 0.08, "confinement_spread": -0.1}, "from 0 to 1.5"),
        ({"speed_spread": 0.3}, "needs a speed"),
        ({"speed": 1, "confinement_spread": 0.3}, "needs a confinement_sd"),
    ],
)
def test_unusable_populations_are_named(values, words):
    with pytest.raises(ad.InputError, match=words):
        ad.Population(**{"alpha": 1, "D": 0.1} | values)


def test_the_command_takes_named_parts(anomdiff, tmp_path):
    given = "--population 1,0.1,0.4,confinement_sd=0.08 --population 1,0.005,speed=0.5,weight=0.6"
    anomdiff("simulate", *given.split(), "--n-tracks", 9, "--out", tmp_path / "kinds.csv")
    expected = ad.simulate([HELD, CARRIED], n_tracks=9).positions
    np.testing.assert_allclose(pd.read_csv(tmp_path / "kinds.csv")[["y", "x"]], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("command", "text", "words"),
    [
        ("simulate", "1,0.1,confinment_sd=0.08", "Did you mean 'confinement_sd'?"),
        ("simulate", "1,0.1,radius=1", "confinement_sd, confinement_spread, speed, speed_spread"),
        ("simulate", "1,0.1,speed=1,0.4", "Put the numbers first"),
        ("simulate", "1,0.1,0.4,weight=1", "gives weight twice"),
        ("simulate", "1,0.1,speed=1um/s", "speed is not a number"),
        ("simulate", "speed=1", "Write α and D"),
        ("plan", "1,0.1,confinement_sd=0.08", "cannot allow for a well"),
        ("plan", "1,0.1,speed=1", "cannot allow for a well"),
        ("moments", "1,0.1,speed=1", "cannot allow for a well"),
    ],
)
def test_the_commands_explain_what_they_refuse(anomdiff, tmp_path, command, text, words):
    out = ["--out", tmp_path / "kinds.csv"] if command == "simulate" else []
    outcome = anomdiff(command, "--population", text, *out)
    assert outcome.exit_code == 2 and words in outcome.stderr
