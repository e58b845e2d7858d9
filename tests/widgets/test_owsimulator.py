import numpy as np
from Orange.widgets.tests.base import WidgetTest
from Orange.widgets.tests.utils import simulate

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.widgets.owsimulator import OWSimulator

from .base import WidgetChecks


class TestOWSimulator(WidgetChecks, WidgetTest):
    works_without_input = True

    def setUp(self):
        self.widget = self.create_widget(OWSimulator)

    def feed(self):
        self.type_in("peaks", 0, "Height", "12")

    def type_in(self, kind, row, heading, text):
        model = self.widget.editor.views[kind].model()
        column = self.widget.editor.cells(kind)[0].index(heading)
        return model.setData(model.index(row, column), text)

    def signals(self, widget=None):
        return self.output((widget or self.widget).Outputs.chromatograms, widget).X

    def test_presets_give_what_the_function_gives(self):
        assert np.array_equal(self.signals(), chrom.simulate("overlap-0.65").chromatograms.X)
        self.feed()
        simulate.combobox_activate_item(self.widget.controls.preset, "Spikes and drift")
        assert np.array_equal(self.signals(), chrom.simulate("spikes-and-drift").chromatograms.X)
        assert self.widget.controls.field_spikes.value() == 12 and not self.widget.changes

    def test_edits_are_in_the_shown_units_and_come_back(self):
        self.widget.controls.field_step.setValue(0.5)
        self.type_in("peaks", 1, "Shape", "Gaussian")
        self.type_in("peaks", 1, "Sigma (s)", "2,5")
        self.type_in("runs", 0, "Amount of B", "3")
        assert not self.type_in("peaks", 0, "Height", "tall")
        area = numbers(self.output(self.widget.Outputs.peaks), "Area")[-1]
        self.assertAlmostEqual(area, 3 * 4 * 2.5 * np.sqrt(2 * np.pi))
        assert len(self.signals()) == 271
        saved = self.widget.settingsHandler.pack_data(self.widget)
        reopened = self.create_widget(OWSimulator, stored_settings=saved)
        assert np.array_equal(self.signals(reopened), self.signals())
        assert reopened.editor.cells("peaks") == self.widget.editor.cells("peaks")

    def test_responses_stay_with_their_peak(self):
        editor = self.widget.editor
        editor.add_row("peaks")
        editor.add_row("runs")
        editor.views["peaks"].selectRow(0)
        editor.remove_rows("peaks")
        peaks = self.output(self.widget.Outputs.peaks)
        assert labels(peaks, "Component")[:2] == ["B", "Peak 3"]
        assert list(numbers(peaks, "Height")[:2]) == [6, 4]
        assert set(labels(peaks, "Run")) == {"Mixture", "Run 2"}

    def test_a_refused_edit_can_be_mended_after_reopening(self):
        self.type_in("peaks", 0, "Sigma (s)", "0")
        assert self.output(self.widget.Outputs.chromatograms) is None
        saved = self.widget.settingsHandler.pack_data(self.widget)
        self.widget = self.create_widget(OWSimulator, stored_settings=saved)
        self.settle()
        assert "'A' has width" in str(self.widget.Error.failed)
        self.type_in("peaks", 0, "Sigma (s)", "4")
        assert np.allclose(self.signals(), chrom.simulate("overlap-0.65").chromatograms.X)

    def test_a_connected_sequence_makes_a_record(self):
        table = chrom.injection_sequence(duration=2, slot=0.1).timetable
        self.send_signal(self.widget.Inputs.sequence, table)
        assert len(self.signals()) == 23 * 60
