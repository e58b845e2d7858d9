"""Chromatogram Viewer's line plots: traces overlaid or stacked, with their peaks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from AnyQt.QtGui import QColor
from Orange.data import Table

from ....core.errors import ChromatographyError, warn
from ....core.integration.peak import Peak
from ....core.model import Array, Channel, Run, listing
from ....tables.columns import labels
from ....tables.library import COMPOUND
from ....tables.peaks import COMPONENT, PeakRow, peak_rows
from ...common.plot import COLOURS, Panel, colour, with_unit

_MOST_LABELS = 500
_MOST_SHADED = 300
_MOST_TICKS = 25
_STACK_HEIGHT = 6  # at most this many offsets to the tallest trace of a stack


@dataclass(frozen=True)
class Mark:
    """A row of a peak table, and the name to show for it, if it has one."""

    row: PeakRow
    name: str
    shaded: bool  # a separated component is not the area under the trace, so it is not


@dataclass(frozen=True)
class Line:
    """A channel as it is drawn: at `offset + scale * value`."""

    run: str
    channel: Channel
    label: str
    tint: QColor
    stroke: int
    marks: Sequence[Mark] = ()
    scale: float = 1.0
    offset: float = 0.0

    def drawn(self, values: Any) -> Any:
        return values if (self.scale, self.offset) == (1, 0) else self.offset + self.scale * values


def marks_of(peaks: Table, runs: Sequence[Run]) -> list[Mark]:
    """The rows of a peak table. A table that does not suit `runs` gives a warning."""
    try:
        rows = peak_rows(peaks)
    except ChromatographyError as error:
        warn(f"No peaks are shown. {error}")
        return []
    if strangers := sorted({row.run for row in rows} - {"", *(run.name for run in runs)}):
        warn(
            f"The peaks of run {listing(strangers)} are not shown, as there is no such run. "
            "Connect the chromatograms that they were found in."
        )
    components, compounds = (
        labels(peaks, name) if name in peaks.domain else [""] * len(rows)
        for name in (COMPONENT, COMPOUND)
    )
    return [
        Mark(row, compound or component, not component)
        for row, component, compound in zip(rows, components, compounds, strict=True)
    ]


def lines_of(
    traces: Sequence[tuple[Run, Channel]], marks: Sequence[Mark], order: Sequence[str] = ()
) -> list[Line]:
    """The traces with their marks. Runs differ in colour, and their channels in stroke.

    `order` names the runs of all panels, so that each has one colour throughout.
    """
    runs = {n: k for k, n in enumerate(dict.fromkeys([*order, *(run.name for run, _ in traces)]))}
    channels = {name: k for k, name in enumerate(dict.fromkeys(c.name for _, c in traces))}
    by_trace = _marks_by_trace(traces, marks)
    lines = []
    for run, channel in traces:
        of_run, of_channel = runs[run.name], channels[channel.name]
        if len(runs) == 1:
            label, tint, stroke = channel.name, of_channel, of_channel // len(COLOURS)
        elif len(channels) == 1:
            label, tint, stroke = run.name, of_run, of_run // len(COLOURS)
        else:
            label, tint, stroke = f"{run.name}: {channel.name}", of_run, of_channel
        # In a crowd strokes tell nothing, and take far longer to draw.
        stroke = stroke if len(traces) <= 3 * len(COLOURS) else 0
        marked = by_trace[run.name, channel.name]
        lines.append(Line(run.name, channel, label, colour(tint), stroke, marked))
    return lines


def scaled(line: Line) -> Line:
    """The line from its usual level to a tallest peak of 1."""
    values = line.channel.values
    level = _level(values)
    scale = 1 / (float(max(values.max() - level, level - values.min())) or 1.0)
    return replace(line, scale=scale, offset=-level * scale)


def stacked(panel: Panel, lines: Sequence[Line]) -> list[Line]:
    """The lines one below another on one scale, named on the panel's axis."""
    tallest = max(line.scale * float(np.ptp(line.channel.values)) for line in lines) or 1.0
    step = tallest / float(np.clip(len(lines) / 5, 0.95, _STACK_HEIGHT))
    every = 1 + len(lines) // _MOST_TICKS
    panel.set_names([(-k * step, line.label) for k, line in enumerate(lines)][::every])
    return [
        replace(
            line, offset=-k * step - line.scale * _level(line.channel.values), stroke=0, label=""
        )
        for k, line in enumerate(lines)
    ]


def signal_label(channels: Sequence[Channel]) -> str:
    return with_unit("Signal", ", ".join(dict.fromkeys(c.unit for c in channels if c.unit)))


def draw_lines(panel: Panel, lines: Sequence[Line]) -> None:
    for line in lines:
        time, values = line.channel.time, line.drawn(line.channel.values)
        panel.curve(time, values, line.tint, line.label, stroke=line.stroke)
        if len(time) == 1:
            panel.points(time, values, line.tint, size=5)
    _draw_marks(panel, lines)
    panel.describe = partial(_nearest_point, lines, panel.axis.unit)


def _level(values: Array) -> float:
    return float(np.median(values[:: 1 + len(values) // 500]))


def _marks_by_trace(
    traces: Sequence[tuple[Run, Channel]], marks: Sequence[Mark]
) -> dict[tuple[str, str], list[Mark]]:
    """A peak of no run is on every run; one of a channel that its run lacks is on the first."""
    first = {run.name: (set(run.channel_names), c.name) for run, c in reversed(traces)}
    found = defaultdict(list)
    for mark in marks:
        for run in [mark.row.run] if mark.row.run else first:
            if run in first:
                names, fallback = first[run]
                own = mark.row.channel in names
                placed = mark if own else replace(mark, shaded=False)
                found[run, mark.row.channel if own else fallback].append(placed)
    return found


def _draw_marks(panel: Panel, lines: Sequence[Line]) -> None:
    """A triangle over every apex; shading and a label for the most prominent."""
    apexes = []
    for line in lines:
        time, values = line.channel.time, line.channel.values
        for mark in line.marks:
            if time[0] <= (x := mark.row.peak.retention_time) <= time[-1]:
                y = float(line.drawn(np.interp(x, time, values)))
                apexes.append(
                    (np.nan_to_num(abs(mark.row.peak.height) * line.scale), x, y, line, mark)
                )
    if not apexes:
        return
    apexes.sort(key=lambda apex: -apex[0])
    panel.points(*np.array([apex[1:3] for apex in apexes]).T, symbol="t", size=6)
    for *_, line, mark in apexes[:_MOST_SHADED]:
        if mark.shaded:
            _shade(panel, line, mark.row.peak)
    panel.labels([(x, y, mark.name or f"{x:.2f}") for _, x, y, _, mark in apexes[:_MOST_LABELS]])


def _shade(panel: Panel, line: Line, peak: Peak) -> None:
    limits, levels = (peak.start, peak.end), (peak.baseline_start, peak.baseline_end)
    if np.isfinite([*limits, *levels]).all():
        channel = line.channel
        time = np.r_[
            peak.start, channel.time[slice(*np.searchsorted(channel.time, limits))], peak.end
        ]
        low, high = np.interp(time, limits, levels), np.interp(time, channel.time, channel.values)
        panel.band(time, line.drawn(low), line.drawn(high), line.tint, 60)


def _nearest_point(lines: Sequence[Line], unit: str, x: float, y: float) -> str:
    """The measured point under the cursor, on the line that passes closest."""
    nearest, text = np.inf, ""
    for line in lines:
        time, values = line.channel.time, line.channel.values
        if time[0] <= x <= time[-1]:
            at = int(time.searchsorted(x))
            at -= at > 0 and x - time[at - 1] < time[at] - x
            if (distance := abs(line.drawn(values[at]) - y)) < nearest:
                nearest = distance
                text = (
                    f"{line.run}: {line.channel.name}   {time[at]:.4f} {unit}   "
                    f"{values[at]:.6g} {line.channel.unit}"
                )
    return text
