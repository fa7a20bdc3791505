"""What the user is told: errors that stop the work and notices that qualify a result."""

from dataclasses import dataclass


class InputError(ValueError):
    """The data or the settings cannot be used.

    The message names the cause and the cure, and is meant to be shown to the user as it is.

    Notes
    -----
    This is a `ValueError`. The command prints the message and exits with status 2.
    """


@dataclass(frozen=True)
class Notice:
    """A warning attached to tracks or to a result.

    Attributes
    ----------
    code : str
        A stable name for scripts to test, such as "drift".
    message : str
        What is wrong and what to do about it, in words.
    """

    code: str
    message: str


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, as in "1 track" and "1,200 tracks"."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
