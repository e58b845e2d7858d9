"""What the Results widget shows: its tables, and one compound's amounts against its limits."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
from AnyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from AnyQt.QtWidgets import QTableView

from ....core.quantitation.quantities import UNKNOWN
from ....formats.export.document import Section
from ....tables.results import SheetRow
from ...common.plot import Panel, colour, with_unit

_ALERT, _ALERT_ALPHA = 5, 70  # the palette's vermilion
_WIDEST, _ROWS_MEASURED = 420, 20  # pixels, and the rows by which a column is sized
_MOST_NAMES = 12


class _Model(QAbstractTableModel):
    """Looks into a section, so that showing one costs nothing however long it is."""

    section = Section("")

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.section.rows)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return max(len(self.section.headings) - 1, 0)

    def data(self, index: QModelIndex, role: int = Qt.DisplayRole) -> Any:
        cell = self.section.rows[index.row()][index.column() + 1]
        if role == Qt.DisplayRole:
            return cell.text
        if role == Qt.TextAlignmentRole:
            return (Qt.AlignRight if cell.numeric else Qt.AlignLeft) | Qt.AlignVCenter
        if role == Qt.ToolTipRole and cell.text:
            return f"<span>{escape(cell.text)}</span>"
        return colour(_ALERT, _ALERT_ALPHA) if role == Qt.BackgroundRole and cell.alert else None

    def headerData(self, place: int, orientation: Any, role: int = Qt.DisplayRole) -> Any:
        """The first column is the rows' header, and so stays in view."""
        if role != Qt.DisplayRole:
            return None
        across = orientation == Qt.Horizontal
        return self.section.headings[place + 1] if across else self.section.rows[place][0].text


class SectionView(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self.setModel(_Model(self))
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.verticalHeader().setMaximumWidth(_WIDEST // 2)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setHighlightSections(False)
        self.horizontalHeader().setStretchLastSection(True)

    def show_section(self, section: Section) -> None:
        model, metrics = self.model(), self.fontMetrics()
        model.beginResetModel()
        model.section = section
        model.endResetModel()
        some = section.rows[:: len(section.rows) // _ROWS_MEASURED + 1]
        for column, heading in enumerate(section.headings[1:]):
            texts = [heading, *(row[column + 1].text for row in some)]
            self.setColumnWidth(
                column, min(max(map(metrics.horizontalAdvance, texts)) + 18, _WIDEST)
            )


def draw_amounts(
    panel: Panel, rows: Sequence[SheetRow], compound: str, limits: Sequence[float | None]
) -> None:
    """The samples' reported amounts with their 95% limits, or without samples those of all runs."""
    rows = [row for row in rows if row.type == UNKNOWN] or rows
    unit = next((unit for row in rows for name, unit in row.cells if name == compound), "")
    cells = (row.cells.get((compound, unit)) for row in rows)
    means = [cell.mean if cell and cell.quantified else (np.nan,) * 3 for cell in cells]
    (values, low, high), places = np.reshape(means, (-1, 3)).T, np.arange(len(rows), dtype=float)
    bars = np.c_[low, high, np.full(len(rows), np.nan)].ravel()
    if np.isfinite(bars).any():
        panel.curve(np.repeat(places, 3), bars, colour(0))
    known = np.isfinite(values)
    panel.points(places[known], values[known], colour(0))
    if not known.all():
        panel.points(places[~known], 0 * places[~known], name="No number", symbol="x")
    stated = [limit for limit in limits if limit is not None]
    for limit in stated:
        panel.line(limit, tint=colour(_ALERT), horizontal=True)
    heights = np.array([0.0, *stated])  # unseen points keep the limits in view, and a margin free
    for place in (-0.5, 1.15 * len(rows) - 0.5):
        panel.points(np.full(len(heights), place), heights, size=0)
    names = list(enumerate(row.name for row in rows))
    panel.getAxis("bottom").setTicks([names[:: (len(names) - 1) // _MOST_NAMES + 1]])
    panel.set_labels("", with_unit(compound, unit))
