"""The lines of an (X++(Y..Y)) table: plain, packed, squeezed, as differences or with repeats."""

import re
from math import isclose

from ..limits import check_unpacked
from ..problems import damaged

# A letter stands for a sign and a first digit, and tells what kind of number it starts.
_VALUES = dict(zip("ihgfedcba@ABCDEFGHI", range(-9, 10), strict=True))
_DIFFERENCES = dict(zip("rqponmlkj%JKLMNOPQR", range(-9, 10), strict=True))
_REPEATS = dict(zip("STUVWXYZs", range(1, 10), strict=True))
_DIGITS = _VALUES | _DIFFERENCES | _REPEATS
_LETTERS = re.compile(r"[@%A-DF-Za-df-s]")  # without E and e, which may also start an exponent
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\s,;]")
_COMPRESSED = re.compile(r"[@%A-Za-s][\d.]*|[-+]?[\d.]+(?:[eE][-+]\d\d(?=[\s,]))?|[^\s,;]")
_BYTES_A_VALUE = 8


def ordinates(table: str) -> tuple[list[float], list[tuple[int, float]]]:
    """All values, and for each line the index of its first value and its abscissa."""
    tokens = _COMPRESSED if _LETTERS.search(table) else _PLAIN
    values: list[float] = []
    abscissas = []
    overlaps = False
    for line in table.split("\n"):
        words = tokens.findall(line)
        if len(words) < 2:
            continue
        own, ends_in_difference = _line(words[1:], len(values), len(table))
        # After a difference, the next line starts with the same value again, as a check.
        if overlaps and not isclose(own[0], values.pop(), rel_tol=1e-9, abs_tol=1e-9):
            raise damaged(f"its check value at {words[0]} is wrong")
        abscissas.append((len(values), float(words[0])))
        values += own
        overlaps = ends_in_difference
    return values, abscissas


def _line(words: list[str], before: int, size: int) -> tuple[list[float], bool]:
    values: list[float] = []
    difference: float | None = None
    for word in words:
        letter = word[0]
        number = float(
            f"{_DIGITS[letter]}{word[1:]}" if letter in _DIGITS else word.replace("?", "nan")
        )
        if letter in _REPEATS:
            check_unpacked(_BYTES_A_VALUE * (before + len(values) + int(number)), size)
            values += [values[-1] + k * (difference or 0) for k in range(1, int(number))]
        else:
            difference = number if letter in _DIFFERENCES else None
            values.append(number if difference is None else values[-1] + difference)
    return values, difference is not None
