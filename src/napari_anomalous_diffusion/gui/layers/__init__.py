"""Between napari's layers and our tracks: reading layers, and showing results on the movie."""
