from AnyQt.QtCore import QPoint, QPointF, Qt
from AnyQt.QtTest import QTest
from Orange.widgets.tests.base import WidgetTest
from pytest import approx

from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.widgets.owpool import OWPool

from ..api.test_pooling import AREAS, held, purification
from .base import WidgetChecks


class TestOWPool(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWPool)

    def feed(self, widget=None):
        widget = widget or self.widget
        signals = widget.Inputs.data, widget.Inputs.fractions
        self.send_signals(list(zip(signals, purification(), strict=True)), widget=widget)
        self.settle(widget)

    def test_a_dragged_range_takes_whole_tubes_and_is_saved(self):
        self.feed()
        self.widget.controls.extinction.setValue(2)
        self.widget.controls.path_length.setValue(0.5)
        self.settle()
        self.widget.region.setRegion((12.6, 14.9))
        stored = self.widget.settingsHandler.pack_data(self.widget)
        widget = self.create_widget(OWPool, stored_settings=stored)
        self.feed(widget)
        pool = self.output(widget.Outputs.pool, widget)
        assert labels(pool, "Fractions") == ["A12 to A16"]
        assert widget.region.getRegion() == (12.5, 15)
        assert numbers(pool, "Mass") == approx([held(12, 16)[1] * AREAS[1] / 1000], rel=0.005)

    def test_a_click_on_a_tube_moves_the_nearer_end(self):
        self.feed()
        self.widget.show()
        self.widget.grab()
        view, plot = self.widget.panel.vb, self.widget.plot
        x = plot.mapFromScene(view.mapViewToScene(QPointF(15.25, 0))).x()
        y = plot.mapFromScene(view.sceneBoundingRect().bottomLeft()).y() - 8
        QTest.mouseClick(plot.viewport(), Qt.LeftButton, pos=QPoint(x, y))
        assert labels(self.output(self.widget.Outputs.pool), "Fractions") == ["A11 to A17"]
