"""What every likelihood provides."""

from typing import Protocol, Self

from ...arrays import Array
from ...motion import QuadraturePoints
from ...progress import Progress
from ...recording import Recording


class Likelihood(Protocol):
    """ln p(segment | motion, recording) for a set of segments.

    Attributes
    ----------
    n_steps
        (segments,) The number of displacements, counting every axis.
    log_length
        (segments,) The logarithm of the number of points.
    tick
        Called often during long evaluations, so that they can be cancelled.
    """

    n_steps: Array
    log_length: Array
    tick: Progress

    @property
    def initial_estimates(self) -> Array:
        """(segments, 2) A quick alpha and log_step, for starts and the extent of grids."""

    @property
    def log_outlier(self) -> Array:
        """(segments,) The log-density under a broad law that stands for tracking errors."""

    def log_densities(self, populations: list[QuadraturePoints], recording: Recording) -> Array:
        """Return ln p(segment | population), shaped (segments, populations)."""

    def log_grid(
        self, alpha: Array, log_step: Array, recording: Recording, reuse: bool = False
    ) -> Array:
        """Return the log-density under fBm at every pairing: (segments, alphas, log_steps).

        Parameters
        ----------
        alpha, log_step
            (alphas,) and (log_steps,) The two axes of the grid. ``log_step`` is in ln length².
        recording
            The camera and the search range.
        reuse
            Whether memory is spent so that other localisation errors come cheaper.
        """

    def take(self, chosen: Array | slice) -> Self:
        """Return the likelihood of some of the segments."""

    def free_memory(self) -> None:
        """Drop what was kept to speed up the next evaluation."""

    def simplified(self) -> Self:
        """Return a cheaper likelihood that is still unbiased, for the many fits of an analysis."""

    def sketched(self) -> Self:
        """Return a cheaper and less precise one again, for comparing starting values."""

    def for_single_segments(self) -> Self:
        """Return a dearer one whose width is right for each segment alone, for its interval."""
