import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

from AnyQt.QtCore import QMimeData, QPointF, Qt, QUrl
from AnyQt.QtGui import QDropEvent
from AnyQt.QtWidgets import QFileDialog
from Orange.widgets.tests.base import WidgetTest

from orangecontrib.chromatography.api import following, loading
from orangecontrib.chromatography.tables.chromatograms import to_runs
from orangecontrib.chromatography.widgets import owdetectorreader
from orangecontrib.chromatography.widgets.owdetectorreader import (
    DetectorReaderDropHandler,
    OWDetectorReader,
)

from ..formats import more_samples, samples
from ..formats.samples import put
from .base import WidgetChecks

CSV = samples.table(samples.plain_rows(), ",")


class TestDetectorReader(WidgetChecks, WidgetTest):
    def setUp(self):
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory()))
        files = {"a.txt": samples.shimadzu(), "s_uv.csv": CSV, "s_ri.csv": CSV}
        self.data = put(self.root / "project" / "data", files)
        self.widget = self.create_widget(OWDetectorReader)

    def feed(self):
        self.widget.add_paths([self.data / "a.txt"])

    def runs(self, widget=None):
        widget = widget or self.widget
        data = self.output(widget.Outputs.chromatograms, widget)
        return {} if data is None else {run.name: run.channel_names for run in to_runs(data)}

    def opened(self, settings, basedir):
        with patch.object(OWDetectorReader, "workflowEnv", return_value={"basedir": str(basedir)}):
            widget = self.create_widget(OWDetectorReader, stored_settings=settings)
        widget.workflowEnv = lambda: {"basedir": str(basedir)}
        return widget

    def test_a_run_is_left_out_by_its_file_and_the_others_keep_their_names(self):
        put(self.data / "later", {"s_ri.csv": CSV})
        self.widget.add_paths([self.data])
        before = list(self.runs())
        traces = self.widget.trace_list.traces
        row = next(k for k, t in enumerate(traces) if t.recording.sources[0].name == "s_ri.csv")
        self.widget.trace_list.selectRow(row)
        self.widget.leave_button.click()
        gone = traces[row].recording.name
        assert list(self.runs()) == [name for name in before if name != gone]
        assert len(self.output(self.widget.Outputs.runs)) == len(before) - 1
        assert dict(self.widget.report_settings())["Runs left out"] == gone
        stored = self.widget.settingsHandler.pack_data(self.widget)
        assert list(self.runs(self.opened(stored, self.root))) == list(self.runs())
        other = put(self.root / "next week", {"s_ri.csv": CSV})
        assert list(self.runs(self.opened({**stored, "paths": [str(other)]}, self.root))) == [
            "s_ri"
        ]
        assert self.widget.leave_button.text() == "Put back"
        self.widget.leave_button.click()
        assert list(self.runs()) == before

    def test_conductivity_and_gradient_have_their_own_axis(self):
        rows = "".join(f"{k / 10},{1000 * (k == 5)},{k},{10 * k},3\n" for k in range(11))
        head = "Time (min),UV (mAU),Cond (mS/cm),Conc B (%),Pressure (MPa)\n"
        self.widget.add_paths([put(self.root / "iex.csv", head + rows)])
        self.settle()
        self.widget.show()
        for _ in range(2):
            self.widget.grab()
        left, right = self.widget.panel.vb, self.widget.second_axis.view
        assert len(right.addedItems) == 2 and 100 < right.viewRange()[1][1] < 120
        left.setXRange(0.2, 0.6, padding=0)
        assert right.viewRange()[0] == [0.2, 0.6] and left.viewRange()[1][1] > 1000

    def test_a_template_asks_for_a_folder_once(self):
        with (
            patch.object(owdetectorreader, "canvas_of", return_value=self.widget),
            patch.object(QFileDialog, "getExistingDirectory", return_value=str(self.data)),
        ):
            widget = self.create_widget(OWDetectorReader, {"ask_for_folder": True})
            self.process_events(lambda: widget.paths)
        assert len(self.runs(widget)) == 3 and not widget.ask_for_folder

    def test_a_purification_run_with_its_fractions_on_either_axis(self):
        widget = self.widget
        widget.add_paths([put(self.root / "sec.res", more_samples.unicorn_res())])
        assert list(self.output(widget.Outputs.fractions).get_column("End")) == [0.1, 0.4, 0.5, 1]
        assert widget.panel.x_label == "Volume (mL)"
        assert [trace.label for trace in widget.trace_list.selected()] == ["UV"]
        widget.resize(widget.sizeHint())
        for _ in range(2):  # the first sets the ranges
            widget.grab()
        assert widget.panel.strip.shown == ["A1", "A2", "A3", "Injection"]

        self.feed()
        assert not self.runs() and "flow rate" in str(widget.Error.failed)
        widget.axis = "time"
        widget.controls.flow_rate.setValue(0.5)
        assert list(self.runs()) == ["sec", "a"]
        assert self.output(widget.Outputs.fractions).get_column("End")[-1] == 2
        assert widget.panel.x_label == "Time (min)"

    def test_no_files_is_a_hint(self):
        assert self.widget.Information.no_files.is_shown()
        self.feed()
        assert self.runs()
        self.widget.file_list.selectAll()
        self.widget.remove_button.click()
        assert not self.runs()
        assert not self.widget.Error.active

    def test_outputs_list_and_preview(self):
        self.feed()
        assert len(self.output(self.widget.Outputs.runs)) == 1
        assert len(self.output(self.widget.Outputs.peaks)) == 1
        rows = [row[:5] for row in self.widget.trace_list.model()]
        assert rows == [
            ["a", "Detector A-Ch1", "mV", "301", "1"],
            *(["a", f"{nm:g} nm", "mAU", "301", "1"] for nm in samples.WAVELENGTHS),
        ]

    def test_a_diode_array_is_one_row_and_a_few_curves(self):
        head = ["Time (min)", *(f"{nm} nm" for nm in range(210, 300, 10))]
        rows = [
            [time, *[count] * 9] for time, count in zip(samples.TIME, samples.COUNTS, strict=True)
        ]
        self.widget.add_paths([put(self.root / "array.csv", samples.table([head, *rows], ","))])
        self.settle()
        labels = [row[1] for row in self.widget.trace_list.model()]
        assert labels == ["210 to 290 nm (9 wavelengths)"]
        assert len(self.widget.panel.curves) == 4

    def test_choosing_channels_reads_nothing_again(self):
        self.feed()
        self.settle()
        with patch.object(loading, "read_source", side_effect=AssertionError):
            self.widget.channel_list.item(0).setCheckState(Qt.Unchecked)
            self.widget.wavelengths = "210, 215-220"
            self.widget.recompute()
            assert self.runs() == {"a": ["210 nm", "215-220 nm"]}
        self.widget.untick(self.widget.channel_list.names)
        assert not self.runs()
        assert self.widget.channel_list.count() == 3

    def test_an_ambiguous_file_is_settled_by_its_controls(self):
        self.widget.add_paths([put(self.root / "x.txt", "UV\n1,234\n987\n2,345\n")])
        assert not self.runs()
        self.widget.decimal = "."
        self.widget.controls.sampling_interval.setValue(30)
        data = self.output(self.widget.Outputs.chromatograms)
        assert (list(data.X[:, 0]), list(data.metas[:, 0])) == ([1234, 987, 2345], [0, 0.5, 1])

    def test_a_moved_project_keeps_its_files_and_joins(self):
        widget = self.opened({}, self.data.parent)
        widget.add_paths([self.data / "s_uv.csv", self.data / "s_ri.csv"])
        self.settle(widget)
        widget.trace_list.selectAll()
        widget.join_button.click()
        settings = widget.settingsHandler.pack_data(widget)
        assert settings["paths"] == ["data/s_uv.csv", "data/s_ri.csv"]
        self.settle(widget)
        moved = self.opened(settings, shutil.move(self.data.parent, self.root / "moved"))
        assert self.runs(moved) == {"s": ["uv", "ri"]}
        moved.split_button.click()
        assert len(self.runs(moved)) == 2

    def test_saving_elsewhere_keeps_pointing_at_the_files(self):
        widget = self.opened({"paths": ["data/a.txt"]}, self.data.parent)
        widget.workflowEnv = lambda: {"basedir": str(self.root / "other")}
        widget.workflowEnvChanged("basedir", str(self.root / "other"), str(self.data.parent))
        assert widget.paths == ["../project/data/a.txt"]
        self.settle(widget)

    def test_locating_one_missing_file_finds_its_neighbours(self):
        paths = ["gone/s_uv.csv", "gone/s_ri.csv"]
        widget = self.opened(
            {"paths": paths, "joins": [paths], "unticked_channels": ["ri"]}, self.root
        )
        assert not self.runs(widget)
        assert widget.file_list.item(0).text() == "s_uv.csv (not found)"
        with patch.object(
            QFileDialog, "getOpenFileName", return_value=(self.data / "s_uv.csv", "")
        ):
            widget.locate_button.click()
        assert self.runs(widget) == {"s": ["uv"]}

    def test_following_picks_up_a_new_run(self):
        folder = put(self.root / "live", {})
        self.enterContext(patch.object(following, "QUIET_SECONDS", 0.3))
        self.widget.follower._timer.setInterval(20)
        self.widget.add_paths([folder])
        self.widget.controls.follow.click()
        assert not self.runs()
        assert not self.widget.Error.active
        put(folder / "new.csv", CSV)
        self.process_events(lambda: self.widget.result is not None, timeout=60_000)
        assert self.runs() == {"new": ["UV"]}
        self.widget.controls.follow.click()

    def test_dropping_on_the_window_and_on_the_canvas(self):
        mime = QMimeData()
        mime.setUrls([QUrl.fromLocalFile(str(self.data))])
        event = QDropEvent(QPointF(), Qt.CopyAction, mime, Qt.LeftButton, Qt.NoModifier)
        self.widget.dropEvent(event)
        assert list(self.runs()) == ["a", "s_ri", "s_uv"]
        handler = DetectorReaderDropHandler()
        assert handler.canDropMimeData(None, mime)
        assert not handler.canDropFiles([str(put(self.root / "script.py", "print(1)"))])
        dropped = self.opened(handler.parametersFromMimeData(None, mime), self.root)
        assert (dropped.paths, len(self.runs(dropped))) == (["project/data"], 3)

    def test_names_are_never_markup(self):
        self.widget.add_paths([put(self.root / "<b>x.csv", CSV.replace("UV", "<img src=x>"))])
        self.settle()
        self.widget.create_report_html()
        assert "<b>x" not in self.widget.report_html + self.widget.file_list.item(0).toolTip()
