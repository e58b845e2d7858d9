"""What the columns of a delimited table are: times, volumes, signals, or none of these."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.axis import TIME_AXIS, VOLUME_AXIS, Axis
from ...core.errors import ChromatographyError, warn
from ...core.model import SECONDS_PER_MINUTE, Array, listing
from ...core.timeunits import MINUTES_IN, UNITS, unit_in_name
from ..axis_units import axis_with, converted
from ..options import SPACES, TextOptions
from .cells import CLOCK, MISSING, is_number, lines, split
from .clocks import clock_minutes
from .layout import Layout
from .numbers import Block
from .preamble import Preamble
from .titles import Title, is_axis, title

_MOST_REPEATS = 20  # rows with one rounded time, on average
_SAME_SPAN = 0.25  # curves of one run cover the same stretch, to this share of it
_SAME_STEP = 0.1
_RISING_SHARE = 0.95  # of an untitled column's steps, for it to pass as time


@dataclass(frozen=True)
class Clock:
    """Times in minutes or volumes in mL, and the columns that were measured at them."""

    minutes: Array
    signals: list[int]
    assumed: bool
    axis: Axis = TIME_AXIS


def _has_numbers(column: Array) -> bool:
    return bool(np.isfinite(column[:1]).any() or np.isfinite(column).any())


def _is_clock(block: Block, index: int) -> bool:
    return any(CLOCK.fullmatch(str(cell).strip()) for cell in block.words.get(index, ())[:20])


def _first_word(block: Block, index: int) -> str:
    return next((str(cell)[:40] for cell in block.words.get(index, ()) if cell not in MISSING), "")


def check_alignment(layout: Layout, block: Block, body: bytes) -> None:
    """Commas and spaces also occur within numbers, and spaces cannot mark an empty cell."""
    filled = [index for index, column in enumerate(block.columns) if _has_numbers(column)]
    if layout.separator not in (",", SPACES) or not filled:
        return
    slipped = bool(layout.titles) and filled[-1] >= len(layout.titles)
    if (layout.separator == SPACES or not layout.titles) and np.isnan(
        block.columns[filled[-1]]
    ).any():
        rows = (split(line, layout.separator) for _, line in lines(body))
        slipped |= len({len(row) for row in rows if all(map(is_number, row))}) > 1
    if slipped:
        raise ChromatographyError(
            "Its rows do not all have a cell for each column, so values could land in the wrong "
            "one: the separator may also stand inside numbers. Save it with tabs or semicolons."
        )


def fit_titles(layout: Layout, block: Block) -> list[Title]:
    """A title for every column, with the role that its content allows."""
    filled = {index for index, column in enumerate(block.columns) if _has_numbers(column)}
    titles = layout.titles[: len(block.columns)]
    titles += [layout.preamble.completed(title(""))] * (len(block.columns) - len(titles))
    for index, column in enumerate(titles):
        if _is_clock(block, index) and column.role != "run":
            titles[index] = replace(column, role="time")
        elif index not in filled and column.role == "time" and _first_word(block, index):
            raise ChromatographyError(
                f"Its column '{column.name}' holds text such as '{_first_word(block, index)}'. "
                "Give the times as plain numbers, with the unit in the header."
            )
        elif index not in filled and column.role in ("signal", "index", "time", "volume", "text"):
            titles[index] = replace(column, role="text")
            if column.name:
                warn(f"Column '{column.name}' holds no signal and was left out.")
    if absent := [column.name for column in layout.titles[len(titles) :] if column.name]:
        warn(f"Column {listing(absent)} holds no signal and was left out.")
    return _with_volumes(block, titles)


def _with_volumes(block: Block, titles: list[Title]) -> list[Title]:
    """A volume is an axis, which has the role 'time', unless a time serves the same rows."""
    volumes = [index for index, column in enumerate(titles) if column.role == "volume"]
    if not volumes:
        return titles
    timed = np.zeros(len(block), bool)
    for index, column in enumerate(titles):
        if column.role == "time" and (_is_clock(block, index) or _rises(block.columns[index])):
            timed |= _is_clock(block, index) or np.isfinite(block.columns[index])
    titles = list(titles)
    for index in volumes:
        places = block.columns[index]
        goes_on = _rises(places) or (is_axis(titles[index].name) and _never_falls(places))
        own_rows = not np.array_equal(np.isfinite(places), timed)
        titles[index] = replace(titles[index], role="time" if goes_on and own_rows else "signal")
    return titles


def _never_falls(column: Array) -> bool:
    steps = np.diff(column[np.isfinite(column)])
    return bool(steps.any() and np.all(steps >= 0))


def find_clocks(
    block: Block, titles: list[Title], options: TextOptions, preamble: Preamble
) -> list[Clock]:
    """Each signal belongs to the nearest time column on its left, or else to the first."""
    times = _time_columns(block, titles, options, bool(preamble.interval))
    signals = [
        index
        for index, column in enumerate(titles)
        if index not in times
        and column.role in ("signal", "index", "time")
        and not _is_bookkeeping(block, column, index, times)
    ]
    if not signals:
        raise ChromatographyError(
            "It has no column of signal values. Check the separator and the time column."
        )
    if not times:
        step = (options.sampling_interval or preamble.interval or 0) / SECONDS_PER_MINUTE
        return [Clock(np.arange(len(block)) * step, signals, False)]
    clocks = []
    for time, following in zip(times, [*times[1:], len(titles)], strict=True):
        own = [i for i in signals if i < following and (i > time or time == times[0])]
        if own:
            clocks.append(_clock(block, titles, time, own, options, preamble))
    return clocks


def _is_bookkeeping(block: Block, column: Title, index: int, times: list[int]) -> bool:
    """Whether a column is a row number or a further time, and so no signal."""
    if column.role == "time":
        return len(column.name) != 1 and (_rises(block.columns[index]) or _is_clock(block, index))
    numbering = column.role == "index" or (not column.name and bool(times) and index < times[0])
    return numbering and _counts_rows(block.columns[index])


def _counts_rows(column: Array) -> bool:
    return bool(np.all(np.diff(column[np.isfinite(column)]) == 1))


def _rises(column: Array) -> bool:
    steps = np.diff(column[np.isfinite(column)])
    forward, back = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    least = max(_RISING_SHARE * (forward + back), len(steps) / _MOST_REPEATS, 1)
    return bool(max(forward, back) >= least)


def _time_columns(
    block: Block, titles: list[Title], options: TextOptions, has_rate: bool
) -> list[int]:
    if options.time_column is not None:
        return [_chosen_column(titles, options.time_column)]
    named = [index for index, column in enumerate(titles) if column.role == "time"]
    # 'T' is as often a temperature, and 'Time-resolved' a signal: times are those that rise.
    rising = [i for i in named if _is_clock(block, i) or _rises(block.columns[i])]
    fuller = [index for index in named if len(titles[index].name) != 1]
    sure = [i for i in fuller if i in rising or unit_in_name(titles[i].name) is not None]
    sure = sorted({*sure, *(index for index in named if titles[index].axis == VOLUME_AXIS)})
    if named := sure or rising or fuller[:1]:
        return named
    if is_chemstation(titles):
        return [0]
    if options.sampling_interval:
        return []
    numeric = [index for index, column in enumerate(titles) if column.role == "signal"]
    rising = [index for index in numeric if _rises(block.columns[index])]
    if len(numeric) < 2 or numeric[0] not in rising:
        if has_rate:
            return []
        raise ChromatographyError(
            "It has no column that is named as a time or rises like one. "
            "Choose the time column, or give the sampling interval."
        )
    if len(numeric) > 2 and numeric[1] in rising and _counts_rows(block.columns[numeric[0]]):
        return [numeric[1]]
    leading = numeric[::2]
    if len(numeric) % 2 or not set(leading) <= set(rising):
        return numeric[:1]
    # A signal may rise too, as a gradient does. Then the axes are known by their like ends.
    ends = np.array([(np.nanmin(block.columns[i]), np.nanmax(block.columns[i])) for i in leading])
    alike = np.abs(ends - ends[0]).max() <= _SAME_SPAN * np.ptp(ends[0])
    return leading if rising == leading or alike else numeric[:1]


def is_chemstation(titles: list[Title]) -> bool:
    """ChemStation heads its minutes with an empty cell, and the rest with wavelengths."""
    signals = [column for column in titles[1:] if column.role == "signal"]
    wavelengths = bool(signals) and all(column.channel.wavelength for column in signals)
    return wavelengths and not titles[0].name and titles[0].role == "signal"


def _chosen_column(titles: list[Title], choice: str | int) -> int:
    names = [column.name.lower() for column in titles]
    wanted = str(choice).strip().lower()
    if isinstance(choice, str) and wanted in names:
        return names.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
        return int(wanted) - 1
    known = [column.name for column in titles if column.name]
    raise ChromatographyError(
        f"It has no column '{choice}'. Give the time column's number, from 1 to {len(titles)}"
        + (f", or its name: {listing(known)}." if known else ".")
    )


def _clock(
    block: Block,
    titles: list[Title],
    index: int,
    signals: list[int],
    options: TextOptions,
    preamble: Preamble,
) -> Clock:
    if _is_clock(block, index):
        block.columns[index], assumed = clock_minutes(block.words[index], options.time_unit)
        block.report_words([index])
        return Clock(block.columns[index], signals, assumed)
    column, places = titles[index], block.columns[index]
    stated = column.time_unit or preamble.axis_unit or ("min" if is_chemstation(titles) else "")
    if not stated and column.axis == TIME_AXIS and preamble.interval:
        stated = _unit_of_step(places, preamble.interval)
    unit = options.time_unit or stated or column.axis.unit
    label = f"'{column.name}'" if column.name else index + 1
    if assumed := not (options.time_unit or stated):
        warn(
            f"Column {label} was taken as the {column.axis.name.lower()}. It states no unit, so "
            f"{column.axis.unit_in_words} were assumed. Set the time unit to be sure."
        )
    elif stated and not _same_unit(stated, unit):
        warn(f"Column {label} says '{stated}', but was read in '{unit}' as the time unit is set.")
    elif np.isnan(column.multiple):
        raise ChromatographyError(
            f"The unit of column {label} has a factor that can be read in two ways. "
            f"Write it as in '1/100 {stated}' or '0.01 {stated}', or convert the column."
        )
    elif column.multiple != 1:
        places = places * column.multiple
    block.report_words([index])
    places, axis = converted(places, unit, options.column_volume)
    return Clock(places, signals, assumed, axis)


def _same_unit(first: str, second: str) -> bool:
    sizes = [(axis, UNITS[axis].get(u.lower())) for u in (first, second) if (axis := axis_with(u))]
    return sizes[0] == sizes[-1]


def _unit_of_step(time: Array, interval: float) -> str:
    """The unit in which the times are `interval` seconds apart; empty if there is none."""
    time = time[np.isfinite(time)]
    step = np.ptp(time) / (len(time) - 1) * SECONDS_PER_MINUTE if len(time) > 1 else np.nan
    fits = (u for u in ("ms", "s", "min") if abs(step * MINUTES_IN[u] / interval - 1) < _SAME_STEP)
    return next(fits, "")
