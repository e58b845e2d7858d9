"""Bytes in any common encoding to UTF-8 with plain line ends."""

import codecs
import re
from pathlib import Path

from ..limits import read_bytes
from ..problems import damaged

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_BYTES = 2**16
# Western words have an accented letter here and there. Cyrillic ones have nothing else.
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff]{3}|(?<![A-Za-z])[\xc0-\xff]{2}(?![A-Za-z])")
_PADDING = re.compile(rb'(?<=[A-Za-z)])\0+(?=["\t,;\n])')  # after a text of fixed width
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def to_utf8(raw: bytes, encoding: str | None = None) -> bytes:
    """The text as UTF-8 with '\\n' line ends. It stays bytes, which pandas reads without a copy.

    A byte-order mark overrules `encoding`. Unmarked text that is not UTF-8 is taken as
    Windows-1251 if it has Cyrillic words, and otherwise as Windows-1252.
    """
    wide = _marked_encoding(raw)
    if wide or not raw.isascii():
        raw = (raw.decode(wide, "ignore") if wide else decode(raw, encoding)).encode()
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw.rstrip(b"\x1a\x00")


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Text in UTF-8, or else in `encoding` or the likelier Windows code page."""
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(raw, final=len(raw) < 256)
    except UnicodeDecodeError:
        cyrillic = _CYRILLIC_WORD.search(raw[:_SAMPLE_BYTES])
        return raw.decode(encoding or ("cp1251" if cyrillic else "cp1252"), "replace")


def is_text(text: bytes) -> bool:
    start = _PADDING.sub(b"", text[:4096])
    return len(_CONTROL.findall(start)) <= len(start) // 500


def read_text(path: Path, encoding: str | None = None) -> bytes:
    """A file's text as UTF-8. pandas ends a cell at a zero byte, which would shorten a number."""
    text = to_utf8(read_bytes(path), encoding)
    if b"\0" in text and (at := (text := _PADDING.sub(b"", text)).find(b"\0")) >= 0:
        line = text.count(b"\n", 0, at) + 1
        raise damaged(f"line {line} holds zero bytes")
    return text


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:2048:2].count(0), raw[1:2048:2].count(0)
    if max(even, odd) > 0.3 * len(raw[:2048]) and min(even, odd) == 0:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
