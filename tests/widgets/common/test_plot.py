import gc
import sys
from unittest.mock import patch

import numpy as np
from AnyQt.QtCore import QEvent, QPoint, QPointF, Qt
from AnyQt.QtGui import QColor, QImage, QMouseEvent, QPalette, QWheelEvent
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication
from hypothesis import given
from hypothesis import strategies as st
from orangewidget.tests.base import GuiTest
from pytest import approx

from orangecontrib.chromatography.widgets.common.curves import envelope
from orangecontrib.chromatography.widgets.common.plot import Plot

TIME = np.linspace(0, 10, 20_001)
PEAKS = np.exp(-50 * (TIME - 2) ** 2) + 0.1 * np.exp(-50 * (TIME - 7) ** 2)


def pixels_of(image, tint):
    """Rows and columns of the pixels that are nearly of the colour `tint`."""
    image = image.convertToFormat(QImage.Format_RGBA8888)
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    rgb = data.reshape(image.height(), image.width(), 4)[..., :3].astype(int)
    return np.nonzero(np.abs(rgb - QColor(tint).getRgb()[:3]).max(axis=2) < 110)


@given(st.integers(0, 1000), st.integers(1, 80))
def test_the_envelope_holds_each_intervals_extremes(seed, columns):
    rng = np.random.default_rng(seed)
    x, y, edges = np.sort(rng.random(300)), rng.normal(size=300), np.linspace(0, 1, columns + 1)
    thin_x, thin_y = envelope(x, y, edges)
    for low, high in zip(edges, edges[1:], strict=False):
        full, thin = y[(x >= low) & (x < high)], thin_y[(thin_x >= low) & (thin_x < high)]
        assert set(thin) == ({full.min(), full.max()} if len(full) else set())


class TestPlot(GuiTest):
    def setUp(self):
        self.plot = Plot()
        self.top, self.bottom = self.plot.add_panel("A"), self.plot.add_panel("B")
        self.plot.resize(700, 580)
        self.plot.show()
        self.addCleanup(self.plot.hide)
        hook = patch.object(sys, "excepthook")
        self.crashes = hook.start()
        self.addCleanup(hook.stop)

    def tearDown(self):
        self.crashes.assert_not_called()

    def picture(self):
        QApplication.processEvents()
        return self.plot.grab().toImage()

    def at(self, x, y):
        self.picture()
        return self.plot.mapFromScene(self.top.vb.mapViewToScene(QPointF(x, y)))

    def mouse(self, kind, place, buttons=Qt.NoButton, keys=Qt.NoModifier):
        button = Qt.NoButton if kind == QEvent.MouseMove else Qt.LeftButton
        screen = QPointF(self.plot.viewport().mapToGlobal(place))
        event = QMouseEvent(kind, QPointF(place), screen, button, buttons, keys)
        QApplication.sendEvent(self.plot.viewport(), event)
        QTest.qWait(15)  # pyqtgraph drops moves that come faster

    def drag(self, start, end, keys=Qt.NoModifier, midway=lambda: None):
        self.mouse(QEvent.MouseMove, start)
        self.mouse(QEvent.MouseButtonPress, start, Qt.LeftButton, keys)
        self.mouse(QEvent.MouseMove, (start + end) / 2, Qt.LeftButton, keys)
        midway()
        self.mouse(QEvent.MouseMove, end, Qt.LeftButton, keys)
        self.mouse(QEvent.MouseButtonRelease, end, keys=keys)

    def test_a_one_point_apex_is_drawn_at_any_signal_scale(self):
        for scale in (1e-7, 1, 1e9):
            self.plot.clear_panels()
            self.top.curve(TIME, scale * (np.arange(len(TIME)) == 12_346), "red", width=2)
            rows, columns = pixels_of(self.picture(), "red")
            apex = self.at(TIME[12_346], scale)
            assert (rows.min(), columns[rows.argmin()]) == approx((apex.y(), apex.x()), abs=4)

    def test_no_line_crosses_missing_data(self):
        kept = (TIME < 4) | (TIME > 6)
        self.top.curve(TIME[kept], PEAKS[kept], "red", width=2)
        columns = pixels_of(self.picture(), "red")[1]
        assert self.at(3.9, 0).x() in columns
        assert self.at(5, 0).x() not in columns

    def test_panels_share_a_time_axis_that_covers_them_all(self):
        self.top.curve(TIME, PEAKS)
        self.bottom.curve(TIME + 5, PEAKS)
        self.picture()
        assert self.top.viewRange()[0] == self.bottom.viewRange()[0] == approx([0, 15], abs=1)
        self.bottom.setXRange(6, 8, padding=0)
        self.picture()
        assert self.top.viewRange()[0] == approx([6, 8])
        assert self.top.viewRange()[1][1] == approx(0.1, rel=0.15)  # fitted to the small peak
        self.plot.reset_view()
        self.plot.clear_panels()
        self.bottom.curve(TIME / 10, PEAKS)
        self.picture()
        assert self.top.viewRange()[0] == approx([0, 1], abs=0.1)

    def test_wheel_box_and_double_click(self):
        self.top.curve(TIME, PEAKS)
        place = QPointF(self.at(2, 0.5))
        whole = np.array(self.top.viewRange())
        turn = (QPoint(), QPoint(0, 240), Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False)
        screen = QPointF(self.plot.viewport().mapToGlobal(place.toPoint()))
        QApplication.sendEvent(self.plot.viewport(), QWheelEvent(place, screen, *turn))
        self.picture()
        assert np.ptp(self.bottom.viewRange()[0]) < 0.7 * np.ptp(whole[0])
        assert self.top.viewRange()[1] == approx(whole[1], abs=0.01)
        self.drag(self.at(1.5, 0.6), self.at(2.5, 0.2), Qt.ShiftModifier)
        assert np.ravel(self.top.viewRange()) == approx([1.5, 2.5, 0.2, 0.6], abs=0.07)
        QTest.mouseDClick(self.plot.viewport(), Qt.LeftButton, pos=self.at(2, 0.4))
        self.mouse(QEvent.MouseButtonRelease, self.at(2, 0.4))
        self.picture()
        assert np.ravel(self.top.viewRange()) == approx(whole.ravel(), abs=0.05)

    def test_a_crowd_is_thinned_only_while_it_moves(self):
        for index in range(60):
            self.top.curve(TIME, np.full(len(TIME), index), "red")
        self.top.vb.sigRangeChangedManually.emit([True, False])
        moving = len(set(pixels_of(self.plot.grab().toImage(), "red")[0]))
        QTest.qWait(400)
        assert (moving, len(set(pixels_of(self.picture(), "red")[0]))) == (30, 60)

    def test_a_dropped_item_may_clear_the_plot(self):
        dropped = []

        def redraw(*place):
            dropped.append(place)
            self.plot.clear_panels()
            gc.collect()
            self.top.curve(TIME, PEAKS)
            self.top.region(3, 5, redraw)
            self.top.line(8, redraw)

        redraw()
        for start in (4, 5, 8):
            self.drag(self.at(start, 0.5), self.at(start + 1, 0.5))
        assert np.concatenate(dropped) == approx([4, 6, 3, 6, 9], abs=0.05)

    def test_an_item_removed_during_its_drag_reports_nothing(self):
        dropped = []
        self.top.curve(TIME, PEAKS)
        self.top.region(3, 5, lambda *place: dropped.append(place))
        self.drag(self.at(5, 0.5), self.at(7, 0.5), midway=self.plot.clear_panels)
        assert dropped == []

    def test_the_read_out(self):
        self.top.curve(TIME, PEAKS)
        self.top.describe = lambda x, y: f"<b>{x:.0f}"
        self.mouse(QEvent.MouseMove, self.at(7, 0.5))
        assert self.plot.readout.text() == "<b>7"
        assert self.plot.readout.textFormat() == Qt.PlainText

    def test_the_legend_is_plain_and_says_what_it_leaves_out(self):
        for index in range(14):
            self.top.curve(TIME, PEAKS, name=f"<i>{index}</i>")
        texts = [label.item.toPlainText() for _, label in self.top.legend.items]
        assert (texts[0], texts[-1]) == ("<i>0</i>", "and 4 more")
        self.picture()
        assert self.top.legend.height() < self.top.vb.height()

    def test_a_dark_theme(self):
        light = QApplication.palette()
        self.addCleanup(QApplication.setPalette, light)
        dark = QPalette(light)
        dark.setColor(QPalette.Base, QColor("black"))
        dark.setColor(QPalette.Text, QColor("yellow"))
        QApplication.setPalette(dark)
        picture = self.picture()
        assert picture.pixelColor(300, 100) == QColor("black")
        assert len(pixels_of(picture, "yellow")[0]) > 1000  # the axes
