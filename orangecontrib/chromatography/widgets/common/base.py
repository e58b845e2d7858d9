"""The base of every widget: background work, messages, outputs and the report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, wraps
from html import escape
from inspect import getmembers
from typing import Any

from AnyQt.QtCore import QEvent, QSize, Qt, QTimer
from AnyQt.QtGui import QKeyEvent
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.utils.concurrent import ConcurrentWidgetMixin, TaskState
from Orange.widgets.widget import Msg, Output, OWWidget

from ...core.axis import TIME_AXIS, Axis, on_axis, worded
from ...core.errors import ChromatographyError, collect_warnings
from ...core.progress import Cancelled, observe
from ...core.recording import Mark
from ...tables.layout import leading_axis
from ...tables.recordings import to_marks
from .messages import keep_plain, merged, summary
from .plot import Plot
from .report import table_html
from .settings import LiteralSettingsHandler
from .upstream import Upstream, only
from .wording import Wording

Job = Callable[[], Any]

_WARNINGS_SHOWN = 20
_CANCEL_DELAY_MS = 300
_SCREEN_SHARE = 0.82  # the most that a new window takes, so that its title bar stays in view


def run_job(job: Job, state: TaskState) -> tuple[Any, str, list[str]]:
    """The job's result, error text and warnings. Runs off the GUI thread."""
    shown = 0

    def report(fraction: float) -> None:
        nonlocal shown
        if state.is_interruption_requested():
            raise Cancelled
        if int(100 * fraction) > shown:
            shown = int(100 * fraction)
            state.set_progress_value(shown)

    with collect_warnings() as notes, observe(report):
        try:
            return job(), "", notes
        except ChromatographyError as error:
            return None, str(error), notes
        except MemoryError:
            return None, "There is not enough memory. Use fewer runs or channels.", notes
        except Cancelled:
            return None, "", []


def _on_own_axis(method: Callable[..., Any], name: str) -> Callable[..., Any]:
    """A widget's method that does all of its work on the axis of the widget's inputs."""

    @wraps(method)
    def wrapper(self: Any) -> Any:
        with on_axis(self.data_axis):
            result = method(self)
            if name == "report_settings":
                return [(worded(label), value) for label, value in result]
            return list(result) if name == "report_tables" else result

    return wrapper


class ChromatographyWidget(OWWidget, ConcurrentWidgetMixin, openclass=True):  # type: ignore[call-arg]
    """A widget whose result is one function of its inputs and settings.

    A subclass builds its controls, calls `recompute` when one changes, and implements `job`,
    `show_result`, `output_tables` and `report_settings`. New inputs recompute by themselves.
    The plot is always live; with automatic sending off, the outputs wait after a change of
    settings, but never belong to an earlier input.

    Those methods and the work run on `data_axis`, that of the first input with an axis. Controls
    and plot labels are written for time, and are reworded for volume. The fractions of the run on
    show are drawn on the first panel of `plot`.
    """

    settings_version = 1
    settingsHandler = LiteralSettingsHandler()
    graph_name: str | None = "plot"
    report_html: str
    data_axis: Axis | None = None
    auto_commit = Setting(True)
    shown_run = Setting("", schema_only=True)
    shown_channel = Setting("", schema_only=True)

    class Error(OWWidget.Error):
        failed = Msg("{}")

    class Warning(OWWidget.Warning):
        doubtful = Msg("{}")
        cancelled = Msg("Cancelled, so there is no output. Click Restart to compute again.")

    class Information(OWWidget.Information):
        """For a widget's own notes."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        for name in ("job", "show_result", "output_tables", "report_settings", "report_tables"):
            if name in vars(cls):
                setattr(cls, name, _on_own_axis(vars(cls)[name], name))

    def __init__(self) -> None:
        OWWidget.__init__(self)
        ConcurrentWidgetMixin.__init__(self)
        for group in self.message_groups:
            keep_plain(group)
        self.result: Any = None
        self.notes: list[str] = []  # the warnings that came with the result
        self._new_inputs = True
        self._wording: Wording | None = None
        self._marks: Mapping[str, Sequence[Mark]] = {}
        self._received: dict[str, Table | None] = {}
        for signal in sorted(self.get_signals("inputs"), key=lambda signal: not signal.default):
            self._received[signal.name] = None
            handler = getattr(self, signal.handler)
            setattr(self, signal.handler, partial(self._receive, signal.name, handler))
        gui.auto_apply(self.buttonsArea, self, "auto_commit")
        self.cancel_button = gui.button(
            self.buttonsArea, self, "Cancel", callback=self.cancel_work, autoDefault=False
        )
        self.restart_button = gui.button(
            self.buttonsArea, self, "Restart", callback=self.recompute, autoDefault=False
        )
        self.cancel_button.hide()
        self.restart_button.hide()
        self._cancel_timer = QTimer(self, singleShot=True, interval=_CANCEL_DELAY_MS)
        self._cancel_timer.timeout.connect(self.cancel_button.show)
        self._redraw_timer = QTimer(self, singleShot=True, interval=0)
        self._redraw_timer.timeout.connect(self._redraw)

    def job(self) -> Job | None:
        """The work as a function without arguments, or None when there is nothing to do.

        It runs on another thread, so it must hold copies of the settings and not the widget.
        Both `job` and the work may raise `ChromatographyError`.
        """
        raise NotImplementedError

    def show_result(self) -> None:
        """Draw `self.result`, which is None when there is none."""
        raise NotImplementedError

    def output_tables(self) -> Mapping[Any, Table | None]:
        """A table for each of `self.Outputs`. Only called when there is a result."""
        raise NotImplementedError

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        """Labels and values for the report, as plain text."""
        return ()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        """Titles and result tables for the report. Only called when there is a result."""
        return ()

    def plotted_run(self) -> str:
        """The name of the one run on the plot, if there is one."""
        box = getattr(self, "show_box", None)
        return "" if box is None else box.runs.currentText()

    def linked_or_upstream(self, name: str) -> Table | None:
        """The input `name`, or else what a widget on the main line sent as that, on this axis."""
        if (table := self._received.get(name)) is not None:
            return table
        return only([t for t in Upstream(self).sent(name) if leading_axis([t]) == self.data_axis])

    def _receive(self, name: str, handler: Callable[[Any], None], table: Table | None) -> None:
        self._wording = self._wording or Wording(self)
        self._received[name] = table
        with on_axis(None):
            handler(table)

    def handleNewSignals(self) -> None:
        self._new_inputs = True
        self.data_axis = leading_axis(self._received.values())
        if self._wording is not None:
            with on_axis(self.data_axis):
                self._wording.apply()
        for plot in self.findChildren(Plot):
            plot.set_axis(self.data_axis or TIME_AXIS)
            plot.marks = lambda: self._marks.get(self.plotted_run(), ())
        self.recompute()

    def recompute(self) -> None:
        """Drop any running work and start again from the present inputs and settings."""
        self.cancel()
        self.Warning.cancelled.clear()
        self.restart_button.hide()
        self._marks = {}
        try:
            if (fractions := self.linked_or_upstream("Fractions")) is not None:
                with on_axis(self.data_axis):
                    self._marks = to_marks(fractions)
            job = self.job()
        except ChromatographyError as error:
            self.on_done((None, str(error), []))
            return
        if job is None:
            self.on_done((None, "", []))
            return
        self.start(partial(run_job, on_axis(self.data_axis)(job)))
        self._cancel_timer.start()

    def cancel_work(self) -> None:
        """Stop, and withdraw the outputs, which no longer belong to the settings."""
        self.cancel()
        self.on_done((None, "", []))
        self.Warning.cancelled()
        self.restart_button.show()

    def on_partial_result(self, result: Any) -> None:
        """Jobs give no partial results."""

    def on_done(self, outcome: tuple[Any, str, list[str]]) -> None:
        self.result, error, self.notes = outcome
        self._cancel_timer.stop()
        self.cancel_button.hide()
        self.Error.failed(error, shown=bool(error))
        lines = merged(self.notes)
        if (more := len(lines) - _WARNINGS_SHOWN) > 0:
            lines[_WARNINGS_SHOWN:] = [f"There are {more} more warnings in the report."]
        self.Warning.doubtful("\n".join(lines), shown=bool(lines))
        at_once, self._new_inputs = self._new_inputs or self.result is None, False
        try:
            self.show_result()
        finally:  # a fault in drawing must not leave outputs that belong to other settings
            if at_once:
                self.commit.now()
            else:
                self.commit.deferred()

    def on_exception(self, ex: Exception) -> None:
        self.on_done((None, f"Unexpected {type(ex).__name__}: {ex}. Please report this.", []))
        self.cancel()  # or the widget would stay busy, and block those after it
        raise ex

    def update_message_state(self) -> None:
        if self.message_bar is not None:
            self.message_bar.clear()
            if message := summary(self.message_groups):
                self.message_bar.setMessage("all", message)
            self.message_bar.setVisible(bool(message))

    @gui.deferred
    def commit(self) -> None:
        tables = {} if self.result is None else self.output_tables()
        by_name = {output.name: table for output, table in tables.items()}
        for _, output in getmembers(self.Outputs, lambda member: isinstance(member, Output)):
            output.send(by_name.get(output.name))

    def send_report(self) -> None:
        if self.task is not None:  # the last result does not belong to the present settings
            self.report_paragraph("The work is not finished. Report again when it is.")
            return
        self.report_items(
            [(escape(label), escape(str(value))) for label, value in self.report_settings()]
        )
        for note in self.notes:
            self.report_paragraph(f"<b>Warning:</b> {escape(note)}")
        if self.result is None:
            return
        if self.graph_name:
            self._lay_out_unseen()
            self.report_plot()
            self.report_html = self.report_html.replace("<img ", '<img style="max-width: 100%" ')
        for title, table in self.report_tables():
            self.report_html += table_html(title, table)

    def _lay_out_unseen(self) -> None:
        """Give the plot its size and its ranges even if the window was never opened."""
        if not self.isVisible():
            if not self.testAttribute(Qt.WA_Resized):
                self.resize(self.sizeHint())
            for _ in range(2):  # the first pass sizes the axes, and the second fits the rest
                self.grab()

    def changeEvent(self, event: QEvent) -> None:
        """Draw again in a new theme's colours."""
        super().changeEvent(event)
        if event.type() == QEvent.PaletteChange and self.__dict__.get("result") is not None:
            self._redraw_timer.start()

    def _redraw(self) -> None:
        if self.task is None:  # otherwise the result is older than the inputs, and soon replaced
            self.show_result()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key_Escape and self.task is not None:
            self.cancel_work()
        else:
            super().keyPressEvent(event)

    def setVisible(self, visible: bool) -> None:
        """Qt would open the window on two thirds of the screen, which on a laptop is too little."""
        if visible and not self.testAttribute(Qt.WA_Resized):
            room = self.screen().availableSize() * _SCREEN_SHARE
            self.resize(self.sizeHint().boundedTo(room))
        super().setVisible(visible)

    def sizeHint(self) -> QSize:
        return QSize(1100, 660)

    def onDeleteWidget(self) -> None:
        self._redraw_timer.stop()
        self.shutdown()
        super().onDeleteWidget()
