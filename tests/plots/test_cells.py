"""What a comparison shows, checked against its table of cells and against scipy."""

from dataclasses import replace

import numpy as np
import pytest
import truth
from scipy import stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.plots.catalogue import plots_of
from napari_anomalous_diffusion.presentation.comparison.details import comparison_findings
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
    _, D, _, share = axes_of(paired, "cells")
    assert D.get_yscale() == "log" and "µm²/s" in D.get_ylabel()
    assert share.get_ylabel() == "share of molecules (%)\nin 1: slow"
    counted = paired.cells[paired.cells["counted"]]
    np.testing.assert_allclose(heights(D, "cells"), np.exp(counted["mean_log_D"]))
    days = 100 * counted.groupby(["condition", "replicate"])["molecule_share_1"].mean()
    np.testing.assert_allclose(heights(share, "replicate"), days)
    np.testing.assert_allclose(heights(share, "pair"), days.unstack().T.to_numpy().ravel())
    interval = stats.ttest_1samp(days["control"], 0).confidence_interval()
    np.testing.assert_allclose(heights(share, "interval")[:2], interval)
    p = paired.differences.set_index("quantity")["p_value"]["molecule_share_1"]
    assert [text.get_text() for text in share.texts] == [f"p = {p:.2g}"]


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
    fold = paired.differences.set_index("quantity")["fold_change"]["mean_log_D"]
    assert comparison_cells(paired)["difference"][1].startswith(f"×{fold:.2f} (")


def test_undetermined_means_are_not_drawn(paired):
    drug = paired.conditions["drug"]
    lost = drug.populations.assign(alpha_min=0.0, alpha_max=2.0, alpha_verdict="undetermined")
    doubtful = replace(
        paired, conditions=paired.conditions | {"drug": replace(drug, populations=lost)}
    )
    assert [axes.get_ylabel()[:5] for axes in axes_of(doubtful, "cells")] == ["MSD a", "share"]


def test_the_curves_are_each_conditions_own(paired):
    control, drug = heights(axes_of(paired, "conditions_msd")[0], "mean").reshape(2, -1)[:, 0]
    assert [control, drug] == pytest.approx(4 * 0.03 * np.array([0.703, 0.206]), rel=0.2)
    _, recovered = axes_of(paired, "conditions_D")
    stems = [line.get_xdata()[0] for line in recovered.lines if line.get_ydata()[0] == 0]
    assert stems == pytest.approx([0.01, 1, 0.01, 0.5], rel=0.15)


def test_one_recording_a_side_shows_the_interval_of_the_difference():
    result = ad.compare({"a": cells(0, 0.3, 1, [60]), "b": cells(1, 0.6, 1, [60])}, **PLAIN)
    row = result.differences.iloc[0]
    bars = heights(axes_of(result, "cells")[0], "interval")
    np.testing.assert_allclose(bars - row["first_value"], [np.nan, np.nan, row["low"], row["high"]])
    assert "the unit is the track (a: 60 tracks" in comparison_findings(result)[0]


def test_a_result_without_cells_keeps_its_own_words_and_draws(paired):
    old = replace(paired, cells=None, differences=paired.differences.iloc[:, :11])
    assert "cells" not in [plot.name for plot in plots_of(old)]
    assert len(heights(axes_of(old, "conditions_msd")[0], "mean")) == 2 * old.settings.max_lag
    assert comparison_cells(old).equals(comparison_cells(paired))
    assert "bootstrap" in describe_methods(old) and "Newton" not in describe_methods(old)
