"""The settings that the sources state or were read with, where the user gave none."""

from ..notices import Notice
from ..settings import Settings
from .pool import Pool


def with_reading(settings: Settings, pool: Pool) -> Settings:
    """Add the choices with which every source was read, so that the settings can repeat them."""
    shared = {
        name: value
        for name, value in pool.sources[0].read_with.items()
        if not getattr(settings, name)
        and all(tracks.read_with.get(name) == value for tracks in pool.sources)
    }
    return settings.replace(**shared)


def with_stated_exposure(settings: Settings, pool: Pool) -> tuple[Settings, list[Notice]]:
    """Fill in an exposure that is left at auto, if all the files state the same one."""
    calibration = pool.sources[0].calibration
    stated = {tracks.calibration.exposure_time for tracks in pool.sources}
    if settings.exposure != "auto" or stated == {None}:
        return settings, []
    seconds = calibration.exposure_time
    dt = calibration.dt
    if len(stated) == 1 and seconds and dt and seconds <= 1.01 * dt:
        return settings.replace(exposure=min(seconds / dt, 1.0)), []
    return settings, [Notice.of("stated_exposure")]
