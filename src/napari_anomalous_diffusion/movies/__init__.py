"""From the frames of a movie to tracks: finding spots, and choosing how to."""
