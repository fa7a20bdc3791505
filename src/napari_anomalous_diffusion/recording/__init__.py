"""What the microscope and the tracker do to a motion."""

from .recording import Recording

__all__ = ["Recording"]
