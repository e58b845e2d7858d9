"""Dates as instruments write them."""

import re
from datetime import datetime

_PATTERNS = (
    "%d-%b-%y, %H:%M:%S",
    "%d-%b-%Y %H:%M:%S",
    "%d.%m.%Y %H:%M:%S",
    "%d.%m.%Y. %H:%M:%S",
    "%Y/%m/%d %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d/%m/%Y %I:%M:%S %p",
    "%m/%d/%y %I:%M:%S %p",
    "%m/%d/%Y %H:%M:%S",
    "%d/%m/%Y %H:%M:%S",
)
_YEAR_FIRST = re.compile(r"(\d{4})[-,]?(\d\d)[-,]?(\d\d)[T ,]?(\d\d):?(\d\d):?(\d\d)")


def tidy_date(text: str) -> str:
    """'2024-03-15 14:05:00' on the instrument's clock, or the text as it is if it is ambiguous."""
    text = text.strip()
    if match := _YEAR_FIRST.match(text):
        return "{}-{}-{} {}:{}:{}".format(*match.groups())
    readings = set()
    for pattern in _PATTERNS:
        try:
            readings.add(datetime.strptime(text, pattern))
        except ValueError:
            continue
    return str(readings.pop()) if len(readings) == 1 else text
