"""The plain numbers in words: what they are, and why the fitted numbers differ from them."""

import math
from collections.abc import Iterator

import pandas as pd

from ..notices import has_code
from ..results import Analysis
from .fit.rows import population_rows
from .fit.tables import number_cell
from .labels import apparent_unit, shortened
from .numbers import Number

# A part of the MSD at the first lag that shows in the plain numbers' second digit.
_NOTICEABLE = 0.05
_LONGEST_NAME = 16


def _number(values: dict[str, float | None], name: str) -> Number:
    value, low, high = (
        math.nan if pd.isna(known := values[name + end]) or known is None else known
        for end in ("", "_low", "_high")
    )
    return Number(value, low, high, scale="plain" if name == "alpha_msd" else "size")


def lags_in_words(analysis: Analysis) -> str:
    """Return the lags of the plain numbers, such as ``60 to 300 ms``."""
    first = analysis.settings.min_lag
    last = analysis.settings.max_lag
    if (dt := analysis._findings.dt) is None:
        return f"{first} to {last} frames"
    scale, unit = (1000, "ms") if last * dt < 0.9995 else (1, "s")
    return f"{scale * first * dt:.3g} to {scale * last * dt:.4g} {unit}"


def measured_line(analysis: Analysis) -> str:
    """Return the line that stands under the answer. A result of format 1 or 2 has none."""
    found = analysis._findings
    if found.measured is None:
        return ""
    values = found.measured.model_dump()
    D_eff = _number(values, "D_eff")
    alpha = _number(values, "alpha_msd")
    parts = [f"no D_eff, as no track has {analysis.settings.max_lag + 1} points at these lags"]
    if D_eff.exists:
        parts = [f"D_eff {D_eff.quoted(apparent_unit(found.units))}"]
    if alpha.exists:
        parts.append(f"α {alpha.quoted()}")
    return f"As measured, over {lags_in_words(analysis)}: {', '.join(parts)}."


def measured_cells(analysis: Analysis, before_interval: str = " ") -> pd.DataFrame | None:
    """Return a row of plain numbers for each recording, if there are several."""
    if (table := analysis._tables.measured) is None or len(table) < 2:
        return None
    units = analysis._findings.units
    headings = {
        "D_eff": f"D_eff{before_interval}({apparent_unit(units)})",
        "alpha_msd": "α",
        "D_msd": f"D_msd{before_interval}({units.D})",
    }
    # The dock, which breaks its lines, has no room for a long name.
    most = _LONGEST_NAME if before_interval == "\n" else 200
    cells = {"as measured": [shortened(name, most) for name in table["source"]]}
    for name, heading in headings.items():
        cells[heading] = [
            number_cell(_number(row, name), before_interval) for row in table.to_dict("records")
        ]
    return pd.DataFrame(cells)


def _why_they_differ(analysis: Analysis) -> Iterator[str]:
    """Yield each thing that is in the plain numbers of this recording, and not in the fitted."""
    found = analysis._findings
    curve = analysis._tables.measured_msd
    if found.localization_error and curve is not None and len(curve):
        first = curve[curve["lag"] >= analysis.settings.min_lag]["msd"].head(1)
        variance = found.localization_error**2
        axial = variance if found.localization_error_z is None else found.localization_error_z**2
        for msd in first:
            share = min(2 * ((found.ndim - 1) * variance + axial) / msd, 1)
            if share > _NOTICEABLE:
                yield (
                    f"localisation error, which is about {share:.0%} of the MSD at the first lag, "
                    "raises D and lowers α"
                )
    # Blur takes a third of the exposure off the time of every lag.
    if (found.exposure or 0) / 3 > _NOTICEABLE * analysis.settings.min_lag:
        yield "blur lowers D and raises α"
    if len(population_rows(analysis)) > 1:
        yield "all populations are mixed, and long tracks, often the slow ones, count for more"
    if found.lost_to_range and max(found.lost_to_range) > _NOTICEABLE:
        yield "the steps that the search range cut off are missing"
    if found.left_out.get("segments of wrong links"):
        yield "wrong links are included, which lowers α"
    elif found.stray_steps:
        yield "stray steps are included"


def about_measured(analysis: Analysis) -> Iterator[str]:
    """Yield what the plain numbers are, and why they are not the fitted ones."""
    found = analysis._findings
    if found.measured is None:
        return
    D_msd = _number(found.measured.model_dump(), "D_msd")
    with_D = f", with D_msd {D_msd.quoted(found.units.D)}" if D_msd.exists else ""
    corrected = " The drift was removed first." if analysis.settings.drift else ""
    yield (
        "The numbers as measured need no model, and include localisation error and blur. D_eff is "
        f"the median over the {found.measured.n_long_tracks:,} tracks of more than "
        f"{analysis.settings.max_lag} points. α is the log-log slope of the MSD of all tracks"
        f"{with_D}. In brackets are 95% intervals.{corrected}"
    )
    has_fit = analysis.populations is not None and not has_code(analysis.warnings, "fit_failed")
    if has_fit and (reasons := "; ".join(_why_they_differ(analysis))):
        yield f"Why they differ from the fitted numbers: in them, {reasons}."
