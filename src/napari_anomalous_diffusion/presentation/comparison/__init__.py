"""A comparison of conditions in rows and words."""
