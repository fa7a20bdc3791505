"""Starting values: peaks of the rough estimates, and changes to a fit with one population less."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, log_sum_exp
from ..motion.fbm import step_offset
from .families import IMMOBILE, SPREAD_IMMOBILE, Family, Nodes
from .mixture import Fit, Mixture


def gaussian_peaks(points: Array, count: int, rng: np.random.Generator) -> tuple[Array, ...]:
    """Weights, means and standard deviations of a Gaussian mixture with diagonal covariances."""
    scale = np.maximum(points.std(axis=0), 0.05)
    means = points[rng.integers(len(points), size=1)]
    for _ in range(count - 1):
        distance = (((points[:, None] - means) / scale) ** 2).sum(axis=2).min(axis=1) + 1e-12
        means = np.vstack([means, points[rng.choice(len(points), p=distance / distance.sum())]])
    weights, sds = np.full(count, 1 / count), np.tile(scale / count, (count, 1))
    for _ in range(25 if count > 1 else 1):
        misfit = (((points[:, None] - means) / sds) ** 2).sum(axis=2)
        joint = np.log(weights / sds.prod(axis=1)) - misfit / 2
        shares = np.exp(joint - log_sum_exp(joint)[:, None]) + 1e-12
        weights = shares.mean(axis=0)
        shares /= shares.sum(axis=0)
        means = shares.T @ points
        sds = np.sqrt(np.maximum(shares.T @ points**2 - means**2, 0.05**2))
    return weights, means, sds


def _values(family: Family, centre: Array, spread: Array, exposure: float, dt: float) -> Array:
    alpha = float(np.clip(centre[0], 0.1, 1.85))
    return np.array(family.start(alpha, centre[1], spread, float(step_offset(alpha, exposure, dt))))


def from_peaks(
    template: Mixture, family: Family, count: int, rough: Array, rng: np.random.Generator
) -> Fit:
    weights, means, sds = gaussian_peaks(rough, count, rng)
    mixture = replace(template, families=(family,) * count)
    values = [
        _values(family, mean, 0.7 * sd, template.camera.exposure, template.dt)
        for mean, sd in zip(means, sds, strict=True)
    ]
    return Fit(mixture, mixture.pack(values, weights, template.camera))


def _centre(nodes: Nodes) -> Array:
    return np.array([nodes.weight @ nodes.alpha, nodes.weight @ nodes.log_step])


def by_splitting(parent: Fit, family: Family, rough: Array, membership: Array) -> list[Fit]:
    """Halve the population whose members scatter most, once in alpha and once in D."""
    shares = (membership + 1e-12) / (membership + 1e-12).sum(axis=0)
    spreads = np.sqrt(np.maximum(shares.T @ rough**2 - (shares.T @ rough) ** 2, 0.05**2))
    starts = []
    for axis in (1, 0):
        # Fixed particles of a discrete model can differ in jitter, and in nothing else.
        eligible = [
            own is family or (own is IMMOBILE and axis == 1) for own in parent.mixture.families
        ]
        if not any(eligible):
            continue
        k = int(np.argmax(eligible * parent.weights * spreads[:, axis] ** 2))
        shift = np.eye(2)[axis] * 0.6 * min(spreads[k, axis], 1.5 if axis else 0.3)
        own, centre = parent.mixture.families[k], _centre(parent.populations[k])
        values, weights = parent.values, parent.weights
        values[k], other = (
            _values(own, place, spreads[k] / 2, parent.camera.exposure, parent.mixture.dt)
            for place in (centre - shift, centre + shift)
        )
        weights[k] /= 2
        families = [*parent.mixture.families, own]
        starts.append(
            parent.with_populations(families, [*values, other], np.append(weights, weights[k]))
        )
    return starts


def by_adding(parent: Fit, family: Family, rough: Array, membership: Array) -> list[Fit]:
    """Add a population among the segments that the parent leaves unexplained."""
    stray = membership.sum(axis=1) < 0.5
    if stray.sum() < 3:
        return []
    # The densest of them, not their middle: strays often lie on both sides.
    sizes = np.sort(rough[stray, 1])
    mode = sizes[np.argmax(np.searchsorted(sizes, sizes + 1) - np.arange(len(sizes)))] + 0.5
    near = stray & (abs(rough[:, 1] - mode) <= 0.51)
    centre = np.median(rough[near], axis=0)
    added = _values(family, centre, np.array([0.1, 0.4]), parent.camera.exposure, parent.mixture.dt)
    return [
        parent.with_populations(
            [*parent.mixture.families, family],
            [*parent.values, added],
            np.append(parent.weights, near.mean()),
        )
    ]


def by_fixing(fit: Fit, n_steps: float) -> Fit | None:
    """Make the population that travels least an immobile one, if it might be."""
    if fit.mixture.continuous and fit.mixture.n_immobile:
        return None
    noise = fit.camera.sigma**2
    centres = np.array([_centre(nodes) for nodes in fit.populations])
    step = np.exp(centres[:, 1])
    growth = (step * n_steps ** centres[:, 0] + noise) / (step + noise)
    growth[[family.immobile for family in fit.mixture.families]] = np.inf
    k = int(np.argmin(growth))
    if growth[k] > 4:
        return None
    families, values = list(fit.mixture.families), fit.values
    families[k] = SPREAD_IMMOBILE if fit.mixture.continuous else IMMOBILE
    values[k] = np.array(families[k].start(0, np.log(step[k] + noise), np.zeros(2), 0))
    return fit.with_populations(families, values, fit.weights)


def around(single: Fit, rough: Array) -> list[Fit]:
    """One population moved to the median size of motion, which strays do not pull."""
    values = single.values[0].copy()
    values[1] += np.median(rough[:, 1]) - rough[:, 1].mean()
    return [single.with_populations(list(single.mixture.families), [values], single.weights)]
