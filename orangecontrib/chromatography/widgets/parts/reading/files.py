"""The parts of Detector Reader: lists of files, channels and traces, and a folder's follower."""

import re
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from html import escape
from pathlib import Path

from AnyQt.QtCore import QItemSelection, QItemSelectionModel, QMimeData, QObject, Qt, QTimer
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QHBoxLayout, QListWidget, QListWidgetItem, QPushButton, QStyle

from ....api.following import Watch
from ....core.model import Channel, common_axis, spectra
from ....core.recording import Recording
from ...common.controls import Callback, ResultView

_LOOK_EVERY_MS = 1000
_GRADIENT = re.compile(r"% ?B\b|^Conc( B)? \(?%", re.IGNORECASE)  # in a name and its unit
_HEADINGS = ("Run", "Channel", "Unit", "Points", "Duration ({})", "Sample", "Format", "File")


def dropped_paths(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]


def button_row(*actions: tuple[str, Callback]) -> tuple[QHBoxLayout, list[QPushButton]]:
    row, buttons = QHBoxLayout(), []
    for label, action in actions:
        buttons.append(QPushButton(label, autoDefault=False))
        buttons[-1].clicked.connect(lambda _checked=False, action=action: action())
        row.addWidget(buttons[-1])
    return row, buttons


class FileList(QListWidget):
    """The chosen files and folders, marked where they are missing or failed."""

    def __init__(self) -> None:
        super().__init__()
        self.setSelectionMode(QListWidget.ExtendedSelection)
        self.setTextElideMode(Qt.ElideMiddle)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.setMinimumHeight(60)

    def show_paths(self, paths: Sequence[Path], failures: dict[Path, str]) -> None:
        self.clear()
        for path in paths:
            remark = " (not read)" if path in failures else ""
            remark = remark if path.exists() else " (not found)"
            kind = QStyle.SP_DirIcon if path.is_dir() else QStyle.SP_FileIcon
            icon = self.style().standardIcon(QStyle.SP_MessageBoxWarning if remark else kind)
            item = QListWidgetItem(icon, path.name + remark, self)
            item.setToolTip(f"<p>{escape(str(path))}</p><p>{escape(failures.get(path, ''))}</p>")

    def selected_rows(self) -> list[int]:
        return sorted(index.row() for index in self.selectedIndexes())


class ChannelList(QListWidget):
    """A tick for each channel. A tick within a selection is given to all of it."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setSelectionMode(QListWidget.ExtendedSelection)
        self.setMinimumHeight(60)
        self.itemChanged.connect(self._ticked)

    @property
    def names(self) -> list[str]:
        return [self.item(row).text() for row in range(self.count())]

    @property
    def unticked(self) -> list[str]:
        items = map(self.item, range(self.count()))
        return [item.text() for item in items if item.checkState() == Qt.Unchecked]

    def show_channels(self, names: Sequence[str], unticked: Collection[str]) -> None:
        self.blockSignals(True)
        if list(names) != self.names:
            self.clear()
            self.addItems(names)
        for row, name in enumerate(names):
            self.item(row).setCheckState(Qt.Unchecked if name in unticked else Qt.Checked)
        self.blockSignals(False)

    def _ticked(self, ticked: QListWidgetItem) -> None:
        self.blockSignals(True)
        for item in self.selectedItems() if ticked.isSelected() else ():
            item.setCheckState(ticked.checkState())
        self.blockSignals(False)
        self.changed.emit()


@dataclass(frozen=True)
class Trace:
    """A row of the list: one channel of a run, or its whole diode array."""

    recording: Recording
    channels: Sequence[Channel]

    @property
    def label(self) -> str:
        first, last = self.channels[0], self.channels[-1]
        if first is last:
            return first.name
        return f"{first.wavelength:g} to {last.wavelength:g} nm ({len(self.channels)} wavelengths)"

    @property
    def usual(self) -> bool:
        """Whether it is plotted at first, as a detector or a purifier's gradient is."""
        first = self.channels[0]
        return not first.auxiliary or bool(_GRADIENT.search(f"{first.name} {first.unit}"))

    def cells(self, left_out: bool = False) -> list[str]:
        recording, first = self.recording, self.channels[0]
        duration = f"{first.time[-1] - first.time[0]:.4g}" + " (assumed)" * recording.time_assumed
        files = "; ".join(source.name for source in recording.sources)
        about = [recording.sample, recording.format, files]
        label = self.label + " (auxiliary)" * first.auxiliary
        name = recording.name + " (left out)" * left_out
        return [name, label, first.unit, str(len(first.time)), duration, *about]


def traces_of(recordings: Sequence[Recording]) -> Iterator[Trace]:
    for recording in recordings:
        arrays = spectra(recording.channels)
        combined = {channel for array in arrays for channel in array}
        yield from (Trace(recording, [c]) for c in recording.channels if c not in combined)
        yield from (Trace(recording, array) for array in arrays)


class TraceList(ResultView):
    """Runs and their channels. The selected rows are previewed."""

    picked = Signal()

    def __init__(self) -> None:
        super().__init__(height=190)
        self.traces: list[Trace] = []
        self.horizontalHeader().setStretchLastSection(True)
        self.selectionModel().selectionChanged.connect(lambda: self.picked.emit())

    def show_recordings(
        self, recordings: Sequence[Recording], shown_run: str, left_out: Collection[str]
    ) -> None:
        """Keep the selection if it is still there; otherwise select `shown_run`, or the first."""
        before = {(trace.recording.name, trace.label) for trace in self.selected()}
        self.blockSignals(True)
        self.traces = list(traces_of(recordings))
        self.model().wrap([t.cells(t.recording.name in left_out) for t in self.traces])
        unit = common_axis(recording.run for recording in recordings).unit
        self.model().setHorizontalHeaderLabels([heading.format(unit) for heading in _HEADINGS])
        self.resizeColumnsToContents()
        keys = [(trace.recording.name, trace.label) for trace in self.traces]
        names = [name for name, _ in keys]
        run = shown_run if shown_run in names or not names else names[0]
        rows = [row for row, key in enumerate(keys) if key in before]
        selection = QItemSelection()
        of_run = [row for row, name in enumerate(names) if name == run]
        usual = [row for row in of_run if self.traces[row].usual]
        for row in rows or usual or of_run:
            selection.select(
                self.model().index(row, 0), self.model().index(row, len(_HEADINGS) - 1)
            )
        self.selectionModel().select(selection, QItemSelectionModel.ClearAndSelect)
        self.blockSignals(False)

    def selected(self) -> list[Trace]:
        rows = sorted(index.row() for index in self.selectionModel().selectedRows())
        return [self.traces[row] for row in rows]


class Follower(QObject):
    """Looks at folders on a thread of its own, since a network drive can be slow to answer."""

    def __init__(self, parent: QObject, looked: Callable[[bool], None]) -> None:
        super().__init__(parent)
        self.watch: Watch | None = None
        self._looked = looked
        self._executor = ThreadPoolExecutor(1)
        self._look: Future[bool] | None = None
        self._timer = QTimer(self, interval=_LOOK_EVERY_MS)
        self._timer.timeout.connect(self._tick)

    def follow(self, paths: Sequence[Path]) -> None:
        """Start afresh on `paths`, or stop if there are none."""
        self.watch, self._look = (Watch(paths) if paths else None), None
        self._timer.stop()
        if paths:
            self._timer.start()

    def finished(self) -> Callable[[], frozenset[Path] | None]:
        """A function for a job: the paths that are fully written, or None if none is followed."""
        watch = self.watch
        if watch is None:
            return lambda: None
        return self._executor.submit(_finished_now, watch).result

    def close(self) -> None:
        self._timer.stop()
        self._executor.shutdown(wait=False)

    def _tick(self) -> None:
        if self.watch is None or (self._look is not None and not self._look.done()):
            return
        done, self._look = self._look, self._executor.submit(self.watch.look, time.time())
        if done is not None:
            self._looked(done.result())


def _finished_now(watch: Watch) -> frozenset[Path]:
    watch.look(time.time())
    return watch.finished
