"""The words for time and its units that head a column."""

import re

MINUTES_IN = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds", "мс"), 1 / 60000),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "с", "сек"), 1 / 60),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten", "мин"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "ч"), 60.0),
}
TIME_WORDS = "time|zeit|temps|tiempo|tempo|время"
_TIME_NAME = re.compile(
    rf"(?:(?:r|ret|retention|elapsed|run)[ ._]*)?(?:{TIME_WORDS}|t)"
    r"(?:[\s,_/(\[]+(?:in )?(\w+)[.)\]\s]*)?",
    re.IGNORECASE,
)


def unit_in_name(name: str) -> str | None:
    """The unit in a time column's name, '' if it has none, None for any other column."""
    name = name.strip().lower()
    if name in MINUTES_IN and len(name) > 2:
        return name
    match = _TIME_NAME.fullmatch(name)
    if match and (match[1] is None or match[1] in MINUTES_IN):
        return match[1] or ""
    return None
