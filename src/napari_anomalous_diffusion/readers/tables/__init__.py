"""Finding the columns, units and times of a table, whatever file it came from."""
