"""Where in the cell: maps of mobility over the image, and a test of their pattern."""
