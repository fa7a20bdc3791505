"""Errors that stop the work, and how a front end names the settings that would cure them."""

from collections.abc import Mapping
from dataclasses import dataclass

# Settings by name, each with the value to give it. None leaves the value to the user.
Advised = Mapping[str, object]


class Cure:
    """One thing that the user can do, with the settings that do it.

    ``Cure("use the exact method", method="exact")`` reads "use the exact method (--method exact)"
    in the command, and names a control in the dock.

    Parameters
    ----------
    action
        What to do, as a clause with no full stop.
    *names, **values
        The settings whose value is the user's to choose, and those with an advised value.
    then
        The rest of the sentence, which follows the settings.
    """

    def __init__(self, action: str, /, *names: str, then: str = "", **values: object) -> None:
        self.action = action
        self.settings: Advised = dict.fromkeys(names) | values
        self.then = then


@dataclass(frozen=True)
class Message:
    """A ``cause`` in whole sentences, and the ``cures`` among which the user can choose."""

    cause: str
    cures: tuple[Cure, ...] = ()


class FrontEnd:
    """The words of the command, which Python shares. The dock has a subclass."""

    def offers(self, setting: str) -> bool:
        """Return whether the user can change this setting here."""
        return True

    def name(self, settings: Advised) -> str:
        """Return some settings as the user knows them, such as ``--n-points all``."""
        options = [flag(name, value) for name, value in settings.items()]
        # Options that all have values can be pasted into a command line as they stand.
        return (", " if None in settings.values() else " ").join(options)

    def clause(self, cure: Cure) -> str:
        """Return a cure with its settings in brackets."""
        settings = f" ({self.name(cure.settings)})" if cure.settings else ""
        return cure.action + settings + cure.then

    def say(self, message: Message) -> str:
        """Return the cause, and then one sentence with the cures that are open to the user here."""
        offered = [cure for cure in message.cures if all(map(self.offers, cure.settings))]
        if not offered:
            return message.cause
        return f"{message.cause} {', or '.join(map(self.clause, offered))}."


COMMAND = FrontEnd()


class InputError(ValueError):
    """The data or the settings cannot be used.

    The message names the cause and the cure, and is meant to be shown to the user as it is.

    Notes
    -----
    This is a `ValueError`. The command prints the message and exits with status 2.
    """

    def __init__(self, *parts: object) -> None:
        """Take the cause, and then any `Cure` that names a setting."""
        cures = tuple(part for part in parts if isinstance(part, Cure))
        self._message = Message(str(parts[0]) if parts else "", cures)
        super().__init__(*([COMMAND.say(self._message)] if cures else parts))


def message_of(error: InputError) -> Message:
    """Return an error's cause and cures, for a front end to word."""
    return error._message


def with_cause(error: InputError, cause: str) -> InputError:
    """Give an error another cause, and return it. Its class and its cures stay."""
    error._message = Message(cause, error._message.cures)
    error.args = (COMMAND.say(error._message),)
    return error


def flag(name: str, value: object = None) -> str:
    """Return a setting as an option, such as ``--max-lag 3``, ``--drift`` or ``--no-drift``."""
    option = name.replace("_", "-")
    if value is False:
        return f"--no-{option}"
    return f"--{option}" if value is None or value is True else f"--{option} {value}"


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, as in "1 track" and "1,200 tracks"."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


OUT_OF_MEMORY = (
    "The computer ran out of memory. Close other programs, or analyse fewer tracks at a time."
)
