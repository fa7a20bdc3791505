"""Runs and pauses of cargo: finding them, and the numbers that describe them."""
