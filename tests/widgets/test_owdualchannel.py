from unittest.mock import patch

import numpy as np
import pytest
from Orange.widgets.tests.base import WidgetTest

from orangecontrib.chromatography import fit_tanh_ratio, integrate, separate, separate_pair
from orangecontrib.chromatography.api.overlaps import Search
from orangecontrib.chromatography.core.errors import ChromatographyWarning
from orangecontrib.chromatography.tables.columns import labels
from orangecontrib.chromatography.widgets.owdualchannel import OWDualChannel

from ..pairs import AREAS, RATIOS, RUN_AREAS, areas, example, example_standards, knoevenagel, triple
from .separators import SeparatorChecks, drag, lines, regions


class TestOWDualChannel(SeparatorChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWDualChannel)

    def areas(self, widget=None):
        return areas(self.output(self.widget.Outputs.peaks, widget))

    def test_the_default_is_the_automatic_method(self):
        self.feed()
        assert np.array_equal(self.areas(), areas(separate(self.widget.data).peaks))
        components = self.output(self.widget.Outputs.components)
        assert areas(integrate(components)) == pytest.approx(self.areas())
        assert "Noise gain: 1" in self.widget.ratio_note.text()

    def test_standards_are_used_when_connected(self):
        self.feed()
        self.send_signal(self.widget.Inputs.standards, example_standards())
        assert labels(self.output(self.widget.Outputs.peaks), "Component")[:2] == ["early", "late"]
        assert self.widget.controls.ratio_source.currentText() == "Standards"

    def test_typed_ratios_on_either_detector(self):
        self.send_signal(self.widget.Inputs.data, example(noise=0))
        self.settle()
        self.choose("ratio_source", "typed")
        self.widget.controls.ratio_a.setValue(RATIOS[0])
        self.widget.controls.ratio_b.setValue(RATIOS[1])
        assert self.areas() == pytest.approx(AREAS, rel=1e-4)
        self.choose("components_on", "first")
        assert self.areas() == pytest.approx(AREAS * RATIOS, rel=1e-4)
        self.widget.controls.ratio_b.setValue(1.334)
        assert self.output(self.widget.Outputs.components) is None
        assert "too close" in str(self.widget.Error.failed)

    def test_dragging_a_ratio_types_it_and_holds_the_wavelengths(self):
        data = knoevenagel("mix2_fast")
        self.widget.time_window = (0.785, 0.87)
        self.send_signal(self.widget.Inputs.data, data)
        self.settle()
        channels, line = self.widget.result.channels, lines(self.widget.ratio_panel)[1]
        wanted = 1.1 * line.value()
        drag(line, wanted)
        responses = self.output(self.widget.Outputs.responses)
        assert (self.widget.first_channel, self.widget.second_channel) == channels
        assert responses.get_column(channels[0])[1] == pytest.approx(wanted)
        assert np.array_equal(self.areas(self.reopened(data)), self.areas())

    def test_plateaus_are_found_dragged_saved_and_found_again(self):
        self.feed()
        self.choose("ratio_source", "plateaus")
        found = self.areas()
        regions(self.widget.ratio_panel)[1].setRegion((30, 36))
        dragged = self.areas()
        assert self.widget.plateaus[1] == (30, 36)
        assert dragged[:2] == pytest.approx(AREAS, rel=0.05) and np.all(dragged != found)
        assert np.array_equal(self.areas(self.reopened(self.widget.data)), dragged)
        self.widget.plateau_rows.boxes[1][1].setValue(38)
        assert self.widget.plateaus[1] == (30, 38)
        self.settle()
        self.widget.plateau_rows.find_button.click()
        assert np.array_equal(self.areas(), found)

    def test_a_fitted_ratio_is_followed(self):
        self.feed()
        fit = fit_tanh_ratio(self.widget.data, fit="weighted")
        self.send_signal(self.widget.Inputs.fitted_ratio, fit.ratio)
        assert self.areas() == pytest.approx(areas(fit.peaks), rel=1e-4)
        self.send_signal(self.widget.Inputs.fitted_ratio, fit.parameters)
        assert self.output(self.widget.Outputs.peaks) is None
        assert "Fitted ratio" in str(self.widget.Error.failed)

    def test_a_moving_average_keeps_the_areas(self):
        self.feed()
        self.choose("ratio_source", "typed")
        before, rough = self.areas(), np.diff(self.widget.groups[0].profiles, axis=0).std()
        self.widget.controls.smoothing.setValue(5)
        assert self.areas() == pytest.approx(before, rel=2e-3)
        assert np.diff(self.widget.groups[0].profiles, axis=0).std() < rough / 2

    def test_ticking_the_window_takes_the_whole_overlap(self):
        self.feed()
        whole = self.areas()
        self.widget.time_range.check.click()
        assert self.areas() == pytest.approx(whole, rel=0.01)
        assert not self.widget.notes

    def test_the_channels_are_searched_for_once(self):
        self.send_signal(self.widget.Inputs.data, triple())
        self.settle()
        with patch.object(Search, "groups") as search:
            self.widget.time_range.select(2, 55)
            self.settle()
        search.assert_not_called()
        assert "show 3 components" in self.widget.notes[0]
        with pytest.warns(ChromatographyWarning):
            scripted = separate_pair(self.widget.data, window=(2, 55))
        assert np.array_equal(self.areas(), areas(scripted.peaks))

    def test_plateaus_of_another_overlap(self):
        self.feed_whole_run()
        assert self.widget.controls.near.isHidden()
        self.choose("ratio_source", "plateaus")
        self.widget.set_plateaus([(2, 4), (9, 11)])
        self.check_choice_of_overlap()

    def test_a_dragged_ratio_stays_with_its_overlap(self):
        self.feed_whole_run()
        self.widget.navigator.whole_button.click()
        self.click(46)
        drag(lines(self.widget.ratio_panel)[0], 3.0)
        assert self.areas() == pytest.approx(RUN_AREAS[3:], rel=0.01)
