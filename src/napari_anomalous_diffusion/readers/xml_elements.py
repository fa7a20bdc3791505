"""Walking through an XML file of any size, for the formats that are XML."""

import io
import re
from collections.abc import Container, Iterable, Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from ..messages import InputError
from ..progress import Progress
from .reader import TrackFile

_EVENTS_PER_REPORT = 5000  # Often enough to cancel promptly, too seldom to slow the parser.


def is_xml(file: TrackFile) -> bool:
    return bool(re.match(r"\s*<[?!\w]", file.text))


def walk(file: TrackFile, progress: Progress) -> Iterator[Element]:
    """Yield each element as it opens: with its attributes, but not yet its children.

    Elements are forgotten once they close, so memory does not grow with the file. It is decoded
    here, not by the parser, because editors change the encoding and leave its declaration.
    """
    name = file.path.name
    size = file.path.stat().st_size
    parents = list[Element]()
    with file.path.open("rb") as raw:
        stream = io.TextIOWrapper(raw, file.encoding, errors="replace")
        try:
            for n, (event, element) in enumerate(ElementTree.iterparse(stream, ("start", "end"))):
                if n % _EVENTS_PER_REPORT == 0:
                    progress(raw.tell() / size, f"Reading {name}")
                if event == "start":
                    parents.append(element)
                    yield element
                elif parents.pop() is element and parents:
                    parents[-1].clear()
        except DefusedXmlException:
            raise InputError(
                f"{name} declares XML entities, which track files never do, so it was not "
                "read. Export it again from the tracking program."
            ) from None
        except ParseError as error:
            raise InputError(
                f"{name} is cut off or is not valid XML ({error}). Copy or export it again."
            ) from None


def read_numbers(
    element: Element, names: Iterable[str], source: str, optional: Container[str] = ()
) -> list[float]:
    """Return the attributes ``names`` as numbers. An ``optional`` one that is absent is NaN."""
    try:
        return [float(element.get(n, "nan") if n in optional else element.attrib[n]) for n in names]
    except (KeyError, ValueError) as error:
        raise InputError(
            f"{source} has a <{element.tag}> with a missing or unreadable value ({error}). "
            "Export it again from the tracking program."
        ) from None
