"""Which axis of an Image layer is time, which is z, and which is the channel.

An *order* has a letter for each axis before y and x: t, z, c, or "-" for an axis of length 1.
"""

from itertools import permutations
from typing import Any

from ...readers.tables.units import microns_in, seconds_in
from ...readers.tiff_header import TiffHeader, read_header

SINGLE = "-"
_WORDS = {"t": "frames", "z": "z slices", "c": "channels"}
_LABELS = {
    **dict.fromkeys(["t", "time", "frame", "frames"], "t"),
    **dict.fromkeys(["z", "depth", "slice", "slices", "plane"], "z"),
    **dict.fromkeys(["c", "ch", "channel", "channels"], "c"),
}


def shape_of(layer: Any) -> tuple[int, ...]:
    """Return the layer's shape at full resolution, without the colours of an RGB image."""
    return tuple((layer.data[0] if layer.multiscale else layer.data).shape[: layer.ndim])


def header_of(layer: Any) -> TiffHeader | None:
    """Return the header of the layer's TIFF, unless the layer has been resized since."""
    header = read_header(layer.source.path)
    return header if header is not None and header.plane == shape_of(layer)[-2:] else None


def order_in_file(layer: Any) -> str | None:
    """Return the order that the layer's TIFF states, if the layer still has those axes."""
    if (header := header_of(layer)) is None:
        return None
    leading = shape_of(layer)[:-2]
    for dropped in ("", "c"):  # the channels may have become layers, or colours
        axes = {axis: n for axis, n in header.lengths.items() if n > 1 and axis != dropped}
        if [*axes.values()] == [n for n in leading if n > 1]:
            letters = iter(axes)
            return "".join(next(letters) if n > 1 else SINGLE for n in leading)
    return None


def possible_orders(layer: Any) -> list[str]:
    """Return every order in which the layer could be a movie, the most usual first."""
    leading = shape_of(layer)[:-2]
    orders = []
    for letters in permutations("tzc", sum(n > 1 for n in leading)):
        if "t" in letters:
            rest = iter(letters)
            orders.append("".join(next(rest) if n > 1 else SINGLE for n in leading))
    return orders


def stated_letters(layer: Any) -> list[str | None]:
    """Return each leading axis's letter by its label, else by the file, else by its unit."""
    in_file = order_in_file(layer)
    letters = []
    units = [str(unit) for unit in layer.units[:-2]]
    # One unit of length is often given to every axis; it tells only beside a unit of time.
    timed = any(map(seconds_in, units))
    for axis, unit in enumerate(units):
        by_label = _LABELS.get(str(layer.axis_labels[axis]).strip().lower())
        by_unit = "t" if seconds_in(unit) else "z" if timed and microns_in(unit) else None
        letters.append(by_label or (in_file[axis] if in_file else by_unit))
    return letters


def known_order(layer: Any) -> str | None:
    """Return the layer's order, or None if it is no movie or the user must say."""
    orders = possible_orders(layer)
    stated = stated_letters(layer)
    if len(orders) > 1:
        orders = [
            order
            for order in orders
            if all(a == SINGLE or b in (a, None) for a, b in zip(order, stated, strict=True))
        ]
    return orders[0] if len(orders) == 1 else None


def describe_order(order: str, shape: tuple[int, ...]) -> str:
    """Return an order in words, such as "50 frames, 2 channels"."""
    return ", ".join(f"{n} {_WORDS[a]}" for a, n in zip(order, shape, strict=False) if a != SINGLE)
