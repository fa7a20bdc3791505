"""One file of a batch: where its result goes, and fitting it unless that is up to date."""

import hashlib
import unicodedata
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from .. import __version__
from ..export.atomic import require_free
from ..export.inventory import our_files
from ..export.saving import export
from ..export.writing import safe_name, to_json
from ..messages import COMMAND, OUT_OF_MEMORY, FrontEnd, InputError, Message, message_of
from ..pipeline.steps import Pipeline
from ..presentation.labels import apparent_unit
from ..progress import SILENT, Progress
from ..readers.document import DOCUMENT, read_document
from ..readers.movie import for_movies, is_movie
from ..readers.reader import checksum
from ..readers.reading import read_sources
from ..readers.saved import read_analysis
from ..results import Analysis
from ..settings import Settings
from ..transport.counting import RATIOS


@dataclass(frozen=True)
class Task:
    """One file, and where and how to write its result."""

    path: Path
    folder: Path
    settings: Settings
    figures: tuple[str, ...] = ()
    overwrite: bool = False
    front_end: FrontEnd = COMMAND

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
    failure: Message | None = None


Finishing = Generator[tuple[Task, Outcome], None, None]  # Tasks, as each is done.


def failed(failure: Message) -> Outcome:
    return Outcome("failed", [{"status": "failed", "message": COMMAND.say(failure)}], failure)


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
    if findings.measured:
        facts |= findings.measured.model_dump(exclude={"n_long_tracks"})
    if findings.transport:
        # The table of populations has a share of time and a speed of its own.
        numbers = findings.transport.model_dump().items()
        renamed = {"time_share": "run_share", "speed": "run_speed"}
        for name in RATIOS:
            ends = ((key.removeprefix(name), x) for key, x in numbers if key.startswith(name))
            facts |= {renamed.get(name, name) + end: value for end, value in ends}
    table = analysis.populations.assign(D_apparent_unit=apparent_unit(findings.units))
    rows = [{"status": "ok", **row, **facts} for row in table.to_dict("records")]
    for number, row in enumerate(rows, 1):
        row |= {"switching": findings.switching} | _kinetics(analysis, number)
    return rows


def _kinetics(analysis: Analysis, number: int) -> dict[str, Any]:
    """Return a population's stay, and its rate to each other one. None unless molecules change."""
    stays = analysis._tables.dwell_times
    rates = analysis._tables.transitions
    if stays is None or rates is None:
        return {}
    cells = stays.filter(like="dwell_time").iloc[number - 1].to_dict()
    for rate in rates[rates["from_population"] == number].to_dict("records"):
        ends = (name.removeprefix("rate") for name in rate if name.startswith("rate"))
        cells |= {f"rate_to_{rate['to_population']}{end}": rate[f"rate{end}"] for end in ends}
    return cells


def kept(task: Task) -> Outcome | None:
    """Return the outcome of an earlier result, if that is whole and would come out the same."""
    with suppress(ValueError, OSError):
        earlier = read_analysis(task.folder)
        whole = all((task.folder / f"{name}.csv").exists() for name in ("segments", "populations"))
        if whole and earlier._findings.batch_key == task.key(checksum(task.path)):
            return Outcome("kept", _summary_rows(earlier))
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
        if earlier := kept(task):
            return earlier
        overwrite = task.overwrite or _made_by_batch(task.folder)
        require_free(task.folder, our_files, overwrite=overwrite)
        existed = (task.folder / DOCUMENT).exists()
        sources = read_sources(task.path, task.settings, progress.part(0, 0.05))
        analysis = Pipeline(sources).fit(task.settings, progress.part(0.05, 1))
        # The key travels inside the result, so it appears only with a complete one.
        key = task.key(sources[0].sha256)
        analysis = replace(analysis, summary=analysis.summary | {"batch_key": key})
        export(
            analysis,
            task.folder,
            figures=task.figures,
            overwrite=overwrite,
            front_end=task.front_end,
        )
        return Outcome("refitted" if existed else "fitted", _summary_rows(analysis))
    except InputError as error:
        return failed(message_of(error))
    except MemoryError:
        return failed(Message(OUT_OF_MEMORY))
    except Exception as error:
        return failed(Message(f"Unexpected {type(error).__name__}: {error}. Please report this."))


def _as_compared(name: str) -> str:
    """Return a name as Windows and macOS compare it: without its case, or how accents are coded."""
    return unicodedata.normalize("NFC", name).casefold()


def plan_tasks(
    files: Sequence[Path], out: Path, template: Task, progress: Progress = SILENT
) -> list[Task]:
    """Return a copy of ``template`` for each file, with a subfolder of ``out`` named after it.

    Where two names would clash, each gets a short hash of its path, which is the same in every run.
    All movies get the same settings for tracking.
    """
    paths = list(dict.fromkeys(path.absolute() for path in files))
    counts = Counter(_as_compared(safe_name(path.stem)) for path in paths)
    tracking = for_movies(paths, template.settings, progress)
    tasks = []
    for path in paths:
        name = safe_name(path.stem)
        if counts[_as_compared(name)] > 1:
            name += "_" + hashlib.sha256(bytes(path)).hexdigest()[:6]
        settings = tracking if is_movie(path) else template.settings
        tasks.append(replace(template, path=path, folder=out.absolute() / name, settings=settings))
    return tasks
