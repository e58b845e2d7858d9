"""Exporting in the background, beside the widget's own work and without holding up its outputs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from AnyQt.QtCore import QObject, Qt
from AnyQt.QtWidgets import QFileDialog, QMessageBox, QProgressBar, QWidget
from Orange.widgets.utils.concurrent import ConcurrentMixin

from ....api.reporting import WRITERS
from ...common.base import Job, run_job

Outcome = tuple[Any, str, list[str]]


class Exporter(QObject, ConcurrentMixin):
    """`finished` gets the job's result, error and warnings. `bar` shows while it works."""

    def __init__(self, parent: QWidget, finished: Callable[[Outcome], None]) -> None:
        QObject.__init__(self, parent)
        ConcurrentMixin.__init__(self)
        self._finished = finished
        self.bar = QProgressBar(parent, visible=False)

    def run(self, job: Job) -> None:
        self.bar.setValue(0)
        self.bar.show()
        self.start(partial(run_job, job))
        self.task.progress_changed.connect(self._advance)

    def stop(self) -> None:
        self.cancel()
        self.on_done((None, "", []))

    def on_partial_result(self, result: Any) -> None:
        """Jobs give no partial results."""

    def on_done(self, outcome: Outcome) -> None:
        self.bar.hide()
        self._finished(outcome)

    def on_exception(self, ex: Exception) -> None:
        self.on_done((None, f"Unexpected {type(ex).__name__}: {ex}. Please report this.", []))
        raise ex

    def _advance(self, percent: float) -> None:
        self.bar.setValue(int(percent))


def ask_for_paths(parent: QWidget, suggestion: Path, endings: list[str]) -> list[Path]:
    """One name, with each of the endings. Empty if the user declines."""
    kinds = f"Results ({' '.join(f'*{ending}' for ending in endings)})"
    name, _ = QFileDialog.getSaveFileName(
        parent,
        "Export Results",
        f"{suggestion}{endings[0]}",
        kinds,
        options=QFileDialog.DontConfirmOverwrite,
    )
    if not name:
        return []
    stem = Path(name).with_suffix("") if Path(name).suffix.lower() in WRITERS else Path(name)
    paths = [Path(f"{stem}{ending}") for ending in endings]
    if taken := [path.name for path in paths if path.exists()]:
        buttons = QMessageBox.Yes | QMessageBox.No
        text = f"Replace {', '.join(taken)}?"
        question = QMessageBox(QMessageBox.Question, "Export Results", text, buttons, parent)
        question.setTextFormat(Qt.PlainText)
        question.setDefaultButton(QMessageBox.No)
        return paths if question.exec() == QMessageBox.Yes else []
    return paths
