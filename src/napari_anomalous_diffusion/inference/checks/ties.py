"""What the data leave open about the kinds of motion."""

import numpy as np

from ...notices import Notice, has_code
from ..models.base import Model
from ..selection import thresholds
from ..selection.choice import Choice
from ..selection.distinct import goes_nowhere, hardly_travel
from ..selection.motion import Tie
from ..selection.thresholds import MOST_LOST
from ..uncertainty.lost_steps import lost_to_range


def _would_tell(tie: Tie, model: Model, k: int) -> tuple[str, float | None]:
    """Return the name of the recording that would tell the kinds of a tie apart, and its time.

    That is a length of track or a frame interval, in the unit of time.
    """
    dt = model.fit.mixture.dt
    weights = model.membership[:, k] * model.segments.durations
    frames = weights @ model.segments.durations / weights.sum()
    shape = {name: values[0] for name, values in tie.other.shape.items()}
    if not (tau := tie.other.motion.columns(shape, 0.0, 0.0, 1.0).get("relaxation_time")):
        return "longer_tracks", 3 * frames * dt
    if tau < thresholds.QUICK_WELL:
        return "faster_frames", tau * dt / 3
    if thresholds.LEVELS_OFF * tau > frames:
        return "slower_frames", max(thresholds.LEVELS_OFF * tau, 2 * frames) * dt
    return "more_tracks", None


def about_ties(model: Model, ties: list[Tie], words: list[str], unit: str) -> list[Notice]:
    """Say where an alpha might be a well or transport. ``words`` is the column ``motion``."""
    fit = model.fit
    notices = []
    if not (with_alpha := fit.mixture.having("alpha")):
        return []
    centres = np.array([fit.quadrature(k).centre for k in with_alpha])
    for tie in ties:
        k = with_alpha[int(np.linalg.norm(centres - tie.population.centre, axis=1).argmin())]
        alpha = fit.quadrature(k).centre[0]
        if words[k] == "brownian" or abs(alpha - 1) < thresholds.ANOMALOUS:
            continue
        # Motion that is lost in the localisation error is reported as such, and has no kind.
        if words[k] == "undetermined" and hardly_travel(fit)[k]:
            continue
        if goes_nowhere(fit.quadrature(k)) and lost_to_range(fit)[k] > MOST_LOST:
            continue  # Those are reported as false links.
        would_tell, time = _would_tell(tie, model, k)
        notices.append(
            Notice.of(
                "kind_undecided",
                population=k + 1,
                alpha=alpha,
                would_tell=would_tell,
                time=time,
                unit=unit,
            )
        )
    return notices


def about_shared_flow(choice: Choice, earlier: list[Notice]) -> list[Notice]:
    """Warn of a flow that was not called transport, unless drift was warned of ``earlier``."""
    return [Notice.of("shared_flow")] if choice.drift and not has_code(earlier, "drift") else []
