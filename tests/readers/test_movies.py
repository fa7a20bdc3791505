"""TIFF movies as recordings, against movies whose spots are known."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import tifffile
from helpers import codes
from movie_truth import OPTIONS, draw, write_movie

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.movies.choosing import range_for
from napari_anomalous_diffusion.movies.locating import Detector
from napari_anomalous_diffusion.movies.time_stamps import timing_of
from napari_anomalous_diffusion.readers.tiff_header import read_header

IMAGEJ = {"imagej": True, "metadata": {"axes": "TYX", "finterval": 0.02, "unit": "um"}}


def film(seed=0, n_frames=20, width=1.2, step=0.4, photons=1500, side=80):
    """Return a movie of nine spots that stay apart, and their (frames, spots, 2) places."""
    rng = np.random.default_rng(seed)
    grid = (np.indices((3, 3)).reshape(2, -1).T + 0.5) * side / 3
    places = grid + rng.normal(0, step, (n_frames, 9, 2)).cumsum(axis=0)
    return np.array([draw(rng, at, np.full(9, photons), width, side, 20) for at in places]), places


def saved(path, movie, **options):
    path.parent.mkdir(exist_ok=True)
    tifffile.imwrite(path, movie, **(options or IMAGEJ | {"resolution": (10, 10)}))
    return path


def misplacements(tracks, places):
    offsets = tracks.positions[:, None] - places[tracks.frames]
    return offsets[np.arange(tracks.n_points), np.linalg.norm(offsets, axis=2).argmin(axis=1)]


@pytest.mark.parametrize(("width", "photons"), [(0.9, 400), (1.3, 3000), (2.5, 3000)])
def test_spots_and_their_errors_are_found_unaided(tmp_path, width, photons):
    movie, places = film(width=width, photons=photons, side=120)
    tracks = ad.read_tracks(saved(tmp_path / "m.tif", movie))
    assert (tracks.n_tracks, tracks.n_points) == (9, 180)
    assert (tracks.calibration.dt, tracks.calibration.pixel_size) == (0.02, 0.1)
    assert abs(tracks.read_with["diameter"] - 4.2 * width) < 2
    assert np.median(tracks.errors) == pytest.approx(misplacements(tracks, places).std(), rel=0.25)


@pytest.mark.parametrize(
    ("change", "options", "reading"),
    [
        (lambda m: m, {"compression": "zlib"}, {}),
        (lambda m: m, {"byteorder": ">", "bigtiff": True}, {}),
        (lambda m: m, IMAGEJ | {"truncate": True}, {}),
        (lambda m: 60000 - m, IMAGEJ, {"dark_spots": True}),
        (
            lambda m: np.stack([m[::-1], m], 1),
            {"imagej": True, "metadata": {"axes": "TCYX"}},
            {"channel": 1},
        ),
        (
            lambda m: np.stack([m, m[::-1]]),
            {"ome": True, "metadata": {"axes": "CTYX"}},
            {"channel": 0},
        ),
        (lambda m: np.stack([m] * 3, -1), {"photometric": "rgb"}, {}),
    ],
)
def test_any_way_of_saving_gives_the_same_tracks(tmp_path, change, options, reading):
    movie = film(n_frames=6)[0]
    plain = ad.read_tracks(saved(tmp_path / "plain.tif", movie))
    other = ad.read_tracks(saved(tmp_path / "other.tif", change(movie), **options), **reading)
    np.testing.assert_allclose(other.positions, plain.positions, atol=1e-6)


def test_what_is_no_movie_gets_a_message(tmp_path):
    movie, path = film(n_frames=6)[0], tmp_path / "m.tif"
    with pytest.raises(ad.InputError, match="single image"):
        ad.read_tracks(saved(path, movie[0], imagej=True))
    with pytest.raises(ad.InputError, match="2 channels.*--channel"):
        ad.read_tracks(
            saved(path, np.stack([movie] * 2, 1), imagej=True, metadata={"axes": "TCYX"})
        )
    with pytest.raises(ad.InputError, match="No spots.*--min-brightness"):
        ad.read_tracks(saved(path, movie), min_brightness=1e9)
    path.write_bytes(saved(path, movie).read_bytes()[:30_000])
    with pytest.raises(ad.InputError, match="cut off"):
        ad.read_tracks(path)


@pytest.mark.slow
def test_a_study_is_tracked_alike_and_only_once(tmp_path, anomdiff, monkeypatch):
    for seed, (name, step) in enumerate([("slow", 0.2), ("slow", 0.2), ("fast", 1), ("fast", 1)]):
        saved(tmp_path / name / f"{seed}.tif", film(seed, step=step, side=120)[0])
    result = ad.compare({n: sorted((tmp_path / n).glob("*")) for n in ("slow", "fast")}, quick=True)
    used = [tracks.read_with for fit in result.conditions.values() for tracks in fit.tracks]
    assert used == used[:1] * 4 and used[0]["search_range"] >= 4
    monkeypatch.setattr(Detector, "_maxima", None)  # Finding spots again would now fail.
    out = tmp_path / "out"
    assert (
        anomdiff("batch", tmp_path / "*" / "*.tif", "--quick", "--jobs", 1, "--out", out).exit_code
        == 0
    )
    assert set(pd.read_csv(out / "summary.csv")["status"]) == {"ok"}
    document = json.loads((out / "0" / "result.json").read_text("utf-8"))
    assert used[0].items() <= document["settings"].items()
    again = ad.read_tracks(out / "0" / "tracks" / "1_0_tif.csv")
    np.testing.assert_array_equal(again.positions, result.conditions["slow"].tracks[0].positions)


def test_the_methods_and_the_figure_know_the_movie(tmp_path):
    from napari_anomalous_diffusion.presentation.methods.preparation import methods_of_preparation

    typed = {"diameter": 7, "min_brightness": 900, "search_range": 3}
    result = ad.estimate(saved(tmp_path / "m.tif", film()[0]), **typed)
    text = " ".join(methods_of_preparation(result))
    assert "diameter 7 px, minimum summed brightness 900" in text and "search range 3 px" in text
    assert result._plot_data.view_edges == pytest.approx([-0.05, 7.95] * 2)
    assert "movie" in codes(ad.estimate(tmp_path / "m.tif", **typed | {"min_brightness": 20}))


@pytest.mark.slow
def test_memory_does_not_grow_with_the_frames(tmp_path):
    movie, peaks = film(n_frames=10, side=200)[0], []
    for copies in (1, 1, 8):
        path = saved(tmp_path / f"{len(peaks)}.tif", np.concatenate([movie] * copies))
        tracemalloc.start()
        ad.read_tracks(path, diameter=5, min_brightness=300, search_range=3)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 2 * movie.nbytes


@pytest.mark.parametrize("step", [0.5, 2.0, 5.0])
def test_the_range_takes_in_the_steps_of_sparse_spots(step):
    rng = np.random.default_rng(0)
    distances = np.append(rng.rayleigh(step, 2000), 40 * np.sqrt(rng.random(200)))
    assert 3 * step < range_for(distances) < 5 * step


def coarse(seconds):
    return np.floor(64 * seconds) / 64


@pytest.mark.parametrize(
    ("stamp", "dt", "stalls"),
    [
        (lambda t: coarse(0.023 * t), 0.023, ()),
        (lambda t: coarse(0.005 * t), 0.005, ()),
        (lambda t: coarse(0.0165 * t), 0.0165, ()),
        (lambda t: 0.023 * t + 0.08 * (t >= 7), 0.023, (7,)),
        (lambda t: coarse(0.023 * t + 2 * (t >= 90)), 0.023, (90,)),
        (lambda t: 0.023 * t + 0.02 * (t % 9 == 4), 0.023, ()),
        (lambda t: np.maximum(0.02 * t, 0.1 * t - 8), None, ()),
    ],
)
def test_the_interval_comes_from_the_stamps(stamp, dt, stalls):
    frames = np.arange(200)
    assert timing_of(frames, stamp(frames)) == (dt and pytest.approx(dt, abs=1 / 64 / 150), stalls)


def test_nothing_is_linked_across_a_stall(tmp_path):
    stamps = [0.02 * t + (t >= 10) for t in range(20)]
    metadata = {"axes": "TYX", "TimeIncrement": 0.001, "Plane": {"DeltaT": stamps}}
    tracks = ad.read_tracks(saved(tmp_path / "m.ome.tif", film()[0], metadata=metadata), memory=2)
    assert (tracks.n_tracks, tracks.calibration.dt) == (18, pytest.approx(0.02))
    assert "1 stall" in tracks.warnings[0].message


def test_the_headers_of_the_example_movies(data):
    found = {
        p.name: read_header(str(p)).calibration for p in (data / "more_cases/movies").iterdir()
    }
    assert [each.pixel_size for each in found.values()] == pytest.approx([0.16] * 4)
    assert [each.dt for name, each in found.items() if "23ms" in name] == pytest.approx(
        [0.023] * 2, rel=0.01
    )
    assert found["imagej_z_step_1um.tif"].pixel_size_z == 1


@pytest.mark.slow
def test_the_real_nucleus_has_two_populations(data):
    result = ad.fit(data / "studies/movie/nucleus.tif", dt=0.0075, quick=True)
    slow, fast = sorted(result.populations["D_apparent"])
    assert slow < 0.2 and 1.5 < fast < 5


@pytest.mark.slow
def test_the_populations_of_a_simulated_nucleus(tmp_path):
    path = write_movie(tmp_path / "N1.tif", 7, photons=400, pixel_size=0.13)
    table = ad.fit(path, quick=True, **OPTIONS).populations.sort_values("D_apparent")
    assert table["molecule_share"].tolist() == pytest.approx([0.3, 0.7], abs=0.05)
    assert table["D_apparent"].iloc[1] == pytest.approx(4, rel=0.1)
