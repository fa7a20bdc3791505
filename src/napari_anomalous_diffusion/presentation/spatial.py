"""A map over the image, in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..results import Analysis
from ..spatial.images import MapImages, map_images
from ..spatial.maps import SIGNIFICANCE
from ..spatial.pattern import FLIPS
from ..spatial.smoothing import FOLDS
from .fit.rows import population_rows
from .labels import apparent_unit, p_text

# With more recordings than this, the answer counts them and does not list them.
_MOST_LISTED = 3
# A pattern in which D varies by less than this factor is slight.
_SLIGHT = 1.25


def label_of_map(analysis: Analysis, name: str) -> str:
    """Return what the column ``name`` of a map shows, with its unit."""
    if name == "slow_share":
        return f"{population_rows(analysis)[0].name.lower()} share"
    return f"apparent D ({apparent_unit(analysis._findings.units)})"


def verdict_of_map(mapped: MapImages) -> str:
    """Return "no pattern found (p = 0.4)", or that there is one."""
    p_value = mapped.recording.p_value
    p = f"p ≤ {p_value:.1g}" if p_value <= 1 / (FLIPS + 1) else p_text(p_value)
    if not mapped.recording.has_pattern:
        return f"no pattern found ({p})"
    low, high = mapped.span("D_apparent")
    return f"a real{' but slight' * (high < _SLIGHT * low)} pattern ({p})"


def _describe(analysis: Analysis, mapped: MapImages) -> str:
    if not mapped.recording.has_pattern:
        return f"{verdict_of_map(mapped)}."
    low, high = mapped.span("D_apparent")
    unit = apparent_unit(analysis._findings.units)
    share = ""
    if "slow_share" in mapped.images:
        least, most = mapped.span("slow_share")
        share = f", and the {label_of_map(analysis, 'slow_share')} from {least:.0%} to {most:.0%}"
    return f"{verdict_of_map(mapped)}. The mean D runs from {low:.2g} to {high:.2g} {unit}{share}."


def map_lines(analysis: Analysis) -> list[str]:
    """Return what the maps show, for the answer."""
    maps = map_images(analysis)
    if len(maps) > _MOST_LISTED:
        count = sum(mapped.recording.has_pattern for mapped in maps)
        found = f"a real pattern in {count}" if count else "no pattern found in any"
        return [f"Maps: {found} of {len(maps)} recordings."]
    names = [f" of {mapped.source}" * (len(analysis.tracks) > 1) for mapped in maps]
    return [f"Map{of}: {_describe(analysis, each)}" for of, each in zip(names, maps, strict=True)]


def _D_text(values: "pd.Series | dict[str, float]") -> str:
    low, high = values["D_apparent_low"], values["D_apparent_high"]
    return f"{values['D_apparent']:.2g} ({low:.2g}–{high:.2g})"


def place_text(analysis: Analysis, mapped: MapImages, row: int, column: int) -> str:
    """Return the values of one square of a map, or "" if it has none."""
    values = {name: image[row, column] for name, image in mapped.images.items()}
    if not np.isfinite(values["D_apparent"]):
        return ""
    parts = [f"D {_D_text(values)} {apparent_unit(analysis._findings.units)}"]
    if "slow_share" in values:
        parts.append(f"{label_of_map(analysis, 'slow_share')} {values['slow_share']:.0%}")
    return f"Here: {', '.join(parts)}; steps: {values['n_steps']:.0f}"


def region_cells(analysis: Analysis) -> pd.DataFrame | None:
    """Return a row of text for each region of a map, if there are regions."""
    if (table := analysis._tables.spatial_regions) is None:
        return None
    names = table["region"]
    if table["source"].nunique() > 1:
        names = table["source"] + ": " + names
    cells = {
        "region": names,
        "steps": table["n_steps"].map("{:,}".format),
        label_of_map(analysis, "D_apparent"): table.apply(_D_text, axis=1),
    }
    if "slow_share" in table:
        cells[label_of_map(analysis, "slow_share")] = table["slow_share"].map("{:.0%}".format)
    return pd.DataFrame(cells)


def methods_of_map(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences of the methods paragraph."""
    if not (maps := map_images(analysis)):
        return
    sides = " to ".join(
        f"{x:g}" for x in np.unique(np.quantile([m.recording.side for m in maps], [0, 1]))
    )
    yield (
        "The mean apparent D of the one-frame steps was mapped on squares of "
        f"{sides} {analysis._findings.units.length}, allowing for blur and localisation error, and "
        "with the steps of one track weighted for their correlation. Its logarithm was smoothed "
        f"by a penalty chosen by {FOLDS}-fold cross-validation over tracks. Each map was tested "
        f"against no pattern by {FLIPS} random sign changes of the tracks' rank scores, and is "
        f"shown flat unless p < {SIGNIFICANCE:g}"
        + (" after Šidák's correction for the number of recordings." if len(maps) > 1 else ".")
    )
