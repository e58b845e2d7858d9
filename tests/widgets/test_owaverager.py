import numpy as np
import pyqtgraph as pg
from Orange.widgets.tests.base import WidgetTest
from Orange.widgets.tests.utils import simulate

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.widgets.owaverager import OWAverager

from ..helpers import chromatograms
from ..records import PEAKS, record, single, squares
from .base import WidgetChecks


class TestOWAverager(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWAverager)
        self.data = chrom.simulate("multiple-injection").chromatograms

    def feed(self):
        self.send_signal(self.widget.Inputs.chromatograms, self.data)

    def signals(self, widget=None):
        return self.output((widget or self.widget).Outputs.chromatograms, widget).X

    def expected(self, **options):
        return chrom.average(self.data, length=179, slot=0.05, **options).X

    def drawn(self, panel, kind):
        self.settle()
        return next(item for item in panel.items if isinstance(item, kind))

    def test_gives_what_the_function_gives(self):
        self.feed()
        assert np.array_equal(self.signals(), self.expected())

    def test_a_timetable_for_two_samples_gives_the_difference(self):
        table = chrom.injection_sequence(duration=8.9, slot=0.05, differential=True).timetable
        self.data = chrom.simulate("differential-injection", sequence=table).chromatograms
        self.feed()
        self.send_signal(self.widget.Inputs.sequence, table)
        assert np.allclose(self.signals(), self.expected(differential=True))

    def test_a_dragged_range_sets_the_level_and_comes_back(self):
        self.feed()
        self.drawn(self.widget.averaged, pg.LinearRegionItem).setRegion((7.0, 8.0))
        assert np.array_equal(self.signals(), self.expected(level=(7, 8)))
        saved = self.widget.settingsHandler.pack_data(self.widget)
        reopened = self.create_widget(OWAverager, stored_settings=saved)
        self.send_signal(reopened.Inputs.chromatograms, self.data, widget=reopened)
        assert np.array_equal(self.signals(reopened), self.signals())

    def test_the_start_can_be_dragged(self):
        time = np.arange(-20.0, 179)
        self.data = chromatograms(0.05 * (time + 20), record(time, squares(179), PEAKS))
        self.feed()
        line = self.drawn(self.widget.raw, pg.InfiniteLine)
        line.setValue(1.0)
        line.sigPositionChangeFinished.emit(line)
        assert np.allclose(self.signals()[:, 0], single(time[20:], PEAKS))

    def test_a_start_that_leaves_too_little_goes_back(self):
        self.feed()
        before = self.signals()
        line = self.drawn(self.widget.raw, pg.InfiniteLine)
        line.setValue(2.0)
        line.sigPositionChangeFinished.emit(line)
        self.process_events(self.widget.Information.moved_back.is_shown)
        assert np.array_equal(self.signals(), before) and not list(self.widget.Error.active)
        assert self.drawn(self.widget.raw, pg.InfiniteLine).value() == 0
        assert "cannot be at 2 min" in str(self.widget.Information.moved_back)

    def test_the_sequence_can_be_a_column(self):
        time = np.arange(167.0)
        signals = np.c_[record(time, squares(167), PEAKS), squares(167)]
        self.data = chromatograms(0.05 * time, signals, channels=["UV", "Valve"])
        self.feed()
        simulate.combobox_activate_item(self.widget.controls.column, "Column: Valve")
        assert np.allclose(self.signals(), single(time, PEAKS)[:, None])

    def test_the_plain_average(self):
        self.data = chromatograms(np.arange(50.0), np.zeros(50), np.full(50, 3))
        self.feed()
        simulate.combobox_activate_item(self.widget.controls.mode, "Plain average of the runs")
        assert np.all(self.signals() == 1.5)

    def test_a_timetable_may_be_linked_before_the_record(self):
        table = chrom.injection_sequence(duration=8.9, slot=0.05).timetable
        self.send_signal(self.widget.Inputs.chromatograms, table)
        assert self.widget.Information.no_data.is_shown()
        self.send_signal(self.widget.Inputs.sequence, self.data)
        assert np.allclose(self.signals(), self.expected())
