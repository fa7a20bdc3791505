"""The words of the notices that follow from the tracks and how they were cut."""

from .templates import Template, either, sentence

ABOUT_TRACKS: dict[str, Template] = {
    "uncalibrated": (
        "With no {lacking: or :}, D is in {unit}. Give the {lacking: and :} for µm and seconds."
    ),
    "already_calibrated": (
        "{source} is already in physical units, so the pixel size was not applied to it. If it is "
        "really in pixels, say so {cure}."
    ),
    "slice_spacing_unknown": (
        "{source}: one slice along z was taken to equal one pixel. If it does not, give the pixel "
        "size and the slice spacing {cure}."
    ),
    "z_in_lateral_pixels": (
        "{source}: u-track has already rescaled z to the pixels of x, so no slice spacing was "
        "applied. If you switched its isoCoord off, give the slice spacing over the pixel size "
        "{cure}."
    ),
    "no_effect": "{label} had no effect on {source}, because {reason}. Leave it out {cure}.",
    "no_tracks": (
        "{source}: its steps are as large as the whole field, so these positions are no tracks. "
        "Check which columns hold the track id {cure}, x and y."
    ),
    "frame_step": either(
        "dt",
        if_true=(
            "The tracks hold one point every {step} frames, so a step of the analysis is {step} × "
            "{dt:g} = {step_time:g} s. If the points are really {dt:g} s apart, give "
            "{frame_time:g} s as the frame interval {cure}."
        ),
        if_false=(
            "The tracks hold one point every {step} frames, so a step of the analysis is {step} "
            "frames, and 'frame' in its results means one such step."
        ),
    ),
    "stated_exposure": (
        "The exposure that the files state was not used: it differs between them, or does not fit "
        "into the frame interval. Check that interval {setting:dt}, and give the exposure {cure}."
    ),
    "left_out": "Left out of {source}: {counts:tally}.",
    "drift": sentence(
        "The particles of {source}",
        either("n_others", if_true=" (and {n_others:#other recording})"),
        " move together: about {share:.0%} of the MSD over ten frames. Such drift distorts α. "
        "Remove it {cure}, unless the flow is what you study.",
    ),
    "steady_drift": sentence(
        "The particles of {source}",
        either("n_others", if_true=" (and {n_others:#other recording})"),
        " drift slowly one way: about {share:.0%} of the MSD over a whole track. That raises α. "
        "Remove it {cure}, unless the flow is what you study.",
    ),
    "rotation": sentence(
        "The particles of {source}",
        either("n_others", if_true=" (and {n_others:#other recording})"),
        " turn together, as in a rotating nucleus: about {share:.0%} of the MSD over a whole "
        "track. That raises α. Remove it {cure}.",
    ),
    "pixel_locking": sentence(
        "The spots of {source} bunch at the centres of their pixels",
        either("pixel_size", if_true=" of {pixel_size:.3g} µm"),
        " (pixel locking). That distorts short steps, and can make false populations with a low "
        "α. Locate them again with a larger spot size, or by fitting a Gaussian.",
    ),
    "z_range": (
        "Fast molecules leave the range of z in which spots are found, {depth:.3g} µm, so long "
        "steps along z are lost. Only x and y were fitted, and the shares allow for that range "
        "as a focal depth. To fit z all the same, choose all three axes {cure}."
    ),
    "drift_uncertain": (
        "{source} has few particles at a time, so its drift is poorly known. Removing it may add "
        "{added_error:.0%} to the MSD."
    ),
    "motionless": (
        "{count:#motionless segment} (an MSD of exactly zero): no estimate, and left out of the "
        "fit."
    ),
    "short_segments": (
        "Segments of {n_points} points are short. Below {reliable}, single estimates scatter "
        "widely and the paper's error model is unreliable."
    ),
    "length_bias": sentence(
        "The tracks dropped for being shorter than {n_points} points {difference} than those kept, "
        "so the result does not describe all particles. Type all for the points per segment "
        "{cure}.",
        either("needs_exact", if_true=" That needs the exact method {setting:method=exact}."),
    ),
    "stray_steps": (
        "{count:#stray step} ({share:.2%}) in {n_tracks:#track}, far too long for the rest of the "
        "track, did not count; the other steps of those tracks did. They come from mislinks, or "
        "from binding and release."
    ),
    "errors_in_some_files": (
        "{source} has no error column though other files have, so a spread of errors was fitted "
        "instead."
    ),
    "errors_mostly_blank": (
        "{count:,} of {total:,} stated localisation errors are blank, zero or negative, so a "
        "spread of errors was fitted instead. Check the column {cure}."
    ),
    "errors_partly_blank": (
        "{count:,} of {total:,} stated localisation errors are blank, zero or negative. Those "
        "spots were given the median."
    ),
    "errors_not_asked_for": (
        "The error column was not used. That needs the exact method {setting:method}, with the "
        "spread of the error left at auto {cure}."
    ),
    "errors_clipped": (
        "{count:,} of {total:,} stated localisation errors differ from the median by more than a "
        "factor of {factor:g}. They were held to that factor."
    ),
    "steps_contradict_stated_range": (
        "{source} states a search range of {max_step:.3g} {unit}, but its steps end at "
        "{longest:.3g} {unit}, as after editing or filtering. The steps were believed. If you know "
        "the range, type it in {cure}."
    ),
    "steps_contradict_typed_range": (
        "Steps end abruptly at {edge:.3g} {unit}, well short of the search range of {max_step:g} "
        "{unit} that was typed in, so fast motion comes out too slow. Check that it is in {unit}, "
        "or choose auto {cure}."
    ),
    "held_to_smallest_range": (
        "The recordings seem to have been linked with different search ranges. All were held to "
        "the smallest, {max_step:.3g} {unit}, by cutting tracks at {count:#longer step}. Link them "
        "alike, or fit them one by one."
    ),
    "search_range_unknown": (
        "The positions are rounded too coarsely to show where the steps end. If the search range "
        "cut off fast steps, type it in {cure}, or D comes out too low."
    ),
    "range_along_more_axes": (
        "The search range of {max_step:.3g} {unit} cannot be allowed for, since the spots were "
        "linked along more axes than are analysed {cure}. Fast motion may come out too slow, and "
        "too rare."
    ),
    "range_across_gaps": (
        "The search range of {max_step:.3g} {unit} cannot be allowed for, since most steps span "
        "missing frames. Fast motion may come out too slow, and too rare."
    ),
}
