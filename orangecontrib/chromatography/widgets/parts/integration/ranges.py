"""Lists of ranges that can be typed, added to and removed from."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import (
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ....core.axis import current_axis
from ....core.integration.options import TimedEvent
from ...common.controls import NumberBox

FUSED = {
    "auto": "Automatic",
    "drop": "Drop line",
    "valley": "Valley to valley",
    "tangent": "Tangent skim",
    "exponential": "Exponential skim",
    "emg": "EMG fit",
}
_UNCHANGED = "Unchanged"

Entry = tuple[Any, ...]  # a start, an end, and any further values


class RangeList(QWidget):
    """A row for each entry of a widget's setting."""

    headings: Sequence[str] = ("From", "To")
    noun = "range"
    further: Entry = ()  # of a new entry

    def __init__(self, widget: Any, setting: str) -> None:
        super().__init__()
        self._widget, self._setting = widget, setting
        self.rows: list[list[Any]] = []
        area, page = QScrollArea(widgetResizable=True), QWidget()
        self._grid = QGridLayout(page)
        self._grid.setContentsMargins(2, 2, 2, 2)
        self._grid.setSpacing(3)
        self._grid.setAlignment(Qt.AlignTop | Qt.AlignLeft)
        for column, heading in enumerate(self.headings):
            self._grid.addWidget(QLabel(heading, minimumWidth=95), 0, column)
        area.setWidget(page)
        self.add_button = QPushButton(f"Add {self.noun}", autoDefault=False)
        self.add_button.clicked.connect(self._add_next)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 2, 2, 2)
        layout.addWidget(area)
        layout.addWidget(self.add_button, alignment=Qt.AlignLeft)
        widget.connect_control(setting, self._follow)
        self._follow(self.entries)

    @property
    def entries(self) -> Sequence[Entry]:
        return getattr(self._widget, self._setting)

    def add(self, start: float, end: float) -> None:
        self._store([*self.entries, (start, end, *self.further)])

    def move_range(self, index: int, start: float, end: float) -> None:
        entries = list(self.entries)
        entries[index] = (start, end, *entries[index][2:])
        self._store(entries)

    def fields(self) -> list[Any]:
        """New controls for the values of an entry."""
        return [NumberBox(), NumberBox()]

    def _store(self, entries: Sequence[Entry]) -> None:
        ordered = [(*sorted(map(float, entry[:2])), *entry[2:]) for entry in entries]
        setattr(self._widget, self._setting, ordered)
        self._widget.recompute()

    def _follow(self, entries: Sequence[Entry]) -> None:
        """Rows are hidden and never deleted, since one of them may be what called."""
        while len(self.rows) < len(entries):
            self._new_row(len(self.rows))
        for index, row in enumerate(self.rows):
            for part in row:
                part.setVisible(index < len(entries))
        for row, entry in zip(self.rows, entries, strict=False):
            for field, value in zip(row, entry, strict=False):
                if isinstance(field, QComboBox):
                    field.setCurrentIndex(field.findData(value))
                elif isinstance(field, QLineEdit):
                    field.setText(value)
                else:
                    field.show_value(value)

    def _new_row(self, index: int) -> None:
        fields, remove = self.fields(), QToolButton(text="×", toolTip="Remove")
        for field in fields:
            if isinstance(field, QComboBox):
                field.activated.connect(self._typed)
            elif isinstance(field, QLineEdit):
                field.editingFinished.connect(self._typed)
            else:
                field.setFixedWidth(105)
                field.valueChanged.connect(self._typed)
        remove.clicked.connect(partial(self._remove, index))
        self.rows.append([*fields, remove])
        for column, part in enumerate(self.rows[-1]):
            self._grid.addWidget(part, index + 1, column)

    def _add_next(self) -> None:
        start = max((entry[1] for entry in self.entries), default=0.0)
        self.add(start, start + 1.0)

    def _remove(self, index: int, *_: object) -> None:
        self._store([*self.entries[:index], *self.entries[index + 1 :]])

    def _typed(self) -> None:
        typed = [tuple(map(_value, row[:-1])) for row in self.rows[: len(self.entries)]]
        if typed != list(self.entries):
            self._store(typed)


def _value(field: Any) -> Any:
    if isinstance(field, QComboBox):
        return field.currentData()
    return field.text() if isinstance(field, QLineEdit) else field.value()


class EventList(RangeList):
    """Entries are start, end, sensitivity, peak width and fused; 0 or '' changes nothing."""

    headings = "From (min)", "To (min)", "Sensitivity", "Narrowest (min)", "Fused peaks"
    noun = "event"
    further = 0.0, 0.0, ""

    def fields(self) -> list[NumberBox | QComboBox]:
        boxes, fused = (NumberBox(0, 10), NumberBox(0, 1e4, 0.01)), QComboBox()
        for box in boxes:
            box.setSpecialValueText(_UNCHANGED)
        for key, label in {"": _UNCHANGED, **FUSED}.items():
            fused.addItem(label, key)
        return [*super().fields(), *boxes, fused]

    def events(self) -> list[TimedEvent]:
        return [TimedEvent(*e[:2], *(value or None for value in e[2:])) for e in self.entries]


def described(event: TimedEvent) -> str:
    """What an event changes."""
    parts = (
        event.sensitivity and f"sensitivity {event.sensitivity:g}",
        event.peak_width and f"narrowest {event.peak_width:g} {current_axis().unit}",
        event.fused and FUSED[event.fused],
    )
    return ", ".join(part for part in parts if part) or "no change"
