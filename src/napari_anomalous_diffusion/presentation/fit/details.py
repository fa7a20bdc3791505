"""Results in words and rounded numbers, the same in the dock, the terminal and the report.

Functions named ``*_cells`` return tables of text. Their ``before_interval`` goes between a value
and its interval: a space, or a line break where the table is narrow.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd

from ...findings import Findings, Units
from ...inference.selection.spread import SENTENCES
from ...messages import counted
from ...results import Analysis
from ...tamsd.hellinger import GUIDE
from ...tracks.tracks import Tracks
from ..labels import apparent_unit, rounded
from ..numbers import UNDETERMINED, Number
from .misfit import misfit_of
from .rows import PopulationRow, camera_ignored, error_trends, has_apparent_D, population_rows
from .shares import about_shares
from .wells_and_speeds import about_kinds

# The columns for what varies within a population, by their names in populations.csv.
_SPREADS = {
    "D_spread": "spread of ln D",
    "alpha_sd": "spread of α",
    "D_sd": "spread of D",
    "rho": "correlation ρ",
    "confinement_spread": "spread of ln well sd",
    "speed_spread": "spread of ln speed",
}
SHAPES = {
    "discrete": "each population has one α and one D",
    "spread": "each population has one α and a log-normal spread of D",
    "continuous": "α and D both vary within a population",
    "nonparametric": "a map with no assumed shape",
}
_REAL_SPREAD_OF_D = (
    "The spread is real, and D varying within a population explains it better than sharp "
    "populations do."
)


def _cell(number: Number, before_interval: str, unit: str = "") -> str:
    """Return a number with its range, and its verdict unless that is firm."""
    limits = number.range_text
    # A range that has a line to itself needs no brackets, and the dock has no room for them.
    bracketed = limits if before_interval == "\n" or not limits else f"({limits})"
    if number.undetermined:
        parts = [UNDETERMINED, bracketed]
    else:
        parts = [
            f"{number.text} {unit}".rstrip(),
            bracketed,
            "rough" if number.verdict == "rough" else "",
        ]
    return before_interval.join(filter(None, parts))


def _motion_cell(row: PopulationRow, units: Units, before_interval: str) -> str:
    """Return a population's alpha, or else its kind with any well or speed."""
    if row.on_plane:
        return f"1{before_interval}(held)" if row.alpha_held else _cell(row.alpha, before_interval)
    _, number, unit = row.well_or_speed(units)
    if not number.exists:
        return row.kind.name
    return f"{row.kind.name}:{before_interval}{_cell(number, before_interval, unit)}"


def population_cells(analysis: Analysis, before_interval: str = " ") -> pd.DataFrame:
    """Return a row for each population: its number, share, apparent D, motion and D."""
    units, rows, table = analysis._findings.units, population_rows(analysis), []
    motion = "α"
    if any(row.moves_without_alpha for row in rows):
        motion = f"α, well sd{before_interval}or speed"
    for row in rows:
        cells = {"population": str(row.number)}
        cells[f"share{before_interval}of {row.share_of}"] = _cell(row.share, before_interval)
        if has_apparent_D(analysis):
            heading = f"apparent D{before_interval}({apparent_unit(units)})"
            cells[heading] = _cell(row.leading_D, before_interval)
        cells[motion] = _motion_cell(row, units, before_interval)
        # The cells before it already say why.
        D = "–" if row.D.undetermined and not row.D.has_range else _cell(row.D, before_interval)
        table.append(cells | {f"D{before_interval}({units.D})": D})
    return pd.DataFrame(table)


def spread_cells(analysis: Analysis, before_interval: str = " ") -> pd.DataFrame | None:
    """Return a row for each population with how its numbers vary within it; None if none does."""
    rows, table = population_rows(analysis), {}
    for name, heading in _SPREADS.items():
        numbers = [getattr(row, name) for row in rows]
        if any(abs(number.value) > 0 for number in numbers):
            table[heading.replace(" ln ", f"{before_interval}ln ")] = [
                _cell(number, before_interval) if row.kind.moves else "–"
                for row, number in zip(rows, numbers, strict=True)
            ]
    if "spread of D" in table:  # The paper's measure, which makes that of ln D redundant.
        table.pop(f"spread of{before_interval}ln D", None)
    return (
        pd.DataFrame({"population": [str(row.number) for row in rows]} | table) if table else None
    )


def candidate_cells(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each model that was tried, with how far its BIC is behind the best."""
    assert analysis._tables.candidates is not None
    rows = [
        (row.model, str(row.components), f"{row.n_segments:,}", f"{row.delta_bic:.1f}")
        for row in analysis._tables.candidates.itertuples()
    ]
    return pd.DataFrame(rows, columns=["model tried", "K", "segments", "ΔBIC"])


def _about_model(analysis: Analysis) -> Iterator[str]:
    """Yield the verdict on the spread, the model that was used, and what it was fitted to."""
    found, settings = analysis._findings, analysis.settings
    rows = population_rows(analysis)
    without_alpha = any(row.moves_without_alpha for row in rows)
    # The verdict is on the spread of alpha and D, and says nothing of a lone well or speed.
    if found.spread and not (without_alpha and len(rows) == 1):
        # "A continuum" would seem to deny the populations that are shown.
        plainer = _REAL_SPREAD_OF_D if found.model == "spread" else SENTENCES["continuous"]
        yield found.spread.sentence.replace(SENTENCES["continuous"], plainer)
    if found.model:
        chosen = settings.model == "auto" and settings.method == "exact"
        how = ", chosen from the data" if chosen else ""
        shape = SHAPES[found.model].replace("one α and ", "" if without_alpha else "one α and ")
        yield f"Model: {found.model}{how}; {shape}."
    if analysis.populations is not None:
        yield f"Fitted: {found.segmentation}."
    if settings.n_points == "all":
        median = analysis.segments["n_points"].median()
        yield (
            "Whole tracks were used: segments of one length would leave out the short ones, "
            f"which are often the fast ones. Half have {median:,.0f} points or fewer."
        )
    if missing := int(analysis.segments["alpha_hat"].isna().sum()):
        yield f"Too short or still for a raw α, and so not among the dots: {missing:,}."
    if strays := found.stray_steps:
        yield (
            f"Stray steps left out: {strays.steps:,} ({strays.share:.2%}), "
            f"in {counted(strays.tracks, 'track')}."
        )


def _camera_value(analysis: Analysis, name: str, scale: str, unit: str = "") -> str:
    """Return one of the camera's values with its unit and, if it was fitted, its interval."""
    found = analysis._findings
    value, low, high = (getattr(found, name + end) for end in ("", "_low", "_high"))
    if name not in found.camera_fitted or low is None:
        text = f"{value:.0%}" if scale == "share" else f"{value:.3g}"
        return f"{text} {unit}".rstrip() + (" (fitted)" if name in found.camera_fitted else "")
    number = Number(value, low, high, scale=scale)
    limits = f": {number.range_text}" if number.range_text else ""
    return f"{number.text} {unit}".rstrip() + f" (fitted{limits})"


def _about_camera(analysis: Analysis) -> Iterator[str]:
    """Yield the camera's values, and what the fit would have been without allowing for it."""
    found = analysis._findings
    if found.localization_error is None:
        return
    error = _camera_value(analysis, "localization_error", "size", found.units.length)
    median = "median " if found.localization_error_spread else ""
    parts = [f"{median}localisation error {error}"]
    if found.error_too_small_to_tell:
        most = found.localization_error_high
        limit = f" (under {most:.2g} {found.units.length})" if most else ""
        parts = [f"localisation error too small to tell beside the moving particles' steps{limit}"]
    if found.localization_error_z is not None:
        in_z = _camera_value(analysis, "localization_error_z", "size", found.units.length)
        parts.append(f"in z {in_z}")
    if any(notice.code == "exposure_undetermined" for notice in analysis.warnings):
        parts.append("exposure undetermined")
    else:
        parts.append(f"exposure {_camera_value(analysis, 'exposure', 'share', 'of the frame')}")
    yield f"Camera: {', '.join(parts)}."
    if found.stated_error_factor is not None:
        factor = error_factor_in_words(found)
        yield (
            f"Each track's error is that in the data, times {factor}. Its "
            f"spread between tracks (sd of ln error) is {found.localization_error_spread:.2f}."
        )
    elif found.localization_error_spread:
        spread = _camera_value(analysis, "localization_error_spread", "plain")
        yield f"The error's spread between tracks (sd of ln error) is {spread}."
    if (ignored := camera_ignored(analysis)) is not None:
        name, column = ("apparent D", "D_apparent") if "D_apparent" in ignored else ("D", "D")
        alpha = ", ".join(rounded("alpha", value) for value in ignored["alpha"])
        D = ", ".join(rounded("D", value) for value in ignored[column])
        yield f"With the camera ignored, α would be {alpha} and {name} {D}."


def _about_changes(analysis: Analysis) -> Iterator[str]:
    """Yield the number of change points, the mean stay in each population, and the transitions."""
    tables, unit = analysis._tables, analysis._findings.units.time
    if (changes := tables.changepoints) is not None:
        tracks = len(changes.drop_duplicates(["source", "track_id"]))
        yield f"{counted(len(changes), 'change')} of motion found in {counted(tracks, 'track')}."
    if tables.dwell_times is None or tables.transitions is None:
        return
    for row in tables.dwell_times.itertuples():
        text = f"{row.dwell_time:.3g} {unit} ({row.dwell_time_low:.3g}–{row.dwell_time_high:.3g})"
        if pd.isna(row.dwell_time):
            text = f"over {row.dwell_time_low:.3g} {unit}; none was seen to end"
        yield f"Mean stay in population {row.population}: {text}."
    seen = tables.transitions.query("count > 0").to_numpy()
    if moves := [f"{start:.0f}→{end:.0f}: {count:.0f}" for start, end, count, *_ in seen]:
        yield f"Transitions seen: {', '.join(moves)}."


def _about_populations(analysis: Analysis) -> Iterator[str]:
    """Yield what the table's intervals and shares mean, and what the table leaves out."""
    found, rows = analysis._findings, population_rows(analysis)
    if found.intervals:
        replicates = counted(found.intervals.clusters, found.intervals.resampled_by)
        if any(row.share.verdict for row in rows):
            rivals = f" and under these rivals: {'; '.join(found.rivals)}" if found.rivals else ""
            numbers, plain = "shares, apparent D and α", "D and the spreads have"
            if any(row.moves_without_alpha for row in rows):
                numbers = "shares, apparent D, α, wells and speeds"
                plain = (
                    "Those of a relaxation time, and of D where there is no α, follow from them. "
                    "Any other D and the spreads have"
                )
            yield (
                f"The ranges of {numbers} span the 95% intervals (from resampling {replicates}) "
                f"under this model{rivals}. Those not marked rough or undetermined are firm. "
                f"{plain} plain 95% intervals."
            )
        else:
            yield f"In brackets: 95% intervals, from resampling {replicates}."
    if has_apparent_D(analysis):
        spread = any(row.D_spread.value > 0 for row in rows)
        yield (
            "The apparent D is that of the true motion over one frame: the D that other tools "
            "report." + (" It is a population's median, and D its mean." if spread else "")
        )
    yield from about_kinds(analysis)
    yield from about_shares(analysis)
    if jitters := [f"{row.jitter:.2g}" for row in rows if not row.kind.moves]:
        yield f"Immobile particles jitter by {' and '.join(jitters)} {found.units.length}."
    if found.map and found.map.n_segments < analysis.segments["population"].count():
        yield f"The map was made from {found.map.n_segments:,} random segments."


def _about_checks(analysis: Analysis) -> Iterator[str]:
    """Yield how well the fit describes the data, and the trend that estimation error adds."""
    goodness, misfit = analysis._findings.goodness_of_fit, misfit_of(analysis)
    yield from misfit.sentences()
    if goodness and (distance := goodness.hellinger) is not None:
        ending = "." if distance < GUIDE else "; no check has told whether that is chance."
        if "hellinger" in misfit.checks and (distance >= GUIDE or misfit.stands_out("hellinger")):
            ending = f" {misfit.explained('hellinger')}"
        yield (
            f"The corrected Hellinger distance between data and fit is {max(distance, 0):.1%}, "
            f"{'within' if distance < GUIDE else 'above'} the paper's guide of {GUIDE:.0%}{ending}"
        )
    if (errors := error_trends(analysis)) is not None:
        slopes = ", ".join(f"{kappa:.2f}" for kappa in errors["kappa"])
        yield (
            f"Estimation error alone makes ln D seem to change with α, at a slope κ of {slopes} "
            "(dotted in the plot of estimates)."
        )


def findings(analysis: Analysis) -> list[str]:
    """Return the sentences that go with the table of populations, or with the estimates alone."""
    topics = _about_model, _about_populations, _about_camera, _about_changes, _about_checks
    return [sentence for topic in topics for sentence in topic(analysis)]


def describe_tracks(sources: Sequence[Tracks]) -> str:
    """Return a line with the sources' total size, the first's calibration and what was left out."""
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
    if calibration.exposure_time:
        text += f" Exposed for {1000 * calibration.exposure_time:g} ms."
    if stating := sum(tracks.errors is not None for tracks in sources):
        where = "" if stating == len(sources) else f" in {stating} of {len(sources)} recordings"
        text += f" Localisation errors found{where}."
    if len({tracks.max_step for tracks in sources}) == 1 and (reach := sources[0].max_step):
        text += f" Linked within {reach:.3g} {'µm' if calibration.in_microns else 'px'}."
    reasons = "; ".join(f"{count:,} {why}" for why, count in left_out.items())
    return f"{text} Left out: {reasons}." if reasons else text


def error_factor_in_words(found: Findings) -> str:
    """Name the factor on the errors stated in the data, with no number if it is not known."""
    if found.error_too_small_to_tell:
        return "a fitted factor"
    return f"{found.stated_error_factor:.2g}"
