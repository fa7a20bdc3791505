"""The commands that need no data."""

from dataclasses import fields
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..export.atomic import new_file
from ..messages import InputError
from .console import progress_bar
from .files import PATH
from .options import overwrite_option, stacked

if TYPE_CHECKING:
    from ..simulation.population import Population

_recording_options = stacked(
    click.option("--n-points", default=50, show_default=True, help="Points in each track."),
    click.option("--ndim", default=2, show_default=True, help="Dimensions, 1 to 3."),
    click.option("--dt", default=0.03, show_default=True, help="Frame interval in seconds."),
    click.option("--localization-error", default=0.0, help="Standard deviation in µm."),
    click.option("--exposure", default=0.0, help="Exposure as a fraction of the frame."),
    click.option("--seed", default=0, help="The random seed."),
)
_live_cell_options = stacked(
    click.option(
        "--focal-depth",
        type=float,
        metavar="UM",
        help="The thickness of the slab in which spots are found: 0.7 is typical of HILO.",
    ),
    click.option("--bleaching", default=0.0, metavar="CHANCE", help="Per frame: 0.1 for 10%."),
    click.option(
        "--max-step", type=float, metavar="UM", help="The search range. Longer steps break tracks."
    ),
    click.option(
        "--error-spread",
        default=0.0,
        metavar="SD",
        help="The standard deviation of ln localisation error between molecules.",
    ),
)


def _parse_population(text: str) -> "Population":
    """Parse two to six numbers in the order of `Population`'s fields, then any NAME=VALUE."""
    from ..simulation.population import Population

    parts = text.split(",")
    count = next((k for k, part in enumerate(parts) if "=" in part), len(parts))
    try:
        numbers = [float(part) for part in parts[:count]]
    except ValueError:
        numbers = []
    if not 2 <= len(numbers) <= 6:
        raise InputError(f"{text!r} is not a population. Write α and D, as in 0.5,0.05.")
    names = [field.name for field in fields(Population)]
    values = dict(zip(names, numbers, strict=False))
    for part in parts[count:]:
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals:
            raise InputError(
                f"In {text!r}, {name!r} has no name. Put the numbers first and the named parts "
                "last, as in 1,0.1,0.4,speed=0.5."
            )
        if name not in names:
            guess = "".join(f" Did you mean {n!r}?" for n in get_close_matches(name, names, 1))
            raise InputError(
                f"A population has no {name!r}.{guess} The names are {', '.join(names[2:])}."
            )
        if name in values:
            raise InputError(f"{text!r} gives {name} twice. Leave out one.")
        try:
            values[name] = float(value)
        except ValueError:
            raise InputError(
                f"In {text!r}, {name} is not a number. Write it with no unit, as in {name}=0.1."
            ) from None
    return Population(**values)


@click.command()
@click.option(
    "--population",
    multiple=True,
    required=True,
    metavar="ALPHA,D[,WEIGHT[,ALPHA_SD,D_SD,RHO]][,NAME=VALUE...]",
    help="A population, with D in µm²/s^α. May be repeated. With α = 1, name confinement_sd (µm) "
    "for a well or speed (µm/s) for transport, as in 1,0.1,0.4,confinement_sd=0.08. "
    "confinement_spread and speed_spread are the standard deviations of their logarithms. "
    "With a dwell_time (s), its molecules exchange with the populations that have none. "
    "With a speed too, they run and pause.",
)
@click.option(
    "--n-tracks",
    default=1000,
    show_default=True,
    help="The number of molecules that are seen. Each gives one track, unless tracks break.",
)
@_recording_options
@_live_cell_options
@click.option("--out", type=PATH, required=True, metavar="FILE", help="The CSV file to write.")
@overwrite_option
def simulate(population: tuple[str, ...], out: Path, overwrite: bool, **recording: Any) -> None:
    """Write tracks of fractional Brownian, confined or directed motion, which may switch.

    With --focal-depth, --bleaching or --max-step, tracks end early as they do in a live cell.
    Weights are then shares of molecules, and --n-points is the most frames for which one shines.
    """
    from .. import api
    from ..export.writing import write_tracks
    from ..messages import flag

    tracks = api.simulate([_parse_population(text) for text in population], **recording)
    with new_file(out, overwrite=overwrite) as draft:
        write_tracks(tracks, draft)
    click.echo(f"Wrote {tracks.n_tracks:,} tracks to {out}")
    # The file does not hold these, and the shares of molecules are wrong without them.
    needed = [name for name in ("focal_depth", "max_step") if recording[name]]
    if needed:
        click.echo("Fit them with " + " ".join(f"{flag(n)} {recording[n]:g}" for n in needed))


_max_lag_option = click.option(
    "--max-lag", default=5, show_default=True, help="The longest lag of the MSD."
)


@click.command()
@click.option(
    "--population",
    multiple=True,
    required=True,
    metavar="ALPHA,D[,WEIGHT]",
    help="A population, with D in µm²/s^α. Give one or two.",
)
@_recording_options
@_live_cell_options
@_max_lag_option
@click.option("--check/--no-check", default=True, help="Check the answer by simulation.")
@click.option(
    "--figure", type=PATH, metavar="FILE", help="Draw the error ellipses: PNG, SVG or PDF."
)
@overwrite_option
def plan(
    population: tuple[str, ...], figure: Path | None, overwrite: bool, **recording: Any
) -> None:
    """Find how many tracks tell two populations apart.

    With --focal-depth, --bleaching, --max-step or --error-spread, also find what a live cell would
    give, and how many molecules measure the share of molecules.
    """
    from .. import api
    from ..export.figures import save_plot
    from ..plots.catalogue import Plot
    from ..plots.planning import draw_ellipses
    from ..presentation.plan import describe_plan

    populations = [_parse_population(text) for text in population]
    with progress_bar() as progress:
        result = api.plan(populations, progress=progress, **recording)
    click.echo("\n".join(describe_plan(result)))
    if figure:
        errors = {f"population {k}": model for k, model in enumerate(result.errors, 1)}
        with new_file(figure, overwrite=overwrite) as draft:
            save_plot(Plot("plan", "Plan", partial(draw_ellipses, errors=errors)), draft)


@click.command()
@click.option("--population", metavar="ALPHA,D", help="Fractional Brownian motion.")
@click.option(
    "--covariance",
    type=PATH,
    metavar="FILE",
    help="Any Gaussian process: the covariance of its positions, as a CSV with no header.",
)
@_recording_options
@_max_lag_option
@click.option("--transfer", type=click.Choice(["gaussian", "copula"]), help="Default: by validity.")
def moments(population: str | None, covariance: Path | None, **recording: Any) -> None:
    """Print the moments of one track's estimates, as JSON."""
    import numpy as np

    from ..export.writing import to_json
    from ..simulation.population import require_fbm
    from ..tamsd.error_model import ErrorModel, summarise

    if population and not covariance:
        fbm = _parse_population(population)
        require_fbm([fbm], "The moments command")
        model = ErrorModel.of_fbm(fbm.alpha, fbm.D, **recording)
    elif covariance and not population:
        has_camera = recording["localization_error"] or recording["exposure"]
        if has_camera or recording["transfer"] == "copula":
            raise InputError(
                "With --covariance, put the camera in the matrix. The copula is for fBm."
            )
        try:
            matrix = np.loadtxt(covariance, delimiter=",", encoding="utf-8-sig")
        except (OSError, ValueError):
            raise InputError(f"{covariance} is not a table of comma-separated numbers.") from None
        sampling = {name: recording[name] for name in ("dt", "ndim", "max_lag")}
        model = ErrorModel.of_covariance(matrix, **sampling)
    else:
        raise InputError("Give either --population or --covariance.")
    click.echo(to_json(summarise(model)))
