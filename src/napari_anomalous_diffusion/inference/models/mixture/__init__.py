"""A few populations, of which each segment belongs to one."""
