from datetime import datetime
from unittest.mock import patch

import numpy as np
from AnyQt.QtCore import QEvent, QPointF, Qt
from AnyQt.QtGui import QMouseEvent
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication
from Orange.widgets.tests.base import WidgetTest
from orangecanvas.scheme.readwrite import literal_dumps, literal_loads
from pytest import approx
from scipy.special import ndtr

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.parts.integration import work as integration_work

from ..core.integration.signals import TIME, peak
from ..helpers import chromatograms
from .base import WidgetChecks

SIGNAL = peak(2, 0.1) + peak(5, 0.1) + peak(5.4, 0.1) + peak(8, 0.1, 0.005)
AREAS = [1, 1, 1, 0.005]


class TestOWIntegrator(WidgetChecks, WidgetTest):
    def setUp(self):
        self.widget = self.create_widget(OWIntegrator)
        self.editor = self.widget.editor
        self.data = chromatograms(TIME, SIGNAL, 2 * SIGNAL)

    def feed(self, data=None):
        self.send_signal(self.widget.Inputs.chromatograms, data or self.data, widget=self.widget)
        self.settle()

    def column(self, name, read=numbers):
        """The first run's values in a column of the output."""
        peaks = self.output(self.widget.Outputs.peaks)
        pairs = zip(read(peaks, name), labels(peaks, "Run"), strict=True)
        return [value for value, run in pairs if run == "run 1"]

    def mouse(self, *points, hover=(0, 0)):
        """Press at the first (time, level), move through the others, and let go.

        `hover` is how many pixels from the press the plot last saw the pointer.
        """
        plot = self.widget.plot
        self.widget.show()
        QTest.qWait(30)
        places = [
            QPointF(plot.mapFromScene(plot.panel.vb.mapViewToScene(QPointF(*p)))) for p in points
        ]
        none, left = Qt.NoButton, Qt.LeftButton
        events = [
            (QEvent.MouseMove, places[0] + QPointF(*hover), none, none),
            (QEvent.MouseButtonPress, places[0], left, left),
        ]
        events += [(QEvent.MouseMove, place, none, left) for place in places[1:]]
        for kind, place, button, held in [
            *events,
            (QEvent.MouseButtonRelease, places[-1], left, none),
        ]:
            screen = QPointF(plot.viewport().mapToGlobal(place.toPoint()))
            QApplication.sendEvent(
                plot.viewport(), QMouseEvent(kind, place, screen, button, held, Qt.NoModifier)
            )
            QTest.qWait(15)
        self.settle()

    def test_outputs_are_those_of_the_functions(self):
        self.feed()
        np.testing.assert_array_equal(
            self.output(self.widget.Outputs.peaks).X, chrom.integrate(self.data).X
        )
        assert (
            approx(np.outer([1, 2], AREAS), rel=2e-3) == self.output(self.widget.Outputs.matched).X
        )
        self.widget.controls.min_area.setValue(0.5)
        assert len(self.column("Area")) == self.editor.table.model().rowCount() == 3

    def test_dragging_a_drop_line_moves_both_peaks(self):
        self.feed()
        self.mouse((5, 0.03))
        assert self.editor.selected == 1
        self.mouse((5.2, 0.05), (4.5, 0.05), (5.1, 0.05))
        cut = self.column("End")[1]
        assert cut == self.column("Start")[2] == approx(5.1, abs=0.03)
        share = ndtr((cut - 5) / 0.1) + ndtr((cut - 5.4) / 0.1)
        assert self.column("Area") == approx([1, share, 2 - share, 0.005], rel=2e-3)
        assert self.column("Manual", labels) == ["No", "Yes", "Yes", "No"]
        assert self.editor.selected == 1

    def test_a_limit_is_caught_from_a_few_pixels_away(self):
        self.feed()
        self.mouse((2, 0.03))
        end, pixel = self.column("End")[0], self.widget.plot.panel.vb.viewPixelSize()[0]
        self.mouse(*((end + 5 * pixel + step, 0.05) for step in (0, 0.5, 1)))
        assert self.column("End")[0] == approx(end + 1, abs=2 * pixel)

    def test_dragging_a_baseline_end(self):
        self.feed()
        self.editor.table.selectRow(0)
        self.mouse((self.column("End")[0], 0), (3.2, 0.003), (2.7, 0.005))
        start, end, level = (self.column(name)[0] for name in ("Start", "End", "Baseline end"))
        # The press and the release each fall on a whole pixel, however small the screen is.
        across, up = self.widget.plot.panel.vb.viewPixelSize()
        assert (end, level) == (approx(2.7, abs=1.5 * across), approx(0.005, abs=1.5 * up))
        assert self.column("Area")[0] == approx(1 - 30 * level * (end - start), rel=2e-3)

    def test_the_other_end_of_a_shared_baseline_stays(self):
        self.feed()
        before = self.column("Baseline start")[2]
        self.editor.select(2)
        self.editor.move_baseline(1, 6, 0.01)
        assert self.column("Baseline start")[2] == approx(before, abs=1e-9)
        assert self.column("Baseline end")[2] == approx(0.01)

    def test_clicks_that_come_before_the_result_do_no_harm(self):
        self.feed()
        self.editor.select(0)
        for action in ("delete", "delete", "undo", "undo", "redo", "redo"):
            button = getattr(self.editor, f"{action}_action")
            if button.isEnabled():  # unlike a click, Qt 5's trigger() works on a disabled action
                button.trigger()
        assert len(self.widget.edits) == 1
        assert self.column("Area") == approx(AREAS[1:], rel=2e-3)

    def test_an_edit_integrates_only_its_own_run_again(self):
        data = chromatograms(TIME, np.minimum(SIGNAL, 0.04), SIGNAL, np.minimum(SIGNAL, 0.05))
        self.feed(data)
        spy = patch.object(
            integration_work, "integrate_traces", wraps=integration_work.integrate_traces
        )
        warned = set(self.widget.notes)
        self.editor.select(0)
        with spy as integrated:
            self.editor.delete_action.trigger()
            peaks = self.output(self.widget.Outputs.peaks)
        assert {len(call.args[0]) for call in integrated.call_args_list} == {len(TIME)}
        with collect_warnings() as notes:
            edits = [chrom.PeakEdit(**edit) for edit in self.widget.edits]
            np.testing.assert_array_equal(peaks.X, chrom.integrate(data, edits=edits).X)
        assert set(self.widget.notes) == set(notes) != warned

    def test_the_report_names_the_plotted_run_and_holds_every_peak(self):
        self.feed(chromatograms(TIME, *[SIGNAL] * 26))
        self.widget.create_report_html()
        assert "run 1, D1" in self.widget.report_html
        assert self.widget.report_html.count("<td>run 26</td>") == 2 * len(AREAS)
        self.widget.reference = "D1"
        self.feed(chromatograms(TIME, np.c_[SIGNAL, 2 * SIGNAL]))
        self.widget.create_report_html()
        assert "Area on D2" in self.widget.report_html

    def test_typing_a_limit(self):
        self.feed()
        start = self.column("Start")[0]
        self.editor.select(0)
        self.editor.end.setValue(2.3)
        assert (self.column("Start")[0], self.column("End")[0]) == (start, 2.3)
        self.editor.end.setValue(0.1)
        assert self.editor.end.value() == self.column("End")[0] == 2.3

    def test_delete_add_split_merge_undo_and_redo(self):
        self.feed()
        self.editor.select(0)
        self.editor.delete_action.trigger()
        assert self.column("Area") == approx(AREAS[1:], rel=2e-3)
        self.editor.tools["add"].trigger()
        self.mouse((1.3, 0.03), (2, 0.03), (2.7, 0.03))
        assert self.column("Area") == approx(AREAS, rel=2e-3)
        self.editor.tools["split"].trigger()
        self.mouse((2.1, 0.03))
        share = ndtr((self.column("End")[0] - 2) / 0.1)
        assert self.column("Area")[:2] == approx([share, 1 - share], rel=2e-3)
        self.editor.select(2)
        self.editor.merge_action.trigger()
        assert self.column("Area")[2:] == approx([2, 0.005], rel=2e-3)
        for action, count in [("undo", 5), ("undo", 4), ("redo", 5), ("reset", 4), ("undo", 5)]:
            getattr(self.editor, f"{action}_action").trigger()
            assert len(self.column("Area")) == count

    def test_off_ranges_are_dragged_typed_and_removed(self):
        self.feed()
        self.editor.tools["off"].trigger()
        self.mouse((1, 0.03), (2, 0.03), (3, 0.03))
        assert len(self.column("Area")) == 3
        self.editor.tools["select"].trigger()
        self.mouse((self.widget.off[0][1], 0.03), (3.4, 0.03), (3.8, 0.03), hover=(1, 0))
        assert self.widget.off[0] == approx((1, 3.8), abs=0.1)
        _, end, remove = self.widget.off_list.rows[0]
        end.setValue(7)
        assert len(self.column("Area")) == 1
        remove.click()
        assert len(self.column("Area")) == 4

    def test_edits_survive_saving_and_wait_for_their_data(self):
        self.feed()
        self.editor.split(0, 2.05)
        self.editor.add(3, 3.5)  # two edits with the same empty field, which Orange would pickle
        self.editor.add(3.6, 4)
        self.widget.off_list.add(7, 9)
        expected = self.output(self.widget.Outputs.peaks).X
        saved = literal_loads(literal_dumps(self.widget.settingsHandler.pack_data(self.widget)))
        self.widget = self.create_widget(OWIntegrator, stored_settings=saved)
        self.send_signal(self.widget.Inputs.chromatograms, None, widget=self.widget)
        self.feed()
        np.testing.assert_array_equal(self.output(self.widget.Outputs.peaks).X, expected)
        for _ in range(3):
            self.widget.editor.undo_action.trigger()
        assert self.column("Manual", labels) == ["No"] * 3

    def test_edits_on_another_signal_need_the_users_word(self):
        self.feed()
        self.editor.split(0, 2.05)
        self.feed(chromatograms(TIME, 3 * SIGNAL))
        assert "Yes" not in self.column("Manual", labels)
        assert "another signal" in str(self.widget.Warning.doubtful)
        self.widget.adopt_button.click()
        assert self.column("Manual", labels).count("Yes") == 2
        assert self.widget.stray_box.isHidden()
        self.feed()
        self.widget.discard_edits()
        assert self.widget.edits == []

    def test_an_edit_outlasts_a_step_upstream_and_a_moved_area_is_accepted(self):
        self.feed()
        self.editor.split(0, 2.05)
        self.settle()
        with collect_warnings():
            self.feed(chrom.smooth(self.data, method="moving-average", width=0.3))
        assert self.column("End")[0] == 2.05 and "moved by" in str(self.widget.Warning.doubtful)
        self.widget.accept_button.click()
        assert self.column("End")[0] == 2.05 and not self.widget.notes
        assert self.widget.doubt_box.isHidden()
        self.editor.undo_action.trigger()
        self.settle()
        assert not self.widget.doubt_box.isHidden()

    def test_undo_and_redo_go_to_the_run_that_they_change(self):
        self.feed()
        self.editor.split(0, 2.05)
        for action, count in (("undo", 4), ("redo", 5)):
            self.settle()
            self.widget.show_box.steppers[1].click()
            getattr(self.editor, f"{action}_action").trigger()
            assert len(self.column("Area")) == count and self.widget.plot.trace.run == "run 1"

    def test_the_log_says_when_by_whom_and_why(self):
        self.feed()
        start = datetime.now().astimezone().replace(microsecond=0)
        with patch("getpass.getuser", return_value="analyst"):
            for limits in ((3, 3.5), (3.6, 4)):
                self.editor.add(*limits)
                self.settle()
        for row, reason in ((None, "latest"), (0, "<b>first")):
            if row is not None:
                self.editor.log.table.selectRow(row)
            QTest.keyClicks(self.editor.log.reason, reason)
            QTest.keyClick(self.editor.log.reason, Qt.Key_Return)
            log = self.output(self.widget.Outputs.log)
        assert labels(log, "Reason") == ["<b>first", "latest"]
        assert labels(log, "User") == ["analyst"] * 2
        made = datetime.fromisoformat(labels(log, "Edited at")[0])
        assert start <= made <= datetime.now().astimezone()

    def test_thresholds_follow_the_users_zoom(self):
        self.feed()
        self.widget.plot.panel.setYRange(0, 0.1)
        self.widget.controls.follow_scale.click()
        assert len(self.column("Area")) == 3
        view = self.widget.plot.panel.vb
        view.setYRange(0, 0.002)
        view.sigRangeChangedManually.emit([True, True])
        self.process_events(lambda: self.widget.scale < 0.01)
        assert len(self.column("Area")) == 4

    def legend(self):
        return {label.text for _, label in self.widget.plot.panel.legend.items}

    def test_the_next_and_the_previous_run(self):
        self.feed()
        previous, following = self.widget.show_box.steppers
        assert not previous.isEnabled()
        following.click()
        assert self.widget.plot.trace.run == "run 2" and not following.isEnabled()
        previous.click()
        assert self.widget.plot.trace.run == "run 1"

    def test_an_event_is_dragged_typed_and_saved(self):
        self.feed()
        self.editor.tools["event"].trigger()
        self.mouse((4, 0.03), (5, 0.03), (6.5, 0.03))
        fused = self.editor.event_list.rows[0][4]
        fused.setCurrentIndex(fused.findData("valley"))
        fused.activated.emit(fused.currentIndex())
        expected = chrom.integrate(self.data, events=[chrom.TimedEvent(4, 6.5, fused="valley")])
        assert self.column("Area") == approx(numbers(expected, "Area")[:4]) != AREAS
        saved = literal_loads(literal_dumps(self.widget.settingsHandler.pack_data(self.widget)))
        self.widget = self.create_widget(OWIntegrator, stored_settings=saved)
        self.feed()
        assert self.column("Area")[1] == numbers(expected, "Area")[1] < 0.9
        assert "Valley to valley" in dict(self.widget.report_settings())["Timed events"]

    def test_bands_are_dragged_named_and_saved(self):
        self.feed()
        assert self.output(self.widget.Outputs.bands) is None
        self.editor.tools["band"].trigger()
        self.mouse((1, 0.03), (2, 0.03), (3.5, 0.03))
        self.editor.band_list.add(3, 7)
        name = self.editor.band_list.rows[1][2]
        name.setText("<b>Pair")
        name.editingFinished.emit()
        self.editor.band_list.move_range(0, 1, 4)
        saved = literal_loads(literal_dumps(self.widget.settingsHandler.pack_data(self.widget)))
        self.widget = self.create_widget(OWIntegrator, stored_settings=saved)
        self.feed()
        bands = self.output(self.widget.Outputs.bands)
        assert labels(bands, "Band") == ["Band 1", "<b>Pair"] * 2
        assert list(numbers(bands, "Start")) == [1, 4] * 2
        assert numbers(bands, "Area") == approx([1, 2, 2, 4], rel=2e-3)
        self.widget.create_report_html()
        assert "&lt;b&gt;Pair" in self.widget.report_html

    def test_bad_bands_leave_the_peaks_and_the_plot(self):
        self.widget.bands = [(1.0, 5.0, "A"), (4.0, 6.0, "B")]
        self.feed()
        assert "overlap" in str(self.widget.Error.bands) and len(self.column("Area")) == 4
        assert self.output(self.widget.Outputs.bands) is None
        self.editor.band_list.rows[0][1].setValue(4)
        assert len(self.output(self.widget.Outputs.bands)) == 4 and not self.widget.Error.active
        self.widget.controls.band_blank.click()
        assert self.output(self.widget.Outputs.bands) is None
        assert "no blank" in str(self.widget.Error.bands)

    def test_bands_by_carbon_number_follow_the_ladder(self):
        widget = self.widget
        widget.carbon_ranges, widget.ladder_run, widget.anchor_time = "10-12, C12-C16", "run 2", 1.1
        for lag in (0, 0.1):
            self.feed(chromatograms(TIME, SIGNAL, sum(peak(t + lag) for t in range(1, 9))))
            bands = self.output(widget.Outputs.bands)[:2]
            assert labels(bands, "Band") == ["C10-C12", "C12-C16"]
            assert numbers(bands, "End") == approx(np.add([3, 7], lag), abs=1e-3)
            assert numbers(bands, "Area") == approx([1, 2], rel=2e-3)

    def test_areas_divided_by_migration_time(self):
        self.feed()
        self.widget.controls.divide_by_time.click()
        assert self.column("Area") == approx(np.divide(AREAS, [2, 5, 5.4, 8]), rel=2e-3)

    def test_the_log_is_that_of_the_function(self):
        self.feed()
        assert len(self.output(self.widget.Outputs.log)) == 0
        self.editor.split(0, 2.05)
        self.settle()
        self.widget.show_box.steppers[1].click()
        self.editor.add(3, 3.5)
        log = self.output(self.widget.Outputs.log)
        edits = [chrom.PeakEdit(**edit) for edit in self.widget.edits]
        np.testing.assert_array_equal(log.X, chrom.edit_log(self.data, edits).X)
        assert labels(log, "Run") == ["run 1", "run 1", "run 2"]
        assert self.editor.log.table.model().rowCount() == 3

    def test_the_table_grows_with_the_window(self):
        self.feed()
        self.widget.show()
        heights = []
        for height in (660, 1100):
            self.widget.resize(1100, height)
            self.widget.grab()
            heights.append(self.editor.table.height())
        assert heights[1] > heights[0] + 80

    def test_what_is_left_out_is_drawn(self):
        self.feed()
        assert not self.legend()
        self.widget.min_area = 0.5
        self.feed(chromatograms(TIME, SIGNAL - peak(6.8, 0.05)))
        assert self.legend() == {"Peak left out", "Negative peak left out"}

    def test_the_same_warning_of_many_runs_takes_one_line(self):
        tops = np.linspace(0.03, 0.04, 6)
        self.feed(chromatograms(TIME, *(np.minimum(peak(99 * t, 0.1), t) for t in tops)))
        assert len(self.widget.notes) == 6
        (line,) = str(self.widget.Warning.doubtful).splitlines()
        assert line.startswith("6 runs: Run 'run 1'") and "'run 4' and 2 more" in line
