import numpy as np
import pytest
from Orange.widgets.tests.base import WidgetTest

from orangecontrib.chromatography import interval_bounds
from orangecontrib.chromatography.widgets.owbounds import OWBounds

from .separators import SeparatorChecks, drag, lines


class TestOWBounds(SeparatorChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWBounds)

    def test_exact_bounds_by_default_and_steps_on_request(self):
        self.feed()
        exact = self.output(self.widget.Outputs.areas)
        assert np.array_equal(exact.X, interval_bounds(self.widget.data).areas.X)
        assert self.output(self.widget.Outputs.steps) is None
        self.choose("form", "stepwise")
        points = self.output(self.widget.Outputs.points)
        assert len(self.output(self.widget.Outputs.steps)) == len(points)

    def test_changing_to_absolute_units_keeps_the_bounds(self):
        self.feed()
        before = self.output(self.widget.Outputs.areas).X[:2]
        self.choose("signal_kind", "absolute")
        self.choose("ratio_kind", "absolute")
        assert self.widget.first_limit == pytest.approx(4 * 0.02, rel=0.2)
        np.testing.assert_allclose(self.output(self.widget.Outputs.areas).X[:2], before)

    def test_one_limit_can_be_dragged_and_comes_back(self):
        self.feed()
        expected = np.array(self.widget.bounds.ratios)
        expected[1, 1] = 1.55
        drag(lines(self.widget.ratio_panel)[3], 1.55)
        self.settle()
        np.testing.assert_allclose(self.reopened(self.widget.data).bounds.ratios, expected)

    def test_limits_that_meet_are_refused(self):
        self.feed()
        self.choose("ratio_kind", "relative")
        self.widget.controls.ratio_a_limit.setValue(20)
        assert self.output(self.widget.Outputs.areas) is None
        assert "no finite bound" in str(self.widget.Error.failed)

    def test_another_overlap_can_be_chosen(self):
        self.feed_whole_run()
        self.check_choice_of_overlap("Area midpoint")

    def test_the_marks_stay_when_the_method_fails(self):
        self.widget.ratio_kind, self.widget.ratio_b_limit = "absolute", 0.0  # A is ± 2
        self.feed_whole_run()
        assert "no finite bound" in str(self.widget.Error.failed)
        self.click(46)  # whose ratios are 2.75 apart, not 1.5
        assert len(self.output(self.widget.Outputs.areas)) == 2
