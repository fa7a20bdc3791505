"""Differences between conditions: matching their populations, each cell's values, and tests."""
