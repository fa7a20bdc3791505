"""The words of the notices about maps and cell walls."""

from .templates import Template

ABOUT_PLACES: dict[str, Template] = {
    "too_few_for_map": (
        "{source} was not mapped. A map needs {least_steps} steps in {least_tracks} tracks, and it "
        "has {n_steps:#step} in {n_tracks:#track}. Record this cell for longer."
    ),
    "map_needs_two_axes": "A map over the image needs x and y, and these tracks have only x.",
    "cell_wall": (
        "The spots fill cells of about {width:.2g} by {length:.2g} µm, and steps feel their walls. "
        "That lowers the α of population {population} by up to {shift:.2f}, which is no sign of "
        "subdiffusion. The ranges allow for it. For the free D inside the wall, give the cell's "
        "size {cure}."
    ),
    "cell_size_differs": (
        "The cell was said to be {given:.2g} µm wide, but the spots fill cells of about "
        "{width:.2g} by {length:.2g} µm. The free D rests on that size, so check it {cure}."
    ),
}
