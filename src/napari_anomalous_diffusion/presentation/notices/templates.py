"""The form in which the words of a notice are written.

A template is a format string of the notice's facts. Beyond what `str.format` knows, it may hold:

==========================  ==============================================================
``{cure}``                  the notice's cure in brackets, as the front end names it
``{setting:method=exact}``  the same for any other setting, with or without a value
``{count:#track}``          a number with its noun: "1 track", "1,200 tracks"
``{names:, :g}``            a list, joined by what stands between the colons, in that format
``{counts:tally}``          counts by their reasons: "3 too short; 2 outside"
==========================  ==============================================================
"""

from collections.abc import Callable, Mapping
from string import Formatter
from typing import Any

from ...messages import FrontEnd, counted
from ...notices import Notice

Facts = Mapping[str, Any]
# Where the words depend on the facts, a function of those gives the template.
Template = str | Callable[[Facts], str]


def chosen(template: Template, facts: Facts) -> str:
    """Return the format string for these facts."""
    return template if isinstance(template, str) else template(facts)


def either(fact: str, *, if_true: str, if_false: str = "") -> Template:
    """Return a template that depends on whether a fact is true, or has a value."""
    return lambda facts: if_true if facts[fact] else if_false


def sentence(*parts: Template) -> Template:
    """Return several templates as one."""
    return lambda facts: "".join(chosen(part, facts) for part in parts)


class _Filler(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, FrontEnd):
            name, _, advised = format_spec.partition("=")
            return f"({value.name({name: advised or None})})"
        if isinstance(value, list):
            separator, _, of_each = format_spec.rpartition(":")
            return separator.join(format(item, of_each) for item in value)
        if format_spec == "tally":
            return "; ".join(f"{count:,} {reason}" for reason, count in value.items())
        if format_spec.startswith("#"):
            return counted(value, format_spec[1:])
        return format(value, format_spec)


def fill(template: Template, notice: Notice, front_end: FrontEnd) -> str:
    """Return a template with the facts and the cure of a notice filled in."""
    cure = f"({front_end.name(notice.cure)})" if notice.cure else ""
    text = chosen(template, notice.facts)
    return _Filler().format(text, cure=cure, setting=front_end, **notice.facts)
