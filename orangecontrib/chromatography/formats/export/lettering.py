"""The fonts of reports, and the room that a text takes in them."""

from collections.abc import Iterable
from functools import cache

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

# Matplotlib brings the first. The others are the usual ones for East Asian scripts.
_FAMILIES = (
    *("DejaVu Sans", "Noto Sans CJK JP", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("Hiragino Sans", "Arial Unicode MS"),
)


@cache
def font(size: float, bold: bool = False) -> FontProperties:
    installed = {entry.name for entry in font_manager.fontManager.ttflist}
    families = [family for family in _FAMILIES if family in installed]
    return FontProperties(family=families, size=size, weight="bold" if bold else "normal")


def unprintable(texts: Iterable[str]) -> str:
    """The letters that no font has."""
    letters = {letter for text in texts if not text.isascii() for letter in text}
    return "".join(sorted(c for c in letters if not c.isspace() and ord(c) not in _known()))


def printable(text: str) -> str:
    """One line, with a letter that no font has spelt as its code, so that names stay apart."""
    if text.isascii() and text.isprintable():
        return text
    letters = (c if ord(c) in _known() else f"[U+{ord(c):04X}]" for c in " ".join(text.split()))
    return "".join(letters)


def width(text: str, size: float, bold: bool = False) -> float:
    """In points."""
    return size * sum(map(_advances(bold).__getitem__, text))


def wrapped(text: str, room: float, size: float, bold: bool = False) -> list[str]:
    """Lines that fit into `room`, broken after a space or a slash where there is one."""
    text, lines, advances = printable(text), [], _advances(bold)
    while width(text, size, bold) > room and len(text) > 1:
        end, used = 0, 0.0
        while (used := used + size * advances[text[end]]) <= room and end < len(text) - 1:
            end += 1
        end = max(text.rfind(" ", 0, end + 1), *(text.rfind(c, 0, end) for c in "/\\")) + 1 or end
        lines.append(text[: max(end, 1)].rstrip())
        text = text[max(end, 1) :]
    return [*lines, text]


class _Advances(dict[str, float]):
    """How far each letter moves the pen, at a size of 1."""

    def __init__(self, bold: bool) -> None:
        self._font = font(1.0, bold)

    def __missing__(self, letter: str) -> float:
        measure = text_to_path.get_text_width_height_descent
        pair, between = (measure(text, self._font, False)[0] for text in ("||", f"|{letter}|"))
        return self.setdefault(letter, between - pair)


@cache
def _advances(bold: bool) -> _Advances:
    return _Advances(bold)


@cache
def _known() -> frozenset[int]:
    files = (
        font_manager.findfont(FontProperties(family=[name])) for name in font(1.0).get_family()
    )
    return frozenset(code for file in files for code in FT2Font(str(file)).get_charmap())
