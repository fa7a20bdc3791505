"""A function near its maximum as a quadratic, on which a refit is one bounded Newton step.

Where one quadratic will not do, several are used, and each refit takes the one that suits it best.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from ...arrays import Array
from ..kernels.bounded_steps import bounded_steps
from .ascent import Evaluation, Surface, information, weak_prior
from .layout import Layout

# With this many segments the surface is so nearly quadratic that one-sided differences will do.
_MANY_SEGMENTS = 20_000


@dataclass(frozen=True, eq=False)
class Quadratic:
    """A function around one point.

    Attributes
    ----------
    layout, centre
        All parameters, and their (parameters,) values at that point.
    moving
        The parameters that a step may change, with the limits that it must keep to.
    terms, scores
        (terms,) and (terms, moving) The function's independent parts, and their gradients.
    curvature
        (moving, moving) Minus the Hessian.
    """

    layout: Layout
    centre: Array
    moving: Layout
    terms: Array
    scores: Array
    curvature: Array

    @classmethod
    def around(
        cls,
        surface: Surface,
        theta: Array,
        here: Evaluation,
        within: Layout | None = None,
        *,
        one_sided: bool = False,
    ) -> "Quadratic":
        """Return the quadratic at ``theta``, where the surface's evaluation is ``here``.

        ``within`` is the surface's layout with narrower limits, if any are wanted. ``one_sided``
        takes half the evaluations: one for each parameter, in order.
        """
        moving = surface.layout if within is None else within
        curvature = _curvature(
            surface, theta, here.scores, moving, one_sided or len(here.terms) > _MANY_SEGMENTS
        )
        return cls(surface.layout, theta, moving, here.terms, here.scores, curvature)

    def best_steps(self, gradients: Array) -> Array:
        """Return the best step within the limits for each row of (refits, moving) ``gradients``."""
        centre = self.layout.part(self.centre, self.moving.names)
        return bounded_steps(
            self.curvature, gradients, self.moving.low - centre, self.moving.high - centre
        )

    def after(self, steps: Array) -> Array:
        """Return the (refits, parameters) vectors that (refits, moving) ``steps`` lead to."""
        return self.layout.clip(self.layout.shifted(self.centre, self.moving.names, steps))


@dataclass(frozen=True, eq=False)
class Weights:
    """How much each term of a likelihood counts in each of several refits.

    Attributes
    ----------
    cluster
        (terms,) The cluster, such as the track, that each term belongs to.
    of_clusters
        (refits, clusters) The weights. With all at 1, a refit is the fit itself.
    prior_noise
        (refits, parameters) Standard normal numbers that shake the weak prior, so that in a
        bootstrap a parameter that the data say nothing about roams its range. None for no shaking.
    """

    cluster: Array
    of_clusters: Array
    prior_noise: Array | None = None


def _curvature(
    surface: Surface, theta: Array, scores: Array, layout: Layout, one_sided: bool
) -> Array:
    """Return minus the Hessian, by differences of the gradient, made positive definite."""
    outer = information(scores, layout)
    here = scores.sum(axis=0)
    reach = np.minimum(0.3 / np.sqrt(np.diag(outer)), 0.1 * layout.stride)
    ups = np.minimum(reach, layout.high - theta)
    downs = np.minimum(reach, theta - layout.low)
    rows = []
    for name, up, down in zip(layout.names, ups, downs, strict=True):
        if one_sided:
            up, down = (up, 0) if up >= down else (0, down)
        above, below = (
            surface.evaluate(layout.shifted(theta, [name], shift)).scores.sum(axis=0)
            if shift
            else here
            for shift in (up, -down)
        )
        rows.append((below - above) / (up + down))
    matrix = (np.array(rows) + np.array(rows).T) / 2 + np.diag(weak_prior(layout.stride))
    root = np.linalg.cholesky(outer)
    inverse = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    ratios, axes = np.linalg.eigh(inverse @ matrix @ inverse.T)
    # A flat or inverted direction would give resamples without end.
    ratios = np.maximum(ratios, 0.2 * np.median(abs(ratios)))
    return root @ (axes * ratios) @ axes.T @ root.T


def refit_in_one_step(quadratics: list[Quadratic], weights: Weights) -> Array:
    """Return the (refits, parameters) vectors that are best under the weights."""
    n_terms = len(weights.cluster)
    shape = weights.of_clusters.shape[1], n_terms
    totals = sparse.csr_array((np.ones(n_terms), (weights.cluster, np.arange(n_terms))), shape)
    values = []
    thetas = []
    for each in quadratics:
        gradients = weights.of_clusters @ (totals @ each.scores)
        if weights.prior_noise is not None:
            noise = each.layout.part(weights.prior_noise, each.moving.names)
            gradients += noise * np.sqrt(weak_prior(each.moving.stride))
        steps = each.best_steps(gradients)
        gain = ((gradients - steps @ each.curvature / 2) * steps).sum(axis=1)
        values.append(weights.of_clusters @ (totals @ (each.terms - quadratics[0].terms)) + gain)
        thetas.append(each.after(steps))
    return np.array(thetas)[np.argmax(values, axis=0), np.arange(len(weights.of_clusters))]


def extremes(quadratics: list[Quadratic], loss: float) -> Array:
    """Return, as rows, the vectors at which each parameter is least or greatest.

    They are sought wherever the function is within ``loss`` of its maximum.
    """
    values = np.array([each.terms.sum() for each in quadratics])
    found = []
    for each, room in zip(quadratics, values - values.max() + loss, strict=True):
        if room > 0:
            covariance = np.linalg.inv(each.curvature)
            reach = covariance * np.sqrt(2 * room / np.diag(covariance))[:, None]
            steps = np.vstack([np.zeros(len(covariance)), reach, -reach])
            # A parameter that stops at its limit takes back the others' share of the step too.
            found.append(each.after(each.best_steps(steps @ each.curvature)))
    return np.vstack(found)
