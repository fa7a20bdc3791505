"""What the report says under each plot. A figure for a paper has no title to say it."""

_DOTS = "Each dot is one segment's raw estimate of α and D, with histograms of them at the sides."
_CURVES = (
    "Grey lines are the time-averaged MSD of some single segments. The black line is that of all "
    "tracks, of which only the long ones reach the later lags."
)
_BEFORE_A_FIT = {"estimates": _DOTS, "tamsd": _CURVES}
_CAPTIONS = {
    "recovered": (
        "Left: each segment's estimates, which are the truth plus estimation error. Right: the "
        "populations once that error is removed, on the same scale."
    ),
    "D_distribution": (
        "The recovered distribution of the apparent D. A stem or a bar is as high as its "
        "population's share, and a curve has its share as its area."
    ),
    "jumps": "The measured lengths of jumps at each lag, under what each population predicts.",
    "estimates": (
        f"{_DOTS} Each outline should hold 90% of its population's dots, if the fit is right."
    ),
    "tamsd": (
        f"{_CURVES} Dots are each population's measured mean, and thick lines its fit, both with "
        "the localisation error. The numbers are in msd.csv and measured_msd.csv."
    ),
    "states": (
        "Each disc's area is that population's share. Arrows are rates of change, and a dashed one "
        "is only a limit."
    ),
    "dwell_times": (
        "The share of stays in each population that last longer than a given time (Kaplan-Meier). "
        "Ticks mark stays cut short by the end of a track, which count for as long as they were "
        "seen. The briefest stays cannot be seen, so these curves fall more slowly than the mean "
        "stay implies. Dashed steps are tracks simulated from the fit and read the same way, and "
        "should lie on the data. Where stays were timed between cuts, dashed curves are "
        "exponentials."
    ),
    "candidates": "Each model's BIC less the best one's. Lower is better; over 6 is clearly worse.",
    "fit_steps": (
        "The correlation of steps (left) and the distribution of their sizes (right). The band "
        "holds 95% of data sets simulated from the fit."
    ),
    "fit_distance": (
        "The distance of the data from the fit, among those of data sets simulated from the fit."
    ),
    "runs": (
        "The runs that were found; the last bar holds all beyond it. Brief and slow runs are "
        "missed, so the true means lie lower."
    ),
    "cell": "The tracks of one recording. Grey steps have no value.",
    "spatial_map": (
        "The mean apparent D of all steps at each place, bound molecules included. Blank places "
        "have no steps. Where no pattern was found, all places get the one mean."
    ),
    "slow_share": "The share of the molecules at each place that are of the slowest population.",
    "drift": "The drift that was removed from each recording.",
    "conditions": "Each condition's populations, with estimation error removed.",
}

MSD_CAPTION = (
    "The mean MSD of all tracks as measured, with still ones and localisation error. The fitted "
    "numbers are of the true motion of mobile particles, so the two differ."
)
D_CAPTION = (
    "All of a condition's cells are pooled. As measured: each track's MSD over one frame, with its "
    "localisation error. Recovered: a stem is as high as its population's share, and a curve has "
    "its share as its area. Error bars are the ranges of each condition's own fit."
)


def caption_of(name: str, *, fitted: bool = True) -> str:
    """Return the caption of the plot with this name, or "" if it needs none."""
    return (_CAPTIONS if fitted else _CAPTIONS | _BEFORE_A_FIT).get(name, "")
