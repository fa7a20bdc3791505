"""What a comparison shows, checked against its table of cells and against scipy."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import truth
from scipy import stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.plots.catalogue import plots_of
from napari_anomalous_diffusion.plots.comparison.cells import cell_at
from napari_anomalous_diffusion.presentation.comparison.answer import answer_of_comparison
from napari_anomalous_diffusion.presentation.comparison.details import comparison_findings
from napari_anomalous_diffusion.presentation.comparison.panels import with_figure
from napari_anomalous_diffusion.presentation.comparison.table import comparison_cells
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods

PLAIN = truth.UNITS | {"quick": True, "model": "discrete", "components": 2, "error_spread": 0}
PLAIN |= {"exposure": 0, "localization_error": 0, "max_step": "none"}
DAYS = ["Mon", "Tue", "Wed", "Wed"]


def cells(seed, slow, D, sizes):
    states = [(1, 0.01, slow), (1, D, 1 - slow)]
    return [truth.mixture([seed, k], states, size, 15, 2) for k, size in enumerate(sizes)]


@pytest.fixture(scope="module")
def paired():
    """The last cell of the drug is too small to count."""
    groups = {"control": cells(0, 0.3, 1, [40] * 4), "drug": cells(1, 0.6, 0.5, [40] * 3 + [3])}
    return ad.compare(groups, replicates=dict.fromkeys(groups, DAYS), **PLAIN)


def axes_of(comparison, name):
    return next(plot for plot in plots_of(comparison) if plot.name == name).for_paper().axes


def heights(axes, kind):
    return np.concatenate([line.get_ydata() for line in axes.lines if line.get_gid() == kind])


def test_the_figure_has_the_cells_their_replicates_and_the_test(paired):
    assert [plot.name for plot in plots_of(paired)[:3]] == [
        "cells",
        "conditions_msd",
        "conditions_D",
    ]
    share, _, D, _, _ = panels = axes_of(paired, "cells")
    letters = [
        text.get_text() for axes in panels for text in axes.texts if text.get_gid() == "letter"
    ]
    assert letters == list("ABCDE") and all(len(heights(axes, "interval")) == 4 for axes in panels)
    assert D.get_yscale() == "log" and "µm²/s" in D.get_ylabel()
    assert share.get_ylabel() == "Slow share\n(% of molecules)"
    counted = paired.cells[paired.cells["counted"]]
    np.testing.assert_allclose(heights(D, "cells"), np.exp(counted["log_D_apparent_2"]))
    days = 100 * counted.groupby(["condition", "replicate"])["molecule_share_1"].mean()
    np.testing.assert_allclose(heights(share, "replicate"), days)
    np.testing.assert_allclose(heights(share, "pair"), days.unstack().T.to_numpy().ravel())
    interval = stats.ttest_1samp(days["control"], 0).confidence_interval()
    np.testing.assert_allclose(heights(share, "interval")[:2], interval)
    p = paired.differences.set_index("quantity")["p_value"]["molecule_share_1"]
    assert [text.get_text() for text in share.texts] == [f"p = {p:.2g}", "A"]


def test_replicates_of_other_names_are_not_joined(paired):
    table = paired.cells.assign(replicate=paired.cells["condition"] + paired.cells["replicate"])
    unpaired = replace(paired, cells=table)
    assert "pair" not in {line.get_gid() for line in axes_of(unpaired, "cells")[0].lines}
    assert "not paired" in comparison_findings(unpaired)[1]
    assert "Welch's t-test" in describe_methods(unpaired)


def test_the_words_name_the_unit_and_the_test(paired):
    unit, pairing, *_ = comparison_findings(paired)
    assert "drug: 3 replicates (3 cells, 120 tracks)" in unit and "paired by name" in pairing
    methods = describe_methods(paired)
    assert all(words in methods for words in ("Newton", "the paired t-test", "1 cell with", "Holm"))
    fold = paired.differences.set_index("quantity")["fold_change"]["log_D_apparent_2"]
    assert comparison_cells(paired)["difference"][2].startswith(f"×{fold:.2f} (")


def test_the_user_chooses_the_panels_and_orders_and_names_the_conditions(paired, tmp_path):
    columns = ["log_D_eff", "molecule_share_1"]
    ad.save(
        with_figure(paired, columns, ["drug", "control"], {"drug": "A22"}, {1: "Held"}), tmp_path
    )
    again = ad.load(tmp_path)
    plain, share = axes_of(again, "cells")
    assert plain.get_ylabel().startswith("measured D_eff") and "Held share" in share.get_ylabel()
    assert [text.get_text() for text in share.get_xticklabels()] == ["A22\nn = 3", "control\nn = 3"]
    drug = paired.cells.query("counted and condition == 'drug'")["molecule_share_1"]
    np.testing.assert_allclose(heights(share, "cells")[:3], 100 * drug)
    assert share.texts[0].get_position()[0] == 0 and share.texts[0].get_text().startswith("p ")
    assert answer_of_comparison(again).findings[0].startswith("A22")


def test_a_dot_knows_its_cell(paired):
    axes = axes_of(paired, "cells")[0]
    axes.figure.draw_without_rendering()
    for dots in (line for line in axes.lines if line.get_gid() == "cells"):
        for x, y in dots.get_xydata():
            row = cell_at(axes.figure, *axes.transData.transform((x, y)))
            assert 100 * paired.cells["molecule_share_1"][row] == pytest.approx(y)
    assert cell_at(axes.figure, 0, 0) is None


def test_the_curves_are_each_conditions_own(paired):
    control, drug = heights(axes_of(paired, "conditions_msd")[0], "mean").reshape(2, -1)[:, 0]
    assert [control, drug] == pytest.approx(4 * 0.03 * np.array([0.703, 0.206]), rel=0.2)
    _, recovered = axes_of(paired, "conditions_D")
    stems = [line.get_xdata()[0] for line in recovered.lines if line.get_ydata()[0] == 0]
    assert stems == pytest.approx([0.01, 1, 0.01, 0.5], rel=0.15)


def test_one_recording_a_side_shows_intervals_over_tracks():
    result = ad.compare({"a": cells(0, 0.3, 1, [60]), "b": cells(1, 0.6, 1, [60])}, **PLAIN)
    low, high = heights(axes_of(result, "cells")[0], "interval")[:2] / 100
    share = result.cells["molecule_share_1"][0]
    binomial = stats.binomtest(round(60 * share), 60).proportion_ci(method="wilson")
    assert (low, high) == pytest.approx(tuple(binomial), abs=0.03)
    assert "the unit is the track (a: 60 tracks" in comparison_findings(result)[0]


def test_results_of_earlier_versions_keep_their_own_words_and_draw():
    old = ad.load(Path(__file__).parents[1] / "io/format_2/comparison")
    answer = answer_of_comparison(old)
    assert answer.headline.startswith("Between control and drug") and "earlier" in answer.notices[0]
    assert len(heights(axes_of(old, "cells")[0], "cells")) == len(old.cells)
    assert "fitted separately" in describe_methods(old)
    older = replace(old, cells=None, differences=old.differences.iloc[:, :11])
    assert "cells" not in [plot.name for plot in plots_of(older)]
    assert len(heights(axes_of(older, "conditions_msd")[0], "mean")) == 2 * old.settings.max_lag
    assert comparison_cells(older).equals(comparison_cells(old))
    assert "bootstrap" in describe_methods(older) and "Newton" not in describe_methods(older)
