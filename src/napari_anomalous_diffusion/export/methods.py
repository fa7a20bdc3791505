"""A paragraph for the methods section of a paper, which states what was done."""

from collections.abc import Iterator

from ..messages import counted
from ..pipeline.preparation import pooled
from ..plots.population_rows import has_apparent_D, population_rows
from ..results import Analysis, Comparison
from .about_comparison import methods_of_comparison
from .about_kinds import first_kind, methods_of_kinds
from .about_shares import methods_of_shares
from .whole_tracks import why_whole
from .wording import error_factor_in_words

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


def _about_preparation(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on the steps from spots to each segment's estimates."""
    settings, found = analysis.settings, analysis._findings
    calibrations = [tracks.calibration for tracks in analysis.tracks]
    sizes = {each.pixel_size for each in calibrations if each.pixel_size and not each.in_microns}
    time = f"frame interval {found.dt:g} s" if found.dt else "time in frames"
    pixels = ", ".join(f"pixel size {size:g} µm" for size in sorted(sizes, key=str))
    length = pixels or f"lengths in {found.units.length}"
    yield (
        f"Tracks ({found.ndim}-D; {time}, {length}) were analysed with "
        f"napari-anomalous-diffusion {analysis._version}, which builds on Lanoiselée et al. (2025)."
    )
    if settings.search_range:
        linking = f"search range {settings.search_range}, memory {settings.memory}"
        yield f"Spots were linked with trackpy ({linking})."
    # The first sentence of such a warning states the rule.
    yield from (w.message.split(" Fast ")[0] for w in analysis.warnings if w.code == "filtered")
    left_out = found.left_out.keys() & {"points of padding", "interpolated points"}
    if left_out:
        yield f"Unmeasured points ({' and '.join(sorted(left_out))}) were left out."
    if found.frame_step > 1:
        yield f"The tracks held one point every {found.frame_step} camera frames."
    if any(tracks.regions is not None for tracks in analysis.tracks):
        yield "Only the points in a chosen region or selection were used."
    if settings.drift:
        yield "Drift, estimated from each recording's other particles, was subtracted."
    if settings.changepoints:
        change = f"a change of α or D with a probability above {1 - settings.sensitivity:g}"
        yield f"Tracks were cut where a Markov model found {change}."
    if any(tracks.states is not None for tracks in analysis.tracks):
        yield "Tracks were cut where their given state changed."
    if settings.n_points == "all":
        cut = f"kept whole, gaps included, if they had {settings.min_points} points or more"
        pool = pooled(analysis.tracks, settings)
        if reason := why_whole(pool, settings, analysis._plot_data.cuts.astype(int)):
            cut += f" ({reason})"
    else:
        which = "the first of each track" if settings.windows == "first" else "non-overlapping"
        cut = f"split at gaps and cut into segments of {settings.n_points} points ({which})"
    yield f"They were {cut}, giving {found.n_segments:,} segments."
    if strays := found.stray_steps:
        yield (
            f"{counted(strays.steps, 'stray step')} ({strays.share:.2%} of steps, in "
            f"{counted(strays.tracks, 'track')}), far too long for the rest of the track, did not "
            "enter the likelihood."
        )
    which = " that was long enough" if analysis.segments["alpha_hat"].isna().any() else ""
    yield (
        f"The exponent α and coefficient D of MSD = 2dDt^α were estimated for each segment{which} "
        f"from its time-averaged MSD at lags 1 to {settings.max_lag}."
    )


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
    if any(notice.code == "exposure_undetermined" for notice in analysis.warnings):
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


def _about_ranges(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on the intervals, the checks, and the ranges with their verdicts."""
    found = analysis._findings
    if found.intervals:
        replicates = counted(found.intervals.clusters, found.intervals.resampled_by)
        yield f"95% intervals come from a one-step weighted bootstrap over {replicates}."
    if found.goodness_of_fit and "checks" in found.goodness_of_fit.model_fields_set:
        yield "The fit was checked against data simulated from it."
    if not found.widened_by:
        return
    rivals = "; ".join(found.rivals) or "none remained"
    yield (
        "The range of each share, apparent D and α spans its interval under the fit and under "
        f"each rival analysis that the data could not rule out ({rivals}), and any measured misfit "
        "of α. A number is called firm if half its range is at most 0.05 for a share, a factor of "
        "1.3 for D, or 0.1 for α; rough up to 0.12, a factor of 2, or 0.25; and otherwise "
        "undetermined."
    )
    if any(row.moves_without_alpha for row in population_rows(analysis)):
        yield (
            "A well's size and a speed have such ranges too, and are judged as D is. The intervals "
            "of a relaxation time, and of D in a component with no α, were widened in proportion "
            "to the ranges of the well's size and the apparent D."
        )


def _about_fit(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on the model, the camera, the intervals and the checks."""
    settings, found = analysis.settings, analysis._findings
    count = f"{found.n_components}-component"
    model = {
        "discrete": f"A {count} discrete mixture of (α, D)",
        "spread": f"A {count} mixture, with one α and a log-normal D in each component,",
        "continuous": f"A {count} continuous mixture (Beta α, {settings.d_law} D, Gaussian copula)",
        "nonparametric": "A nonparametric distribution of (α, D), smoothed by cross-validation,",
    }[found.model or settings.model]  # Results of format 1 have the model in their settings alone.
    without_alpha = any(row.moves_without_alpha for row in population_rows(analysis))
    if without_alpha and found.model in ("discrete", "spread"):
        law = "one D" if found.model == "discrete" else "a log-normal D"
        model = f"A {count} mixture, with {law} in each component,"
    method = _METHODS[settings.method].format(transfer=found.transfer, motion=first_kind(analysis))
    if settings.method != "exact" and settings.motion == "brownian":
        method += " (α held at 1)"
    if found.switching_model:
        method += ", with Markov switching between the components along whole tracks"
    yield f"{model} was fitted {method}."
    if settings.model == "auto" and settings.method == "exact":
        yield "That shape of the components was chosen by comparing penalised likelihoods."
    if settings.components == "auto" and settings.model != "nonparametric":
        yield "The number of components was chosen by the Bayesian information criterion."
    yield from methods_of_kinds(analysis)
    yield from _about_camera(analysis)
    if has_apparent_D(analysis):
        yield from methods_of_shares(analysis)
        yield "The apparent D is a component's median of D Δt^(α−1), with Δt the frame interval."
    if without_alpha:
        yield "For a component with no α, it is the error-free MSD at Δt divided by 2dΔt."
    yield from _about_ranges(analysis)
    yield f"The random seed was {settings.seed}."


def describe_methods(result: Analysis | Comparison) -> str:
    """Return the paragraph. That of a comparison covers its tests, not each condition's fit."""
    if isinstance(result, Comparison):
        return " ".join(methods_of_comparison(result))
    about_fit = () if result.populations is None else _about_fit(result)
    return " ".join([*_about_preparation(result), *about_fit])
