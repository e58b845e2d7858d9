"""A list of time ranges that can be typed, added to and removed from."""

from collections.abc import Sequence
from functools import partial

from AnyQt.QtWidgets import QGridLayout, QLabel, QPushButton, QScrollArea, QToolButton, QWidget

from ...common.controls import Form, NumberBox

Ranges = Sequence[tuple[float, float]]


class RangeList:
    """Rows of a form for a setting that holds (start, end) pairs in minutes."""

    def __init__(self, form: Form, setting: str) -> None:
        self._widget, self._setting = form.widget, setting
        self.rows: list[tuple[NumberBox, QLabel, NumberBox, QToolButton]] = []
        area, page = QScrollArea(widgetResizable=True), QWidget()
        self._grid = QGridLayout(page)
        self._grid.setContentsMargins(2, 2, 2, 2)
        self._grid.setSpacing(3)
        area.setWidget(page)
        self.add_button = QPushButton("Add range", autoDefault=False)
        self.add_button.clicked.connect(self._add)
        form.layout.addRow(area)
        form.layout.addRow(self.add_button)
        self._widget.connect_control(setting, self._follow)
        self._follow(self._ranges)

    @property
    def _ranges(self) -> Ranges:
        return getattr(self._widget, self._setting)

    def store(self, ranges: Ranges) -> None:
        setattr(self._widget, self._setting, [(float(min(r)), float(max(r))) for r in ranges])
        self._widget.recompute()

    def _follow(self, ranges: Ranges) -> None:
        """Rows are hidden and never deleted, since one of them may be what called."""
        while len(self.rows) < len(ranges):
            self._new_row(len(self.rows))
        for index, row in enumerate(self.rows):
            for part in row:
                part.setVisible(index < len(ranges))
        for (start, _, end, _), (first, last) in zip(self.rows, ranges, strict=False):
            start.show_value(first)
            end.show_value(last)

    def _new_row(self, index: int) -> None:
        row = NumberBox(), QLabel("to"), NumberBox(), QToolButton(text="×", toolTip="Remove")
        for column, part in enumerate(row):
            self._grid.addWidget(part, index, column)
        for box in (row[0], row[2]):
            box.setFixedWidth(80)
            box.valueChanged.connect(self._typed)
        row[3].clicked.connect(partial(self._remove, index))
        self._grid.setRowStretch(index, 0)
        self._grid.setRowStretch(index + 1, 1)
        self.rows.append(row)

    def _add(self) -> None:
        start = max((end for _, end in self._ranges), default=0.0)
        self.store([*self._ranges, (start, start + 1.0)])

    def _remove(self, index: int, *_: object) -> None:
        self.store([*self._ranges[:index], *self._ranges[index + 1 :]])

    def _typed(self) -> None:
        self.store([(row[0].value(), row[2].value()) for row in self.rows[: len(self._ranges)]])
