"""What goes with a peak table: the log of manual edits, and the contents of fractions."""

from collections.abc import Iterable, Sequence

from Orange.data import Table

from ..core.axis import current_axis
from ..core.integration.fractions import Content
from ..core.integration.history import Step
from ..core.model import Channel
from ..core.recording import Mark
from .columns import (
    CHANNEL,
    RETENTION_TIME,
    RUN,
    Column,
    build_table,
    category_column,
    number_column,
    text_column,
)
from .peaks import AREA, COMPONENT, END, START, UNDIVIDED_AREA, PeakRow, area_margins, area_unit

FRACTIONS = "Fractions"
INSTRUMENT_NAME = "Instrument name"
_ASSUMED = "From an earlier release, and not yet accepted."


def edit_log_table(traces: Iterable[tuple[str, Channel, Sequence[Step]]]) -> Table:
    """A row for each change in the steps of each run's name and channel."""
    rows = [
        (run, channel, number, step, change)
        for run, channel, steps in traces
        for number, step in enumerate(steps, 1)
        for change in step.changes
    ]
    runs, channels, numbers, steps, changes = zip(*rows, strict=True) if rows else [()] * 5
    unit = _area_unit(channels)
    notes = [f"{change.note} {_ASSUMED * step.is_assumed}".strip() for *_, step, change in rows]
    return build_table(
        "Edit Log",
        [
            number_column(RETENTION_TIME, (c.retention_time for c in changes), current_axis().unit),
            number_column("Area before", (c.area_before for c in changes), unit),
            number_column("Area after", (c.area_after for c in changes), unit),
        ],
        [
            category_column(RUN, runs),
            category_column(CHANNEL, (channel.name for channel in channels)),
            number_column("Step", numbers),
            category_column("Action", (step.edit.action for step in steps)),
            text_column("Edited at", (step.edit.made for step in steps)),
            text_column("User", (step.edit.user for step in steps)),
            text_column("Reason", (step.edit.reason for step in steps)),
            *[text_column("Note", notes)] * any(notes),
        ],
    )


def contents_table(rows: Sequence[tuple[str, Content]]) -> Table:
    """A row for each run's name and content."""
    found, unit = [content for _, content in rows], current_axis().unit
    return build_table(
        "Fraction Contents",
        [
            number_column(START, (c.fraction.start for c in found), unit),
            number_column(END, (c.fraction.end for c in found), unit),
            number_column(AREA, (c.area for c in found), _area_unit([c.component for c in found])),
            number_column("Share of component", (c.share for c in found), "%", decimals=1),
            number_column("Purity of fraction", (c.purity for c in found), "%", decimals=1),
        ],
        [
            category_column(RUN, (run for run, _ in rows)),
            category_column("Fraction", (c.fraction.label for c in found)),
            category_column(COMPONENT, (c.component.name for c in found)),
        ],
    )


def undivided_column(rows: Sequence[PeakRow]) -> Column:
    peaks, units = [row.peak for row in rows], {row.unit for row in rows}
    unit = area_unit(units.pop()) if len(units) == 1 else ""
    return number_column(UNDIVIDED_AREA, [p.area for p in peaks], unit, margins=area_margins(peaks))


def fraction_list(fractions: Sequence[Mark]) -> str:
    """Fractions that follow one another: 'A1, A2, A3', or for more 'A1 to A7'."""
    names = [fraction.label for fraction in fractions]
    return f"{names[0]} to {names[-1]}" if names[3:] else ", ".join(names)


def _area_unit(channels: Sequence[Channel]) -> str:
    units = {channel.unit for channel in channels}
    return area_unit(units.pop()) if len(units) == 1 else ""
