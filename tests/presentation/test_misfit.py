from dataclasses import replace

import pytest
from helpers import exact_fit, two_populations
from matplotlib.figure import Figure

from napari_anomalous_diffusion.findings import FitCheck
from napari_anomalous_diffusion.notices import Notice
from napari_anomalous_diffusion.plots.checks.goodness import draw_hellinger, draw_steps
from napari_anomalous_diffusion.plots.style import Theme
from napari_anomalous_diffusion.presentation.fit.details import findings
from napari_anomalous_diffusion.presentation.fit.misfit import misfit_of


@pytest.fixture(scope="module")
def fit():
    return exact_fit(two_populations(n_tracks=60), components=2, quick=False)


def with_check(fit, name, size, p, *, cut=False, warned=False):
    """The fit with one check as given, and the others passed."""
    found = fit._findings.model_copy(deep=True)
    goodness, found.switching_model = found.goodness_of_fit, cut
    found.switching = None  # As in a result of version 0.2.0.
    for other, check in goodness.checks.items():
        values = {"size": size, "p_value": p} if other == name else {"size": 0.01, "p_value": 0.5}
        goodness.checks[other] = FitCheck(matters_above=check.matters_above, **values)
    goodness.hellinger = goodness.checks["hellinger"].size
    return replace(
        fit,
        summary=found.model_dump(),
        warnings=(Notice.of("model_misfit", sizes={name: size}, slope_too_high=True),) * warned,
    )


@pytest.mark.parametrize(
    ("check", "options", "overall", "reason"),
    [
        (("hellinger", 0.03, 0.033), {}, "No misfit was found.", "within chance"),
        (("hellinger", 0.07, 0.2), {}, "No misfit was found.", "within chance"),
        (("step_sizes", 0.01, 0.033), {}, "No misfit was found.", "within chance"),
        (("hellinger", 0.318, 0.1), {}, "too few data to tell", "few data"),
        (("hellinger", 0.318, 0.002), {"cut": True}, "in the checks that count", "not count"),
        (("autocorrelation", 0.02, 0.002), {}, "fits well enough", "too slight to matter"),
        (("autocorrelation", 0.2, 0.002), {"warned": True}, "does not fit", "matters"),
    ],
)
def test_a_number_that_stands_out_has_its_verdict_beside_it(fit, check, options, overall, reason):
    analysis, p = with_check(fit, *check, **options), f"p = {check[2]}"
    sentences = findings(analysis)
    assert overall in misfit_of(analysis).sentences()[0]
    assert misfit_of(analysis).sentences()[0] in sentences
    draw = draw_hellinger if check[0] == "hellinger" else draw_steps
    draw(figure := Figure(), analysis, Theme("white", "black"))
    for texts in (sentences, [axes.get_title() for axes in figure.axes]):
        (text,) = [text for text in texts if p in text]
        assert reason in text


def test_a_warning_from_outliers_alone_is_not_denied(fit):
    text = " ".join(findings(with_check(fit, "hellinger", 0.01, 0.5, warned=True)))
    assert "does not fit" in text and "No misfit" not in text
