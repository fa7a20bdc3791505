"""Command options, derived from the settings."""

import glob
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..io.document import read_document
from ..messages import InputError
from ..settings import OPTIONS, Settings, allowed, flag

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
READING = ("tracks", "columns", "link")
PATH = click.Path(path_type=Path)


def stacked(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _option(name: str) -> Decorator:
    option, default = OPTIONS[name], Settings.model_fields[name].default
    words, kind = allowed(name)
    if kind == "boolean":
        switch = f"{flag(name)}/{flag('no_' + name)}"
        return click.option(switch, name, default=None, help=option.help)
    metavar = "|".join(filter(None, [option.metavar, *words]))
    text = option.help if default is None else f"{option.help} Default: {default}."
    return click.option(flag(name), name, default=None, metavar=metavar, help=text)


def settings_options(*steps: str) -> Decorator:
    """The options of some steps of the analysis, or of all."""
    return stacked(
        *(_option(name) for name, option in OPTIONS.items() if not steps or option.step in steps),
        click.option(
            "--settings",
            type=PATH,
            metavar="FILE",
            help="Start from the settings in an earlier result.json.",
        ),
    )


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


def settings_from(options: dict[str, Any]) -> Settings:
    given = {name: value for name, value in options.items() if value is not None}
    path = given.pop("settings", None)
    if path is None:
        return Settings(**given)
    return Settings(**(read_document(path)["settings"] | given))


def matching(pattern: str) -> list[Path]:
    pattern = os.path.expanduser(pattern)
    names = [pattern] if os.path.exists(pattern) else sorted(glob.glob(pattern, recursive=True))
    if not names:
        raise InputError(f"No file matches {pattern}. Check the folder and the pattern.")
    return [Path(name) for name in names]
