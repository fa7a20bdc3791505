"""What a biologist reads. Verdicts are written into one small fit, to reach every"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import exact_fit, two_populations

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.notices import Notice
from napari_anomalous_diffusion.plots.catalogue import plots_of
from napari_anomalous_diffusion.plots.fit.colouring import colour_by
from napari_anomalous_diffusion.presentation.comparison.table import comparison_cells
from napari_anomalous_diffusion.presentation.fit.answer import answer_of
from napari_anomalous_diffusion.presentation.fit.details import findings
from napari_anomalous_diffusion.presentation.fit.segments import describe_segment, shown_segments
from napari_anomalous_diffusion.presentation.fit.tables import population_cells
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods

JUDGED = ["molecule_share", "D_apparent", "alpha"]
STILL = [(0.77, 0.73, 0.81, "firm"), (0.167, 0, 0.4, "undetermined"), (0.257, 0, 2, "undetermined")]
FREE = [(0.23, 0.19, 0.27, "firm"), (1.63, 1.34, 2.23, "firm"), (0.9, 0.83, 0.96, "firm")]


@pytest.fixture(scope="module")
def quick():
    """A fit of 60 tracks of 20 points and 60 of two, kept whole."""
    table = two_populations(n_tracks=120, n_points=20, sigma=0.02)
    start = table.groupby("particle")["frame"].transform("min")
    table = table[(table["particle"] % 2 == 0) | (table["frame"] < start + 2)]
    return exact_fit(
        table, n_points="all", model="spread", components=2, error_spread=0, exposure=0
    )


def judged(fit, *rows, **causes):
    """The fit with these numbers and verdicts. ``alpha_1="few data"`` says what widens a range."""
    ends = "", "_min", "_max", "_verdict"
    columns = [name + end for name in JUDGED for end in ends]
    numbers = pd.DataFrame([sum(row, ()) for row in rows], columns=columns)
    table = fit.populations.assign(**numbers, motion=["undetermined", "brownian"], D_spread=0.5)
    widened_by = {".".join(key.rsplit("_", 1)): cause for key, cause in causes.items()}
    summary = fit.summary | {"widened_by": widened_by, "rivals": ["one more population"]}
    summary["intervals"] = {"resampled_by": "track", "clusters": 120}
    settings = fit.settings.replace(quick=False, focal_depth=0.7)
    return replace(fit, populations=table, summary=summary, settings=settings, warnings=())


@pytest.fixture
def cell(quick):
    lost = "the localisation error"
    return judged(quick, STILL, FREE, alpha_1=lost, D_apparent_1=lost)


def test_the_answer(cell):
    answer = answer_of(cell)
    assert answer.headline == "Two populations, from 120 tracks."
    assert answer.table.to_numpy().tolist() == [
        ["1 Bound", "77% (73–81%)", "too slow to measure", "–"],
        ["2 Free", "23% (19–27%)", "1.6 (1.3–2.2)", "0.90 (0.83–0.96) near Brownian"],
    ]
    assert answer.measured.startswith("As measured, over 30 to 150 ms: D_eff ")
    assert "measure the localisation error" in answer.advice
    assert not answer.notices and not answer.remarks


def test_a_quick_fit_says_that_it_is_unchecked(quick):
    answer = answer_of(quick)
    assert "unchecked" in answer.notices[0] and "(" not in answer.table.to_string(header=False)


def test_rough_and_undetermined_numbers_are_marked_and_decide_the_advice(quick):
    vague = [(0.77, 0.5, 0.9, "undetermined"), (0.2, 0.12, 0.4, "rough"), FREE[2]]
    fit = judged(quick, vague, FREE, molecule_share_1="few data", D_apparent_1="another exposure")
    answer = answer_of(fit)
    assert "record more" in answer.advice
    assert population_cells(fit).iloc[0, 1:3].tolist() == [
        "undetermined (50–90%)",
        "0.20 (0.12–0.40) rough",
    ]
    assert answer_of(judged(quick, FREE, FREE)).advice == ""
    assert "drift" in answer_of(replace(fit, warnings=(Notice.of("shared_flow"),))).advice


def test_no_population_is_called_slow_beside_a_larger_apparent_D(quick):
    slower = [FREE[0], (0.5, 0.4, 0.6, "firm"), FREE[2]]
    assert answer_of(judged(quick, slower, FREE)).table["population"].tolist() == [
        "1 Slow",
        "2 Fast",
    ]
    assert answer_of(judged(quick, FREE, slower)).table["population"].tolist() == [
        "1 Mobile",
        "2 Mobile",
    ]


def test_no_kind_is_named_beside_an_undetermined_alpha(quick):
    fit = judged(quick, FREE, [*FREE[:2], (0.4, 0.1, 0.8, "undetermined")])
    fit = replace(fit, populations=fit.populations.assign(motion="subdiffusive"))
    assert answer_of(fit).table["α"][1] == "undetermined (0.1–0.8)"


def test_longer_tracks_are_advised_only_where_they_are_short(quick):
    fit = judged(
        quick, FREE, [*FREE[:2], (0.4, 0.1, 0.8, "undetermined")], alpha_2="one more population"
    )
    assert "longer tracks" in answer_of(fit).advice
    assert not answer_of(replace(fit, segments=fit.segments.assign(n_points=500))).advice


def test_the_three_notices_that_change_most_lead(cell):
    warnings = (
        Notice.of("stray_steps", count=1, share=0.001, n_tracks=1),
        Notice.of("model_misfit", sizes={"persistence": 0.1}),
        Notice.of("focal_depth_missing", fast_steps=2, slow_steps=9),
        Notice.of("shared_flow"),
        Notice.of("not_converged"),
    )
    first, second, third = answer_of(replace(cell, warnings=warnings)).notices
    assert "did not converge" in first and "drift" in second and "focus" in third
    assert not answer_of(replace(cell, warnings=warnings[:1])).notices


def test_undetermined_values_are_in_no_words(cell, tmp_path):
    ad.save(cell, tmp_path)
    page = re.sub(r'src=".*?"|<style>.*</style>', "", (tmp_path / "report.html").read_text("utf-8"))
    assert not re.search(r"0\.(17|167|26|257)\b|camera ignored", page)
    assert page.index("Two populations") < page.index("<table>")
    assert pd.read_csv(tmp_path / "populations.csv")["alpha"][0] == 0.257
    slow = (cell.segments["population"] == 1).to_numpy(bool)
    best = shown_segments(cell)[["alpha", "D", "D_apparent"]]
    assert best[slow].isna().all(axis=None) and best[~slow].notna().all(axis=None)
    assert "best values undetermined" in describe_segment(cell, slow.argmax())


def test_the_plot_of_recovered_populations(cell):
    raw, true = plots_of(cell)[0].for_paper().axes
    assert raw.get_ylabel() == true.get_ylabel() == "apparent D (µm²/s)"
    table = cell.segments.dropna(subset="alpha_hat")
    apparent = table["D_hat"] * 0.03 ** (table["alpha_hat"] - 1)
    np.testing.assert_allclose(raw.lines[0].get_ydata(), apparent)
    assert "60 have no raw α" in raw.texts[0].get_text()
    marks = [line.get_xydata().tolist() for line in true.lines if line.get_marker() != "None"]
    assert marks == [[[0.9, 1.63]]]  # The nearly still have only an entry in the legend.
    bar = max(true.lines, key=lambda line: line.get_linewidth())
    np.testing.assert_allclose(np.log(bar.get_ydata() / 1.63), [-0.82, 0.82], atol=0.01)


def test_means_that_rest_on_undetermined_numbers_are_not_compared(cell, quick):
    slow_D, fast_D = np.log(cell.populations["D_apparent"])
    values = {"mean_alpha": 0.8, "weight_1": 0.3, "log_D_apparent_1": slow_D}
    values["log_D_apparent_2"] = fast_D
    test = {"first": "a", "second": "b", "difference": 0.1, "low": 0, "high": 0.2, "p_value": 0.5}
    differences = pd.DataFrame(
        {"quantity": name, "first_value": value, "second_value": value + 0.1, **test}
        for name, value in values.items()
    )
    slow = replace(cell, populations=cell.populations.assign(weight=[0.7, 0.3]))
    comparison = ad.Comparison(ad.Settings(msd_lag=1), {"a": slow, "b": quick}, differences)
    assert comparison_cells(comparison).to_numpy().tolist() == [
        ["Bound share of tracks", "+10.0 points (0.0 to 20.0)", "0.5", "30% → 40%"],
        ["Free apparent D (µm²/s)", "×1.11 (1.00 to 1.22)", "0.5", "1.6 → 1.8"],
        ["mean α", "undetermined", "–", "–"],
        ["Bound apparent D (µm²/s)", "undetermined", "–", "–"],
    ]


def test_the_methods_state_what_was_chosen_and_why(cell):
    found = {
        "stray_steps": {"steps": 3, "tracks": 2, "share": 0.001},
        "localization_error_spread": 0.3,
        "stated_error_factor": 1.5,
        "localization_error": 0.02,
        "localization_error_low": 0.015,
        "localization_error_high": 0.025,
    }
    settings = cell.settings.replace(model="auto")
    fit = replace(cell, summary=cell.summary | found, settings=settings)
    for text in (describe_methods(fit), " ".join(findings(fit))):
        for fact in ("log-normal", "whole", "in 2 tracks", "times 1.5", "0.30", "median"):
            assert fact in text.lower()
        assert "one more population" in text
    assert "chosen from the data" in " ".join(findings(fit))
    # The factor is not known when the error that it gives cannot be told from zero.
    fit = replace(fit, summary=fit.summary | {"localization_error_low": 0.0})
    for text in (describe_methods(fit), " ".join(findings(fit))):
        assert "times a fitted factor" in text and "times 1.5" not in text


def test_tracks_of_two_points_alone_can_be_shown():
    table = two_populations(n_tracks=200, n_points=2)
    fit = exact_fit(table, motion="brownian", components=1, localization_error=0, exposure=0)
    assert answer_of(fit).table["α"].tolist() == ["1 (held)"]
    assert "no D_eff, as no track has 6 points" in answer_of(fit).measured
    assert "none is long enough" in describe_methods(fit)
    for plot in plots_of(fit):
        plot.for_paper().draw_without_rendering()


def test_a_result_of_format_1_is_shown_in_its_own_terms():
    old = ad.load(Path(__file__).parents[1] / "io/format_1")
    assert "D (µm²/s^α)" in answer_of(old).table and not answer_of(old).measured
    assert "apparent" not in "".join(population_cells(old)) + describe_methods(old)
    assert plots_of(old)[0].for_paper().axes[1].get_ylabel() == "D (µm²/sᵅ)"


def test_an_overlay_is_never_grey_all_over(quick):
    lost = judged(quick, STILL, STILL)
    colouring = colour_by(lost, "alpha", None)
    assert colouring.is_raw and np.isfinite(colouring.shade).sum() == 60
    assert not colour_by(judged(quick, STILL, FREE), "alpha", None).is_raw
