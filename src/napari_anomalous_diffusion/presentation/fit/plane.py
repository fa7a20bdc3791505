"""The two scales on which D is drawn against alpha: D itself, and the apparent D."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...results import Analysis
from ..labels import D_label, apparent_unit
from .rows import has_apparent_D


@dataclass(frozen=True)
class Plane:
    """A vertical axis of D t^(alpha - 1), where t is ``lag``: one unit of time, or one frame."""

    lag: float
    label: str

    @classmethod
    def of_D(cls, analysis: Analysis) -> "Plane":
        """Return the paper's plane."""
        return cls(1.0, D_label(analysis._findings.units))

    @classmethod
    def leading(cls, analysis: Analysis) -> "Plane":
        """Return the plane of the apparent D, unless the result is too old to have one."""
        if not has_apparent_D(analysis):
            return cls.of_D(analysis)
        found = analysis._findings
        return cls(found.dt or 1.0, f"apparent D ({apparent_unit(found.units)})")

    def height(self, alpha: Any, D: Any) -> Any:
        """Return the place of D on the vertical axis, for numbers or arrays alike."""
        return D * self.lag ** (alpha - 1)

    def dots(self, analysis: Analysis) -> Array:
        """Return each segment's raw alpha and height, shaped (segments, 2); NaN if it has none."""
        alpha, D = analysis.segments[["alpha_hat", "D_hat"]].to_numpy(float).T
        return np.column_stack([alpha, self.height(alpha, D)])

    def cloud(self, draws: Array) -> Array:
        """Return (draws, 2) samples of (alpha, ln D) as (alpha, ln height)."""
        alpha, log_D = draws.T
        return np.column_stack([alpha, log_D + (alpha - 1) * np.log(self.lag)])
