"""The columns of ``segments.csv`` that come from a fit. Each is (fitted segments,)."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...progress import Progress
from ...recording import Recording
from ..likelihood.base import Likelihood
from ..models.base import Model
from ..uncertainty import posterior


def posterior_columns(
    model: Model, populations: pd.DataFrame, progress: Progress
) -> dict[str, Array]:
    """Return each segment's alpha and D, with the table of ``populations`` as the prior."""
    # Before there are intervals, a population's limits are its values.
    columns = [
        populations.get(name + end, populations[name])
        for name in ("alpha", "D")
        for end in ("", "_low", "_high")
    ]
    membership = model.membership if model.switches else None
    values = posterior.under_fit(
        model.objectives.full, model.fit, np.column_stack(columns), progress, membership
    )
    return dict(zip(posterior.COLUMNS, values.T, strict=True))


def broad_posterior_columns(
    likelihood: Likelihood, recording: Recording, dt: float, progress: Progress
) -> dict[str, Array]:
    """Return the same with no populations assumed. A frame lasts ``dt`` in D's unit of time."""
    values = posterior.under_broad_prior(likelihood, recording, dt, progress)
    return dict(zip(posterior.COLUMNS, values.T, strict=True))


def membership_columns(model: Model) -> dict[str, Array]:
    """Return each segment's likeliest population, its probability, and whether it has none."""
    return {
        "population": model.likeliest + 1,
        "probability": model.membership.max(axis=1),
        "outlier": model.outlier,
    }


def motion_columns(model: Model, populations: pd.DataFrame) -> dict[str, Array]:
    """Return each segment's likeliest kind of motion, in the words of the table of populations."""
    words, of_population = np.unique(populations["motion"].tolist(), return_inverse=True)
    chances = model.membership @ np.eye(len(words))[of_population]
    likeliest = words.astype(object)[chances.argmax(axis=1)]
    likeliest[model.outlier] = np.nan
    return {"motion": likeliest, "motion_probability": chances.max(axis=1)}
