"""Single lines and cells: splitting them, and telling numbers from text."""

import csv
import re
from collections.abc import Iterator
from itertools import accumulate, islice
from math import nan

from ..options import SPACES

MISSING = (
    *("", "?", "-", "--", "NA", "na", "N/A", "n/a", "n.a.", "#N/A"),
    *("NaN", "nan", "NAN", "null", "NULL", "None"),
)
GROUPING = " '’\u00a0\u202f\u2009"  # thousands separators that are never a decimal mark
CLOCK = re.compile(
    r"(?P<date>\d{1,4}[-./]\w{1,3}[-./]\d{1,4}[T ,]+)?(?:(?P<h>\d+):)?(?P<m>\d+):"
    r"(?P<s>\d\d?(?:[.,]\d+)?) ?(?P<half>[AaPp][Mm])?(?:Z|[+-]\d\d:?\d\d)?"
)
_NUMBER = re.compile(
    rf"[-+−]?(?:(?:\d{{1,3}}(?:[.,{GROUPING}]\d{{2,3}})+|\d+)(?:\.\d*|,\d+)?|[.,]\d+)"
    r"(?:[eEdD][-+−]?\d+)?"
)
_LONGEST_NUMBER = 60
_SHORT_LINE = 80  # characters
_FILLERS = ' \t,;|"\u00a0\f'


def is_number(cell: str) -> bool:
    """Whether the cell is a number in any country's spelling, or a time on a clock."""
    return len(cell) < _LONGEST_NUMBER and bool(_NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes and surrounding spaces."""
    if separator == SPACES:
        line = line.replace("\t", " ").strip(" ")
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = re.split(" +", line) if separator == SPACES else line.split(separator)
    return [cell.strip() for cell in cells]


def lines(text: bytes, start: int = 0) -> Iterator[tuple[int, str]]:
    """Where each line starts, and its text. Lines with nothing but separators are passed over."""
    while start < len(text):
        end = text.find(b"\n", start)
        end = len(text) if end < 0 else end
        line = text[start:end].decode(errors="replace")
        if line.strip(_FILLERS):
            yield start, line
        start = end + 1


def first_lines(text: bytes, count: int) -> list[tuple[int, str]]:
    """The first `count` of `lines`. It is quick where they are short and in ASCII."""
    start = text[: count * _SHORT_LINE]
    if start.isascii():
        pieces = start.decode().split("\n", count + count // 8)
        whole = pieces if len(start) == len(text) and "\n" not in pieces[-1] else pieces[:-1]
        ends = accumulate(map(len, whole), initial=0)
        found = [
            (end + index, line)
            for index, (end, line) in enumerate(zip(ends, whole, strict=False))
            if line.strip(_FILLERS)
        ]
        if len(found) >= count or whole is pieces:
            return found[:count]
    return list(islice(lines(text), count))


def header_number(cell: str) -> float:
    """A number that has no thousands separator, with either decimal mark; NaN if it is none."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return nan


def header_count(cell: str) -> int | None:
    """A whole number, with or without thousands separators."""
    digits = re.sub(rf"[.,{GROUPING}](?=\d{{3}})", "", cell)
    return int(digits) if re.fullmatch("[0-9]{1,30}", digits) else None
