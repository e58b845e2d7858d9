import base64
import re
import sys
import tempfile
import threading
from pathlib import Path
from unittest.mock import patch
from xml.etree import ElementTree

import numpy as np
from AnyQt.QtCore import Qt
from AnyQt.QtGui import QImage, QTextDocumentFragment
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication
from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.tests.base import WidgetTest
from Orange.widgets.widget import Msg, Output
from orangewidget.workflow.widgetsscheme import user_message_from_state

from orangecontrib.chromatography.core.errors import ChromatographyError, warn
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.progress import checkpoint
from orangecontrib.chromatography.tables.columns import build_table, number_column, text_column
from orangecontrib.chromatography.widgets.common.base import ChromatographyWidget
from orangecontrib.chromatography.widgets.common.controls import Form, ResultView
from orangecontrib.chromatography.widgets.common.messages import merged
from orangecontrib.chromatography.widgets.common.plot import Plot
from orangecontrib.chromatography.widgets.common.selectors import ShowBox, TimeRange

from .test_plot import PEAKS, TIME, pixels_of

MARKUP = "<b>A&B</b>"
TABLE = build_table("t", [number_column("Area", [1e-7], "mV")], [text_column("Name", [MARKUP])])


def shown_text(html):
    return QTextDocumentFragment.fromHtml(html).toPlainText()


class Example(ChromatographyWidget):
    name = "Example"
    span = Setting(None, schema_only=True)
    level = Setting(1.0)

    class Outputs:
        table = Output("Table", Table)

    class Information(ChromatographyWidget.Information):
        own = Msg("Own {}")

    def __init__(self):
        super().__init__()
        self.work = lambda: TABLE
        self.form = Form(self, "Options")
        self.form.number("Level", "level", 0, unit="mV", at_minimum="Automatic")
        self.range, self.show_box = TimeRange(self.form, "span"), ShowBox(self)
        self.plot = Plot()
        self.panels = self.plot.add_panel(MARKUP), self.plot.add_panel("Second")
        self.mainArea.layout().addWidget(self.plot)

    def job(self):
        return self.work

    def show_result(self):
        self.plot.clear_panels()
        for panel, tint in zip(self.panels, ("#ff0000", "#00ff00"), strict=True):
            panel.curve(TIME, PEAKS, tint, MARKUP, width=2)
        self.regions = self.range.draw(self.panels, 0, 10)

    def output_tables(self):
        return {self.Outputs.table: self.result}

    def report_tables(self):
        return [("Result", self.result)]


class TestBase(WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(Example)

    def run_work(self, work=None):
        self.widget.work = work or self.widget.work
        self.widget.recompute()
        self.process_events(lambda: self.widget.task is None)

    def assert_both_panels_are_in(self, image):
        (red, across), (green, _) = (pixels_of(image, tint) for tint in ("#ff0000", "#00ff00"))
        assert np.ptp(across) > 0.7 * image.width() > 400
        assert min(np.ptp(red), np.ptp(green)) > 0.3 * image.height()
        assert red.max() < green.min()

    def test_images_are_saved_and_copied(self):
        self.run_work()
        self.widget.show()
        self.widget.resize(1100, 660)
        self.process_events()
        with tempfile.TemporaryDirectory() as folder:
            for writer in self.widget.graph_writers:
                writer.write(f"{folder}/plot{writer.EXTENSIONS[0]}", self.widget.plot)
            self.assert_both_panels_are_in(QImage(f"{folder}/plot.png"))
            self.assert_both_panels_are_in(QImage(f"{folder}/plot.svg"))
            assert "Second" in "".join(ElementTree.parse(f"{folder}/plot.svg").getroot().itertext())
            pdf = Path(folder, "plot.pdf").read_bytes()
            assert pdf.startswith(b"%PDF") and len(pdf) > 10_000
        self.widget.copy_to_clipboard()
        self.assert_both_panels_are_in(QApplication.clipboard().image())

    def test_the_report_of_a_window_that_was_never_opened(self):
        self.run_work()
        self.widget.create_report_html()
        picture = re.search('base64,([^"]+)', self.widget.report_html)[1]
        self.assert_both_panels_are_in(QImage.fromData(base64.b64decode(picture)))
        assert MARKUP in shown_text(self.widget.report_html)
        assert "Area (mV)" in shown_text(self.widget.report_html)

    def test_messages_are_never_markup(self):
        def work():
            warn(f"Doubtful {MARKUP}")
            raise ChromatographyError(f"Bad {MARKUP}")

        self.run_work(work)
        self.widget.Information.own(MARKUP)
        bar = self.widget.message_bar
        assert str(self.widget.Error.failed) == f"Bad {MARKUP}"
        assert (bar.message.text, bar.message.textFormat) == (
            f"(1 of 3) Bad {MARKUP}",
            Qt.PlainText,
        )
        assert shown_text(bar.toolTip()).count(MARKUP) == 3
        for group in self.widget.message_groups:
            assert shown_text(user_message_from_state(group).contents).endswith(MARKUP)

    def test_result_cells_are_never_markup(self):
        view = ResultView()
        view.show_table(TABLE)
        cell = view.model().index(0, 0)
        assert cell.data() == shown_text(cell.data(Qt.ToolTipRole)) == MARKUP
        assert float(view.model().index(0, 1).data()) == 1e-7

    def test_an_unexpected_error_leaves_no_output_and_no_busy_widget(self):
        self.run_work()
        with patch.object(sys, "excepthook") as reported:
            self.run_work(lambda: 1 / 0)
        reported.assert_called_once()
        assert not self.widget.isInvalidated()
        assert self.get_output(self.widget.Outputs.table) is None

    def test_escape_cancels_the_work_and_withdraws_the_output(self):
        started, stopped = threading.Event(), threading.Event()

        def endless():
            started.set()
            try:
                while True:
                    checkpoint()
            finally:
                stopped.set()

        self.run_work()
        self.widget.work = endless
        self.widget.recompute()
        started.wait(30)
        QTest.keyClick(self.widget, Qt.Key_Escape)
        assert stopped.wait(30)
        assert self.widget.Warning.cancelled.is_shown()
        assert self.get_output(self.widget.Outputs.table) is None
        self.widget.work = lambda: TABLE
        self.widget.restart_button.click()
        assert self.get_output(self.widget.Outputs.table) is TABLE
        assert self.widget.restart_button.isHidden()

    def test_without_automatic_sending_settings_wait_but_inputs_do_not(self):
        self.widget.auto_commit = False
        self.run_work()
        other = TABLE.copy()
        self.run_work(lambda: other)
        assert self.get_output(self.widget.Outputs.table) is TABLE
        self.widget.handleNewSignals()
        assert self.get_output(self.widget.Outputs.table) is other

    def test_an_old_result_is_not_reported_under_new_settings(self):
        self.run_work()
        self.widget.recompute()
        self.widget.create_report_html()
        assert "not finished" in self.widget.report_html
        assert "Area" not in self.widget.report_html

    def test_the_window_opens_on_most_of_a_small_screen(self):
        self.widget.show()
        screen = self.widget.screen().availableSize()
        wanted = min(self.widget.sizeHint().width(), 0.8 * screen.width())
        assert wanted <= self.widget.width() <= screen.width()

    def test_numbers_are_typed_in_any_usual_way(self):
        box = self.widget.controls.level
        for text, value in (
            ("2,5", 2.5),
            ("1e-7", 1e-7),
            ("x", 1e-7),
            ("-1", 1e-7),
            ("Automatic", 0),
        ):
            box.lineEdit().setText(text)
            QTest.keyClick(box, Qt.Key_Enter)
            assert self.widget.level == value

    def test_a_time_range_is_ticked_dragged_typed_and_dropped(self):
        self.run_work()
        control = self.widget.range
        control.check.click()
        assert self.widget.span == (2.5, 7.5)
        self.run_work()
        self.widget.regions[1].setRegion((1, 3))
        assert (control.start.value(), control.end.value()) == self.widget.span == (1, 3)
        control.start.setValue(4)
        assert self.widget.span == (3, 4)
        control.check.click()
        assert self.widget.span is None and not control.start.isEnabled()

    def test_the_show_box_waits_for_an_absent_name(self):
        runs = [Run(n, tuple(Channel(c, TIME, PEAKS) for c in "xy")) for n in "ab"]
        self.widget.shown_run, self.widget.shown_channel = "b", "y"
        assert self.widget.show_box.pick([]) == (None, None)
        assert self.widget.show_box.pick(runs[:1]) == (runs[0], runs[0].channels[1])
        assert self.widget.show_box.pick(runs) == (runs[1], runs[1].channels[1])


def test_warnings_that_list_their_runs_are_not_merged():
    notes = [f"Run '{a}', 'z' has a peak where '{a.upper()}' elutes." for a in "abc"]
    assert merged(notes) == notes
