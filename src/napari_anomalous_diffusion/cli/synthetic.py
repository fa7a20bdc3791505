"""The commands that need no data."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..messages import InputError
from .options import PATH, overwrite_option, stacked

if TYPE_CHECKING:
    from ..analysis.scenarios import Population

_recording_options = stacked(
    click.option("--n-points", default=50, show_default=True, help="Points in each track."),
    click.option("--ndim", default=2, show_default=True, help="Dimensions, 1 to 3."),
    click.option("--dt", default=0.03, show_default=True, help="Frame interval in seconds."),
    click.option("--localization-error", default=0.0, help="Standard deviation in µm."),
    click.option("--exposure", default=0.0, help="Exposure as a fraction of the frame."),
    click.option("--seed", default=0, help="The random seed."),
)


def _populations(texts: tuple[str, ...]) -> list["Population"]:
    from ..analysis.scenarios import Population

    populations = []
    for text in texts:
        try:
            numbers = [float(part) for part in text.split(",")]
        except ValueError:
            numbers = []
        if not 2 <= len(numbers) <= 6:
            raise InputError(f"{text!r} is not a population. Write α and D, as in 0.5,0.05.")
        populations.append(Population(*numbers))
    return populations


@click.command()
@click.option(
    "--population",
    multiple=True,
    required=True,
    metavar="ALPHA,D[,WEIGHT[,ALPHA_SD,D_SD,RHO]]",
    help="A population, with D in µm²/s^α. May be repeated.",
)
@click.option("--n-tracks", default=1000, show_default=True, help="The number of tracks.")
@_recording_options
@click.option("--out", type=PATH, required=True, metavar="FILE", help="The CSV file to write.")
@overwrite_option
def simulate(population: tuple[str, ...], out: Path, overwrite: bool, **recording: Any) -> None:
    """Write tracks of exact fractional Brownian motion."""
    from .. import api
    from ..io.atomic import new_file
    from ..io.writing import write_tracks

    tracks = api.simulate(_populations(population), **recording)
    with new_file(out, overwrite=overwrite) as draft:
        write_tracks(tracks, draft)
    click.echo(f"Wrote {tracks.n_tracks:,} tracks to {out}")
