"""What the user is told: errors that stop the work and notices that qualify a result."""

from dataclasses import dataclass


class InputError(ValueError):
    """The data or the settings cannot be used. The message names the cause and the cure."""


@dataclass(frozen=True)
class Notice:
    """A warning attached to a result: a stable ``code`` and a ``message`` for the reader."""

    code: str
    message: str


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
