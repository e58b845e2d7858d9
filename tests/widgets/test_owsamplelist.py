import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
from AnyQt.QtCore import Qt
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication, QFileDialog
from Orange.widgets.tests.base import WidgetTest

from orangecontrib.chromatography.tables.columns import labels
from orangecontrib.chromatography.widgets.owsamplelist import OWSampleList

from ..helpers import chromatograms
from ..peak_tables import typed
from .base import WidgetChecks


def runs_named(*names):
    return chromatograms(np.arange(3.0), *([0, 1, 0] for _ in names), names=names)


DATA = runs_named("STD1", "STD2", "acid", "<b>tea")


class TestOWSampleList(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWSampleList)

    def feed(self):
        self.send_signal(self.widget.Inputs.data, DATA)
        self.settle()
        self.paste("Level\tA (mM)\n1\t2\n2\t4\n")

    def paste(self, text, grid=None):
        QApplication.clipboard().setText(text)
        QTest.keyClick(grid or self.widget.amount_grid, Qt.Key_V, Qt.ControlModifier)
        self.settle()

    def column(self, name, widget=None):
        widget = widget or self.widget
        return labels(self.output(widget.Outputs.table, widget), name)

    def test_a_proposal_is_set_apart_until_typed_over_and_returns_with_delete(self):
        self.feed()
        grid = self.widget.run_grid
        assert grid.item(0, 0).font().italic()
        grid.item(0, 0).setText("r")
        assert self.column("Type")[0] == "Reference" and not grid.item(0, 0).font().italic()
        grid.setCurrentCell(0, 0)
        QTest.keyClick(grid, Qt.Key_Delete)
        self.settle()
        assert grid.item(0, 0).text() == "Standard" and grid.item(0, 0).font().italic()

    def test_entries_outlast_saving_and_changes_of_files(self):
        self.feed()
        self.widget.run_grid.selectRow(2)
        self.widget.type_buttons["Blank"].click()
        stored = self.widget.settingsHandler.pack_data(self.widget)
        widget = self.create_widget(OWSampleList, stored_settings=stored)
        for data in (runs_named("STD1", "STD2"), runs_named("new", "acid", "STD2", "STD1")):
            self.send_signal(widget.Inputs.data, data, widget=widget)
            self.settle(widget)
            assert not widget.notes
        assert self.column("A (mM)", widget) == ["", "", "4", "2"]
        assert set(labels(self.output(widget.Outputs.blanks, widget), "Run")) == {"acid"}

    def test_renaming_keeps_amounts_and_does_not_send_the_chromatograms_again(self):
        self.feed()
        sent = []
        self.widget.Outputs.standards.send = sent.append
        self.widget.amount_grid.item(0, 0).setText("Caffeine")
        assert self.column("Caffeine (mM)") == ["2", "4", "", ""] and not sent
        self.widget.run_grid.item(2, 0).setText("std")
        self.settle()
        assert len(sent) == 1

    def test_bare_values_fill_cells_and_a_bad_table_changes_nothing(self):
        self.feed()
        self.widget.amount_grid.setCurrentCell(1, 0)
        self.paste("B\tg/L\t0,5\t1,000\n")
        assert self.column("B (g/L)") == ["0.5", "1", "", ""]
        self.paste("Level\tA\n1\t1,000\n2\t2,000\n")
        assert "may mean 1 or 1000" in str(self.widget.Warning.pasted)
        self.widget.run_grid.setCurrentCell(2, 0)
        self.paste("Standard\t2\nSample\t\n", self.widget.run_grid)
        assert self.column("A (mM)") == ["2", "4", "4", ""]

    def test_a_wrong_entry_can_be_put_right(self):
        self.feed()
        self.widget.run_grid.item(3, 4).setText("0")
        assert self.output(self.widget.Outputs.table) is None
        self.widget.run_grid.item(3, 4).setText("10")
        assert self.column("Dilution") == ["1", "1", "1", "10"]

    def test_only_edited_cells_stop_following_a_connected_table(self):
        self.send_signal(self.widget.Inputs.data, DATA)
        self.send_signal(self.widget.Inputs.table, typed(Level=["1", "2"], A=[2, 4]))
        self.settle()
        self.widget.amount_grid.item(0, 2).setText("3")
        self.send_signal(self.widget.Inputs.table, typed(Level=["1", "2"], A=[20, 40]))
        assert self.column("A") == ["3", "40", "", ""]

    def test_one_click_confirms_all_proposals(self):
        self.send_signal(self.widget.Inputs.data, runs_named("Ref 4711", "Lot 7-1", "Lot 7-2"))
        assert self.column("Doubts") == ["Proposed type", *["Proposed replicates"] * 2]
        self.widget.confirm_button.click()
        assert not any(self.column("Doubts") + self.column("Proposed"))
        assert self.column("Sample")[1] == "Lot 7" and not self.widget.confirm_button.isEnabled()

    def test_a_dilution_stays_with_its_injection(self):
        def week(height):
            data = chromatograms(np.arange(3.0), [0, height, 0], names=["B1"])
            self.send_signal(self.widget.Inputs.data, data)
            return self.column("Dilution")[0], bool(self.column("Doubts")[0])

        week(1)
        self.widget.run_grid.item(0, 4).setText("10")
        stored = self.widget.settingsHandler.pack_data(self.widget)
        self.widget = self.create_widget(OWSampleList, stored_settings=stored)
        assert [week(2), week(1), week(3)] == [("1", True), ("10", False), ("1", True)]
        assert "another injection" in self.widget.notes[0]
        self.widget.earlier_buttons.apply.click()
        assert [week(3), week(4)] == [("10", False), ("1", True)]
        self.widget.earlier_buttons.discard.click()
        assert week(4) == ("1", False) and self.widget.earlier_buttons.isHidden()

    def test_a_list_is_loaded_or_pasted_under_its_title(self):
        self.feed()
        path = Path(self.enterContext(tempfile.TemporaryDirectory()), "LIST.CSV")
        path.write_text("sep=;\nMonday\nRun;Dilution\nacid;2,5\n")
        with patch.object(QFileDialog, "getOpenFileName", return_value=(str(path), "")):
            self.widget.ask_for_list()
        self.settle()
        self.paste("Volumes\t\n\nRun\tInjection volume\nacid\t20\n")
        assert (self.column("Dilution")[2], self.column("Injection volume")[2]) == ("2.5", "20")
