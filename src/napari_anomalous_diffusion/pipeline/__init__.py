"""The order of the steps of an analysis."""
