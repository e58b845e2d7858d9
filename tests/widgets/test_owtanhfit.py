import numpy as np
from Orange.widgets.tests.base import WidgetTest

from orangecontrib.chromatography import fit_tanh_ratio
from orangecontrib.chromatography.tables.columns import labels
from orangecontrib.chromatography.widgets.owtanhfit import OWTanhFit

from .separators import SeparatorChecks, drag, lines


class TestOWTanhFit(SeparatorChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWTanhFit)

    def test_the_default_is_that_of_the_function(self):
        self.feed()
        expected = fit_tanh_ratio(self.widget.data)
        assert np.array_equal(self.output(self.widget.Outputs.parameters).X, expected.parameters.X)
        np.testing.assert_equal(self.output(self.widget.Outputs.fitted_ratio).X, expected.ratio.X)
        assert "t0 = 21" in self.widget.parameter_note.text()

    def test_the_published_fit_comes_back_from_a_workflow(self):
        self.feed()
        for setting, key in (("ratio_source", "free"), ("fit", "published"), ("slopes", "one")):
            self.choose(setting, key)
        expected = fit_tanh_ratio(self.widget.data, free_plateaus=True, fit="published", slopes=1)
        parameters = self.output(self.widget.Outputs.parameters, self.reopened(self.widget.data))
        assert np.array_equal(parameters.X, expected.parameters.X)
        assert set(labels(parameters, "Status")) == {"Fitted"}

    def test_a_plateau_can_be_dragged(self):
        self.feed()
        drag(lines(self.widget.ratio_panel)[0], 1.32)
        assert np.isclose(self.output(self.widget.Outputs.parameters).get_column("Value")[0], 1.32)

    def test_another_overlap_can_be_chosen(self):
        self.feed_whole_run()
        self.check_choice_of_overlap()

    def test_the_table_follows_next_group(self):
        self.feed_whole_run()
        widget, fitted = self.widget, 0
        widget.go_to(None)
        for _ in widget.marked:
            widget.navigator.next_button.click()
            self.settle()
            shown, rows = widget._visited(), widget.table.owners
            assert rows == ([shown] * 2 if len(shown.names) > 1 else [])
            assert widget.table.model().rowCount() == len(rows)
            fitted += bool(rows)
        assert 1 < fitted < len(widget.marked)
