"""Populations between which a particle changes along its track."""
