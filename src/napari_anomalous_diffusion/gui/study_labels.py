"""What the user has said of the layers of a study."""

from dataclasses import dataclass, field


@dataclass
class StudyLabels:
    """The words typed under "Compare conditions".

    Attributes
    ----------
    conditions, replicates
        By the name of each layer. A layer with no condition is left out.
    left_out
        By the name of each recording that was left out, the condition that it had.
    control
        The condition that the others are tested against. Empty for the first.
    """

    conditions: dict[str, str] = field(default_factory=dict)
    replicates: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    control: str = ""
