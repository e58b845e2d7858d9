from Orange.widgets.tests.base import WidgetTest
from Orange.widgets.tests.utils import simulate

from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.widgets.owsequence import OWSequence

from .base import WidgetChecks


class TestOWSequence(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWSequence)

    def feed(self):
        self.widget.controls.differential.click()

    def test_proposes_the_shortest_legendre_sequence(self):
        assert numbers(self.output(self.widget.Outputs.figures), "Length")[0] == 179
        self.widget.controls.slot_seconds.setValue(24)
        assert numbers(self.output(self.widget.Outputs.figures), "Length")[0] == 23
        assert "0.4 of one injection's" in self.widget.summary.text()

    def test_a_wrong_length_is_told_the_nearest(self):
        self.widget.controls.length.setValue(185)
        assert self.output(self.widget.Outputs.sequence) is None
        assert "179 or 191" in str(self.widget.Error.failed)

    def test_an_own_sequence_comes_back(self):
        simulate.combobox_activate_item(self.widget.controls.kind, "Own sequence")
        self.widget.pattern = "1101000"
        self.widget.controls.duration.setValue(0.2)
        saved = self.widget.settingsHandler.pack_data(self.widget)
        reopened = self.create_widget(OWSequence, stored_settings=saved)
        table = self.output(reopened.Outputs.sequence, reopened)
        assert "".join(word[0] for word in labels(table, "Inject")).endswith("YYNYNNN")

    def test_the_plot_shows_the_timetable(self):
        self.feed()
        samples = labels(self.output(self.widget.Outputs.sequence), "Sample")
        first, second = (i.image[:, 0] for i in self.widget.panel.items if hasattr(i, "image"))
        assert list(first) == [sample == "Sample 1" for sample in samples] == list(1 - second)
