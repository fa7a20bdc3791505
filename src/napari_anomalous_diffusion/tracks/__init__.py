"""Tracks, their calibration, and cutting them into segments."""
