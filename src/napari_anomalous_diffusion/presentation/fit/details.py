"""The sentences that go under the table of populations: the model, the camera and the checks."""

from collections.abc import Iterator

from ...findings import Findings
from ...messages import counted
from ...notices import has_code
from ...results import Analysis
from ...tamsd.hellinger import GUIDE
from ..labels import rounded
from ..measured import about_measured
from ..numbers import Number
from ..segments import segmentation_of
from .kinetics import about_changes
from .misfit import misfit_of
from .rows import camera_ignored, error_trends, has_apparent_D, population_rows
from .shares import about_shares, meaning_of_shares
from .spread import describe_spread
from .wells_and_speeds import about_kinds


def _shape(model: str, *, with_alpha: bool) -> str:
    """Return what a model assumes. ``with_alpha`` says that all that moves has an alpha."""
    alpha = "one α and " if with_alpha else ""
    return {
        "discrete": f"each population has {alpha}one D",
        "spread": f"each population has {alpha}a log-normal spread of D",
        "continuous": "α and D both vary within a population",
        "nonparametric": "a distribution with no assumed shape",
    }[model]


def _about_model(analysis: Analysis) -> Iterator[str]:
    """Yield the verdict on the spread, the model that was used, and what it was fitted to."""
    found = analysis._findings
    settings = analysis.settings
    rows = population_rows(analysis)
    without_alpha = any(row.moves_without_alpha for row in rows)
    # The verdict is on the spread of alpha and D, and says nothing of a lone well or speed.
    if found.spread and not (without_alpha and len(rows) == 1):
        yield describe_spread(analysis)
    if found.model:
        chosen = settings.model == "auto" and settings.method == "exact"
        how = ", chosen from the data" if chosen else ""
        shape = _shape(found.model, with_alpha=not without_alpha)
        yield f"Model: {found.model}{how}; {shape}."
    if analysis.populations is not None:
        yield f"Fitted: {segmentation_of(analysis)}."
    if found.switching_model and found.switching:
        yield "Molecules may change population at any moment, so whole tracks were fitted."
    elif settings.n_points == "all":
        median = analysis.segments["n_points"].median()
        yield (
            "Whole tracks were used: segments of one length would leave out the short ones, "
            f"which are often the fast ones. Half have {median:,.0f} points or fewer."
        )
    if missing := int(analysis.segments["alpha_hat"].isna().sum()):
        yield f"Too short or still for a raw α, and so not among the dots: {missing:,}."
    if strays := found.stray_steps:
        yield (
            f"Stray steps left out: {strays.steps:,} ({strays.share:.2%}), "
            f"in {counted(strays.tracks, 'track')}."
        )


def _camera_value(analysis: Analysis, name: str, scale: str, unit: str = "") -> str:
    """Return one of the camera's values with its unit and, if it was fitted, its interval."""
    found = analysis._findings
    value, low, high = (getattr(found, name + end) for end in ("", "_low", "_high"))
    if name not in found.camera_fitted or low is None:
        text = f"{value:.0%}" if scale == "share" else f"{value:.3g}"
        return f"{text} {unit}".rstrip() + (" (fitted)" if name in found.camera_fitted else "")
    number = Number(value, low, high, scale=scale)
    limits = f": {number.range_text}" if number.range_text else ""
    return f"{number.text} {unit}".rstrip() + f" (fitted{limits})"


def _about_camera(analysis: Analysis) -> Iterator[str]:
    """Yield the camera's values, and what the fit would have been without allowing for it."""
    found = analysis._findings
    if found.localization_error is None:
        return
    error = _camera_value(analysis, "localization_error", "size", found.units.length)
    median = "median " if found.localization_error_spread else ""
    parts = [f"{median}localisation error {error}"]
    if found.error_too_small_to_tell:
        most = found.localization_error_high
        limit = f" (under {most:.2g} {found.units.length})" if most else ""
        parts = [f"localisation error too small to tell beside the moving particles' steps{limit}"]
    if found.localization_error_z is not None:
        in_z = _camera_value(analysis, "localization_error_z", "size", found.units.length)
        parts.append(f"in z {in_z}")
    if has_code(analysis.warnings, "exposure_undetermined"):
        parts.append("exposure undetermined")
    else:
        parts.append(f"exposure {_camera_value(analysis, 'exposure', 'share', 'of the frame')}")
    yield f"Camera: {', '.join(parts)}."
    if found.stated_error_factor is not None:
        factor = error_factor_in_words(found)
        yield (
            f"Each track's error is that in the data, times {factor}. Its "
            f"spread between tracks (sd of ln error) is {found.localization_error_spread:.2f}."
        )
    elif found.localization_error_spread:
        spread = _camera_value(analysis, "localization_error_spread", "plain")
        yield f"The error's spread between tracks (sd of ln error) is {spread}."
    if (ignored := camera_ignored(analysis)) is not None:
        name, column = ("apparent D", "D_apparent") if "D_apparent" in ignored else ("D", "D")
        alpha = ", ".join(rounded("alpha", value) for value in ignored["alpha"])
        D = ", ".join(rounded("D", value) for value in ignored[column])
        yield f"With the camera ignored, α would be {alpha} and {name} {D}."


def _about_changes(analysis: Analysis) -> Iterator[str]:
    return about_changes(analysis, {row.number: row.name for row in population_rows(analysis)})


def _about_populations(analysis: Analysis) -> Iterator[str]:
    """Yield what the table's intervals and shares mean, and what the table leaves out."""
    found = analysis._findings
    rows = population_rows(analysis)
    if found.intervals:
        replicates = counted(found.intervals.clusters, found.intervals.resampled_by)
        if any(row.share.verdict for row in rows):
            others = "; ".join(found.rivals)
            assumed = others and f" and under these other assumptions: {others}"
            numbers = "shares, apparent D and α"
            plain = "D and the spreads have"
            if any(row.moves_without_alpha for row in rows):
                numbers = "shares, apparent D, α, wells and speeds"
                plain = (
                    "Those of a relaxation time, and of D where there is no α, follow from them. "
                    "Any other D and the spreads have"
                )
            yield (
                f"The ranges of {numbers} span the 95% intervals (from resampling {replicates}) "
                f"under this model{assumed}. Those not marked rough or undetermined are firm. "
                f"{plain} plain 95% intervals."
            )
        else:
            yield f"In brackets: 95% intervals, from resampling {replicates}."
    if has_apparent_D(analysis):
        spread = any(row.D_spread.value > 0 for row in rows)
        yield (
            "The apparent D is that of the true motion over one frame: the D that other tools "
            "report." + (" It is a population's median, and D its mean." if spread else "")
        )
    yield from about_kinds(analysis)
    if meaning := meaning_of_shares(analysis):
        yield meaning
    yield from about_shares(analysis)
    if any(row.nearly_still for row in rows):
        yield "Motion that is too slow to measure cannot be told from the localisation error."
    if jitters := [f"{row.jitter:.2g}" for row in rows if not row.kind.moves]:
        yield f"Immobile particles jitter by {' and '.join(jitters)} {found.units.length}."
    if found.map and found.map.n_segments < analysis.segments["population"].count():
        yield f"The distribution was made from {found.map.n_segments:,} random segments."


def _about_checks(analysis: Analysis) -> Iterator[str]:
    """Yield how well the fit describes the data, and the trend that estimation error adds."""
    goodness = analysis._findings.goodness_of_fit
    misfit = misfit_of(analysis)
    yield from misfit.sentences()
    if goodness and (distance := goodness.hellinger) is not None:
        ending = "." if distance < GUIDE else "; no check has told whether that is chance."
        if "hellinger" in misfit.checks and (distance >= GUIDE or misfit.stands_out("hellinger")):
            ending = f" {misfit.explained('hellinger')}"
        yield (
            f"The corrected Hellinger distance between data and fit is {max(distance, 0):.1%}, "
            f"{'within' if distance < GUIDE else 'above'} the paper's guide of {GUIDE:.0%}{ending}"
        )
    if (errors := error_trends(analysis)) is not None:
        slopes = ", ".join(f"{kappa:.2f}" for kappa in errors["kappa"])
        yield (
            f"Estimation error alone makes ln D seem to change with α, at a slope κ of {slopes} "
            "(dotted in the plot of estimates)."
        )


def findings(analysis: Analysis) -> list[str]:
    """Return the sentences that go with the table of populations, or with the estimates alone."""
    transport = analysis._findings.transport
    if has_code(analysis.warnings, "fit_failed") or (transport and transport.has_runs):
        return [*about_measured(analysis)]
    topics = (
        _about_model,
        _about_populations,
        about_measured,
        _about_camera,
        _about_changes,
        _about_checks,
    )
    return [sentence for topic in topics for sentence in topic(analysis)]


def error_factor_in_words(found: Findings) -> str:
    """Name the factor on the errors stated in the data, with no number if it is not known."""
    if found.error_too_small_to_tell:
        return "a fitted factor"
    return f"{found.stated_error_factor:.2g}"
