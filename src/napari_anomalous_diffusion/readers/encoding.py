"""Telling text from binary files, and finding the encoding of text."""

import codecs
import re

# PDF, PNG or HDF5, JPEG, GIF, gzip, old Office and TIFF files, which may begin with no zero byte.
_BINARY = (b"%PDF", b"\x89", b"\xff\xd8", b"GIF8", b"\x1f\x8b", b"\xd0\xcf", b"II*", b"MM\0*")
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def detect_encoding(head: bytes) -> str:
    """Return the encoding of a file from its first bytes, or "" if it is not text.

    UTF-16 with no byte-order mark is known by its zeros: in Latin text nearly every second byte
    is one, and hardly any of the bytes between them.
    """
    if head.startswith(_BINARY):
        return ""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if head.startswith(marks):
            return encoding
    if b"\0" in head:
        even, odd = (head[start::2].count(0) / len(head) for start in (0, 1))
        if min(even, odd) < 0.02 and max(even, odd) > 0.4:
            return "utf-16-le" if odd > even else "utf-16-be"
        # Some programs end their text cells with a NUL. Binary files have other control bytes too.
        if re.search(rb"[\x01-\x08\x0e-\x19]", head) or b"\n" not in head or head[0] == 0:
            return ""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _guess_code_page(head)
    return "utf-8"


def _guess_code_page(head: bytes) -> str:
    """Guess the legacy encoding of text that is not UTF-8.

    A table of numbers gives a detector little to go on. So the page that spells "µm" wins, and
    text that is over 98% ASCII is taken to be Western.
    """
    import charset_normalizer

    for page in ("cp1252", "cp850", "cp932", "gbk"):
        if re.search("[µμ]m", head.decode(page, "replace")):
            return page
    if sum(byte > 127 for byte in head) < 0.02 * len(head):
        return "cp1252"
    best = charset_normalizer.from_bytes(head).best()
    return best.encoding if best else "cp1252"
