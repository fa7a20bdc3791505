"""The distribution of D, and what legends say of shares. Numbers are written into one small fit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import exact_fit, two_populations
from matplotlib.figure import Figure

from napari_anomalous_diffusion.inference.uncertainty.assumptions import Assumption
from napari_anomalous_diffusion.plots.catalogue import plots_of
from napari_anomalous_diffusion.plots.style import Theme
from napari_anomalous_diffusion.results import Comparison


@pytest.fixture(scope="module")
def fit():
    table = two_populations(n_tracks=80, n_points=20)
    fit = exact_fit(table, model="discrete", components=2, localization_error=0, exposure=0)
    return changed(fit, molecule_share=[0.3, 0.7], D_apparent=[0.05, 2.0])


@pytest.fixture
def bound(fit):
    return replace(fit, summary=fit.summary | {"widened_by": {"alpha.1": Assumption.LIKE_ERROR}})


def changed(fit, **columns):
    return replace(fit, populations=fit.populations.assign(**columns))


def figure_of(result, name="D_distribution"):
    return next(plot for plot in plots_of(result) if plot.name == name).for_paper()


def legend_of(figure):
    (legend,) = figure.legends
    return dict(zip((text.get_text() for text in legend.texts), legend.legend_handles, strict=True))


def moments(line):
    """The area of a curve over the decades, its geometric mean D, and its sd of ln D."""
    log_D, height = np.log(line.get_xdata()), line.get_ydata()
    mean = np.average(log_D, weights=height)
    spread = np.sqrt(np.average((log_D - mean) ** 2, weights=height))
    return np.trapezoid(height, log_D / np.log(10)), np.exp(mean), spread


def test_a_sharp_population_is_a_stem_and_one_with_a_spread_a_curve(fit):
    fit = changed(fit, D_spread=[0, 0.8], D_apparent_low=[0.04, 1], D_apparent_high=[0.07, 3])
    (axes,) = figure_of(fit).axes
    stem, _, extent, curve = axes.lines
    assert stem.get_xydata().tolist() == [[0.05, 0], [0.05, 0.3]]
    assert list(extent.get_xdata()) == [0.04, 0.07]
    np.testing.assert_allclose(moments(curve), [0.7, 2.0, 0.8], rtol=0.01)
    assert axes.get_xscale() == "log" and axes.get_ylabel().startswith("share of molecules")


def test_a_continuous_population_is_drawn_at_its_apparent_D(fit):
    rng = np.random.default_rng(0)
    cloud = np.column_stack([rng.normal(0.5, 0.1, 8000), rng.normal(0, 0.4, 8000)])
    fit = replace(changed(fit, alpha_sd=[0, 0.1]), _plot_data=replace(fit._plot_data))
    fit._plot_data.true = {2: cloud}
    expected = 0.7, 0.03**-0.5, np.hypot(0.4, 0.1 * np.log(0.03))
    np.testing.assert_allclose(moments(figure_of(fit).axes[0].lines[-1]), expected, rtol=0.02)


def test_a_map_is_drawn_by_its_molecules(fit):
    alpha, log_D = (a.ravel() for a in np.mgrid[0.5:1.5:3j, -4:4:81j])
    cells = {"weight": (log_D + 2) ** 2, "molecule_share": (log_D - 1) ** 2}
    cells = {name: np.exp(-squares / 0.5) * (alpha == 1) for name, squares in cells.items()}
    table = pd.DataFrame({"alpha": alpha, "D": np.exp(log_D), **cells})
    fit = changed(fit, alpha=[np.nan, 1], jitter=[0.03, np.nan], D_apparent=[0, 2.7])
    fit = replace(fit, tables={"map": table})
    bars, axes = figure_of(fit).axes
    assert [label.get_text() for label in bars.get_xticklabels()] == ["immobile"]
    np.testing.assert_allclose(moments(*axes.lines), [0.7, np.e, 0.5], rtol=0.02)
    assert "distribution: 90% of molecules" in legend_of(figure_of(fit, "recovered"))


def test_a_population_without_a_D_stands_apart(fit, bound):
    unknown = {"D_apparent_min": [0, 1], "D_apparent_max": [1, 3]}
    unknown = changed(fit, **unknown, D_apparent_verdict=["undetermined", "firm"])
    for result, name in ((bound, "nearly\nstill"), (unknown, "D not\nknown")):
        bars, axes = figure_of(result).axes
        assert [bar.get_height() for bar in bars.patches] == [0.3]
        assert [label.get_text() for label in bars.get_xticklabels()] == [name]
        assert min(min(line.get_xdata()) for line in axes.lines) >= 1


@pytest.mark.parametrize("name", ["recovered", "jumps"])
def test_a_legend_fits_the_dock(bound, name):
    figure = Figure((3.4, 3.3), 96, layout="constrained")
    next(plot for plot in plots_of(bound) if plot.name == name).on(figure, Theme())
    assert figure.legends[0].get_window_extent().width < figure.bbox.width


def test_legends_say_what_a_share_is_of_and_show_no_mark_that_is_not_drawn(fit, bound):
    legend = legend_of(figure_of(bound, "recovered"))
    (undrawn,) = (handle for label, handle in legend.items() if "not drawn" in label)
    assert undrawn.get_marker() == undrawn.get_linestyle() == "None"
    assert "dot size: share of molecules" in legend_of(figure_of(fit, "recovered"))
    for name in ("D_distribution", "jumps"):
        shares = [label for label in legend_of(figure_of(bound, name)) if "%" in label]
        assert len(shares) == 2 and all("of molecules" in label for label in shares)
    both = Comparison(fit.settings, {"a": fit, "b": bound}, pd.DataFrame())
    assert "b (30% of molecules nearly still)" in legend_of(figure_of(both, "conditions"))
