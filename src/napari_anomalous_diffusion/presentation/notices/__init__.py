"""Notices in words. `words.py` is the way in; the other files hold the templates by topic."""
