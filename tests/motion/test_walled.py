import numpy as np
import pytest
import spatial_truth
from helpers import codes
from scipy import optimize, special

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.models.mixture import starts
from napari_anomalous_diffusion.motion.walled import modes, walled
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods


@pytest.mark.parametrize("across", [False, True])
def test_a_sphere_has_the_modes_of_the_bessel_functions(across):
    roots = np.array(
        [
            optimize.brentq(lambda x: special.spherical_jn(1, x, derivative=True), *ends)
            for ends in ((1, 3), (5, 7))
        ]
    )
    rates, variances = modes(1, across=across)
    assert rates[:2] == pytest.approx(roots**2, rel=1e-4)
    assert variances[:2] == pytest.approx(2 / (roots**2 * (roots**2 - 2)), rel=1e-3)


@pytest.mark.parametrize("exposure", [0, 1])
def test_the_msd_in_a_rod_is_that_of_reflected_walks(exposure):
    table, _ = spatial_truth.walled(0, 0.8, 2, 3.0, bound=0, exposure=exposure, n_tracks=8000)
    tracks = table.sort_values(["particle", "frame"]).groupby("particle")[["x", "y"]]
    lags = np.array([1, 2, 4, 7])
    measured = [(tracks.diff(lag) ** 2).mean().mean() / 2 - spatial_truth.SIGMA**2 for lag in lags]
    expected = 0.03 * walled(0.8, 2, 2).half_msd(lags, {"log_free_step": np.log(0.03)}, exposure)
    assert measured == pytest.approx(expected, rel=0.04)


@pytest.mark.slow
def test_the_free_D_in_a_rod_is_found_and_named_brownian(tmp_path):
    table, options = spatial_truth.walled(1, 0.9, 2.5, 3.0, n_tracks=2000)
    result = ad.fit(table, **options)
    free = result.populations.iloc[-1]
    assert result.populations["motion"].tolist() == ["immobile", "brownian"]
    assert free["D_apparent"] == pytest.approx(3, rel=0.06)
    assert free["D_apparent_min"] < 3 < free["D_apparent_max"]
    assert not codes(result) & {"cell_wall", "cell_size_differs"}
    assert "a rod of 0.9 × 2.5 µm" in describe_methods(result)
    ad.save(result, tmp_path)
    assert ad.load(tmp_path).settings.cell_size == "0.9,2.5"


def assert_bound_and_free(result, D):
    table = result.populations
    assert table["motion"].tolist() == ["immobile", "brownian"]
    assert table["molecule_share"][0] == pytest.approx(0.3, abs=0.03)
    assert table["D_apparent"][1] == pytest.approx(D, rel=0.08)


@pytest.mark.parametrize(
    ("seed", "width", "D", "n_tracks"),
    [(1002, 0.8, 5, 4000), (0, 0.8, 15, 2000), (3, 0.5, 2, 2000)],
)
def test_bound_molecules_are_not_taken_for_a_blur_of_very_fast_ones(seed, width, D, n_tracks):
    table, options = spatial_truth.walled(seed, width, width, D, n_tracks=n_tracks)
    assert_bound_and_free(ad.fit(table, **options, quick=True, switching="off"), D)


def test_a_population_that_ends_up_empty_is_dropped(monkeypatch):
    # Without its best start, the search finds the bound molecules only as one of three populations.
    monkeypatch.setattr(
        starts, "with_bound_behind_wall", lambda _, parent, *__: starts.by_halving(parent, 0, 0.3)
    )
    table, options = spatial_truth.walled(3, 0.5, 0.5, 2, n_tracks=2000)
    result = ad.fit(table, **options, quick=True, switching="off")
    assert_bound_and_free(result, 2)
    assert "did not lower the BIC" in describe_methods(result)


@pytest.mark.slow
def test_molecules_may_switch_behind_a_wall():
    table, options = spatial_truth.walled(2, 1, 3, 3.0, rates=(0.07, 0.03), n_tracks=2500)
    result = ad.fit(table, **options)
    assert result.populations["D_apparent"].iloc[-1] == pytest.approx(3, rel=0.06)
    assert result.tables["transitions"]["rate"].tolist() == pytest.approx([7, 3], rel=0.2)


@pytest.mark.slow
def test_a_study_keeps_the_wall_in_every_condition():
    cells = {
        D: [spatial_truth.walled([seed, D], 1, 1, D, n_tracks=700) for seed in range(2)]
        for D in (2, 4)
    }
    conditions = {str(D): [table for table, _ in made] for D, made in cells.items()}
    study = ad.compare(conditions, **cells[2][0][1], quick=True)
    found = [fit.populations["D_apparent"].iloc[-1] for fit in study.conditions.values()]
    assert found == pytest.approx([2, 4], rel=0.1)


def test_a_size_that_does_not_suit_the_tracks_gets_a_message():
    table, options = spatial_truth.walled(0, 1, 3, 2.0, n_tracks=1200)
    with pytest.raises(
        ad.InputError, match=r"smaller than \d+% of the tracks.*fill cells of about"
    ):
        ad.estimate(table, **options | {"cell_size": (0.5, 1.5)})
    with pytest.raises(ad.InputError, match="pixel size"):
        ad.estimate(table, **options | {"length_unit": "px"})
    assert "cell_size_differs" in codes(ad.estimate(table, **options | {"cell_size": 3}))


def test_sizes_are_read_in_any_usual_form():
    for typed in ("1,3", "1 x 3", "1.0×3", (1, 3), [1.0, "3"]):
        assert ad.Settings(cell_size=typed).cell_size == "1,3"
    assert ad.Settings(cell_size=2)._cell == (2, 2)
    for wrong in ("3,1", "0,9", "800", "1,2,3", "nan", "rod"):
        with pytest.raises(ad.InputError, match="Cell size"):
            ad.Settings(cell_size=wrong)
    with pytest.raises(ad.InputError, match="only in Brownian"):
        ad.Settings(cell_size=1, motion="confined")
