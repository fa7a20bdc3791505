"""The public functions: thin entries to the readers, the pipeline and the exports."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from .comparison.replicates import labels_of
from .export.reopening import reopen
from .export.saving import export
from .messages import InputError
from .pipeline.comparison import compare_conditions
from .pipeline.steps import Pipeline
from .planning.plan import Plan
from .planning.unbroken_tracks import make_plan
from .presentation.worded import worded_analysis, worded_comparison, worded_tracks
from .progress import Callback, Progress
from .readers.movie import for_movies
from .readers.reading import Source, as_list, read_sources, read_with_origins
from .recording import Recording
from .results import Analysis, Comparison
from .settings import Settings, merged
from .simulation.population import Population
from .simulation.tracks import simulate_tracks
from .tamsd.transfer import Design
from .threads import one_thread
from .tracks.cutting import calibrated
from .tracks.tracks import Tracks


def read_tracks(source: Source, settings: Settings | None = None, **options: Any) -> Tracks:
    """Read the tracks of one file or DataFrame.

    Parameters
    ----------
    source : path, pandas.DataFrame or Tracks
        A file of tracks, or a table with one row per spot, such as trackpy's.
    settings : Settings, optional
        The calibration and the columns to read. Default: ``Settings()``.
    **options
        Options of `Settings` that override ``settings``: the calibration (``dt`` in seconds,
        ``pixel_size`` in µm) and, where the columns are not recognised, ``id_column``,
        ``frame_column``, ``x_column`` and so on.

    Returns
    -------
    Tracks
        The validated tracks, with their calibration.

    Raises
    ------
    InputError
        If the source cannot be read without guessing, or holds several recordings.

    Examples
    --------
    >>> import pandas as pd
    >>> import napari_anomalous_diffusion as ad
    >>> spots = pd.DataFrame({"particle": 1, "frame": [0, 1, 2], "x": [0.0, 0.4, 0.1]})
    >>> ad.read_tracks(spots, dt=0.03, pixel_size=0.16).n_points
    3
    """
    settings = merged(settings, options)
    found = read_sources(source, settings)
    if len(found) != 1:
        cure = "Pass several straight to fit or estimate."
        raise InputError(f"read_tracks reads one recording. {cure}")
    return worded_tracks(calibrated(found[0], settings))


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
    data : path, pandas.DataFrame, Tracks, or an iterable of them
        The tracks. Several recordings are pooled.
    settings : Settings, optional
        The options of the analysis. Default: ``Settings()``.
    progress : callable, optional
        Called with the fraction done, from 0 to 1, and a description. Raise in it to cancel.
    **options
        Any of the options of `Settings`, such as ``dt`` in seconds and ``pixel_size`` in µm.
        They override ``settings``.

    Returns
    -------
    Analysis
        Its ``segments`` table has a row for each segment. Its ``populations`` is None.

    Raises
    ------
    InputError
        If the data cannot be read, an option is unusable, or no track is long enough.

    Notes
    -----
    MSD = 2 d D t^alpha in d dimensions. D is in µm²/s^alpha; without a calibration, in pixels
    and frames.

    Examples
    --------
    >>> import napari_anomalous_diffusion as ad
    >>> tracks = ad.simulate([ad.Population(alpha=0.7, D=0.1)], n_tracks=100, n_points=60)
    >>> ad.estimate(tracks, n_points=30, method="tamsd").segments[["alpha_hat", "D_hat"]].shape
    (200, 2)
    """
    settings = merged(settings, options)
    report = Progress(progress)
    sources = read_sources(data, settings, report.part(0, 0.3))
    return worded_analysis(Pipeline(sources).estimate(settings, report.part(0.3, 1)))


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
    data : path, pandas.DataFrame, Tracks, or an iterable of them
        The tracks. Several recordings are pooled.
    settings : Settings, optional
        The options of the analysis. Default: ``Settings()``.
    progress : callable, optional
        Called with the fraction done, from 0 to 1, and a description. Raise in it to cancel.
    **options
        Any of the options of `Settings`, such as ``dt`` in seconds and ``pixel_size`` in µm.
        They override ``settings``.

    Returns
    -------
    Analysis
        Its ``populations`` table is ordered by D, which is in µm²/s^alpha, or without a
        calibration in pixels and frames. Read its ``warnings`` before quoting it.

    Raises
    ------
    InputError
        If the data cannot be read, an option is unusable, or there are too few segments to fit.

    Examples
    --------
    >>> import napari_anomalous_diffusion as ad
    >>> tracks = ad.simulate([ad.Population(0.5, 0.05), ad.Population(1.0, 0.5)], n_tracks=400)
    >>> result = ad.fit(tracks, exposure=0, localization_error=0, quick=True)
    >>> result.populations["alpha"].round(1).tolist()
    [0.5, 1.0]
    """
    settings = merged(settings, options)
    report = Progress(progress)
    sources = read_sources(data, settings, report.part(0, 0.05))
    return worded_analysis(Pipeline(sources).fit(settings, report.part(0.05, 1)))


def compare(
    conditions: Mapping[str, Source | Iterable[Source]],
    settings: Settings | None = None,
    *,
    replicates: Literal["folder"] | Mapping[str, Sequence[object]] | None = None,
    progress: Callback | None = None,
    **options: Any,
) -> Comparison:
    """Fit the conditions of a study with one model, and test how they differ.

    Parameters
    ----------
    conditions : mapping of str to data
        The recordings of each condition, by name, in any form that `fit` takes. Each recording
        is a cell, and counts once. Where no condition has two, tracks are the unit. The first
        condition is the control, unless the option ``control`` names another. One condition alone
        gives each cell's values, and no tests.
    settings : Settings, optional
        The options of every condition's fit. Default: ``Settings()``.
    replicates : "folder" or mapping of str to sequence, optional
        Which cells come from one day or dish. Those are then the unit, and are paired between
        conditions where their names match. "folder" takes them from the files' folders. A mapping
        gives, for each condition, a name for each of its files or tables.
    progress : callable, optional
        Called with the fraction done, from 0 to 1, and a description. Raise in it to cancel.
    **options
        Any of the options of `Settings`, such as ``dt`` in seconds and ``pixel_size`` in µm.
        They override ``settings``.

    Returns
    -------
    Comparison
        Its ``differences`` are second minus first, for every pair of conditions, each with a
        ``verdict``. Its ``by_condition`` and ``cells`` have each condition's and each recording's
        values.

    Raises
    ------
    InputError
        If there is no condition, one cannot be fitted, two share a recording, or
        their units or dimensions differ.

    Examples
    --------
    >>> import napari_anomalous_diffusion as ad
    >>> control = ad.simulate([ad.Population(1.0, 0.1)], n_tracks=200, seed=1)
    >>> drug = ad.simulate([ad.Population(0.7, 0.1)], n_tracks=200, seed=2)
    >>> result = ad.compare({"control": control, "drug": drug}, exposure=0, quick=True)
    >>> print(result.differences.set_index("quantity")["difference"]["mean_alpha"].round(1))
    -0.3
    """
    settings = merged(settings, options)
    report = Progress(progress)
    sources = {}
    labels = {}
    listed = {name: as_list(data) for name, data in conditions.items()}
    reading = report.part(0, 0)
    tracking = for_movies(chain(*listed.values()), settings, reading)
    for name, items in listed.items():
        sources[str(name)], origins = read_with_origins(items, settings, reading, tracking)
        if replicates is not None and items:
            of_items = labels_of(name, items, replicates)
            labels[str(name)] = [of_items[origin] for origin in origins]
    return worded_comparison(compare_conditions(sources, settings, report, labels or None))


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
    result : Analysis or Comparison
        What to write.
    folder : path
        Made if need be. Files in it that are not results are left alone.
    figures : sequence of str, default ()
        Formats in which to write the plots: any of "png", "svg" and "pdf".
    overwrite : bool, default False
        Whether to replace earlier results in the folder.

    Raises
    ------
    InputError
        If the folder holds results and ``overwrite`` is false, or a format is unknown.
    """
    export(result, Path(folder), figures=tuple(figures), overwrite=overwrite)


def load(folder: str | PathLike[str]) -> Analysis | Comparison:
    """Open what `save`, the command or the dock wrote, without refitting.

    Parameters
    ----------
    folder : path
        The exported folder. The source files are not needed.

    Returns
    -------
    Analysis or Comparison
        The result as it was saved, with its tracks and settings.

    Raises
    ------
    InputError
        If the folder holds no result, or a damaged one.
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
    focal_depth: float | None = None,
    bleaching: float = 0.0,
    max_step: float | None = None,
    error_spread: float = 0.0,
    seed: int = 0,
) -> Tracks:
    """Simulate particles exactly, as a microscope and a tracker would record them.

    Parameters
    ----------
    populations : sequence of Population
        The truth: fractional Brownian, confined or directed motion, in any mix, with D in
        µm²/s^alpha. Each molecule's population is drawn by the weights.
    n_tracks : int, default 1000
        The number of molecules that are seen. Each gives one track, or with a ``focal_depth`` or a
        ``max_step`` one or more.
    n_points : int, default 50
        The number of points in each track. Where tracks can end early, the most frames for which
        a molecule shines.
    ndim : int, default 2
        The number of dimensions: 1, 2 or 3.
    dt : float, default 0.03
        The frame interval, in seconds.
    localization_error : float, default 0
        The standard deviation of a measured position along one axis, in µm.
    exposure : float, default 0
        The fraction of each frame over which the position is averaged, from 0 to 1.
    focal_depth : float, optional
        The thickness of the slab in which spots are found, in µm: 0.7 is typical of HILO. Not
        with 3 dimensions. Default: no molecule leaves the focus.
    bleaching : float, default 0
        The chance that a molecule goes dark for good in each frame, from 0 to under 1.
    max_step : float, optional
        The tracker's search range, in µm. A longer step breaks the track. Default: no limit.
    error_spread : float, default 0
        The standard deviation of ln error between molecules, from 0 to 0.8.
        ``localization_error`` is then the median.
    seed : int, default 0
        The same seed gives the same tracks.

    Returns
    -------
    Tracks
        In µm, with their frame interval.

    Raises
    ------
    InputError
        If there is no population, a value is out of range, or the tracks would be too large.

    Notes
    -----
    With a ``focal_depth``, molecules light up in frame 0, evenly spread along z, and move along z
    as they do along x. A track ends when its molecule leaves the focus, and a new one begins if
    it comes back. The weights are the shares of the molecules in focus at any moment. Fast ones
    have a larger share of the tracks. Tracks of one point are kept, no gap is closed, and no link
    joins two molecules. A well holds its molecule along z too, but a speed lies within the plane.

    Examples
    --------
    >>> import napari_anomalous_diffusion as ad
    >>> ad.simulate([ad.Population(alpha=0.7, D=0.1)], n_tracks=10, n_points=20).n_points
    200
    >>> free = [ad.Population(alpha=1, D=4)]
    >>> ad.simulate(free, n_tracks=100, dt=0.01, focal_depth=0.7, bleaching=0.1).n_tracks > 100
    True
    >>> held = ad.Population(1, 0.1, 0.4, confinement_sd=0.08)
    >>> carried = ad.Population(1, 0.005, 0.6, speed=0.5, speed_spread=0.3)
    >>> ad.simulate([held, carried], n_tracks=10).n_tracks
    10
    """
    recording = Recording(
        localization_error,
        exposure,
        error_spread=error_spread,
        max_step=max_step,
        focal_depth=focal_depth,
    )
    return simulate_tracks(populations, n_tracks, n_points, ndim, dt, recording, seed, bleaching)


def plan(
    populations: Sequence[Population],
    *,
    n_points: int = 50,
    ndim: int = 2,
    dt: float = 0.03,
    max_lag: int = 5,
    localization_error: float = 0.0,
    exposure: float = 0.0,
    focal_depth: float | None = None,
    bleaching: float = 0.0,
    max_step: float | None = None,
    error_spread: float = 0.0,
    seed: int = 0,
    check: bool = True,
    progress: Callback | None = None,
) -> Plan:
    """Find the error of one track, and how many tracks tell two populations apart.

    With a ``focal_depth``, ``bleaching``, a ``max_step`` or an ``error_spread``, also find what a
    live cell would give: the steps that are lost, the lengths and shares of the tracks, and how
    many molecules measure the share of molecules.

    Parameters
    ----------
    populations : sequence of Population
        One or two of fractional Brownian motion, without spreads, with D in µm²/s^alpha. Their
        weights are their shares of a mixed sample.
    n_points : int, default 50
        The number of points in each track. For a live cell, the length that tracks should reach,
        at most 500; without ``bleaching``, also the frames for which each molecule shines.
    ndim : int, default 2
        The number of dimensions: 1, 2 or 3.
    dt : float, default 0.03
        The frame interval, in seconds.
    max_lag : int, default 5
        The longest lag of the time-averaged MSD, in frames.
    localization_error : float, default 0
        The standard deviation of a measured position along one axis, in µm.
    exposure : float, default 0
        The fraction of each frame over which the position is averaged, from 0 to 1.
    focal_depth : float, optional
        The thickness of the slab in which spots are found, in µm: 0.7 is typical of HILO. Not
        with 3 dimensions. Default: no molecule leaves the focus.
    bleaching : float, default 0
        The chance that a molecule goes dark for good in each frame, from 0 to under 1.
    max_step : float, optional
        The tracker's search range, in µm. A longer step breaks the track. Default: no limit.
    error_spread : float, default 0
        The standard deviation of ln error between molecules, from 0 to 0.8.
        ``localization_error`` is then the median.
    seed : int, default 0
        The same seed gives the same answer.
    check : bool, default True
        Whether to test ``tracks_if_mixed`` on simulated experiments, which takes longer.
    progress : callable, optional
        Called with the fraction done, from 0 to 1, and a description. Raise in it to cancel.

    Returns
    -------
    Plan
        Each population's error model and, for two populations, the numbers of tracks needed.

    Raises
    ------
    InputError
        If there are not one or two populations, one has a spread, a well or a speed, or a value is
        out of range.

    Notes
    -----
    ``errors``, ``tracks_if_mixed``, ``tracks_if_separate`` and ``misassigned`` are for the
    ``tamsd`` method with the camera known, and for unbroken tracks of ``n_points`` with one
    localisation error. The four options of a live cell do not change them.

    ``molecules_for_share`` allows for all four. It is for whole tracks and the ``exact`` method,
    with alpha and the localisation error fitted, and the exposure and the number of populations
    known. It leaves out wrong links, binding during a track and differences between cells.

    Examples
    --------
    >>> import napari_anomalous_diffusion as ad
    >>> answer = ad.plan([ad.Population(1.0, 0.1), ad.Population(1.0, 0.2)], check=False)
    >>> answer.tracks_if_separate < answer.tracks_if_mixed
    True
    """
    recording = Recording(
        localization_error,
        exposure,
        error_spread=error_spread,
        max_step=max_step,
        focal_depth=focal_depth,
    )
    design = Design(n_points, max_lag, ndim, recording)
    with one_thread():
        return make_plan(populations, design, dt, bleaching, seed, check, Progress(progress))
