from dataclasses import replace

import numpy as np
import pytest
from AnyQt.QtCore import Qt
from Orange.widgets.tests.base import WidgetTest

from orangecontrib.chromatography import separate
from orangecontrib.chromatography.tables.chromatograms import channel_names, from_runs, to_runs
from orangecontrib.chromatography.tables.columns import (
    build_table,
    category_column,
    labels,
    number_column,
)
from orangecontrib.chromatography.widgets.owmultichannel import OWMultiChannel
from orangecontrib.chromatography.widgets.parts.separation.plots import tick_names

from ..helpers import chromatograms
from ..pairs import (
    GAUSSIAN_AREA,
    RUN_AREAS,
    TIME,
    TRIPLE_RESPONSES,
    areas,
    detected,
    gaussians,
    knoevenagel,
    triple,
    whole_run,
)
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
        group = self.widget.group
        assert self.widget.Information.faint.is_shown() or len(set(group.measured_on)) > 1
        self.choose("reference", "250 nm")
        assert not self.widget.Information.faint.is_shown()

    def test_the_recursion_on_another_overlap(self):
        self.widget.method = "recursion"
        self.feed_whole_run()
        self.check_choice_of_overlap()

    def test_bands_and_weights_are_those_of_the_group(self):
        self.feed_whole_run()
        self.widget.navigator.whole_button.click()
        self.click(25)
        group = self.widget.group
        band = [item for item in self.widget.component_panel.items if item.zValue() == -5][-1]
        high, low = np.split(band.getData()[1], 2)
        assert high - low[::-1] == pytest.approx(2 * np.abs(group.band[:, 0]))
        drawn = [y for item in self.widget.weight_panel.items for y in item.getData()[1]]
        assert sorted(drawn) == sorted(group.weights)

    def test_a_caveat_stands_in_its_row_with_advice(self):
        self.widget.time_window = (-5, 26.5)
        self.feed_whole_run()
        assert not self.cell(0, "Caveat") and "Cut off" in self.cell(2, "Caveat")
        assert "Widen the window" in self.cell(2, "Caveat", Qt.ToolTipRole)

    def test_a_component_on_another_channel_says_so(self):
        self.feed_whole_run(triple(np.array([[2, 0.5, 1], [1.2, 1.8, 1], [0.3, 0.8, 0]])))
        self.choose("reference", "D3")
        assert [self.cell(row, "Channel") for row in range(3)] == ["D3", "D3", "D2"]

    def test_peaks_without_a_standard_on_request(self):
        self.feed_whole_run()
        assert not self.widget.controls.unknowns.isEnabled()
        pure = detected(gaussians(25, sigma=1.0) * [1, 0], (1, 2), noise=1e-3)
        self.send_signal(self.widget.Inputs.standards, chromatograms(TIME, pure, names=["lone"]))
        assert labels(self.output(self.widget.Outputs.peaks), "Component") == ["lone"]
        self.widget.controls.unknowns.click()
        assert areas(self.output(self.widget.Outputs.peaks)) == pytest.approx(RUN_AREAS, rel=0.02)

    def test_auxiliary_channels_are_listed_on_request(self):
        (run,) = to_runs(whole_run())
        pressure = replace(run.channels[0], name="Pressure", unit="bar", auxiliary=True)
        self.feed_whole_run(from_runs([run.with_channels([*run.channels, pressure])]))
        assert self.widget.subset.count() == 2
        self.widget.controls.list_auxiliary.click()
        self.widget.subset.selectAll()
        assert self.widget.channels == ["D1", "D2", "Pressure"]

    def test_fraction_contents(self):
        self.feed_whole_run()
        assert self.output(self.widget.Outputs.contents) is None
        texts = {"Run": ["run 1"] * 2, "Mark": ["Fraction"] * 2, "Label": ["A1", "A2"]}
        limits = [number_column("Start", [15, 25], "min"), number_column("End", [25, 35], "min")]
        fractions = build_table("F", limits, [category_column(*item) for item in texts.items()])
        self.send_signal(self.widget.Inputs.fractions, fractions)
        held = self.output(self.widget.Outputs.contents)
        lone = np.array(labels(held, "Component")) == "Component 3"
        assert held.get_column("Share of component")[lone] == pytest.approx([50, 50], abs=0.5)


def test_long_channel_names_are_cut_to_what_tells_them_apart():
    assert tick_names(
        [f"DAD1{k} {nm} nm" for k, nm in zip("ABC", (254, 210, 280), strict=True)]
    ) == ("254", "210", "280")
    assert tick_names(["UV 254", "RI 1"]) == ["UV 254", "RI 1"]
