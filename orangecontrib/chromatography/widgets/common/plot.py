"""The shared plot: panels on one time axis, in colours that suit any theme and any eye."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QEvent, QPointF, Qt, QTimer
from AnyQt.QtGui import QColor, QFontMetrics, QPalette
from AnyQt.QtWidgets import QApplication, QLabel

from ...core.axis import TIME_AXIS, VOLUME_AXIS, Axis, on_axis, worded
from ...core.model import Array
from ...core.recording import Mark
from ...core.signal.sampling import stretches
from .curves import LongCurve
from .labels import Labels
from .legend import Legend
from .marks import MarkStrip
from .view import MOUSE_HELP, View

# After Okabe and Ito, without black and yellow, which vanish on one theme or the other.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8C7B33", "#8E6BD8")
GREY = "#8a8a8a"
TIME_LABEL = "Time (min)"
# Solid, dashed, dotted, dash-dotted: for telling lines apart without their colours.
STROKES = (Qt.SolidLine, Qt.DashLine, Qt.DotLine, Qt.DashDotLine)
_AXIS_WIDTH, _NAME_WIDTH = 68, 170  # pixels
_BLUE_ON_DARK = "#2E8FE0"
_PANEL_HEIGHT = 130  # before the rest of the room is shared out by stretch
_TITLE_HEIGHT = 18
_GRIP_SIZE, _GRIP_PLACE = 10, 0.6  # pixels, and the share of the way along the line
_ANY_HEIGHT = 16_777_215  # Qt's own limit
_LONG_CURVE = 400  # points
_SAME_SPAN = 0.1  # runs whose ends differ by less than this share of their length are zoomed alike


def colour(index: int, alpha: int = 255) -> QColor:
    """The `index`-th colour of the palette, which repeats."""
    index %= len(COLOURS)
    dark = QApplication.palette().color(QPalette.Base).lightness() < 128
    return translucent(_BLUE_ON_DARK if dark and not index else COLOURS[index], alpha)


def translucent(base: QColor | str, alpha: int) -> QColor:
    result = QColor(base)
    result.setAlpha(alpha)
    return result


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def _give_grip(line: pg.InfiniteLine) -> None:
    """Show that a line can be dragged. The mark also widens what the pointer must hit."""
    line.addMarker("<|>", _GRIP_PLACE, _GRIP_SIZE)
    line.setCursor(Qt.SizeHorCursor if line.angle else Qt.SizeVerCursor)


class Panel(pg.PlotItem):
    """One set of axes. All text given to it is plain text.

    An x label that ends in '(min)' is shown in the words of `axis`.
    """

    def __init__(self, x_label: str = TIME_LABEL, y_label: str = "") -> None:
        super().__init__(viewBox=View(), enableMenu=False)
        # What the read-out says for a position, instead of its coordinates.
        self.describe: Callable[[float, float], str] | None = None
        self._removed: list[Any] = []
        self.x_label, self.y_label = x_label, y_label
        self.axis, self._written_x = TIME_AXIS, x_label
        self.strip = MarkStrip(self.vb, GREY)
        self.legend = Legend()
        self.legend.setParentItem(self.vb)
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
        self.getAxis("left").setWidth(_AXIS_WIDTH)
        self.set_labels(x_label, y_label)

    @property
    def ink(self) -> QColor:
        """The theme's text colour, for the measured signal and for marks."""
        return QApplication.palette().color(QPalette.Text)

    def set_labels(self, x: str | None = None, y: str | None = None) -> None:
        if x is not None:
            self._written_x = x
            with on_axis(self.axis):
                x = self.x_label = worded(x) if x.endswith("(min)") else x
            self.vb.wheel_zooms_x_only = x.startswith((TIME_AXIS.name, VOLUME_AXIS.name))
            self.setLabel("bottom", escape(x))
            self.showLabel("bottom", bool(x))
        if y is not None:
            self.y_label = y
            self.setLabel("left", escape(y))
        for side in ("left", "bottom"):
            self.getAxis(side).resizeEvent()  # which centres its label

    def set_axis(self, axis: Axis) -> None:
        if axis != self.axis:
            self.axis = axis
            self.set_labels(self._written_x)

    def set_title(self, title: str) -> None:
        self.setTitle(escape(title), color=self.ink, size=f"{self.font().pointSize()}pt")
        self.titleLabel.setMaximumHeight(_TITLE_HEIGHT)
        self.layout.setRowFixedHeight(0, _TITLE_HEIGHT)

    def set_names(self, names: Sequence[tuple[float, str]] | None) -> None:
        """Names at the given heights instead of numbers on the y axis; None for numbers again."""
        axis, metrics = self.getAxis("left"), QFontMetrics(self.font())
        ticks = [(y, metrics.elidedText(n, Qt.ElideMiddle, _NAME_WIDTH)) for y, n in names or ()]
        axis.setTicks(None if names is None else [ticks])
        axis.setWidth(max([_AXIS_WIDTH, *(metrics.horizontalAdvance(n) + 12 for _, n in ticks)]))

    def curve(
        self,
        x: Array,
        y: Array,
        tint: QColor | str | None = None,
        name: str = "",
        *,
        width: float = 1,
        dashed: bool = False,
        stroke: int = 0,
    ) -> pg.PlotDataItem | LongCurve:
        """A line, broken at missing values and thinned to the screen without losing apexes.

        `stroke` picks from `STROKES`, which repeat. A long trace is also broken at its gaps.
        """
        style = Qt.DashLine if dashed else STROKES[stroke % len(STROKES)]
        pen = pg.mkPen(tint or self.ink, width=width, style=style)
        x, y = np.asarray(x, float), np.asarray(y, float)
        y = np.where(np.isinf(y), np.nan, y) if np.isinf(y).any() else y
        if len(x) >= _LONG_CURVE and np.all(x[1:] > x[:-1]):
            if breaks := [part.stop for part in stretches(x)[:-1]]:
                middles = (x[breaks] + x[np.subtract(breaks, 1)]) / 2
                x, y = np.insert(x, breaks, middles), np.insert(y, breaks, np.nan)
            item = LongCurve(x, y, pen, len(self.items))
        else:
            item = pg.PlotDataItem(x, y, pen=pen, connect="finite", antialias=len(x) < 5000)
        self._add(item, name)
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

    def labels(self, labels: Sequence[tuple[float, float, str]]) -> Labels:
        """Texts over (x, y) points, the most important first. Those that would collide wait."""
        item = Labels(labels, self.ink)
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
        # Below 0, a press that closely follows a move of the mouse would pan the view instead.
        item.setZValue(-10 if moved is None else 0)
        if moved is not None:
            item.sigRegionChangeFinished.connect(lambda: moved(*map(float, item.getRegion())))
            for edge in item.lines:
                _give_grip(edge)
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
            item.setZValue(1)  # above any region that it lies in
            _give_grip(item)
        self.addItem(item, ignoreBounds=True)
        return item

    def clear(self) -> None:
        """Remove what is drawn. This may be called by an item's own `moved`."""
        for item in self.items:
            # A drag that outlived its item would report positions that mean nothing.
            if any(getattr(part, "moving", False) for part in (item, *item.childItems())):
                item.blockSignals(True)
        # Qt may still be delivering a mouse event to one of them, so they are deleted later.
        self._removed += self.items
        QTimer.singleShot(0, self._removed.clear)
        super().clear()
        self.legend.clear()

    def follow_theme(self) -> None:
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(self.ink)
            self.getAxis(side).setTextPen(self.ink)
        self.legend.setLabelTextColor(self.ink)
        self.legend.setBrush(translucent(QApplication.palette().color(QPalette.Base), 200))

    def _add(self, item: Any, name: str) -> None:
        self.addItem(item)
        if name:
            self.legend.enter(item, name)


class Plot(pg.GraphicsLayoutWidget):
    """Panels one above another, with a cursor read-out. `MOUSE_HELP` says how to zoom."""

    def __init__(self) -> None:
        super().__init__()
        self.panels: list[Panel] = []
        self.axis = TIME_AXIS
        self.marks: Callable[[], Sequence[Mark]] = tuple  # gives those for the first panel
        self._subject: tuple[object, float, float] = (None, 0.0, 0.0)
        self.readout = QLabel(self, textFormat=Qt.PlainText)
        self.readout.setAttribute(Qt.WA_TransparentForMouseEvents)
        self.readout.move(78, 1)
        self.ci.setContentsMargins(4, self.fontMetrics().height() + 3, 10, 4)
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
        panel.set_axis(self.axis)
        if x_label == TIME_LABEL and not self.panels:
            panel.vb.marks = lambda: self.marks()
        place = {"row": len(self.panels), "col": 0, **place}
        self.addItem(panel, **place)
        self.ci.layout.setRowStretchFactor(place["row"], stretch)
        panel.setPreferredHeight(_PANEL_HEIGHT)  # or Qt 5 lets the axes' labels share out the room
        if linked and self.panels:
            panel.vb.share_x_with(self.panels[0].vb)
        self.panels.append(panel)
        self._label_lowest()
        panel.follow_theme()
        panel.clear()
        return panel

    def set_axis(self, axis: Axis) -> None:
        if axis != self.axis:
            self.axis = axis
            for panel in self.panels:
                panel.set_axis(axis)
            self._label_lowest()

    def show_panel(self, panel: Panel, shown: bool) -> None:
        """Show a panel, or hide it and give its room to the others."""
        if panel.isVisible() != shown:
            panel.setVisible(shown)
            panel.setMaximumHeight(_ANY_HEIGHT if shown else 0)
            self._label_lowest()

    def clear_panels(self) -> None:
        """Remove what is drawn, and keep the zoom."""
        for panel in self.panels:
            panel.clear()

    def remove_panels(self) -> None:
        """Take out the panels themselves, and anything else that was added to the layout."""
        self.clear_panels()
        self.panels = []
        for row in range(self.ci.layout.rowCount()):
            self.ci.layout.setRowStretchFactor(row, 0)
        self.ci.clear()

    def reset_view(self) -> None:
        for panel in self.panels:
            panel.enableAutoRange()

    def suit_view(self, signal: object, start: float, end: float) -> None:
        """Keep as much of the zoom as suits the `signal` that is drawn next, from `start` to `end`.

        The user can then watch one peak from run to run, or while tuning an earlier widget.
        """
        (before, first, last), self._subject = self._subject, (signal, start, end)
        if max(abs(start - first), abs(end - last)) > _SAME_SPAN * (end - start):
            self.reset_view()
        elif signal != before:
            for panel in self.panels:
                panel.enableAutoRange(axis="y")

    def hideEvent(self, event: QEvent) -> None:
        self.readout.clear()
        super().hideEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.PaletteChange and "panels" in self.__dict__:
            self._follow_theme()
        super().changeEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.clear()
        super().leaveEvent(event)

    def _label_lowest(self) -> None:
        """Of panels that share an x axis, only the lowest names it."""
        shown = [panel for panel in self.panels if panel.isVisible()]
        for index, panel in enumerate(shown):
            below = [p.x_label for p in shown[index + 1 :] if p.vb in panel.vb.peers]
            panel.showLabel("bottom", bool(panel.x_label) and panel.x_label not in below)

    def _follow_theme(self) -> None:
        self.setBackground(QApplication.palette().color(QPalette.Base))
        for panel in self.panels:
            panel.follow_theme()

    def _clicked(self, event: Any) -> None:
        if event.double() and not event.isAccepted():
            self.reset_view()

    def _read_out(self, position: QPointF) -> None:
        text = MOUSE_HELP
        for panel in self.panels:
            if panel.isVisible() and panel.vb.sceneBoundingRect().contains(position):
                at = panel.vb.mapSceneToView(position)
                text = f"{panel.x_label}: {at.x():.5g}   {panel.y_label or 'Value'}: {at.y():.5g}"
                text = (panel.describe and panel.describe(at.x(), at.y())) or text
        self.readout.setText(text)
        self.readout.adjustSize()
