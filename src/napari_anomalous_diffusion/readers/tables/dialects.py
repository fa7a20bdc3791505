"""What particular programs state about units outside the columns' own names."""

import re
from dataclasses import dataclass, field

from ...messages import InputError
from ...tracks.calibration import Calibration
from ..document import TRACKS_FORMAT_VERSION
from .names import split_name
from .table import Table
from .units import is_unit
from .values import stated_number

_SPOT_ON = ["frame", "t", "trajectory", "x", "y"]  # Exactly these mean µm and seconds.


@dataclass(frozen=True)
class Stated:
    """Units by role, a calibration, whether this package wrote the table, and its search range."""

    units: dict[str, str] = field(default_factory=dict)
    calibration: Calibration = Calibration()
    is_ours: bool = False
    max_step: float | None = None


def stated_by(table: Table) -> Stated:
    """Return what a table's titles and first row say about its units and calibration."""
    layout = table.layout
    keys = [split_name(name)[0] for name in layout.names]
    first = dict(zip(keys, layout.preview[0], strict=False)) if layout.preview else {}
    # Imaris, and our own files, name the unit of length in a column.
    unit = first.get("unit", "")
    units = dict.fromkeys("xyz", unit) if is_unit(unit) or (unit and "category" in keys) else {}
    if [key for key in keys if key and key != "unnamed0"] == _SPOT_ON:
        return Stated({"x": "um", "y": "um", "time": "s"})
    # PALMTracer has a row of names and a row of values above its header.
    facts = dict(zip(layout.names, layout.preview[0], strict=False)) if layout.preview else {}
    for names, row in zip(layout.titles, layout.titles[1:], strict=False):
        facts |= dict(zip(names, row, strict=False))
    facts = {re.sub(r"[^a-z]", "", name.lower()): cell for name, cell in facts.items()}
    if (stated_number(facts.get("formatversion")) or 0) > TRACKS_FORMAT_VERSION:
        raise InputError(
            f"{table.source} was written by a newer version of this plugin. Update it."
        )
    calibration = Calibration(
        dt=stated_number(facts.get("framedurations") or facts.get("frameintervals")),
        pixel_size=stated_number(facts.get("pixelsizeum")),
        pixel_size_z=stated_number(facts.get("pixelsizezum")),
        aspect=stated_number(facts.get("pixelaspect")) or 1.0,
    )
    is_ours = "formatversion" in keys
    # The columns after format_version are a layer's features, which may have any name.
    own = keys[: keys.index("formatversion")] if is_ours else []
    max_step = stated_number(first.get("maxstep")) if "maxstep" in own else None
    return Stated(units, calibration, is_ours, max_step)
