"""Delimited text as people and programs save it, ChemStation's CSV and Orange's own included."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.errors import ChromatographyError, warn
from ...core.model import Array, Channel, listing
from ...core.recording import Recording
from ..acquisition import acquisition
from ..options import TextOptions
from ..traces import side_by_side, traces
from .cells import MISSING, is_number, lines, split
from .columns import Clock, check_alignment, find_clocks, fit_titles, is_chemstation
from .layout import find_layout
from .multiplex import demultiplex
from .numbers import Block, read_block, without_cut_row
from .titles import Title
from .trailer import without_trailer

_SHORTEST_RUN = 8  # rows; a step back in time between shorter stretches is disorder, not a new run


def recognises(head: bytes) -> bool:
    try:
        find_layout(head, TextOptions())
    except ChromatographyError:
        return False
    return True


def read(text: bytes, options: TextOptions) -> list[Recording]:
    layout = find_layout(text, options)
    body = text[layout.start :]
    if is_number(split(next(lines(body))[1], layout.separator)[0]):
        body = without_trailer(body, layout.separator, layout.last_header)
    body = without_cut_row(body, layout.separator)
    block = read_block(body, layout.separator, options.decimal, layout.text_columns)
    check_alignment(layout, block, body)
    titles = fit_titles(layout, block)
    clocks = find_clocks(block, titles, options, layout.preamble)
    block.report_words([index for clock in clocks for index in clock.signals])
    assumed = any(clock.assumed for clock in clocks)
    recordings = []
    for name, rows in _runs(block, titles, clocks[0].minutes):
        for axis in dict.fromkeys(clock.axis for clock in clocks):
            own = [clock for clock in clocks if clock.axis == axis]
            parts = [p for clock in own for p in _channels(block, titles, clock, rows, options)]
            recordings.append(Recording(side_by_side(parts), name, time_assumed=assumed, axis=axis))
    made = acquisition(layout.preamble.fields.items())
    return [replace(recording, acquisition=made) for recording in recordings]


def _groups(block: Block, titles: list[Title], role: str, rows: Array) -> list[tuple[str, Array]]:
    """The rows for each name in the column that has `role`; one nameless group without it."""
    index = next((i for i, c in enumerate(titles) if c.role == role and i in block.words), None)
    if index is None:
        return [("", rows)]
    codes, spellings = pd.factorize(block.words[index][rows], use_na_sentinel=False)
    tidy = [
        name.replace("\u00a0", " ").strip() if isinstance(name, str) else "" for name in spellings
    ]
    same, names = pd.factorize(np.array(tidy, object))
    codes = same[codes]
    if len(names) > max(1, len(rows) // 2):  # such as a 'Sample' column that numbers the rows
        return [("", rows)]
    order = np.argsort(codes, kind="stable")
    pieces = np.split(rows[order], np.flatnonzero(np.diff(codes[order])) + 1)
    if lone := [name for name, piece in zip(names, pieces, strict=True) if len(piece) == 1]:
        warn(
            f"The {role} {listing(lone)} has only one row. Check that it is not a total or a typo."
        )
    return list(zip(names, pieces, strict=True))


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
    block: Block, titles: list[Title], clock: Clock, rows: Array, options: TextOptions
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
            channels = traces(headings, time, columns, clock.axis)
        yield f"Column {clock.signals[0] + 1}", channels


def _heading(titles: list[Title], index: int, prefix: str, clock: Clock) -> Channel:
    channel = titles[index].channel
    if prefix not in MISSING:
        name = prefix if len(clock.signals) == 1 else f"{prefix} {channel.name}"
        return replace(channel, name=name)
    if is_chemstation(titles) and not channel.unit:
        return replace(channel, unit="mAU")
    if channel.name:
        return channel
    number = sum(column.role == "signal" for column in titles[: index + 1])
    return replace(channel, name=f"Signal {number}")
