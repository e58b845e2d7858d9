import numpy as np
import pyqtgraph as pg
import pytest
from Orange.widgets.tests.base import WidgetTest
from Orange.widgets.tests.utils import simulate

from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.peaks import PeakRow, peak_table
from orangecontrib.chromatography.widgets.common.labels import Labels
from orangecontrib.chromatography.widgets.owidentifier import OWIdentifier

from ..helpers import chromatograms
from ..peak_tables import peak, peaks_of, typed
from .base import WidgetChecks

STANDARDS = peaks_of({"A": [(5.0, 80, 60)], "B": [(5.0, 60, 20)]})
SAMPLES = peaks_of({"x": [(5.01, 30, 10), (8.0, 9, 9)]})


class TestOWIdentifier(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWIdentifier)

    def feed(self):
        inputs = self.widget.Inputs
        self.send_signals([(inputs.peaks, SAMPLES), (inputs.standards, STANDARDS)])
        self.settle()

    def names(self, widget=None):
        widget = widget or self.widget
        return labels(self.output(widget.Outputs.peaks, widget), "Compound")

    def test_the_library_is_built_edited_and_kept_without_its_standards(self):
        self.feed()
        assert self.names() == ["B", "", "A"]
        self.widget.editor.grid.item(1, 0).setText("<b>Caffeine")
        self.settle()
        self.widget.add_button.click()
        assert self.names() == ["<b>Caffeine", "Peak at 8.00 min", "A"]
        stored = self.widget.settingsHandler.pack_data(self.widget)
        widget = self.create_widget(OWIdentifier, stored_settings=stored)
        assert len(self.output(widget.Outputs.library, widget)) == 3
        self.send_signal(widget.Inputs.peaks, SAMPLES, widget=widget)
        assert self.names(widget) == ["<b>Caffeine", "Peak at 8.00 min", "A"]

    def test_a_dragged_window_is_stored(self):
        self.widget.follow_drift = False
        self.feed()
        regions = [i for i in self.widget.sticks.items if isinstance(i, pg.LinearRegionItem)]
        regions[1].setRegion((5.2, 5.6))
        library = self.output(self.widget.Outputs.library)
        assert library.X[1, :2] == pytest.approx([5.4, 0.2])
        assert self.names() == ["", "", "A", "B"]

    def test_a_wrong_edit_can_be_put_right(self):
        self.feed()
        grid = self.widget.editor.grid
        grid.item(0, 1).setText("soon")
        assert self.widget.Warning.not_a_number.is_shown() and grid.item(0, 1).text() == "5"
        grid.item(0, 0).setText("B")
        self.settle()
        assert "more than once" in str(self.widget.Error.failed)
        grid.selectRow(0)
        self.widget.editor.remove_selected()
        assert self.names() == ["B", ""]

    def test_edits_outrank_the_library_input_until_reset(self):
        self.feed()
        self.send_signal(self.widget.Inputs.library, typed(Compound=["Z"], Retention_time=[8.0]))
        assert self.names() == ["", "Z"]
        self.widget.editor.add_row()
        assert list(numbers(self.output(self.widget.Outputs.library), "Retention time")) == [8, 9]
        assert self.widget.Warning.inputs_unused.is_shown()
        self.widget.reset_button.click()
        assert self.names() == ["", "Z"]

    def test_without_confirmation_the_library_is_built_by_retention_alone(self):
        self.feed()
        self.widget.controls.confirm.click()
        assert self.names() == ["A", ""]

    def test_the_library_can_be_built_from_one_run(self):
        self.feed()
        simulate.combobox_activate_item(self.widget.controls.library_run, "B")
        assert labels(self.output(self.widget.Outputs.library), "Compound") == ["B"]

    def test_the_instruments_names_stand_on_the_chromatogram_tallest_first(self):
        time, inputs = np.linspace(0, 10, 101), self.widget.Inputs
        theirs = typed(
            Run=["x", "x"], Reported_name=["Small", "Tall"], Retention_time=[2, 5], Area=[8, 50]
        )
        self.send_signals(
            [
                (inputs.peaks, peaks_of({"x": [(2.0, 10), (5.0, 50), (8.0, 90)]})),
                (inputs.instrument, theirs),
                (inputs.data, chromatograms(time, 2 * time, names=["x"])),
            ]
        )
        peaks = self.output(self.widget.Outputs.peaks)
        assert numbers(peaks, "Area difference")[:2] == pytest.approx([25, 0])
        (item,) = (item for item in self.widget.sticks.items if isinstance(item, Labels))
        assert item.labels == [(5, 10, "Tall"), (2, 4, "Small"), (8, 16, "8.000")]

    def test_a_spectrum_runs_by_wavelength_whatever_each_run_recorded(self):
        grids = {"coarse": range(220, 320, 10), "fine": range(200, 320, 5)}
        rows = [
            PeakRow(run, "Mean", peak(5.0, 9, channel_areas={f"{nm} nm": nm for nm in grid}))
            for run, grid in grids.items()
        ]
        self.widget.shown_run = "fine"
        self.send_signal(self.widget.Inputs.peaks, peak_table(rows))
        self.settle()
        x, y = self.widget.responses.listDataItems()[-1].getData()
        assert list(x) == list(grids["fine"]) and y == pytest.approx(x / 315)

    def test_a_ladder_is_named_once_and_the_library_then_outlasts_a_trimmed_column(self):
        def column(scale):
            alkanes = [(scale * (2 + k), 100) for k in range(6)]
            runs = {"alkanes": [(0.5, 9000), *alkanes], "x": [(scale * 4.5, 50)]}
            self.send_signal(widget.Inputs.peaks, peaks_of(runs))
            return self.output(widget.Outputs.peaks)

        widget = self.widget
        widget.ladder_run, widget.library_run, widget.follow_drift = "alkanes", "x", False
        assert "Retention index" not in column(1).domain and widget.Information.no_anchor.is_shown()
        widget.controls.anchor_carbon.setValue(10)
        self.settle()
        widget.editor.grid.enter([(0, 0, "Linalool")])
        assert numbers(self.output(widget.Outputs.library), "Retention index") == [1250]
        assert "C15" in [
            text for i in widget.alkanes.items for *_, text in getattr(i, "labels", ())
        ]
        trimmed = column(0.9)
        row = trimmed[labels(trimmed, "Match").index("Retention only")]
        assert (row["Run"], row["Compound"]) == ("x", "Linalool")
        assert float(row["Retention index"]) == pytest.approx(1250)
        widget.editor.move_window(0, 4.4, 4.6)
        assert widget.entries[0]["index"] == pytest.approx(1300)
