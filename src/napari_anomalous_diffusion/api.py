"""The public functions."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from .export.reopening import reopen
from .export.saving import export
from .messages import InputError
from .pipeline.comparison import compare_conditions
from .pipeline.planning import make_plan
from .pipeline.preparation import calibrated
from .pipeline.simulation import Population, simulate_tracks
from .pipeline.steps import Pipeline, one_thread
from .progress import Callback, Progress
from .readers.reading import Source, read_sources
from .recording import Recording
from .results import Analysis, Comparison
from .settings import Settings, merged
from .tamsd.planning import Plan
from .tamsd.transfer import Design
from .tracks.tracks import Tracks


def read_tracks(source: Source, settings: Settings | None = None, **options: Any) -> Tracks:
    """Read the tracks of one file or DataFrame.

    Parameters
    ----------
    source
        A path, or a table with one row per spot, such as trackpy's.
    settings, **options
        The calibration (``dt`` in seconds, ``pixel_size`` in µm) and, where the columns are not
        recognised, ``id_column``, ``frame_column``, ``x_column`` and so on.

    Returns
    -------
    Tracks

    Raises
    ------
    InputError
        If the source cannot be read without guessing.
    """
    settings = merged(settings, options)
    found = read_sources(source, settings)
    if len(found) != 1:
        raise InputError(
            "read_tracks reads one recording. Pass several straight to fit or estimate."
        )
    return calibrated(found[0], settings)


def estimate(
    data: Source | Iterable[Source],
    settings: Settings | None = None,
    *,
    progress: Callback | None = None,
    **options: Any,
) -> Analysis:
    """Cut tracks into segments and estimate alpha and D for each.

    Parameters
    ----------
    data
        A path, a DataFrame or `Tracks`, or several of them to pool.
    settings, **options
        See `Settings`. Options override ``settings``.
    progress
        Called with the fraction done and a description. Raise in it to cancel.

    Returns
    -------
    Analysis
        Its ``segments`` table has a row for each segment.

    Notes
    -----
    MSD = 2 d D t^alpha in d dimensions. D is in µm²/s^alpha; without a calibration, in pixels
    and frames.
    """
    settings, report = merged(settings, options), Progress(progress)
    sources = read_sources(data, settings, report.part(0, 0.3))
    return Pipeline(sources).estimate(settings, report.part(0.3, 1))


def fit(
    data: Source | Iterable[Source],
    settings: Settings | None = None,
    *,
    progress: Callback | None = None,
    **options: Any,
) -> Analysis:
    """Recover the populations of (alpha, D) behind some tracks.

    Parameters
    ----------
    data, settings, progress, **options
        As for `estimate`.

    Returns
    -------
    Analysis
        Its ``populations`` table is ordered by D. Read its ``warnings`` before quoting it.
    """
    settings, report = merged(settings, options), Progress(progress)
    sources = read_sources(data, settings, report.part(0, 0.05))
    return Pipeline(sources).fit(settings, report.part(0.05, 1))


def compare(
    conditions: Mapping[str, Source | Iterable[Source]],
    settings: Settings | None = None,
    *,
    progress: Callback | None = None,
    **options: Any,
) -> Comparison:
    """Fit two or more conditions and test how they differ.

    Parameters
    ----------
    conditions
        The recordings of each condition, by name. Each recording is one replicate.
    settings, progress, **options
        As for `estimate`.

    Returns
    -------
    Comparison
        Its ``differences`` are second minus first, for every pair of conditions.
    """
    settings, report = merged(settings, options), Progress(progress)
    sources = {
        str(name): read_sources(data, settings, report.part(0, 0))
        for name, data in conditions.items()
    }
    return compare_conditions(sources, settings, report)


def save(
    result: Analysis | Comparison,
    folder: str | PathLike[str],
    *,
    figures: Sequence[str] = (),
    overwrite: bool = False,
) -> None:
    """Write a result to a folder, wholly or not at all.

    A fit or a comparison gets a ``report.html`` too, unless it was ``quick``.

    Parameters
    ----------
    result
        What to write.
    folder
        Made if need be. Files in it that are not results are left alone.
    figures
        Formats in which to write the plots: any of "png", "svg" and "pdf".
    overwrite
        Replace earlier results in the folder. Otherwise they raise `InputError`.
    """
    export(result, Path(folder), figures=tuple(figures), overwrite=overwrite)


def load(folder: str | PathLike[str]) -> Analysis | Comparison:
    """Open what `save`, the command or the dock wrote, without refitting.

    Parameters
    ----------
    folder
        The exported folder. The source files are not needed.

    Returns
    -------
    Analysis or Comparison
    """
    return reopen(Path(folder))


def simulate(
    populations: Sequence[Population],
    *,
    n_tracks: int = 1000,
    n_points: int = 50,
    ndim: int = 2,
    dt: float = 0.03,
    localization_error: float = 0.0,
    exposure: float = 0.0,
    seed: int = 0,
) -> Tracks:
    """Simulate exact fractional Brownian motion.

    Parameters
    ----------
    populations
        The truth, with D in µm²/s^alpha.
    n_tracks, n_points, ndim
        The number of tracks, of points in each, and of dimensions.
    dt
        The frame interval in seconds.
    localization_error, exposure
        The camera: a standard deviation in µm, and a fraction of the frame.
    seed
        The same seed gives the same tracks.

    Returns
    -------
    Tracks
        In µm, with their frame interval.
    """
    camera = Recording(localization_error, exposure)
    return simulate_tracks(populations, n_tracks, n_points, ndim, dt, camera, seed)


def plan(
    populations: Sequence[Population],
    *,
    n_points: int = 50,
    ndim: int = 2,
    dt: float = 0.03,
    max_lag: int = 5,
    localization_error: float = 0.0,
    exposure: float = 0.0,
    seed: int = 0,
    check: bool = True,
    progress: Callback | None = None,
) -> Plan:
    """Find the error of one track, and how many tracks tell two populations apart.

    Parameters
    ----------
    populations
        One or two, without spreads. Their weights are their shares of a mixed sample.
    n_points, ndim, dt, localization_error, exposure, seed
        As for `simulate`.
    max_lag
        The longest lag of the TAMSD.
    check
        Test the answer on simulated experiments.
    progress
        As for `estimate`.

    Returns
    -------
    Plan

    Notes
    -----
    The counts are for the ``tamsd`` method with the camera known.
    """
    design = Design(n_points, max_lag, ndim, Recording(localization_error, exposure))
    with one_thread():
        return make_plan(populations, design, dt, seed, check, Progress(progress))
