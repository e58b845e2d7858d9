import pyqtgraph as pg
import pytest
from AnyQt.QtCore import Qt
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication, QComboBox
from Orange.widgets.tests.base import WidgetTest
from Orange.widgets.tests.utils import simulate

from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.widgets.owquantifier import OWQuantifier

from ..peak_tables import named_peaks, peaks_of, typed
from .base import WidgetChecks

AREAS = {"s1": 10, "s2": 20, "s3": 45, "s4": 40, "x": 25}
PEAKS = named_peaks({run: {"A": area, "B": 75} for run, area in AREAS.items()})


class TestOWQuantifier(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWQuantifier)

    def feed(self, peaks=PEAKS):
        self.send_signal(self.widget.Inputs.peaks, peaks)
        self.settle()
        self.widget.grid.setCurrentCell(0, 0)
        QApplication.clipboard().setText("1\n2,0\n3\n4\n")
        QTest.keyClick(self.widget.grid, Qt.Key_V, Qt.ControlModifier)
        self.settle()

    def sample(self, widget=None, name="A"):
        widget = widget or self.widget
        return numbers(self.output(widget.Outputs.samples, widget), name)[-1]

    def test_percentages_until_amounts_are_typed(self):
        self.send_signal(self.widget.Inputs.peaks, PEAKS)
        assert self.sample() == pytest.approx(25)
        self.widget.factor_grid.item(0, 0).setText("3")
        assert self.sample() == pytest.approx(50)

    def test_a_clicked_point_is_excluded_and_all_comes_back_from_a_workflow(self):
        self.feed()
        assert self.sample() == pytest.approx(2.5 - 3.75 / 11.5)
        dots = [i for i in self.widget.main.items if isinstance(i, pg.ScatterPlotItem)]
        standards = next(item for item in dots if len(item.data) == 4)
        standards.sigClicked.emit(standards, standards.points()[2:3], None)
        self.widget.grid.item(4, 2).setText("10")
        assert self.sample() == pytest.approx(25)
        stored = self.widget.settingsHandler.pack_data(self.widget)
        widget = self.create_widget(OWQuantifier, stored_settings=stored)
        for peaks in (None, PEAKS):
            self.send_signal(widget.Inputs.peaks, peaks, widget=widget)
        assert self.sample(widget) == pytest.approx(25)

    def test_a_table_of_standards_replaces_the_grid(self):
        self.feed()
        self.send_signal(self.widget.Inputs.standards, typed(Run=["s1", "s2", "s4"], A=[2, 4, 8]))
        assert self.sample() == pytest.approx(5)
        assert self.widget.sheet_stack.currentWidget() is self.widget.standards_view

    def test_peaks_without_names_calibrate_the_main_peak(self):
        self.feed(peaks_of({run: [(5.0, area)] for run, area in AREAS.items()}))
        assert self.sample(name="Main peak") == pytest.approx(2.5 - 3.75 / 11.5)
        self.send_signal(self.widget.Inputs.peaks, PEAKS)
        self.settle()
        assert self.widget.Warning.amounts_unused.is_shown()

    def test_enter_moves_down_a_row_however_fast_one_types(self):
        self.send_signal(self.widget.Inputs.peaks, PEAKS)
        self.settle()
        grid = self.widget.grid
        grid.setCurrentCell(0, 0)
        for amount in ("1", "2", "", "4"):
            QTest.keyClicks(grid, amount)
            QTest.keyClick(grid.indexWidget(grid.currentIndex()) or grid, Qt.Key_Return)
        assert [grid.item(row, 0).text() for row in range(5)] == ["1", "2", "", "4", ""]
        assert self.sample() == pytest.approx(2.5)

    def test_a_renamed_compound_keeps_what_was_typed_for_it(self):
        self.feed()
        self.widget.toggle("s3")
        for name in ("Caffeine", "Coffein"):
            renamed = named_peaks({run: {name: area, "B": 75} for run, area in AREAS.items()})
            for peaks in (None, renamed):
                self.send_signal(self.widget.Inputs.peaks, peaks)
            assert self.sample(name=name) == pytest.approx(2.5)
        self.send_signal(self.widget.Inputs.standards, typed(Run=["s1", "s2", "s4"], A=[2, 4, 8]))
        assert self.sample(name="Coffein") == pytest.approx(5)

    def test_another_compound_in_the_same_place_does_not_inherit_amounts(self):
        self.feed()
        other = named_peaks({run: {"Z": 3 * area, "B": 75} for run, area in AREAS.items()})
        self.send_signal(self.widget.Inputs.peaks, other)
        self.settle()
        assert self.widget.Warning.amounts_unused.is_shown()

    def test_an_ambiguous_number_is_refused(self):
        self.feed()
        self.widget.grid.item(0, 0).setText("1,000")
        assert "may mean 1 or 1000" in str(self.widget.Warning.not_a_number)

    def test_a_compound_gets_its_own_curve_and_reporting_limit(self):
        self.feed()
        grid = self.widget.curve_grid
        assert grid.item(0, 0).font().italic() and "since" in self.widget.choice_note.text()
        grid.editItem(grid.item(0, 0))
        simulate.combobox_activate_item(grid.findChild(QComboBox), "Through zero")
        grid.enter([(0, 1, "eq")])
        assert self.sample() == pytest.approx(25 * 30 / 345)
        grid.enter([(0, 3, "3")])
        amounts = self.output(self.widget.Outputs.amounts)
        assert labels(amounts, "Reported")[-2:] == ["<LOQ", "area 75.00"]
        grid.enter([(0, column, "") for column in range(4)])
        assert not self.widget.by_compound

    def test_a_saved_workflow_keeps_its_curve_and_a_new_one_inherits_none(self):
        saved = {"sheet": {}, "curve": "linear", "weighting": "1/x", "__version__": 1}
        old = self.create_widget(OWQuantifier, stored_settings=saved)
        assert (old.curve, old.weighting, old.loq) == ("linear", "1/x", "calculated")
        OWQuantifier.settingsHandler.update_defaults(old)
        assert "weighting" not in OWQuantifier.settingsHandler.defaults
        OWQuantifier.migrate_settings(remembered := {"weighting": "1/x", "curve": "linear"}, 1)
        assert not remembered
