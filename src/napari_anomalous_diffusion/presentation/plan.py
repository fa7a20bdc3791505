"""A plan in words, the same in the dock and the terminal."""

import math

import pandas as pd

from ..inference.models.bootstrap import Z_95
from ..inference.selection import thresholds
from ..messages import counted
from ..planning.plan import Plan, too_few_reach
from ..recording.losses import DEPTH_DOUBT, LOST_IF_ADEQUATE


def _percent(share: float) -> str:
    """Return a share in whole percent, without calling a small one none or a large one all."""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 < share < 1 else f"{share:.0%}"


def _rounded_up(value: float) -> float:
    """Return a positive number rounded up to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(round(value / unit, 6)) * unit


def _points(share: float) -> str:
    return f"{100 * share:.2g}"


def _one_track(plan: Plan) -> list[str]:
    """Return sentences on the errors of one track of each population."""
    sentences = []
    for number, model in enumerate(plan.errors, 1):
        alpha_error, log_error = Z_95 * model.covariance.diagonal() ** 0.5
        sentences.append(
            f"One track of population {number} gives α to ±{alpha_error:.2f} and D to a factor "
            f"of {math.exp(log_error):.2f} (95%)."
        )
    if not all(model.gaussian_valid for model in plan.errors):
        alpha_max = plan.errors[0].alpha_max
        sentences.append(f"Above α = {alpha_max:.2f} errors are skewed, so an ellipse is rough.")
    return sentences


def _telling_apart(plan: Plan) -> list[str]:
    """Return sentences on how many unbroken tracks tell two populations apart."""
    if plan.misassigned is None:
        return []
    mixed, separate = (
        "over 10 million tracks" if count is None else f"about {counted(count, 'track')}"
        for count in (plan.tracks_if_mixed, plan.tracks_if_separate)
    )
    check = "This was not checked by simulation."
    if plan.simulated_power is not None:
        check = f"In simulated experiments of that size, {plan.simulated_power:.0%} found both."
    return [
        f"Mixed in one sample: {mixed} to find both, 9 times in 10. {check}",
        f"In separate samples: {separate} each, if cells do not differ.",
        f"{plan.misassigned:.0%} of single tracks would be put in the wrong population.",
    ]


def _share(plan: Plan, table: pd.DataFrame) -> list[str]:
    """Return sentences on measuring the first population's share of the molecules."""
    if plan.share_precision is None:
        return []
    if plan.molecules_for_share is None or plan.tracks_for_share is None:
        needed = (
            "A simulated cell did not give the share of molecules reliably, so no number of "
            "tracks is promised. The populations are too alike, or one is too rarely tracked."
        )
    else:
        molecules, tracks = map(_rounded_up, (plan.molecules_for_share, plan.tracks_for_share))
        needed = (
            f"About {tracks:,.0f} whole tracks, from {molecules:,.0f} molecules, give the share of "
            f"molecules to ±{_points(plan.share_precision)} percentage points (95%), if cells do "
            "not differ."
        )
        if shift := round(plan.share_shift_by_depth or 0, 3):
            needed += (
                f" A focal depth that is {DEPTH_DOUBT:.0%} off moves it by {_points(shift)} points."
            )
    first = table.iloc[0]
    return [
        needed,
        f"Population 1 is {_percent(first.molecule_share)} of the molecules, and would be "
        f"{_percent(first.track_share)} of the tracks and {_percent(first.time_share)} of the "
        "observed time.",
    ]


def _tracks(row: pd.Series, n_points: int | None) -> str:
    """Return the lengths of one population's tracks, and the steps that it loses."""
    # None among the simulated tracks does not show that there are none.
    reach = _percent(row.reach_n_points) if row.reach_n_points else "under 1%"
    text = (
        f"Population {row.population:.0f}: a typical track has {row.median_points:.0f} points, "
        f"and {reach} reach {n_points}."
    )
    losses = {"leave the focus": row.lost_to_focus, "pass the search range": row.lost_to_range}
    if lost := [f"{_percent(share)} {how}" for how, share in losses.items() if share]:
        text += f" Of its steps, {' and '.join(lost)}."
    return text


def describe_plan(plan: Plan) -> list[str]:
    """Return sentences on what a live cell would give, if asked, then on unbroken tracks."""
    unbroken = _telling_apart(plan) + _one_track(plan)
    table = plan.populations
    if table is None or plan.adequate_max_step is None:
        return unbroken
    sentences = [
        *_share(plan, table),
        *(_tracks(row, plan.n_points) for _, row in table.iterrows()),
        f"A search range of {_rounded_up(plan.adequate_max_step):g} µm links "
        f"{1 - LOST_IF_ADEQUATE:.1%} of even the fastest population's steps. Spots must be much "
        "farther apart than that.",
    ]
    if table["lost_to_range"].max() > thresholds.MOST_LOST:
        sentences.insert(
            0,
            "The search range cuts off so many steps that the fast population's D and share would "
            "be a guess. Widen it, or record faster frames, before relying on what follows.",
        )
    if plan.longest_life is not None:
        sentences.append(f"This assumes that no molecule outlasts {plan.longest_life} frames.")
    if too_few_reach(plan):
        return [*sentences, f"Too few tracks reach {plan.n_points} points: analyse whole tracks."]
    assumed = (
        f"The rest is for unbroken tracks of {plan.n_points} points, with no step lost and one "
        "localisation error for all:"
    )
    return [*sentences, assumed, *unbroken]
