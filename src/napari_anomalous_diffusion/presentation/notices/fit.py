"""The words of the notices about a fit."""

from .templates import Facts, Template, chosen, either, sentence

# What each failed check says, by its name. Its size is among the facts, under that name.
_MISFITS = {
    "autocorrelation": either(
        "slope_too_high",
        if_true=(
            "α depends on the lag: the MSD's slope is up to {sizes[autocorrelation]:.2f} above the "
            "model's (drift, flow, or a filtered video)"
        ),
        if_false=(
            "α depends on the lag: the MSD's slope is up to {sizes[autocorrelation]:.2f} below the "
            "model's (confinement, a filtered or averaged video, or a wrong camera setting)"
        ),
    ),
    "step_sizes": (
        "{sizes[step_sizes]:.0%} of steps have the wrong size (switching, mislinking, or positions "
        "rounded to whole pixels)"
    ),
    "persistence": "large and small steps come in runs (switching between states)",
    "hellinger": (
        "the estimates are at a Hellinger distance of {sizes[hellinger]:.0%} from the fit (a "
        "missing population, or switching)"
    ),
    "outliers": (
        "{sizes[outliers]:.0%} of segments fit no population (switching, mislinking, or too few "
        "populations)"
    ),
}
# What recording would tell two kinds of motion apart.
_WOULD_TELL = {
    "longer_tracks": "Tracks that last {time:.2g} {unit} or more would tell.",
    "faster_frames": "Frames {time:.2g} {unit} apart or less would tell.",
    "slower_frames": "Tracks that last {time:.2g} {unit} or more would tell: try slower frames.",
    "more_tracks": (
        "More tracks would tell, or a known localisation error {setting:localization_error}."
    ),
}


def _misfit(facts: Facts) -> str:
    problems = "; ".join(chosen(_MISFITS[check], facts) for check in facts["sizes"])
    touched = []
    if "autocorrelation" in facts["sizes"]:
        touched.append("α, and with it D in its own unit")
    if facts["sizes"].keys() - {"autocorrelation"}:
        touched.append("the shares, the apparent D and its spread")
    return (
        f"The model does not fit these data in every respect: {problems}. This touches "
        f"{'; and '.join(touched)}. Quote the ranges, which allow for other models, and not the "
        "intervals."
    )


def _at_bound(facts: Facts) -> str:
    stuck = ", ".join(f"{label} of population {number}" for label, number in facts["parameters"])
    return (
        f"At the edge of the allowed range: {stuck}. The data do not pin such a value down, or the "
        "model does not suit them; do not quote it as a measurement."
    )


def undecided_kind(facts: Facts) -> str:
    """Return what follows "these data cannot tell", for a notice that a kind is undecided."""
    choice = "confinement in a well from a low" if facts["alpha"] < 1 else "transport from a high"
    return f"{choice} α. {_WOULD_TELL[facts['would_tell']]}"


ABOUT_A_FIT: dict[str, Template] = {
    "fit_failed": (
        "The fit failed: its MSD over one frame is {ratio:.2g} times the measured one. Do not "
        "quote "
        "its numbers. Check any localisation error that you typed in {setting:localization_error}, "
        "and the tracking."
    ),
    "steps_mismatch": (
        "The fit's MSD over one frame is {ratio:.2f} times the measured one, so its D may be off "
        "by as much. Quote the numbers as measured beside it."
    ),
    "simplified": (
        "The first fit did not reproduce the measured steps. This one does, with one localisation "
        "error for all tracks and no other change."
    ),
    "wrong_links": (
        "{count:#segment} ({share:.1%}) jump back and forth in steps that fill the search range. "
        "Those are wrong links between different spots. They were left out, and the rest fitted "
        "again. A smaller search range or sparser labels would avoid them."
    ),
    "dim_when_fast": (
        "Population {population} moves so far in one exposure that its spots blur, and may have a "
        "larger localisation error than the slow ones. Its α would then be {shift:.2f} higher. The "
        "ranges allow for that; shorter flashes, or a column of errors, would settle it."
    ),
    "own_error": (
        "Population {population} has a localisation error of its own, {factor:.1f} times that of "
        "the slowest, as when fast spots blur or dim. The fit allows for that."
    ),
    "not_converged": (
        "The fit did not converge, so its numbers may be off. Try fewer populations or another "
        "random seed."
    ),
    "model_misfit": _misfit,
    "at_bound": _at_bound,
    "outliers": (
        "{count:#segment} ({share:.1%}) fit no population and did not count towards any. They are "
        "often mislinked tracks."
    ),
    "many_outliers": (
        "{count:#segment} ({share:.1%}) fit no population and did not count towards any. So many "
        "point to a missing population: try more, or a continuous model."
    ),
    "component_limit": (
        "The search stopped at its limit of {count} populations. So many usually stand in for a "
        "continuous spread, or for motion that the model does not describe."
    ),
    "populations_overlap": (
        "Two of these populations overlap so much that they may be slices of one. Do not name them "
        "as species; ask for fewer {cure}."
    ),
    "too_many_components": (
        "These data do not support {count} populations: {fewer} would explain them as well. How "
        "the extra one divides them is arbitrary. Ask for fewer."
    ),
    "spread_is_continuous": (
        "A continuous spread fits better than distinct populations, so the populations shown may "
        "be steps along a continuum, not species. Try the auto model {cure}."
    ),
    "spread_is_discrete": (
        "Sharp populations fit better than a continuous spread, so the spreads shown may not be "
        "real. Try the discrete model {cure}."
    ),
    "kind_undecided": sentence(
        "In population {population}, these data cannot tell ", undecided_kind
    ),
    "shared_flow": (
        "All particles travel the same way. That is drift or flow and not transport, and it raises "
        "α. Remove it {cure}, or to measure its speed choose directed {setting:motion}."
    ),
    "time_unit": (
        "D is the size of the motion over 1 {unit}. Where α varies, the spread of D and its "
        "correlation with α (ρ) would be different in another unit of time."
    ),
    "range_needs_exact_method": (
        "Steps are cut off at the search range of {max_step:.3g} {unit}, which only the exact "
        "method allows for {cure}. Fast motion comes out too slow, and too rare."
    ),
    "false_links": (
        "Population {population} goes nowhere, in steps that fill the search range of "
        "{max_step:.3g} {unit}. These are probably false links between different spots, and not "
        "molecules. Check the tracking, and label more sparsely."
    ),
    "search_range_tight": (
        "The search range of {max_step:.3g} {unit} cuts off about {lost:.0%} of the steps of "
        "population {population}, so its D and its share are a guess. Link the spots again with a "
        "search range of {adequate:.2g} {unit} or more."
    ),
    "focal_depth_missing": (
        "Fast tracks are much shorter than slow ones ({fast_steps:.1f} steps against "
        "{slow_steps:.1f}), as when molecules leave the focus. The slow share is then too high. "
        "Unless they stay in a membrane, give the focal depth {cure}: 0.7 µm is typical of HILO."
    ),
    "exposure_undetermined": sentence(
        "The data cannot fix the exposure: {exposures[0]:.0%} to {exposures[1]:.0%} of the frame "
        "fits equally well",
        either(
            "errors", if_true=", with localisation errors from {errors[0]:.2g} to {errors[1]:.2g}"
        ),
        ". Do not quote the fitted camera; type in the exposure {cure}.",
    ),
    "camera_confounded": sentence(
        "The data hardly separate the camera from α",
        either("populations", if_true=" in population {populations:, :}"),
        ": more localisation error and a higher α fit about as well. Type in the exposure, and the "
        "localisation error measured on fixed particles {cure}.",
    ),
    "camera_ignored": (
        "The {method} method cannot fit the camera, so what you did not type in was taken as zero. "
        "Localisation error lowers α and blur raises it. Type both in, or use the exact method "
        "{cure}."
    ),
    "gaussian_invalid": (
        "With {n_points} points per segment, a population's estimates come too close to α = 2 for "
        "the Gaussian error model, so its values are biased. Use the copula {cure}."
    ),
    "copula_used": (
        "With {n_points} points per segment, a population's estimates come too close to α = 2 for "
        "the Gaussian error model, so the copula was used instead."
    ),
    "errors_all_alike": (
        "The error column is the same for all tracks. It was not used, and a spread of errors was "
        "fitted instead. Check the column {cure}."
    ),
    "errors_too_small": (
        "The error column is far too small for these steps, and may be in another unit or hold "
        "variances. It was not used, and a spread of errors was fitted instead. Check the column "
        "{cure}."
    ),
    "errors_too_large": (
        "The error column is far too large for these steps, and may be in another unit or hold "
        "variances. It was not used, and a spread of errors was fitted instead. Check the column "
        "{cure}."
    ),
    "errors_do_not_fit": (
        "The error column does not describe how these tracks' errors differ. It was not used, and "
        "a spread of errors was fitted instead. Check the column {cure}."
    ),
    "one_track": "All segments come from one track, so the intervals describe that particle alone.",
    "few_replicates": (
        "Intervals come from resampling only {count} {unit}s, which says little about how they "
        "vary, so the intervals are wide. Record more."
    ),
}
