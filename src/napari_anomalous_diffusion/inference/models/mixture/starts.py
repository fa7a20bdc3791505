"""Starting values: peaks of the initial estimates, and changes to an earlier fit.

``estimates`` is (segments, 2): each one's initial alpha and log_step. ``membership`` is (segments,
populations): the probability of being in each population of the earlier fit, the ``parent``.
"""

from dataclasses import replace

import numpy as np

from ....arrays import Array, log_sum_exp
from ....motion import FBM, IMMOBILE, Motion
from ...populations.families import Cloud, Component, Family, LogNormalSize, Sharp
from ...populations.mixture import Fit, Mixture

# The least scatter credited to a cloud, so that one of a single segment still has a width.
_NARROWEST = 0.05
# With this sd of ln D, a population's two tails are more than fifty-fold apart.
_VERY_WIDE = 1.05
# The share of a population that lies over a standard deviation below its middle.
_TAIL = 0.16
# The columns of ``estimates``.
_ALPHA, _LOG_STEP = range(2)


def gaussian_peaks(points: Array, count: int, rng: np.random.Generator) -> tuple[Array, ...]:
    """Fit ``count`` Gaussians with diagonal covariances to (segments, 2) ``points``.

    Returns their (count,) weights, and their (count, 2) means and standard deviations.
    """
    scale = np.maximum(points.std(axis=0), _NARROWEST)
    means = points[rng.integers(len(points), size=1)]
    # Each further mean starts far from the others, as in k-means++.
    for _ in range(count - 1):
        distance = (((points[:, None] - means) / scale) ** 2).sum(axis=2).min(axis=1) + 1e-12
        means = np.vstack([means, points[rng.choice(len(points), p=distance / distance.sum())]])
    weights = np.full(count, 1 / count)
    sds = np.tile(scale / count, (count, 1))
    for _ in range(25 if count > 1 else 1):
        misfit = (((points[:, None] - means) / sds) ** 2).sum(axis=2)
        joint = np.log(weights / sds.prod(axis=1)) - misfit / 2
        shares = np.exp(joint - log_sum_exp(joint)[:, None]) + 1e-12
        weights = shares.mean(axis=0)
        shares /= shares.sum(axis=0)
        means = shares.T @ points
        sds = np.sqrt(np.maximum(shares.T @ points**2 - means**2, _NARROWEST**2))
    return weights, means, sds


def _component(family: Family, cloud: Cloud, exposure: float, dt: float) -> Component:
    """Return a population at a cloud, with alpha well inside its limits."""
    inside = replace(cloud, alpha=float(np.clip(cloud.alpha, 0.1, 1.85)))
    return Component(family, family.start(inside, exposure, dt))


def from_peaks(
    template: Mixture, family: Family, count: int, estimates: Array, rng: np.random.Generator
) -> Fit:
    """Put a population at each peak, narrower than it, since much of its width is error."""
    weights, means, sds = gaussian_peaks(estimates, count, rng)
    clouds = (Cloud(*mean, *0.7 * sd) for mean, sd in zip(means, sds, strict=True))
    exposure = template.recording.exposure
    return template.fit_of([_component(family, c, exposure, template.dt) for c in clouds], weights)


def by_splitting(parent: Fit, family: Family, estimates: Array, membership: Array) -> list[Fit]:
    """Halve the population whose members scatter most, once in D and once in alpha."""
    shares = (membership + 1e-12) / (membership + 1e-12).sum(axis=0)
    spreads = np.sqrt(
        np.maximum(shares.T @ estimates**2 - (shares.T @ estimates) ** 2, _NARROWEST**2)
    )
    starts = []
    families = parent.mixture.families
    for axis, farthest in ((_LOG_STEP, 1.5), (_ALPHA, 0.3)):
        # Sharp populations of any kind can differ in size, even where they have no shape.
        eligible = [f == family or (type(f) is Sharp and axis == _LOG_STEP) for f in families]
        if not any(eligible):
            continue
        k = int(np.argmax(eligible * parent.weights * spreads[:, axis] ** 2))
        shift = np.eye(2)[axis] * 0.6 * min(spreads[k, axis], farthest)
        centre = parent.quadrature(k).centre
        components = parent.components
        weights = parent.weights
        halves = (Cloud(*place, *spreads[k] / 2) for place in (centre - shift, centre + shift))
        components[k], other = (
            _component(families[k], half, parent.recording.exposure, parent.mixture.dt)
            for half in halves
        )
        weights[k] /= 2
        starts.append(parent.with_components([*components, other], np.append(weights, weights[k])))
    return starts


def by_parting(parent: Fit) -> list[Fit]:
    """Part a population whose fitted spread of D is so wide that it may be two."""
    spreads = [row["D_spread"] for row in parent.describe()]
    k = int(np.argmax(spreads))
    if spreads[k] < _VERY_WIDE or type(parent.mixture.families[k]) is not LogNormalSize:
        return []
    halves = [parent.component(k), parent.component(k)]
    for half, side in zip(halves, (-1, 1), strict=True):
        half.parameters.log_step += side * spreads[k]
        half.parameters.variance = (spreads[k] / 4) ** 2
    return [parent.with_halves(k, *halves)]


def by_adding(parent: Fit, family: Family, estimates: Array, membership: Array) -> list[Fit]:
    """Add a population among the segments that the parent leaves unexplained."""
    stray = membership.sum(axis=1) < 0.5
    if stray.sum() < 3:
        return []
    # The densest e-fold of them, not their middle: strays often lie on both sides.
    sizes = np.sort(estimates[stray, _LOG_STEP])
    mode = sizes[np.argmax(np.searchsorted(sizes, sizes + 1) - np.arange(len(sizes)))] + 0.5
    near = stray & (abs(estimates[:, _LOG_STEP] - mode) <= 0.51)
    alpha, log_step = np.median(estimates[near], axis=0)
    cloud = Cloud(alpha, log_step, alpha_sd=0.1, log_step_sd=0.4)
    added = _component(family, cloud, parent.recording.exposure, parent.mixture.dt)
    weights = np.append(parent.weights, near.mean())
    return [parent.with_components([*parent.components, added], weights)]


def with_bound_behind_wall(template: Mixture, parent: Fit, family: Family, estimates: Array) -> Fit:
    """Add a population that hardly moves, if the ``parent`` is kept in by a cell's wall.

    There the fastest molecules have short steps too, being blurred towards the cell's centre. So
    the parent may have taken the bound ones for the fast tail of a wide spread, and lost its error.
    """
    components = parent.components
    for component in components:
        if component.family == family and type(family) is LogNormalSize:
            component.parameters.variance = 0.1  # Of ln D: a narrow spread again.
    # The shortest steps are mostly error, so the motion starts a factor of e² under them.
    cloud = Cloud(alpha=1.0, log_step=np.quantile(estimates[:, _LOG_STEP], _TAIL) - 2)
    bound = _component(family, cloud, template.recording.exposure, template.dt)
    return template.fit_of([*components, bound], np.append((1 - _TAIL) * parent.weights, _TAIL))


def by_recasting(fit: Fit, motion: Motion, n_steps: float, one_per_kind: bool) -> Fit | None:
    """Turn one population into another kind of ``motion``, if that might describe it.

    ``n_steps`` is the length of a typical segment. With ``one_per_kind``, or beside continuous
    populations, the new one has a spread of size and stands for all particles of its kind.
    """
    one_per_kind |= fit.mixture.continuous
    others = [k for k, family in enumerate(fit.mixture.families) if family.motion is not motion]
    if one_per_kind and len(others) < len(fit.mixture):
        return None
    if not (others := [k for k in others if k not in fit.mixture.held]):
        return None
    alpha, log_step = np.array([fit.quadrature(k).centre for k in others]).T
    step = np.exp(log_step)
    noise = fit.recording.localization_error**2
    if (chosen := motion.stand_in_for((step * n_steps**alpha + noise) / (step + noise))) is None:
        return None
    family = LogNormalSize(motion) if one_per_kind else Sharp(motion)
    # What was the spread of the error may become that of the new population's size.
    spread = 2 * fit.recording.error_spread
    components = fit.components
    cloud = Cloud(alpha[chosen], np.log(step[chosen] + noise), log_step_sd=spread)
    components[others[chosen]] = _component(family, cloud, fit.recording.exposure, fit.mixture.dt)
    return fit.with_components(components, fit.weights)


def by_setting_in_motion(fit: Fit, k: int) -> Fit:
    """Turn the immobile population ``k`` into one that moves, by far less than it jitters."""
    cloud = Cloud(alpha=0.7, log_step=fit.quadrature(k).centre[1] - np.log(10), log_step_sd=1.0)
    components = fit.components
    components[k] = _component(LogNormalSize(FBM), cloud, fit.recording.exposure, fit.mixture.dt)
    return fit.with_like_components(components)


def at_median(single: Fit, estimates: Array) -> Fit:
    """Move one population from the mean size of motion to the median, which strays do not pull."""
    (component,) = single.components
    sizes = estimates[:, _LOG_STEP]
    size = "log_D" if single.mixture.continuous else "log_step"
    vars(component.parameters)[size] += np.median(sizes) - sizes.mean()
    return single.with_components([component], single.weights)


def by_halving(parent: Fit, k: int, apart: float) -> Fit:
    """Divide population ``k`` into two that are alike, but this far ``apart`` in ln D."""
    halves = [parent.component(k), parent.component(k)]
    size = "log_D" if parent.mixture.families[k].continuous else "log_step"
    for half, side in zip(halves, (-1, 1), strict=True):
        vars(half.parameters)[size] += side * apart / 2
    return parent.with_halves(k, *halves)


def with_large_error(fit: Fit) -> Fit:
    """Take the slowest steps for half error, and their spread for one of the error and not of D."""
    components = fit.components
    slowest = min(fit.mixture.having("alpha"), key=lambda k: fit.quadrature(k).centre[1])
    parameters = components[slowest].parameters
    parameters.log_step -= np.log(2)
    recording = replace(
        fit.recording,
        localization_error=float(np.exp(parameters.log_step / 2)),
        error_spread=float(np.clip(np.sqrt(parameters.variance) / 2, 0.2, 0.6)),
    )
    vars(parameters).update(alpha=1.0, variance=0.05)
    return fit.with_like_components(components).with_recording(recording, fit.mixture.free)


def with_slow_tail_apart(parent: Fit, k: int) -> Fit:
    """Make the slow tail of the very wide population ``k`` a sharp population of its own."""
    tail = parent.as_family(k, Sharp(parent.mixture.families[k].motion))
    rest = parent.component(k)
    spread = np.sqrt(rest.parameters.variance)
    tail.parameters.log_step -= 2.5 * spread
    rest.parameters.variance = (0.7 * spread) ** 2
    return parent.with_halves(k, tail, rest)


def with_slow_tail_still(parent: Fit, k: int) -> Fit:
    """Make the slow tail of the very wide population ``k`` immobile."""
    cloud = Cloud(alpha=0.0, log_step=2 * np.log(parent.recording.localization_error))
    tail = _component(LogNormalSize(IMMOBILE), cloud, parent.recording.exposure, parent.mixture.dt)
    components = parent.components
    rest = components[k].parameters
    rest.log_step += np.sqrt(rest.variance) / 4
    rest.variance *= 0.4
    weights = parent.weights
    of_tail = _TAIL * weights[k]
    weights[k] -= of_tail
    return parent.with_components([*components, tail], np.append(weights, of_tail))
