"""Finding the search range, and what is said when it is wrong."""

from dataclasses import replace

import numpy as np
import pytest
import truth

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.tracks.pool import pool_tracks
from napari_anomalous_diffusion.tracks.search_range import find_edge, find_search_range


def linked_within(seed, reach, ndim=2):
    """Return tracks of one step, of sd 0.25 µm along each axis, without those beyond a reach."""
    steps = np.random.default_rng(seed).normal(0, 0.25, (3000, 1, ndim))
    steps = steps[np.linalg.norm(steps[:, 0], axis=1) < reach]
    return ad.read_tracks(truth.table(np.hstack([0 * steps, steps])), **truth.UNITS)


def search(sources, choice=None, axes=None):
    found, notices = find_search_range(pool_tracks(sources, axes), choice)
    return found, [notice.code for notice in notices]


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_an_edge_is_found_only_where_steps_were_cut_off(ndim):
    rng, false_edges = np.random.default_rng(ndim), 0
    for count in [200, 1000, 10_000] * 30:
        lengths = np.linalg.norm(rng.normal(size=(count, ndim)), axis=1)
        false_edges += find_edge(lengths) is not None
    assert false_edges <= 1
    reach = np.quantile(lengths, 0.99)
    assert find_edge(lengths[lengths < reach]) == pytest.approx(reach, rel=0.01)
    assert find_edge(1e3 * lengths[lengths < reach]) == pytest.approx(1e3 * reach, rel=0.01)
    assert find_edge(np.linalg.norm(np.round(rng.normal(0, 0.4, (5000, ndim))), axis=1)) is None


def test_the_range_is_typed_or_stated_or_found():
    tracks = linked_within(0, 0.5)
    stated = replace(tracks, max_step=0.5)
    for source, choice, origin in (
        (tracks, None, "data"),
        (stated, None, "stated"),
        (stated, "auto", "data"),
        (stated, 0.5, "typed"),
    ):
        found, codes = search([source], choice)
        assert (found.origin, found.bites, codes) == (origin, True, [])
        assert found.length == pytest.approx(0.5, rel=0.003)
    assert search([stated], "none")[0].length is None
    assert not search([linked_within(0, 9)], 9.0)[0].bites


def test_a_range_that_the_steps_contradict_is_not_taken_silently():
    tracks = linked_within(0, 0.5)
    with pytest.raises(ad.InputError, match="0.4 µm is below steps that exist.*up to 0.5 µm"):
        ad.fit(tracks, max_step=0.4)
    assert search([tracks], 500.0)[1] == ["search_range_differs"]
    found, codes = search([replace(tracks, max_step=2.0)])
    assert (found.origin, codes) == ("data", ["search_range_differs"])
    found, codes = search([linked_within(0, 0.5, 3)], axes="xy")
    assert (found.bites, codes) == (False, ["search_range_ignored"])


def test_recordings_with_different_ranges_are_held_to_the_smallest():
    assert search([linked_within(0, 0.5), linked_within(1, 0.5)])[1] == []
    options = {"localization_error": 0, "exposure": 0, "motion": "brownian", "quick": True}
    result = ad.fit([linked_within(0, 0.5), linked_within(1, 0.8)], components=1, **options)
    assert "search_range_differs" in {notice.code for notice in result.warnings}
    assert result.populations["D"][0] == pytest.approx(0.25**2 / (2 * truth.DT), rel=0.08)


def test_rounded_positions_may_pass_the_range_and_are_said_to_hide_it():
    tracks = linked_within(0, 0.5)
    rounded = replace(tracks, positions=np.round(tracks.positions / 0.05) * 0.05)
    found, codes = search([rounded], 0.5)
    assert (found.bites, len(found.cuts), codes) == (True, 0, [])
    assert search([rounded])[1] == ["search_range_unknown"]


def test_many_recordings_without_a_range_are_not_cut_at_a_chance_edge():
    tables = (truth.mixture(seed, (1, 0.5, 1), 30, 20, 2) for seed in range(300))
    sources = [ad.read_tracks(table, **truth.UNITS) for table in tables]
    assert any(search([tracks])[0].length for tracks in sources)
    found, codes = search(sources)
    assert found.length is None and not codes
