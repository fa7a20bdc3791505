"""The start of a methods paragraph: the steps from spots to each segment's own estimates."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...messages import counted
from ...notices import has_code
from ...results import Analysis
from ...tracks.cutting import pooled
from ...tracks.tracks import Tracks, track_of_points
from ..measured import lags_in_words
from ..notices.words import word
from ..segments import why_whole


def has_gaps(analysis: Analysis) -> bool:
    """Return whether some track misses a frame."""
    step = analysis._findings.frame_step
    return any(
        ((np.diff(tracks.frames) > step) & (np.diff(track_of_points(tracks)) == 0)).any()
        for tracks in analysis.tracks
    )


def _about_locating(tracks: Tracks) -> str:
    """Return a sentence on how the spots were found, if that was done here."""
    used = tracks.read_with
    if "diameter" not in used:
        return ""
    channel = f" in channel {used['channel']}, counting from 0," if "channel" in used else ""
    return (
        f"{'Dark spots' if used['dark_spots'] else 'Spots'} were found{channel} with trackpy "
        f"(diameter {used['diameter']} px, minimum summed brightness {used['min_brightness']:g}) "
        "and placed by a Gaussian-weighted centroid, each with an error from its pixels' noise."
    )


def _about_sources(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on the recordings, their calibration, and any linking that was done here."""
    settings = analysis.settings
    found = analysis._findings
    calibrations = [tracks.calibration for tracks in analysis.tracks]
    sizes = {each.pixel_size for each in calibrations if each.pixel_size and not each.in_microns}
    time = f"frame interval {found.dt:g} s" if found.dt else "time in frames"
    pixels = ", ".join(f"pixel size {size:g} µm" for size in sorted(sizes, key=str))
    length = pixels or f"lengths in {found.units.length}"
    yield (
        f"Tracks ({found.ndim}-D; {time}, {length}) were analysed with "
        f"napari-anomalous-diffusion {analysis._version}, which builds on Lanoiselée et al. (2025)."
    )
    if len(analysis.tracks) > 1:
        yield f"The tracks of {len(analysis.tracks):,} recordings were pooled."
    yield from dict.fromkeys(filter(None, map(_about_locating, analysis.tracks)))
    if settings.z_factor and found.ndim == 3:
        yield f"z was multiplied by {settings.z_factor:g}."
    linkings = []
    for tracks in analysis.tracks:
        # Each movie has its own linking, and the settings hold only one.
        used = tracks.read_with if "search_range" in tracks.read_with else settings.model_dump()
        was_unused = any("search_range" in notice.cure for notice in tracks.warnings)
        if (distance := used["search_range"]) and not was_unused:
            unit = "µm" if tracks.calibration.in_microns else "px"
            memory = counted(used.get("memory", 0), "frame")
            linkings.append(f"search range {distance:g} {unit}, memory {memory}")
    if linkings:
        listed = "; ".join(dict.fromkeys(linkings))
        yield f"Spots that had no track id were linked with trackpy ({listed})."
    if has_code(analysis.warnings, "z_range"):
        yield "The tracks were 3-D, but z was not fitted, since long steps left its range."
    if found.frame_step > 1:
        yield f"The tracks held one point every {found.frame_step} camera frames."


def _about_exclusions(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on edits, filters and regions, and count the points that were not used."""
    if has_code(analysis.warnings, "edited"):
        yield "The tracks had been edited in napari."
    for notice in dict.fromkeys(each for each in analysis.warnings if each.code == "filtered"):
        # An older result has the rules only as part of its words.
        rules = notice.facts.get("rules")
        yield f"Only tracks with {rules} were kept." if rules else word(notice)
    if has_code(analysis.warnings, "selected_by_value"):
        yield "Segments were selected by their own estimates or population, which biases the fit."
    elif any(tracks.regions is not None for tracks in analysis.tracks):
        yield "Only the points in a chosen region were used, and tracks were cut at its borders."
    if left_out := sum((Counter(tracks.left_out) for tracks in analysis.tracks), Counter[str]()):
        listed = "; ".join(f"{reason}: {count:,}" for reason, count in left_out.items())
        yield f"Some points were left out beforehand ({listed})."
    if analysis.settings.keep_filled:
        yield "Points that looked like padding or interpolation, if any, were kept."


def _about_segments(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on drift, on where the tracks were cut, and on stray steps."""
    settings = analysis.settings
    found = analysis._findings
    if settings.drift:
        yield "Drift, estimated from each recording's other particles, was subtracted."
        if (drift := analysis._tables.drift) is not None and "angle" in drift:
            yield "So was a steady rotation, where the tracks' net displacements showed one."
    elif has_code(analysis.warnings, "drift"):
        yield "Drift was detected, and was not subtracted."
    cuts = counted(len(analysis._plot_data.cuts), "cut")
    if settings.changepoints:
        change = f"a change of α or D with a probability above {1 - settings.sensitivity:g}"
        yield f"Tracks were cut where a hidden Markov model found {change} ({cuts})."
    if any(tracks.states is not None for tracks in analysis.tracks):
        yield f"Tracks were cut where their given state changed ({cuts})."
    if settings.n_points == "all":
        cut = f"kept whole, gaps included, if they had {settings.min_points} points or more"
        pool = pooled(analysis.tracks, settings)
        if reason := why_whole(pool, settings, analysis._plot_data.cuts.astype(int)):
            cut += f" ({reason})"
    else:
        which = "the first of each track" if settings.windows == "first" else "non-overlapping"
        cut = f"split at gaps and cut into segments of {settings.n_points} points ({which})"
    subject = "The pieces" if len(analysis._plot_data.cuts) else "Tracks"
    yield f"{subject} were {cut}, giving {counted(found.n_segments, 'segment')}."
    if motionless := found.left_out.get("motionless segments"):
        yield f"Of these, {motionless:,} had the same position throughout, and could not be fitted."
    if wrong := found.left_out.get("segments of wrong links"):
        yield (
            f"In a first fit, {counted(wrong, 'segment')} formed a population with uncorrelated "
            "positions and steps that filled the search range. They were left out as wrong links."
        )
    if strays := found.stray_steps:
        yield (
            f"{counted(strays.steps, 'stray step')} ({strays.share:.2%} of steps, in "
            f"{counted(strays.tracks, 'track')}), far too long for the rest of the track, did not "
            "enter the likelihood."
        )


def methods_of_preparation(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences that hold before any population is fitted."""
    yield from _about_sources(analysis)
    yield from _about_exclusions(analysis)
    yield from _about_segments(analysis)
    which = " that was long enough" if analysis.segments["alpha_hat"].isna().any() else ""
    yield (
        f"The exponent α and coefficient D of MSD = 2dDt^α were estimated for each segment{which} "
        f"from its time-averaged MSD at lags 1 to {analysis.settings.max_lag}."
    )
    if analysis._findings.measured:
        yield (
            f"Over lags of {lags_in_words(analysis)}, and with no correction for the camera, D_eff "
            "is the median over tracks of the MSD's slope through the origin, divided by 2d, and "
            "the measured α is the log-log slope of the MSD of all tracks."
        )
