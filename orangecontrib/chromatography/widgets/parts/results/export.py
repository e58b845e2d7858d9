"""Exporting in the background, beside the widget's own work and without holding up its outputs."""

from base64 import b64decode, b64encode
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from AnyQt.QtCore import QObject, Qt
from AnyQt.QtGui import QIcon, QPixmap
from AnyQt.QtWidgets import QFileDialog, QMessageBox, QProgressBar, QWidget
from Orange.widgets import gui
from Orange.widgets.utils.concurrent import ConcurrentMixin

from ....api.reporting import WRITERS
from ....core.errors import ChromatographyError
from ....formats.export.logo import read_logo
from ...common.base import Job, run_job
from ...common.controls import Form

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


class Letterhead:
    """The controls for the widget's text settings `laboratory` and `logo`.

    The logo itself is kept, in base64, so that it travels with the workflow. `refused` gets the
    reason why a file is no logo, or an empty string.
    """

    def __init__(self, form: Form, refused: Callable[[str], None]) -> None:
        self._widget, self._refused = form.widget, refused
        row = gui.hBox(None)
        gui.lineEdit(row, self._widget, "laboratory", placeholderText="Name")
        self.button = gui.button(row, self._widget, "", self._clicked, autoDefault=False)
        form.layout.addRow("Laboratory:", row)
        self._show()

    def stated(self) -> dict[str, Any]:
        """As arguments of `Provenance`."""
        return {"laboratory": self._widget.laboratory.strip(), "logo": self._picture()}

    def _picture(self) -> bytes:
        try:
            return b64decode(self._widget.logo)
        except ValueError:
            return b""

    def _clicked(self) -> None:
        kinds, logo, reason = "Pictures (*.png *.jpg *.jpeg *.gif *.bmp *.tif *.tiff)", b"", ""
        if not self._widget.logo:
            name, _ = QFileDialog.getOpenFileName(self._widget, "Logo", str(Path.home()), kinds)
            try:
                logo = read_logo(Path(name)) if name else b""
            except ChromatographyError as error:
                reason = str(error)
        self._widget.logo = b64encode(logo).decode()
        self._refused(reason)
        self._show()

    def _show(self) -> None:
        picture = QPixmap()
        picture.loadFromData(self._picture(), "PNG")
        self.button.setIcon(QIcon(picture))
        self.button.setText("Remove" if self._widget.logo else "Logo…")
        self.button.setToolTip("Name and logo head the report, and are kept for new workflows")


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
