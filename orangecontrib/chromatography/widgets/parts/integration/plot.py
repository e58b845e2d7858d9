"""The Peak Integrator's plot: shaded peaks, handles on the chosen one, and the mouse tools."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QGraphicsPathItem

from ....api.integration import Integrated
from ....core.integration.left_out import not_integrated
from ....core.integration.outline import Outline
from ....core.model import Array
from ...common.labels import peak_labels
from ...common.left_out import draw_left_out
from ...common.plot import GREY, Plot, colour, with_unit

SELECT, ADD, SPLIT, OFF, EVENT, BAND = "select", "add", "split", "off", "event", "band"
_SHADES = 3  # neighbours differ in colour, and drop lines part them in any case
_BAND, _MANUAL, _EVENT, _BASELINE = 1, 3, 4, 5  # places in the palette


class IntegrationPlot(Plot):
    """Reports what the user did, in the units of the axes; it changes nothing itself."""

    picked = Signal(int)  # a peak's number, or -1
    limits_moved = Signal(float, float)
    baseline_moved = Signal(int, float, float)  # 0 for the start or 1 for the end, time, level
    swept = Signal(str, float, float)  # the tool, and the range that was dragged with it
    cut = Signal(int, float)  # the number of the peak at a time, and that time

    def __init__(self) -> None:
        super().__init__()
        self.panel = self.add_panel("Signal")
        self.trace: Integrated | None = None
        self.tool = SELECT
        self.limits: list[pg.InfiniteLine] = []
        self.ends: list[pg.TargetItem] = []
        self._marks: list[Any] = []
        self._sweep: pg.LinearRegionItem | None = None
        self._pan = self.panel.vb.mouseDragEvent
        self.panel.vb.mouseDragEvent = self._dragged
        self.scene().sigMouseClicked.connect(self._pointed)

    def set_tool(self, tool: str) -> None:
        self.tool = tool
        self.panel.vb.setCursor(Qt.ArrowCursor if tool == SELECT else Qt.CrossCursor)

    def show_trace(self, trace: Integrated | None, names: Sequence[str]) -> None:
        """Draw a trace, its peaks with their `names`, and what was left out."""
        self.clear_panels()
        self.trace, self._marks, self._sweep = trace, [], None
        if trace is None:
            self.panel.set_title("")
            return
        channel = trace.channel
        self.suit_view(channel.name, channel.time[0], channel.time[-1])
        self.panel.set_title(trace.run)
        self.panel.set_labels(y=with_unit(channel.name, channel.unit))
        self.panel.curve(channel.time, channel.values)
        curves = [outline.curves(channel.time, channel.values) for outline in trace.outlines]
        self._shade(trace, curves)
        self._label(trace, names)
        if (found := trace.detection) is not None:
            left_out = not_integrated(found, trace.outlines)
            draw_left_out(self.panel, left_out, channel, (found.time, found.background), "left out")

    def show_range(
        self,
        tool: str,
        start: float,
        end: float,
        text: str,
        moved: Callable[[float, float], None] | None,
    ) -> None:
        """Draw a range that is `OFF`, an `EVENT` or a `BAND`."""
        tint = {OFF: GREY, EVENT: colour(_EVENT), BAND: colour(_BAND)}[tool]
        region = self.panel.region(start, end, moved, tint)
        text = text.replace(", ", "\n")
        ink = self.panel.ink
        pg.InfLineLabel(region.lines[0], text, position=0.9, color=ink, anchors=[(0, 0), (0, 0)])

    def show_band_area(self, start: float, end: float, level: float) -> None:
        """Shade what a band sums, over its held baseline."""
        if self.trace:
            channel = self.trace.channel
            time = np.r_[start, channel.time[(channel.time > start) & (channel.time < end)], end]
            low = np.full(len(time), level)
            self.panel.band(
                time, low, np.asarray(np.interp(time, channel.time, channel.values)), GREY, 70
            )
            self.panel.curve(time, low, colour(_BASELINE), dashed=True)

    def show_handles(self, index: int) -> None:
        """Put handles on the limits and baseline ends of a peak, or with -1 on none."""
        for item in self._marks:
            self.panel.removeItem(item)
        self._marks, self.limits, self.ends = [], [], []
        if self.trace is None or index < 0:
            return
        channel, outline = self.trace.channel, self.trace.outlines[index]
        time, low, high = outline.curves(channel.time, channel.values)
        ink = self.panel.ink
        self.limits = [
            self.panel.line(outline.start, lambda at: self.limits_moved.emit(at, outline.end), ink),
            self.panel.line(outline.end, lambda at: self.limits_moved.emit(outline.start, at), ink),
        ]
        self.ends = [self._baseline_end(end, time[-end], low[-end]) for end in (0, 1)]
        self._marks = [*self.limits, *self.ends, self.panel.band(time, low, high, ink, 60)]

    def hide_handles(self) -> None:
        for handle in (*self.limits, *self.ends):
            handle.hide()

    def reveal(self, index: int) -> None:
        """Pan to a peak that is out of view."""
        if self.panel.vb.autoRangeEnabled()[0]:
            return
        left, right = self.panel.vb.viewRange()[0]
        if self.trace and not left <= (apex := self.trace.outlines[index].apex) <= right:
            self.panel.setXRange(apex - (right - left) / 2, apex + (right - left) / 2, padding=0)

    def peak_at(self, time: float) -> int:
        """The number of the peak at `time`: a rider before its parent, else the nearest apex."""
        outlines: list[Outline] = self.trace.outlines if self.trace else []
        covering = [i for i, outline in enumerate(outlines) if outline.start <= time <= outline.end]
        return min(
            covering,
            key=lambda i: (bool(outlines[i].riders), abs(outlines[i].apex - time)),
            default=-1,
        )

    def _shade(self, trace: Integrated, curves: list[tuple[Array, Array, Array]]) -> None:
        """A few items for all peaks, since a crowded run has a thousand."""
        shades: dict[int, list[Array]] = {}
        feet = []
        for index, (time, low, high) in enumerate(curves):
            outline = trace.outlines[index]
            shade = _MANUAL if outline.manual else index % _SHADES
            loop = np.array([np.r_[time, time[::-1], np.nan], np.r_[high, low[::-1], np.nan]])
            shades.setdefault(shade, []).append(loop)
            feet.append(
                [np.r_[time[0], time, time[-1], np.nan], np.r_[high[0], low, high[-1], np.nan]]
            )
            if outline.fit:
                self.panel.curve(time, high, colour(shade), dashed=True)
        for shade, loops in shades.items():
            item = QGraphicsPathItem(pg.arrayToQPath(*np.hstack(loops), connect="finite"))
            item.setPen(pg.mkPen(None))
            item.setBrush(colour(shade, 110))
            item.setZValue(-5)
            self.panel.addItem(item, ignoreBounds=True)
        if feet:
            x, y = np.hstack(feet)
            lines = pg.PlotCurveItem(x, y, pen=pg.mkPen(colour(_BASELINE)), connect="finite")
            self.panel.addItem(lines)

    def _label(self, trace: Integrated, names: Sequence[str]) -> None:
        remarks = {
            p.retention_time: " manual" * p.manual + " clipped" * p.clipped for p in trace.peaks
        }
        labels = peak_labels(trace.peaks, names, trace.channel)
        self.panel.labels([(x, y, text + remarks[x]) for x, y, text in labels])

    def _baseline_end(self, end: int, time: float, level: float) -> pg.TargetItem:
        tint = colour(_BASELINE)
        item = pg.TargetItem((time, level), 11, "s", pen=self.panel.ink, brush=tint)
        item.setZValue(20)
        item.sigPositionChangeFinished.connect(
            lambda: self.baseline_moved.emit(end, item.pos().x(), item.pos().y())
        )
        self.panel.addItem(item, ignoreBounds=True)
        return item

    def _pointed(self, event: Any) -> None:
        view = self.panel.vb
        inside = view.sceneBoundingRect().contains(event.scenePos())
        if event.button() != Qt.LeftButton or event.double() or not inside:
            return
        time = view.mapSceneToView(event.scenePos()).x()
        index = self.peak_at(time)
        if self.tool == SPLIT and index >= 0:
            self.cut.emit(index, time)
        else:
            self.picked.emit(index)

    def _dragged(self, event: Any, axis: int | None = None) -> None:
        sweeping = self.tool in (ADD, OFF, EVENT, BAND) and self.trace is not None and axis is None
        if not sweeping or event.button() != Qt.LeftButton or event.modifiers():
            self._pan(event, axis)
            return
        event.accept()
        places = event.buttonDownScenePos(), event.scenePos()
        start, end = sorted(self.panel.vb.mapSceneToView(place).x() for place in places)
        self._sweep = self._sweep or self.panel.region(start, end)
        self._sweep.setRegion((start, end))
        if event.isFinish():
            self.panel.removeItem(self._sweep)
            self._sweep = None
            self.swept.emit(self.tool, start, end)
