"""A paragraph for the methods section of a paper, which states what was done."""

from collections.abc import Iterator

import numpy as np

from ...inference.checks.goodness import REPLICATES
from ...inference.models.bootstrap import DRAWS
from ...inference.models.mixture.template import LENGTHS_VARY
from ...inference.models.objective import OUTLIER_SHARE
from ...inference.selection import thresholds
from ...messages import counted
from ...notices import has_code
from ...results import Analysis, Comparison
from ..fit.details import error_factor_in_words
from ..fit.rows import has_apparent_D, population_rows
from ..spatial import methods_of_map
from ..transport import methods_of_runs
from .choice import methods_of_choice
from .comparison import methods_of_comparison
from .motion import first_kind, methods_of_kinds
from .preparation import has_gaps, methods_of_preparation
from .shares import methods_of_search_range, methods_of_shares
from .switching import methods_of_switching

CITATION = (
    "Y. Lanoiselée, G. Pagnini and A. Wyłomańska, Super-resolved anomalous diffusion: deciphering "
    "the joint distribution of anomalous exponent and diffusion coefficient, Phys. Rev. Lett. 135, "
    "137101 (2025), doi:10.1103/y5pn-5ynd"
)
_METHODS = {
    "exact": "by maximising the Gaussian likelihood of the displacements under {motion}",
    "tamsd": "by maximum likelihood on these estimates, with the {transfer} transfer function",
    "histogram": "by least squares on the histogram of these estimates, with the {transfer} "
    "transfer function",
}


def _about_camera(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on the localisation error, its spread, and the exposure."""
    found = analysis._findings

    def with_origin(name: str, style: str, unit: str) -> str:
        origin = "fitted" if name in found.camera_fitted else "fixed"
        return f"{getattr(found, name):{style}} {unit} ({origin})"

    error = with_origin("localization_error", ".3g", found.units.length)
    if found.error_too_small_to_tell:
        error = "fitted, but too small to tell beside the steps,"
    if found.ndim == 3:
        error = error.rstrip(",")
        error += ", " + with_origin("localization_error_z", ".3g", f"{found.units.length} in z")
    exposure = with_origin("exposure", ".0%", "of the frame")
    if found.dt and found.exposure:
        exposure += f", or {found.exposure * found.dt:.3g} s"
    if has_code(analysis.warnings, "exposure_undetermined"):
        exposure = "was fitted, but not determined by the data"
    median = "median " if found.localization_error_spread else ""
    yield f"The {median}localisation error was {error} and the exposure {exposure}."
    if found.stated_error_factor is not None:
        factor = error_factor_in_words(found)
        yield (
            "Each track's error was the root mean square of those stated for its spots, times "
            f"{factor}; the standard deviation of its logarithm between "
            f"tracks was {found.localization_error_spread:.2f}."
        )
    elif found.localization_error_spread:
        spread = with_origin("localization_error_spread", ".2f", "in its logarithm")
        yield f"The error was log-normal between tracks, with a standard deviation of {spread}."
    for facts in (notice.facts for notice in analysis.warnings if notice.cause == "own_error"):
        yield (
            f"Component {facts['population']} had an error of its own, {facts['factor']:.2g} times "
            "that (fitted)."
        )
    if found.stated_error_factor is None and any(t.errors is not None for t in analysis.tracks):
        yield "The errors that the source states for its spots were not used."


def _about_gaps(analysis: Analysis) -> Iterator[str]:
    """Yield what became of the steps across missed frames. Segments of fixed length have none."""
    if analysis._findings.switching_model and analysis._findings.switching:
        if has_gaps(analysis):
            yield "The state was followed through gaps, but the steps across them were not fitted."
    elif count := analysis._findings.left_out.get("steps across gaps"):
        yield (
            f"Steps across gaps ({count:,}) did not enter the likelihood, as the tracker had "
            "limited their length."
        )
    elif analysis.settings.n_points == "all" and has_gaps(analysis):
        yield "A step across a gap was fitted with its true duration; no point was filled in."


def _about_intervals(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on the intervals and on the checks of fit."""
    found = analysis._findings
    if found.intervals:
        unit = found.intervals.resampled_by
        clusters = counted(found.intervals.clusters, unit)
        if unit == "file":
            clusters += " or over their tracks, whichever gave the wider interval"
        bootstrap = f"a one-step weighted bootstrap ({DRAWS} resamples)"
        if found.map:
            bootstrap = "remaking the distribution in a weighted bootstrap"
        yield f"95% intervals come from {bootstrap} over {clusters}."
    if found.goodness_of_fit and "checks" in found.goodness_of_fit.model_fields_set:
        misfit = ", which showed a misfit" if has_code(analysis.warnings, "model_misfit") else ""
        yield f"The fit was checked against {REPLICATES} data sets simulated from it{misfit}."


def _about_ranges(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on the ranges, their verdicts, and the names that motions get by them."""
    found = analysis._findings
    rows = population_rows(analysis)
    if not any(row.share.verdict for row in rows):
        return
    assumed = "; ".join(found.rivals) or "none remained"
    firm_share, rough_share = thresholds.SHARE_LIMITS
    firm_factor, rough_factor = thresholds.SCALE_LIMITS
    firm_alpha, rough_alpha = thresholds.ALPHA_LIMITS
    yield (
        "The range of each share, apparent D and α spans its interval under the fit and under "
        f"each other assumption that the data could not rule out ({assumed}), and any measured "
        f"misfit. A number is called firm if half its range is at most {firm_share:g} for a share, "
        f"a factor of {firm_factor:g} for D, or {firm_alpha:g} for α; rough up to {rough_share:g}, "
        f"a factor of {rough_factor:g}, or {rough_alpha:g}; and otherwise undetermined."
    )
    if any(row.on_plane and not row.alpha_held for row in rows):
        yield (
            "Motion is called subdiffusive if the range of α lies below 0.9, superdiffusive if "
            "above 1.1, and otherwise Brownian if it lies within 0.75 to 1.25."
        )
    if any(row.moves_without_alpha for row in rows):
        yield (
            "A well's size and a speed have such ranges too, and are judged as D is. The intervals "
            "of a relaxation time, and of D in a component with no α, were widened in proportion "
            "to the ranges of the well's size and the apparent D."
        )


def _about_model(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on what was fitted, by which method, and how it was chosen."""
    settings = analysis.settings
    found = analysis._findings
    rows = population_rows(analysis)
    count = f"{found.n_components}-component"
    model = {
        "discrete": f"A {count} discrete mixture of (α, D)",
        "spread": f"A {count} mixture, with one α and a log-normal D in each component,",
        "continuous": f"A {count} continuous mixture (Beta α, {settings.d_law} D, Gaussian copula)",
        "nonparametric": "A nonparametric distribution of (α, D), smoothed by cross-validation,",
    }[found.model or settings.model]  # Results of format 1 have the model in their settings alone.
    if any(row.moves_without_alpha for row in rows) and found.model in ("discrete", "spread"):
        law = "one D" if found.model == "discrete" else "a log-normal D"
        model = f"A {count} mixture, with {law} in each component,"
    method = _METHODS[settings.method].format(transfer=found.transfer, motion=first_kind(analysis))
    if settings.method != "exact" and settings.motion == "brownian":
        method += " (α held at 1)"
    if settings.method == "histogram" and settings.bins:
        method += f", on {settings.bins} bins along each axis"
    if found.switching_model:
        method += ", with Markov switching between the components along whole tracks"
    yield f"{model} was fitted {method}."
    yield from methods_of_choice(analysis)
    if still := sum(not row.kind.moves for row in rows):
        yield f"Immobile particles ({counted(still, 'component')}) only jitter about a fixed place."
    lengths = np.log(analysis.segments["n_points"])
    if len(rows) > 1 and not found.map and lengths.std(ddof=0) > LENGTHS_VARY:
        yield "The components' weights could depend on the length of a segment."
    if outliers := found.left_out.get("outlier segments"):
        yield (
            f"Each segment had a prior chance of {OUTLIER_SHARE:.1%} of being a tracking error; "
            f"{outliers:,} fitted no component, and counted in no share."
        )


def _about_fit(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on the model, the recording, what is reported, and its uncertainty."""
    rows = population_rows(analysis)
    yield from _about_model(analysis)
    yield from methods_of_kinds(analysis)
    yield from _about_camera(analysis)
    yield from methods_of_search_range(analysis)
    yield from _about_gaps(analysis)
    if has_apparent_D(analysis):
        yield from methods_of_shares(analysis)
        yield "The apparent D is a component's median of D Δt^(α−1), with Δt the frame interval."
    if any(row.moves_without_alpha for row in rows):
        yield "For a component with no α, it is the error-free MSD at Δt divided by 2dΔt."
    if analysis._findings.model == "spread" and any(row.kind.moves for row in rows):
        yield "D is a component's mean, and its spread the standard deviation of ln D."
    yield from methods_of_switching(analysis)
    yield from _about_intervals(analysis)
    yield from _about_ranges(analysis)
    yield f"The random seed was {analysis.settings.seed}."


def describe_methods(result: Analysis | Comparison) -> str:
    """Return the paragraph. That of a comparison covers its tests, not each condition's fit."""
    if isinstance(result, Comparison):
        return " ".join(methods_of_comparison(result))
    about_fit = () if result.populations is None else _about_fit(result)
    return " ".join(
        [
            *methods_of_preparation(result),
            *methods_of_runs(result),
            *about_fit,
            *methods_of_map(result),
        ]
    )
