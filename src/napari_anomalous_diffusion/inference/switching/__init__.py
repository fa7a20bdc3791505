"""Tracks whose motion changes along the way."""
