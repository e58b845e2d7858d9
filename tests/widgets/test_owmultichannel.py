import numpy as np
import pytest
from Orange.widgets.tests.base import WidgetTest

from orangecontrib.chromatography import separate
from orangecontrib.chromatography.tables.chromatograms import channel_names
from orangecontrib.chromatography.widgets.owmultichannel import OWMultiChannel

from ..pairs import GAUSSIAN_AREA, TRIPLE_RESPONSES, areas, knoevenagel, triple
from .separators import SeparatorChecks


class TestOWMultiChannel(SeparatorChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWMultiChannel)

    def test_the_default_is_the_automatic_method(self):
        self.send_signal(self.widget.Inputs.data, triple())
        peaks = self.output(self.widget.Outputs.peaks)
        assert np.array_equal(areas(peaks), areas(separate(triple()).peaks))
        assert self.output(self.widget.Outputs.residuals).X.std() < 2e-3
        assert self.output(self.widget.Outputs.curves) is None

    def test_the_recursion_shows_each_stage(self):
        self.send_signal(self.widget.Inputs.data, triple())
        self.settle()
        self.choose("reference", "D3")
        self.choose("method", "recursion")
        peaks = self.output(self.widget.Outputs.peaks)
        assert areas(peaks) == pytest.approx([GAUSSIAN_AREA] * 3, rel=0.03)
        assert len(channel_names(self.output(self.widget.Outputs.curves))) == 3
        assert len(self.widget.detail_panel.legend.items) == 2
        self.choose("shown_detail", "2")
        assert len(self.widget.detail_panel.legend.items) == 1

    def test_chosen_channels_are_used_and_come_back(self):
        data = triple(np.c_[TRIPLE_RESPONSES, [1, 2, 3]])
        self.send_signal(self.widget.Inputs.data, data)
        self.settle()
        for row in (0, 1, 3):
            self.widget.subset.item(row).setSelected(True)
        assert channel_names(self.output(self.widget.Outputs.residuals)) == ["D1", "D2", "D4"]
        assert self.reopened(data).groups[0].channels == ("D1", "D2", "D4")
        self.widget.subset.all_button.click()
        assert len(channel_names(self.output(self.widget.Outputs.residuals))) == 4

    def test_a_diode_array_shows_spectra_and_a_blind_reference_is_pointed_out(self):
        self.widget.time_window, self.widget.reference = (0.785, 0.87), "345 nm"
        self.send_signal(self.widget.Inputs.data, knoevenagel("mix3_t2_fast"))
        self.settle()
        assert self.widget.response_panel.x_label == "Wavelength (nm)"
        assert len(self.widget.response_panel.legend.items) == 3
        assert self.widget.Information.faint.is_shown()
        self.choose("reference", "250 nm")
        assert not self.widget.Information.faint.is_shown()
