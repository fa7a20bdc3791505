"""Shorthands for tests on simulated tracks. The fits are quick, and in the simulator's units."""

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
