"""The way out: writing a result's files, and opening them again."""
