"""Choosing a model: the evidence, its thresholds, the order of the choices, and their log."""
