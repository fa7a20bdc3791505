"""The drift that was removed."""

from matplotlib.figure import Figure

from ..results import Analysis
from .style import Theme, colour_of, legend, literal, panels


def draw_drift(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    table, units, names = (
        analysis.tables["drift"],
        analysis.summary["units"],
        analysis.summary["axes"],
    )
    rows = panels(figure, len(names))
    recordings = table.groupby("source", sort=False)
    for axes, name in zip(rows, names, strict=True):
        for number, (source, own) in enumerate(recordings, 1):
            label = literal(str(source)[-30:]) if len(recordings) <= 6 else None
            time = own["frame"] * (analysis.summary["dt"] or 1)
            axes.plot(time, own[name], color=colour_of(number), label=label)
        axes.set(xlabel=f"time ({units['time']})", ylabel=f"drift in {name} ({units['length']})")
    legend(rows[0])
