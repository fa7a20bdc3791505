"""Frames and the frame interval, from times as programs write them."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import assert_read_as, codes, two_populations, walks

import napari_anomalous_diffusion as ad


def timed(table, seconds, name="time (s)"):
    return table.drop(columns="frame").assign(**{name: seconds})


def spans(tracks):
    return tracks.to_dataframe().groupby("track_id")["frame"].diff().dropna().tolist()


@pytest.mark.parametrize(
    ("rate", "decimals"),
    [(30, 2), (60, 2), (40, 2), (75, 2), (3, 1), (29.97, 2), (300, 3), (100, 2)],
)
def test_rounded_times(rate, decimals):
    table = walks().query("index % 11 != 5")
    tracks = ad.read_tracks(timed(table, (table["frame"] / rate).round(decimals)))
    assert_read_as(tracks, table)
    assert tracks.calibration.dt == pytest.approx(1 / rate, rel=2e-3)


def test_times_with_float_error():
    table = walks()
    noise = 1 + 1e-7 * np.random.default_rng(0).integers(-1, 2, len(table))
    assert_read_as(ad.read_tracks(timed(table, table["frame"] * noise, "t")), table)
    tracks = ad.read_tracks(timed(table, table["frame"] * noise * 0.05))
    assert_read_as(tracks, table)
    assert tracks.calibration.dt == pytest.approx(0.05)


@pytest.mark.parametrize("form", ["duration", "date", "iso", "clock"])
def test_dates_and_durations(form):
    table = walks()
    table["frame"] -= table["frame"].min()
    times = pd.to_timedelta(table["frame"], unit="s")
    dates = pd.Timestamp("2024-03-01 23:59:50") + times
    text = {"iso": dates.astype(str), "clock": times.astype(str).str.removeprefix("0 days ")}
    tracks = ad.read_tracks(timed(table, (text | {"duration": times, "date": dates})[form], "Time"))
    assert_read_as(tracks, table)
    assert tracks.calibration.dt == 1 and not tracks.warnings


@pytest.mark.parametrize("rates", [(0.02, 0.03), (0.01, 0.011), (0.1, 0.2)])
def test_two_frame_rates_are_never_averaged(rates):
    table = walks()
    seconds = table["frame"] * np.array(rates)[table["particle"] % 2]
    with pytest.raises(ad.InputError, match="several frame rates"):
        ad.read_tracks(table.assign(**{"time (s)": seconds.round(3)}))


@pytest.mark.parametrize("kept", [0.9, 0.35])
def test_each_trace_may_have_its_own_clock(kept):
    rng = np.random.default_rng(1)
    table = walks().sample(frac=kept, random_state=1).sort_index()
    seconds = rng.uniform(0, 60, 12)[table["particle"]] + 2e-4 * (
        table["frame"] + rng.normal(0, 0.01, len(table))
    )
    written = pd.DataFrame(
        {
            "tid": table["particle"],
            "tim": seconds,
            "loc_x": table["x"] * 1e-9,
            "loc_y": table["y"] * 1e-9,
        }
    )
    tracks = ad.read_tracks(written)
    assert spans(tracks) == table.groupby("particle")["frame"].diff().dropna().tolist()
    assert tracks.calibration.dt == pytest.approx(2e-4, rel=2e-3)
    np.testing.assert_allclose(tracks.positions[:, -1], table["x"] / 1000)


def test_uneven_times_are_counted_but_not_analysed(anomdiff, tmp_path):
    table = walks()
    seconds = np.random.default_rng(0).uniform(0.006, 0.09, len(table)).cumsum()
    timed(table, seconds).to_csv(tmp_path / "t.csv")
    found = json.loads(anomdiff("inspect", tmp_path / "t.csv", "--json").stdout)
    assert (found["n_tracks"], found["n_points"], found["calibration"]["dt"]) == (
        12,
        len(table),
        None,
    )
    outcome = anomdiff("fit", tmp_path / "t.csv", "--dt", 0.05, "--out", tmp_path / "out")
    assert outcome.exit_code == 2 and "Uneven times are not supported" in outcome.stderr


@pytest.mark.parametrize("with_frames", [True, False])
def test_imaris_birth(with_frames):
    table = walks()
    written = timed(table, table["frame"] * 0.5, "Birth [s]").assign(**{"Death [s]": 9})
    tracks = ad.read_tracks(written.assign(Time=table["frame"]) if with_frames else written)
    assert_read_as(tracks, table)
    assert tracks.calibration.dt == 0.5


def test_every_fifth_frame_is_the_same_analysis_at_five_times_the_interval():
    table = two_populations(n_tracks=60)
    options = {
        "quick": True,
        "components": 1,
        "model": "discrete",
        "drift": True,
        "localization_error": 0,
    }
    plain = ad.fit(table, dt=0.25, exposure=0.2, **options)
    strided = ad.fit(table.assign(frame=table["frame"] * 5 + 2), dt=0.05, exposure=1, **options)
    pd.testing.assert_frame_equal(strided.populations, plain.populations)
    assert strided.summary["dt"] == 0.25 and codes(strided) - codes(plain) == {"frame_step"}
    assert set(strided.segments["first_frame"]) == {2}
    assert (
        strided.tables["drift"]["frame"].tolist()
        == (plain.tables["drift"]["frame"] * 5 + 2).tolist()
    )
