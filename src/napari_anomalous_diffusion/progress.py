"""The one callback through which long work reports progress and is cancelled."""

from collections.abc import Callable
from dataclasses import dataclass, replace

Callback = Callable[[float, str], None]


@dataclass(frozen=True)
class Progress:
    """A named stretch of the progress bar. The callback cancels the work by raising."""

    callback: Callback | None = None
    text: str = ""
    start: float = 0.0
    stop: float = 1.0

    def __call__(self, fraction: float = 0.0, text: str = "") -> None:
        if self.callback is not None:
            self.callback(self._at(fraction), text or self.text)

    def part(self, start: float, stop: float, text: str = "") -> "Progress":
        part = replace(self, start=self._at(start), stop=self._at(stop), text=text or self.text)
        part()
        return part

    def step(self, index: int, count: int, text: str = "") -> "Progress":
        return self.part(index / count, (index + 1) / count, text)

    def _at(self, fraction: float) -> float:
        return self.start + fraction * (self.stop - self.start)


SILENT = Progress()
