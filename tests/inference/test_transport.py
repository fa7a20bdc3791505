"""The likelihood of transport, against dense normal laws summed over directions and speeds.

Lengths are in µm, and time is in frames.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import truth
from scipy import special, stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.likelihood.exact import ExactLikelihood
from napari_anomalous_diffusion.motion import DIRECTED, QuadraturePoints
from napari_anomalous_diffusion.recording import Recording
from napari_anomalous_diffusion.tracks.pool import pool_tracks
from napari_anomalous_diffusion.tracks.segments import split_tracks

SINGLE, WHOLE, GAPPED = np.arange(2), np.arange(20), np.array([0, 1, 2, 5, 6, 8, 9, 15])


@dataclass(frozen=True)
class Cargo:
    """The truth. ``sigmas`` are the errors along x, y and z, and D is the median."""

    sigmas: tuple = (0.02, 0.02)
    speed: float = 0.025
    spread: float = 0.01
    D: float = 2.5e-4
    exposure: float = 0.5
    D_spread: float = 0.0
    error_spread: float = 0.0


def normal_scores(count, spread):
    """Return evenly spaced values of a normal law about 0, and their log weights."""
    z = np.linspace(-6, 6, count) if spread else np.zeros(1)
    return spread * z, special.log_softmax(-(z**2) / 2)


def directions(ndim, count):
    """Return (directions, axes) unit vectors that cover the sphere, and their log weights."""
    if ndim == 1:
        return np.array([[-1.0], [1.0]]), np.log([0.5, 0.5])
    z, weight = special.roots_legendre(count // 2) if ndim == 3 else (np.zeros(1), np.array([2.0]))
    ring = np.outer(np.sqrt(1 - z**2), np.exp(2j * np.pi * np.arange(count) / count)).ravel()
    vectors = np.column_stack([ring.real, ring.imag, np.repeat(z, count)])
    return vectors[:, :ndim], np.log(np.repeat(weight, count) / (2 * count))


def brute_force(paths, frames, cargo, n_directions=64, n_speeds=41):
    """Return the (tracks,) log-densities for one D and one error."""
    shifts, of_speeds = normal_scores(n_speeds, cargo.spread)
    vectors, of_vectors = directions(len(cargo.sigmas), n_directions)
    speeds = cargo.speed * np.exp(shifts - cargo.spread**2 / 2)
    velocities = (speeds[:, None, None] * vectors).reshape(-1, len(cargo.sigmas))
    total, spans = np.add.outer(of_speeds, of_vectors).ravel(), np.diff(frames)
    for steps, v, sigma in zip(np.diff(paths, axis=1).T, velocities.T, cargo.sigmas, strict=True):
        positions = truth.position_covariance(frames, 1, cargo.D, 1, sigma, cargo.exposure)
        covariance = np.diff(np.diff(positions, axis=0), axis=1)
        at_rest = stats.multivariate_normal(cov=covariance).logpdf(steps.T).reshape(-1, 1)
        # A mean of v * spans changes the exponent of a normal law by this much.
        pull = np.linalg.solve(covariance, spans)
        total = total + at_rest + np.outer(pull @ steps, v) - pull @ spans * v**2 / 2
    top = total.max(axis=1)
    return top + np.log(np.exp(total - top[:, None]).sum(axis=1))


def with_spreads(paths, frames, cargo, count=25, **grids):
    """Return `brute_force`, summed over D and the error too."""
    terms = []
    for shift, of_D in zip(*normal_scores(count, cargo.D_spread), strict=True):
        for scale, of_error in zip(*normal_scores(count, cargo.error_spread), strict=True):
            one = replace(
                cargo, D=cargo.D * np.exp(shift), sigmas=np.exp(scale) * np.array(cargo.sigmas)
            )
            terms.append(of_D + of_error + brute_force(paths, frames, one, **grids))
    return special.logsumexp(terms, axis=0)


def simulated(frames, cargo, count=6):
    rng, ndim = np.random.default_rng(0), len(cargo.sigmas)
    z, heading = rng.normal(size=(3, count, 1, 1)), rng.normal(size=(count, 1, ndim))
    speed = cargo.speed * np.exp(cargo.spread * z[0] - cargo.spread**2 / 2)
    D = cargo.D * np.exp(cargo.D_spread * z[1].ravel())
    paths = truth.paths(rng, 1.0, D, frames[-1] + 1, ndim, 1, 0, cargo.exposure)[:, frames]
    paths += speed * heading / np.linalg.norm(heading, axis=2, keepdims=True) * frames[:, None]
    return paths + np.exp(cargo.error_spread * z[2]) * cargo.sigmas * rng.normal(size=paths.shape)


def table_of(paths, frames):
    return truth.table(paths).assign(frame=np.tile(frames, len(paths)))


def ours(table, cargo, stated=None):
    """Return the package's log-densities. ``stated`` is each track's error over the median."""
    pool = pool_tracks([ad.read_tracks(table)])
    if stated is not None:
        pool = replace(pool, relative_errors=stated[table["particle"]])
    segments = split_tracks(pool, at_gaps=False)
    shifts, log_weights = normal_scores(49, cargo.D_spread)
    log_step = np.log(cargo.D * (1 - cargo.exposure / 3)) + shifts
    shape = {"log_speed": np.log(cargo.speed), "speed_variance": cargo.spread**2}
    nodes = replace(QuadraturePoints.of(DIRECTED, log_step, **shape), weight=np.exp(log_weights))
    recording = Recording(
        cargo.sigmas[0], cargo.exposure, cargo.sigmas[-1], cargo.error_spread, stated is not None
    )
    likelihood = ExactLikelihood(segments, np.ones(len(segments)))
    return likelihood.log_densities([nodes], recording)[:, 0]


ERRORS = [(0.0,), (0.02, 0.02), (0.02, 0.02, 0.02), (0.02, 0.02, 0.1), (0.05, 0.05, 0.01)]


@pytest.mark.parametrize("sigmas", ERRORS)
@pytest.mark.parametrize(
    ("frames", "speed", "spread", "exposure"),
    [
        (SINGLE, 0.025, 0.3, 1),
        (SINGLE, 1e-4, 0.3, 0),
        (WHOLE, 0.025, 0.01, 0),
        (WHOLE, 1e-3, 0.5, 0.5),
        (GAPPED, 0.02, 0.3, 0.5),
    ],
)
def test_the_density_is_a_sum_over_directions_and_speeds(sigmas, frames, speed, spread, exposure):
    cargo = Cargo(sigmas, speed, spread, exposure=exposure)
    paths = simulated(frames, cargo)
    expected = brute_force(paths, frames, cargo, 40, 101 if spread > 0.1 else 15)
    np.testing.assert_allclose(ours(table_of(paths, frames), cargo), expected, rtol=0, atol=1e-3)


def near_its_own_velocity(path, frames, cargo):
    """Return one fast track's log-density, summed over a small box of velocities."""
    d, spans, total, squares = len(cargo.sigmas), np.diff(frames), 0.0, 0.0
    for steps, sigma in zip(np.diff(path, axis=0).T, cargo.sigmas, strict=True):
        positions = truth.position_covariance(frames, 1, cargo.D, 1, sigma, cargo.exposure)
        law = stats.multivariate_normal(cov=np.diff(np.diff(positions, axis=0), axis=1))
        v = steps.sum() / spans.sum() + np.linspace(-0.06, 0.06, 33)
        total = np.add.outer(total, law.logpdf(steps - np.outer(v, spans)) + np.log(v[1] - v[0]))
        squares = np.add.outer(squares, v**2)
    speed, median = np.sqrt(squares), cargo.speed * np.exp(-(cargo.spread**2) / 2)
    sphere = [2, 2 * np.pi, 4 * np.pi][d - 1] * speed ** (d - 1)
    return np.log(
        np.sum(np.exp(total) * stats.lognorm.pdf(speed, cargo.spread, 0, median) / sphere)
    )


@pytest.mark.parametrize("sigmas", ERRORS)
@pytest.mark.parametrize(("speed", "spread"), [(0.5, 0.01), (1, 0.4), (100, 0.3)])
def test_very_fast_tracks_have_the_right_density(sigmas, speed, spread):
    cargo = Cargo(sigmas, speed, spread)
    paths = simulated(GAPPED, cargo, 3)
    expected = [near_its_own_velocity(path, GAPPED, cargo) for path in paths]
    np.testing.assert_allclose(ours(table_of(paths, GAPPED), cargo), expected, rtol=0, atol=2e-3)


@pytest.mark.parametrize(("actual", "assumed"), [(1e-9, 0.03), (0.03, 0.008)])
def test_tracks_of_another_population_have_the_right_density(actual, assumed):
    paths, cargo = simulated(WHOLE, Cargo(speed=actual)), Cargo(speed=assumed, spread=0.4)
    expected = brute_force(paths, WHOLE, cargo, n_speeds=151)
    np.testing.assert_allclose(ours(table_of(paths, WHOLE), cargo), expected, rtol=0, atol=5e-3)


@pytest.mark.parametrize("sigmas", ERRORS[2:4])
@pytest.mark.parametrize("stated", [None, np.geomspace(0.5, 2, 5)])
def test_tracks_of_every_length_each_get_their_own_stated_error(sigmas, stated):
    cargo, lengths = Cargo(sigmas, 0.015), [8, 2, 3, 4, 8]
    paths = simulated(GAPPED, cargo, 5)
    table = table_of(paths, GAPPED)
    table = table[table["frame"] <= GAPPED[np.subtract(lengths, 1)][table["particle"]]]
    expected = []
    for k, n in enumerate(lengths):
        one = cargo if stated is None else replace(cargo, sigmas=stated[k] * np.array(sigmas))
        expected.extend(brute_force(paths[k : k + 1, :n], GAPPED[:n], one, 32, 15))
    np.testing.assert_allclose(ours(table, cargo, stated), expected, rtol=0, atol=1e-4)


@pytest.mark.parametrize("frames", [SINGLE, GAPPED, WHOLE])
@pytest.mark.parametrize("spreads", [{"D_spread": 0.5}, {"error_spread": 0.3}])
def test_with_a_spread_of_D_or_of_the_error_the_density_is_near_the_sum(frames, spreads):
    cargo = Cargo(**spreads)
    paths = simulated(frames, cargo, 100)
    expected = with_spreads(paths, frames, cargo, n_directions=32, n_speeds=9)
    difference = ours(table_of(paths, frames), cargo) - expected
    assert abs(difference.mean()) < 0.06 and np.median(abs(difference)) < 0.08


def test_with_both_spreads_the_density_of_two_steps_integrates_to_one():
    cargo, frames = Cargo((0.02,), spread=0.3, D_spread=0.7, error_spread=0.3), np.array([0, 1, 3])
    # These steps lie closest together near zero, where the density changes fastest.
    u = np.linspace(-3.5, 3.5, 40)
    steps, widths = 0.04 * np.sinh(u), 0.04 * np.cosh(u) * (u[1] - u[0])
    first, second = (grid.ravel() for grid in np.meshgrid(steps, steps))
    paths = np.column_stack([0 * first, first, first + second])[..., None]
    density = np.exp(ours(table_of(paths, frames), cargo))
    assert density @ np.outer(widths, widths).ravel() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_density_ignores_rotation_and_the_unit_of_length(seed):
    rng, sigmas = np.random.default_rng(seed), ERRORS[1 + seed]
    cargo = Cargo(sigmas, rng.lognormal(-3.5), *rng.uniform(0.01, [0.8, 0.011, 1, 1, 0.5]))
    paths, turn = simulated(GAPPED, cargo), np.eye(len(sigmas))
    # Where z has an error of its own, only the plane may be turned.
    alike = sigmas.count(sigmas[0])
    turn[:alike, :alike] = stats.ortho_group.rvs(alike, random_state=rng)
    expected = ours(table_of(paths, GAPPED), cargo)
    np.testing.assert_allclose(ours(table_of(paths @ turn + 3, GAPPED), cargo), expected, 0, 1e-8)
    in_nm = replace(cargo, sigmas=1e3 * np.array(sigmas), speed=1e3 * cargo.speed, D=1e6 * cargo.D)
    found = ours(table_of(1e3 * paths, GAPPED), in_nm) + 7 * len(sigmas) * np.log(1e3)
    np.testing.assert_allclose(found, expected, 0, 1e-8)


@pytest.mark.parametrize("sigmas", ERRORS[:4])
def test_the_density_ignores_the_unit_and_the_direction_of_time(sigmas, monkeypatch):
    # Otherwise frames that are all even would be renumbered, and there would be no gaps.
    monkeypatch.setattr("napari_anomalous_diffusion.tracks.pool._frame_step", lambda *_: 1)
    cargo = Cargo(sigmas, spread=0.3, D_spread=0.4)
    paths = simulated(WHOLE, cargo)
    expected = ours(table_of(paths, WHOLE), cargo)
    in_halves = replace(cargo, speed=cargo.speed / 2, D=cargo.D / 2, exposure=2 * cargo.exposure)
    np.testing.assert_allclose(ours(table_of(paths, 2 * WHOLE), in_halves), expected, 0, 1e-6)
    np.testing.assert_allclose(ours(table_of(paths[:, ::-1], WHOLE), cargo), expected, 0, 1e-6)
