"""95% intervals in the result."""

import numpy as np

from ..findings import Resampling
from ..inference.selection.fitted import Fitted
from ..inference.uncertainty.intervals import Uncertainty
from ..inference.uncertainty.resampling import resample_fit
from ..messages import Notice
from ..progress import Progress
from .draft import Draft
from .populations import add_posteriors

# With fewer clusters than this, Student's t widens an interval more than twofold.
_FEW_CLUSTERS = 4


def add_intervals(draft: Draft, fitted: Fitted, progress: Progress) -> Uncertainty:
    """Add an interval for every fitted number, and return the resamples behind them."""
    progress = progress.part(0, 1, "Finding intervals")
    uncertainty = resample_fit(fitted, draft.settings.seed, progress)
    table, known, findings = draft.populations, uncertainty.estimate, draft.findings
    for name in table.columns.drop(["population", "track_share", "motion"]):
        keys = [f"{name}.{k}" for k in range(len(table))]
        limits = [uncertainty.interval(key) if key in known else (np.nan, np.nan) for key in keys]
        # A number that is withheld has no interval either.
        table[[f"{name}_low", f"{name}_high"]] = np.where(table[[name]].isna(), np.nan, limits)
    for name in fitted.fit.recording.quantities().keys() & findings.model_fields_set:
        for end, value in zip(("low", "high"), uncertainty.interval(name), strict=True):
            setattr(findings, f"{name}_{end}", value)
    if draft.settings.method == "exact" and not fitted.fit.mixture.continuous:
        # A discrete prior is only as sharp as its populations are known.
        add_posteriors(draft, fitted, progress)
    unit, level = [*uncertainty.levels.items()][-1]
    findings.intervals = Resampling(resampled_by=unit, clusters=level.clusters)
    if unit == "segment":
        message = "All segments come from one track, so the intervals describe that particle alone."
        draft.warnings.append(Notice("few_replicates", message))
    elif level.clusters < _FEW_CLUSTERS:
        message = (
            f"Intervals come from resampling only {level.clusters} {unit}s, which says little "
            "about how they vary, so the intervals are wide. Record more."
        )
        draft.warnings.append(Notice("few_replicates", message))
    return uncertainty
