"""A result as rows, numbers and sentences, for every front end."""
