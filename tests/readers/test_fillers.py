"""Points that no camera saw are left out, and look-alikes that were measured are kept."""

import numpy as np
import pandas as pd
import pytest
import truth
from helpers import assert_read_as, codes, walks

import napari_anomalous_diffusion as ad


def on_every_frame(table):
    full = pd.MultiIndex.from_product(
        [table["particle"].unique(), range(50)], names=["particle", "frame"]
    )
    return table.set_index(["particle", "frame"]).reindex(full)


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("value", [0, -1, -999, 65535, "last", "both"])
def test_padding(ndim, value):
    table = walks(ndim, ndim)
    padded = on_every_frame(table)
    if isinstance(value, str):
        padded = padded.groupby("particle").ffill()
        padded = padded.groupby("particle").bfill() if value == "both" else padded.dropna()
    else:
        padded = padded.fillna(value)
    tracks = ad.read_tracks(padded.reset_index().sample(frac=1, random_state=0))
    assert tracks.left_out == {"points of padding": len(padded) - len(table)}
    assert_read_as(tracks, table)
    assert ad.read_tracks(padded.reset_index(), keep_filled=True).n_points == len(padded)


def test_padding_that_only_the_last_tracks_of_a_large_file_have():
    table = truth.table(np.random.default_rng(0).normal(0, 0.1, (3000, 50, 2)).cumsum(axis=1) + 20)
    padding = (table["particle"] >= 2990) & (table["frame"] >= 45)
    tracks = ad.read_tracks(table.assign(**{k: table[k].mask(padding, -1) for k in "xy"}))
    assert tracks.left_out == {"points of padding": 50}


def test_zeros_for_missed_frames_and_after_tracks_from_the_origin():
    table = walks()
    missed = table.index % 40 == 7
    tracks = ad.read_tracks(
        table.assign(x=table["x"].mask(missed, 0), y=table["y"].mask(missed, 0))
    )
    assert_read_as(tracks, table[~missed])
    table[["x", "y"]] -= table.groupby("particle")[["x", "y"]].transform("first") - 0.5
    assert_read_as(ad.read_tracks(on_every_frame(table).fillna(0).reset_index()), table)


@pytest.mark.parametrize(("ndim", "decimals"), [(1, 7), (2, 2), (2, 3), (2, 12), (3, 3)])
@pytest.mark.parametrize("run", [1, 3])
def test_interpolated_points(ndim, decimals, run):
    table = walks(run, ndim, decimals=decimals)
    place, n_points = (
        table.groupby("particle").cumcount(),
        table.groupby("particle")["x"].transform("size"),
    )
    missed = (place % 10).between(3, 2 + run) & (place < n_points - 5)
    filled, axes = table.copy(), [*"xyz"[:ndim]]
    filled.loc[missed, axes] = np.nan
    filled[axes] = filled[axes].interpolate().round(decimals)
    tracks = ad.read_tracks(filled)
    assert tracks.left_out == {"interpolated points": missed.sum()}
    assert_read_as(tracks, table[~missed])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize(
    "kind", ["origin", "whole pixels", "stuck", "motor", "lattice motor", "persistent"]
)
def test_measured_points_are_kept(kind, ndim, seed):
    table, axes = walks(seed, ndim, n_tracks=12 * 4**seed), [*"xy"[:ndim]]
    start = table.groupby("particle")[axes].transform("first")
    if kind == "origin":
        table[axes] -= start
    elif kind == "whole pixels":
        table[axes] = ((table[axes] - start) / 4).round() * 0.107
    elif kind == "stuck":
        slowed = np.where(table[["particle"]] % 3, 0.02, 1)
        table[axes] = (start + (table[axes] - start) * slowed).round(1)
    elif kind == "persistent":
        table = truth.mixture(seed, [(1, 1.9, 1.0)], 100, 40, ndim)
    else:
        table[axes] = table[axes] / 10 + 3 * table[["frame"]].to_numpy()
        table[axes] = table[axes].round(0 if kind == "lattice motor" else 2) * 0.16
    tracks = ad.read_tracks(table)
    assert tracks.n_points == len(table) and not tracks.warnings


def test_a_tracker_that_sticks_in_a_few_tracks_loses_only_the_repeats():
    rng = np.random.default_rng(3)
    lengths = np.append(rng.integers(3, 12, 200), [80, 90])
    table = pd.DataFrame(rng.normal(size=(lengths.sum(), 2)).cumsum(axis=0), columns=["x", "y"])
    table["particle"] = np.repeat(np.arange(len(lengths)), lengths)
    table["frame"] = table.groupby("particle").cumcount()
    stuck = (table["frame"] > 15) & (table["frame"] < 76)
    table[["x", "y"]] = table[["x", "y"]].mask(stuck).ffill()
    tracks = ad.read_tracks(table)
    assert tracks.left_out == {"repeated points": 120} and "filled_points" in codes(tracks)
    assert ad.read_tracks(table, keep_filled=True).n_points == len(table)


def test_held_positions_in_mid_track_are_named_and_kept():
    table = walks()
    table.loc[table.index % 9 == 4, ["x", "y"]] = np.nan
    tracks = ad.read_tracks(
        table.groupby("particle").ffill().assign(particle=table["particle"]).dropna()
    )
    assert "filled_points" in codes(tracks) and "points of padding" not in tracks.left_out


@pytest.mark.parametrize(
    ("name", "marks", "reason"),
    [
        ("is_interpolated", ("yes", "no"), "interpolated points"),
        ("TRACK_VISIBLE", (0, 1), "spots of hidden tracks"),
        ("Visibility", (0.0, 1.0), "hidden spots"),
        ("vld", (False, True), "spots marked as invalid"),
        ("visibility", (0, 0.7), None),
    ],
)
def test_columns_that_mark_rows(name, marks, reason):
    table = walks()
    marked = (table.index % 7 == 0) & bool(reason)
    tracks = ad.read_tracks(table.assign(**{name: np.where(table.index % 7 == 0, *marks)}))
    assert tracks.left_out == ({reason: marked.sum()} if reason else {})
    assert_read_as(tracks, table[~marked])
