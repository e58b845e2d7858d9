import pyqtgraph as pg
import pytest
from Orange.widgets.tests.base import WidgetTest

from orangecontrib.chromatography.widgets.owmolarmass import OWMolarMass

from ..helpers import chromatograms
from ..polymers import TIME, gaussian, moments, straight
from .base import WidgetChecks

PEAKS = {
    "sample": (10, 0.4),
    "1000kDa": (8.125, 0.1),
    "10k": (10.625, 0.1),
    "100 Da": (13.125, 0.1),
}
DATA = chromatograms(TIME, *(gaussian(*peak) for peak in PEAKS.values()), names=list(PEAKS))
MN = moments(10, 0.4)[0]


class TestMolarMass(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWMolarMass)

    def feed(self):
        self.send_signal(self.widget.Inputs.data, DATA)

    def mn(self, widget=None):
        return float(self.output(OWMolarMass.Outputs.masses, widget)[0]["Mn"])

    def items(self, kind):
        return [item for item in self.widget.signal.items if isinstance(item, kind)]

    def test_standards_are_proposed_and_can_be_corrected(self):
        self.feed()
        assert self.mn() == pytest.approx(MN, rel=0.005)
        assert "relative to 3 standards, proposed" in self.widget.basis.text()
        self.widget.grid.enter([(0, 1, "2000000"), (1, 1, "20000"), (2, 1, "200")])
        assert self.mn() == pytest.approx(2 * MN, rel=0.005)
        self.widget.reset_button.click()
        assert self.mn() == pytest.approx(MN, rel=0.005)

    def test_a_kept_curve_serves_a_batch_without_standards(self):
        self.feed()
        self.settle()
        self.widget.keep_button.click()
        saved = self.widget.settingsHandler.pack_data(self.widget)
        other = self.create_widget(OWMolarMass, stored_settings=saved)
        self.send_signal(other.Inputs.data, chromatograms(TIME, gaussian(10, 0.4)), widget=other)
        assert self.mn(other) == pytest.approx(MN, rel=0.005)

    def test_the_range_and_the_baseline_can_be_dragged_even_out_of_an_error(self):
        self.send_signal(self.widget.Inputs.data, chromatograms(TIME, gaussian(10, 0.4)))
        self.send_signal(self.widget.Inputs.standards, straight())
        self.settle()
        self.items(pg.LinearRegionItem)[0].setRegion((8, 10.5))
        assert self.mn() > 1.1 * MN
        self.items(pg.LinearRegionItem)[0].setRegion((1, 2))
        self.settle()
        assert "no polymer peak" in str(self.widget.Error.failed)
        self.items(pg.LinearRegionItem)[0].setRegion((8, 12))
        self.settle()
        self.widget.through.check.click()
        assert self.mn() == pytest.approx(MN, rel=0.005)
        line = self.items(pg.InfiniteLine)[0]
        line.setValue(5)
        line.sigPositionChangeFinished.emit(line)
        assert self.widget.baseline == pytest.approx((5, TIME[-1]))
