"""Shorthands for tests on simulated tracks. The fits are quick, and in the simulator's units."""

import numpy as np
import pandas as pd
import truth

import napari_anomalous_diffusion as ad


def codes(result):
    """Return the codes of a result's warnings."""
    return {notice.code for notice in result.warnings}


def paper_fit(data, **options):
    return exact_fit(data, **({"method": "tamsd"} | options))


def paper_estimates(data, **options):
    return ad.estimate(data, **(truth.UNITS | {"method": "tamsd"} | options))


def two_populations(seed=0, n_tracks=300, n_points=40, ndim=2, **recording):
    return truth.mixture(seed, truth.C, n_tracks, n_points, ndim, **recording)


def exact_fit(data, **options):
    return ad.fit(data, **(truth.UNITS | {"quick": True} | options))


def walks(seed=0, ndim=2, n_tracks=12, step=2.0, decimals=3):
    """Return ragged Brownian tracks that lie apart and start in different frames."""
    rng, parts = np.random.default_rng(seed), []
    for track in range(n_tracks):
        n_points = rng.integers(20, 40)
        path = rng.uniform(50, 450, ndim) + rng.normal(0, step, (n_points, ndim)).cumsum(axis=0)
        part = {"particle": track, "frame": rng.integers(8) + np.arange(n_points)}
        parts.append(pd.DataFrame(part | dict(zip("xyz", path.round(decimals).T, strict=False))))
    return pd.concat(parts, ignore_index=True)


def assert_read_as(tracks, table, scale=1.0):
    """Check the frames and positions against a table in the order of track and frame."""
    found = tracks.to_dataframe().drop(columns="localization_error", errors="ignore")
    np.testing.assert_array_equal(
        pd.factorize(found["track_id"])[0], pd.factorize(table["particle"])[0]
    )
    np.testing.assert_array_equal(found["frame"], table["frame"])
    np.testing.assert_allclose(found.iloc[:, 2:], table.iloc[:, 2:] * scale, rtol=1e-9)
