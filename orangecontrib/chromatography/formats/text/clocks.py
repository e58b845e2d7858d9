"""Columns of times as a clock shows them."""

import numpy as np

from ...core.errors import warn
from ...core.model import SECONDS_PER_MINUTE, Array
from .cells import CLOCK

_HOUR = 60.0
_DAY = 24 * _HOUR


def clock_minutes(cells: Array, unit: str | None) -> tuple[Array, bool]:
    """Minutes for cells such as '0:01:30.5', and whether their unit was assumed.

    '1:30' is minutes and seconds unless `unit` is 'h'. A time of day, known by a date, by AM or
    PM, or by starting after one o'clock, counts from the first row and may pass midnight.
    """
    minutes = np.full(len(cells), np.nan)
    of_day = with_hours = fractions = False
    for index, cell in enumerate(cells):
        if not (match := CLOCK.fullmatch(str(cell).strip())):
            continue
        seconds = float(match["s"].replace(",", "."))
        parts = [float(match["h"] or 0), float(match["m"]), seconds]
        if not match["h"] and (unit == "h" or match["date"] or match["half"]):
            parts = [*parts[1:], 0.0]
        if match["half"]:
            parts[0] = parts[0] % 12 + 12 * (match["half"].lower() == "pm")
        minutes[index] = (3600 * parts[0] + 60 * parts[1] + parts[2]) / SECONDS_PER_MINUTE
        of_day |= bool(match["date"] or match["half"])
        with_hours |= bool(match["h"])
        fractions |= seconds % 1 > 0
    known = np.isfinite(minutes)
    if not known.any():
        return minutes, False
    if (
        of_day
        or (with_hours and minutes[known].min() >= _HOUR)
        or np.ptp(minutes[known]) > _DAY / 2 < minutes[known][0]
    ):
        unwrapped = np.unwrap(minutes[known], period=_DAY)
        minutes[known] = unwrapped - unwrapped.min()
        if unwrapped.min() > 0:
            warn("Its times are times of day, so the first row was taken as the injection.")
    assumed = not (of_day or with_hours or fractions or unit)
    if assumed:
        warn(
            "Its times were assumed to be minutes:seconds. "
            "If they are hours:minutes, set the time unit to hours."
        )
    return minutes, assumed
