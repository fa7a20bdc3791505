"""How well a fit is known: intervals, and ranges from a sensitivity analysis."""
