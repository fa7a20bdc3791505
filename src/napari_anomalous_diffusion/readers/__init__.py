"""The way in: reading tracks from files and tables."""
