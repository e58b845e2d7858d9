"""Delimited text as people and programs save it, ChemStation's CSV and Orange's own included."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.errors import ChromatographyError, warn
from ...core.model import SECONDS_PER_MINUTE, Array, Channel, listing
from ...core.recording import Recording
from ...core.timeunits import MINUTES_IN
from ..options import SPACES, TextOptions
from ..traces import heading, side_by_side, traces
from .cells import CLOCK, MISSING
from .clocks import clock_minutes
from .layout import Layout, find_layout
from .multiplex import demultiplex
from .numbers import Block, read_block, without_cut_row
from .titles import Title

_SHORTEST_RUN = 8  # rows; a step back in time between shorter stretches is disorder, not a new run
_RISING_SHARE = 0.95  # of an untitled column's steps, for it to pass as time


@dataclass(frozen=True)
class _Clock:
    """Times in minutes, and the columns that were measured at them."""

    minutes: Array
    signals: list[int]
    assumed: bool


def recognises(head: bytes) -> bool:
    try:
        find_layout(head, TextOptions())
    except ChromatographyError:
        return False
    return True


def read(text: bytes, options: TextOptions) -> list[Recording]:
    layout = find_layout(text, options)
    body = without_cut_row(text[layout.start :], layout.separator)
    block = read_block(body, layout.separator, options.decimal, layout.text_columns)
    del body
    titles = _fit_titles(layout, block)
    clocks = _clocks(block, titles, options)
    block.report_words([index for clock in clocks for index in clock.signals])
    assumed = any(clock.assumed for clock in clocks)
    recordings = []
    for name, rows in _runs(block, titles, clocks[0].minutes):
        parts = [p for clock in clocks for p in _channels(block, titles, clock, rows, options)]
        recordings.append(Recording(side_by_side(parts), name, time_assumed=assumed))
    return recordings


def _has_numbers(column: Array) -> bool:
    return bool(np.isfinite(column[:1]).any() or np.isfinite(column).any())


def _is_clock(block: Block, index: int) -> bool:
    return any(CLOCK.fullmatch(str(cell).strip()) for cell in block.words.get(index, ())[:20])


def _fit_titles(layout: Layout, block: Block) -> list[Title]:
    """A title for every column, after checking that no cell has slipped into another column."""
    filled = [index for index, column in enumerate(block.columns) if _has_numbers(column)]
    titles = layout.titles[: len(block.columns)]
    last = block.columns[filled[-1]] if filled else np.empty(0)
    beyond = bool(titles and filled) and filled[-1] >= len(titles)
    ragged = np.isnan(last[np.isfinite(block.columns[0])]).any() and len(filled) > 1
    if (layout.separator == "," and (beyond or (ragged and not titles and len(filled) == 3))) or (
        layout.separator == SPACES and (beyond or ragged) and filled[-1] not in block.words
    ):
        raise ChromatographyError(
            "Its rows do not all have a cell for each column, so values could land in the wrong "
            "one: the separator may also stand inside numbers. Save it with tabs or semicolons."
        )
    titles += [Title("", "signal", heading(""))] * (len(block.columns) - len(titles))
    for index, column in enumerate(titles):
        if _is_clock(block, index) and column.role != "run":
            titles[index] = replace(column, role="time")
        elif index not in filled and column.role in ("signal", "index", "time", "text"):
            titles[index] = replace(column, role="text")
            if column.name:
                warn(f"Column '{column.name}' holds no signal and was left out.")
    if absent := [column.name for column in layout.titles[len(titles) :] if column.name]:
        warn(f"Column {listing(absent)} holds no signal and was left out.")
    return titles


def _clocks(block: Block, titles: list[Title], options: TextOptions) -> list[_Clock]:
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
        return [_Clock(np.arange(len(block)) * step, signals, False)]
    clocks = []
    for time, following in zip(times, [*times[1:], len(titles)], strict=True):
        own = [i for i in signals if i < following and (i > time or time == times[0])]
        if own:
            minutes, assumed = _minutes(block, titles, time, options)
            clocks.append(_Clock(minutes, own, assumed))
    return clocks


def _is_bookkeeping(block: Block, column: Title, index: int, times: list[int]) -> bool:
    """Whether a column is a row number or a further time, and so no signal."""
    if column.role == "time":
        return len(column.name) != 1
    numbering = column.role == "index" or (not column.name and bool(times) and index < times[0])
    return numbering and _counts_rows(block.columns[index])


def _counts_rows(column: Array) -> bool:
    return bool(np.all(np.diff(column[np.isfinite(column)]) == 1))


def _rises(column: Array) -> bool:
    steps = np.diff(column[np.isfinite(column)])
    forward, back = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return max(forward, back) >= max(_RISING_SHARE * (forward + back), len(steps) / 20, 1)


def _time_columns(block: Block, titles: list[Title], options: TextOptions) -> list[int]:
    if options.time_column is not None:
        return [_chosen_column(titles, options.time_column)]
    named = [index for index, column in enumerate(titles) if column.role == "time"]
    # 'T' alone is as often a temperature, so it counts only where nothing else does.
    fuller = [index for index in named if len(titles[index].name) != 1]
    if named := fuller or [index for index in named if _rises(block.columns[index])]:
        return named
    if _is_chemstation(titles):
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


def _is_chemstation(titles: list[Title]) -> bool:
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
        stated = titles[index].time_unit or ("min" if _is_chemstation(titles) else "")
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


def _groups(block: Block, titles: list[Title], role: str, rows: Array) -> list[tuple[str, Array]]:
    """The rows for each name in the column that has `role`; one nameless group without it."""
    index = next((i for i, c in enumerate(titles) if c.role == role and i in block.words), None)
    if index is None:
        return [("", rows)]
    codes, names = pd.factorize(block.words[index][rows], use_na_sentinel=False)
    if len(names) > max(1, len(rows) // 2):  # such as a 'Sample' column that numbers the rows
        return [("", rows)]
    order = np.argsort(codes, kind="stable")
    pieces = np.split(rows[order], np.flatnonzero(np.diff(codes[order])) + 1)
    return [(n if isinstance(n, str) else "", p) for n, p in zip(names, pieces, strict=True)]


def _runs(block: Block, titles: list[Title], time: Array) -> Iterator[tuple[str, Array]]:
    """Runs are told apart by a Run column, or by the time starting over."""
    stacked_channels = any(column.role == "channel" for column in titles)
    for name, rows in _groups(block, titles, "run", np.arange(len(block))):
        times = time[_span(rows)]
        timed = np.flatnonzero(np.isfinite(times))
        starts = timed[1:][np.diff(times[timed]) < 0]
        long = np.diff([0, *starts, len(rows)]).min() >= _SHORTEST_RUN
        if len(starts) and long and not stacked_channels and _overlap(np.split(times, starts)):
            warn(f"Its time starts over, so it was taken as {len(starts) + 1} runs. Check that.")
            yield from ((name, piece) for piece in np.split(rows, starts))
        else:
            yield name, rows


def _overlap(pieces: list[Array]) -> bool:
    return bool(max(map(np.nanmin, pieces)) < min(map(np.nanmedian, pieces)))


def _span(rows: Array) -> slice | Array:
    """A slice for neighbouring rows, which spares a copy."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows


def _channels(
    block: Block, titles: list[Title], clock: _Clock, rows: Array, options: TextOptions
) -> Iterator[tuple[str, list[Channel]]]:
    for name, own in _groups(block, titles, "channel", rows):
        at = _span(own)
        time, columns = clock.minutes[at], [block.columns[i][at] for i in clock.signals]
        headings = [_heading(titles, index, name, clock) for index in clock.signals]
        untimed = ~np.isfinite(time)
        if untimed.any() and any(np.isfinite(column[untimed]).any() for column in columns):
            warn("Some of its values have no time, and were left out. Check the time column.")
        if options.multiplexed > 1:
            channels = demultiplex(headings, time, columns, options.multiplexed)
        else:
            channels = traces(headings, time, columns)
        yield f"Column {clock.signals[0] + 1}", channels


def _heading(titles: list[Title], index: int, prefix: str, clock: _Clock) -> Channel:
    channel = titles[index].channel
    if prefix not in MISSING:
        name = prefix if len(clock.signals) == 1 else f"{prefix} {channel.name}"
        return replace(channel, name=name)
    if _is_chemstation(titles) and not channel.unit:
        return replace(channel, unit="mAU")
    return (
        channel
        if channel.name
        else replace(channel, name=f"Signal {clock.signals.index(index) + 1}")
    )
