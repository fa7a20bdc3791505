"""Maximising a function of named parameters, and its quadratic shape around the maximum."""
