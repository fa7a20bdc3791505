"""A fit for each of many files, in parallel, resuming where an earlier run stopped."""

import hashlib
import multiprocessing
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from . import __version__
from .export.atomic import new_file, require_free
from .export.reopening import reopen
from .export.saving import export
from .export.writing import checksum, safe_name, to_json, write_table
from .messages import InputError
from .pipeline.steps import Pipeline
from .progress import Progress
from .readers.document import DOCUMENT, read_document
from .readers.reading import read_sources
from .results import Analysis
from .settings import Settings

SUMMARY = "summary.csv"
_CRASHED = "The process died on this file, perhaps for lack of memory. Try fewer --jobs."


@dataclass(frozen=True)
class Task:
    """One file, and where and how to write its result."""

    path: Path
    folder: Path
    settings: Settings
    figures: tuple[str, ...] = ()
    overwrite: bool = False

    def key(self, sha256: str | None) -> str:
        """Changes whenever the result could."""
        facts = [
            sha256,
            self.path.name,
            self.settings.model_dump(),
            sorted(self.figures),
            __version__,
        ]
        return hashlib.sha256(to_json({"facts": facts}).encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """``action`` is fitted, refitted (an outdated result was replaced), kept or failed."""

    action: str
    rows: list[dict[str, Any]]


def _failed(message: str) -> Outcome:
    return Outcome("failed", [{"status": "failed", "message": message}])


def _rows(analysis: Analysis) -> list[dict[str, Any]]:
    assert analysis.populations is not None
    summary = analysis.summary
    facts = {
        name: summary[name] for name in ("n_tracks", "n_segments", "localization_error", "exposure")
    }
    facts |= {"n_points": analysis.settings.n_points, "D_unit": summary["units"]["D"]}
    facts["warnings"] = " ".join(dict.fromkeys(own.code for own in analysis.warnings))
    return [{"status": "ok", **row, **facts} for row in analysis.populations.to_dict("records")]


def _still_valid(task: Task) -> Analysis | None:
    try:
        earlier = reopen(task.folder)
        whole = all((task.folder / f"{name}.csv").exists() for name in ("segments", "populations"))
        if whole and isinstance(earlier, Analysis):
            return (
                earlier
                if earlier.summary.get("batch_key") == task.key(checksum(task.path))
                else None
            )
    except (InputError, OSError):
        pass
    return None


def _made_by_batch(folder: Path) -> bool:
    try:
        return "batch_key" in read_document(folder)
    except InputError:
        return False


def run_task(task: Task) -> Outcome:
    """Never raises: one file must not stop the rest."""
    try:
        if (earlier := _still_valid(task)) is not None:
            return Outcome("kept", _rows(earlier))
        existed, sources = (task.folder / DOCUMENT).exists(), read_sources(task.path, task.settings)
        analysis = Pipeline(sources).fit(task.settings)
        # The key travels inside the result, so it appears only with a complete one.
        analysis = replace(
            analysis, summary=analysis.summary | {"batch_key": task.key(sources[0].sha256)}
        )
        overwrite = task.overwrite or _made_by_batch(task.folder)
        export(analysis, task.folder, figures=task.figures, overwrite=overwrite)
        return Outcome("refitted" if existed else "fitted", _rows(analysis))
    except InputError as error:
        return _failed(str(error))
    except Exception as error:
        return _failed(f"Unexpected {type(error).__name__}: {error}. Please report this.")


def _in_processes(tasks: Sequence[Task], jobs: int) -> Iterator[tuple[Task, Outcome]]:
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
        yield from [(task, _failed(_CRASHED))] if len(tasks) == 1 else _in_processes([task], 1)


def _on_cluster(tasks: Sequence[Task], address: str) -> Iterator[tuple[Task, Outcome]]:
    try:
        import distributed
    except ImportError:
        raise InputError("A cluster needs Dask. Install it with: pip install distributed") from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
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
    require_free(out, lambda _: [], overwrite=True)
    if cluster:
        running = _on_cluster(tasks, cluster)
    elif jobs > 1 and len(tasks) > 1:
        running = _in_processes(tasks, min(jobs, len(tasks)))
    else:
        running = ((task, run_task(task)) for task in tasks)
    outcomes: dict[Task, Outcome] = {}
    progress(0, f"0 of {len(tasks)} files")
    for task, outcome in running:
        outcomes[task] = outcome
        progress(len(outcomes) / len(tasks), f"{len(outcomes)} of {len(tasks)} files")
    rows = [
        {"source": t.path.name, "folder": t.folder.name, **row}
        for t in tasks
        for row in outcomes[t].rows
    ]
    table = pd.DataFrame(rows)
    table = table.reindex(columns=[*table.columns.drop("message", errors="ignore"), "message"])
    counts = [name for name in ("population", "n_tracks", "n_segments") if name in table]
    with new_file(out / SUMMARY, overwrite=True) as draft:
        write_table(table.astype(dict.fromkeys(counts, "Int64")), draft)
    for abandoned in out.glob(".????????.partial"):
        shutil.rmtree(abandoned, ignore_errors=True)
    return {task: outcomes[task] for task in tasks}
