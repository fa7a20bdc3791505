"""Resampling tracks or files, with each refit replaced by one bounded Newton step.

Along the exposure the likelihood is far from quadratic. So there is a local model at each of
several exposures, and every resample takes the one that fits it best.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from ...arrays import Array, count_distinct
from ..models.mixture.exposure import EXPOSURES, HOPELESS, NEARLY_ZERO, PLAUSIBLE
from ..models.objective import MaximumLikelihood
from ..populations.mixture import Fit
from .ascent import MixtureSurface, Surface, information, weak_prior

# Resamples: enough to place the ends of a 95% interval to a tenth of a standard error.
DRAWS = 800
# More clusters than this are merged at random, which leaves the variance as it is.
_MOST_CLUSTERS = 2000
# With this many segments the surface is so nearly quadratic that one-sided differences will do.
_MANY_SEGMENTS = 20_000
# Fewer tracks than this show their scatter poorly, so their segments are resampled as well.
_FEW_TRACKS = 30


@dataclass(frozen=True, eq=False)
class LocalModel:
    """A quadratic model of the objective around the parameters ``theta``.

    ``terms`` and ``scores`` are as in an `Evaluation`, and ``curvature`` is minus the Hessian. Only
    the first ``len(curvature)`` parameters move, within ``limits``.
    """

    theta: Array
    terms: Array
    scores: Array
    curvature: Array
    limits: Array


def curvature_at(surface: Surface, theta: Array, scores: Array, limits: Array) -> Array:
    """Return minus the Hessian, by differences of the gradient, made positive definite."""
    low, high, stride = limits
    outer, here = information(scores, stride), scores.sum(axis=0)
    h = np.minimum(0.3 / np.sqrt(np.diag(outer)), 0.1 * stride)
    rows = []
    for j, unit in enumerate(np.eye(len(theta))):
        up, down = min(h[j], high[j] - theta[j]), min(h[j], theta[j] - low[j])
        if len(scores) > _MANY_SEGMENTS:
            up, down = (up, 0) if up >= down else (0, down)
        above, below = (
            surface.evaluate(theta + shift * unit).scores.sum(axis=0) if shift else here
            for shift in (up, -down)
        )
        rows.append((below - above) / (up + down))
    matrix = (np.array(rows) + np.array(rows).T) / 2 + np.diag(weak_prior(stride))
    root = np.linalg.cholesky(outer)
    inverse = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    ratios, axes = np.linalg.eigh(inverse @ matrix @ inverse.T)
    # A flat or inverted direction would give resamples without end.
    ratios = np.maximum(ratios, 0.2 * np.median(abs(ratios)))
    return root @ (axes * ratios) @ axes.T @ root.T


def local_model(surface: Surface, theta: Array, limits: Array) -> LocalModel:
    here = surface.evaluate(theta)
    curvature = curvature_at(surface, theta, here.scores, limits)
    return LocalModel(theta, here.terms, here.scores, curvature, limits)


def local_models(objective: MaximumLikelihood, fit: Fit, profile: list[Fit]) -> list[LocalModel]:
    """Return a model around the fit, then one at each other exposure that a resample might prefer.

    ``profile`` holds the best fits at fixed exposures, and is empty if the exposure was given.
    A fitted exposure is the last parameter.
    """
    exposure, limits = fit.recording.exposure, fit.mixture.limits.copy()
    if not profile:
        return [local_model(MixtureSurface(objective, fit.mixture), fit.theta, limits)]
    if exposure < NEARLY_ZERO:
        held = fit.holding("exposure")
        main = local_model(MixtureSurface(objective, held.mixture), held.theta, limits[:, :-1])
        main = replace(main, theta=fit.theta)
    else:
        limits[0, -1] = max(e for e in EXPOSURES if e < 0.8 * exposure)
        limits[1, -1] = min((e for e in EXPOSURES if e > 1.2 * exposure), default=1)
        main = local_model(MixtureSurface(objective, fit.mixture), fit.theta, limits)
    models, size = [main], len(fit.theta) - 1
    # A Hessian at every exposure is costly. Its ratio to the scores' covariance changes little.
    root = np.linalg.cholesky(information(main.scores[:, :size], limits[2, :size]))
    ratio = np.linalg.solve(root, np.linalg.solve(root, main.curvature[:size, :size]).T)
    for other in profile:
        if other.value > fit.value - HOPELESS and other.recording.exposure != exposure:
            there = objective.evaluate(other)
            theta = np.append(other.theta, other.recording.exposure)
            root = np.linalg.cholesky(information(there.scores, limits[2, :size]))
            curvature = root @ ratio @ root.T
            models.append(LocalModel(theta, there.terms, there.scores, curvature, limits[:, :size]))
    return models


def bounded_steps(curvature: Array, gradients: Array, low: Array, high: Array) -> Array:
    """Return the best step within limits for each row of ``gradients``, by active sets."""
    steps = np.linalg.solve(curvature, gradients.T).T
    pushes = np.zeros_like(steps)
    for _ in range(8):
        wanted = steps + pushes / np.diag(curvature)
        pinned = (wanted < low) | (wanted > high)
        if not pinned.any():
            break
        system = np.where(pinned[:, :, None], np.eye(len(low)), curvature)
        target = np.where(pinned, np.clip(wanted, low, high), gradients)
        before, steps = steps, np.linalg.solve(system, target[..., None])[..., 0]
        pushes = pinned * (gradients - steps @ curvature)
        if np.array_equal(before, steps):
            break
    return np.clip(steps, low, high)


def plausible_extremes(models: list[LocalModel]) -> Array:
    """Return the vectors at which each parameter is plausibly least or greatest, as rows."""
    values, extremes = np.array([model.terms.sum() for model in models]), []
    for model, room in zip(models, values - values.max() + PLAUSIBLE, strict=True):
        if room > 0:
            covariance = np.linalg.inv(model.curvature)
            reach = covariance * np.sqrt(2 * room / np.diag(covariance))[:, None]
            steps = np.vstack([np.zeros(len(covariance)), reach, -reach])
            # A parameter that stops at its limit takes back the others' share of the step too.
            low, high = model.limits[:2] - model.theta[: len(covariance)]
            for step in bounded_steps(model.curvature, steps @ model.curvature, low, high):
                theta = model.theta.copy()
                theta[: len(step)] = np.clip(theta[: len(step)] + step, *model.limits[:2])
                extremes.append(theta)
    return np.array(extremes)


def resampling_levels(track: Array, source: Array) -> dict[str, Array]:
    """Return the units to resample, finest first, each as a cluster number for every segment."""
    levels = {
        name: np.unique(labels, return_inverse=True)[1]
        for name, labels in (("track", track), ("file", source))
        if np.ptp(labels) > 0
    }
    n_tracks = count_distinct(track)
    if n_tracks < min(_FEW_TRACKS, len(track)):
        levels = {"segment": np.arange(len(track))} | levels
    return levels


def resample(models: list[LocalModel], cluster: Array, rng: np.random.Generator) -> Array:
    """Return (DRAWS, parameters) vectors, each refitted to randomly reweighted clusters."""
    count = int(cluster.max()) + 1
    if count > _MOST_CLUSTERS:
        cluster, count = rng.permutation(count)[cluster] % _MOST_CLUSTERS, _MOST_CLUSTERS
    totals = sparse.csr_array((np.ones(len(cluster)), (cluster, np.arange(len(cluster)))))
    half = rng.standard_normal((DRAWS // 2, count + len(models[0].theta)))
    noise, prior_noise = np.hsplit(np.vstack([half, -half]), [count])
    weights = 1 + (noise - noise.mean(axis=1, keepdims=True)) * np.sqrt(count / (count - 1))
    values, thetas = [], []
    for model in models:
        size, (low, high, stride) = len(model.curvature), model.limits
        # The prior's noise lets a parameter that the data say nothing about roam its range.
        gradients = weights @ (totals @ model.scores) + prior_noise[:, :size] * np.sqrt(
            weak_prior(stride)
        )
        steps = bounded_steps(
            model.curvature, gradients, low - model.theta[:size], high - model.theta[:size]
        )
        gain = ((gradients - steps @ model.curvature / 2) * steps).sum(axis=1)
        values.append(weights @ (totals @ (model.terms - models[0].terms)) + gain)
        thetas.append(model.theta + np.pad(steps, ((0, 0), (0, len(model.theta) - size))))
    return np.array(thetas)[np.argmax(values, axis=0), np.arange(DRAWS)]
