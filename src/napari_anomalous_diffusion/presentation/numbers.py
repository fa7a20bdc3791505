"""A fitted number with its range and verdict, and the digits that it deserves."""

import math
from dataclasses import dataclass

UNDETERMINED = "undetermined"
# The last digit shown is at most this part of the range, so that rounding hardly changes its width.
_RESOLUTION = 0.25
# Where a range spans more than this factor, its ends get two significant digits each.
_WIDE_FACTOR = 3
# No fit is good to more significant digits than this.
_MOST_DIGITS = 4


def _to_digits(value: float, digits: int) -> str:
    """Write a value to significant digits, keeping trailing zeros: 0.10, 120, 1.2e-06."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.split("e")[1])
    if not -5 <= exponent <= 5:  # Too many zeros to count by eye.
        return scientific
    return f"{float(scientific):.{max(digits - 1 - exponent, 0)}f}"


@dataclass(frozen=True)
class Number:
    """One quantity of one population.

    Attributes
    ----------
    value
        NaN if the population has no such quantity.
    low, high
        The range where there is one, else the 95% interval, else NaN.
    verdict
        firm, rough or undetermined. Empty if the number was not judged.
    scale
        "share" for a fraction, "size" for a quantity with a unit, and "plain" for one like alpha.
    """

    value: float
    low: float = math.nan
    high: float = math.nan
    verdict: str = ""
    scale: str = "plain"

    @property
    def exists(self) -> bool:
        """Whether the population has such a quantity at all."""
        return not math.isnan(self.value)

    @property
    def undetermined(self) -> bool:
        return self.verdict == UNDETERMINED

    @property
    def has_range(self) -> bool:
        return self.low < self.high and not math.isclose(self.low, self.high)

    def _write(self, value: float) -> str:
        width = self.high - self.low
        if self.scale == "size":
            if not (self.has_range and 0 < self.high <= _WIDE_FACTOR * self.low and value > 0):
                return _to_digits(value, 2)
            digits = math.floor(math.log10(value)) - math.floor(math.log10(_RESOLUTION * width)) + 1
            return _to_digits(value, min(max(digits, 2), _MOST_DIGITS))
        decimals = 2
        if self.has_range:
            decimals = min(max(math.ceil(-math.log10(_RESOLUTION * width)), 1), 3)
        if self.scale == "share":
            slight = 0.0005 < min(value, 1 - value) < 0.01  # Not to be rounded to none or all.
            return f"{100 * value:.{1 if slight or decimals > 2 else 0}f}"
        return f"{value:z.{decimals}f}"

    @property
    def _suffix(self) -> str:
        return "%" if self.scale == "share" else ""

    @property
    def text(self) -> str:
        """The value, or a dash if there is none or it is undetermined."""
        if self.undetermined or math.isnan(self.value):
            return "–"
        return self._write(self.value) + self._suffix

    @property
    def range_text(self) -> str:
        """The range, such as ``19–27%`` or ``under 1.1``. Empty if there is none."""
        if not self.has_range:
            return ""
        if self.scale == "size" and math.isinf(self.high):
            return f"over {self._write(self.low)}" if self.low > 0 else ""
        if self.scale == "size" and self.low <= 0:
            return f"under {self._write(self.high)}"
        dash = " to " if self.low < 0 else "–"  # A dash would look like another minus sign.
        return self._write(self.low) + dash + self._write(self.high) + self._suffix

    def quoted(self, unit: str = "", remark: str = "") -> str:
        """Return a number that is not undetermined as, say, ``roughly 1.6 µm²/s (1.0–2.9)``."""
        aside = "; ".join(filter(None, [self.range_text, remark]))
        words = ["roughly" if self.verdict == "rough" else "", self.text, unit]
        return " ".join(filter(None, [*words, aside and f"({aside})"]))

    def named(self, name: str, unit: str = "") -> str:
        """Return, say, ``speed 0.5 µm/s (0.4–0.6)`` or ``an undetermined speed (under 2 µm/s)``."""
        if not self.undetermined:
            return f"{name} {self.quoted(unit)}"
        limits = f" ({self.range_text} {unit}".rstrip() + ")" if self.range_text else ""
        return f"an undetermined {name}{limits}"
