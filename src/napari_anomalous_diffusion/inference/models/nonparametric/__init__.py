"""A distribution of alpha and D with no assumed shape."""
