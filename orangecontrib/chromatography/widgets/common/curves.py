"""A line of many points that costs only as much to draw as the screen has pixels."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QRectF, Qt
from AnyQt.QtGui import QPainter, QPen, QTransform

from ...core.model import Array

_FAR_OFF = 1e5  # pixels; Qt misdraws lines to points much further outside the view
_FEW_CURVES = 12  # up to this many on a panel are drawn smooth
_CROWD = 150  # each this many curves on a panel widen the thinning by a pixel
_SLOW_TO_STROKE = 600  # points, for a pen wider than a pixel


def envelope(x: Array, y: Array, edges: Array) -> tuple[Array, Array]:
    """The lowest and the highest value between each two `edges`, so that no apex is lost.

    `x` rises and lies within the edges. An interval without any known value is missing.
    """
    starts = x.searchsorted(edges[:-1])
    starts = starts[starts < np.concatenate([starts[1:], [len(x)]])]
    low, high = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    ends = np.concatenate([starts[1:], [len(x)]]) - 1
    falling = y[starts] > y[ends]
    times, values = np.empty((2, 2 * len(starts)))
    times[::2], times[1::2] = x[starts], x[ends]
    values[::2], values[1::2] = np.where(falling, high, low), np.where(falling, low, high)
    return times, values


class LongCurve(pg.PlotCurveItem):
    """A curve whose x rises. It keeps all its points, and is thinned each time it is drawn."""

    def __init__(self, x: Array, y: Array, pen: QPen, rank: int) -> None:
        self._rank = rank  # its place among the items of its panel
        self._spans: dict[tuple[int, int], tuple[Any, Any]] = {}
        self._drawn: tuple[Any, Any] = (None, None)
        super().__init__(x, y, pen=pen, connect="finite")

    def updateData(self, *args: Any, **kwargs: Any) -> None:
        self._spans, self._drawn = {}, (None, None)
        super().updateData(*args, **kwargs)

    def dataBounds(self, ax: int, frac: float = 1.0, orthoRange: Any = None) -> tuple[Any, Any]:
        if not len(self.xData):
            return None, None
        if ax == 0:
            return float(self.xData[0]), float(self.xData[-1])
        whole = (0, len(self.xData))
        part = whole if orthoRange is None else tuple(self.xData.searchsorted(orthoRange))
        if part not in self._spans:
            values = self.yData[part[0] : part[1]]
            low, high = (float(f.reduce(values, initial=np.nan)) for f in (np.fmin, np.fmax))
            self._spans = {key: span for key, span in self._spans.items() if key == whole}
            self._spans[part] = (None, None) if np.isnan(low) else (low, high)
        return self._spans[part]

    def viewTransformChanged(self) -> None:
        """The bounds do not depend on the view, which spares work on each step of a zoom."""

    def boundingRect(self) -> Any:
        view = self.getViewBox()
        return view.viewRect() if isinstance(view, pg.ViewBox) else QRectF()

    def paint(self, painter: QPainter, *_: Any) -> None:
        view, transform = self.getViewBox(), painter.transform()
        if self._rank % view.thinning():
            return
        crowd = len(view.addedItems)
        key = (transform, tuple(view.viewRange()[0]))
        if self._drawn[0] != key:
            self._drawn = key, self._path(*key, 1 + crowd // _CROWD)
        path, pen = self._drawn[1], QPen(self.opts["pen"])
        offsets = [(0.0, 0.0)]
        dense = path.elementCount() > _SLOW_TO_STROKE
        if dense and pen.widthF() > 1 and pen.style() == Qt.SolidLine:
            half = (pen.widthF() - 1) / 2
            offsets = [(dx, dy) for dx in (-half, half) for dy in (-half, half)]
            pen.setWidthF(1)
        painter.setRenderHint(QPainter.Antialiasing, crowd <= _FEW_CURVES or not dense)
        painter.setPen(pen)
        for offset in offsets:
            painter.setTransform(QTransform.fromTranslate(*offset))
            painter.drawPath(path)
        painter.setTransform(transform)

    def _path(self, transform: Any, span: tuple[float, float], pixels: int) -> Any:
        """The visible part in the device's pixels, with a point beyond either side."""
        first, last = self.xData.searchsorted(span)
        x, y = self.xData[first:last], self.yData[first:last]
        columns = int(abs(transform.m11()) * (span[1] - span[0]) / pixels) + 1
        if len(x) > 2 * columns:
            x, y = envelope(
                x, y, span[0] + np.arange(columns + 1) * ((span[1] - span[0]) / columns)
            )
        before, after = slice(max(first - 1, 0), first), slice(last, last + 1)
        x = np.concatenate([self.xData[before], x, self.xData[after]])
        y = np.concatenate([self.yData[before], y, self.yData[after]])
        x = (x * transform.m11() + transform.dx()).clip(-_FAR_OFF, _FAR_OFF)
        y = (y * transform.m22() + transform.dy()).clip(-_FAR_OFF, _FAR_OFF)
        whole = not np.isnan(y).any()
        return pg.arrayToQPath(x, y, "all" if whole else "finite", finiteCheck=not whole)
