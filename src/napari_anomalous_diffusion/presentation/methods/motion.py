"""The kinds of motion in the methods paragraph."""

from collections.abc import Iterator

from ...inference.models.mixture.template import motions_of
from ...inference.selection import thresholds
from ...results import Analysis
from ..fit.rows import population_rows
from ..labels import cell_in_words

# What a methods section calls each kind, and its definition. One not listed goes by its name.
_KINDS = {
    "fbm": ("fractional Brownian motion", ""),
    "brownian": ("Brownian motion", "α held at 1"),
    "confined": ("confined motion", "diffusion in a harmonic well, an Ornstein-Uhlenbeck process"),
    "directed": (
        "directed motion",
        "Brownian motion plus a steady speed, log-normal between tracks, in a direction of each "
        "track's own",
    ),
}


def _defined(name: str) -> str:
    title, definition = _KINDS.get(name, (name, ""))
    return f"{title} ({definition})" if definition else title


def first_kind(analysis: Analysis) -> str:
    """Return the kind of motion that every population was first fitted as, with its definition."""
    return _defined(motions_of(analysis.settings, analysis._findings.ndim)[0].name)


def _was_tried(analysis: Analysis, names: list[str]) -> bool:
    """Return whether the log has a trial of any of these kinds. Older results have no log."""
    log = analysis._findings.decisions
    return not log or any(each.question == "kind" and each.options[-1] in names for each in log)


def methods_of_kinds(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences on which other kinds were allowed, and how one was chosen."""
    settings = analysis.settings
    first, *others = motions_of(settings, analysis._findings.ndim)
    if settings._cell:
        yield (
            f"Molecules were taken to diffuse throughout {cell_in_words(*settings._cell)}, with a "
            "reflecting wall. The covariance of their steps was that of this shape, averaged over "
            "the recorded axes, and D is that of free diffusion within it."
        )
    if others and settings.method == "exact" and settings.model != "nonparametric":
        listed = " or ".join(_defined(motion.name) for motion in others)
        yield f"Each moving component could instead have {listed}."
        shaped = [motion.name for motion in others if motion.shape_parameters]
        if shaped and not _was_tried(analysis, shaped):
            yield "No component had an α that called for a trial of those."
        elif shaped:
            yield (
                f"{' or '.join(shaped).capitalize()} motion replaced "
                f"{_KINDS.get(first.name, (first.name,))[0]} only if twice the log-likelihood, "
                "less the charge of the Bayesian information criterion (BIC) for added parameters, "
                f"rose by {thresholds.CLEAR:g} plus {thresholds.DOUBT_PER_STEP:g} for each of the "
                "component's steps."
            )
            if "localization_error" not in analysis._findings.camera_fitted:
                yield "Where the given localisation error did not suit, both fitted it for this."
        if len(shaped) < len(others):
            yield "α was held at 1 where that lowered the Bayesian information criterion."
    rows = population_rows(analysis)
    if any(row.confinement_sd.exists for row in rows):
        yield (
            "A well's size is the standard deviation of the position along one axis, sd, and its "
            "relaxation time is sd²/D. A reflecting corral with that sd has a radius of "
            "sd √(d + 2) in d dimensions."
        )
    if any(row.confinement_spread.exists for row in rows):
        yield "Where wells varied between tracks, sd was log-normal and its median is given."
