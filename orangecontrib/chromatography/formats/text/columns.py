"""What the columns of a delimited table are: times, signals, or neither."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import ChromatographyError, warn
from ...core.model import SECONDS_PER_MINUTE, Array, listing
from ...core.timeunits import MINUTES_IN, unit_in_name
from ..options import SPACES, TextOptions
from ..traces import heading
from .cells import CLOCK, MISSING, is_number, lines, split
from .clocks import clock_minutes
from .layout import Layout
from .numbers import Block
from .titles import Title

_MOST_REPEATS = 20  # rows with one rounded time, on average
_RISING_SHARE = 0.95  # of an untitled column's steps, for it to pass as time


@dataclass(frozen=True)
class Clock:
    """Times in minutes, and the columns that were measured at them."""

    minutes: Array
    signals: list[int]
    assumed: bool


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
    titles += [Title("", "signal", heading(""))] * (len(block.columns) - len(titles))
    for index, column in enumerate(titles):
        if _is_clock(block, index) and column.role != "run":
            titles[index] = replace(column, role="time")
        elif index not in filled and column.role == "time" and _first_word(block, index):
            raise ChromatographyError(
                f"Its column '{column.name}' holds text such as '{_first_word(block, index)}'. "
                "Give the times as plain numbers, with the unit in the header."
            )
        elif index not in filled and column.role in ("signal", "index", "time", "text"):
            titles[index] = replace(column, role="text")
            if column.name:
                warn(f"Column '{column.name}' holds no signal and was left out.")
    if absent := [column.name for column in layout.titles[len(titles) :] if column.name]:
        warn(f"Column {listing(absent)} holds no signal and was left out.")
    return titles


def find_clocks(block: Block, titles: list[Title], options: TextOptions) -> list[Clock]:
    """Each signal belongs to the nearest time column on its left, or else to the first."""
    times = _time_columns(block, titles, options)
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
        step = (options.sampling_interval or 0) / SECONDS_PER_MINUTE
        return [Clock(np.arange(len(block)) * step, signals, False)]
    clocks = []
    for time, following in zip(times, [*times[1:], len(titles)], strict=True):
        own = [i for i in signals if i < following and (i > time or time == times[0])]
        if own:
            minutes, assumed = _minutes(block, titles, time, options)
            clocks.append(Clock(minutes, own, assumed))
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


def _time_columns(block: Block, titles: list[Title], options: TextOptions) -> list[int]:
    if options.time_column is not None:
        return [_chosen_column(titles, options.time_column)]
    named = [index for index, column in enumerate(titles) if column.role == "time"]
    # 'T' is as often a temperature, and 'Time-resolved' a signal: times are those that rise.
    rising = [i for i in named if _is_clock(block, i) or _rises(block.columns[i])]
    fuller = [index for index in named if len(titles[index].name) != 1]
    sure = [i for i in fuller if i in rising or unit_in_name(titles[i].name) is not None]
    if named := sure or rising or fuller[:1]:
        return named
    if is_chemstation(titles):
        return [0]
    if options.sampling_interval:
        return []
    numeric = [index for index, column in enumerate(titles) if column.role == "signal"]
    rising = [index for index in numeric if _rises(block.columns[index])]
    if len(numeric) < 2 or numeric[0] not in rising:
        raise ChromatographyError(
            "It has no column that is named as a time or rises like one. "
            "Choose the time column, or give the sampling interval."
        )
    if len(numeric) > 2 and numeric[1] in rising and _counts_rows(block.columns[numeric[0]]):
        return [numeric[1]]
    paired = len(numeric) % 2 == 0 and rising == numeric[::2]
    return rising if paired else numeric[:1]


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


def _minutes(
    block: Block, titles: list[Title], index: int, options: TextOptions
) -> tuple[Array, bool]:
    """A column's times in minutes, and whether their unit was assumed."""
    if _is_clock(block, index):
        minutes, assumed = clock_minutes(block.words[index], options.time_unit)
        block.columns[index] = minutes
    else:
        stated = titles[index].time_unit or ("min" if is_chemstation(titles) else "")
        unit = options.time_unit or stated or "min"
        assumed = not (options.time_unit or stated)
        minutes = block.columns[index] / (1 / MINUTES_IN[unit])
        label = f"'{titles[index].name}'" if titles[index].name else index + 1
        if assumed:
            warn(
                f"Column {label} was taken as the time. It states no unit, so minutes were "
                "assumed. Set the time unit to be sure."
            )
        elif stated and MINUTES_IN[stated] != MINUTES_IN[unit]:
            warn(
                f"Column {label} says '{stated}', but was read in '{unit}' as the time unit is set."
            )
    block.report_words([index])
    return minutes, assumed
