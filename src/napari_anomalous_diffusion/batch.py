"""A fit for each of many files, in parallel, resuming where an earlier run stopped."""

import hashlib
import multiprocessing
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from . import __version__
from .export.atomic import new_file, require_free
from .export.saving import export
from .export.writing import safe_name, to_json, write_table
from .messages import InputError
from .pipeline.steps import Pipeline
from .plots.labels import apparent_unit
from .progress import SILENT, Progress
from .readers.document import DOCUMENT, read_document
from .readers.reader import checksum
from .readers.reading import read_sources
from .readers.saved import read_analysis
from .results import Analysis
from .settings import Settings

SUMMARY = "summary.csv"
_CONNECT_SECONDS = 15  # Time for a busy scheduler, yet a wrong address is soon reported.
_CRASHED = "The process died on this file, perhaps for lack of memory. Try fewer --jobs."


@dataclass(frozen=True)
class Task:
    """One file, and where and how to write its result."""

    path: Path
    folder: Path
    settings: Settings
    figures: tuple[str, ...] = ()
    overwrite: bool = False
    for_dock: bool = False

    def key(self, sha256: str | None) -> str:
        """Return a hash of all that the result depends on, given the checksum of the file."""
        settings = self.settings.model_dump()
        facts = [sha256, self.path.name, settings, sorted(self.figures), __version__]
        return hashlib.sha256(to_json({"facts": facts}).encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """What was done with one file, and its rows of summary.csv.

    "refitted" means that an outdated result was replaced, and "kept" that it was up to date.
    """

    action: Literal["fitted", "refitted", "kept", "failed"]
    rows: list[dict[str, Any]]


def _failed(message: str) -> Outcome:
    return Outcome("failed", [{"status": "failed", "message": message}])


def _summary_rows(analysis: Analysis) -> list[dict[str, Any]]:
    """Return a row of summary.csv for each population of a fit."""
    assert analysis.populations is not None
    findings = analysis._findings
    facts = {
        "n_tracks": findings.n_tracks,
        "n_segments": findings.n_segments,
        "localization_error": findings.localization_error,
        "exposure": findings.exposure,
        "n_points": analysis.settings.n_points,
        "D_unit": findings.units.D,
        "warnings": " ".join(dict.fromkeys(notice.code for notice in analysis.warnings)),
        "model": findings.model,
        "localization_error_spread": findings.localization_error_spread,
        "max_step": findings.max_step,
        "focal_depth": analysis.settings.focal_depth,
    }
    table = analysis.populations.assign(D_apparent_unit=apparent_unit(findings.units))
    return [{"status": "ok", **row, **facts} for row in table.to_dict("records")]


def _find_up_to_date(task: Task) -> Analysis | None:
    """Return the earlier result of a task, if it is whole and would come out the same again."""
    with suppress(ValueError, OSError):
        earlier = read_analysis(task.folder)
        whole = all((task.folder / f"{name}.csv").exists() for name in ("segments", "populations"))
        if whole and earlier._findings.batch_key == task.key(checksum(task.path)):
            return earlier
    return None


def _made_by_batch(folder: Path) -> bool:
    """Tell whether a folder holds the result of a batch, which may be replaced unasked."""
    try:
        return "batch_key" in read_document(folder)
    except InputError:
        return False


def run_task(task: Task, progress: Progress = SILENT) -> Outcome:
    """Fit one file and write its result. Never raises, so that one file cannot stop the rest."""
    try:
        if (earlier := _find_up_to_date(task)) is not None:
            return Outcome("kept", _summary_rows(earlier))
        existed = (task.folder / DOCUMENT).exists()
        sources = read_sources(task.path, task.settings, progress.part(0, 0.05))
        analysis = Pipeline(sources).fit(task.settings, progress.part(0.05, 1))
        # The key travels inside the result, so it appears only with a complete one.
        key = task.key(sources[0].sha256)
        analysis = replace(analysis, summary=analysis.summary | {"batch_key": key})
        overwrite = task.overwrite or _made_by_batch(task.folder)
        export(
            analysis, task.folder, figures=task.figures, overwrite=overwrite, for_dock=task.for_dock
        )
        return Outcome("refitted" if existed else "fitted", _summary_rows(analysis))
    except InputError as error:
        return _failed(str(error))
    except Exception as error:
        return _failed(f"Unexpected {type(error).__name__}: {error}. Please report this.")


def _run_in_processes(tasks: Sequence[Task], jobs: int) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task with its outcome as it finishes, from ``jobs`` local processes."""
    pool, lost = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")), []
    try:
        futures = {pool.submit(run_task, task): task for task in tasks}
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except BrokenProcessPool:
                lost.append(futures[future])
    except BaseException:
        for child in multiprocessing.active_children():
            child.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
    # One dead process takes the pool down; alone, each file shows whether it was the cause.
    for task in lost:
        yield from _run_in_processes([task], 1) if len(tasks) > 1 else [(task, _failed(_CRASHED))]


def _run_on_cluster(tasks: Sequence[Task], address: str) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task with its outcome as it finishes, from the workers of a Dask scheduler."""
    try:
        import distributed
    except ImportError:
        raise InputError("A cluster needs Dask. Install it with: pip install distributed") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}. Check the address.") from None
    with client:
        futures = {client.submit(run_task, task, pure=False): task for task in tasks}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except Exception as error:
                yield futures[future], _failed(f"The cluster could not run this file: {error!r}")


def plan_tasks(files: Sequence[Path], out: Path, template: Task) -> list[Task]:
    """Return a copy of ``template`` for each file, with a subfolder of ``out`` named after it.

    Where two names would clash, each gets a short hash of its path, which is the same in every run.
    """
    paths = list(dict.fromkeys(path.absolute() for path in files))
    counts, tasks = Counter(safe_name(path.stem).casefold() for path in paths), []
    for path in paths:
        name = safe_name(path.stem)
        if counts[name.casefold()] > 1:
            name += "_" + hashlib.sha256(bytes(path)).hexdigest()[:6]
        tasks.append(replace(template, path=path, folder=out.absolute() / name))
    return tasks


def run_batch(
    tasks: Sequence[Task], out: Path, jobs: int, cluster: str | None, progress: Progress
) -> dict[Task, Outcome]:
    """Run the tasks, write summary.csv to ``out``, and return the outcomes in the tasks' order.

    They run on the Dask scheduler at the address ``cluster``, or else in ``jobs`` local processes.
    Drafts that an interrupted run left behind are removed.
    """
    require_free(out, lambda _: [], overwrite=True)
    if cluster:
        running = _run_on_cluster(tasks, cluster)
    elif jobs > 1 and len(tasks) > 1:
        running = _run_in_processes(tasks, min(jobs, len(tasks)))
    else:
        running = (
            (task, run_task(task, progress.step(n, len(tasks)))) for n, task in enumerate(tasks)
        )
    outcomes: dict[Task, Outcome] = {}
    progress(0, f"0 of {len(tasks)} files")
    for task, outcome in running:
        outcomes[task] = outcome
        progress(len(outcomes) / len(tasks), f"{len(outcomes)} of {len(tasks)} files")
    table = pd.DataFrame(
        {"source": task.path.name, "folder": task.folder.name, **row}
        for task in tasks
        for row in outcomes[task].rows
    )
    table = table.reindex(columns=[*table.columns.drop("message", errors="ignore"), "message"])
    counts = [name for name in ("population", "n_tracks", "n_segments") if name in table]
    with new_file(out / SUMMARY, overwrite=True) as draft:
        write_table(table.astype(dict.fromkeys(counts, "Int64")), draft)
    for abandoned in out.glob(".????????.partial"):
        shutil.rmtree(abandoned, ignore_errors=True)
    return {task: outcomes[task] for task in tasks}
