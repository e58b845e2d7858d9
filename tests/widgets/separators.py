"""What the four separator widgets must all do."""

import pyqtgraph as pg

from ..helpers import chromatograms
from ..pairs import TIME, example, gaussians
from .base import WidgetChecks


def regions(panel):
    return [item for item in panel.items if isinstance(item, pg.LinearRegionItem)]


def lines(panel):
    return [item for item in panel.items if isinstance(item, pg.InfiniteLine)]


def drag(line, value):
    line.setValue(value)
    line.sigPositionChangeFinished.emit(line)


class SeparatorChecks(WidgetChecks):
    def feed(self, seeds=(1,)):
        self.send_signal(self.widget.Inputs.data, example(seeds=seeds))
        self.settle()

    def choose(self, setting, key):
        control = getattr(self.widget.controls, setting)
        assert control.findData(key) >= 0
        control.setCurrentIndex(control.findData(key))
        control.activated.emit(control.currentIndex())
        self.settle()

    def reopened(self, data):
        """A widget from the saved settings, whose input is None before it is `data`."""
        saved = self.widget.settingsHandler.pack_data(self.widget)
        widget = self.create_widget(type(self.widget), stored_settings=saved)
        for table in (None, data):
            self.send_signal(widget.Inputs.data, table, widget=widget)
        self.settle(widget)
        return widget

    def test_no_input_and_one_channel_are_explained(self):
        assert self.widget.Information.no_data.is_shown()
        self.send_signal(self.widget.Inputs.data, chromatograms(TIME, gaussians(20)))
        self.settle()
        assert "two" in str(self.widget.Error.failed)

    def test_a_window_without_peaks_can_be_dragged_back(self):
        self.feed()
        self.widget.time_range.select(69.5, 70)
        self.settle()
        assert self.widget.result is None and self.widget.Error.failed.is_shown()
        regions(self.widget.signal_panel)[0].setRegion((-8, 65))
        self.settle()
        assert self.widget.time_window == (-8, 65)
        assert self.widget.groups[0].time[-1] <= 65

    def test_another_run_is_shown_without_computing(self):
        self.feed(seeds=(1, 2))
        result = self.widget.result
        self.choose("shown_run", "run 2")
        assert self.widget.result is result
        assert [group.run for group in self.widget.groups] == ["run 2"]
        assert self.widget.table.model().rowCount() == 2
