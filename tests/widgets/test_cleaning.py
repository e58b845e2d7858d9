"""The Spike Filter, Baseline Correction, and Smooth and Resample widgets."""

import numpy as np
import pyqtgraph as pg
from Orange.widgets.tests.base import WidgetTest
from orangewidget.tests.utils import simulate

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.columns import numbers
from orangecontrib.chromatography.widgets import owbaseline, owsmooth, owspikefilter

from ..helpers import chromatograms
from .base import WidgetChecks

TIME = np.arange(1201) / 120
DRIFT = 2 + 9 * np.exp(-TIME / 4)
SIGNAL = 20 * gaussian(TIME, 4, 0.08) + DRIFT + np.random.default_rng(0).normal(0, 0.02, len(TIME))
SIGNAL[900:902] += 5


def items(panel, kind):
    return [item for item in panel.items if isinstance(item, kind)]


class CleaningChecks(WidgetChecks):
    def setUp(self):
        self.widget = self.create_widget(self.widget_class)
        self.data = chromatograms(TIME, np.c_[SIGNAL, 2 * SIGNAL], np.c_[SIGNAL, -SIGNAL])

    def feed(self):
        self.send_signal(self.widget.Inputs.data, self.data)
        self.settle()

    def choose(self, setting, label):
        simulate.combobox_activate_item(getattr(self.widget.controls, setting), label)
        self.settle()

    def assert_sends(self, expected):
        np.testing.assert_allclose(self.output(self.widget.Outputs.data).X, expected.X, atol=1e-9)

    def reopen(self):
        settings = self.widget.settingsHandler.pack_data(self.widget)
        self.widget = self.create_widget(self.widget_class, stored_settings=settings)
        self.send_signal(self.widget.Inputs.data, None)
        self.feed()

    def test_every_method_gives_a_result_and_a_report(self):
        self.feed()
        for index in range(self.widget.controls.method.count()):
            label = self.widget.controls.method.itemText(index)
            self.choose("method", label)
            assert len(self.output(self.widget.Outputs.data)) == len(self.data)
            self.widget.create_report_html()
            assert label in self.widget.report_html

    def test_the_zoom_is_kept_for_like_runs_only(self):
        self.feed()
        panel = self.widget.plot.panels[0]
        panel.setXRange(3, 5, padding=0)
        self.data = chromatograms(TIME, 2 * SIGNAL)
        self.feed()
        assert panel.viewRange()[0] == [3, 5] and not panel.vb.autoRangeEnabled()[0]
        self.data = chromatograms(TIME / 10, SIGNAL)
        self.feed()
        assert panel.vb.autoRangeEnabled()[0]

    def test_a_run_can_be_chosen_while_new_channels_are_worked_on(self):
        self.data, other = chromatograms(TIME, SIGNAL), self.data
        self.feed()
        self.widget.shown_channel = "D2"
        self.widget.set_data(other)
        self.widget.handleNewSignals()
        self.widget.show_result()
        assert len(self.output(self.widget.Outputs.data)) == len(other)


class TestSpikeFilter(CleaningChecks, WidgetTest):
    widget_class = owspikefilter.OWSpikeFilter

    def test_replaced_points_are_marked_and_sent(self):
        self.feed()
        self.assert_sends(chrom.despike(self.data))
        assert len(self.output(self.widget.Outputs.replaced)) == 8
        (marks,) = items(self.widget.measured_panel, pg.ScatterPlotItem)
        assert sorted(marks.getData()[0]) == list(TIME[900:902])

    def test_choices_come_back(self):
        self.feed()
        self.widget.controls.widest.setValue(1)
        self.reopen()
        self.assert_sends(self.data)
        self.choose("method", "Published rule, 1.5 SD")
        with self.assertWarns(chrom.ChromatographyWarning):
            self.assert_sends(chrom.despike(self.data, method="published", threshold=1.5))


class TestBaseline(CleaningChecks, WidgetTest):
    widget_class = owbaseline.OWBaseline

    def test_both_parts_are_sent(self):
        self.feed()
        self.widget.controls.zoom_to_baseline.click()
        self.assert_sends(chrom.correct_baseline(self.data))
        baseline = self.output(self.widget.Outputs.baseline)
        np.testing.assert_allclose(baseline.X[: len(TIME), 0], DRIFT, atol=0.05)
        assert self.widget.measured_panel.viewRange()[1][1] < SIGNAL.max()

    def test_a_hump_is_marked_only_where_the_baseline_takes_it(self):
        def legend():
            self.settle()
            return " ".join(label.text for _, label in self.widget.measured_panel.legend.items)

        self.feed()
        assert "taken for baseline" not in legend()
        self.widget.widest_peak = 0.5
        self.data = chromatograms(TIME, SIGNAL + 10 * gaussian(TIME, 7, 0.5))
        self.feed()
        assert "Hump taken for baseline" in legend()
        simulate.combobox_activate_item(self.widget.controls.method, "Lines through anchors")
        assert "taken for baseline" not in legend()

    def test_anchors_are_dragged_typed_added_and_come_back(self):
        self.feed()
        self.choose("method", "Lines through anchors")
        line = items(self.widget.measured_panel, pg.InfiniteLine)[0]
        line.setValue(3)
        line.sigPositionChangeFinished.emit(line)
        self.settle()
        self.widget.anchor_editor.boxes[1].setValue(9)
        self.settle()
        self.widget.anchor_editor.add.click()
        self.reopen()
        self.assert_sends(chrom.correct_baseline(self.data, anchors=[3, 6, 9]))

    def test_a_misplaced_anchor_can_be_put_right(self):
        self.feed()
        self.choose("method", "Exponential through anchors")
        self.widget.anchor_editor.boxes[2].setValue(50)
        assert self.output(self.widget.Outputs.data) is None
        assert "outside" in str(self.widget.Error.failed)
        assert len(items(self.widget.measured_panel, pg.InfiniteLine)) == 3
        self.widget.anchor_editor.reset.click()
        self.assert_sends(chrom.correct_baseline(self.data, method="exponential"))

    def test_a_blank_is_used_as_soon_as_it_is_connected(self):
        blank = chromatograms(TIME, np.c_[DRIFT, DRIFT], np.c_[TIME, TIME])
        self.feed()
        self.send_signal(self.widget.Inputs.blank, blank)
        self.assert_sends(chrom.correct_baseline(self.data, blank=blank))
        self.choose("blank_run", "run 2")
        self.widget.range.select(2, 6)
        self.widget.controls.after_blank.click()
        self.reopen()
        self.assert_sends(chrom.correct_baseline(self.data))
        self.send_signal(self.widget.Inputs.blank, blank, widget=self.widget)
        options = {"blank": blank, "blank_run": "run 2", "window": (2, 6), "method": "automatic"}
        self.assert_sends(chrom.correct_baseline(self.data, **options))


class TestSmooth(CleaningChecks, WidgetTest):
    widget_class = owsmooth.OWSmooth

    def test_the_effect_is_shown(self):
        self.feed()
        self.assert_sends(chrom.smooth(self.data))
        figures = self.output(self.widget.Outputs.figures)
        assert len(figures) == 4
        self.choose("shown_channel", "D2")
        assert f"Noise: {numbers(figures, 'Noise before')[1]:.3g}" in self.widget.effect.text()

    def test_a_clicked_row_is_shown(self):
        self.feed()
        self.widget.view.clicked.emit(self.widget.view.model().index(3, 2))
        assert self.widget.show_box.report_line() == ("Plotted", "run 2, D2")
        assert self.widget.view.currentIndex().row() == 3

    def test_choices_in_seconds_come_back(self):
        self.feed()
        self.widget.controls.width_seconds.setValue(6)
        self.widget.range.select(2, 6)
        self.widget.controls.bunch.setValue(2)
        self.widget.controls.resample.click()
        self.widget.controls.step_seconds.setValue(1.5)
        self.reopen()
        self.assert_sends(chrom.smooth(self.data, width=0.1, window=(2, 6), bunch=2, step=0.025))
