"""Comparing conditions. Each is fitted on its own, with its own camera and segment length."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..inference.intervals import Difference, between, holm
from ..messages import InputError, Notice
from ..progress import Progress
from ..results import Comparison
from ..settings import Settings
from ..tracks.tracks import Tracks
from .matching import Group, matched_weights
from .preparation import calibrated
from .steps import Pipeline, one_thread

_DEFAULT_LAG_FRAMES = 3


def _require_comparable(conditions: Mapping[str, Sequence[Tracks]], settings: Settings) -> None:
    if len(conditions) < 2 or not all(conditions.values()):
        raise InputError("A comparison needs at least two conditions, each with some tracks.")
    units: dict[str, str] = {}
    owners: dict[tuple[Any, ...], str] = {}
    for name, sources in conditions.items():
        for tracks in sources:
            units.setdefault(calibrated(tracks, settings).calibration.units["D"], name)
            if tracks.regions is None:
                content = tracks.n_points, tracks.positions[:1000].tobytes()
                if (other := owners.setdefault(content, name)) != name:
                    raise InputError(
                        f"The tracks of {tracks.source} are in both {other} and {name}. "
                        "Put each recording in one condition."
                    )
    if len(units) > 1:
        listed = " but ".join(f"{unit} in {name}" for unit, name in units.items())
        raise InputError(f"D would be in {listed}. Give the calibration (--dt, --pixel-size).")


def _row(
    quantity: str, first: Group, second: Group, values: Sequence[float], test: Difference
) -> dict[str, Any]:
    names = {"quantity": quantity, "first": first.name, "second": second.name}
    return names | {"first_value": values[0], "second_value": values[1]} | asdict(test)


def _overall_rows(first: Group, second: Group, lag: float) -> list[dict[str, Any]]:
    groups, sums = (first, second), {}
    if first.mobile and second.mobile:
        sums = {name: {name: 1.0} for name in ("mean_alpha", "mean_log_D")}
        sums["mean_log_MSD"] = {"mean_log_D": 1.0, "mean_alpha": np.log(lag)}
    if any(group.fitted.fit.mixture.n_immobile for group in groups):
        sums["immobile_fraction"] = {"immobile": 1.0}
    rows = []
    for quantity, terms in sums.items():
        constant = np.log(2 * first.fitted.segments.ndim) * (quantity == "mean_log_MSD")
        values = [
            constant + sum(w * g.uncertainty.estimate[n] for n, w in terms.items()) for g in groups
        ]
        rows.append(
            _row(
                quantity,
                first,
                second,
                values,
                between(first.uncertainty, second.uncertainty, [terms] * 2),
            )
        )
    return rows


def _notices(groups: list[Group]) -> list[Notice]:
    notices = []
    if alone := [group.name for group in groups if "file" not in group.uncertainty.levels]:
        message = (
            f"Only one recording stands behind {', '.join(alone)}, so tracks are the unit of "
            "replication there. A difference may be between cells, not conditions. Record "
            "several cells for each."
        )
        notices.append(Notice("single_file", message))
    if len({bool(group.fitted.fit.mixture.n_immobile) for group in groups}) > 1:
        message = (
            "Only some conditions have an immobile fraction. Means are of mobile particles, so "
            "they may cover different particles; and short tracks can hide slow motion."
        )
        notices.append(Notice("immobile_differs", message))
    return notices + [
        Notice(notice.code, f"{group.name}: {notice.message}")
        for group in groups
        for notice in group.analysis.warnings
    ]


def compare_conditions(
    conditions: Mapping[str, Sequence[Tracks]], settings: Settings, progress: Progress
) -> Comparison:
    _require_comparable(conditions, settings)
    groups = []
    for index, (name, sources) in enumerate(conditions.items()):
        step = progress.part(0, 0.9).step(index, len(conditions))
        try:
            groups.append(Group(name, *Pipeline(sources).fit_for_comparison(settings, step)))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if len({group.fitted.segments.ndim for group in groups}) > 1:
        raise InputError(
            "The conditions move in different dimensions. Choose common axes (--axes)."
        )
    lag = settings.msd_lag or _DEFAULT_LAG_FRAMES * max(g.fitted.fit.mixture.dt for g in groups)
    rows, notices = [], []
    for first, second in combinations(groups, 2):
        rows += _overall_rows(first, second, lag)
        if settings.model == "nonparametric":
            continue
        with one_thread():
            matches = matched_weights(
                first, second, lag, settings.seed, progress.part(0.9, 1, "Comparing")
            )
        for match in matches or []:
            row = _row(f"weight_{match.number}", first, second, match.weights, match.test)
            rows.append(row | {"numbered_as_in": match.of})
        if matches is None:
            message = (
                f"{first.name} and {second.name} do not have the same populations, so their "
                "weights are not compared. Their means are."
            )
            notices.append(Notice("populations_unmatched", message))
    table = pd.DataFrame(rows).rename(columns={"p": "p_uncorrected"})
    table.insert(
        table.columns.get_loc("p_uncorrected"), "p_value", holm(table["p_uncorrected"].to_numpy())
    )
    if "numbered_as_in" not in table:
        table["numbered_as_in"] = np.nan
    return Comparison(
        settings=settings.replace(msd_lag=lag),
        conditions={group.name: group.analysis for group in groups},
        differences=table,
        warnings=(*notices, *_notices(groups)),
    )
