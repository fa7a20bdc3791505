"""What particular programs state about units outside the columns' own names."""

import re
from dataclasses import replace

from ...messages import InputError
from ...notices import Notice
from ..document import TRACKS_FORMAT_VERSION
from .names import split_name
from .table import Layout, Stated, Table
from .units import canonical, is_unit, seconds_in
from .values import stated_number

_SPOT_ON = {"frame", "t", "trajectory", "x", "y"}  # Exactly these mean µm and seconds.
_PICASSO = {"frame", "x", "y", "lpx", "lpy"}  # It has x and y in pixels, but z in nm.
_SMALLEST_RADIUS = 0.5  # Pixels. TrackMate cannot look for a spot that is narrower than one.
_EXPOSURE = re.compile(r"exposure(time)?(in)?(?P<unit>[a-z]+)")


def stated_by(table: Table) -> Stated:
    """Return what a table's titles and first row say, added to what its file said elsewhere."""
    layout = table.layout
    stated = table.stated
    keys = [split_name(name)[0] for name in layout.names]
    first = dict(zip(keys, layout.preview[0], strict=False)) if layout.preview else {}
    facts = _facts(layout)
    if (stated_number(facts.get("formatversion")) or 0) > TRACKS_FORMAT_VERSION:
        raise InputError(
            f"{table.source} was written by a newer version of this plugin. Update it."
        )
    calibration = stated.calibration.overridden(
        dt=stated_number(facts.get("framedurations") or facts.get("frameintervals")),
        pixel_size=stated_number(facts.get("pixelsizeum")),
        pixel_size_z=stated_number(facts.get("pixelsizezum")),
    )
    calibration = replace(
        calibration,
        aspect=stated_number(facts.get("pixelaspect")) or calibration.aspect,
        exposure_time=_exposure_time(facts) or calibration.exposure_time,
    )
    if set(keys) >= _PICASSO and "z" in layout.names:
        calibration = replace(calibration, z_unit="nm")
    elif facts.get("zunit") in ("px", "nm"):
        calibration = replace(calibration, z_unit=facts["zunit"])
    units = _units(keys, first) | stated.units
    # Still in metres, so no script has corrected it.
    is_raw_z = "locz" in keys and units.get("x") == "m" and first["locz"].strip("-0., ")
    about_z = [Notice.of("z_uncorrected", source=table.source)] if is_raw_z else []
    is_ours = "formatversion" in keys
    # The columns after format_version are a layer's features, which may have any name.
    own = keys[: keys.index("formatversion")] if is_ours else []
    max_step = stated_number(first.get("maxstep")) if "maxstep" in own else stated.max_step
    doubt, is_certain = _doubt_about_unit(keys, first)
    return replace(
        stated,
        units=units,
        notices=(*stated.notices, *about_z),
        calibration=calibration,
        max_step=max_step,
        unit_doubt=doubt or stated.unit_doubt,
        cannot_be_pixels=is_certain,
        is_ours=is_ours,
    )


def _facts(layout: Layout) -> dict[str, str]:
    """Return the named values of the first row and the titles, by their names' letters."""
    facts = dict(zip(layout.names, layout.preview[0], strict=False)) if layout.preview else {}
    # PALMTracer has a row of names and a row of values above its header.
    for names, row in zip(layout.titles, layout.titles[1:], strict=False):
        facts |= dict(zip(names, row, strict=False))
    # Others have lines such as "Exposure time: 10 ms".
    for line in (" ".join(row)[:200] for row in layout.titles):
        if found := re.fullmatch(r"(\D+?)[\s:=]+(\d[\d.,]*)\s*(\w*)\s*", line):
            facts[found[1] + found[3]] = found[2]
    return {re.sub(r"[^a-z]", "", canonical(name)): cell for name, cell in facts.items()}


def _exposure_time(facts: dict[str, str]) -> float | None:
    """Return the exposure in seconds, if a table gives it together with its unit."""
    for name, cell in facts.items():
        found = _EXPOSURE.fullmatch(name)
        value = stated_number(cell)
        if found and value and (seconds := seconds_in(found["unit"])):
            return value * seconds
    return None


def _units(keys: list[str], first: dict[str, str]) -> dict[str, str]:
    """Return the units, by role, that a program's own layout implies."""
    if {key for key in keys if key and key != "unnamed0"} == _SPOT_ON:
        return {"x": "um", "y": "um", "time": "s"}
    if {"tid", "tim"} <= set(keys):
        # MINFLUX. Imspector's "loc" is in metres, but scripts rescale it and keep the name.
        try:
            in_metres = abs(float(first.get("locx", "inf").replace(",", "."))) < 1e-3
        except ValueError:
            in_metres = False
        is_pyminflux = {"x", "efo", "cfr", "dwell"} <= set(keys)
        return {"time": "s", "x": "m" if in_metres else "nm" if is_pyminflux else ""}
    # Imaris, and our own files, name the unit of length in a column.
    unit = first.get("unit", "")
    return dict.fromkeys("xyz", unit) if is_unit(unit) or (unit and "category" in keys) else {}


def _doubt_about_unit(keys: list[str], first: dict[str, str]) -> tuple[str, bool]:
    """Return why positions with no unit may not be pixels, and whether they surely are not."""
    if {"positionx", "quality"} <= set(keys) or {"positionx", "positiont"} <= set(keys):
        if (radius := stated_number(first.get("radius"))) and radius < _SMALLEST_RADIUS:
            return f"spots with a radius of {radius:g} cannot be measured in pixels", True
        return "TrackMate writes them in the image's own unit", False
    if set(keys) > _SPOT_ON:
        return "it has the columns of Spot-On, which are in µm", False
    if "tid" in keys and not {"frame", "pid"} & set(keys):
        return "it has the columns of MINFLUX, which has no pixels", False
    return "", False
