"""How precisely an experiment measures the share of molecules, from one simulated experiment."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..inference.models.climbing import improve
from ..inference.models.objective import MaximumLikelihood
from ..inference.optimiser.ascent import information
from ..inference.populations.mixture import Fit
from ..inference.selection.search import exact_search
from ..measured.msd import measure_segments
from ..progress import Progress
from ..recording.molecules import Sightings
from ..settings import Settings
from ..simulation.tracks import tracks_of
from ..tracks.cutting import cut, pooled

# The nudge for derivatives: far above rounding errors, and far below any standard error.
_DIFFERENCE = 1e-5
# From the truth, the top is a few iterations away. More would only wander along a flat ridge.
_ITERATIONS = 15
# A gain in log-likelihood this small moves the share by a third of its standard error at most.
_TOLERANCE = 0.05


def _steps_taken(objective: MaximumLikelihood, fit: Fit, n_steps: Array, ndim: int) -> Array:
    """Return the (tracks, populations) steps that each track stands for, lost ones included."""
    kept = np.concatenate([fit.recording.chance_kept(nodes, ndim) for nodes in fit.populations])
    return n_steps[:, None] * objective.membership(fit)[1] / kept


def measure_share(spots: Sightings, truth: Fit, progress: Progress) -> tuple[float, float]:
    """Return the first population's fitted share of the molecules, and its standard error.

    ``truth`` has the sharp populations and the recording that gave the ``spots``. Whole tracks
    are fitted from there, with every alpha and D and the localisation error free.

    The error is the root sum of squares of each molecule's influence on the share: through its own
    steps, and through its pull on the parameters. The tracks of one molecule count together.
    """
    recording = truth.recording
    ndim = spots.positions.shape[1]
    # With the spread model, the weights may bend with track length as in a default fit.
    settings = Settings(n_points="all", stray_steps="keep", model="spread", max_step="none")
    segments, _ = cut(pooled([tracks_of(spots, truth.mixture.dt, None)], settings), settings)
    estimates = measure_segments(segments, settings, progress.part(0, 0.1)).estimates
    search = exact_search(segments, estimates[:, 0], settings, progress)
    free = ("localization_error", *(["error_spread"] if recording.error_spread else []))
    template = replace(search.template, recording=recording, free=free)
    objective = MaximumLikelihood(search.full.likelihood, progress.part(0.1, 1))
    fit = improve(
        objective, template.fit_of(truth.components, truth.weights), _ITERATIONS, _TOLERANCE
    )

    def share_of(fit: Fit) -> float:
        taken = _steps_taken(objective, fit, segments.durations, ndim)
        return taken[:, 0].sum() / taken.sum()

    share = share_of(fit)
    scores = objective.evaluate(fit).scores
    taken = _steps_taken(objective, fit, segments.durations, ndim)
    layout = fit.mixture.layout
    nudges = layout.nudges(fit.theta, _DIFFERENCE).items()
    slope = [(share_of(fit.nudged(name, nudge)) - share) / nudge for name, nudge in nudges]
    own = (taken[:, 0] - share * taken.sum(axis=1)) / taken.sum()
    pull = (scores - scores.mean(axis=0)) @ np.linalg.solve(information(scores, layout), slope)
    influence = np.bincount(spots.molecule_of_track[segments.track], own + pull)
    return share, float(np.linalg.norm(influence))
