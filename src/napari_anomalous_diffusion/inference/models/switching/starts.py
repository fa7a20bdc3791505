"""Starting values for a switching model."""

from dataclasses import replace

import numpy as np

from ....motion import BROWNIAN, FBM, Motion
from ....progress import Progress
from ...populations.families import Cloud, Component, Sharp
from ...populations.mixture import Fit, Mixture
from .chains import Chains
from .fit import SwitchingFit
from .surface import Form, SwitchingSurface


def from_states(states: Fit, chains: Chains, progress: Progress) -> SwitchingFit:
    """Return a start with these states, and one change in some twenty frames."""
    surface = SwitchingSurface(chains, Form(states.mixture), progress)
    return SwitchingFit.starting(surface, states.values)


def from_steps(
    template: Mixture, motion: Motion, count: int, chains: Chains, progress: Progress
) -> SwitchingFit:
    """Return a start with ``count`` states, evenly in ln D from the short steps to the long.

    All tracks have one error at first, unless that is stated. In place of fBm, the slowest state is
    Brownian: its alpha would trade off with the error, and so blur the other states' D.
    """
    steps = chains.steps
    squares = (steps.moves[steps.seen] ** 2).mean(axis=1)
    low, high = np.quantile(squares[squares > 0], [0.15, 0.8]) / 2
    recording = template.recording
    if "localization_error" in template.free:
        recording = replace(recording, localization_error=np.sqrt(low))
    if "error_spread" in template.free:
        recording = replace(recording, error_spread=0.0)
    free = tuple(name for name in template.free if name != "error_spread")
    components = []
    for k, size in enumerate(np.geomspace(high, low / 3, count)[::-1]):
        family = Sharp(BROWNIAN if motion is FBM and k == 0 and count > 1 else motion)
        cloud = Cloud(1.0, np.log(size))
        components.append(Component(family, family.start(cloud, recording.exposure, template.dt)))
    mixture = replace(template, recording=recording, free=free)
    return from_states(mixture.fit_of(components, np.ones(count)), chains, progress)


def by_splitting(fit: SwitchingFit, k: int, motion: Motion) -> SwitchingFit:
    """Return a start with sharp states, and one more: halfway in ln size from state ``k`` down."""
    states = fit.states
    components = [
        states.as_family(j, Sharp(family.motion))
        for j, family in enumerate(states.mixture.families)
    ]
    recorded = [
        np.log(states.recording.step_variances(nodes, states.mixture.ndim) / 2) @ nodes.weight
        for nodes in states.populations
    ]
    family = Sharp(motion)
    cloud = Cloud(1.0, (recorded[k - 1] + recorded[k]) / 2)
    components.insert(k, Component(family, family.start(cloud, 0.0, states.mixture.dt)))
    weights = np.insert(fit.n_steps + 1, k, fit.n_steps.sum() / 3)
    return from_states(
        states.with_components(components, weights), fit.chains, fit.surface.progress
    )
