import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QFileDialog, QMessageBox
from Orange.widgets.tests.base import WidgetTest
from PIL import Image

from orangecontrib.chromatography.tables.columns import labels
from orangecontrib.chromatography.widgets.owresults import OWResults

from ..peak_tables import peaks_of
from ..sequences import quantified
from .base import WidgetChecks


class TestOWResults(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWResults)
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def feed(self, widget=None):
        widget = widget or self.widget
        self.send_signal(
            widget.Inputs.amounts, quantified({"x": 50, "y": 10}).amounts, widget=widget
        )
        self.settle(widget)

    def export(self, name, answer=None):
        with (
            patch.object(
                QFileDialog, "getSaveFileName", return_value=(str(self.folder / name), "")
            ),
            patch.object(QMessageBox, "exec", return_value=answer),
        ):
            self.widget.export_button.click()
        self.process_events(lambda: self.widget.exporter.task is None, timeout=60_000)
        return {path.name: path.stat().st_size for path in self.folder.iterdir()}

    def test_typed_limits_apply_and_are_saved(self):
        self.feed()
        self.widget.limits_box.boxes["standard_recovery"][1].setValue(104)
        self.widget.range_grid.enter([(0, 1, "4,5")])
        stored = self.widget.settingsHandler.pack_data(self.widget)
        widget = self.create_widget(OWResults, stored_settings=stored)
        self.feed(widget)
        results = labels(self.output(widget.Outputs.sheet, widget), "Result")
        assert results == ["Fail", "Sequence fails", "Fail", "Pass", "Pass", "Pass"]
        assert "2 of 6 checks failed" in str(widget.Warning.not_passed)
        model = widget.views[0].model()
        assert [bool(model.index(row, 3).data(Qt.BackgroundRole)) for row in (0, 1)] == [
            True,
            False,
        ]

    def test_one_export_writes_each_ticked_format_and_asks_before_replacing_any(self):
        assert not self.widget.export_button.isEnabled()
        self.feed()
        self.widget.controls.pdf.click()
        (self.folder / "day 1.5.html").touch()
        assert self.export("day 1.5.xlsx", QMessageBox.No) == {"day 1.5.html": 0}
        sizes = self.export("day 1.5", QMessageBox.Yes)
        assert set(sizes) == {"day 1.5.html", "day 1.5.xlsx"} and all(sizes.values())

    def test_the_logo_travels_in_the_settings_and_a_wrong_file_is_refused(self):
        def choose(name):
            with patch.object(QFileDialog, "getOpenFileName", return_value=(str(name), "")):
                self.widget.letterhead.button.click()

        Image.new("RGB", (90, 30), "red").save(logo := self.folder / "logo.jpg")
        choose(__file__)
        assert "as a picture" in str(self.widget.Warning.no_logo) and not self.widget.logo
        choose(logo)
        logo.unlink()
        stored = self.widget.settingsHandler.pack_data(self.widget)
        assert self.create_widget(OWResults, stored).provenance().logo.startswith(b"\x89PNG")
        self.widget.letterhead.button.click()
        assert not self.widget.provenance().logo and not self.widget.Warning.no_logo.is_shown()

    def test_a_failed_export_is_said_and_leaves_the_outputs(self):
        self.feed()
        self.widget.pdf = self.widget.html = False
        (self.folder / "file").touch()
        self.export("file/results")
        assert "cannot be written" in str(self.widget.Error.not_exported)
        assert self.output(self.widget.Outputs.sheet) is not None

    def test_a_cancelled_export_writes_nothing(self):
        self.feed()
        self.widget.export_to([self.folder / "a.xlsx", self.folder / "a.pdf"])
        self.widget.export_button.click()
        self.widget.exporter.shutdown()
        assert not list(self.folder.iterdir()) and self.widget.export_button.text() == "Export…"

    def test_values_of_a_new_workflow_hold_half_the_limit_and_those_of_an_old_one_nothing(self):
        old = self.create_widget(OWResults, stored_settings={"ticked": [], "__version__": 1})
        for widget, expected in ((self.widget, 2**0.5 / 2), (old, np.nan)):
            self.feed(widget)
            values = self.output(widget.Outputs.values, widget)
            assert values.X[1, 0] == pytest.approx(expected, nan_ok=True)
            assert {"Sample", "Type"} <= {meta.name for meta in values.domain.metas}

    def test_peaks_alone_give_the_peak_table_report_under_the_laboratorys_name(self):
        peaks = peaks_of({"x": [(1.0, 30), (2.0, 10)]})
        self.widget.laboratory, self.widget.workbook, self.widget.pdf = "Lab 4", False, False
        for signal in (self.widget.Inputs.peaks, self.widget.Inputs.amounts):
            self.send_signal(signal, peaks)
            assert self.output(self.widget.Outputs.sheet) is peaks
        self.export("peaks")
        page = (self.folder / "peaks.html").read_text("utf-8")
        assert "Lab 4" in page and "75.00" in page
