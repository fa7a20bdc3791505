"""Tracking movies of every layout, with their own calibration and the settings on show."""

import dask.array
import npe2
import numpy as np
import pytest
import tifffile
from clicking import click, fill_in, pick, press, result_of, settle, tick, type_in, wait
from napari.components import ViewerModel
from napari.layers import Image

from napari_anomalous_diffusion.gui.layers.movie import Movie, track_movie
from napari_anomalous_diffusion.gui.layers.movie_axes import known_order
from napari_anomalous_diffusion.gui.layers.movie_calibration import calibration_of_image
from napari_anomalous_diffusion.gui.layers.sources import CALIBRATED_BY, SHOWS_TRACKS
from napari_anomalous_diffusion.gui.widgets.movie_panel import MoviePanel
from napari_anomalous_diffusion.messages import InputError
from napari_anomalous_diffusion.presentation.dock import DOCK
from napari_anomalous_diffusion.presentation.notices.words import word
from napari_anomalous_diffusion.progress import SILENT
from napari_anomalous_diffusion.settings import Settings
from napari_anomalous_diffusion.tracks.calibration import Calibration


def film(paths, peaks, shape):
    """A movie of ``paths`` (frames, spots, axes) on a background with noise."""
    offsets = np.moveaxis(np.indices(shape), 0, -1)[..., None, :]
    light = [(peaks * np.exp(-((offsets - at) ** 2).sum(-1) / 2.88)).sum(-1) for at in paths]
    return np.random.default_rng(0).poisson(20 + np.array(light)).astype(np.float32)


PATH = np.array([(9.2 + 0.4 * t, 12 + 0.5 * t, 20.3 - t) for t in range(5)])
DEEP = film(PATH[:, None], 900, (20, 30, 36))
FLAT = film(PATH[:, None, 1:], 900, (30, 36))


def beside_blank(movie, axis):
    return np.stack([np.zeros_like(movie), movie], axis)


LAYOUTS = {
    "tcyx": (beside_blank(FLAT, 1), 1),
    "ctyx": (beside_blank(FLAT, 0), 1),
    "tzyx": (FLAT[:, None], None),
    "tczyx": (dask.array.from_array(beside_blank(FLAT, 1)[:, :, None]), 1),
    "tzcyx": (beside_blank(DEEP, 2), 1),
    "ztyx": (DEEP.swapaxes(0, 1), None),
    "tyx rgb": (np.stack([0 * FLAT, FLAT, 0 * FLAT], -1), 1),
    "tyx multiscale": ([FLAT, FLAT[:, ::2, ::2]], None),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tracks_lie_on_their_spots_in_space_and_time(layout):
    (data, channel), axes = LAYOUTS[layout], layout.split()[0]
    image = Image(
        data,
        rgb="rgb" in layout,
        axis_labels=list(axes),
        scale=[{"t": 0.5, "z": 3, "c": 1}.get(axis, 0.1) for axis in axes],
        translate=[{"t": 2, "y": 7, "x": -3}.get(axis, 0) for axis in axes],
        rotate=30,
        affine=[[0, 1, 5], [-1, 0, 9], [0, 0, 1]],
    )
    movie = Movie.of(image, channel=channel)
    layer, _ = track_movie(movie, Settings(diameter=7, search_range=3), SILENT)
    deep = layout in ("tzcyx", "ztyx")
    assert layer.metadata[SHOWS_TRACKS].ndim == 2 + deep and len(layer.data) == len(PATH)
    for t, (z, y, x) in enumerate(PATH):
        index = {"t": t, "c": channel, "z": z * deep, "y": y, "x": x}
        true = dict(zip(axes, image.data_to_world([index[axis] for axis in axes]), strict=True))
        drawn = layer.data_to_world(layer.data[t, 1:])
        under = axes[-layer.ndim :] if movie.shares_sliders else "tzyx" if deep else "tyx"
        assert drawn == pytest.approx([true[a] for a in under], abs=0.3 if deep else 0.02)
        if not movie.shares_sliders:
            backdrop = movie.rearranged()
            assert backdrop.data[tuple(np.rint(backdrop.world_to_data(drawn)).astype(int))] > 500


def test_nothing_is_guessed_about_axes():
    data = beside_blank(FLAT, 1)
    with pytest.raises(InputError, match="Choose under Axes"):
        Movie.of(Image(data))
    with pytest.raises(InputError, match="2 channels"):
        Movie.of(Image(data), "tc")
    assert known_order(Image(data, units="um")) is None
    assert known_order(Image(data, units=("s", "um", "um", "um"))) == "tz"


def test_the_calibration_of_tiffs(tmp_path):
    npe2.PluginManager.instance().discover()

    def opened(name, shape, metadata, **options):
        data = np.zeros((*shape, 8, 9), np.uint8)
        tifffile.imwrite(tmp_path / name, data, metadata=metadata, **options)
        return ViewerModel().open(tmp_path / name)[0]

    stated = {"axes": "TZYX", "unit": "nm", "spacing": 300, "finterval": 20, "tunit": "ms"}
    layer = opened("a.tif", (5, 6), stated, imagej=True, resolution=(0.01, 0.005))
    calibration, origin = calibration_of_image(layer)
    assert vars(calibration) == pytest.approx(vars(Calibration(0.02, 0.1, 0.3, aspect=2)))
    assert (origin, known_order(layer)) == ("the TIFF of a.tif", "tz")
    layer.scale, layer.units = (1, 1, 0.2, 0.2), ("pixel", "pixel", "um", "um")
    calibration, origin = calibration_of_image(layer)
    assert (calibration.pixel_size, calibration.aspect, calibration.dt) == (0.2, 1, 0.02)
    assert origin == "the scale of a and its TIFF"

    planes = {"ExposureTime": [0.01] * 5 + [0.002] * 5, "DeltaT": [0.05 * t for t in range(5)] * 2}
    layer = opened("b.ome.tif", (2, 5), {"axes": "CTYX", "PhysicalSizeX": 0.16, "Plane": planes})
    calibration = calibration_of_image(layer, channel=1)[0]
    assert vars(calibration) == pytest.approx(vars(Calibration(0.05, 0.16, exposure_time=0.002)))
    assert calibration_of_image(layer)[0].exposure_time is None

    for_print = {"axes": "ZYX", "unit": "inch", "fps": 7}
    layer = opened("c.tif", (5,), for_print, imagej=True, resolution=(72, 72))
    assert calibration_of_image(layer) == (Calibration(), "")
    assert "calls its frames slices" in word(Movie.of(layer).notices[0], DOCK)
    layer = opened("d.tif", (5,), None, resolution=(1e4, 1e4), resolutionunit="centimeter")
    assert calibration_of_image(layer) == (Calibration(), "")


@pytest.mark.slow
def test_a_two_channel_tiff_is_tracked_again_when_settings_change(viewer, dock, tmp_path):
    starts = 14 + 18 * np.indices((4, 4)).reshape(2, -1).T
    paths = starts + np.random.default_rng(2).normal(0, 0.5, (16, 16, 2)).cumsum(axis=0)
    spots = film(paths, np.array([1e6] + [400] * 7 + [80] * 8), (82, 82))
    stated = {"axes": "TCYX", "unit": "um", "finterval": 0.02}
    options = {"imagej": True, "resolution": (10, 10), "metadata": stated}
    tifffile.imwrite(tmp_path / "cell.tif", beside_blank(spots, 1), **options)
    (image,), panel, session = viewer.open(tmp_path / "cell.tif"), dock.tracks.movie, dock.session
    # The estimates show which tracks are analysed, in a fraction of the time of a fit.
    session.run = lambda step, run=session.run: run("estimates")

    def analyse():
        click(dock, dock.bar.analyse)
        return result_of(dock).tracks[0]

    click(dock, dock.bar.analyse)
    assert "2 channels" in session.failure.message
    tick(dock.tracks.from_movie)
    pick(panel.channel, "1")
    wait(lambda: panel.note.text().startswith("16 spots"), 30)
    assert viewer.dims.current_step[1] == 1 and session.failure is None
    tracks, (layer,) = analyse(), session.inputs.layers
    assert (tracks.n_tracks, tracks.n_points, tracks.ndim) == (16, 256, 2)
    assert (tracks.calibration.dt, tracks.calibration.pixel_size) == (0.02, 0.1)
    assert layer.metadata[CALIBRATED_BY] == "the TIFF of cell.tif"
    assert list(image.scale) == [1] * 4 and not image.metadata and not panel.outdated
    assert viewer.dims.nsteps[:2] == (16, 2)
    assert "slice_spacing_unknown" not in [notice.code for notice in result_of(dock).warnings]

    fill_in(dock, pixel_size=0.2, diameter=7)
    type_in(panel.minimum, 600)
    assert "again" in dock.bar.spots_note.text()
    tracks = analyse()
    assert (tracks.n_tracks, tracks.calibration.pixel_size) == (8, 0.2)
    assert session.inputs.layers == [layer] and not dock.bar.spots_note.text()
    reopened = MoviePanel(session)
    assert not reopened.outdated

    layer.data = layer.data[16:]
    session.set_options(memory=1)
    assert panel.outdated
    click(dock, panel.run)
    assert len(layer.data) == 7 * 16 and "edited" in dock.bar.spots_note.text()
    assert [tracks.n_tracks for tracks in session.tracks] == [8]

    # Another movie, which does not say what its axes are.
    viewer.add_image(beside_blank(DEEP, 2), name="deep")
    settle(dock)
    pick(panel.movie, "deep")
    press(dock.bar.analyse)
    assert "Axes" in session.failure.message
    pick(panel.axes, "tzc")
    pick(panel.channel, "1")
    for minimum in (500, 600):
        type_in(panel.minimum, minimum)
        click(dock, panel.run)
    np.testing.assert_allclose(session.tracks[0].positions, PATH, atol=0.15)
    assert len(session.tracks) == 1 and sum("deep" in each.name for each in viewer.layers) == 3
