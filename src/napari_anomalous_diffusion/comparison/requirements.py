"""What conditions must have in common to be compared."""

from collections.abc import Mapping, Sequence

from ..inference.models.base import Model
from ..messages import Cure, InputError
from ..settings import Settings
from ..tracks.cutting import calibrated
from ..tracks.tracks import Tracks

# The middle of the lags from which alpha is estimated, where the MSD is known best.
DEFAULT_LAG_FRAMES = 3


def require_comparable(conditions: Mapping[str, Sequence[Tracks]], settings: Settings) -> None:
    """Raise `InputError` unless the conditions share their units, and no file."""
    if not conditions or not all(conditions.values()):
        raise InputError("A study needs at least one condition, and each needs some tracks.")
    if settings.control not in (None, *conditions):
        raise InputError(
            f"The control is to be {settings.control}, but the conditions are "
            f"{', '.join(conditions)}.",
            Cure("Name one of those", "control"),
        )
    units: dict[str, str] = {}
    owners: dict[tuple[int, bytes], str] = {}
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
        raise InputError(
            f"D would be in {listed}.", Cure("Give the calibration", "dt", "pixel_size")
        )


def common_lag(models: Sequence[Model], settings: Settings) -> float:
    """Return the lag at which MSDs are compared, in D's unit of time.

    Raises `InputError` if the conditions' dimensions differ.
    """
    if len({model.segments.ndim for model in models}) > 1:
        raise InputError(
            "The conditions move in different dimensions.", Cure("Choose common axes", "axes")
        )
    return settings.msd_lag or DEFAULT_LAG_FRAMES * max(model.fit.mixture.dt for model in models)
