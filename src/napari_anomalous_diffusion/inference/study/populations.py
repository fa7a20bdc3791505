"""The populations of a study apart from any one fit, and matching a fit's populations to them."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...arrays import Array
from ...findings import StudyPopulation
from ...motion import MOTIONS
from ...motion.walled import walled
from ...parameters import Parameters
from ...recording import Recording
from ..populations.continuous import D_LAWS
from ..populations.families import Component, Family, LogNormalSize, Sharp
from ..populations.mixture import Fit

# In frames: the lags at which populations are set side by side.
_LAGS = np.array([1, 3, 9])
# Populations of different kinds are one and the same only if their MSDs are within this factor.
_SAME_ACROSS_KINDS = 3.0
# How much a population's ln share counts against its distance, where not all find a partner.
_PREFERENCE_FOR_LARGE = 0.3


def of_fit(fit: Fit) -> list[StudyPopulation]:
    """Return a fit's populations as those of a study."""
    laws: dict[Family, str] = {family: name for name, family in D_LAWS.items()}
    populations = []
    for component in fit.components:
        family = component.family
        values = {name: float(value) for name, value in vars(component.parameters).items()}
        factor = np.exp(values.pop("log_error", 0.0))
        population = StudyPopulation(
            law=laws.get(family, "sharp" if type(family) is Sharp else "spread"),
            motion=family.motion.name,
            cell=family.motion.cell,
            wells_vary=family.motion not in MOTIONS and not family.motion.cell,
            own_error=family.own_error,
            values=values,
            dt=fit.mixture.dt,
            exposure=fit.recording.exposure,
            localization_error=factor * fit.recording.localization_error,
        )
        populations.append(population)
    return populations


def family_of(population: StudyPopulation) -> Family:
    """Return its family, with no error of its own."""
    if population.law in D_LAWS:
        return D_LAWS[population.law]
    motion = next(motion for motion in MOTIONS if motion.name == population.motion)
    if population.wells_vary and motion.widened:
        motion = motion.widened
    if population.cell:
        motion = walled(*population.cell)
    return (Sharp if population.law == "sharp" else LogNormalSize)(motion)


def as_seen_by(population: StudyPopulation, dt: float, exposure: float) -> Component:
    """Return it for frames that are ``dt`` apart, and exposed for this fraction of that."""
    component = Component(family_of(population), Parameters(**population.values))
    return component.refilmed(dt / population.dt, population.dt, population.exposure, exposure)


def _place(population: StudyPopulation, dt: float) -> Array:
    """Return its (lags,) ln MSD as recorded, in frames that are ``dt`` apart.

    Unlike alpha and D, that is known even where motion cannot be told from the error. So particles
    that are immobile in one fit and nearly still in another have the same place.
    """
    exposure = min(population.exposure * population.dt / dt, 1)
    component = as_seen_by(population, dt, exposure)
    nodes = component.family.quadrature(component.parameters, exposure, dt)
    recording = Recording(population.localization_error, exposure)
    return nodes.weight @ np.log(recording.msd(nodes, _LAGS, 2))


def match(
    own: list[StudyPopulation], shares: Array, of_study: list[StudyPopulation], *, strictly: bool
) -> dict[int, int]:
    """Return, by the index of a study's population, that of its partner among a fit's ``own``.

    ``shares`` is (own,). ``strictly`` leaves out partners of another kind that are far apart, such
    as immobile particles and cargo.
    """
    dt = max(population.dt for population in [*own, *of_study])
    here, there = (np.array([_place(each, dt) for each in side]) for side in (own, of_study))
    distance = np.sqrt(((there[:, None] - here) ** 2).mean(axis=2))
    other_kind = np.array([[a.motion != b.motion for b in own] for a in of_study])
    is_foreign = other_kind & (distance > np.log(_SAME_ACROSS_KINDS))
    # Squares keep the order of the populations where a condition has shifted them all.
    cost = distance**2 - _PREFERENCE_FOR_LARGE * np.log(shares + 1e-9)
    if len(own) != len(of_study):
        cost += is_foreign * cost.max()
    pairs = zip(*linear_sum_assignment(cost), strict=True)
    return {int(a): int(b) for a, b in pairs if not (strictly and is_foreign[a, b])}
