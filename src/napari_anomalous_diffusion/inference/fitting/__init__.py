"""Finding the mixture that explains the segments best."""
