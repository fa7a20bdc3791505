"""The order of the steps of an analysis, and the assembly of its result."""
