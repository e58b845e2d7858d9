"""A compact legend that stays short, and whose entries are plain text."""

from html import escape
from typing import Any

import pyqtgraph as pg
from AnyQt.QtCore import Qt
from AnyQt.QtGui import QPainter

_ENTRIES = 10
_LETTERS = 44
_ROW_HEIGHT = 17
_SWATCH_WIDTH = 3  # pixels; the colour of a hairline is hard to tell


class _Sample(pg.ItemSample):
    """A swatch no taller than a line of text. A click on it hides its curve."""

    def __init__(self, item: Any) -> None:
        super().__init__(item)
        self.setFixedHeight(_ROW_HEIGHT)

    def paint(self, painter: QPainter, *args: Any) -> None:
        super().paint(painter, *args)
        pen = pg.mkPen(self.item.opts["pen"])
        is_line = not isinstance(self.item, pg.ScatterPlotItem)
        if is_line and self.item.isVisible() and pen.style() == Qt.SolidLine:
            pen.setWidth(_SWATCH_WIDTH)
            painter.setPen(pen)
            painter.drawLine(1, 11, 19, 11)  # over pyqtgraph's own


class Legend(pg.LegendItem):
    def __init__(self) -> None:
        super().__init__(offset=(-8, 4), sampleType=_Sample)
        self.layout.setContentsMargins(4, 0, 2, 2)
        self._unlisted = 0

    def enter(self, item: Any, name: str) -> None:
        """List `item`, or count it in the last row when the legend is full."""
        self.show()
        if len(self.items) < _ENTRIES:
            self._add_row(item, escape(_shortened(name)))
            return
        if not self._unlisted:
            self._add_row(pg.PlotCurveItem(pen=pg.mkPen(None)), "")
        self._unlisted += 1
        self._set_text(self.items[-1][1], f"and {self._unlisted} more")

    def clear(self) -> None:
        super().clear()
        self._unlisted = 0
        self.hide()

    def _add_row(self, item: Any, text: str) -> None:
        self.addItem(item, "")
        label = self.items[-1][1]
        label.item.document().setDocumentMargin(1)
        self._set_text(label, text)

    def _set_text(self, label: Any, text: str) -> None:
        label.setText(text)
        self.layout.invalidate()
        self.resize(self.layout.effectiveSizeHint(Qt.MinimumSize))


def _shortened(name: str) -> str:
    """Without its middle, since names in a series differ at either end."""
    half = _LETTERS // 2
    return name if len(name) <= _LETTERS else f"{name[:half]}…{name[1 - half :]}"
