"""Editable tables of a simulation's peaks, detectors and runs."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from math import isfinite
from typing import Any

from AnyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from AnyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QPushButton,
    QStyledItemDelegate,
    QTableView,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ....core.model import SECONDS_PER_MINUTE
from ....core.simulation.scenario import BOCHKAREV, EMG, SHAPES

Row = dict[str, Any]
Parts = dict[str, list[Row]]

_TEXT_KEYS = ("name", "unit")
_PERCENT = 100
# For the tables that have a column for each peak: its key and heading.
_PER_PEAK = {"detectors": ("responses", "Response to"), "runs": ("amounts", "Amount of")}
_NOUNS = {"peaks": "Peak", "detectors": "Detector", "runs": "Run"}
_NEW_PEAK_GAP = 6  # sigmas after the last one, so that it is seen apart


@dataclass(frozen=True)
class Field:
    """A column. It shows `scale` times the stored number, and only for peaks of its `shape`."""

    key: str
    heading: str
    tip: str = ""
    scale: float = 1
    shape: str = ""
    peak: int | None = None


_FIELDS = {
    "peaks": [
        Field("name", "Name"),
        Field("shape", "Shape"),
        Field("time", "Retention time (min)", "The time of the apex"),
        Field("height", "Height", "For an amount and a response of 1"),
        Field("width", "Sigma (s)", "Gaussian width; Bochkarev's β", SECONDS_PER_MINUTE),
        Field("gamma", "Tail γ", "The narrow share of the tail, 0 to 1", shape=BOCHKAREV),
        Field("chi", "Tail χ", "How many times wider the rest of the tail is", shape=BOCHKAREV),
        Field("tau", "Tail τ (s)", "Time constant; negative fronts", SECONDS_PER_MINUTE, EMG),
    ],
    "detectors": [
        Field("name", "Name"),
        Field("unit", "Unit"),
        Field("noise", "Noise SD"),
        Field("offset", "Offset"),
        Field("drift", "Drift (per min)"),
        Field("wander", "Wander", "The amplitude of a slow wave in the baseline"),
        Field("delay", "Delay (s)", "How much later it sees each peak", SECONDS_PER_MINUTE),
        Field("broadening", "Broadening (s)", "Sigma of the added spread", SECONDS_PER_MINUTE),
        Field("wavelength", "Wavelength (nm)", "Only for a diode array"),
    ],
    "runs": [
        Field("name", "Name"),
        Field("shift", "Shift (s)", "Added to every retention time", SECONDS_PER_MINUTE),
        Field("stretch", "Stretch (%)", "Lengthens every retention time in proportion", _PERCENT),
    ],
}


class RowsModel(QAbstractTableModel):
    """Dictionaries as rows. A valid edit changes the row and calls `edited`."""

    def __init__(self, edited: Callable[[], None], parent: QWidget) -> None:
        super().__init__(parent)
        self.rows: list[Row] = []
        self.fields: list[Field] = []
        self._edited = edited

    def show(self, rows: list[Row], fields: list[Field]) -> None:
        self.beginResetModel()
        self.rows, self.fields = rows, fields
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.fields)

    def headerData(self, section: int, orientation: Any, role: int = Qt.DisplayRole) -> Any:
        if orientation != Qt.Horizontal or section >= len(self.fields):
            return None
        field = self.fields[section]
        return {Qt.DisplayRole: field.heading, Qt.ToolTipRole: field.tip}.get(role)

    def flags(self, index: QModelIndex) -> Any:
        flags = super().flags(index)
        return flags | Qt.ItemIsEditable if index.isValid() and self._applies(index) else flags

    def data(self, index: QModelIndex, role: int = Qt.DisplayRole) -> Any:
        if role not in (Qt.DisplayRole, Qt.EditRole) or not self._applies(index):
            return None
        field = self.fields[index.column()]
        value = self.rows[index.row()][field.key]
        if field.peak is not None:
            value = value[field.peak]
        if field.key == "shape":
            return SHAPES[value]
        return (
            (value or "")
            if value is None or isinstance(value, str)
            else f"{value * field.scale:.6g}"
        )

    def setData(self, index: QModelIndex, text: str, role: int = Qt.EditRole) -> bool:
        if text == self.data(index):  # or merely opening a cell would round its number
            return True
        row, field = self.rows[index.row()], self.fields[index.column()]
        try:
            value = _parsed(field, text.strip())
        except ValueError:
            return False
        if field.peak is None:
            row[field.key] = value
        else:
            row[field.key][field.peak] = value
        self.dataChanged.emit(index.siblingAtColumn(0), index.siblingAtColumn(len(self.fields) - 1))
        self._edited()
        return True

    def _applies(self, index: QModelIndex) -> bool:
        return self.fields[index.column()].shape in ("", self.rows[index.row()].get("shape"))


def _parsed(field: Field, text: str) -> Any:
    if field.key == "shape":
        return list(SHAPES)[list(SHAPES.values()).index(text)]
    if field.key in _TEXT_KEYS:
        return text
    if field.key == "wavelength" and not text:
        return None
    number = float(text.replace(",", "."))
    if not isfinite(number):
        raise ValueError(text)
    return number / field.scale


class _ShapeDelegate(QStyledItemDelegate):
    def createEditor(self, parent: QWidget, option: Any, index: QModelIndex) -> QWidget:
        editor = QComboBox(parent)
        editor.addItems(SHAPES.values())
        editor.activated.connect(lambda: self.commitData.emit(editor))
        return editor


class ScenarioEditor(QTabWidget):
    """A tab each for peaks, detectors and runs. After any edit it calls `edited`."""

    def __init__(self, new_peak: Row, edited: Callable[[], None]) -> None:
        super().__init__()
        self.parts: Parts = {kind: [] for kind in _FIELDS}
        self.views: dict[str, QTableView] = {}
        self._new_peak, self._edited = new_peak, edited
        for kind in _FIELDS:
            self.addTab(self._page(kind), kind.capitalize())
        self.views["peaks"].setItemDelegateForColumn(1, _ShapeDelegate(self))

    def load(self, parts: Mapping[str, list[Row]]) -> None:
        """Show a copy of the rows, which have all their keys."""
        self.parts = {kind: deepcopy(parts[kind]) for kind in _FIELDS}
        self._show(list(_FIELDS))

    def add_row(self, kind: str) -> None:
        """Append a copy of the last row, under a new name."""
        rows = self.parts[kind]
        names = {row["name"] for row in rows}
        free = (f"{_NOUNS[kind]} {n}" for n in range(len(rows) + 1, 2 * len(rows) + 2))
        row = deepcopy(rows[-1] if rows else self._new_peak)
        rows.append(row | {"name": next(name for name in free if name not in names)})
        if kind == "peaks":
            rows[-1]["time"] += _NEW_PEAK_GAP * row["width"]
            for factors in self._factor_lists():
                factors.append(1.0)
        self._restructured()
        self.views[kind].selectRow(len(rows) - 1)

    def remove_rows(self, kind: str) -> None:
        """Remove the selected rows, or the last. One detector and one run always stay."""
        rows = self.parts[kind]
        chosen = {index.row() for index in self.views[kind].selectedIndexes()} or {len(rows) - 1}
        for index in sorted(chosen, reverse=True):
            if len(rows) > (kind != "peaks"):
                del rows[index]
                for factors in self._factor_lists() if kind == "peaks" else ():
                    del factors[index]
        self._restructured()

    def cells(self, kind: str) -> list[list[str]]:
        """A table as it is shown, headings first."""
        model = self.views[kind].model()
        columns = range(model.columnCount())
        return [[field.heading for field in model.fields]] + [
            [model.index(row, column).data() or "" for column in columns]
            for row in range(model.rowCount())
        ]

    def _page(self, kind: str) -> QWidget:
        view = self.views[kind] = QTableView(alternatingRowColors=True, wordWrap=False)
        view.setModel(RowsModel(lambda: self._cell_edited(kind), view))
        view.horizontalHeader().setHighlightSections(False)
        view.verticalHeader().hide()
        view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 8)
        buttons = QVBoxLayout()
        for text, action in (("Add", self.add_row), ("Remove", self.remove_rows)):
            button = QPushButton(text, autoDefault=False)
            button.clicked.connect(lambda _=False, action=action: action(kind))
            buttons.addWidget(button)
        buttons.addStretch()
        page = QWidget()
        layout = QHBoxLayout(page)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(view)
        layout.addLayout(buttons)
        return page

    def _factor_lists(self) -> list[list[float]]:
        return [row[key] for kind, (key, _) in _PER_PEAK.items() for row in self.parts[kind]]

    def _cell_edited(self, kind: str) -> None:
        if kind == "peaks":  # their names head columns of the other tables
            self._show(list(_PER_PEAK))
        self._edited()

    def _restructured(self) -> None:
        self._show(list(_FIELDS))
        self._edited()

    def _show(self, kinds: Sequence[str]) -> None:
        for kind in kinds:
            name, *fields = _FIELDS[kind]
            if kind in _PER_PEAK:
                key, heading = _PER_PEAK[kind]
                peaks = enumerate(self.parts["peaks"])
                fields[:0] = [Field(key, f"{heading} {p['name']}", peak=i) for i, p in peaks]
            self.views[kind].model().show(self.parts[kind], [name, *fields])
            self.views[kind].resizeColumnsToContents()
