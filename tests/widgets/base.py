"""What every widget must do. A widget's test class inherits `WidgetChecks` and `WidgetTest`."""

import numpy as np
from AnyQt.QtCore import QSize
from Orange.data import Table
from orangecanvas.scheme.readwrite import literal_dumps

from ..helpers import chromatograms


def is_plain(value):
    """Whether a workflow can store `value` as a literal, without pickle."""
    if type(value) in (list, tuple):
        return all(map(is_plain, value))
    if type(value) is dict:
        return is_plain(list(value.items()))
    if type(value) is float:
        return bool(np.isfinite(value))
    return value is None or type(value) in (bool, int, str, bytes)


def awkward_tables():
    time = np.linspace(0, 2, 200)
    peak = np.exp(-0.5 * ((time - 1) / 0.05) ** 2)
    good = chromatograms(time, np.c_[peak, 2 * peak])
    return {
        "one channel": chromatograms(time, peak),
        "flat channel": chromatograms(time, np.c_[peak, np.ones(200)]),
        "all flat": chromatograms(time, np.zeros((200, 2))),
        "missing channel": chromatograms(time, np.c_[peak, np.full(200, np.nan)]),
        "all missing": chromatograms(time, np.full((200, 2), np.nan)),
        "three points": chromatograms(time[:3], [[0, 0], [1, 2], [0, 0]]),
        "one point": chromatograms(time[:1], [[1, 2]]),
        "no rows": good[:0],
        "no time": Table("iris"),
    }


class WidgetChecks:
    """Needs `self.widget`, and `feed`, which gives it inputs that lead to a result."""

    def feed(self):
        raise NotImplementedError

    def settle(self, widget=None):
        """Wait for the widget's work, and fail if it ended in an unexpected exception."""
        widget = widget or self.widget
        self.process_events(lambda: widget.task is None, timeout=120_000)
        assert "Unexpected" not in str(widget.Error.failed), str(widget.Error.failed)

    def output(self, signal, widget=None):
        self.settle(widget)
        return self.get_output(signal, widget=widget or self.widget)

    def test_awkward_inputs_give_a_result_or_a_message(self):
        inputs = self.widget.get_signals("inputs")
        for name, table in awkward_tables().items() if inputs else ():
            self.send_signals([(signal, table) for signal in inputs], widget=self.widget, wait=-1)
            self.settle()
            told = [message for group in self.widget.message_groups for message in group.active]
            assert self.widget.result is not None or told, name

    def test_disconnecting_clears_the_outputs(self):
        self.feed()
        self.settle()
        assert self.widget.result is not None
        inputs = self.widget.get_signals("inputs")
        if inputs and not getattr(self, "works_without_input", False):
            self.send_signals([(signal, None) for signal in inputs], widget=self.widget)
            outputs = self.widget.get_signals("outputs")
            assert all(self.output(signal) is None for signal in outputs)
            assert not list(self.widget.Error.active)

    def test_settings_are_plain_and_the_report_is_made(self):
        self.feed()
        self.settle()
        saved = self.widget.settingsHandler.pack_data(self.widget)
        assert is_plain(saved) and literal_dumps(saved)
        self.widget.create_report_html()
        assert "<img" in self.widget.report_html

    def test_fits_a_small_screen(self):
        self.feed()
        self.settle()
        needed = self.widget.minimumSizeHint()
        assert needed == needed.boundedTo(QSize(1340, 700))
