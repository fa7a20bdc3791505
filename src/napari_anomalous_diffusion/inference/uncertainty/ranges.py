"""A range for each number that allows for the choice of model, and what it is fit for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...motion.fbm import ALPHA_MIN
from ..models.base import Model
from ..selection import thresholds
from ..selection.distinct import hardly_travel
from .assumptions import Alternative, Assumption
from .refits import NUMBERS, OF_KINDS, SCALES, SHARES

# The most that half a range may be for a firm number, and for a rough one. For SCALES, a factor.
LIMITS = {
    "alpha": thresholds.ALPHA_LIMITS,
    **dict.fromkeys(SCALES, thresholds.SCALE_LIMITS),
    **dict.fromkeys(SHARES, thresholds.SHARE_LIMITS),
}


@dataclass(frozen=True)
class Verdict:
    """A number's range, its ``word`` (firm, rough or undetermined), and what moves it most."""

    low: float
    high: float
    word: str
    cause: str


def word_for_scale(low: float, high: float) -> str:
    """Return the verdict on a size or a rate with this range."""
    firm, rough = thresholds.SCALE_LIMITS
    half = math.sqrt(high / low) if low > 0 else math.inf
    return "firm" if half <= firm else "rough" if half <= rough else "undetermined"


def _judge(
    name: str, k: int, interval: tuple[float, float], alternatives: list[Alternative], margin: float
) -> Verdict:
    """Widen the 95% ``interval`` of a number of population ``k`` to span those of the alternatives.

    An alternative's interval is taken to be as wide as the fit's own. ``margin`` is a known misfit
    of the number itself, and counts as one more alternative on either side.
    """
    shifts: dict[str, list[float]] = {Assumption.MISFIT: [-margin, margin]}
    for alternative in alternatives:
        shifts.setdefault(alternative.assumed, []).append(
            alternative.shifts[k, NUMBERS.index(name)]
        )
    reach = np.array([min(map(min, shifts.values())), max(map(max, shifts.values()))])
    if name in SCALES:
        low, high = np.multiply(interval, np.exp(reach))
        if name in OF_KINDS and low == 0:
            # Under an alternative of another kind there is no such number, so it has no limits at
            # all.
            high = np.inf
        half = np.sqrt(high / low) if low > 0 else np.inf
    else:
        low, high = np.clip(np.add(interval, reach), 0, 2 if name == "alpha" else 1)
        half = (high - low) / 2
    firm, rough = LIMITS[name]
    word = "firm" if half <= firm else "rough" if half <= rough else "undetermined"
    own_width = (
        np.log(interval[1] / max(interval[0], 1e-300)) if name in SCALES else np.ptp(interval)
    )
    cause = max(shifts, key=lambda key: np.abs(shifts[key]).max())
    return Verdict(
        float(low), float(high), word, cause if np.ptp(reach) > own_width else Assumption.FEW_DATA
    )


def range_of_rates(
    rates: Array, intervals: Array, alternatives: list[Alternative], margin: float
) -> tuple[Array, Array]:
    """Widen the (2, populations, populations) ``intervals`` of some ``rates`` as `_judge` would.

    ``margin`` is a known doubt about their logarithms.
    """
    shifts = [each.rate_shifts for each in alternatives if each.rate_shifts is not None]
    low, high = intervals
    # A lower rate rests on fewer changes, so its interval shrinks with it.
    factors = [1 + shift / np.maximum(rates, 1e-300) for shift in shifts]
    lowest = low * np.min([np.full_like(low, np.exp(-margin)), *factors], axis=0)
    highest = np.max([high * np.exp(margin), *(high + shift for shift in shifts)], axis=0)
    return np.maximum(lowest, 0), highest


def has_failed(ratio: float | None) -> bool:
    """Return whether a fit has failed, given its MSD over one frame over the measured one."""
    return ratio is not None and not 1 / thresholds.STEPS_FAIL < ratio < thresholds.STEPS_FAIL


def misfit_margins(sizes: Mapping[str, float]) -> dict[str, float]:
    """Return, by number, the error that would cause misfits of these ``sizes``, by their check."""
    return {
        # The size of this check is an error in the MSD's slope, which is an error in alpha.
        "alpha": sizes.get("autocorrelation", 0.0),
        # An error of x in ln D gives a share x / e of 2-D steps the wrong size.
        "D_apparent": math.e * sizes.get("step_sizes", 0.0),
        # These go with the square root of the MSD, whose slope is off over a doubling or two.
        **dict.fromkeys(OF_KINDS, sizes.get("autocorrelation", 0.0) / 2),
        **dict.fromkeys(SHARES, 0.0),
    }


def rate_margin(sizes: Mapping[str, float], step_ratio: float | None) -> float:
    """Return the doubt about ln rate, given the ``sizes`` of the misfits by their check."""
    if has_failed(step_ratio):
        return math.log(100)
    # Steps of the wrong size, or too few runs of one size, are what a wrong rate would leave.
    misfit = math.e * (sizes.get("step_sizes", 0.0) + sizes.get("persistence", 0.0))
    return thresholds.RATE_APPROXIMATION + misfit


def judge_population(
    k: int,
    intervals: dict[str, tuple[float, float]],
    alternatives: list[Alternative],
    margins: dict[str, float],
    is_slow: bool,
) -> dict[str, Verdict]:
    """Judge each number of population ``k`` that has an interval.

    Parameters
    ----------
    intervals
        The 95% interval of each number by its name, in the units of ``populations.csv``.
    alternatives
        Those that the data cannot rule out.
    margins
        The result of `misfit_margins`.
    is_slow
        The population's entry in `hardly_travel`.
    """
    verdicts = {
        name: _judge(name, k, interval, alternatives, margins[name])
        for name, interval in intervals.items()
    }
    if is_slow and "alpha" in verdicts and verdicts["alpha"].low <= ALPHA_MIN:
        # Steps with an alpha of 0 are those of localisation error. So the particles may not move
        # at all, and any alpha with a small enough D would fit.
        lost = Verdict(0.0, 2.0, "undetermined", Assumption.LIKE_ERROR)
        verdicts |= {"alpha": lost, "D_apparent": replace(lost, high=verdicts["D_apparent"].high)}
    return verdicts


def judge_populations(
    model: Model,
    table: pd.DataFrame,
    alternatives: list[Alternative],
    misfits: Mapping[str, float],
    *,
    length_biased: bool,
    step_ratio: float | None,
) -> list[dict[str, Verdict]]:
    """Return each population's verdicts by number. One that is immobile has shares alone.

    Parameters
    ----------
    table
        That of the populations, with their intervals.
    misfits
        The size of each misfit that is beyond doubt, by the name of its check.
    length_biased
        Whether the tracks that were too short to be fitted move differently from the rest.
    step_ratio
        The fit's MSD over one frame, over the measured one. A failed fit determines nothing.
    """
    margins = misfit_margins(misfits)
    if step_ratio and abs(step_ratio - 1) > thresholds.STEPS_MISMATCH:
        margins["D_apparent"] = max(margins["D_apparent"], abs(math.log(step_ratio)))
    slow = hardly_travel(model.fit)
    judged = []
    for k, row in enumerate(table.to_dict("records")):
        names = (name for name in NUMBERS if name in SHARES or row.get(name, 0) > 0)
        intervals = {name: (row[f"{name}_low"], row[f"{name}_high"]) for name in names}
        verdicts = judge_population(k, intervals, alternatives, margins, slow[k])
        if length_biased and model.census.unfitted > thresholds.MOST_UNFITTED:
            verdicts["molecule_share"] = Verdict(0.0, 1.0, "undetermined", Assumption.WHOLE_TRACKS)
        if k in model.fit.mixture.held:
            unknown = Verdict(np.nan, np.nan, "undetermined", Assumption.HELD)
            verdicts = {name: v if name in SHARES else unknown for name, v in verdicts.items()}
        if has_failed(step_ratio):
            verdicts = {name: replace(v, word="undetermined") for name, v in verdicts.items()}
        judged.append(verdicts)
    return judged
