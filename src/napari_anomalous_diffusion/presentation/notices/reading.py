"""The words of the notices that come from reading a file, a layer or a movie."""

from .templates import Facts, Template, either, sentence


def _branches(facts: Facts) -> str:
    what = (
        "1 track splits or merges" if facts["n_tracks"] == 1 else "{n_tracks} tracks split or merge"
    )
    return "{source}: " + what + ". Each branch is its own track."


def _bad_pixels(facts: Facts) -> str:
    kinds = {"n_hot": "{n_hot:#hot or dead pixel}", "n_empty": "{n_empty:#empty (NaN) pixel}"}
    found = " and ".join(words for count, words in kinds.items() if facts[count])
    return "Ignored in {source}: up to " + found + " a frame."


ABOUT_READING: dict[str, Template] = {
    "times_are_frames": (
        "{source}: its times in seconds equal its frame numbers, as when no interval was set. That "
        "was not used. Type in the frame interval {cure}."
    ),
    "interval_in_frames": (
        "{source}: it gives a frame interval of {step:g} in a unit of frames. That was not used. "
        "Type in the frame interval {cure}."
    ),
    "time_unit_unknown": (
        "{source}: its time advances by {step:g} per frame, in no known unit. That was not used. "
        "Type in the frame interval {cure}."
    ),
    "times_taken_as_seconds": (
        "{source} does not say what its times are in. They were read as seconds, {step:g} s per "
        "frame. If that is wrong, type in the frame interval {cure}."
    ),
    "interval_taken_as_seconds": (
        "{source}: {variable} = {value:g} has no unit, and was read as seconds. If that is wrong, "
        "type in the frame interval {cure}."
    ),
    "exposure_without_unit": (
        "{source}: {variable} = {value:g} has no unit, so it was not used {cure}."
    ),
    "pixel_size_without_unit": (
        "{source}: {variable} = {value:g} has no unit, so it was not used {cure}."
    ),
    "positions_taken_as_pixels": (
        "{source}: positions with no unit were read as pixels of the {size:g} {unit} that the file "
        "states. If they are not pixels, say what they are in {cure}."
    ),
    "imaris_times_unusable": (
        "No frame interval was taken from Imaris's times. {fault} Type it in {cure}."
    ),
    "imaris_times_uneven": (
        "{source} has uneven time steps, from {shortest:g} to {longest:g} {unit} per frame. Their "
        "mean, {mean:g}, was used. If that is wrong, give the interval {cure}."
    ),
    "scale_without_unit": (
        "{source} gives {axis} a scale of {scale:g} but no unit for it, so it was not used. Type "
        "in the pixel size {cure}."
    ),
    "scale_beside_unit": (
        "{source} gives {axis} in {unit}, and also a scale of {scale:g}, which was not applied. If "
        "the positions are in {unit}, confirm that {cure}. If they are pixels, say so and give "
        "the pixel size."
    ),
    "time_scale_without_unit": (
        "{source} gives time a scale of {scale:g} but no unit for it, so it was not used. Type in "
        "the frame interval {cure}."
    ),
    "time_cells_skipped": (
        "{source}: {cell!r} in column {column!r}, data row {row:,}, is not a number. The frame "
        "interval comes from the other rows."
    ),
    "times_are_text": (
        "{source}: {cell!r} in column {column!r} is not a number, so no frame interval was taken "
        "from that column. Type it in {cure}."
    ),
    "z_uncorrected": (
        "{source}: Imspector saves z uncorrected for the refractive index, so steps along z are "
        "too long. Give your sample's factor {cure}; 0.7 is usual in water, and 1 keeps z as it is."
    ),
    "layer_scale_without_units": (
        "{source} has a scale but no unit of length to go with it, so it was not used. Type in "
        "the pixel size {cure}."
    ),
    "layer_stretched": (
        "{source} has a transform that stretches it, which was not used. Check the pixel size and "
        "the frame interval."
    ),
    "scaled_without_unit": sentence(
        "{source} names no physical unit, but its positions were already multiplied by a pixel "
        "width of {width:g}",
        either("depth", if_true=" and a depth of {depth:g}"),
        ". That was undone, so they are pixels and a pixel size applies once. If that width is in "
        "µm, say so {cure}.",
    ),
    "pixel_size_of_one": (
        "{source} says that a pixel is exactly 1 {unit}, as when no size was set. If so, read it "
        "as pixels {cure} and give the pixel size."
    ),
    "print_size": (
        "{source} gives its positions in {unit}, and they span {centimetres:.0f} cm. That is "
        "probably the print size of an uncalibrated image: set its pixel size in ImageJ and track "
        "again, or say what they are in {cure}."
    ),
    "unstated_unit": (
        "{source} does not state the unit of its positions, and {doubt}. They were read as pixels. "
        "If they are already calibrated, say so {cure}; if not, confirm it "
        "{setting:length_unit=px}."
    ),
    "uneven_times": "{fault}",
    "passes_midnight": (
        "{source}: the times of day in {column!r} were read as passing midnight. If they do not, "
        "give them with their dates."
    ),
    "rows_are_frames": (
        "{source} was read with no frames or times, so each track's rows count as consecutive "
        "frames. If the tracker skipped frames, D comes out too high."
    ),
    "single_track": (
        "{source} has no track id, and was read as one track with a point in each {each}. If it "
        "holds several, choose the column that names them {cure}."
    ),
    "ids_restart": (
        "{source}: the track ids start again for each {column!r}, so each pair of the two is one "
        "track. All count as one recording: to compare cells or to remove drift, save each movie "
        "as its own file."
    ),
    "one_axis": (
        "{source}: no column was taken as y, so the analysis is 1-D, of x alone. If y is among "
        "{columns}, choose it {cure}; if not, choose none."
    ),
    "empty_column": "{source}: the y column is empty, so it was not used.",
    "flat_z": (
        "{source}: z hardly varies within a track, so it is not analysed. If it is in another unit "
        "than x, give the factor between them {setting:z_factor} and analyse all three axes "
        "{setting:axes=xyz}."
    ),
    "second_table": (
        "{source} has a second header among its data, so it seems to hold two tables. Only the one "
        "under the first header was read. Save the other as its own file."
    ),
    "branches_separated": _branches,
    "links_between_tracks": (
        "{source}: {n_links} links join its tracks. Each branch is its own track."
    ),
    "branches_left_out": (
        "{source}: {n_tracks:#track} had two spots in one frame, as when a track splits or merges, "
        "and could not be used. To keep the branches, open the tracker's own file (TrackMate's "
        "XML), or track without splitting."
    ),
    "track_groups": (
        "{source} has {n_groups} groups of tracks, which were all read. If they are runs on the "
        "same particles, delete all but one in Icy's Track Manager."
    ),
    "channels_pooled": sentence(
        "{source} has points in {n_channels} channels, which are analysed together.",
        either("separated", if_true=" Each channel of a track is its own track."),
    ),
    "padding_at_a_place": (
        "{source}: {count:#point} at exactly ({place:, :g}) are padding, not positions, and were "
        "left out. If they were measured, keep them {cure}."
    ),
    "padding_at_the_ends": (
        "{source}: {count:#point} repeat a track's first or last position exactly, as padding "
        "does, and were left out. If they were measured, keep them {cure}."
    ),
    "interpolated_points": (
        "{source}: {count:#point} lie exactly on the line between their neighbours, as "
        "interpolated points do, and were left out. If they were measured, keep them {cure}."
    ),
    "stuck_points": (
        "{source}: {count:#point} in {n_tracks:#track} repeat the position before them exactly, "
        "which the other tracks never do. They were left out. If they were measured, keep them "
        "{cure}."
    ),
    "repeated_positions": (
        "{source}: {share:.0%} of the steps are exactly zero. If the tracker pads missed frames "
        "with the last position, export the tracks without that, since it lowers D."
    ),
    "mostly_interpolated": (
        "{source}: most points lie exactly on the line between their neighbours, as interpolated "
        "points do. That raises α. Unless the motion is truly so, export the measured points "
        "alone."
    ),
    "errors_are_text": (
        "{source}: the localisation errors were not used, because {column!r} holds text. Correct "
        "that, or choose another column or none {cure}."
    ),
    "errors_in_unknown_unit": (
        "{source}: the localisation errors were not used, because {column!r} is in {unit!r}, which "
        "is not a known unit of length. Correct that, or choose another column or none {cure}."
    ),
    "errors_need_pixel_size": (
        "{source}: the localisation errors were not used, because {column!r} is in {unit} but the "
        "positions are not, and the pixel size {cure} was unknown when they were read. Correct "
        "that, or choose another column or none {setting:error_column}."
    ),
    "stated_search_range": (
        "{source} states a search range of {max_step:g} {unit}, but has {count:#longer step}, of "
        "up to {longest:.3g} {unit}, as gap closing or editing can leave. The stated range was not "
        "used."
    ),
    "frames_of_another_name": "{source} calls its frames {called}. They were taken as time.",
    "bad_pixels": _bad_pixels,
    "movie_stalled": (
        "{source}: by its time stamps the camera had {count:#stall}. No spots were linked across "
        "one, and the frame interval is that of the other frames."
    ),
    "movie_is_noisier": (
        "{source} was tracked with a minimum brightness of {shared:g}, but its noise calls for "
        "{own:g}, so some of its spots are false. Raise the minimum {cure}."
    ),
    "stamps_uneven": (
        "{source}: its time stamps show no steady frame interval, so none was used. If the frames "
        "were evenly spaced, type it in {cure}."
    ),
    "edited": "{source} was edited in napari, and is analysed as it is now.",
    "filtered": sentence(
        "Only tracks with {rules} were kept.",
        either(
            "by_track",
            if_true=(
                " Fast molecules give short, dim tracks, so shares hold only for what was kept."
            ),
        ),
    ),
    "selected_by_value": (
        "These segments were selected by hand, by their own estimates or population. That cuts the "
        "estimation error unevenly, so this fit is biased: use it to explore, not to publish."
    ),
    "region_in_pixels": (
        "{region} is in pixels and the tracks are in µm, so 1 µm was taken as one pixel, as drawn. "
        "If it does not lie on the tracks, type the pixel size under Tracks."
    ),
    "region_scale_unconfirmed": (
        "{region} has a scale that no units confirm, and was used as drawn. Check that it lies on "
        "the tracks; if not, give both layers the same scale and units."
    ),
    "region_scale_differs": (
        "{region} has another scale than the tracks, and was used as drawn. Check that it lies on "
        "the tracks; if not, give both layers the same scale and units."
    ),
    "region_time_scale_differs": (
        "{region} has another scale along time than the tracks, and was used as drawn. Check that "
        "it lies on the tracks; if not, give both layers the same scale and units."
    ),
    "region_in_one_plane": (
        "{region} is drawn on one {axes: and :} only, which was used for all {axes:s and :}s."
    ),
    "region_has_lines": "{region} has lines, which enclose nothing.",
}
