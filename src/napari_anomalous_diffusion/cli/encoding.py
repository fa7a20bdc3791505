"""Readable stand-ins for the characters that a console or a pipe cannot carry."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "anomdiff_stand_in"
_ASCII = "anomdiff_ascii"
_STAND_INS = {
    "µ": "u", "μ": "u", "²": "^2", "³": "^3", "ᵅ": "^alpha", "±": "+/-", "×": "x", "−": "-",
    "–": "-", "—": "-", "“": '"', "”": '"', "‘": "'", "’": "'", "→": "->", "√": "sqrt",
    "≤": "<=", "≥": ">=", "≈": "~", "⚠": "!", "ł": "l", "ø": "o", "ß": "ss",
}  # fmt: skip


def _stand_in(character: str) -> str:
    """Return ASCII for a character: "alpha" for α, "e" for é, and at worst its escaped number."""
    if character in _STAND_INS:
        return _STAND_INS[character]
    match unicodedata.name(character, "").split():
        case ["GREEK", size, "LETTER", name]:
            return name.lower() if size == "SMALL" else name.title()
    parts = unicodedata.normalize("NFKD", character)
    plain = "".join(part for part in parts if not unicodedata.combining(part))
    return plain if plain.isascii() else character.encode("ascii", "backslashreplace").decode()


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_stand_in, error.object[error.start : error.end])), error.end


def _find_codec(name: str) -> codecs.CodecInfo | None:
    """Offer ASCII under another name. Click writes UTF-8 to a stream that says it is ASCII."""
    if name != _ASCII:
        return None
    plain = codecs.lookup("ascii")
    return codecs.CodecInfo(
        plain.encode,
        plain.decode,
        incrementalencoder=plain.incrementalencoder,
        incrementaldecoder=plain.incrementaldecoder,
        name=_ASCII,
    )


codecs.register_error(_HANDLER, _replace)
codecs.register(_find_codec)


def use_stand_ins() -> None:
    """Make standard output and error write a stand-in for whatever their encoding lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding=_ASCII if is_ascii else None, errors=_HANDLER)


def as_printed(text: object) -> str:
    """Return text as standard output will show it, for when its width matters."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return str(text).encode(encoding, _HANDLER).decode(encoding)
