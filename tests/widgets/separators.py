"""What the four separator widgets must all do."""

from dataclasses import replace

import numpy as np
import pyqtgraph as pg
import pytest
from AnyQt.QtCore import QPointF, Qt
from AnyQt.QtTest import QTest

from orangecontrib.chromatography.core.errors import warn
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs

from ..helpers import chromatograms
from ..pairs import RUN_AREAS, TIME, areas, example, gaussians, whole_run
from .base import WidgetChecks


def regions(panel, movable=True):
    return [i for i in panel.items if isinstance(i, pg.LinearRegionItem) and i.movable == movable]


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

    def feed_whole_run(self, data=None):
        self.send_signal(self.widget.Inputs.data, whole_run() if data is None else data)
        self.settle()
        self.widget.show()

    def view(self):
        self.widget.grab()
        return self.widget.signal_panel.viewRange()[0]

    def click(self, time, double=False):
        """A click in the top plot, and the wait for a second one."""
        plot, view = self.widget.plot, self.widget.signal_panel.vb
        self.widget.grab()
        at = plot.mapFromScene(view.mapViewToScene(QPointF(time, np.mean(view.viewRange()[1]))))
        QTest.mouseClick(plot.viewport(), Qt.LeftButton, pos=at)
        if double:
            QTest.mouseDClick(plot.viewport(), Qt.LeftButton, pos=at)
            QTest.mouseRelease(plot.viewport(), Qt.LeftButton, pos=at)
        self.process_events(lambda: not self.widget.navigator._wait.isActive())
        self.settle()

    def cell(self, row, heading, role=Qt.DisplayRole):
        model = self.widget.table.model()
        headings = [model.headerData(k, Qt.Horizontal) for k in range(model.columnCount())]
        return model.index(row, headings.index(heading)).data(role)

    def check_choice_of_overlap(self, column="Area"):
        """For a widget that has `whole_run`, and works on one overlap."""

        def found(widget=None):
            return areas(self.output(getattr(self.widget.Outputs, output), widget), column)

        output = "peaks" if column == "Area" else "areas"
        assert found() == pytest.approx(RUN_AREAS[:2], rel=0.02)
        self.widget.navigator.whole_button.click()
        self.click(46, double=True)
        assert self.widget.near is None
        self.click(46)
        assert found() == pytest.approx(RUN_AREAS[3:], rel=0.02)
        assert self.widget.controls.near.currentText() == "45 min, 2 components"
        assert np.array_equal(found(self.reopened(self.widget.data)), found())
        self.choose("near", None)
        assert found() == pytest.approx(RUN_AREAS[:2], rel=0.02)

    def test_it_opens_on_the_largest_overlap_and_the_strip_moves_the_view(self):
        self.feed_whole_run()
        result, (start, end) = self.widget.result, self.view()
        assert -10 < start < 4 and 9 < end < 22
        if ratios := getattr(self.widget, "ratio_panel", None):
            assert not ratios.vb.autoRangeEnabled()[1]  # its noisy flanks would fill the panel
        strip = self.widget.overview
        assert strip.frame.getRegion() == pytest.approx((start, end))
        assert strip.panel.viewRange()[0] == pytest.approx([-10, 70], abs=2)
        strip.frame.setRegion((40, 55))
        self.widget.show_result()
        assert self.view() == pytest.approx([40, 55])
        assert self.widget.result is result and self.widget.near is None

    def test_it_opens_on_a_sample_unless_a_run_and_a_window_were_saved(self):
        runs = to_runs(example(seeds=(1, 2, 3)))
        names = "Blank", "Std 1", "Juice"
        data = from_runs([replace(run, name=name) for run, name in zip(runs, names, strict=True)])
        self.feed_whole_run(data)
        assert self.widget.group.run == "Juice" and not self.widget.shown_run
        self.choose("shown_run", "Blank")
        self.widget.time_range.select(-8, 65)
        self.settle()
        widget = self.reopened(data)
        assert widget.group.run == "Blank" and widget.time_window == (-8, 65)
        start, end = widget.signal_panel.viewRange()[0]
        assert start < -8 and end > 65

    def test_it_goes_from_the_whole_run_to_a_group_and_back(self):
        self.feed_whole_run()
        self.widget.navigator.whole_button.click()
        result, whole = self.widget.result, self.view()
        assert whole[0] <= -10 and whole[1] >= 69
        marks = regions(self.widget.signal_panel, movable=False)
        assert [np.mean(m.getRegion()) for m in marks] == pytest.approx([6.5, 25, 46.5], abs=0.3)
        self.click(25)
        assert 18 < self.view()[0] < 23 and 27 < self.view()[1] < 32
        self.widget.navigator.next_button.click()
        assert self.view()[0] > 35 and not self.widget.navigator.next_button.isEnabled()
        if self.widget.chooses_overlap:  # stepping to an overlap works on it
            self.settle()
            assert self.widget.table.owners[0].times.min() > 35
            self.choose("near", None)
            self.settle()
            result = self.widget.result
        self.widget.table.clicked.emit(self.widget.table.model().index(1, 0))
        assert self.view()[1] < 20
        self.widget.navigator.whole_button.click()
        assert self.view() == pytest.approx(whole, abs=1)
        assert self.widget.result is result

    def test_the_bar_has_the_first_three_warnings_and_the_report_all(self):
        usual, texts = self.widget.work, ["Zinc.", "Argon.", "Neon.", "Boron.", "Iron."]

        def work():
            job = usual()
            return lambda: [*map(warn, texts), job()][-1]

        self.widget.work = work
        self.feed()
        assert str(self.widget.Warning.doubtful) == "Zinc.\nArgon.\nNeon. The report has 2 more."
        assert self.widget.notes == texts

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
