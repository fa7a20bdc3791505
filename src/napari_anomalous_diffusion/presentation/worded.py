"""Filling in the words that a result carries for the user's own program, and for its files."""

from dataclasses import replace

from ..findings import Summary
from ..results import Analysis, Comparison
from ..tracks.tracks import Tracks
from .fit.spread import describe_spread
from .notices.words import with_messages
from .segments import segmentation_of


def worded_tracks(tracks: Tracks) -> Tracks:
    """Return tracks whose warnings have their messages."""
    return replace(tracks, warnings=with_messages(tracks.warnings)) if tracks.warnings else tracks


def worded_analysis(analysis: Analysis) -> Analysis:
    """Return an analysis with the messages of all warnings, and the sentences of its summary."""
    summary: Summary = analysis.summary | {"segmentation": segmentation_of(analysis)}
    if (spread := summary.get("spread")) and not spread.get("sentence"):
        summary["spread"] = spread | {"sentence": describe_spread(analysis)}
    tracks = tuple(map(worded_tracks, analysis.tracks))
    return replace(
        analysis, tracks=tracks, summary=summary, warnings=with_messages(analysis.warnings)
    )


def worded_comparison(comparison: Comparison) -> Comparison:
    """Return a comparison in which every warning has its message, those of its fits too."""
    conditions = {name: worded_analysis(fit) for name, fit in comparison.conditions.items()}
    return replace(comparison, conditions=conditions, warnings=with_messages(comparison.warnings))
