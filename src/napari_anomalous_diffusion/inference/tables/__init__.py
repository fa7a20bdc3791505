"""A fitted model as the tables and arrays of a result."""
