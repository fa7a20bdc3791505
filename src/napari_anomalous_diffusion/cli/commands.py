"""The commands that analyse tracks."""

import os
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import __version__
from ..messages import OUT_OF_MEMORY, InputError
from ..progress import Progress
from . import console
from .encoding import use_stand_ins
from .files import PATH, expand, parse_conditions
from .options import READING, WithSettings, output_options, settings_from
from .synthetic import moments, plan, simulate

if TYPE_CHECKING:
    from ..results import Analysis
    from ..settings import Settings


class _Commands(click.Group):
    """The group of all commands. An `InputError` ends them with its message and status 2."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        use_stand_ins()
        # Click would expand every argument, in no fixed order, and take cell[1].csv for cell1.csv.
        return super().main(*args, **{"windows_expand_args": False, **kwargs})

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)
        except MemoryError:
            click.echo(f"Error: {OUT_OF_MEMORY}", err=True)
            ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="anomdiff")
def main() -> None:
    """Recover the true populations of anomalous diffusion from single-particle tracks."""


for _command in (simulate, plan, moments):
    main.add_command(_command)
_files_argument = click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")


@main.command()
@click.argument("files", nargs=-1, type=PATH, metavar="[FILE...]")
@click.option("--sample", is_flag=True, help="Open the simulated sample movie too.")
def gui(files: tuple[Path, ...], sample: bool) -> None:
    """Open napari with the docks."""
    from ..gui.launch import launch

    launch(list(expand(files)), sample=sample)


@main.command(cls=WithSettings, steps=READING)
@click.argument("file", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def inspect(file: Path, as_json: bool, **options: Any) -> None:
    """Show what is read from a file, and what is left out."""
    from ..export.saving import describe_source
    from ..export.writing import to_json
    from ..presentation.tracks import describe_tracks
    from ..readers.reading import read_sources
    from ..readers.tables.table import UnevenTimes
    from ..tracks.cutting import calibrated

    file, *others = expand([file])
    if others:
        raise InputError(f"{len(others) + 1} files match. Inspect one at a time, such as {file}.")
    settings = settings_from(options)
    settings = settings.replace(sheet=settings.sheet or "all")
    with console.progress_bar() as progress:
        try:
            recordings = read_sources(file, settings, progress)
        except UnevenTimes as error:
            recordings = [error.tracks]
    sources = [calibrated(tracks, settings) for tracks in recordings]
    if as_json:
        parts = [describe_source(tracks) for tracks in sources]
        totals = {name: sum(part[name] for part in parts) for name in ("n_tracks", "n_points")}
        totals["ndim"] = max(part["ndim"] for part in parts)
        click.echo(to_json((parts[0] if len(parts) == 1 else {}) | totals | {"sources": parts}))
        return
    for tracks in sources:
        click.echo(f"{tracks.source}: {describe_tracks([tracks])}")
        console.warn(tracks.warnings)


def _fit_after_measuring(data: Any, settings: "Settings", progress: Progress) -> "Analysis":
    """Fit as `api.fit` does, but print the plain numbers first: they need not wait for the fit."""
    from ..pipeline.steps import Pipeline
    from ..presentation.measured import measured_line
    from ..presentation.worded import worded_analysis
    from ..readers.reading import read_sources

    pipeline = Pipeline(read_sources(data, settings, progress.part(0, 0.05)))
    share = 0.5 if settings.changepoints else 0.05
    console.say_meanwhile(measured_line(pipeline.measure(settings, progress.part(0.05, share))))
    return worded_analysis(pipeline.fit(settings, progress.part(share, 1)))


def _analyse(
    step: str, data: Any, out: Path, figures: tuple[str, ...], overwrite: bool, **options: Any
) -> None:
    """Run the public function called ``step`` on the data, then save and print its result."""
    design = {"replicates": options.pop("replicates")} if step == "compare" else {}
    settings = settings_from(options)

    from .. import api
    from ..export.atomic import InUse, require_free
    from ..export.inventory import our_files
    from ..export.saving import export

    require_free(out, our_files, overwrite=overwrite)
    with console.progress_bar() as progress:
        run: Any = _fit_after_measuring if step == "fit" else getattr(api, step)
        result = run(data, settings, progress=progress.part(0, 0.9), **design)
        save = partial(export, result, figures=figures, progress=progress.part(0.9, 1))
        try:
            save(out, overwrite=overwrite)
        except InUse as error:
            # The file was opened during the fit, which may have taken long.
            spares = (Path(f"{out.resolve()}_{number}") for number in count(2))
            save(spare := next(folder for folder in spares if not folder.exists()))
            raise InUse(f"{error} The new results are in {spare} instead.") from None
    (console.show_comparison if step == "compare" else console.show_analysis)(result)
    click.echo(f"Wrote the results to {out}")


@main.command(cls=WithSettings)
@_files_argument
@output_options
def estimate(files: tuple[Path, ...], **options: Any) -> None:
    """Estimate α and D for each segment."""
    _analyse("estimate", expand(files), **options)


@main.command(cls=WithSettings)
@_files_argument
@output_options
def fit(files: tuple[Path, ...], **options: Any) -> None:
    """Estimate, then recover the populations. Files are pooled."""
    _analyse("fit", expand(files), **options)


@main.command(cls=WithSettings)
@click.option(
    "--condition",
    "given",
    multiple=True,
    required=True,
    metavar="NAME=GLOB",
    help="A condition and its files. Give one or more; a repeated name adds files.",
)
@click.option(
    "--replicates",
    type=click.Choice(["folder"]),
    help="Files in one folder are of one day or dish. These are then the unit of the tests, and "
    "are paired between conditions where the folders' names match. Default: each file is a unit.",
)
@output_options
def compare(given: tuple[str, ...], **options: Any) -> None:
    """Fit all conditions with one model, and test how they differ."""
    conditions = parse_conditions(given)
    _analyse("compare", conditions, **options)
    folders = ({path.absolute().parent for path in paths} for paths in conditions.values())
    if options["replicates"] is None and max(map(len, folders)) > 1:
        hint = "If the files' folders are days or dishes, add --replicates folder."
        click.echo(f"Hint: each file counted as a unit. {hint}", err=True)


@main.command(cls=WithSettings)
@_files_argument
@output_options
@click.option("--jobs", type=click.IntRange(1), help="Local processes. Default: one for each core.")
@click.option(
    "--cluster", metavar="ADDRESS", help="A Dask scheduler whose workers see the same files."
)
@click.option(
    "--wait",
    type=click.FloatRange(0),
    default=600,
    metavar="SECONDS",
    help="How long to wait while the cluster has no workers; inf for ever. Default: 600.",
)
def batch(
    files: tuple[Path, ...],
    out: Path,
    jobs: int | None,
    cluster: str | None,
    wait: float,
    **options: Any,
) -> None:
    """Fit each file on its own, and write one summary table. Run it again to resume."""
    figures = options.pop("figures")
    overwrite = options.pop("overwrite")
    settings = settings_from(options)

    from ..batch import SUMMARY, Cluster, Task, plan_tasks, run_batch

    tasks = plan_tasks(expand(files), out, Task(Path(), out, settings, figures, overwrite))
    dask = Cluster(cluster, wait, partial(click.echo, err=True)) if cluster else None
    with console.progress_bar() as progress:
        outcomes = run_batch(tasks, out, jobs or os.cpu_count() or 1, dask, progress)
    for task, outcome in outcomes.items():
        click.echo(f"{task.path.name}: {outcome.action}")
    click.echo(f"Wrote {out / SUMMARY}")
    if failures := [outcome for outcome in outcomes.values() if outcome.action == "failed"]:
        messages = dict.fromkeys(failure.rows[0]["message"] for failure in failures)
        raise InputError("\n".join([f"{len(failures)} of {len(tasks)} files failed.", *messages]))
