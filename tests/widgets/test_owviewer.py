import numpy as np
from Orange.data import Table
from Orange.widgets.tests.base import WidgetTest
from Orange.widgets.tests.utils import simulate
from pytest import approx

from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs
from orangecontrib.chromatography.tables.columns import build_table, category_column, number_column
from orangecontrib.chromatography.widgets.common.curves import LongCurve
from orangecontrib.chromatography.widgets.common.labels import Labels
from orangecontrib.chromatography.widgets.owviewer import LAYOUTS, OWViewer

from ..helpers import chromatograms
from .base import WidgetChecks, awkward_tables

TIME = np.linspace(0, 10, 1001)
PEAK = np.exp(-8 * (TIME - 4) ** 2)
DATA = chromatograms(TIME, np.outer(PEAK, [1, 2]), np.outer(PEAK, [3, 4]))
WAVELENGTHS = np.array([*range(200, 230, 2), 260, 300], float)
ARRAY = from_runs(
    [Run("dad", tuple(Channel(f"{nm:g} nm", TIME, nm * PEAK, "mAU", nm) for nm in WAVELENGTHS))]
)


def items(panel, kind=LongCurve):
    return [item for item in panel.items if isinstance(item, kind)]


class TestOWViewer(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWViewer)

    def feed(self, data=DATA, widget=None):
        widget = widget or self.widget
        self.send_signal(widget.Inputs.data, data, widget=widget)
        self.settle(widget)

    def lay_out(self, key):
        simulate.combobox_activate_item(self.widget.controls.arrangement, LAYOUTS[key])
        self.settle()

    def heights(self):
        return [[curve.yData.max() for curve in items(p)] for p in self.widget.plot.panels]

    def test_layouts(self):
        self.feed()
        assert self.heights() == [[1, 2, 3, 4]]
        self.lay_out("panels")
        assert self.heights() == [[1, 3], [2, 4]]
        self.widget.controls.scale_each.click()
        assert np.ravel(self.heights()) == approx(1)
        self.lay_out("stack")
        curves = items(self.widget.plot.panels[0])
        assert all(a.yData.min() > b.yData.max() for a, b in zip(curves, curves[1:], strict=False))

    def test_the_read_out_names_the_nearest_trace(self):
        self.feed()
        assert self.widget.plot.panels[0].describe(4.002, 2.8) == "run 2: D1   4.0000 min   3 mV"

    def test_the_selection_is_sent_and_comes_back(self):
        self.feed()
        assert self.output(self.widget.Outputs.data) is DATA
        self.widget.range.check.click()
        self.settle()
        self.widget.regions[0].setRegion((2.995, 5.005))
        self.widget.run_list.item(0).setSelected(False)
        assert len(self.output(self.widget.Outputs.data)) == 2 * 201
        assert self.heights() == [[3, 4]]
        self.widget.controls.output_shown_only.click()
        stored = self.widget.settingsHandler.pack_data(self.widget)
        other = self.create_widget(OWViewer, stored_settings=stored)
        for data in (ARRAY, None, DATA):
            self.feed(data, other)
        (run,) = to_runs(self.output(other.Outputs.data, other))
        assert (run.name, *run.channels[0].time[[0, -1]]) == ("run 2", approx(3), approx(5))

    def test_a_range_beyond_the_runs_keeps_the_plot(self):
        self.widget.time_range = (20.0, 30.0)
        self.feed()
        assert self.output(self.widget.Outputs.data) is None
        assert "no points from 20 to 30" in str(self.widget.Warning.doubtful)
        assert self.heights() == [[1, 2, 3, 4]]

    def test_peaks_are_labelled_on_their_own_trace(self):
        metas = [
            category_column("Run", ["run 2", "run 2", "other"]),
            category_column("Channel", ["D1"] * 3),
            category_column("Compound", ["<b>caffeine", "hidden", ""]),
        ]
        peaks = build_table("Peaks", [number_column("Retention time", [4, 4.001, 6])], metas)
        self.feed()
        self.send_signal(self.widget.Inputs.peaks, peaks)
        self.settle()
        (labels,) = items(self.widget.plot.panels[0], Labels)
        assert labels.labels[0] == (4, 3, "<b>caffeine")
        self.widget.create_report_html()
        assert labels.shown == ["<b>caffeine"]
        assert "'other'" in str(self.widget.Warning.doubtful)
        self.send_signal(self.widget.Inputs.peaks, Table("iris"))
        assert self.output(self.widget.Outputs.data) is DATA
        assert "No peaks are shown" in str(self.widget.Warning.doubtful)

    def test_a_diode_array_is_a_heat_map_with_true_axes(self):
        self.feed(ARRAY)
        heat_map = self.widget.heat_map
        for nm in (204, 260, 300):
            cell = heat_map.image.mapFromParent(4, nm)
            assert heat_map.image.image[int(cell.y()), int(cell.x())] == approx(nm)
        heat_map.row_line.setValue(257)
        heat_map.row_line.sigPositionChangeFinished.emit(heat_map.row_line)
        assert items(heat_map.chromatogram)[0].yData.max() == 260
        assert heat_map.spectrum.listDataItems()[0].yData == approx(WAVELENGTHS)
        self.widget.create_report_html()
        assert "Heat map" in self.widget.report_html

    def test_awkward_inputs_in_every_layout(self):
        tables = awkward_tables()
        for self.widget.arrangement in list(LAYOUTS)[1:]:
            for name in ("all flat", "missing channel", "three points", "one point"):
                self.feed(tables[name])
                self.widget.plot.grab()
                assert self.output(self.widget.Outputs.data) is tables[name]
