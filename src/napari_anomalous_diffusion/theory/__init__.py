"""Processes, estimators, their moments and transfer functions."""
