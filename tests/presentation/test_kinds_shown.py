"""Wells and speeds in words and plots. Verdicts are written into one small fit."""

from dataclasses import replace

import kinds_truth
import numpy as np
import pandas as pd
import pytest
import truth

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.uncertainty.assumptions import Assumption
from napari_anomalous_diffusion.notices import Notice
from napari_anomalous_diffusion.plots.catalogue import plots_of
from napari_anomalous_diffusion.presentation.comparison.table import comparison_cells
from napari_anomalous_diffusion.presentation.fit.answer import answer_of
from napari_anomalous_diffusion.presentation.fit.rows import population_rows
from napari_anomalous_diffusion.presentation.fit.segments import describe_segment, shown_segments
from napari_anomalous_diffusion.presentation.fit.tables import further_cells, population_cells
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods

DT = 0.02
DIRECTED, CONFINED, FREE = range(3)  # In order of D.
LOST = (0.0, np.inf, "undetermined")


@pytest.fixture(scope="module")
def quick():
    rng = np.random.default_rng(0)
    table = kinds_truth.recorded(
        rng,
        kinds_truth.transported(rng, 2 * kinds_truth.directions(rng, 25, 2), 0.02, 40, DT),
        kinds_truth.in_wells(rng, np.full(25, 0.06), 0.1, 40, DT),
        truth.paths(rng, np.ones(25), 0.6, 40, 2, DT, 0, 0),
    )
    camera = {"exposure": 0, "localization_error": kinds_truth.SIGMA, "error_spread": 0}
    model = {"model": "discrete", "motion": "auto", "components": 3}
    fit = ad.fit(table, dt=DT, pixel_size=1, quick=True, **camera, **model)
    assert fit.populations["motion"].tolist()[:2] == ["directed", "confined"]
    return fit


def judged(fit, well=(0.078, 0.083, "firm"), speed=(0.48, 0.52, "firm"), cause="few data"):
    """The fit with round numbers, and these ranges and verdicts for the well and the speed."""
    table = fit.populations.copy()
    for k, name, values in (
        (CONFINED, "confinement_sd", (0.08, 0.078, 0.083, *well)),
        (CONFINED, "relaxation_time", (0.064, 0.06, 0.068)),
        (CONFINED, "D", (0.1, 0.095, 0.105)),
        (DIRECTED, "speed", (0.5, 0.48, 0.52, *speed)),
        (DIRECTED, "speed_spread", (0.29, 0.2, 0.4)),
        (DIRECTED, "D", (0.02, 0.019, 0.021)),
    ):
        for end, value in zip(("", "_low", "_high", "_min", "_max", "_verdict"), values):  # noqa: B905
            table[name + end] = table.get(name + end, pd.Series([np.nan] * 3)).mask(
                table.index == k, value
            )
    summary = fit.summary | {"widened_by": {"confinement_sd.2": cause, "speed.1": cause}}
    return replace(fit, populations=table, summary=summary, warnings=())


def figure_of(result, name):
    return next(plot for plot in plots_of(result) if plot.name == name).for_paper()


def test_the_answer_and_the_tables_give_the_well_and_the_speed(quick):
    fit = judged(quick)
    directed, confined = answer_of(fit).remarks.values()
    assert directed == (
        "Transported at 0.50 µm/s (0.48–0.52). Speeds vary by about 30% between tracks."
    )
    assert confined == (
        "Confined within 0.080 µm (0.078–0.083; sd along one axis, like a corral of radius "
        "0.16 µm), relaxing in 0.064 s (0.060–0.068)."
    )
    assert population_cells(fit)["α, well sd or speed"].tolist()[:2] == [
        "speed 0.50 µm/s (0.48–0.52)",
        "well sd 0.080 µm (0.078–0.083)",
    ]
    assert further_cells(fit)["spread of ln speed"][DIRECTED] == "0.29 (0.20–0.40)"
    none = replace(fit, populations=fit.populations.assign(speed_spread_low=0.01))
    assert "vary" not in answer_of(none).remarks[1]
    assert "spread of ln speed" not in further_cells(none)


def test_a_relaxation_time_and_D_are_no_firmer_than_the_well(quick):
    fit = judged(quick, well=(0.078, 0.14, "rough"), cause=Assumption.WANDERING)
    row = population_rows(fit)[CONFINED]
    assert row.relaxation_time.high == pytest.approx(0.068 * (0.14 / 0.083) ** 2)
    assert row.relaxation_time.verdict == row.D.verdict == "rough"
    assert answer_of(fit).remarks[2].count("roughly") == 2 and "wander" in answer_of(fit).advice


def test_an_undetermined_well_or_speed_is_never_shown(quick):
    fit = judged(quick, LOST, LOST, Assumption.OTHER_KIND)
    answer, cells = answer_of(fit), population_cells(fit)
    assert "undetermined speed" in answer.remarks[1] and "longer tracks" in answer.advice
    assert "undetermined well size" in answer.remarks[2]
    assert "corral" not in answer.remarks[2] and "vary" not in answer.remarks[1]
    assert cells.iloc[CONFINED, 3:].tolist() == ["well sd undetermined"]
    assert further_cells(fit).iloc[CONFINED, 1] == "–"
    captions = [text.get_text() for text in figure_of(fit, "recovered").axes[1].texts]
    assert captions == ["speed undetermined", "well sd undetermined"]


def test_an_undecided_kind_is_in_its_own_sentence(quick):
    doubt = (
        "cannot tell confinement in a well from a low α. Tracks that last 2 s or more would tell."
    )
    facts = {"population": 3, "alpha": 0.6, "would_tell": "longer_tracks", "time": 2.0, "unit": "s"}
    fit = replace(quick, warnings=(Notice.of("kind_undecided", **facts),))
    remarks = answer_of(fit).remarks
    assert remarks[3] == f"Free: These data {doubt}" and doubt not in remarks[2]


def test_alpha_is_called_held_only_where_it_was(quick):
    allowed = replace(quick, settings=quick.settings.replace(motion="fbm,brownian,confined"))
    assert "held" not in answer_of(allowed).table.to_string()
    held = replace(allowed, populations=quick.populations.assign(alpha=[np.nan, np.nan, 1.0]))
    assert ["held" in text for text in answer_of(held).table.iloc[:, 3]] == [False, False, True]
    assert population_cells(held).iloc[FREE, 3] == "1 (held)"


def test_the_methods_say_how_kinds_were_chosen(quick):
    text = describe_methods(quick)
    assert "harmonic well" in text and "steady speed" in text and "10 plus 0.005 for each" in text
    only = describe_methods(replace(quick, settings=quick.settings.replace(motion="confined")))
    assert "under confined motion" in only and "replaced" not in only


def test_a_comparison_of_wells_and_speeds(quick):
    rows = [("confinement_sd_2", 0.08, 0.08, 0.0012), ("speed_1", 0.5, 0.5, 0.1)]
    table = pd.DataFrame(rows, columns=["quantity", "first_value", "second_value", "difference"])
    table = table.assign(first="a", second="b", low=0.0, high=2 * table["difference"], p_value=0.5)
    conditions = {"a": judged(quick), "b": judged(quick, speed=LOST)}
    comparison = ad.Comparison(ad.Settings(msd_lag=1), conditions, table)
    assert comparison_cells(comparison).iloc[:, :2].to_numpy().tolist() == [
        ["Confined well sd (µm)", "+0.0012 (0.0000 to 0.0024)"],
        ["Transported speed (µm/s)", "undetermined"],
    ]
    _, wells, speeds = figure_of(comparison, "conditions").axes
    assert [line.get_ydata()[0] for line in wells.lines[::2]] == [0.08, 0.08]
    assert [line.get_ydata()[0] for line in speeds.lines[::2]] == [0.5]


def test_the_msd_plot_reaches_the_plateau_and_the_bend(quick):
    dots, curves = (figure_of(quick, "tamsd").axes[0].lines[start::2] for start in (2, 3))
    longest, noise = 20 * DT, 4 * kinds_truth.SIGMA**2
    true = np.array([4 * 0.02 * longest + (2 * longest) ** 2, 4 * 0.06**2]) + noise
    for lines in (dots, curves):
        assert lines[0].get_xdata()[-1] == pytest.approx(longest)
        np.testing.assert_allclose([line.get_ydata()[-1] for line in lines[:2]], true, rtol=0.1)
    older = replace(quick, _plot_data=replace(quick._plot_data, msd_lags=np.zeros(0)))
    assert len(figure_of(older, "tamsd").axes[0].lines[2].get_xdata()) == 5


def test_the_measured_msd_pairs_points_by_frame_across_gaps():
    rng = np.random.default_rng(1)
    paths = truth.paths(rng, np.ones(20), 0.1, 30, 2, DT, 0, 0)
    paths[rng.random(paths.shape[:2]) < 0.2] = np.nan
    fit = ad.fit(
        truth.table(paths).dropna(), dt=DT, pixel_size=1, n_points="all", model="discrete",
        components=1, exposure=0, localization_error=0, max_step="none", quick=True,
    )  # fmt: skip
    data = fit._plot_data
    direct = [np.nanmean((paths[:, lag:] - paths[:, :-lag]) ** 2) for lag in data.msd_lags]
    assert data.msd_lags[-1] > 10
    np.testing.assert_allclose(data.msd_measured[0], direct, rtol=0.01)


def test_no_alpha_is_made_up(quick):
    recovered = figure_of(quick, "recovered").axes[1]
    levels = [line for line in recovered.lines if line.get_label().endswith("no α")]
    apparent = quick.populations["D_apparent"]
    assert [line.get_ydata()[0] for line in levels] == apparent[:2].tolist()
    assert sum(line.get_marker() == "o" and len(line.get_xdata()) for line in recovered.lines) == 1
    first = shown_segments(quick).iloc[0]
    assert np.isnan(first["alpha"]) and first["D_apparent"] == apparent[DIRECTED]
    assert describe_segment(quick, 0).endswith("which is directed and has no α.")
