"""True populations of anomalous diffusion from single-particle tracks.

The names in ``__all__`` are the public interface; every other name is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import compare, estimate, fit, load, plan, read_tracks, save, simulate
    from .messages import InputError
    from .planning.plan import Plan
    from .results import Analysis, Comparison
    from .settings import Settings
    from .simulation.population import Population
    from .tamsd.error_model import ErrorModel, statistic_moments
    from .tracks.tracks import Tracks

__version__ = "0.3.0"
__all__ = [
    "Analysis",
    "Comparison",
    "ErrorModel",
    "InputError",
    "Plan",
    "Population",
    "Settings",
    "Tracks",
    "compare",
    "estimate",
    "fit",
    "load",
    "plan",
    "read_tracks",
    "save",
    "simulate",
    "statistic_moments",
]
# Every other public name is defined in api.py or imported by it.
_OUTSIDE_API = {"ErrorModel": ".tamsd.error_model", "statistic_moments": ".tamsd.error_model"}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that the package and the command start quickly."""
    if name in __all__:
        return getattr(import_module(_OUTSIDE_API.get(name, ".api"), __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
