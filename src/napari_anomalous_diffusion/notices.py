"""Notices: what qualifies some tracks or a result, as data. `presentation.notices` words them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from .messages import Advised

# "serious" changes what may be quoted, "caution" qualifies it, and "detail" only informs.
Severity = Literal["serious", "caution", "detail"]
# The cause of a notice from a result of format 1 or 2. Those kept its words, and not its facts.
AS_SAVED = "as_saved"


@dataclass(frozen=True)
class Notice:
    """A warning attached to tracks or to a result. Make one with `Notice.of`.

    Attributes
    ----------
    code : str
        A stable name for scripts to test, such as "drift".
    message : str
        What is wrong and what to do about it, in the command's words. It is filled in when a
        result is handed to the user or saved; inside the package, go by the other fields.
    cause : str
        Which of the things that share the code has happened: a key of `KINDS`.
    facts : dict
        The numbers and names that the words need, as JSON can hold them.
    severity : str
        "serious", "caution" or "detail".
    cure : dict
        The settings that would cure it, each with its advised value or None.
    condition : str
        In a comparison, the condition that it is about. Empty otherwise.
    """

    code: str
    message: str = field(compare=False)
    cause: str
    facts: dict[str, Any] = field(hash=False)
    severity: Severity
    cure: Advised = field(hash=False)
    condition: str = ""

    @classmethod
    def of(cls, cause: str, **facts: Any) -> "Notice":
        """Return the notice of one of the `KINDS`, with its facts."""
        code, severity, cure = KINDS[cause]
        return cls(code, "", cause, facts, severity, dict(cure))


def has_code(notices: Iterable[Notice], code: str) -> bool:
    """Return whether any of the notices has this code."""
    return any(notice.code == code for notice in notices)


class _Kind(NamedTuple):
    code: str
    severity: Severity
    cure: Advised = {}


_SERIOUS: Severity = "serious"
_CAUTION: Severity = "caution"
_DETAIL: Severity = "detail"

# Every cause of a notice. Saved results hold these names and their facts, so neither may change.
KINDS = {
    # From reading a file, a layer or a movie
    "times_are_frames": _Kind("suspicious_calibration", _SERIOUS, {"dt": None}),
    "interval_in_frames": _Kind("suspicious_calibration", _SERIOUS, {"dt": None}),
    "time_unit_unknown": _Kind("suspicious_calibration", _SERIOUS, {"dt": None}),
    "times_taken_as_seconds": _Kind("suspicious_calibration", _SERIOUS, {"dt": None}),
    "interval_taken_as_seconds": _Kind("suspicious_calibration", _SERIOUS, {"dt": None}),
    "exposure_without_unit": _Kind("suspicious_calibration", _CAUTION, {"exposure": None}),
    "pixel_size_without_unit": _Kind("suspicious_calibration", _SERIOUS, {"pixel_size": None}),
    "positions_taken_as_pixels": _Kind("suspicious_calibration", _SERIOUS, {"length_unit": None}),
    "imaris_times_unusable": _Kind("suspicious_calibration", _SERIOUS, {"dt": None}),
    "imaris_times_uneven": _Kind("suspicious_calibration", _SERIOUS, {"dt": None}),
    "scale_without_unit": _Kind("suspicious_calibration", _SERIOUS, {"pixel_size": None}),
    "scale_beside_unit": _Kind("suspicious_calibration", _SERIOUS, {"length_unit": None}),
    "time_scale_without_unit": _Kind("suspicious_calibration", _SERIOUS, {"dt": None}),
    "layer_scale_without_units": _Kind("suspicious_calibration", _SERIOUS, {"pixel_size": None}),
    "time_cells_skipped": _Kind("time_cells_skipped", _CAUTION),
    "times_are_text": _Kind("suspicious_calibration", _SERIOUS, {"dt": None}),
    "z_uncorrected": _Kind("z_scale", _SERIOUS, {"z_factor": 0.7}),
    "layer_stretched": _Kind("suspicious_calibration", _SERIOUS, {"pixel_size": None, "dt": None}),
    "scaled_without_unit": _Kind("suspicious_pixel_size", _SERIOUS, {"length_unit": "um"}),
    "pixel_size_of_one": _Kind("suspicious_pixel_size", _SERIOUS, {"length_unit": "px"}),
    "print_size": _Kind("unstated_unit", _SERIOUS, {"length_unit": None}),
    "unstated_unit": _Kind("unstated_unit", _SERIOUS, {"length_unit": "um"}),
    "uneven_times": _Kind("uneven_times", _SERIOUS),
    "passes_midnight": _Kind("passes_midnight", _CAUTION),
    "rows_are_frames": _Kind("rows_are_frames", _CAUTION, {"frame_column": None}),
    "single_track": _Kind("single_track", _CAUTION, {"id_column": None}),
    "ids_restart": _Kind("ids_restart", _CAUTION),
    "one_axis": _Kind("one_axis", _SERIOUS, {"y_column": None}),
    "empty_column": _Kind("empty_column", _CAUTION, {"y_column": None}),
    "flat_z": _Kind("flat_z", _CAUTION),
    "second_table": _Kind("second_table", _CAUTION),
    "branches_separated": _Kind("tracks_branch", _DETAIL),
    "links_between_tracks": _Kind("tracks_branch", _DETAIL),
    "branches_left_out": _Kind("tracks_branch", _CAUTION),
    "track_groups": _Kind("track_groups", _CAUTION),
    "channels_pooled": _Kind("track_groups", _CAUTION),
    "padding_at_a_place": _Kind("filled_points", _DETAIL, {"keep_filled": True}),
    "padding_at_the_ends": _Kind("filled_points", _DETAIL, {"keep_filled": True}),
    "interpolated_points": _Kind("filled_points", _DETAIL, {"keep_filled": True}),
    "stuck_points": _Kind("filled_points", _CAUTION, {"keep_filled": True}),
    "repeated_positions": _Kind("filled_points", _SERIOUS),
    "mostly_interpolated": _Kind("filled_points", _SERIOUS),
    "errors_are_text": _Kind("error_column", _CAUTION, {"error_column": None}),
    "errors_in_unknown_unit": _Kind("error_column", _CAUTION, {"error_column": None}),
    "errors_need_pixel_size": _Kind("error_column", _CAUTION, {"pixel_size": None}),
    "stated_search_range": _Kind("stated_search_range", _CAUTION, {"max_step": None}),
    "frames_of_another_name": _Kind("movie", _CAUTION),
    "bad_pixels": _Kind("movie", _DETAIL),
    "movie_stalled": _Kind("movie", _CAUTION),
    "movie_is_noisier": _Kind("movie", _SERIOUS, {"min_brightness": None}),
    "stamps_uneven": _Kind("suspicious_calibration", _SERIOUS, {"dt": None}),
    "edited": _Kind("edited", _DETAIL),
    "filtered": _Kind("filtered", _CAUTION),
    "selected_by_value": _Kind("selected_by_value", _SERIOUS),
    "region_in_pixels": _Kind("region_alignment", _SERIOUS, {"pixel_size": None}),
    "region_scale_unconfirmed": _Kind("region_alignment", _SERIOUS),
    "region_scale_differs": _Kind("region_alignment", _SERIOUS),
    "region_time_scale_differs": _Kind("region_alignment", _SERIOUS),
    "region_in_one_plane": _Kind("region", _DETAIL),
    "region_has_lines": _Kind("region", _DETAIL),
    # From the tracks, and how they were cut
    "uncalibrated": _Kind("uncalibrated", _SERIOUS, {"pixel_size": None, "dt": None}),
    "already_calibrated": _Kind("already_calibrated", _CAUTION, {"length_unit": "px"}),
    "slice_spacing_unknown": _Kind("slice_spacing_unknown", _SERIOUS, {"pixel_size_z": None}),
    "z_in_lateral_pixels": _Kind("z_scale", _CAUTION, {"z_factor": None}),
    "no_effect": _Kind("no_effect", _CAUTION),
    "no_tracks": _Kind("no_tracks", _SERIOUS, {"id_column": None}),
    "frame_step": _Kind("frame_step", _CAUTION, {"dt": None}),
    "stated_exposure": _Kind("stated_exposure", _CAUTION, {"exposure": None}),
    "left_out": _Kind("left_out", _DETAIL),
    "drift": _Kind("drift", _SERIOUS, {"drift": True}),
    "steady_drift": _Kind("drift", _SERIOUS, {"drift": True}),
    "rotation": _Kind("drift", _SERIOUS, {"drift": True}),
    "pixel_locking": _Kind("pixel_locking", _SERIOUS),
    "z_range": _Kind("z_range", _CAUTION, {"axes": "xyz"}),
    "drift_uncertain": _Kind("drift_uncertain", _CAUTION),
    "motionless": _Kind("motionless", _DETAIL),
    "short_segments": _Kind("short_segments", _CAUTION, {"n_points": None}),
    "length_bias": _Kind("length_bias", _SERIOUS, {"n_points": "all"}),
    "stray_steps": _Kind("stray_steps", _DETAIL),
    "errors_in_some_files": _Kind("error_column", _CAUTION),
    "errors_mostly_blank": _Kind("error_column", _CAUTION, {"error_column": None}),
    "errors_partly_blank": _Kind("error_column", _DETAIL),
    "errors_not_asked_for": _Kind("error_column", _CAUTION, {"error_spread": None}),
    "errors_clipped": _Kind("errors_clipped", _DETAIL),
    "steps_contradict_stated_range": _Kind("search_range_differs", _CAUTION, {"max_step": None}),
    "steps_contradict_typed_range": _Kind("search_range_differs", _SERIOUS, {"max_step": None}),
    "held_to_smallest_range": _Kind("search_range_differs", _CAUTION),
    "search_range_unknown": _Kind("search_range_unknown", _CAUTION, {"max_step": None}),
    "range_along_more_axes": _Kind("search_range_ignored", _SERIOUS, {"axes": None}),
    "range_across_gaps": _Kind("search_range_ignored", _SERIOUS),
    # From a fit
    "fit_failed": _Kind("fit_failed", _SERIOUS),
    "steps_mismatch": _Kind("steps_mismatch", _SERIOUS),
    "simplified": _Kind("simplified", _CAUTION),
    "wrong_links": _Kind("false_links", _CAUTION),
    "cell_wall": _Kind("cell_wall", _SERIOUS, {"cell_size": None}),
    "dim_when_fast": _Kind("dim_when_fast", _CAUTION),
    "own_error": _Kind("dim_when_fast", _DETAIL),
    "not_converged": _Kind("not_converged", _SERIOUS, {"components": None, "seed": None}),
    "model_misfit": _Kind("model_misfit", _SERIOUS),
    "at_bound": _Kind("at_bound", _SERIOUS),
    "outliers": _Kind("outliers", _DETAIL),
    "many_outliers": _Kind("outliers", _CAUTION, {"components": None, "model": None}),
    "component_limit": _Kind("component_limit", _CAUTION, {"model": None}),
    "populations_overlap": _Kind("too_many_components", _SERIOUS, {"components": None}),
    "too_many_components": _Kind("too_many_components", _SERIOUS, {"components": None}),
    "spread_is_continuous": _Kind("spread_is_continuous", _SERIOUS, {"model": None}),
    "spread_is_discrete": _Kind("spread_is_discrete", _SERIOUS, {"model": None}),
    "kind_undecided": _Kind("kind_undecided", _CAUTION),
    "shared_flow": _Kind("drift", _SERIOUS, {"drift": True}),
    "time_unit": _Kind("time_unit", _DETAIL),
    "range_needs_exact_method": _Kind("search_range_ignored", _SERIOUS, {"method": "exact"}),
    "false_links": _Kind("false_links", _SERIOUS),
    "search_range_tight": _Kind("search_range_tight", _SERIOUS),
    "focal_depth_missing": _Kind("focal_depth_missing", _SERIOUS, {"focal_depth": None}),
    "exposure_undetermined": _Kind("exposure_undetermined", _CAUTION, {"exposure": None}),
    "camera_confounded": _Kind(
        "camera_confounded", _CAUTION, {"exposure": None, "localization_error": None}
    ),
    "camera_ignored": _Kind("camera_ignored", _SERIOUS, {"method": "exact"}),
    "gaussian_invalid": _Kind("gaussian_invalid", _SERIOUS, {"transfer": "copula"}),
    "copula_used": _Kind("copula_used", _DETAIL),
    "errors_all_alike": _Kind("error_column", _CAUTION, {"error_column": None}),
    "errors_too_small": _Kind("error_column", _CAUTION, {"error_column": None}),
    "errors_too_large": _Kind("error_column", _CAUTION, {"error_column": None}),
    "errors_do_not_fit": _Kind("error_column", _CAUTION, {"error_column": None}),
    "too_few_for_rates": _Kind("no_rates", _SERIOUS),
    "no_rates": _Kind("no_rates", _SERIOUS),
    "may_switch": _Kind("may_switch", _CAUTION, {"switching": "on"}),
    "switching_not_in_study": _Kind("may_switch", _SERIOUS, {"switching": "on"}),
    "rates_unbalanced": _Kind("rates_unbalanced", _SERIOUS),
    "stay_outlasts_tracks": _Kind("long_stay", _CAUTION),
    "holds_runs": _Kind("holds_runs", _SERIOUS, {"runs": True}),
    "runs_too_brief": _Kind("runs_not_timed", _SERIOUS),
    "runs_outlast_tracks": _Kind("runs_not_timed", _SERIOUS),
    "drift_under_runs": _Kind("drift_under_runs", _CAUTION),
    "too_few_for_map": _Kind("no_spatial_map", _SERIOUS),
    "map_needs_two_axes": _Kind("no_spatial_map", _SERIOUS),
    "cell_size_differs": _Kind("cell_size_differs", _SERIOUS, {"cell_size": None}),
    "one_track": _Kind("few_replicates", _CAUTION),
    "few_replicates": _Kind("few_replicates", _CAUTION),
    # From a comparison
    "few_tracks": _Kind("few_tracks", _DETAIL),
    "one_replicate_each": _Kind("single_replicate", _SERIOUS),
    "single_replicate": _Kind("single_replicate", _SERIOUS),
    "single_file": _Kind("single_file", _SERIOUS),
    "immobile_differs": _Kind("immobile_differs", _CAUTION),
    "kinds_differ": _Kind("kinds_differ", _CAUTION),
    "population_lacking": _Kind("populations_unmatched", _CAUTION),
    "undetermined_in_study": _Kind("undetermined", _SERIOUS),
    "populations_like_cells": _Kind("populations_like_cells", _SERIOUS),
    "msd_disagrees": _Kind("plain_disagrees", _SERIOUS),
    "msd_disagrees_elsewhere": _Kind("plain_disagrees", _DETAIL),
    "alpha_disagrees": _Kind("plain_disagrees", _SERIOUS),
    "lag_not_measured": _Kind("lag_not_measured", _SERIOUS, {"msd_lag": None}),
    "cells_left_out": _Kind("cells_left_out", _CAUTION),
}
