"""The words for time, volume and their units that head a column."""

import re

from .axis import TIME_AXIS, VOLUME_AXIS, Axis

MINUTES_IN = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds", "мс", "毫秒"), 1 / 60000),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1 / 60),
    **dict.fromkeys(("с", "сек", "秒", "초"), 1 / 60),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten"), 1.0),
    **dict.fromkeys(("мин", "分", "分钟", "分鐘", "분"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "ч"), 60.0),
}
# Each axis's units, as multiples of its own.
UNITS = {
    TIME_AXIS: MINUTES_IN,
    VOLUME_AXIS: {
        **dict.fromkeys(("µl", "μl", "ul", "мкл"), 1e-3),
        **dict.fromkeys(("ml", "millilitres", "milliliters", "мл", "毫升"), 1.0),
        **dict.fromkeys(("l", "litres", "liters"), 1e3),
    },
}
WORDS = {
    TIME_AXIS: "time|zeit|temps|tiempo|tempo|время|(?:保留|保持|머무름 ?)?(?:时间|時間|시간)",
    VOLUME_AXIS: "volumen?|vol|объ[её]м|(?:洗脱|溶出)?(?:体积|体積|體積|容量|부피)",
}


def unit_in_name(name: str, axis: Axis = TIME_AXIS) -> str | None:
    """The unit in the name of a column of `axis`, '' if it has none, None for any other column."""
    name, is_time = name.strip().lower(), axis == TIME_AXIS
    if name in UNITS[axis] and len(name) > (2 if is_time else 1):  # not 'MS', 'H' or 'L'
        return name
    match = re.fullmatch(
        r"(?:(?:r|ret|retention|elapsed|run|elution|acc)[ ._]*)?"
        rf"(?:{WORDS[axis]}|{'t' if is_time else 've?(?=.)'})"
        r"\.?(?:[\s,_/(\[]+(?:in )?(\w+)[.)\]\s]*)?",
        name,
    )
    if match and (match[1] is None or match[1] in UNITS[axis]):
        return match[1] or ""
    return None
