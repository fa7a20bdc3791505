"""Goodness of fit in the result: each check's size and p-value, and what a misfit points to."""

from dataclasses import replace

import numpy as np
from scipy import stats

from ..inference import goodness
from ..inference.goodness import Curve
from ..messages import Notice
from ..progress import Progress
from ..results import Analysis
from ..tamsd.hellinger import GUIDE
from .fitting import Fitted

# With enough tracks every model is rejected. A misfit matters only beyond these sizes.
MATTERS = {"autocorrelation": 0.05, "step_sizes": 0.03, "persistence": 0.05, "hellinger": 2 * GUIDE}
_CERTAIN, _MOST_OUTLIERS = 0.005, 0.1


def _step_checks(curves: dict[str, Curve]) -> dict[str, tuple[float, float, str]]:
    """Each check's size, p-value, and what to say if it matters."""
    slopes = goodness.slope_misfits(curves["autocorrelation"])
    worst = slopes[np.argmax(abs(slopes))]
    causes = "drift, flow, or a filtered video"
    if worst < 0:
        causes = "confinement, a filtered or averaged video, or a wrong camera setting"
    sizes, persistence = curves["step_sizes"], curves["persistence"]
    variation = abs(sizes.seen - sizes.expected).sum() / 2
    return {
        "autocorrelation": (
            abs(worst),
            curves["autocorrelation"].p_value,
            f"α depends on the lag: the MSD's slope is up to {abs(worst):.2f} "
            f"{'below' if worst < 0 else 'above'} the model's ({causes})",
        ),
        "step_sizes": (
            variation,
            curves["step_quantiles"].p_value,
            f"{variation:.0%} of steps have the wrong size (switching, mislinking, or positions "
            "rounded to whole pixels)",
        ),
        "persistence": (
            float(abs(persistence.seen - persistence.expected)[0]),
            persistence.p_value,
            "large and small steps come in runs (switching between states)",
        ),
    }


def with_goodness(analysis: Analysis, fitted: Fitted, progress: Progress) -> Analysis:
    membership = fitted.membership[1]
    explained = membership.sum(axis=1) >= 0.5
    rng = np.random.default_rng([analysis.settings.seed, 2])
    curves = goodness.compare_steps(
        fitted.fit, fitted.segments.take(explained), membership[explained], rng, progress
    )
    checks, facts = _step_checks(curves) if curves else {}, analysis.summary["goodness_of_fit"]
    if (distance := facts["hellinger"]) is not None:
        checks["hellinger"] = (
            distance,
            float(stats.norm.sf(distance / max(analysis._plot_data.hellinger_null.std(), 1e-9))),
            f"the estimates are at a Hellinger distance of {distance:.0%} from the fit (a missing "
            "population, or switching)",
        )
    # Changes too brief to cut out distort the other checks; the switching model allows for them.
    decisive = {n: own for n, own in checks.items() if n == "autocorrelation" or not fitted.kinetic}
    problems = [
        text for name, (size, p, text) in decisive.items() if p < _CERTAIN and size > MATTERS[name]
    ]
    if (strays := 1 - explained.mean()) > _MOST_OUTLIERS and (~explained).sum() > 2:
        problems.append(
            f"{strays:.0%} of segments fit no population (switching, mislinking, or too few "
            "populations)"
        )
    notices = []
    if problems:
        message = (
            f"The model does not fit these data, so do not quote its numbers as they are: "
            f"{'; '.join(problems)}."
        )
        notices.append(Notice("model_misfit", message))
    facts = facts | {
        "p_value": min(1.0, len(decisive) * min(p for _, p, _ in decisive.values()))
        if decisive
        else None,
        "checks": {
            name: {"size": size, "matters_above": MATTERS[name], "p_value": p}
            for name, (size, p, _) in checks.items()
        },
    }
    bands = {
        f"check_{name}": curves[name].band for name in ("autocorrelation", "step_sizes") if curves
    }
    return replace(
        analysis,
        summary=analysis.summary | {"goodness_of_fit": facts},
        warnings=(*notices, *analysis.warnings),
        _plot_data=replace(analysis._plot_data, **bands),
    )
