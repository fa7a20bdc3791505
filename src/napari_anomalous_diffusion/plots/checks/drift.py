"""The drift that was removed."""

from matplotlib.figure import Figure

from ...presentation.labels import literal
from ...results import Analysis
from ..style import Theme, add_legend, colour_of, panels

_MOST_NAMED = 6  # With more recordings, a legend would crowd out the plot.
_LONGEST_NAME = 30  # Characters, from the end of a path, where recordings differ.


def draw_drift(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw each recording's drift against time, with a panel for each coordinate."""
    table = analysis._tables.drift
    findings = analysis._findings
    assert table is not None
    recordings = table.groupby("source", sort=False)
    units = findings.units
    for axes, name in zip(panels(figure, findings.ndim), findings.axes, strict=True):
        for number, (source, drift) in enumerate(recordings, 1):
            label = literal(str(source)[-_LONGEST_NAME:]) if len(recordings) <= _MOST_NAMED else ""
            time = drift["frame"] * (findings.dt or 1) / findings.frame_step
            axes.plot(time, drift[name], color=colour_of(number), label=label)
        axes.set(xlabel=f"time ({units.time})", ylabel=f"drift in {name} ({units.length})")
    add_legend(figure, figure.axes[0])
