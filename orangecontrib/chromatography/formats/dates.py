"""Dates as instruments write them."""

import re
from contextlib import suppress
from datetime import datetime

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_YEAR_FIRST = re.compile(r"(\d{4})[-,/]?(\d\d)[-,/]?(\d\d)[T ,]?(\d\d):?(\d\d):?(\d\d)")
_YEAR_LAST = re.compile(
    r"(\d\d?)([-./ ])(\d\d?|[a-z]{3})\2(\d\d|\d{4})[., ]+"
    r"(\d\d?):(\d\d)(?::(\d\d))?(?: ([ap])m)?\b.*"
)
_FIRST_YEAR = 1970  # of the hundred that two digits can mean


def tidy_date(text: str) -> str:
    """'2024-03-15 14:05:00' on the instrument's clock, or the text as it is if it is ambiguous."""
    text = text.strip()
    if match := _YEAR_FIRST.match(text):
        return "{}-{}-{} {}:{}:{}".format(*match.groups())
    if not (match := _YEAR_LAST.fullmatch(text.lower())):
        return text
    first, mark, second, year, hour, minute, seconds, half = match.groups()
    year = int(year) if len(year) == 4 else _FIRST_YEAR + (int(year) - _FIRST_YEAR) % 100
    hour = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    orders = [(_MONTHS.index(second) + 1 if second in _MONTHS else second, first)]
    if mark != "." and second.isdigit():
        orders.append((first, second))
    readings = set()
    for month, day in orders:
        with suppress(ValueError):
            readings.add(datetime(year, int(month), int(day), hour, int(minute), int(seconds or 0)))
    return str(readings.pop()) if len(readings) == 1 else text
