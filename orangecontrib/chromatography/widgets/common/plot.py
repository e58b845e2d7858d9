"""The shared plot: panels on one time axis, in colours that suit any theme and any eye."""

from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QEvent, QPointF, Qt
from AnyQt.QtGui import QColor, QPalette
from AnyQt.QtWidgets import QApplication, QLabel

from ...core.model import Array

# After Okabe and Ito, without black and yellow, which vanish on one theme or the other.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8C7B33", "#8E6BD8")
GREY = "#8a8a8a"
TIME_LABEL = "Time (min)"
_LEGEND_ENTRIES = 10


def colour(index: int, alpha: int = 255) -> QColor:
    """The `index`-th colour of the palette, which repeats."""
    return translucent(COLOURS[index % len(COLOURS)], alpha)


def translucent(base: QColor | str, alpha: int) -> QColor:
    result = QColor(base)
    result.setAlpha(alpha)
    return result


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


class Panel(pg.PlotItem):
    """One set of axes. All text given to it is plain text."""

    def __init__(self, x_label: str = TIME_LABEL, y_label: str = "") -> None:
        super().__init__(enableMenu=False)
        self.x_label, self.y_label = x_label, y_label
        self.addLegend(offset=(-8, 6), verSpacing=-6)
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
        self.getAxis("left").setWidth(68)
        self.vb.setAutoVisible(y=True)
        self.set_labels(x_label, y_label)

    @property
    def ink(self) -> QColor:
        """The theme's text colour, for the measured signal and for marks."""
        return QApplication.palette().color(QPalette.Text)

    def set_labels(self, x: str | None = None, y: str | None = None) -> None:
        if x is not None:
            self.x_label = x
            self.setLabel("bottom", escape(x))
            self.showLabel("bottom", bool(x))
        if y is not None:
            self.y_label = y
            self.setLabel("left", escape(y))

    def curve(
        self,
        x: Array,
        y: Array,
        tint: QColor | str | None = None,
        name: str = "",
        *,
        width: float = 1,
        dashed: bool = False,
    ) -> pg.PlotDataItem:
        """A line, broken at missing values and thinned to the screen without losing apexes."""
        style = Qt.DashLine if dashed else Qt.SolidLine
        item = pg.PlotDataItem(x, y, pen=pg.mkPen(tint or self.ink, width=width, style=style))
        item.opts.update(connect="finite", antialias=len(x) < 5000)
        self._add(item, name)
        if len(x) >= 5000:
            item.setDownsampling(auto=True, method="peak")
            item.setClipToView(True)
        item.updateItems()
        return item

    def band(
        self, x: Array, low: Array | float, high: Array, tint: QColor | str, alpha: int = 80
    ) -> Any:
        """A shaded area between two lines, such as a peak and its baseline."""
        low = np.broadcast_to(low, np.shape(x))
        known = np.isfinite(low) & np.isfinite(high)
        x, low, high = x[known], low[known], high[known]
        item = pg.PlotCurveItem(
            np.r_[x, x[::-1]], np.r_[high, low[::-1]], pen=None, brush=translucent(tint, alpha)
        )
        item.setFillLevel("enclosed")
        item.setZValue(-5)
        self.addItem(item)
        return item

    def points(
        self,
        x: Array,
        y: Array,
        tint: QColor | str | None = None,
        name: str = "",
        *,
        symbol: str = "o",
        size: int = 8,
    ) -> pg.ScatterPlotItem:
        tint = tint or self.ink
        item = pg.ScatterPlotItem(
            x, y, symbol=symbol, size=size, pen=pg.mkPen(tint), brush=translucent(tint, 150)
        )
        self._add(item, name)
        return item

    def text(
        self, x: float, y: float, text: str, anchor: tuple[float, float] = (0.5, 1)
    ) -> pg.TextItem:
        item = pg.TextItem(text, color=self.ink, anchor=anchor)
        item.setPos(x, y)
        self.addItem(item, ignoreBounds=True)
        return item

    def region(
        self,
        start: float,
        end: float,
        moved: Callable[[float, float], None] | None = None,
        tint: QColor | str = GREY,
    ) -> pg.LinearRegionItem:
        """A shaded range. With `moved` it can be dragged, and reports where it was dropped."""
        item = pg.LinearRegionItem(
            (start, end),
            brush=translucent(tint, 35),
            hoverBrush=translucent(tint, 55),
            pen=pg.mkPen(tint),
            hoverPen=pg.mkPen(tint, width=3),
            movable=moved is not None,
        )
        item.setZValue(-10)
        if moved is not None:
            item.sigRegionChangeFinished.connect(lambda: moved(*map(float, item.getRegion())))
        self.addItem(item, ignoreBounds=True)
        return item

    def line(
        self,
        position: float,
        moved: Callable[[float], None] | None = None,
        tint: QColor | str = GREY,
        *,
        horizontal: bool = False,
    ) -> pg.InfiniteLine:
        """A dashed line. With `moved` it can be dragged, and reports where it was dropped."""
        item = pg.InfiniteLine(
            position,
            angle=0 if horizontal else 90,
            pen=pg.mkPen(tint, style=Qt.DashLine),
            hoverPen=pg.mkPen(tint, width=3),
            movable=moved is not None,
        )
        if moved is not None:
            item.sigPositionChangeFinished.connect(lambda: moved(float(item.value())))
        self.addItem(item, ignoreBounds=True)
        return item

    def clear(self) -> None:
        super().clear()
        self.legend.clear()
        self.legend.hide()

    def follow_theme(self) -> None:
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(self.ink)
            self.getAxis(side).setTextPen(self.ink)
        self.legend.setLabelTextColor(self.ink)
        self.legend.setBrush(translucent(QApplication.palette().color(QPalette.Base), 200))

    def _add(self, item: Any, name: str) -> None:
        self.addItem(item)
        if name and len(self.legend.items) < _LEGEND_ENTRIES:
            self.legend.addItem(item, escape(name))
            self.legend.show()


class Plot(pg.GraphicsLayoutWidget):
    """Panels one above another, with a cursor read-out.

    The wheel zooms, dragging pans, and a double click shows everything again.
    """

    def __init__(self) -> None:
        super().__init__()
        self.panels: list[Panel] = []
        self.readout = QLabel(self, textFormat=Qt.PlainText)
        self.readout.setAttribute(Qt.WA_TransparentForMouseEvents)
        self.readout.move(84, 2)
        self.scene().sigMouseMoved.connect(self._read_out)
        self.scene().sigMouseClicked.connect(self._clicked)
        self._follow_theme()

    def add_panel(
        self,
        y_label: str = "",
        x_label: str = TIME_LABEL,
        *,
        linked: bool = True,
        stretch: int = 1,
        **place: int,
    ) -> Panel:
        """A panel below the others, or at `row` and `col`. Linked ones share the first's x axis."""
        panel = Panel(x_label, y_label)
        place = {"row": len(self.panels), "col": 0, **place}
        self.addItem(panel, **place)
        self.ci.layout.setRowStretchFactor(place["row"], stretch)
        if linked and self.panels:
            panel.setXLink(self.panels[0])
            for above in self.panels:
                if above.x_label == x_label:
                    above.showLabel("bottom", False)
        self.panels.append(panel)
        panel.follow_theme()
        panel.clear()
        return panel

    def clear_panels(self) -> None:
        """Remove what is drawn, and keep the zoom."""
        for panel in self.panels:
            panel.clear()

    def reset_view(self) -> None:
        for panel in reversed(self.panels):
            panel.enableAutoRange()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.PaletteChange and "panels" in self.__dict__:
            self._follow_theme()
        super().changeEvent(event)

    def _follow_theme(self) -> None:
        self.setBackground(QApplication.palette().color(QPalette.Base))
        for panel in self.panels:
            panel.follow_theme()

    def _clicked(self, event: Any) -> None:
        if event.double() and not event.isAccepted():
            self.reset_view()

    def _read_out(self, position: QPointF) -> None:
        text = ""
        for panel in self.panels:
            if panel.isVisible() and panel.vb.sceneBoundingRect().contains(position):
                at = panel.vb.mapSceneToView(position)
                text = f"{panel.x_label}: {at.x():.5g}   {panel.y_label or 'Value'}: {at.y():.5g}"
        self.readout.setText(text)
        self.readout.adjustSize()
