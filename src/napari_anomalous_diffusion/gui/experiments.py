"""The kinds of experiment that step 1 asks about, and the controls and plots that each needs."""

from functools import lru_cache
from typing import Any, NamedTuple

from ..presentation.fit.advice import best_cure
from ..presentation.fit.rows import population_rows
from ..results import Analysis, Comparison
from ..settings import Settings

_DEFAULTS = Settings()


class Experiment(NamedTuple):
    """Its name in the menu, the special settings that it uses, and further plots that answer."""

    label: str
    settings: tuple[str, ...]
    plots: tuple[str, ...] = ()


# The main controls that only some experiments need.
_SPECIAL = ("focal_depth", "cell_size", "drift", "runs", "changepoints", "motion", "switching")
# By the values of the setting ``tracked``.
EXPERIMENTS = {
    None: Experiment("What was tracked? Choose…", tuple(set(_SPECIAL) - {"cell_size"})),
    "nucleus": Experiment("molecules in a nucleus or the cytoplasm", ("focal_depth", "switching")),
    "membrane": Experiment("molecules in a membrane", ("changepoints", "motion", "switching")),
    "bacteria": Experiment("molecules in bacteria", ("cell_size", "switching")),
    "tracers": Experiment("tracer particles", ("drift", "motion"), ("tamsd",)),
    "loci": Experiment("loci", ("cell_size", "drift", "motion"), ("tamsd",)),
    "cargo": Experiment("cargo: vesicles or motors", ("drift", "runs")),
}


@lru_cache(maxsize=1)
def _advised(result: Analysis | Comparison | None) -> set[str]:
    """Return the settings that a result's warnings and advice name."""
    names = {name for notice in (result.warnings if result else ()) for name in notice.cure}
    if isinstance(result, Analysis) and result.populations is not None:
        advice = best_cure(result, population_rows(result))
        names |= set(advice.settings if advice else ())
    return names


def controls_in_sight(
    options: dict[str, Any], result: Analysis | Comparison | None
) -> dict[str, bool]:
    """Return whether each special control is shown, given what the user has typed.

    One that holds a value, or that the ``result`` advises, is never hidden.
    """
    wanted = {*EXPERIMENTS[options.get("tracked")].settings, *_advised(result)}
    return {
        name: name in wanted or options.get(name) not in (None, getattr(_DEFAULTS, name))
        for name in _SPECIAL
    }
