"""The description of a fitted number, shared by motions, recordings and populations."""

from dataclasses import dataclass
from types import SimpleNamespace


@dataclass(frozen=True)
class Parameter:
    """One fitted number.

    Attributes
    ----------
    name
        Its name in code.
    label
        Its name in a message to the user.
    low, high
        The limits of the fit.
    stride
        The largest change that one step of the optimiser should make.
    describes_motion
        False for a property of the recording. That may differ between conditions whose particles
        move alike, and reaching a limit is no cause for a warning.
    """

    name: str
    label: str
    low: float
    high: float
    stride: float
    describes_motion: bool = True


# Values by the names of their parameters, as in ``parameters.alpha``.
Parameters = SimpleNamespace

# The limit of a logarithmic size. It admits any unit, and its exponential cannot overflow.
LOG_RANGE = 90.0
