"""Manual integration: the plot with its tools and peak list."""

from collections.abc import Callable, Iterable
from functools import partial
from math import isclose
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtGui import QKeySequence
from AnyQt.QtWidgets import (
    QAbstractItemView,
    QAction,
    QActionGroup,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QSplitter,
    QTabWidget,
    QToolBar,
    QVBoxLayout,
    QWidget,
)
from Orange.data import Table

from ....api.integration import Integrated
from ....core.integration import edits as steps
from ....core.integration.outline import Outline
from ....tables import peaks as columns
from ....tables.bands import BAND as BAND_NAME
from ....tables.columns import CHANNEL, RUN, labels
from ....tables.identified import AREA_DIFFERENCE, INSTRUMENT_AREA
from ....tables.integration import FRACTIONS, INSTRUMENT_NAME
from ....tables.typed import typed_texts
from ...common.controls import NumberBox, ResultView
from .bands import BandList, Summed
from .edit_list import EditList, trace_of
from .log import LogView
from .plot import ADD, BAND, EVENT, OFF, SELECT, SPLIT, IntegrationPlot
from .ranges import EventList, described

_TOOLS = {
    SELECT: ("Select", "Click a peak, then drag its limits or its baseline's squares"),
    ADD: ("Add", "Drag from the start of a new peak to its end"),
    SPLIT: ("Split", "Click in a peak to drop a line there"),
    OFF: ("Off", "Drag over a range to leave it out, in all runs"),
    EVENT: ("Event", "Drag over a range to give it settings of its own, in all runs"),
    BAND: ("Band", "Drag over a range to sum all of its signal, in all runs"),
}
_COLUMNS = [
    INSTRUMENT_NAME,
    columns.RETENTION_TIME,
    columns.HEIGHT,
    columns.AREA,
    INSTRUMENT_AREA,
    AREA_DIFFERENCE,
    columns.AREA_LOW,
    columns.AREA_HIGH,
    columns.AREA_PERCENT,
    FRACTIONS,
    columns.BOUNDARIES,
    columns.HALF_WIDTH,
    columns.SYMMETRY,
    columns.RESOLUTION,
    columns.PLATES,
    columns.SIGNAL_TO_NOISE,
    columns.PEAK_TO_VALLEY,
    columns.MANUAL,
    columns.CLIPPED,
    columns.UNIT,
]
BAND_COLUMNS = [BAND_NAME, columns.AREA, columns.AREA_PERCENT, columns.AREA_LOW, columns.AREA_HIGH]


class PeakEditor(QSplitter):
    """Turns the user's actions into entries of `edit_list`, and has the widget recompute."""

    def __init__(self, widget: Any) -> None:
        super().__init__(Qt.Vertical)
        self._widget = widget
        self.plot, self.table = IntegrationPlot(), ResultView(None)
        self.edit_list = EditList(widget, self._recompute)
        self.event_list = EventList(widget, "timed_events")
        self.log = LogView(self.edit_list.give_reason)
        self.band_list, self.band_table = BandList(widget, "bands"), ResultView(None)
        self.band_page = QSplitter()
        self.selected = -1
        self._focus: tuple[float, float] | None = None  # the limits of the peak to select next
        self.hint = QLabel()
        self.start, self.end = NumberBox(step=0.01), NumberBox(step=0.01)
        self._lay_out()
        self.table.setSelectionMode(QAbstractItemView.SingleSelection)
        self.table.selectionModel().selectionChanged.connect(self._row_chosen)
        self.plot.picked.connect(self.select)
        self.plot.limits_moved.connect(self.move_limits)
        self.plot.baseline_moved.connect(self.move_baseline)
        self.plot.swept.connect(self._swept)
        self.plot.cut.connect(self._cut)
        self.use(SELECT)
        self.select(-1)

    def _lay_out(self) -> None:
        """The plot over the tables. Both grow with the window, and the border can be dragged."""
        top, self.tabs = QWidget(), QTabWidget()
        layout = QVBoxLayout(top)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        for part in (self._tool_bar(), self.plot, self._limit_bar()):
            layout.addWidget(part, stretch=int(part is self.plot))
        self.tabs.addTab(self.table, "Peaks")
        self.tabs.addTab(self.event_list, "Timed events")
        self.band_page.addWidget(self.band_list)
        self.band_page.addWidget(self.band_table)
        self.band_page.setSizes([390, 380])
        self.tabs.addTab(self.band_page, "Bands")
        self.tabs.addTab(self.log, "Edit log")
        self.addWidget(top)
        self.addWidget(self.tabs)
        self.setSizes([2000, 1000])

    def _tool_bar(self) -> QToolBar:
        bar, group = QToolBar(), QActionGroup(self)

        def action(label: str, tip: str, work: Callable[[], None], key: Any = None) -> QAction:
            made = bar.addAction(label)
            made.setToolTip(tip)
            made.triggered.connect(lambda: work())
            if key is not None:
                made.setShortcut(key)
            return made

        self.tools = {}
        for tool, (label, tip) in _TOOLS.items():
            self.tools[tool] = group.addAction(action(label, tip, partial(self.use, tool)))
            self.tools[tool].setCheckable(True)
        bar.addSeparator()
        self.delete_action = action(
            "Delete", "Remove the selected peak", self.delete, QKeySequence.Delete
        )
        self.merge_action = action(
            "Merge with next", "Join the selected peak and the next", self.merge
        )
        bar.addSeparator()
        edits = self.edit_list
        self.undo_action = action("Undo", "Take back the last edit", edits.undo, QKeySequence.Undo)
        self.redo_action = action("Redo", "Make that edit again", edits.redo, QKeySequence.Redo)
        self.reset_action = action("Reset", "Discard the edits of the trace on show", self.reset)
        return bar

    def _limit_bar(self) -> QWidget:
        bar = QWidget()
        row = QHBoxLayout(bar)
        row.setContentsMargins(4, 0, 0, 0)
        self.hint.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        for part in (
            self.hint,
            QLabel("Limits:"),
            self.start,
            QLabel("to"),
            self.end,
            QLabel("min"),
        ):
            row.addWidget(part, stretch=int(part is self.hint))
        for box in (self.start, self.end):
            box.setFixedWidth(95)
            box.valueChanged.connect(self._typed)
        return bar

    def show_trace(self, trace: Integrated | None, peaks: Table | None) -> None:
        """Show a trace and its rows of the peak table."""
        before, focus = self.plot.trace, self._focus
        self.plot.show_trace(trace, [] if peaks is None else typed_texts(peaks, INSTRUMENT_NAME))
        if trace:
            self._show_ranges()
        self.table.show_table(peaks, _COLUMNS)
        if trace and (before is None or _name(before) != _name(trace)):
            focus = None
        chosen = steps.nearest(self._outlines, *focus) if focus else None
        self.select(self._outlines.index(chosen) if chosen else -1)

    def show_log(self, log: Table | None, traces: Iterable[Integrated]) -> None:
        self.log.show_log(log, [s for trace in traces for s in trace.steps for _ in s.changes])
        count = f" ({len(log)})" if log else ""
        self.tabs.setTabText(self.tabs.indexOf(self.log), f"Edit log{count}")

    def show_bands(self, sums: Summed) -> None:
        """Show the bands of the trace on show. Those by carbon number cannot be dragged."""
        trace, table, entries = self.plot.trace, sums.table, self.band_list.entries
        for index, (start, end, name) in enumerate(entries if trace else ()):
            self.plot.show_range(BAND, start, end, name, partial(self.band_list.move_range, index))
        if trace and table:
            names = zip(labels(table, RUN), labels(table, CHANNEL), strict=True)
            table = table[[row for row, name in enumerate(names) if name == _name(trace)]]
            for band, row in zip(sums.bands, columns.peak_rows(table), strict=False):
                if all(entry[:2] != (band.start, band.end) for entry in entries):
                    self.plot.show_range(BAND, band.start, band.end, band.name, None)
                if sums.options["blank"] is None:  # or the level is that of another signal
                    self.plot.show_band_area(band.start, band.end, row.peak.baseline_start)
        self.band_table.show_table(table, BAND_COLUMNS)

    def _show_ranges(self) -> None:
        off = self._widget.off_list
        for index, (start, end) in enumerate(off.entries):
            self.plot.show_range(OFF, start, end, "off", partial(off.move_range, index))
        for index, event in enumerate(self.event_list.events()):
            moved = partial(self.event_list.move_range, index)
            self.plot.show_range(EVENT, event.start, event.end, described(event), moved)

    def use(self, tool: str) -> None:
        self.tools[tool].setChecked(True)
        for action in self.tools.values():  # in a dark theme a pressed button is hard to see
            font = action.font()
            font.setUnderline(action.isChecked())
            action.setFont(font)
        self.plot.set_tool(tool)
        self.hint.setText(f"{_TOOLS[tool][1]}.")

    def select(self, index: int) -> None:
        """Choose a peak of the trace on show by its number, or none with -1."""
        self.selected = index
        outlines = self._outlines
        self._focus = (outlines[index].start, outlines[index].end) if index >= 0 else None
        self.plot.show_handles(index)
        if index < 0:
            self.table.clearSelection()
        else:
            self.table.selectRow(index)
        for box, limit in zip((self.start, self.end), self._focus or (0.0, 0.0), strict=True):
            box.setEnabled(index >= 0)
            box.show_value(limit)
        self._enable_actions(index)

    def _enable_actions(self, index: int) -> None:
        self.delete_action.setEnabled(index >= 0)
        self.merge_action.setEnabled(0 <= index < len(self._outlines) - 1)
        self.undo_action.setEnabled(self.edit_list.can_undo)
        self.redo_action.setEnabled(self.edit_list.can_redo)
        self.reset_action.setEnabled(len(self._of_other_traces()) < len(self._widget.edits))

    def move_limits(self, start: float, end: float) -> None:
        """Move the selected peak's limits, and with a drop line the neighbour that shares it."""
        if start < end:
            changed = steps.with_limits(self._outlines, self.selected, start, end)
            self._edit(changed.keys(), changed.values())
        else:
            self.select(self.selected)

    def move_baseline(self, end: int, time: float, level: float) -> None:
        """Put the start (0) or the end (1) of the selected peak's baseline at a point."""
        outline = self._outlines[self.selected]
        drawn = steps.with_baseline_end(outline, end, time, level)
        if drawn[0] < drawn[1]:
            self._edit([outline], [drawn])
        else:
            self.select(self.selected)

    def add(self, start: float, end: float) -> None:
        if start < end:
            self._edit([], [(start, end)])

    def split(self, index: int, time: float) -> None:
        outline = self._outlines[index]
        if outline.start < time < outline.end:
            self._edit([outline], steps.split(outline, time))

    def delete(self) -> None:
        self._edit([self._outlines[self.selected]], [])

    def merge(self) -> None:
        pair = self._outlines[self.selected : self.selected + 2]
        self._edit(pair, [steps.merged(*pair)])

    def reset(self) -> None:
        self.edit_list.change(self._of_other_traces())

    @property
    def _outlines(self) -> list[Outline]:
        return self.plot.trace.outlines if self.plot.trace else []

    def _of_other_traces(self) -> list[dict[str, Any]]:
        shown = self.plot.trace and _name(self.plot.trace)
        return [edit for edit in self._widget.edits if trace_of(edit) != shown]

    def _edit(self, gone: Iterable[Outline], drawn: Iterable[steps.Drawn]) -> None:
        if trace := self.plot.trace:
            edit = steps.replacement(trace.run, trace.channel, list(gone), list(drawn))
            self._focus = edit.draw[0][:2] if edit.draw else None
            self.edit_list.add(edit, trace)

    def _recompute(self) -> None:
        """Until the result comes, the selected peak is out of date and cannot be edited."""
        self.plot.hide_handles()
        self._enable_actions(-1)
        self._widget.recompute()

    def _swept(self, tool: str, start: float, end: float) -> None:
        lists = {OFF: self._widget.off_list, EVENT: self.event_list, BAND: self.band_list}
        lists.get(tool, self).add(start, end)
        if tool in (EVENT, BAND):
            self.tabs.setCurrentWidget(self.event_list if tool == EVENT else self.band_page)

    def _cut(self, index: int, time: float) -> None:
        """Where a rider and its parent both lie under the click, the selected one is meant."""
        covered = self.selected >= 0 and self._focus and self._focus[0] < time < self._focus[1]
        self.split(self.selected if covered else index, time)

    def _typed(self) -> None:
        outline = self._outlines[self.selected]
        # A box holds fewer digits than a limit, and the one not typed in must stay as it is.
        start, end = (
            limit if isclose(box.value(), limit, abs_tol=1e-12) else box.value()
            for box, limit in ((self.start, outline.start), (self.end, outline.end))
        )
        self.move_limits(start, end)

    def _row_chosen(self) -> None:
        rows = [index.row() for index in self.table.selectionModel().selectedRows()]
        if rows and rows[0] != self.selected:
            self.select(rows[0])
            self.plot.reveal(rows[0])


def _name(trace: Integrated) -> tuple[str, str]:
    return trace.run, trace.channel.name
