"""One model for all the conditions of a study."""

import kinds_truth
import numpy as np
import ordinary_truth
import pandas as pd
import pytest
import truth
from helpers import codes

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.presentation.comparison.answer import answer_of_comparison
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods

pytestmark = pytest.mark.no_cover
QUICK = truth.UNITS | {"quick": True, "exposure": 0}


def cell(seed, bound=0.3, D=0.2, bound_D=0.0, n_tracks=120, sigma=0.02, dt=truth.DT, alpha=1.0):
    """Exactly this share of the tracks is bound."""
    Ds = np.where(np.arange(n_tracks) < round(bound * n_tracks), bound_D, D)
    paths = truth.paths(np.random.default_rng(seed), alpha, Ds, 15, 2, dt, sigma=sigma)
    return truth.table(paths)


def cells(seed, count=3, **how):
    return [cell([seed, k], **how) for k in range(count)]


def rows(result, second=None):
    table = result.differences
    return table[table["second"] == (second or table["second"][0])].set_index("quantity")


@pytest.fixture(scope="module")
def study():
    conditions = {
        "creeping": cells(1, bound_D=0.003),
        "control": cells(0),
        "slowed": cells(2, D=0.1),
        "unbound": cells(3, bound=0),
    }
    return ad.compare(conditions, control="control", **QUICK)


def test_bound_molecules_enter_no_mean_whether_they_creep_or_not(study):
    alone = [ad.fit(cells(k, bound_D=D), **QUICK).populations for k, D in ((0, 0), (1, 0.003))]
    assert [table["motion"][0] == "immobile" for table in alone] == [True, False]
    creeping = rows(study, "creeping")
    of_D = ["mean_log_D", "mean_log_MSD", "log_D_apparent_2"]
    np.testing.assert_allclose(creeping["fold_change"][of_D], 1, atol=0.15)
    assert set(creeping.query("leads")["verdict"]) == {"no_difference_found"}
    # A program may read the columns that the condition had when it was fitted alone.
    assert set(alone[0]) <= set(study.conditions["control"].populations)


def test_a_slowed_population_is_one_population_with_another_D(study):
    assert [len(fit.populations) for fit in study.conditions.values()] == [2] * 4
    slowed = rows(study, "slowed").query("first == 'control'")
    assert slowed["fold_change"]["log_D_apparent_2"] == pytest.approx(0.5, rel=0.1)
    assert abs(slowed["difference"]["molecule_share_1"]) < 0.02
    finding = answer_of_comparison(study).findings[1]
    assert (
        finding.startswith("slowed lowers the Free apparent D (×0.")
        and "Bound share (within" in finding
    )


def test_a_population_that_one_condition_lacks_has_a_share_near_zero_with_an_interval(study):
    row = study.by_condition.set_index("condition").loc["unbound"]
    # None among 360 tracks: by counting alone, the share could be 1%.
    assert row["molecule_share_1"] < 0.002 < row["molecule_share_1_high"] < 0.03
    assert np.exp(row["log_D_apparent_2"]) == pytest.approx(0.2, rel=0.1)
    unbound = rows(study, "unbound").query("first == 'control'")
    assert unbound["verdict"]["molecule_share_1"] == "differs"
    assert "only the share of Bound was fitted" in describe_methods(study)
    assert study.differences.groupby(["first", "second"]).size().nunique() == 1


def test_fixed_cells_have_no_alpha_and_no_D_of_molecules_that_they_lack():
    result = ad.compare({"live": cells(0), "fixed": cells(1, bound=1)}, **QUICK)
    assert rows(result).query("leads").index.tolist() == ["molecule_share_1"]
    table = answer_of_comparison(result).table.set_index("condition")
    assert table.loc["fixed"].filter(like="Free").tolist() == ["absent"] * 2
    assert not {"plain_disagrees", "focal_depth_missing"} & set(codes(result))


@pytest.mark.slow
def test_cells_that_vary_are_not_populations_whose_shares_differ():
    def varied(side, alphas):
        return [cell([side, k], 0, 0.1, 300, alpha=alpha) for k, alpha in enumerate(alphas)]

    conditions = {"a": varied(0, (0.6, 0.6, 0.6, 1)), "b": varied(1, (1, 1, 0.6, 1))}
    result = ad.compare(conditions, **QUICK, model="discrete", components=2)
    table = rows(result)
    assert set(table.query("leads").index) == {"mean_alpha", "mean_log_D_apparent"}
    assert "no more than cells" in table["depends_on"]["molecule_share_1"]
    assert "populations_like_cells" in codes(result)


def test_the_tests_against_the_control_lead_and_are_corrected_among_themselves(study):
    table = study.differences
    leading = table[table["leads"]]
    assert [*study.conditions][0] == "control" and set(leading["first"]) == {"control"}
    assert set(leading["quantity"]) == {"molecule_share_1", "log_D_apparent_2", "mean_alpha"}
    ordered = leading.sort_values("p_uncorrected")
    by_hand = np.maximum.accumulate(ordered["p_uncorrected"] * np.arange(9, 0, -1)).clip(upper=1)
    np.testing.assert_allclose(ordered["p_value"], by_hand)
    assert set(table["verdict"]) <= {"differs", "no_difference_found", "depends"}
    with pytest.raises(ad.InputError, match="control is to be wt, but the conditions are a"):
        ad.compare({"a": cell(0)}, control="wt", **QUICK)


def test_the_table_of_conditions_is_that_of_the_cells(study, tmp_path):
    table = study.by_condition.set_index("condition")
    assert table[["n_cells", "n_replicates", "n_tracks"]].to_numpy().tolist() == [[3, 3, 360]] * 4
    of_cells = study.cells.groupby("condition", sort=False)["log_D_eff"]
    np.testing.assert_allclose(table["log_D_eff"], of_cells.mean())
    np.testing.assert_allclose(
        table["log_D_eff_high"], of_cells.mean() + 4.3027 * of_cells.sem(), 1e-4
    )
    measured = study.conditions["slowed"].tables["measured"]["D_eff"]
    np.testing.assert_allclose(of_cells.get_group("slowed"), np.log(measured))
    ad.save(study, tmp_path)
    assert list(pd.read_csv(tmp_path / "conditions.csv")) == list(study.by_condition)
    again = ad.load(tmp_path)
    pd.testing.assert_frame_equal(again.by_condition, study.by_condition)
    assert answer_of_comparison(again).findings == answer_of_comparison(study).findings


def test_a_change_that_the_measured_msd_does_not_share_is_flagged(study):
    flagged = {n.facts["second"] for n in study.warnings if n.cause == "msd_disagrees"}
    assert flagged == {"unbound"}
    assert "unbound, the fitted MSD changes" in answer_of_comparison(study).notices[0]


def test_a_number_that_other_assumptions_undo_is_flagged_beside_its_narrow_interval():
    conditions = {}
    for drift in (0, 1):
        conditions[str(drift)], options = ordinary_truth.loci(drift, drift=drift, n_tracks=100)
    result = ad.compare(conditions, **options, model="discrete", components=1, motion="fbm")
    assert result.by_condition["mean_alpha_low"][1] > 0.7  # The truth is 0.5.
    (notice,) = (each for each in result.warnings if each.code == "undetermined")
    assert notice.facts["name"] == "1" and "leave α" in notice.message


def test_one_condition_is_a_study_with_a_row_and_a_dot_for_each_cell(tmp_path):
    result = ad.compare({"wt": [cell(k, bound) for k, bound in enumerate((0.2, 0.4))]}, **QUICK)
    assert result.differences.empty and "verdict" in result.differences
    np.testing.assert_allclose(result.cells["molecule_share_1"], [0.2, 0.4], atol=0.01)
    answer = answer_of_comparison(result)
    assert answer.table["Bound share"].tolist()[:2] == ["20%", "40%"] and len(answer.table) == 3
    ad.save(result, tmp_path, figures=["svg"])
    assert (tmp_path / "figures/cells.svg").exists() and len(ad.load(tmp_path).cells) == 2


def test_a_cell_far_from_its_siblings_has_its_own_value():
    found = ad.compare(
        {"wt": [cell(k, 0, D, n_tracks=40, sigma=0) for k, D in enumerate((0.05, 0.05, 0.05, 2))]},
        **QUICK | {"components": 1, "model": "discrete", "localization_error": 0},
    )
    np.testing.assert_allclose(np.exp(found.cells["log_D_apparent_1"]), [0.05] * 3 + [2], 0.15)


def test_the_released_rows_stay_where_every_condition_is_confined():
    rng = np.random.default_rng(0)
    conditions = {
        name: kinds_truth.recorded(rng, kinds_truth.in_wells(rng, [0.08] * 60, 0.1, 40, 0.02))
        for name in "ab"
    }
    table = rows(ad.compare(conditions, **QUICK | {"dt": 0.02}))
    # The true MSD of a well, from one frame to five.
    slope = np.log(np.expm1(-0.1 / 0.064) / np.expm1(-0.02 / 0.064)) / np.log(5)
    assert table["first_value"]["mean_alpha"] == pytest.approx(slope, abs=0.06)
    assert table.query("leads").index.tolist() == ["confinement_sd_1", "log_D_apparent_1"]


def test_a_value_that_was_held_is_neither_shown_nor_counted():
    conditions = {"a": cell(0, bound=0), "b": cell(1, bound=0, D=0.1)}
    table = rows(ad.compare(conditions, motion="brownian", **QUICK))
    assert table.query("leads").index.tolist() == ["log_D_apparent_1"]
    assert table["verdict"]["mean_alpha"] == "depends"
    D = table.loc["log_D_apparent_1"]
    assert (
        D["p_value"] == pytest.approx(D["p_uncorrected"], rel=1e-9, abs=0)
        and D["verdict"] == "differs"
    )


def test_at_other_frame_intervals_the_msd_leads_and_no_D_over_one_frame_differs():
    conditions = {
        str(dt): ad.read_tracks(cell(k, 0, alpha=0.5, dt=dt, n_tracks=300), dt=dt, pixel_size=1)
        for k, dt in enumerate((0.02, 0.08))
    }
    table = rows(ad.compare(conditions, quick=True, exposure=0, localization_error=0.02))
    assert table["fold_change"]["log_D_apparent_1"] == pytest.approx(0.5, rel=0.2)
    assert "differs" not in set(table["verdict"]) and table["leads"]["mean_log_MSD"]


def test_a_lag_that_was_filled_in_does_not_pass_to_other_data(anomdiff, tmp_path):
    for k in range(2):
        cell(k, bound=0, n_tracks=30).to_csv(tmp_path / f"{k}.csv")
    conditions = [f"--condition={k}={tmp_path}/{k}.csv" for k in range(2)]
    options = [*conditions, "--pixel-size", 1, "--exposure", 0, "--components", 1, "--quick"]
    anomdiff("compare", *options, "--dt", 0.06, "--out", tmp_path / "a")
    anomdiff(
        "compare", *conditions, "--settings", tmp_path / "a", "--dt", 18.5, "--out", tmp_path / "b"
    )
    assert [ad.load(tmp_path / name).settings.msd_lag for name in "ab"] == pytest.approx(
        [0.18, 55.5]
    )
    anomdiff("compare", *options, "--dt", 18.5, "--msd-lag", 0.18, "--out", tmp_path / "c")
    assert "lag_not_measured" in codes(ad.load(tmp_path / "c"))


@pytest.mark.slow
def test_a_well_in_one_condition_does_not_make_free_diffusion_confined():
    conditions = {"free": cell(0, 0, 0.1, n_tracks=200), "held": truth.confined(3, 150, 30, 4)}
    result = ad.compare(conditions, **truth.UNITS, exposure=0)
    free = result.conditions["free"].populations.nlargest(1, "molecule_share").iloc[0]
    assert free["motion"] == "brownian" and "differs" in set(result.differences["verdict"])


@pytest.mark.slow
def test_a_drug_that_hardly_changes_the_steps_of_a_real_enzyme_does_not_change_its_D(data):
    names = ("wild_type", "a22", "rodz_depleted")
    conditions = {name: sorted((data / "studies/pbp2" / name).glob("*.csv"))[:3] for name in names}
    result = ad.compare(conditions, dt=0.06, exposure=1, length_unit="um", quick=True)
    assert "differs" not in set(rows(result, "a22")["verdict"])
    assert result.by_condition["molecule_share_1"].between(0.08, 0.3).all()
    depleted = rows(result, "rodz_depleted").query("first == 'wild_type'").loc["log_D_apparent_2"]
    assert depleted["verdict"] == "differs" and depleted["fold_change"] < 0.3
