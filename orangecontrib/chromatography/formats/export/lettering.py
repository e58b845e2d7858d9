"""The fonts of reports, and the room that a text takes in them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

# Matplotlib brings the first. `_has_font` adds one of the system's for a letter that all lack.
_families = ["DejaVu Sans"]
_UPRIGHT = "Regular", "Book", "Normal"


def font(size: float, bold: bool = False) -> FontProperties:
    return _font(tuple(_families), size, bold)


def unprintable(texts: Iterable[str]) -> str:
    """The letters that no font has."""
    letters = sorted({letter for text in texts if not text.isascii() for letter in text})
    return "".join(c for c in letters if not c.isspace() and not _has_font(c))


def printable(text: str) -> str:
    """One line, with a letter that no font has spelt as its code, so that names stay apart."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(c if _has_font(c) else f"[U+{ord(c):04X}]" for c in " ".join(text.split()))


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
        self._bold = bold

    def __missing__(self, letter: str) -> float:
        measure, look = text_to_path.get_text_width_height_descent, font(1.0, self._bold)
        pair, between = (measure(text, look, False)[0] for text in ("||", f"|{letter}|"))
        return self.setdefault(letter, between - pair)


@cache
def _advances(bold: bool) -> _Advances:
    return _Advances(bold)


@cache
def _font(families: tuple[str, ...], size: float, bold: bool) -> FontProperties:
    return FontProperties(family=list(families), size=size, weight="bold" if bold else "normal")


@cache
def _has_font(letter: str) -> bool:
    if any(ord(letter) in _letters(family) for family in _families):
        return True
    for family, file in _system_fonts() if letter.isprintable() else ():
        if FT2Font(file).get_char_index(ord(letter)):
            font_manager.fontManager.addfont(file)
            as_bold = replace(font_manager.ttfFontProperty(FT2Font(file)), weight=700)
            font_manager.fontManager.ttflist.append(as_bold)  # in case it has no bold
            if ord(letter) in _letters(family):
                _families.append(family)
                return True
    return False


@cache
def _letters(family: str) -> frozenset[int]:
    file = font_manager.findfont(FontProperties(family=[family]))
    return frozenset(FT2Font(str(file)).get_charmap())


@cache
def _system_fonts() -> list[tuple[str, str]]:
    """Families and files, those with the most letters first, so that a name is in one font.

    Matplotlib's own list is made once, and lacks any font that was installed later.
    """
    found = []
    for file in font_manager.findSystemFonts():
        with suppress(OSError, RuntimeError, ValueError):  # damaged, or of bitmaps only
            face = FT2Font(file)
            name = font_manager.ttfFontProperty(face).name
            if "lastresort" not in name.lower().replace(" ", ""):  # a box for every letter
                found.append((face.style_name not in _UPRIGHT, -face.num_glyphs, name, file))
    return [(name, file) for *_, name, file in sorted(found)]
