"""Results in words and rounded numbers, the same in the dock, the terminal and the report."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..messages import counted
from ..results import Analysis
from ..tracks.tracks import Tracks

_HEADINGS = {
    "weight": "share",
    "alpha": "α",
    "D": "D",
    "alpha_sd": "spread of α",
    "D_sd": "spread of D",
    "rho": "correlation ρ",
}


def population_name(row: Any) -> str:
    return f"{row.population}: {row.weight:.0%}" + (" immobile" if row.D == 0 else "")


def rounded(name: str, value: float) -> str:
    if pd.isna(value):
        return "–"
    if name == "weight":
        return f"{value:.1%}"
    return f"{value:.3g}" if name.startswith("D") else f"{value:.3f}"


def population_cells(analysis: Analysis) -> pd.DataFrame:
    assert analysis.populations is not None
    rows = []
    for row in analysis.populations.to_dict("records"):
        cells = {"population": str(row["population"])}
        for name, heading in _HEADINGS.items():
            if name in row:
                cells[heading] = rounded(name, row[name])
        if row["D"] == 0:
            cells["α"] = "immobile"
        rows.append(cells)
    return pd.DataFrame(rows)


def findings(analysis: Analysis) -> list[str]:
    """Sentences that go with the table of populations."""
    if analysis.populations is None:
        return []
    return ["Shares are shares of segments."]


def describe_tracks(sources: Sequence[Tracks]) -> str:
    calibration = sources[0].calibration
    left_out = sum((Counter(tracks.left_out) for tracks in sources), Counter[str]())
    if calibration.in_microns:
        length = "positions in µm"
    else:
        length = f"{calibration.pixel_size:g} µm pixels" if calibration.pixel_size else "in pixels"
    time = f"{calibration.dt:g} s per frame" if calibration.dt else "frame interval unknown"
    text = (
        f"{counted(sum(tracks.n_tracks for tracks in sources), 'track')}, "
        f"{counted(sum(tracks.n_points for tracks in sources), 'point')}, "
        f"{max(tracks.ndim for tracks in sources)}-D; {length}, {time}."
    )
    reasons = "; ".join(f"{count:,} {why}" for why, count in left_out.items())
    return f"{text} Left out: {reasons}." if reasons else text
