"""The one callback through which long work reports progress and is cancelled."""

from collections.abc import Callable
from dataclasses import dataclass

Callback = Callable[[float, str], None]


@dataclass(frozen=True)
class Progress:
    """A named stretch of the progress bar. Call it with the fraction of that stretch that is done.

    Attributes
    ----------
    callback
        Gets the fraction of the whole bar and a description. It cancels the work by raising.
    text
        The description, for calls that give none.
    start, stop
        Where the stretch lies on the whole bar, from 0 to 1.
    """

    callback: Callback | None = None
    text: str = ""
    start: float = 0.0
    stop: float = 1.0

    def __call__(self, fraction: float = 0.0, text: str = "") -> None:
        if self.callback is not None:
            self.callback(self._overall(fraction), text or self.text)

    def part(self, start: float, stop: float, text: str = "") -> "Progress":
        """Report that the stretch between two fractions of this one begins, and return it."""
        part = Progress(self.callback, text or self.text, self._overall(start), self._overall(stop))
        part()
        return part

    def step(self, index: int, count: int, text: str = "") -> "Progress":
        """Begin and return the part number ``index``, from 0, of ``count`` equal parts."""
        return self.part(index / count, (index + 1) / count, text)

    def _overall(self, fraction: float) -> float:
        return self.start + fraction * (self.stop - self.start)


SILENT = Progress()
