"""A population to simulate, as the user gives it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ..inference.populations.continuous import widest_alpha_sd
from ..inference.populations.families import WIDEST_SPREAD
from ..messages import InputError

# In µm. A smaller well is narrower than an atom.
_SMALLEST_WELL = 1e-4
# In µm. A well this large is wider than a cell, so its size was meant in nm.
_LARGEST_WELL = 10.0


@dataclass(frozen=True)
class Population:
    """A population to simulate, in the terms of ``populations.csv``.

    Its motion is fractional Brownian. With a ``confinement_sd`` it is diffusion in a harmonic well,
    and with a ``speed`` it is diffusion plus transport. For those two, alpha must be 1.

    Parameters
    ----------
    alpha : float
        The exponent, between 0 and 2; with a spread, its mean.
    D : float
        The coefficient in µm²/s^alpha; with a spread, its mean. With a well or a speed, that of
        the diffusive part.
    weight : float, default 1.0
        Its share of the molecules, which is its share of the tracks if none breaks. Weights need
        not sum to one.
    alpha_sd : float, default 0.0
        The standard deviation of alpha, which then has a Beta law.
    D_sd : float, default 0.0
        The standard deviation of D, which is then log-normal.
    rho : float, default 0.0
        The correlation of the Gaussian copula that joins the two.
    confinement_sd : float, optional
        The standard deviation of the position along one axis in the median well, in µm: from
        0.0001 to under 10.
    confinement_spread : float, default 0.0
        The standard deviation of ln ``confinement_sd`` between particles of one D, up to 1.5.
    speed : float, optional
        The mean speed in µm/s. Each particle keeps one speed and one random direction.
    speed_spread : float, default 0.0
        The standard deviation of ln ``speed`` between particles, up to 1.5.
    dwell_time : float, optional
        The mean stay in seconds. Its molecules then exchange with the populations that have no
        ``dwell_time``, at the rates that keep the weights as they are. With a ``speed``, each stay
        is a run, with a speed and a direction of its own.

    Raises
    ------
    InputError
        If a value is outside its range, or the values describe more than one kind of motion.

    Notes
    -----
    In a well, a spread of D leaves the relaxation time alone, as it does in a fit. A particle with
    four times the median D then has a well twice as wide.
    """

    alpha: float
    D: float
    weight: float = 1.0
    alpha_sd: float = 0.0
    D_sd: float = 0.0
    rho: float = 0.0
    _: KW_ONLY
    confinement_sd: float | None = None
    confinement_spread: float = 0.0
    speed: float | None = None
    speed_spread: float = 0.0
    dwell_time: float | None = None

    def __post_init__(self) -> None:
        numbers = self.alpha, self.D, self.weight, self.alpha_sd, self.D_sd, self.rho
        if not (np.isfinite(numbers).all() and 0 < self.alpha < 2 and self.D > 0):
            raise InputError("A population needs α between 0 and 2 and a positive D.")
        widest = widest_alpha_sd(self.alpha)
        if not (0 <= self.alpha_sd < widest and self.D_sd >= 0 and abs(self.rho) <= 1):
            raise InputError(
                f"At α = {self.alpha:g} the spread of α must be from 0 to under {widest:.3g}. "
                "The spread of D cannot be negative, and ρ lies between -1 and 1."
            )
        if self.weight <= 0:
            raise InputError("A population's weight must be positive.")
        if self.dwell_time is not None and not 0 < self.dwell_time < np.inf:
            raise InputError(
                f"A dwell_time cannot be {self.dwell_time:g}. Give the mean stay in seconds, above "
                "0, or leave it out for molecules that keep their population."
            )
        _require_well_and_speed(self)
        _require_one_kind(self)


def _require_well_and_speed(given: Population) -> None:
    """Raise `InputError` unless the well, the speed and their spreads are usable or left out."""
    if (sd := given.confinement_sd) is not None and not _SMALLEST_WELL <= sd < _LARGEST_WELL:
        cause = "looks like nm" if _LARGEST_WELL <= sd < np.inf else "is not the size of a well"
        raise InputError(
            f"A confinement_sd of {sd:g} {cause}. Give it in µm, from {_SMALLEST_WELL:g} to under "
            f"{_LARGEST_WELL:g}, or leave it out for free motion."
        )
    if given.speed is not None and not 0 < given.speed < np.inf:
        raise InputError(
            f"A speed cannot be {given.speed:g}. Give it in µm/s, above 0, or leave it out for no "
            "transport. Each particle gets a random direction."
        )
    for name, of in (("confinement_spread", "confinement_sd"), ("speed_spread", "speed")):
        if not 0 <= (spread := getattr(given, name)) <= WIDEST_SPREAD:
            raise InputError(
                f"A {name} cannot be {spread:g}. It is the standard deviation of ln {of}, from 0 "
                f"to {WIDEST_SPREAD:g}: for about 30%, give 0.3."
            )
        if spread and getattr(given, of) is None:
            raise InputError(f"A {name} needs a {of}. Give that too, or leave out the spread.")


def _require_one_kind(given: Population) -> None:
    """Raise `InputError` if a population has more than one of a well, a speed and its own alpha."""
    if given.confinement_sd and given.speed:
        raise InputError(
            "A population cannot have both a well (confinement_sd) and a speed. Leave out one, or "
            "make them two populations."
        )
    if (given.confinement_sd or given.speed) and (given.alpha != 1 or given.alpha_sd):
        name = "speed" if given.speed else "confinement_sd"
        found = "a spread of α" if given.alpha_sd else f"α = {given.alpha:g}"
        raise InputError(
            f"A population with a {name} diffuses normally, so it cannot have {found}. Give α = 1 "
            f"with no spread, or leave out the {name}."
        )


def require_fbm(populations: Sequence[Population], purpose: str) -> None:
    """Raise `InputError` if any has a well, a speed or a stay. ``purpose`` begins the message."""
    if any(given.dwell_time for given in populations):
        raise InputError(
            f"{purpose} is for molecules that keep their population, and cannot allow for a "
            "dwell_time. Leave it out, or simulate such tracks and fit them."
        )
    if any(given.confinement_sd or given.speed for given in populations):
        raise InputError(
            f"{purpose} is for fractional Brownian motion, and cannot allow for a well "
            "(confinement_sd) or a speed. Leave those out, or simulate such tracks and fit them."
        )


# The paper's two worked examples.
PAPER_DISCRETE = (Population(0.1, 0.1), Population(1.0, 0.1), Population(1.0, 0.15))
PAPER_CONTINUOUS = (Population(1.4, 1.0, alpha_sd=0.2, D_sd=0.5, rho=-0.7),)
