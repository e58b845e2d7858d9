"""Tables with two columns for each curve, its own axis and its values, as UNICORN and NGC write."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.errors import ChromatographyError, warn
from ...core.model import Channel
from ...core.recording import FRACTION, INJECTION, Recording
from ..axis_units import axis_with, converted
from ..marks import Event, marks
from ..options import SEPARATORS, SPACES, TextOptions
from ..problems import AGAIN, Parts
from ..traces import trace
from ..unicorn.conventions import LOGBOOK, column_volume, logged_method, start_date
from .cells import first_lines, is_number, split
from .numbers import Block, proved_mark, read_block, without_cut_row
from .trailer import without_trailer

_HEADER_LINES = 12
_ROWS_JUDGED = 10
_EVENTS = {
    FRACTION: re.compile(r"\(?fractions?\)?", re.IGNORECASE),
    INJECTION: re.compile(r"\(?inject(?:ions?)?\)?", re.IGNORECASE),
    LOGBOOK: re.compile(r"\(?(?:logbook|run log|set ?marks?)\)?", re.IGNORECASE),
}
# Curves stop a moment apart, and no more: this share of the run, or so many of their own steps.
_END_SHARE, _END_STEPS = 0.01, 2


@dataclass(frozen=True)
class Curve:
    """`column` holds the axis, and the next one the values or the texts of events."""

    column: int
    run: str
    name: str
    axis_unit: str
    unit: str

    @property
    def events(self) -> str:
        """The kind of events that it lists; empty for a signal."""
        said = (self.unit, self.name)
        return next((kind for t in said for kind, word in _EVENTS.items() if word.fullmatch(t)), "")


@dataclass(frozen=True)
class Header:
    """A row of `cells`, the rows `above` it from the nearest up, and where the numbers start."""

    cells: list[str]
    above: list[list[str]]
    separator: str
    start: int

    def pairs(self, starts_pair: Callable[[str, str], object]) -> list[int]:
        """The first column of each pair. Empty unless they outnumber the lone columns."""
        columns, alone, index = [], 0, 0
        while index + 1 < len(self.cells):
            if starts_pair(self.cells[index], self.cells[index + 1]):
                columns.append(index)
                index += 1
            elif self.cells[index]:
                alone += 1
            index += 1
        return columns if alone < len(columns) else []


def headers(text: bytes, hint: re.Pattern[str]) -> Iterator[Header]:
    """Each way to split one of the first lines that holds `hint`. All rows are equally long."""
    head = first_lines(text, _HEADER_LINES)
    for index, (start, line) in enumerate(head):
        for separator in SEPARATORS if hint.search(line) else ():
            if separator != SPACES and separator in line:
                rows = [split(other, separator) for _, other in head[index::-1]]
                width = len(rows[0]) + 1
                cells, *above = [(row + [""] * width)[:width] for row in rows]
                yield Header(cells, above, separator, text.find(b"\n", start) + 1 or len(text))


def read_pairs(
    text: bytes, header: Header, curves: Sequence[Curve], options: TextOptions
) -> list[Recording]:
    """A recording for each run. A name that comes again within a run starts another."""
    block = _block(text[header.start :], header, curves, options.decimal)
    runs: dict[object, list[Curve]] = defaultdict(list)
    seen: Counter[tuple[str, str]] = Counter()
    for curve in curves:
        if curve.column + 1 < len(block.columns):
            seen[curve.run, curve.name] += 1
            runs[curve.run, seen[curve.run, curve.name], axis_with(curve.axis_unit)].append(curve)
    recordings = [_recording(block, own, options) for own in runs.values()]
    recordings = [recording for recording in recordings if recording.channels]
    return [replace(r, name=r.sample) for r in recordings] if len(recordings) > 1 else recordings


def _block(body: bytes, header: Header, curves: Sequence[Curve], decimal: str | None) -> Block:
    separator = header.separator
    texts = {curve.column + 1 for curve in curves if curve.events}
    if curves[0].column == 0:
        body = without_trailer(body, separator, "")
    rows = (split(line, separator) for _, line in first_lines(body, _ROWS_JUDGED))
    # The texts of events have points and commas of their own, which prove nothing.
    numbers = (c for row in rows for i, c in enumerate(row) if i not in texts and is_number(c))
    decimal = decimal or proved_mark("\n".join(numbers))
    block = read_block(without_cut_row(body, separator), separator, decimal, texts)
    paired = {curve.column + side for curve in curves for side in (0, 1)}
    others = [
        i for i, column in enumerate(block.columns) if i not in paired and np.isfinite(column).any()
    ]
    if others and separator == "," and others[-1] >= len(header.cells) - 1:
        raise ChromatographyError(
            "Its rows have more cells than its header, so the separator may also stand inside "
            "numbers. Export it with tabs."
        )
    for index in others:
        warn(f"Column {index + 1} belongs to no curve, and was left out.")
    block.report_words(paired - texts)
    return block


def _recording(block: Block, curves: Sequence[Curve], options: TextOptions) -> Recording:
    log = " ".join(text for c in curves if c.events == LOGBOOK for _, text in _events(block, c))
    size = column_volume(log) or options.column_volume
    parts, channels, to_last_row = Parts(), list[Channel](), list[Channel]()
    events: dict[str, list[Event]] = defaultdict(list)
    for curve in curves:
        places, axis = converted(block.columns[curve.column], curve.axis_unit, size)
        if curve.events:
            events[curve.events] += [(places[row], text) for row, text in _events(block, curve)]
            continue
        values = block.columns[curve.column + 1]
        rows = np.isfinite(places)
        if np.isfinite(values[~rows]).any():
            warn(f"Some values of '{curve.name}' have no {axis.name.lower()}, and were left out.")
        read = partial(trace, curve.name, curve.unit, places[rows], values[rows], axis, quiet=True)
        found = parts.read(f"Curve '{curve.name}'", read) or []
        channels += found
        to_last_row += found if rows[-1] else []
    if any(not curve.events for curve in curves):
        parts.finish(bool(channels), f"It holds no data points. {AGAIN}")
    _check_whole(channels, to_last_row, [at for at, _ in events[FRACTION]])
    found_marks = marks(events[FRACTION], events[INJECTION], channels)
    return Recording(
        channels,
        sample=curves[0].run,
        date=start_date(log),
        axis=axis,
        marks=found_marks,
        acquisition=logged_method(log),
    )


def _events(block: Block, curve: Curve) -> list[tuple[int, str]]:
    rows = np.flatnonzero(np.isfinite(block.columns[curve.column]))
    texts = block.words[curve.column + 1][rows]
    return [(row, t if isinstance(t, str) else "") for row, t in zip(rows, texts, strict=True)]


def _check_whole(
    channels: Sequence[Channel], to_last_row: Sequence[Channel], fractions: Sequence[float]
) -> None:
    """In a file that is cut between rows, the curve with most points ends before the others.

    Fractions may outlast whole curves, so they only count where no curve is known to be whole.
    """
    ends = [channel.time[-1] for channel in channels]
    ends += fractions if len(to_last_row) == len(channels) else []
    for channel in to_last_row:
        start, end = channel.time[[0, -1]]
        if max(ends) - end > (end - start) * max(_END_SHARE, _END_STEPS / len(channel.time)):
            warn(f"Its curve '{channel.name}' ends before others, so it may be cut short. {AGAIN}")
            return
