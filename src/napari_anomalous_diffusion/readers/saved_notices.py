"""The notices of a saved result, in today's form.

Formats 1 and 2 kept only each notice's code and words, so those are shown as they were saved.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..notices import AS_SAVED, KINDS, Notice

# In format 2 these words alone mark the notice that the methods paragraph has to know of.
_RANGES_OF_FORMAT_2 = re.compile(
    r"All were held to the smallest, (\S+) (\S+), by cutting tracks at ([\d,]+) "
)


def _migrated(code: str, message: str) -> Notice:
    """Return a notice of format 1 or 2. It takes the severity and cure that its code has today."""
    if code == "search_range_differs" and (found := _RANGES_OF_FORMAT_2.search(message)):
        facts = {
            "max_step": float(found[1]),
            "unit": found[2],
            "count": int(found[3].replace(",", "")),
        }
        return replace(Notice.of("held_to_smallest_range", **facts), message=message)
    kind = KINDS.get(code)
    if kind is None:
        return Notice(code, message, AS_SAVED, {"text": message}, "caution", {})
    return Notice(code, message, AS_SAVED, {"text": message}, kind.severity, dict(kind.cure))


def restore_notices(records: Iterable[dict[str, Any]]) -> tuple[Notice, ...]:
    """Return the notices that were saved as these records, in any format."""
    return tuple(
        Notice(**record) if "cause" in record else _migrated(**record) for record in records
    )
