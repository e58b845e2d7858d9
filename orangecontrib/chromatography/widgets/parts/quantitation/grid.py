"""A small spreadsheet for typed names and numbers."""

from collections.abc import Callable, Collection, Mapping, Sequence
from html import escape
from math import isnan
from typing import Any

from AnyQt.QtCore import QEvent, Qt
from AnyQt.QtGui import QKeyEvent, QKeySequence, QPalette
from AnyQt.QtWidgets import (
    QAbstractItemDelegate,
    QApplication,
    QComboBox,
    QLabel,
    QStyledItemDelegate,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ....tables.typed import decimal_mark, read_number

Cell = str | float | None
Edit = tuple[int, int, Cell]

_ENTER = (Qt.Key_Return, Qt.Key_Enter)


class _PromptDelegate(QStyledItemDelegate):
    """Closes a cell at Enter. Qt's own does so later, when the next digits may have got in."""

    def createEditor(self, parent: QWidget, option: Any, index: Any) -> QWidget:
        if not (choices := self.parent().choices.get(index.column())):
            return super().createEditor(parent, option, index)
        box = QComboBox(parent)
        box.addItems(choices)
        box.activated.connect(lambda _: (self.commitData.emit(box), self.closeEditor.emit(box)))
        return box

    def eventFilter(self, editor: QWidget, event: QEvent) -> bool:
        if event.type() == QEvent.KeyPress and event.key() in _ENTER:
            self.commitData.emit(editor)
            self.closeEditor.emit(editor, QAbstractItemDelegate.SubmitModelCache)
            return True
        return super().eventFilter(editor, event)


class Grid(QTableWidget):
    """Cells can be typed, pasted from a spreadsheet, copied, and cleared with Delete.

    Enter moves down, as in a spreadsheet.

    `edited` gets (row, column, value) for each changed cell: text in a text column, otherwise a
    number, or None for an empty cell. What cannot be read is refused, and `refused` gets why.
    `takes_paste` may take the clipboard's text for itself, by returning True.
    """

    def __init__(
        self, edited: Callable[[list[Edit]], None], refused: Callable[[str], None]
    ) -> None:
        super().__init__()
        self._edited, self._refused = edited, refused
        self._cells: list[list[Cell]] = []
        self._texts: Collection[int] = ()
        self._proposed: Collection[tuple[int, int]] = ()
        self._layout: tuple[object, ...] = ()
        self.least_width = 90
        self.digits = 7
        self.choices: Mapping[int, Sequence[str]] = {}  # by column, for a list to pick from
        self.takes_paste: Callable[[str], bool] = lambda text: False
        self.setItemDelegate(_PromptDelegate(self))
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.itemChanged.connect(
            lambda item: self.enter([(item.row(), item.column(), item.text())])
        )

    def show_cells(
        self,
        headings: Sequence[str],
        cells: Sequence[Sequence[Cell]],
        texts: Collection[int] = (),
        row_names: Sequence[str] = (),
        proposed: Collection[tuple[int, int]] = (),
    ) -> None:
        """Show `cells`, of which the columns `texts` hold text. A cell being typed in is kept.

        Those at the (row, column) places in `proposed` are set apart as mere proposals.
        """
        layout = (list(headings), list(row_names), len(cells))
        before, restyled = self._cells, set(self._proposed) ^ set(proposed)
        self._cells, self._texts, self._proposed = [list(row) for row in cells], texts, proposed
        self.blockSignals(True)
        self.setRowCount(len(cells))
        self.setColumnCount(len(headings))
        for row, values in enumerate(cells):
            for column, value in enumerate(values):
                kept = layout == self._layout and before[row][column] == value
                if not kept or (row, column) in restyled:
                    self._show(row, column, value)
        self.blockSignals(False)
        if layout != self._layout:
            self._layout = layout
            self.setHorizontalHeaderLabels(headings)
            self.setVerticalHeaderLabels(row_names)
            self.verticalHeader().setVisible(bool(row_names))
            self.resizeColumnsToContents()
            for column in range(len(headings)):
                self.setColumnWidth(column, max(self.columnWidth(column) + 12, self.least_width))

    def enter(self, typed: Sequence[tuple[int, int, str]]) -> None:
        """Take texts for cells, as typing and pasting do."""
        edits: list[Edit] = []
        wrong, mark = "", decimal_mark([t for _, column, t in typed if column not in self._texts])
        self.blockSignals(True)
        for row, column, text in typed:
            if row >= self.rowCount() or column >= self.columnCount():
                continue
            try:
                is_text = column in self._texts
                value = self.read_text(column, text.strip()) if is_text else _number(text, mark)
            except ValueError as cause:
                wrong = f"'{text}' {cause}"
            else:
                edits.append((row, column, value))
                self._cells[row][column] = value
            self._show(row, column, self._cells[row][column])
        self.blockSignals(False)
        if edits:
            self._edited(edits)
        self._refused(wrong)

    def read_text(self, column: int, text: str) -> str:
        """What a typed text stands for. A ValueError says what is wrong with it."""
        return text

    def keyPressEvent(self, event: QKeyEvent) -> None:
        places = sorted((index.row(), index.column()) for index in self.selectedIndexes())
        if event.matches(QKeySequence.Paste) and self.takes_paste(QApplication.clipboard().text()):
            return
        if places and event.matches(QKeySequence.Paste):
            top, left = places[0]
            lines = QApplication.clipboard().text().splitlines()
            block = [
                (top + down, left + right, text)
                for down, line in enumerate(lines)
                for right, text in enumerate(line.split("\t"))
            ]
            self.enter([(*place, block[0][2]) for place in places] if len(block) == 1 else block)
        elif places and event.matches(QKeySequence.Copy):
            rows: dict[int, list[str]] = {}
            for row, column in places:
                rows.setdefault(row, []).append(self.item(row, column).text())
            QApplication.clipboard().setText("\n".join(map("\t".join, rows.values())))
        elif event.key() in (Qt.Key_Delete, Qt.Key_Backspace):
            self.enter([(*place, "") for place in places])
        elif event.key() in _ENTER:
            self._move_down()
        else:
            super().keyPressEvent(event)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        super().closeEditor(editor, hint)
        if hint == QAbstractItemDelegate.SubmitModelCache:  # closed by Enter
            self._move_down()

    def _move_down(self) -> None:
        self.setCurrentCell(min(self.currentRow() + 1, self.rowCount() - 1), self.currentColumn())

    def _show(self, row: int, column: int, value: Cell) -> None:
        text = (
            value if isinstance(value, str) else "" if value is None else f"{value:.{self.digits}g}"
        )
        if self.item(row, column) is None:
            self.setItem(row, column, QTableWidgetItem())
        item = self.item(row, column)
        item.setText(text)
        side = Qt.AlignLeft if column in self._texts else Qt.AlignRight
        item.setTextAlignment(side | Qt.AlignVCenter)
        font, proposed = self.font(), (row, column) in self._proposed
        if proposed or item.font().italic():
            font.setItalic(proposed)
            item.setFont(font)
            grey = self.palette().brush(QPalette.PlaceholderText)
            item.setData(Qt.ForegroundRole, grey if proposed else None)
        item.setToolTip(f"<p>{escape(value)}</p>" if value and isinstance(value, str) else "")


def with_hint(grid: Grid, hint: str) -> QWidget:
    """The grid under a line that says what to type."""
    box = QWidget()
    layout = QVBoxLayout(box)
    layout.setContentsMargins(2, 2, 2, 2)
    layout.addWidget(QLabel(hint, wordWrap=True))
    layout.addWidget(grid)
    return box


def _number(text: str, mark: str) -> float | None:
    value, unit = read_number(text, mark)
    if unit not in ("", "x", "×"):
        raise ValueError("has a unit, where a bare number is needed")
    return None if isnan(value) else value
