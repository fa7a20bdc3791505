"""Command options, derived from the settings."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import click

from ..readers.document import read_document, settings_to_reuse
from .files import PATH

if TYPE_CHECKING:
    from ..settings import Settings

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
READING = ("tracks", "columns", "link")  # The steps whose settings change how a file is read.


def stacked(*decorators: Decorator) -> Decorator:
    """Return one decorator that acts as these would, written one above the other."""

    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _options_for(steps: tuple[str, ...]) -> Iterator[click.Option]:
    """Yield an option for each setting of some steps, or of all if none is named.

    Every default is None, so that an option that was not typed cannot override ``--settings``.
    """
    from ..messages import flag
    from ..settings import OPTIONS, Settings, allowed

    for name, option in OPTIONS.items():
        if steps and option.step not in steps:
            continue
        default = Settings.model_fields[name].default
        words, kind = allowed(name)
        if kind == "boolean":
            switch = f"{flag(name)}/{flag(name, False)}"
            yield click.Option([switch, name], default=None, help=option.help)
        else:
            words = [word for word in words if "," not in word and word not in option.metavar]
            metavar = "|".join(filter(None, [option.metavar, *words]))
            text = option.help if default is None else f"{option.help} Default: {default}."
            yield click.Option([flag(name), name], default=None, metavar=metavar, help=text)
    text = "Start from the settings in an earlier result.json."
    yield click.Option(["--settings"], type=PATH, metavar="FILE", help=text)


class WithSettings(click.Command):
    """A command with the options of some steps of the analysis, or of all.

    They are added on first use: loading the settings would treble the time of the main help.
    """

    def __init__(self, *args: Any, steps: tuple[str, ...] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._pending = _options_for(steps)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        self.params.extend(self._pending)
        return super().get_params(ctx)


overwrite_option = click.option("--overwrite", is_flag=True, help="Replace earlier results.")
output_options = stacked(
    click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder to write."),
    click.option(
        "--figures",
        type=click.Choice(["png", "svg", "pdf"]),
        multiple=True,
        help="Also write the plots in this format. May be repeated.",
    ),
    overwrite_option,
)


def settings_from(options: dict[str, Any]) -> "Settings":
    """Return the settings that the typed options give, on top of those from ``--settings``."""
    from ..settings import Settings

    given = {name: value for name, value in options.items() if value is not None}
    path = given.pop("settings", None)
    earlier = {} if path is None else settings_to_reuse(read_document(path))
    return Settings(**(earlier | given))
