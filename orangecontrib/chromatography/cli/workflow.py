"""A saved workflow, run by Orange's own widgets without the canvas."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from AnyQt.QtCore import QEvent, Qt, QTimer, qInstallMessageHandler
from AnyQt.QtWidgets import QApplication
from Orange.data import Table
from Orange.widgets.utils.save.owsavebase import OWSaveBase
from orangecanvas.scheme.signalmanager import LazyValue
from orangecanvas.utils import name_lookup
from orangewidget.workflow.widgetsscheme import WidgetsScheme

from ..core.errors import ChromatographyError
from ..core.model import distinct, listing
from ..widgets.common.base import ChromatographyWidget
from ..widgets.common.upstream import all_warnings
from .safety import load_safely

# The names under which widgets keep "Apply automatically". Nobody is there to press Apply.
_AUTOMATIC = ("auto_commit", "autocommit", "auto_apply", "autosend", "autoSend")
_DATA_TABLE = "Orange.widgets.data.owtable.OWTable"
_POLL_SECONDS = 0.003
# Some widgets start their work from a zero timer, so one quiet moment proves nothing.
_QUIET_POLLS = 3

Progress = Callable[[str, float], None]


@cache
def application() -> Any:
    """The Qt application, which widgets need and which must outlive them."""
    if QApplication.instance():
        return QApplication.instance()
    QApplication.setAttribute(Qt.AA_ShareOpenGLContexts)  # for widgets that hold a web view
    qInstallMessageHandler(_qt_message)
    warnings.filterwarnings("ignore", "All-NaN", module="Orange")  # Data Table, of an empty column
    return QApplication(["orange-chromatography"])


def _qt_message(_kind: Any, _context: Any, text: str) -> None:
    if not text.startswith("This plugin does not support"):  # said of each window, offscreen
        print(text, file=sys.stderr)


class Workflow:
    """Use it in a `with` block. Widgets go by title, with ' (2)' added to a repeated one.

        with Workflow(path) as workflow:
            workflow.run()
            peaks = workflow.tables("Peak Integrator")["Peaks"]

    Until the first `run`, `nodes[title].properties` holds the settings and may be changed.
    Widgets that save files are left out, so that running writes nothing.
    """

    def __init__(self, path: Path | str) -> None:
        application()
        self.path = Path(path).absolute()
        self.scheme = WidgetsScheme()
        self.scheme.set_runtime_env("basedir", str(self.path.parent))
        self._signals = self.scheme.signal_manager
        self._signals.pause()
        load_safely(self.scheme, self.path)
        savers = [node for node in self.scheme.nodes if _saves_files(node)]
        # The outputs that the author sent to be looked at or saved.
        self._wanted = {
            (link.source_node, link.source_channel.name)
            for link in self.scheme.links
            if link.enabled and (link.sink_node in savers or _is_data_table(link.sink_node))
        }
        for node in savers:
            self.scheme.remove_node(node)
        nodes = self.scheme.nodes
        titled = zip(distinct(node.title for node in nodes), nodes, strict=True)
        # Each widget comes after those that feed it.
        self.nodes = dict(sorted(titled, key=lambda item: len(self.scheme.upstream_nodes(item[1]))))
        for node in nodes:
            node.properties.update({name: True for name in _AUTOMATIC if name in node.properties})
        self._sent: dict[Any, dict[str, Any]] = {node: {} for node in nodes}
        self._record_outputs()

    def __enter__(self) -> "Workflow":
        return self

    def __exit__(self, *_: object) -> None:
        self._signals.stop()
        self.scheme.clear()  # closing alone would leave the widgets in Orange's list of windows
        QApplication.sendEvent(self.scheme, QEvent(QEvent.Close))
        self.scheme.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.DeferredDelete)
        self._sent.clear()

    def run(self, progress: Progress | None = None, timeout: float | None = None) -> None:
        """Work until every widget is done. `progress` gets the busy one's title and percent.

        An exception within a widget is raised from here. After changing a widget, run again.
        """
        deadline = time.monotonic() + (timeout or float("inf"))
        with _unattended() as failures:
            for title in self.nodes:
                self.widget(title)
            self._signals.resume()
            quiet = 0
            while quiet < _QUIET_POLLS and not failures:
                QApplication.processEvents()
                busy = self._busy()
                quiet = 0 if busy else quiet + 1
                if busy and progress:
                    progress(busy[0], max(self.nodes[busy[0]].progress, 0))
                if time.monotonic() > deadline:
                    raise TimeoutError(f"Still working after {timeout} s: {listing(busy)}.")
                # Left to itself, the canvas waits a tenth of a second between widgets.
                if self._signals.active_nodes() or not self._signals.process_next():
                    time.sleep(_POLL_SECONDS)
        if failures:
            raise failures[0]

    def widget(self, title: str) -> Any:
        """The widget, which is made on first use."""
        widget = self.scheme.widget_for_node(self.nodes[title])
        widget.saveSettings = lambda: None  # or closing would make them the user's defaults
        return widget

    def tables(self, title: str) -> dict[str, Table]:
        """The tables that a widget has sent, by output, whether connected or not."""
        sent = self._sent[self.nodes[title]]
        values = {k: v.get_value() if LazyValue.is_lazy(v) else v for k, v in sent.items()}
        return {name: value for name, value in values.items() if isinstance(value, Table)}

    def errors(self, title: str) -> list[str]:
        return list(map(str, self.widget(title).Error.active))

    def warnings(self, title: str) -> list[str]:
        widget = self.widget(title)
        ours = isinstance(widget, ChromatographyWidget)
        return all_warnings(widget) if ours else list(map(str, widget.Warning.active))

    def is_wanted(self, title: str, output: str) -> bool:
        """Whether an output is connected to Data Table or to a widget that saves it."""
        return (self.nodes[title], output) in self._wanted

    def is_data_table(self, title: str) -> bool:
        return _is_data_table(self.nodes[title])

    def fed_by(self, title: str) -> list[str]:
        """A widget and all that its outputs reach."""
        reached = [self.nodes[title]]
        for node in reached:
            links = self.scheme.find_links(source_node=node)
            reached += {link.sink_node for link in links if link.enabled} - {*reached}
        return [name for name, node in self.nodes.items() if node in reached]

    def _busy(self) -> list[str]:
        signals = self._signals
        busy = signals.active_nodes() or signals.invalidated_nodes() or signals.pending_nodes()
        return [title for title, node in self.nodes.items() if node in busy]

    def _record_outputs(self) -> None:
        """Orange gives out only what travels on a link, so note each output as it is sent."""
        send = self._signals.send

        def record(widget: Any, output: str, value: Any, *args: Any, **kwargs: Any) -> None:
            self._sent.get(self.scheme.node_for_widget(widget), {})[output] = value
            send(widget, output, value, *args, **kwargs)

        self._signals.send = record


def _saves_files(node: Any) -> bool:
    return issubclass(name_lookup(node.description.qualified_name), OWSaveBase)


def _is_data_table(node: Any) -> bool:
    return node.description.qualified_name == _DATA_TABLE


@contextmanager
def _unattended() -> Iterator[list[BaseException]]:
    """Gather exceptions in Qt's callbacks, which would abort; close dialogs, which would wait."""
    failures: list[BaseException] = []

    def close_dialog() -> None:
        if dialog := QApplication.activeModalWidget():
            failures.append(
                ChromatographyError(
                    f"A widget asks a question ('{dialog.windowTitle()}'). "
                    "Open the workflow in Orange, answer it and save the workflow."
                )
            )
            dialog.close()

    timer = QTimer(interval=200, timeout=close_dialog)
    timer.start()
    hook, sys.excepthook = sys.excepthook, lambda _kind, error, _trace: failures.append(error)
    try:
        yield failures
    finally:
        sys.excepthook = hook
        timer.stop()
