"""Labels over peaks that never cover one another: more of them appear as the user zooms in."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QPainter

from ...core.integration.peak import Peak
from ...core.model import Channel

_RISE = 4  # pixels between a point and its label


def peak_labels(
    peaks: Sequence[Peak], names: Sequence[str], channel: Channel | None = None
) -> list[tuple[float, float, str]]:
    """What `Labels` takes: names first, tallest peak first, then the others' retention times.

    `names` has one for each peak, empty where there is none. A label stands on the trace of
    `channel`, or without one at the peak's area.
    """

    def rank(pair: tuple[Peak, str]) -> tuple[bool, float]:
        peak, name = pair
        size = peak.area if channel is None or np.isnan(peak.height) else peak.height
        return not name, -abs(float(np.nan_to_num(size)))

    labels = []
    for peak, name in sorted(zip(peaks, names, strict=True), key=rank):
        time = peak.retention_time
        top = peak.area if channel is None else np.interp(time, channel.time, channel.values)
        labels.append((time, float(np.nan_to_num(top, nan=1.0)), name or f"{time:.3f}"))
    return labels


class Labels(pg.GraphicsObject):
    """Plain texts above (x, y) points. Where two would collide, the earlier one is shown."""

    def __init__(self, labels: Sequence[tuple[float, float, str]], tint: QColor) -> None:
        super().__init__()
        self.labels, self._tint = labels, tint
        self.shown: list[str] = []
        self.setZValue(10)

    def boundingRect(self) -> QRectF:
        view = self.getViewBox()
        return view.viewRect() if isinstance(view, pg.ViewBox) else QRectF()

    def paint(self, painter: QPainter, *_: Any) -> None:
        transform = painter.transform()
        frame = transform.mapRect(self.boundingRect())
        painter.resetTransform()
        painter.setPen(self._tint)
        metrics, taken, self.shown = painter.fontMetrics(), list[QRectF](), []
        for x, y, text in self.labels:
            at = transform.map(QPointF(x, y))
            if not frame.contains(at):
                continue
            width, height = metrics.horizontalAdvance(text) + 4, metrics.height()
            box = QRectF(at.x() - width / 2, at.y() - height - _RISE, width, height)
            if box.top() < frame.top():  # no room above the tallest peak, so beside it
                box.moveTopLeft(QPointF(at.x() + _RISE, frame.top()))
            # A label cut by the frame could read as another: 'Standard 100' as 'Standard 10'.
            box.moveLeft(max(min(box.left(), frame.right() - width), frame.left()))
            if not any(box.intersects(other) for other in taken):
                painter.drawText(box, int(Qt.AlignCenter), text)
                taken.append(box)
                self.shown.append(text)
        painter.setTransform(transform)
