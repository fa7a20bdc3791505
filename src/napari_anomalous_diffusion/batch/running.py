"""Running a whole batch, and its summary table."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import pandas as pd

from ..export.atomic import InUse, new_file, remove_drafts, require_free
from ..export.writing import write_table
from ..messages import message_of
from ..progress import Progress
from .cluster import Cluster, ClusterLost, run_on_cluster
from .processes import run_in_processes
from .tasks import Finishing, Outcome, Task, failed, kept, run_task

SUMMARY = "summary.csv"


def _start(
    tasks: Sequence[Task], jobs: int, cluster: Cluster | None, progress: Progress
) -> Finishing:
    if cluster:
        return run_on_cluster(tasks, cluster)
    if jobs > 1 and len(tasks) > 1:
        return run_in_processes(tasks, jobs)
    return ((task, run_task(task, progress.step(n, len(tasks)))) for n, task in enumerate(tasks))


def _write_summary(outcomes: dict[Task, Outcome], path: Path) -> None:
    table = pd.DataFrame(
        {"source": task.path.name, "folder": task.folder.name, **row}
        for task, outcome in outcomes.items()
        for row in outcome.rows
    )
    table = table.reindex(columns=[*table.columns.drop("message", errors="ignore"), "message"])
    counts = [name for name in ("population", "n_tracks", "n_segments") if name in table]
    try:
        with new_file(path, overwrite=True) as draft:
            write_table(table.astype(dict.fromkeys(counts, "Int64")), draft, always_mark=True)
    except InUse as error:
        raise InUse(f"{error} Finished results are kept, and will not be fitted again.") from None


def run_batch(
    tasks: Sequence[Task], out: Path, jobs: int, cluster: Cluster | None, progress: Progress
) -> dict[Task, Outcome]:
    """Run the tasks, write summary.csv to ``out``, and return the outcomes in the tasks' order.

    They run on ``cluster``, or else in ``jobs`` local processes. If the cluster is lost, the files
    that have no result count as failed. Drafts that an interrupted run left behind are removed.
    """
    require_free(out, lambda _: [], overwrite=True)
    outcomes: dict[Task, Outcome] = {}
    progress(0, f"0 of {len(tasks)} files")
    try:
        # Closing ends the processes at once when the progress callback cancels.
        with closing(_start(tasks, jobs, cluster, progress)) as running:
            for task, outcome in running:
                outcomes[task] = outcome
                progress(len(outcomes) / len(tasks), f"{len(outcomes)} of {len(tasks)} files")
    except ClusterLost as error:
        # A result may be on the disk although word of it never came.
        for task in set(tasks) - outcomes.keys():
            outcomes[task] = kept(task) or failed(message_of(error))
    else:
        remove_drafts(out)
    outcomes = {task: outcomes[task] for task in tasks}
    _write_summary(outcomes, out / SUMMARY)
    return outcomes
