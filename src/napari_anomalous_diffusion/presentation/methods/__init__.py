"""The paragraph for the methods section of a paper."""
