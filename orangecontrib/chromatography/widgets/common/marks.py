"""Fractions and injections on a plot."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from AnyQt.QtCore import QLineF, QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QPainter, QPalette
from AnyQt.QtWidgets import QApplication

from ...core.recording import FRACTION, INJECTION, Mark
from .view import FOOT_PIXELS, View


class MarkStrip(pg.GraphicsObject):
    """A view's `marks`: a row of tubes along its foot, and a dotted line at each injection.

    It stays when the panel is cleared. A tube's label appears once there is room for it.
    """

    def __init__(self, view: View, tint: str) -> None:
        super().__init__()
        self._view, self._tint = view, QColor(tint)
        self.shown: list[str] = []
        self.setParentItem(view)
        self.setAcceptedMouseButtons(Qt.NoButton)
        view.sigResized.connect(self._resized)

    def boundingRect(self) -> QRectF:
        return self._view.rect()

    def paint(self, painter: QPainter, *_: Any) -> None:
        self.shown = []
        if marks := self._view.marks():
            painter.setClipRect(self.boundingRect(), Qt.IntersectClip)
            self._paint_tubes(painter, [mark for mark in marks if mark.kind == FRACTION])
            self._paint_injections(painter, [mark for mark in marks if mark.kind == INJECTION])

    def _paint_tubes(self, painter: QPainter, fractions: Sequence[Mark]) -> None:
        top, free = self.boundingRect().bottom() - FOOT_PIXELS, 0.0
        tubes = [
            QRectF(QPointF(self._x(m.start), top), QPointF(self._x(m.end), top + FOOT_PIXELS))
            for m in fractions
        ]
        for index, tube in enumerate(tubes):
            shade = QColor(self._tint)
            shade.setAlpha(80 if index % 2 else 35)
            painter.fillRect(tube, shade)
        for mark, tube in zip(fractions, tubes, strict=True):
            box = self._box(painter, mark.label, top)
            box.moveCenter(tube.intersected(self.boundingRect()).center())
            if free <= box.left() and self.boundingRect().contains(box):
                self._write(painter, box, mark.label)
                free = box.right()

    def _paint_injections(self, painter: QPainter, injections: Sequence[Mark]) -> None:
        free = 0.0
        for mark in injections:
            x, box = self._x(mark.start), self._box(painter, INJECTION, 0.0)
            painter.setPen(pg.mkPen(self._tint, style=Qt.DotLine))
            painter.drawLine(QLineF(x, 0.0, x, self.boundingRect().bottom()))
            box.moveLeft(x)
            if free <= x and self.boundingRect().contains(box):
                self._write(painter, box, INJECTION)
                free = box.right()

    def _x(self, position: float) -> float:
        return self._view.mapFromView(QPointF(position, 0.0)).x()

    def _box(self, painter: QPainter, text: str, top: float) -> QRectF:
        return QRectF(0.0, top, painter.fontMetrics().horizontalAdvance(text) + 6, FOOT_PIXELS - 1)

    def _write(self, painter: QPainter, box: QRectF, text: str) -> None:
        painter.setPen(QApplication.palette().color(QPalette.Text))
        painter.drawText(box, int(Qt.AlignCenter), text)
        self.shown.append(text)

    def _resized(self) -> None:
        self.prepareGeometryChange()
