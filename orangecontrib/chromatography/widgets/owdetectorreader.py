"""Detector Reader."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from AnyQt.QtCore import Qt, QTimer
from AnyQt.QtGui import QDragEnterEvent, QDropEvent
from AnyQt.QtWidgets import QFileDialog, QLabel
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Msg, Output, OWWidget
from orangewidget.workflow.drophandler import FilesDropHandler

from ..api.leaving_out import runs_meant, without_runs
from ..api.loading import Arrangement, Loaded, Reading, assemble, load
from ..api.reading import check_found
from ..core.model import listing
from ..core.signal.selection import bands
from ..formats.sources import find_sources, holds_runs
from .common.base import ChromatographyWidget, Job
from .common.controls import Form
from .common.folders import work_folder
from .common.plot import Plot
from .common.second_axis import SecondAxis
from .common.upstream import canvas_of
from .parts.reading.axis import add_axis_controls, axis_report
from .parts.reading.files import (
    ChannelList,
    FileList,
    Follower,
    TraceList,
    button_row,
    dropped_paths,
)
from .parts.reading.paths import relocated, resolved, storable
from .parts.reading.preview import draw_traces
from .parts.reading.text_files import add_text_controls, add_text_field, text_options, text_report

_FILTERS = (
    "All files (*);;Chromatograms "
    "(*.cdf *.ch *.uv *.dx *.jdx *.arw *.asc *.res *.zip *.txt *.csv *.tab *.xls *.xlsx)"
)
_PATHS_REPORTED = 20


class OWDetectorReader(ChromatographyWidget):
    name = "Detector Reader"
    description = "Read chromatograms from instrument files, text exports and spreadsheets."
    icon = "icons/detectorreader.svg"
    priority = 10
    keywords = (
        "detector reader, file, open, load, import, folder, agilent, chemstation, openlab, waters, "
        "empower, masslynx, shimadzu, chromeleon, ezchrom, aia, andi, cdf, csv, unicorn, akta, "
        "fplc, bio-rad, ngc, duoflow, peaksimple, jcamp, fractions, volume"
    )

    class Outputs:
        chromatograms = Output("Chromatograms", Table, default=True)
        runs = Output("Runs", Table)
        peaks = Output("Instrument Peaks", Table)
        fractions = Output("Fractions", Table)

    class Information(OWWidget.Information):
        no_files = Msg("Add files or folders, or drop them on this window.")
        waiting = Msg("Waiting for {} to be fully written.")
        no_runs_yet = Msg("There are no finished runs yet. New ones will be picked up.")
        left_out = Msg("Left out: {}.")

    # What suits one set of files would misread the next, so nothing becomes a default.
    paths: list[str] = Setting([], schema_only=True)
    ask_for_folder = Setting(False, schema_only=True)  # once, when a template is opened
    left_out: list[list[str]] = Setting([], schema_only=True)  # a file and a run's name
    follow = Setting(False, schema_only=True)
    unticked_channels: list[str] = Setting([], schema_only=True)
    wavelengths = Setting("", schema_only=True)
    resample = Setting(False, schema_only=True)
    joins: list[list[str]] = Setting([], schema_only=True)
    join_by_sample = Setting(False, schema_only=True)
    name_by_sample = Setting(False, schema_only=True)
    separator = Setting("", schema_only=True)
    decimal = Setting("", schema_only=True)
    encoding = Setting("", schema_only=True)
    time_column = Setting("", schema_only=True)
    time_unit = Setting("", schema_only=True)
    sampling_interval = Setting(0.0, schema_only=True)
    multiplexed = Setting(1, schema_only=True)
    column_volume = Setting(0.0, schema_only=True)
    axis = Setting("", schema_only=True)
    flow_rate = Setting(0.0, schema_only=True)
    zero_at_injection = Setting(False, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self._cache: dict[Path, Loaded] = {}
        self._whole: list[Reading] = []  # with the runs that are left out
        self.follower = Follower(self, self._looked)
        self._add_files_box()
        tabs = gui.tabWidget(self.controlArea)
        self._add_channels_page(gui.createTabPage(tabs, "Channels"))
        add_axis_controls(Form(self, "", gui.createTabPage(tabs, "Axis")), self._axis_changed)
        add_text_controls(Form(self, "", gui.createTabPage(tabs, "Text files")))
        self._add_main_area()
        self.setAcceptDrops(True)
        self._move_paths(self._resolved)
        self._paths_changed()
        if self.ask_for_folder:
            QTimer(self, singleShot=True, timeout=self._ask_on_canvas).start(0)

    def _add_files_box(self) -> None:
        form = Form(self, "Files and folders")
        self.file_list = FileList()
        self.file_list.itemSelectionChanged.connect(self._enable_buttons)
        form.layout.addRow(self.file_list)
        row, _ = button_row(("Add files…", self.browse_files), ("Add folder…", self.browse_folder))
        form.layout.addRow(row)
        row, (self.remove_button, self.locate_button, self.reload_button) = button_row(
            ("Remove", self.remove_selected), ("Locate…", self.locate), ("Reload", self.reload)
        )
        form.layout.addRow(row)
        form.check("Follow folders for new runs", "follow", self._paths_changed)

    def _add_channels_page(self, page: Any) -> None:
        form = Form(self, "", page)
        self.channel_list = ChannelList()
        self.channel_list.changed.connect(self._channels_ticked)
        form.layout.addRow(self.channel_list)
        row, _ = button_row(
            ("All", lambda: self.untick([])), ("None", lambda: self.untick(self.channel_list.names))
        )
        form.layout.addRow(row)
        add_text_field(form, "Wavelengths (nm)", "wavelengths", "All, or 254, 270-290")
        form.check("Resample channels to one time grid", "resample")

    def _add_main_area(self) -> None:
        self.plot = Plot()
        self.panel = self.plot.add_panel("Signal")
        self.second_axis = SecondAxis(self.panel)
        self.trace_list = TraceList()
        self.trace_list.picked.connect(self._picked)
        self.summary = QLabel(textFormat=Qt.PlainText, minimumWidth=1)
        row, (self.join_button, self.split_button, self.leave_button) = button_row(
            ("Join", self.join_selected),
            ("Split", self.split_selected),
            ("Leave out", self.leave_selected),
        )
        self.join_button.setToolTip(
            "Make one run of the selected files, which each hold a detector"
        )
        row.insertWidget(0, self.summary, stretch=1)
        for place, (setting, label) in enumerate(
            [("name_by_sample", "Name by sample"), ("join_by_sample", "Join by sample name")], 1
        ):
            box = gui.checkBox(None, self, setting, label, callback=self.recompute)
            row.insertWidget(place, box)
        self.mainArea.layout().addWidget(self.plot, stretch=1)
        self.mainArea.layout().addWidget(self.trace_list)
        self.mainArea.layout().addLayout(row)

    # Files

    @property
    def chosen_paths(self) -> list[Path]:
        return list(map(self._resolved, self.paths))

    def add_paths(self, paths: Iterable[Path | str]) -> None:
        added = [self._storable(Path(path).absolute()) for path in paths]
        self.paths = list(dict.fromkeys([*self.paths, *added]))
        self._paths_changed()

    def browse_files(self) -> None:
        if names := QFileDialog.getOpenFileNames(self, "Add Files", self._start(), _FILTERS)[0]:
            self.add_paths(names)

    def browse_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Add Folder", self._start()):
            self.add_paths([name])

    def _ask_on_canvas(self) -> None:
        """A batch run has no canvas, and nobody to ask."""
        if (canvas := canvas_of(self)) is not None and not self.paths:
            self.ask_for_folder = False
            title = "Choose the Folder with Your Runs"
            if name := QFileDialog.getExistingDirectory(canvas, title, self._start()):
                self.add_paths([name])

    def remove_selected(self) -> None:
        rows = self.file_list.selected_rows()
        self.paths = [path for row, path in enumerate(self.paths) if row not in rows]
        self._paths_changed()

    def locate(self) -> None:
        """Ask where the selected path, or else the first missing one, is now."""
        old = self._to_locate()[0]
        title = f"Locate '{old.name}'"
        if old.is_dir() or old.suffix.lower() in (".d", ".raw") or not old.suffix[1:].isalpha():
            name = QFileDialog.getExistingDirectory(self, title, self._start())
        else:
            name = QFileDialog.getOpenFileName(self, title, self._start(), _FILTERS)[0]
        if name:
            self.relocate(old, Path(name))

    def relocate(self, old: Path, new: Path) -> None:
        """Put `new` for `old`, find what moved along with it, and keep every other setting."""
        joined = [self._resolved(path) for group in self.joins for path in group]
        joined += [self._resolved(path) for path, _ in self.left_out]
        places = relocated(self.chosen_paths + joined, old, new)
        self._move_paths(lambda path: places.get(self._resolved(path), self._resolved(path)))
        self._paths_changed()

    def reload(self) -> None:
        self._cache = {}
        self._paths_changed()

    def workflowEnvChanged(self, key: str, value: Any, oldvalue: Any) -> None:
        """When the workflow is saved elsewhere, its paths go on meaning the same files."""
        if key == "basedir" and value != oldvalue:
            unanchored = not oldvalue and not all(Path(path).is_absolute() for path in self.paths)
            self._move_paths(lambda path: resolved(path, oldvalue or value))
            if unanchored:
                self._paths_changed()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(dropped_paths(event.mimeData())))

    def dropEvent(self, event: QDropEvent) -> None:
        self.add_paths(dropped_paths(event.mimeData()))
        event.setDropAction(Qt.CopyAction)  # after a move, a file manager would delete the files
        event.accept()

    def _resolved(self, stored: str) -> Path:
        return resolved(stored, self.workflowEnv().get("basedir"))

    def _storable(self, path: Path) -> str:
        return storable(path, self.workflowEnv().get("basedir"))

    def _move_paths(self, place: Callable[[str], Path]) -> None:
        self.paths = [self._storable(place(path)) for path in self.paths]
        self.joins = [[self._storable(place(path)) for path in group] for group in self.joins]
        self.left_out = [[self._storable(place(path)), run] for path, run in self.left_out]

    def _start(self) -> str:
        folders = [path.parent for path in self.chosen_paths if path.parent.is_dir()]
        return str(folders[-1] if folders else work_folder(self))

    def _to_locate(self) -> list[Path]:
        paths = self.chosen_paths
        selected = [paths[row] for row in self.file_list.selected_rows()]
        return selected or [path for path in paths if not path.exists()]

    def _paths_changed(self) -> None:
        self.follower.follow(self.chosen_paths if self.follow else [])
        self.file_list.show_paths(self.chosen_paths, {})
        self.plot.reset_view()
        self.recompute()

    def _looked(self, changed: bool) -> None:
        if changed:
            self.recompute()
        self._show_information()

    # Channels and runs

    def untick(self, names: Sequence[str]) -> None:
        self.unticked_channels = list(names)
        self.channel_list.show_channels(self.channel_list.names, names)
        self.recompute()

    def _channels_ticked(self) -> None:
        unlisted = [name for name in self.unticked_channels if name not in self.channel_list.names]
        self.untick(unlisted + self.channel_list.unticked)

    def _axis_changed(self) -> None:
        self.plot.reset_view()
        self.recompute()

    def join_selected(self) -> None:
        files = self._selected_files()
        self.joins = [*(group for group in self.joins if set(group).isdisjoint(files)), files]
        self.recompute()

    def split_selected(self) -> None:
        """Undo the joins of the selected runs, or all when there is no run to select."""
        files = self._selected_files()
        self.joins = [group for group in self.joins if files and set(group).isdisjoint(files)]
        self.recompute()

    def leave_selected(self) -> None:
        """Leave the selected runs out of the outputs, or put them back if all are left out."""
        runs = {trace.recording.name: trace.recording for trace in self.trace_list.selected()}
        again = runs.keys() <= self._left_out_runs()
        self.left_out = [e for e in self.left_out if self._left_out_runs([e]).isdisjoint(runs)]
        if not again:
            self.left_out += [[self._storable(r.sources[0]), name] for name, r in runs.items()]
        self.recompute()

    def _left_out_runs(self, entries: list[list[str]] | None = None) -> set[str]:
        places = [(self._resolved(path), run) for path, run in entries or self.left_out]
        return runs_meant(self._whole[0], places) if self._whole else set()

    def _selected_files(self) -> list[str]:
        sources = (s for trace in self.trace_list.selected() for s in trace.recording.sources)
        return list(map(self._storable, dict.fromkeys(sources)))

    # Work and results

    def job(self) -> Job | None:
        paths, cache, unticked = self.chosen_paths, self._cache, set(self.unticked_channels)
        whole = self._whole = []
        places = [(self._resolved(path), run) for path, run in self.left_out]
        if not paths:
            cache.clear()
            return None
        text = text_options(self)
        how = Arrangement(
            lambda name: name not in unticked,
            bands(self.wavelengths),
            [list(map(self._resolved, group)) for group in self.joins],
            self.join_by_sample,
            self.name_by_sample,
            self.resample,
            self.axis or None,
            self.flow_rate or None,
            self.zero_at_injection,
        )
        finished = self.follower.finished()

        def work() -> Reading | None:
            sources = find_sources(paths, only=finished())
            if not sources and finished() is not None:
                return None
            check_found(sources, paths)
            whole.append(reading := assemble(load(sources, text, cache), how))
            return without_runs(reading, runs_meant(reading, places))

        return work

    def show_result(self) -> None:
        reading, left_out = next(iter(self._whole), None), self._left_out_runs()
        recordings = reading.recordings if reading else ()
        failures = {path: s.error for path, s in list(self._cache.items()) if s.error}
        failures.update(reading.failures if reading else ())
        self.file_list.show_paths(self.chosen_paths, failures)
        if reading or not self.paths:
            self.channel_list.show_channels(
                reading.offered if reading else [], self.unticked_channels
            )
        self.trace_list.show_recordings(recordings, self.shown_run, left_out)
        runs = "1 run" if len(recordings) == 1 else f"{len(recordings)} runs"
        self.Information.left_out(listing(sorted(left_out)), shown=bool(left_out))
        runs += f", {len(left_out)} left out" * bool(left_out)
        self.summary.setText(runs + (f", {len(failures)} not read" if failures else ""))
        self._show_information()
        self._draw()

    def _show_information(self) -> None:
        watch = self.follower.watch
        waiting = listing(sorted(path.name for path in watch.unfinished), 3) if watch else ""
        idle = self.result is None and not (self.task or self.Error.failed.is_shown())
        self.Information.no_files(shown=not self.paths)
        self.Information.waiting(waiting, shown=bool(waiting))
        self.Information.no_runs_yet(shown=bool(watch and idle and not waiting))

    def _picked(self) -> None:
        if selected := self.trace_list.selected():
            self.shown_run = selected[0].recording.name
        self.plot.reset_view()
        self._draw()

    def _draw(self) -> None:
        draw_traces(self.panel, self.second_axis, self.trace_list.selected())
        self._enable_buttons()

    def _enable_buttons(self) -> None:
        runs = {trace.recording.name for trace in self.trace_list.selected()}
        files = set(self._selected_files())
        self.remove_button.setEnabled(bool(self.file_list.selected_rows()))
        self.locate_button.setEnabled(bool(self._to_locate()))
        self.reload_button.setEnabled(bool(self.paths))
        self.join_button.setEnabled(len(runs) > 1 and len(files) > 1)
        self.leave_button.setEnabled(bool(runs))
        self.leave_button.setText(
            "Put back" if runs and runs <= self._left_out_runs() else "Leave out"
        )
        self.split_button.setEnabled(any(not files or files & set(g) for g in self.joins))

    def output_tables(self) -> Mapping[Any, Table | None]:
        return {
            self.Outputs.chromatograms: self.result.chromatograms,
            self.Outputs.runs: self.result.runs,
            self.Outputs.peaks: self.result.peaks,
            self.Outputs.fractions: self.result.fractions,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        joins = (" + ".join(Path(path).name for path in group) for group in self.joins)
        stated = {
            "Files": listing([path.name for path in self.chosen_paths], _PATHS_REPORTED),
            "Folders followed": self.follow and "Yes",
            "Wavelengths (nm)": self.wavelengths,
            "Runs left out": ", ".join(sorted(self._left_out_runs())),
            "Channels left out": listing(self.unticked_channels),
            "Resampled to one grid": self.resample and "Yes",
            "Joined by sample name": self.join_by_sample and "Yes",
            "Joined files": "; ".join(joins),
            "Runs named by sample": self.name_by_sample and "Yes",
            **axis_report(self),
            **text_report(self),
        }
        return [(label, value) for label, value in stated.items() if value]

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        tables = [("Runs", self.result.runs), ("Instrument peaks", self.result.peaks)]
        tables.append(("Fractions", self.result.fractions))
        return [(title, table) for title, table in tables if table is not None]

    def onDeleteWidget(self) -> None:
        self.follower.close()
        super().onDeleteWidget()


class DetectorReaderDropHandler(FilesDropHandler):
    """Files dropped on the canvas. Where Orange's File widget takes them too, the canvas asks."""

    WIDGET = OWDetectorReader

    def canDropFiles(self, paths: Sequence[str]) -> bool:
        return any(holds_runs(Path(path)) for path in paths)

    def parametersFromFiles(self, paths: Sequence[str]) -> dict[str, Any]:
        return {"paths": [Path(path).absolute().as_posix() for path in paths]}
