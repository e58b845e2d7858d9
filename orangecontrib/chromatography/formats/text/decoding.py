"""Bytes in any common encoding to UTF-8 with plain line ends."""

import codecs
import re
from pathlib import Path

from ...core.errors import warn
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
# The Chinese, Japanese and Korean code pages take each other's bytes without complaint, so each is
# known by its words for time, volume, signal, intensity, absorbance and sample.
_ASIAN_WORDS = {
    "cp932": "時間 体積 容量 信号 強度 吸光 試料 サンプル",
    "gbk": "时间 体积 信号 强度 吸光 样品",
    "cp950": "時間 體積 訊號 信號 強度 吸光 樣品",
    "cp949": "시간 부피 신호 강도 흡광 시료",
}
_LETTERS = re.compile(rb"[\x80-\xff]{2,}|[\x81-\x83\x8d\x8f\x90\x9d]")
_SYMBOLS = str.maketrans("", "", "\u00a0°µ²³«»„“”‘’–—№")
_PADDING = re.compile(rb'(?<=[A-Za-z)])\0+(?=["\t,;\n])')  # after a text of fixed width
_HARD_SPACE = re.compile(r"\u00a0(?!(?<=\d.)\d)")  # between digits it sets off thousands
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def to_utf8(raw: bytes, encoding: str | None = None) -> bytes:
    """The text as UTF-8 with '\\n' line ends. It stays bytes, which pandas reads without a copy.

    A byte-order mark overrules `encoding`. Unmarked text that is not UTF-8 is taken in
    the Windows code page that its words suggest.
    """
    wide = _marked_encoding(raw)
    if wide or not raw.isascii():
        text = raw.decode(wide, "ignore") if wide else decode(raw, encoding)
        raw = (_HARD_SPACE.sub(" ", text) if "\u00a0" in text else text).encode()
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw.rstrip(b"\x1a\x00")


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Text in UTF-8, or else in `encoding` or the likelier Windows code page."""
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(raw, final=len(raw) < 256)
    except UnicodeDecodeError:
        return raw.decode(encoding or _code_page(raw[:_SAMPLE_BYTES]), "replace")


def _code_page(start: bytes) -> str:
    for page, words in _ASIAN_WORDS.items():
        if any(word.encode(page) in start for word in words.split()):
            return page
    return "cp1251" if _CYRILLIC_WORD.search(start) else "cp1252"


def _is_garbled(start: bytes) -> bool:
    """Whether text that is not Unicode gives anything but words in the code page taken for it."""
    if start.isascii() or _marked_encoding(start):
        return False
    if "\ufffd" not in start.decode(errors="replace")[:-1]:
        return False
    if (page := _code_page(start)) in _ASIAN_WORDS:
        return False
    runs = (run.decode(page, "replace").translate(_SYMBOLS) for run in _LETTERS.findall(start))
    return not all(map(_is_word, filter(None, runs)))


def _is_word(letters: str) -> bool:
    letters = re.sub("^(?:мк?|[пнк])(?=[А-Я])", "", letters)  # a unit's prefix, as in мВ
    cased = letters.islower() or letters.isupper() or letters.istitle()
    return letters.isalpha() and cased and "ƒ" not in letters


def is_text(text: bytes) -> bool:
    start = _PADDING.sub(b"", text[:4096])
    return len(_CONTROL.findall(start)) <= len(start) // 500


def read_text(path: Path, encoding: str | None = None) -> bytes:
    """A file's text as UTF-8. pandas ends a cell at a zero byte, which would shorten a number."""
    text = read_bytes(path)
    if not encoding and _is_garbled(text[:_SAMPLE_BYTES]):
        warn(
            "Its code page cannot be told, so names and units may show wrong letters. "
            "Set the code page (encoding), such as Chinese, Japanese or Korean."
        )
    text = to_utf8(text, encoding)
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
