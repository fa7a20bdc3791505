import numpy as np
import pytest

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.planning import live_cell as live_planning
from napari_anomalous_diffusion.presentation.plan import describe_plan

NUCLEUS = [ad.Population(1, 0.01, 0.3), ad.Population(1, 4, 0.7)]
CAMERA = {"dt": 0.0075, "localization_error": 0.035, "n_points": 10, "check": False}


@pytest.fixture(autouse=True)
def small_cell(monkeypatch):
    monkeypatch.setattr(live_planning, "_FRAMES", 30_000)


def test_a_nucleus():
    plan = ad.plan(NUCLEUS, focal_depth=0.7, bleaching=0.1, max_step=0.5, **CAMERA)
    bound, free = plan.populations.itertuples()
    variance = 2 * (4 * 0.0075 + 0.035**2)
    assert free.lost_to_range == pytest.approx(np.exp(-(0.5**2) / (2 * variance)))
    assert np.exp(-(plan.adequate_max_step**2) / (2 * variance)) == pytest.approx(0.005)
    # For short steps, the loss is the mean length of a step along z over the depth.
    assert bound.lost_to_focus == pytest.approx(np.sqrt(4 * 0.01 * 0.0075 / np.pi) / 0.7)
    kept = [(1 - row.lost_to_focus) * (1 - row.lost_to_range) for row in (bound, free)]
    assert bound.time_share == pytest.approx(0.3 * kept[0] / np.dot([0.3, 0.7], kept), abs=0.04)
    assert bound.track_share < 0.2 and bound.median_points > 2 * free.median_points
    assert plan.share_shift_by_depth == pytest.approx(0.014, abs=0.001)
    text = " ".join(describe_plan(plan))
    assert "30% of the molecules" in text and "15% off moves it by 1.4" in text
    assert "Too few tracks reach 10 points" in text and "Mixed in one sample" not in text


def test_with_bleaching_alone_the_count_is_that_of_a_weighted_poll():
    plan = ad.plan(NUCLEUS, bleaching=0.1, **CAMERA)
    # Each molecule counts by its geometric number of steps, whose mean square is 171 and mean 9.
    expected = (1.96 / 0.02) ** 2 * 0.3 * 0.7 * 171 / 9**2
    assert plan.molecules_for_share == pytest.approx(expected, rel=0.2)
    assert plan.tracks_for_share / plan.molecules_for_share == pytest.approx(0.9, abs=0.02)
    np.testing.assert_allclose(plan.populations["reach_n_points"], 0.9**8, atol=0.05)
    assert "The rest is for unbroken tracks of 10 points" in " ".join(describe_plan(plan))


def test_no_count_is_promised_for_populations_that_are_too_alike():
    alike = [ad.Population(1, 1), ad.Population(1, 1.05)]
    plan = ad.plan(alike, bleaching=0.1, **CAMERA)
    assert plan.molecules_for_share is None and plan.tracks_for_share is None
    assert "no number of tracks is promised" in describe_plan(plan)[0]


def test_a_population_that_cannot_be_tracked_is_named():
    with pytest.raises(ad.InputError, match="Population 2 gives almost no tracks"):
        ad.plan([ad.Population(1, 0.001), ad.Population(1, 500)], max_step=0.05, check=False)


def test_the_command_states_the_life_that_it_assumed(anomdiff):
    output = anomdiff("plan", "--population", "1,1", "--focal-depth", "0.7").output
    assert "28% leave the focus" in output and "outlasts 50 frames" in output
    assert "share of molecules" not in output


def test_a_tight_search_range_is_the_first_thing_said():
    tight, wide = (ad.plan(NUCLEUS[1:], max_step=reach, **CAMERA) for reach in (0.3, 1.0))
    assert "a guess" in describe_plan(tight)[0]
    assert "a guess" not in " ".join(describe_plan(wide))
