import numpy as np
from Orange.widgets.tests.base import WidgetTest
from Orange.widgets.tests.utils import simulate
from pytest import approx

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.columns import numbers
from orangecontrib.chromatography.widgets.owaligner import OWAligner

from ..core.alignment.signals import TIME, peaks
from ..helpers import chromatograms
from .base import WidgetChecks, awkward_tables

CENTRES, AREAS = np.array([1.5, 3.7, 6.2]), (1, 0.5, 0.8)
DATA = chromatograms(
    TIME,
    *(
        np.c_[peaks(CENTRES + shift, AREAS), peaks(CENTRES + shift, AREAS, delay=0.1, seed=1)]
        for shift in (0, 0.25)
    ),
)


class TestOWAligner(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWAligner)

    def feed(self, widget=None, data=DATA):
        widget = widget or self.widget
        self.send_signal(widget.Inputs.data, data, widget=widget)
        self.settle(widget)

    def choose(self, setting, key):
        control = getattr(self.widget.controls, setting)
        simulate.combobox_activate_index(control, control.findData(key))
        self.settle()

    def corrections(self, column):
        return numbers(self.output(self.widget.Outputs.corrections), column)

    def assert_comes_back(self):
        expected = self.output(self.widget.Outputs.data).X
        stored = self.widget.settingsHandler.pack_data(self.widget)
        other = self.create_widget(OWAligner, stored_settings=stored)
        for data in (None, DATA, None, DATA):
            self.feed(other, data)
        assert np.array_equal(self.output(other.Outputs.data, other).X, expected)

    def test_channels_are_aligned_as_by_the_function(self):
        self.feed()
        self.choose("reference_channel", "D2")
        expected = chrom.align_channels(DATA, reference="D2")
        assert np.array_equal(self.output(self.widget.Outputs.data).X, expected.X)
        assert self.corrections("Delay") == approx([-0.1, 0, -0.1, 0], abs=1e-3)
        assert float(self.widget.view.model().index(0, 3).data()) == approx(-6, abs=0.05)
        self.assert_comes_back()

    def test_typing_starts_from_the_measured_values_and_a_drag_sets_the_delay(self):
        self.feed()
        self.choose("shown_channel", "D2")
        self.choose("source", "typed")
        delay, broadening, _ = self.widget.typed_boxes
        assert delay.value() == approx(6, abs=0.05)
        broadening.setValue(1.2)
        assert self.corrections("Broadening") == approx([0, 0.02, 0, 0.02])
        self.widget.handle.setValue(self.widget.handle.value() - 0.05)
        self.widget.handle.sigPositionChangeFinished.emit(self.widget.handle)
        assert self.corrections("Delay") == approx([0, 0.15, 0, 0.15], abs=1e-3)
        assert delay.value() == approx(9, abs=0.05)
        self.assert_comes_back()

    def test_runs_are_aligned_to_the_chosen_one(self):
        self.feed()
        self.choose("target", "runs")
        self.choose("reference_run", "run 2")
        self.choose("method", "warp")
        assert self.corrections("Shift") == approx([-0.25, 0], abs=1e-3)
        assert self.widget.shifts.isVisible()
        self.widget.create_report_html()
        assert "run 2" in self.widget.report_html
        self.assert_comes_back()

    def test_a_diode_array_is_one_row_under_the_plot(self):
        self.feed(data=chromatograms(TIME, np.outer(peaks(CENTRES, AREAS), np.arange(1, 21))))
        assert len(self.output(self.widget.Outputs.corrections)) == 20
        model = self.widget.view.model()
        assert (model.rowCount(), model.index(0, 1).data()) == (1, "D1 to D20")

    def test_awkward_inputs_in_the_other_modes(self):
        for target, source in (("runs", "measured"), ("channels", "typed")):
            self.widget.target, self.widget.source, self.widget.method = target, source, "warp"
            self.widget.typed = {"D2": [0.1, 0.1, 0.1]}
            for name, table in awkward_tables().items():
                self.feed(data=table)
                assert self.widget.result is not None or self.widget.Error.failed.is_shown(), name
