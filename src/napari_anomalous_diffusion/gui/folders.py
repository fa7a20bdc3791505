"""Whole folders of track files: finding them, and fitting each file on its own."""

import os
from dataclasses import dataclass
from pathlib import Path

from ..batch import SUMMARY, Task, plan_tasks, run_batch
from ..messages import InputError, counted
from ..presentation.dock import DOCK
from ..progress import Progress
from ..readers.document import is_result
from ..readers.tiff_header import SUFFIXES as MOVIE_SUFFIXES
from ..settings import Settings

TRACK_SUFFIXES = [
    ".csv",
    ".tsv",
    ".txt",
    ".trc",
    ".xlsx",
    ".xls",
    ".xml",
    ".mat",
    ".mdf",
    ".h5",
    ".hdf5",
    ".pmx",
    ".npy",
    ".npz",
    ".parquet",
    ".feather",
    ".gz",
    ".zip",
]
_NOTES_ON_MOVIES = ("metadata.txt", "comments.txt")  # Micro-Manager saves them.
_MOST_FILES = 2000  # More than any one experiment has: the folder is probably the wrong one.
_FAILURES_SHOWN = 3


def track_files(folder: Path) -> list[Path]:
    """Return the files of tracks in a folder and below it, apart from results of ours.

    If there are none, return its movies. A movie beside files of tracks has been tracked already.
    """
    found: list[Path] = []
    movies: list[Path] = []
    for place, folders, names in os.walk(folder):
        here = Path(place)
        if is_result(here) or (
            SUMMARY in names and any(is_result(here / name) for name in folders)
        ):
            folders.clear()
        elif here.suffix == ".geff":
            found.append(here)
            folders.clear()
        else:
            folders[:] = [name for name in folders if not name.startswith((".", "__"))]
            # Excel and macOS leave files of their own beside the user's.
            visible = [here / name for name in names if not name.startswith((".", "~$"))]
            visible = [path for path in visible if not path.name.endswith(_NOTES_ON_MOVIES)]
            movies += [path for path in visible if path.suffix.lower() in MOVIE_SUFFIXES]
            found += [path for path in visible if path.suffix.lower() in TRACK_SUFFIXES]
        if len(found or movies) > _MOST_FILES:
            raise InputError(
                f"{folder.name} holds over {_MOST_FILES:,} files. Choose the folder of one "
                "condition."
            )
    if not found and not movies:
        raise InputError(
            f"There are no track files or movies in {folder.name}. Choose a folder with a "
            "file for each cell."
        )
    return sorted(found or movies)


@dataclass(frozen=True)
class BatchReport:
    """How a batch ended, in words."""

    text: str
    has_failures: bool


def fit_folder(folder: Path, out: Path, settings: Settings, progress: Progress) -> BatchReport:
    """Fit each file of a folder into ``out``. Results that are already there and current stay."""
    template = Task(Path(), out, settings, front_end=DOCK)
    tasks = plan_tasks(track_files(folder), out, template, progress.part(0, 0))
    outcomes = run_batch(tasks, out, 1, None, progress).values()
    failures = [DOCK.say(outcome.failure) for outcome in outcomes if outcome.failure]
    done = len(tasks) - len(failures)
    text = f"Fitted {done} of {counted(len(tasks), 'file')}. See {out / SUMMARY}."
    if any("uncalibrated" in row.get("warnings", "") for each in outcomes for row in each.rows):
        failures.insert(0, "Some are in pixels or frames: type the calibration and run it again.")
    return BatchReport(" ".join([text, *failures[:_FAILURES_SHOWN]]), bool(failures))
