import nucleus_truth
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import napari_anomalous_diffusion as ad

FREE, DT = [ad.Population(1, 4)], 0.0075


def lengths_of(tracks):
    return np.diff(tracks.offsets)


def steps_of(table, track="track_id"):
    return np.hypot(*table.groupby(track)[["x", "y"]].diff().dropna().to_numpy().T)


def test_tracks_without_the_options_of_a_live_cell_stay_the_same_for_a_seed():
    truth = [ad.Population(0.5, 0.05), ad.Population(1.2, 0.3, 1, 0.1, 0.1, 0.3)]
    tracks = ad.simulate(truth, n_tracks=20, localization_error=0.02, exposure=0.5)
    assert tracks.positions[-1] == pytest.approx([1.49392685987, 2.03284905939], rel=1e-9)
    assert tracks.max_step is None


def test_a_nucleus_agrees_with_an_independent_simulation():
    scenario = nucleus_truth.SCENARIOS["N4"]
    theirs = nucleus_truth.nucleus(0, scenario, 12_000)
    ours = ad.simulate(
        [ad.Population(1, 0.01, 0.3), ad.Population(1, 4, 0.7)],
        n_tracks=5000,
        n_points=100,
        dt=DT,
        exposure=scenario.camera["exposure"],
        localization_error=0.035,
        error_spread=0.29,
        focal_depth=0.7,
        bleaching=0.1,
        max_step=0.5,
    )
    steps = steps_of(ours.to_dataframe())
    assert 0.499 < steps.max() <= ours.max_step == 0.5
    assert stats.ks_2samp(steps, steps_of(theirs, "particle")).statistic < 0.035
    their_lengths = theirs.groupby("particle").size()
    assert stats.ks_2samp(lengths_of(ours), their_lengths).statistic < 0.025


@pytest.mark.parametrize(("alpha", "exposure", "blur"), [(1, 1, 2 / 3), (0.5, 0, 1)])
def test_molecules_leave_the_focus_as_their_steps_say_and_as_many_enter(alpha, exposure, blur):
    options = {"dt": DT, "exposure": exposure, "n_points": 6, "focal_depth": 0.7}
    tracks = ad.simulate([ad.Population(alpha, 4)], n_tracks=15_000, **options)
    in_focus = np.bincount(tracks.frames)
    np.testing.assert_allclose(in_focus / in_focus.mean(), 1, atol=0.05)
    step = stats.norm(0, np.sqrt(2 * 4 * DT**alpha * blur))
    stays = integrate.quad(lambda z: step.cdf(0.7 - z) - step.cdf(-z), 0, 0.7)[0] / 0.7
    n_steps = tracks.n_points - tracks.n_tracks
    assert n_steps / in_focus[:-1].sum() == pytest.approx(stays, abs=0.012)


def test_weights_are_shares_of_the_molecules_in_focus():
    truth = [ad.Population(1, 1e-9, 0.3), ad.Population(1, 4, 0.7)]
    tracks = ad.simulate(truth, n_tracks=10_000, n_points=12, dt=DT, focal_depth=0.7)
    travel = tracks.to_dataframe().groupby("track_id")["x"].std()
    bound = (travel < 1e-4).to_numpy() & (lengths_of(tracks) > 2)
    assert lengths_of(tracks)[bound].sum() / tracks.n_points == pytest.approx(0.3, abs=0.025)
    assert bound.mean() < 0.15


def test_bleaching_gives_geometric_lives_up_to_the_longest():
    lengths = lengths_of(ad.simulate(FREE, n_tracks=20_000, n_points=10, bleaching=0.2))
    assert len(lengths) == 20_000 and lengths.max() == 10
    surviving = [(lengths > n).mean() for n in range(10)]
    np.testing.assert_allclose(surviving, 0.8 ** np.arange(10), atol=0.012)


def test_a_long_step_breaks_a_track_and_loses_no_spot():
    tracks = ad.simulate(FREE, n_tracks=1000, n_points=21, dt=DT, max_step=0.5)
    assert tracks.n_points == 21_000
    broken = (tracks.n_tracks - 1000) / 20_000
    assert broken == pytest.approx(np.exp(-(0.5**2) / (4 * 4 * DT)), abs=0.008)


def test_errors_are_log_normal_between_molecules():
    options = {"n_points": 300, "localization_error": 0.03, "error_spread": 0.4}
    table = ad.simulate([ad.Population(1, 1e-9)], **options).to_dataframe()
    log_error = np.log(table.groupby("track_id")["x"].std())
    assert [log_error.mean(), log_error.std()] == pytest.approx([np.log(0.03), 0.4], abs=0.04)


@pytest.mark.parametrize("function", [ad.simulate, ad.plan])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"focal_depth": 700}, "looks like nm"),
        ({"focal_depth": 0}, "focal depth of 0"),
        ({"focal_depth": 0.7, "ndim": 3}, "3-D tracks"),
        ({"bleaching": 10}, "for 10%, give 0.1"),
        ({"bleaching": np.nan}, "Bleaching"),
        ({"max_step": 500}, "looks like nm"),
        ({"max_step": 0}, "search range of 0"),
        ({"error_spread": -1, "localization_error": 0.03}, "from 0 to 0.8"),
        ({"error_spread": 0.3}, "Give the median error"),
    ],
)
def test_unusable_values_are_named(function, options, words):
    with pytest.raises(ad.InputError, match=words):
        function(FREE, **options)


def test_the_command_writes_broken_tracks_and_says_how_to_fit_them(anomdiff, tmp_path):
    options = "--focal-depth 0.7 --max-step 0.5"
    line = f"simulate --population 1,4 --n-tracks 50 --bleaching 0.1 {options} --out"
    assert options in anomdiff(*line.split(), tmp_path / "cell.csv").output
    table = pd.read_csv(tmp_path / "cell.csv")
    assert table["track_id"].nunique() > 50 and steps_of(table).max() <= 0.5
