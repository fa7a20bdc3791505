"""Each spot's localisation error: which columns hold it, and bringing it to the unit of x."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array
from ...notices import Notice
from ...tracks.calibration import Calibration
from ...tracks.tracks import ERROR_COLUMN
from .names import split_name
from .units import PIXELS, canonical, microns_in
from .values import numbers_among_text

NOTICE_CODE = "error_column"

# Names as `split_name` reduces them. "sigma" is absent because programs use it for a spot's width.
_STEMS = {
    prefix + word
    for prefix in ("", "loc", "localization", "localisation")
    for word in ("error", "err", "precision", "prec", "uncertainty")
} | {"ep", "lp"}  # trackpy's and Picasso's
_VAGUE = {"error", "err", "prec", "lp"}  # With no axis, these could be about anything.
# The axes that each name is about.
_AXES = dict.fromkeys(_STEMS - _VAGUE, "xy") | {
    name: axes
    for axes in ("x", "y", "xy")
    for stem in _STEMS
    for name in (stem + axes, axes + stem)
}


@dataclass(frozen=True)
class ErrorColumn:
    """A column of errors as its table gives it, with the ``unit`` that they are in."""

    name: str
    cells: pd.Series
    unit: str
    decimal: str = "."


def split_error_name(header: str) -> tuple[str, str]:
    """Do as `split_name`, but take a unit of length after any name, as in "precision_nm"."""
    suffixed = re.fullmatch(r"(.+?)(?:[\s_]in)?[\s_./]+([^\s_./\[(]+)", header.strip())
    if suffixed and _is_length(suffixed[2]):
        return split_name(suffixed[1])[0], suffixed[2]
    return split_name(header)


def _is_length(unit: str) -> bool:
    return bool(microns_in(unit)) or canonical(unit) in PIXELS


def _axes_of(header: str) -> str | None:
    """Return "x", "y" or "xy" for the name of a lateral error, and None for any other name."""
    # Greek letters vanish from a reduced name, so the error of a width would pass for that of x.
    return None if "σ" in header else _AXES.get(split_error_name(header)[0])


def find_error_columns(names: Sequence[str]) -> list[int]:
    """Return the columns that hold the lateral error: none, one, or one for x and one for y.

    The column that this package writes comes first, since any others were merged into it.
    """
    if ERROR_COLUMN in names:
        return [names.index(ERROR_COLUMN)]
    axes = [_axes_of(name) for name in names]
    for wanted in (["x", "y"], ["xy"], ["x"], ["y"]):
        if set(wanted) <= set(axes):
            return [axes.index(axis) for axis in wanted]
    return []


def lateral_errors(
    columns: Sequence[ErrorColumn], calibration: Calibration, source: str
) -> tuple[Array | None, list[Notice]]:
    """Return the (spots,) errors in the unit of the stored x, or None and any reason for that.

    Errors along x and y give their root mean square. Where either is zero or negative, which
    marks a failed fit, the smaller one is kept, so that the mark is not lost.
    """
    parts = []
    for column in columns:
        errors = numbers_among_text(column.cells, column.decimal)
        facts = {"source": source, "column": column.name}
        if errors is None:
            return None, [Notice.of("errors_are_text", **facts)]
        if not _is_length(column.unit):
            return None, [Notice.of("errors_in_unknown_unit", **facts, unit=column.unit)]
        if (factor := _factor_to_x(column, calibration)) is None:
            return None, [Notice.of("errors_need_pixel_size", **facts, unit=column.unit)]
        parts.append(errors * factor)
    if len(parts) < 2:
        return (parts[0] if parts else None), []
    smaller = np.minimum(*parts)
    with np.errstate(over="ignore"):
        return np.where(smaller > 0, np.sqrt((parts[0] ** 2 + parts[1] ** 2) / 2), smaller), []


def _factor_to_x(column: ErrorColumn, calibration: Calibration) -> float | None:
    """Return a column's unit over that of the stored x; None for lack of a pixel size."""
    microns = microns_in(column.unit)
    pixel_size = calibration.pixel_size
    if microns is None:
        widths = calibration.aspect if _axes_of(column.name) == "y" else 1.0
        return (pixel_size and widths * pixel_size) if calibration.in_microns else widths
    return microns if calibration.in_microns else (pixel_size and microns / pixel_size)
