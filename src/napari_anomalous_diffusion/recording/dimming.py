"""Fast spots smear within the exposure, and are then located less precisely than slow ones."""

import numpy as np

from ..motion import QuadraturePoints

# In µm: about the standard deviation of a spot's image. Motion this long in one exposure smears it.
_SPOT_SIZE = 0.13
# The factor by which a smeared spot's error may grow. Dimmer spots than that are not found at all.
_MOST_DIMMING = 2.5
# A smaller factor than this is within the usual spread of errors between tracks.
LEAST_DIMMING = 1.75


def dimming(nodes: QuadraturePoints, exposure: float) -> float:
    """Return the factor by which blur may raise the localisation error of a population in µm.

    ``exposure`` is a fraction of the frame.
    """
    if not nodes.motion.moves:
        return 1.0
    alpha, log_step = nodes.centre
    smear = 2 * np.exp(log_step) * exposure ** max(alpha, 1)
    return float(min(1 + smear / _SPOT_SIZE**2, _MOST_DIMMING))
