"""One fit in rows and words."""
