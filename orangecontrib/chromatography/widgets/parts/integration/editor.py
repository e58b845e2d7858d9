"""Manual integration: the plot with its tools and peak list, and the history of edits."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from math import isclose
from typing import Any

from AnyQt.QtGui import QKeySequence
from AnyQt.QtWidgets import (
    QAbstractItemView,
    QAction,
    QActionGroup,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QToolBar,
    QVBoxLayout,
    QWidget,
)
from Orange.data import Table

from ....api.integration import Integrated, PeakEdit
from ....core.integration import edits as steps
from ....core.integration.outline import Outline
from ....tables import peaks as columns
from ...common.controls import NumberBox, ResultView
from .plot import ADD, OFF, SELECT, SPLIT, IntegrationPlot

Stored = dict[str, Any]  # the fields of a PeakEdit, as a workflow keeps them

_TOOLS = {
    SELECT: ("Select", "Click a peak, then drag its limits or its baseline's squares"),
    ADD: ("Add", "Drag from the start of a new peak to its end"),
    SPLIT: ("Split", "Click in a peak to drop a line there"),
    OFF: ("Off", "Drag over a range to leave it out, in all runs"),
}
_COLUMNS = [
    columns.RETENTION_TIME,
    columns.HEIGHT,
    columns.AREA,
    columns.AREA_LOW,
    columns.AREA_HIGH,
    columns.AREA_PERCENT,
    columns.BOUNDARIES,
    columns.HALF_WIDTH,
    columns.SYMMETRY,
    columns.RESOLUTION,
    columns.PLATES,
    columns.SIGNAL_TO_NOISE,
    columns.PEAK_TO_VALLEY,
    columns.MANUAL,
    columns.CLIPPED,
]


class PeakEditor(QWidget):
    """Edits the widget's `edits` setting, a list of `Stored`, and has it recompute."""

    def __init__(self, widget: Any) -> None:
        super().__init__()
        self._widget = widget
        self.plot, self.table = IntegrationPlot(), ResultView(160)
        self.selected = -1
        self._focus: float | None = None  # a time in the peak to select after the next result
        self._undone: list[list[Stored]] = []
        self._history: list[list[Stored]] = []
        self.hint = QLabel()
        self.start, self.end = NumberBox(step=0.01), NumberBox(step=0.01)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        for part in (self._tool_bar(), self.plot, self._limit_bar(), self.table):
            layout.addWidget(part, stretch=int(part is self.plot))
        self.table.setSelectionMode(QAbstractItemView.SingleSelection)
        self.table.selectionModel().selectionChanged.connect(self._row_chosen)
        self.plot.picked.connect(self.select)
        self.plot.limits_moved.connect(self.move_limits)
        self.plot.baseline_moved.connect(self.move_baseline)
        self.plot.swept.connect(self._swept)
        self.plot.cut.connect(self.split)
        self.use(SELECT)
        self.select(-1)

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
        self.undo_action = action("Undo", "Take back the last edit", self.undo, QKeySequence.Undo)
        self.redo_action = action("Redo", "Make that edit again", self.redo, QKeySequence.Redo)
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
        self.plot.show_trace(trace, self._widget.off, self._widget.move_off_range)
        self.table.show_table(peaks, _COLUMNS)
        if trace and (before is None or _name(before) != _name(trace)):
            focus = None
        self.select(-1 if focus is None else self.plot.peak_at(focus))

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
        self._focus = outlines[index].apex if index >= 0 else None
        self.plot.show_handles(index)
        if index < 0:
            self.table.clearSelection()
        else:
            self.table.selectRow(index)
        limits = (outlines[index].start, outlines[index].end) if index >= 0 else (0.0, 0.0)
        for box, limit in zip((self.start, self.end), limits, strict=True):
            box.setEnabled(index >= 0)
            box.show_value(limit)
        self._enable_actions(index)

    def _enable_actions(self, index: int) -> None:
        self.delete_action.setEnabled(index >= 0)
        self.merge_action.setEnabled(0 <= index < len(self._outlines) - 1)
        self.undo_action.setEnabled(bool(self._history or self._widget.edits))
        self.redo_action.setEnabled(bool(self._undone))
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
            self._focus = (start + end) / 2
            self._edit([], [(start, end)])

    def split(self, index: int, time: float) -> None:
        outline = self._outlines[index]
        if outline.start < time < outline.end:
            self._focus = outline.apex
            self._edit([outline], steps.split(outline, time))

    def delete(self) -> None:
        self._focus = None
        self._edit([self._outlines[self.selected]], [])

    def merge(self) -> None:
        pair = self._outlines[self.selected : self.selected + 2]
        self._edit(pair, [steps.merged(*pair)])

    def undo(self) -> None:
        """Go back a step. In a reopened workflow the steps are its saved edits."""
        self._undone.append(self._widget.edits)
        self._set(self._history.pop() if self._history else self._widget.edits[:-1])

    def redo(self) -> None:
        self._history.append(self._widget.edits)
        self._set(self._undone.pop())

    def reset(self) -> None:
        self.change(self._of_other_traces())

    def change(self, edits: list[Stored]) -> None:
        """Replace all edits, in a way that can be undone."""
        self._history.append(self._widget.edits)
        self._undone.clear()
        self._set(edits)

    @property
    def _outlines(self) -> list[Outline]:
        return self.plot.trace.outlines if self.plot.trace else []

    def _of_other_traces(self) -> list[Stored]:
        shown = self.plot.trace and _name(self.plot.trace)
        return [edit for edit in self._widget.edits if (edit["run"], edit["channel"]) != shown]

    def _edit(self, gone: Iterable[Outline], drawn: Iterable[steps.Drawn]) -> None:
        if trace := self.plot.trace:
            removed = [steps.removal(outline) for outline in gone]
            edit = PeakEdit(*_name(trace), removed, list(drawn), steps.fingerprint(trace.channel))
            self.change([*self._widget.edits, _plain(asdict(edit))])

    def _set(self, edits: list[Stored]) -> None:
        """Until the result comes, the selected peak is out of date and cannot be edited."""
        self._widget.edits = edits
        self.plot.hide_handles()
        self._enable_actions(-1)
        self._widget.recompute()

    def _swept(self, tool: str, start: float, end: float) -> None:
        (self.add if tool == ADD else self._widget.add_off_range)(start, end)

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


def _plain(value: Any) -> Any:
    """`value` without NumPy numbers, which a workflow could only pickle."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    return float(value) if isinstance(value, float) else value
