"""A methods paragraph that states what was done."""

from .. import __version__
from ..results import Analysis, Comparison

CITATION = (
    "Y. Lanoiselée, G. Pagnini and A. Wyłomańska, Super-resolved anomalous diffusion: deciphering "
    "the joint distribution of anomalous exponent and diffusion coefficient, Phys. Rev. Lett. 135, "
    "137101 (2025), doi:10.1103/y5pn-5ynd"
)
_METHODS = {
    "exact": "by maximising the Gaussian likelihood of the displacements under fractional "
    "Brownian motion",
    "tamsd": "by maximum likelihood on these estimates, with the {transfer} transfer function",
    "histogram": "by least squares on the histogram of these estimates, with the {transfer} "
    "transfer function",
}


def _preparation(analysis: Analysis) -> list[str]:
    settings, summary = analysis.settings, analysis.summary
    sizes = sorted(
        {own.calibration.pixel_size for own in analysis.tracks if not own.calibration.in_microns}
        - {None},
        key=str,
    )
    calibration = [f"frame interval {summary['dt']:g} s" if summary["dt"] else "time in frames"]
    calibration += [f"pixel size {size:g} µm" for size in sizes] or [
        f"lengths in {summary['units']['length']}"
    ]
    cut = "kept whole, gaps included"
    if settings.n_points != "all":
        which = "the first of each track" if settings.windows == "first" else "non-overlapping"
        cut = f"split at gaps and cut into segments of {settings.n_points} points ({which})"
    own_states = any(own.states is not None for own in analysis.tracks)
    linking = f"search range {settings.search_range}, memory {settings.memory}"
    sure = f"of α or D with a probability above {1 - settings.sensitivity:g}"
    restricted = any(own.regions is not None for own in analysis.tracks)
    optional = [
        (settings.search_range, f"Spots were linked with trackpy ({linking})."),
        (restricted, "Only the points in a chosen region or selection were used."),
        (settings.drift, "Drift, estimated from each recording's other particles, was subtracted."),
        (settings.changepoints, f"Tracks were cut where a Markov model found a change {sure}."),
        (own_states, "Tracks were cut where their given state changed."),
    ]
    return [
        f"Tracks ({summary['ndim']}-D; {', '.join(calibration)}) were analysed with "
        f"napari-anomalous-diffusion {__version__}, which builds on Lanoiselée et al. (2025).",
        *(sentence for applies, sentence in optional if applies),
        f"They were {cut}, giving {summary['n_segments']:,} segments.",
        "The exponent α and coefficient D of MSD = 2dDt^α were estimated for each from its "
        f"time-averaged MSD at lags 1 to {settings.max_lag}.",
    ]


def _inference(analysis: Analysis) -> list[str]:
    settings, summary = analysis.settings, analysis.summary
    count = f"{summary['n_components']}-component"
    model = {
        "discrete": f"A {count} discrete mixture of (α, D)",
        "continuous": f"A {count} continuous mixture (Beta α, {settings.d_law} D, Gaussian copula)",
        "nonparametric": "A nonparametric distribution of (α, D), smoothed by cross-validation,",
    }[settings.model]
    method = _METHODS[settings.method].format(transfer=summary["transfer"])
    if summary.get("switching_model"):
        method += ", with Markov switching between the components along whole tracks"

    def camera(name: str, text: str) -> str:
        origin = "fitted" if name in summary["camera_fitted"] else "fixed"
        return f"{text.format(summary[name])} ({origin})"

    length = summary["units"]["length"]
    axial = (
        camera("localization_error_z", f", {{:.3g}} {length} in z") if summary["ndim"] == 3 else ""
    )
    sentences = [
        f"{model} was fitted {method}.",
        f"The localisation error was {camera('localization_error', f'{{:.3g}} {length}')}{axial} "
        f"and the exposure {camera('exposure', '{:.0%} of the frame')}.",
    ]
    if settings.components == "auto" and settings.model != "nonparametric":
        sentences.append(
            "The number of components was chosen by the Bayesian information criterion."
        )
    if intervals := summary.get("intervals"):
        sentences.append(
            f"95% intervals come from a one-step weighted bootstrap over {intervals['clusters']:,} "
            f"{intervals['resampled_by']}s."
        )
    if "checks" in summary["goodness_of_fit"]:
        sentences.append("The fit was checked against data simulated from it.")
    return [*sentences, f"The random seed was {settings.seed}."]


def methods(result: Analysis | Comparison) -> str:
    if isinstance(result, Comparison):
        return (
            "Each condition was fitted separately, as stated under its name. Differences were "
            "tested by Welch's t on bootstrap standard errors, with the recording as the unit of "
            "replication where a condition had several and the track otherwise, and p-values were "
            "corrected by Holm's method."
        )
    return " ".join(
        _preparation(result) + ([] if result.populations is None else _inference(result))
    )
