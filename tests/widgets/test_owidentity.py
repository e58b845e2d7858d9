from Orange.widgets.tests.base import WidgetTest

from orangecontrib.chromatography.tables.chromatograms import to_runs
from orangecontrib.chromatography.tables.columns import labels
from orangecontrib.chromatography.widgets.owidentity import OWIdentity

from ..api.test_identity import MIXTURE, signals, table
from .base import WidgetChecks


class TestOWIdentity(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWIdentity)

    def feed(self, widget=None):
        widget = widget or self.widget
        samples = table(signals(seed=1), signals({**MIXTURE, 9.0: (0.02, 0.02)}, seed=2))
        inputs = [(widget.Inputs.reference, table(signals())), (widget.Inputs.samples, samples)]
        self.send_signals(inputs, widget=widget)

    def verdicts(self, widget):
        return labels(self.output(widget.Outputs.comparison, widget), "Identical")

    def test_outputs_and_the_chosen_row(self):
        widget = self.widget
        self.feed()
        assert self.verdicts(widget) == ["Yes", "No"]
        runs = to_runs(self.output(widget.Outputs.factors))
        assert [run.name for run in runs] == ["Reference", "run 1", "run 2"]
        assert runs[0].channel_names == ["F1", "F2"]
        assert labels(self.output(widget.Outputs.loadings), "Channel") == ["D1", "D2"] * 3
        widget.view.selectRow(1)
        assert widget.verdict_label.text().count(" is not identical. New peak at") == 1

    def test_the_published_procedure_overlooks_the_small_peak(self):
        self.widget.method = "published"
        self.feed()
        assert self.verdicts(self.widget) == ["Yes", "Yes"]

    def test_the_range_comes_back_from_a_workflow(self):
        self.feed()
        self.widget.range.select(1, 8)
        stored = self.widget.settingsHandler.pack_data(self.widget)
        widget = self.create_widget(OWIdentity, stored_settings=stored)
        self.feed(widget)
        assert self.verdicts(widget) == ["Yes", "Yes"]
