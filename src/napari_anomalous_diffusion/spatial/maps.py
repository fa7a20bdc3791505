"""The tables of ``spatial_map.csv`` and ``spatial_regions.csv``."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from ..arrays import Array, groups_of
from ..findings import MappedRecording, SpatialPattern
from ..notices import Notice
from ..progress import SILENT, Progress
from ..results import Analysis
from ..threads import one_thread
from .grid import Grid
from .pattern import p_of_no_pattern
from .scales import Shares, SquaredSteps
from .smoothing import Smoother
from .steps import Camera, PlacedSteps, camera_of, placed_steps
from .witnesses import weights_of

# With fewer, even a threefold difference between two halves of a cell may not show.
FEWEST_STEPS = 500
FEWEST_TRACKS = 30
SIGNIFICANCE = 0.05
_Z_95 = 1.96
# What a map leaves out, such as steps that meet the edge of the cell, changes D by this much.
_LEAST_DOUBT = 0.02
_CODE = "no_spatial_map"
Columns = dict[str, Array]


def _with_interval(motion: Array, half_width: Array | float, camera: Camera) -> Columns:
    """Return the columns of D, given the motion's mean square and half the interval of its ln."""
    half_width = np.hypot(half_width, _LEAST_DOUBT)
    below = np.hypot(motion * -np.expm1(-half_width), camera.noise_doubt)
    above = np.hypot(motion * np.expm1(np.minimum(half_width, 20)), camera.noise_doubt)
    return {
        "D_apparent": motion / camera.gain,
        "D_apparent_low": np.maximum(motion - below, 0) / camera.gain,
        "D_apparent_high": (motion + above) / camera.gain,
    }


def _mean_D(squares: Array, witness: Array, camera: Camera) -> dict[str, float]:
    """Return the one D of some steps, with its interval from the scatter between witnesses."""
    motion = np.exp(SquaredSteps(camera.noise).level(squares.mean()))
    count = len(np.unique(witness))
    half_width = np.inf
    if count > 1:
        sums = np.bincount(witness, squares - squares.mean())
        error = np.sqrt(sums @ sums * count / (count - 1)) / len(squares)
        half_width = stats.t.ppf(0.975, count - 1) * error / motion
    return {name: float(x) for name, x in _with_interval(motion, half_width, camera).items()}


def _smooth_D(
    steps: PlacedSteps, grid: Grid, camera: Camera, rng: np.random.Generator, progress: Progress
) -> Columns:
    """Return the (nodes,) columns of D for a recording that has a pattern."""
    scale = SquaredSteps(camera.noise)
    weights = weights_of(stats.rankdata(steps.squares), steps.witness)
    smoother = Smoother(grid, scale, steps.squares, weights, steps.witness)
    _, first = smoother.best(rng, progress)
    # The steps of a witness are alike partly because they share a place, which is no repetition.
    relative = steps.squares / scale.mean(first[grid.node])
    smoother = replace(smoother, weights=weights_of(stats.rankdata(relative), steps.witness))
    penalty, level = smoother.best(rng, progress)
    # The weights favour short tracks, which are the fast ones. This restores the mean of all steps.
    motion = np.exp(level)
    motion *= np.exp(scale.level(steps.squares.mean())) / motion[grid.node].mean()
    return _with_interval(motion, _Z_95 * smoother.errors(penalty, level, rng), camera)


def _unblurred(chances: Array) -> Array:
    """Return (steps,) values whose mean over any place is its slow share. NaN becomes the mean.

    A step's chance of being slow is drawn towards the share of the whole cell, the more so the less
    its track shows. That is undone, so single values may lie beyond 0 and 1.
    """
    share = np.nanmean(chances)
    reliability = max(np.nanvar(chances) / max(share * (1 - share), 1e-9), 0.05)
    return share + np.nan_to_num(chances - share) / reliability


def _as_molecules(log_odds: Array, counts: Array, share: float) -> Array:
    """Shift log-odds so that their mean share, weighted by the ``counts``, is the fit's own."""

    def excess(shift: float) -> float:
        return float(np.average(special.expit(log_odds + shift), weights=counts) - share)

    return special.expit(log_odds + optimize.brentq(excess, -60, 60))


def _smooth_share(
    steps: PlacedSteps, grid: Grid, share: float, rng: np.random.Generator, progress: Progress
) -> Array:
    """Return the (nodes,) slow share. ``share`` is that of all the recording's molecules."""
    values = _unblurred(steps.slow)
    weights = weights_of(values, steps.witness) * np.isfinite(steps.slow)
    _, level = Smoother(grid, Shares(), values, weights, steps.witness).best(rng, progress)
    return _as_molecules(level, np.bincount(grid.node, minlength=grid.n_nodes), share)


def _slow_share(analysis: Analysis, chances: Array) -> float:
    """Return the share of the slow molecules where steps have these chances; NaN if unknown."""
    table = analysis.populations
    if table is None or "molecule_share" not in table or not np.isfinite(chances).any():
        return np.nan
    # Fast molecules lose more of their steps, which the fit's two shares show.
    of_molecules, of_time = np.clip(table.iloc[0][["molecule_share", "time_share"]], 1e-6, 1 - 1e-6)
    shift = special.logit(of_molecules) - special.logit(of_time)
    return float(special.expit(Shares().level(float(np.nanmean(chances))) + shift))


def _regions(
    analysis: Analysis, steps: PlacedSteps, camera: Camera, names: Mapping[int, str]
) -> list[dict[str, object]]:
    """Return a row for each region of one recording. No smoothing enters them."""
    values = _unblurred(steps.slow) if np.isfinite(steps.slow).any() else steps.slow
    return [
        {"region": names.get(number) or f"region {number}", "n_steps": len(inside)}
        | _mean_D(steps.squares[inside], steps.witness[inside], camera)
        | {"slow_share": _slow_share(analysis, values[inside])}
        for number, inside in groups_of(steps.region)
    ]


def _one_map(
    analysis: Analysis,
    steps: PlacedSteps,
    grid: Grid,
    camera: Camera,
    progress: Progress,
    *,
    has_pattern: bool,
) -> pd.DataFrame:
    """Return the rows of one recording. With no pattern, every place has the same values."""
    rng = np.random.default_rng([analysis.settings.seed, 28])
    share = _slow_share(analysis, steps.slow)
    flat = _mean_D(steps.squares, steps.witness, camera)
    flat |= {"slow_share": share} if np.isfinite(share) else {}
    columns = {name: np.full(grid.n_nodes, value) for name, value in flat.items()}
    if has_pattern:
        columns |= _smooth_D(steps, grid, camera, rng, progress)
    if has_pattern and np.isfinite(share):
        columns["slow_share"] = _smooth_share(steps, grid, share, rng, progress)
    y, x = grid.centres()
    places = {"x": x.round(9), "y": y.round(9), "n_steps": grid.counts.ravel()}
    return pd.DataFrame(places | {name: grid.on_squares(each) for name, each in columns.items()})


def _mappable(
    analysis: Analysis, camera: Camera, progress: Progress
) -> tuple[dict[int, PlacedSteps], list[Notice]]:
    """Return the steps of the recordings that have enough of them, and why the others have not."""
    if analysis._findings.ndim == 1:
        return {}, [Notice.of("map_needs_two_axes")]
    found = placed_steps(analysis, camera, progress)
    enough = {}
    notices = []
    for index, tracks in enumerate(analysis.tracks):
        n_steps, n_tracks = (len(found[index]), found[index].n_tracks) if index in found else (0, 0)
        if n_steps >= FEWEST_STEPS and n_tracks >= FEWEST_TRACKS:
            enough[index] = found[index]
            continue
        needed = {"least_steps": FEWEST_STEPS, "least_tracks": FEWEST_TRACKS}
        facts = {"source": tracks.source, "n_steps": n_steps, "n_tracks": n_tracks}
        notices.append(Notice.of("too_few_for_map", **facts, **needed))
    return enough, notices


def with_spatial_map(
    analysis: Analysis, progress: Progress = SILENT, region_names: Mapping[int, str] | None = None
) -> Analysis:
    """Return the analysis with a map of each recording, or with a notice of why it has none."""
    progress = progress.part(0, 1, "Mapping the cell")
    camera = camera_of(analysis)
    mapped = []
    maps = []
    regions = []
    with one_thread():
        recordings, notices = _mappable(analysis, camera, progress.part(0, 0.1))
        for count, (index, steps) in enumerate(recordings.items()):
            step = progress.part(0.1, 1).step(count, len(recordings))
            tracks = analysis.tracks[index]
            grid = Grid.for_steps(steps)
            rng = np.random.default_rng([analysis.settings.seed, 27])
            alone = p_of_no_pattern(steps, grid.n_filled * grid.side**2, rng)
            # Among many flat cells, one in twenty would otherwise show a pattern.
            p_value = round(1 - (1 - alone) ** len(recordings), 6)
            has_pattern = p_value < SIGNIFICANCE
            table = _one_map(analysis, steps, grid, camera, step, has_pattern=has_pattern)
            table.insert(0, "source", tracks.source)
            maps.append(table)
            recording = MappedRecording(
                index=index,
                side=grid.side,
                shape=grid.counts.shape,
                p_value=p_value,
                has_pattern=has_pattern,
            )
            mapped.append(recording)
            if tracks.regions is not None:
                rows = _regions(analysis, steps, camera, region_names or {})
                regions += [{"source": tracks.source} | row for row in rows]
    tables = dict(analysis.tables)
    summary = dict(analysis.summary)
    if mapped:
        tables["spatial_map"] = pd.concat(maps, ignore_index=True)
        p_value = min(each.p_value for each in mapped)
        summary["spatial"] = SpatialPattern(p_value=p_value, recordings=mapped).model_dump(
            mode="json"
        )
    if regions:
        tables["spatial_regions"] = pd.DataFrame(regions).dropna(axis=1, how="all")
    return replace(
        analysis,
        settings=analysis.settings.replace(spatial_map=True),
        tables=tables,
        summary=summary,
        warnings=(*(notice for notice in analysis.warnings if notice.code != _CODE), *notices),
    )
