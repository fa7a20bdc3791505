"""Finding the frames at which a track's motion changes, with no populations assumed."""
