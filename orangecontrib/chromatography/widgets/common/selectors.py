"""Choosing a part of the data: the run and channel on show, and a range of time."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from AnyQt.QtCore import QModelIndex, QSize, Qt
from AnyQt.QtGui import QKeySequence
from AnyQt.QtWidgets import QCheckBox, QHBoxLayout, QLabel, QListWidget, QSizePolicy, QToolButton

from ...core.model import Channel, Run
from .controls import Callback, Form, NumberBox, ResultView
from .plot import Panel

_LATEST_MINUTE = 1e6


class ShowBox(Form):
    """The "Show" box, which picks the run and channel to preview and changes no output.

    The names are kept in the widget's `shown_run` and `shown_channel`. While a name is absent
    the first is shown instead, and the setting waits for its return. In `show_result`:

        run, channel = self.show_box.pick(runs)
    """

    def __init__(
        self, widget: Any, *, channels: bool = True, callback: Callback | None = None
    ) -> None:
        super().__init__(widget, "Show")
        callback = self._callback = callback or widget.show_result
        self.runs = self.choice("Run", "shown_run", callback=callback)
        self.channels = self.choice("Channel", "shown_channel", callback=callback)
        self.show_row(self.channels, channels)
        self.steppers: list[QToolButton] = []

    def add_steppers(self) -> None:
        """Buttons for the previous and the next run, which Page Up and Page Down press too."""
        row = QHBoxLayout(spacing=4)
        for text, key, step in (("Previous", "PgUp", -1), ("Next", "PgDown", 1)):
            button = QToolButton(text=text, toolTip=f"Show the {text.lower()} run ({key})")
            button.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Fixed)
            button.setShortcut(QKeySequence(key))
            button.clicked.connect(partial(self._step, step))
            row.addWidget(button)
            self.steppers.append(button)
        self.layout.insertRow(1, "", row)
        self._enable_steppers()

    def _step(self, step: int, *_: object) -> None:
        self.widget.shown_run = self.runs.itemData(self.runs.currentIndex() + step)
        self._callback()

    def _enable_steppers(self) -> None:
        for button, step in zip(self.steppers, (-1, 1), strict=False):
            button.setEnabled(0 <= self.runs.currentIndex() + step < self.runs.count())

    def pick(self, runs: Sequence[Run], usual: int = 0) -> tuple[Run, Channel] | tuple[None, None]:
        """Offer `runs` and the channels of the chosen one, and return what is on show.

        `usual` is the place of the run to show while none of them is chosen.
        """
        self.runs.set_options([run.name for run in runs])
        if usual and self.runs.findData(self.widget.shown_run) < 0:
            self.runs.setCurrentIndex(usual)
        self._enable_steppers()
        if not runs:
            self.channels.set_options([])
            return None, None
        run = runs[self.runs.currentIndex()]
        self.channels.set_options(run.channel_names)
        return run, run.channels[self.channels.currentIndex()]

    def follow_clicks(self, view: ResultView) -> None:
        """Show the trace of a clicked row, in a table that starts with its run and channel."""

        def clicked(index: QModelIndex) -> None:
            run, channel = (index.siblingAtColumn(column).data() for column in (0, 1))
            self.widget.shown_run = run
            if self.channels.findData(channel) >= 0:
                self.widget.shown_channel = channel
            self._callback()

        view.clicked.connect(clicked)

    def report_line(self) -> tuple[str, str]:
        """What is on the plot, for `report_settings`."""
        return "Plotted", f"{self.runs.currentText()}, {self.channels.currentText()}"


class NameList(QListWidget):
    """A list in which several names can be selected.

    The setting, which should be `schema_only`, lists them, or is None for the usual ones.
    While none of them is on offer those are selected, and the setting waits for their return.
    """

    def __init__(self, form: Form, setting: str) -> None:
        super().__init__()
        self._widget, self._setting = form.widget, setting
        self._names: list[str] = []
        self._usual: list[str] = []
        self.setSelectionMode(QListWidget.ExtendedSelection)
        self.setUniformItemSizes(True)
        self.setTextElideMode(Qt.ElideMiddle)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self.itemSelectionChanged.connect(self._changed)
        form.layout.addRow(self)

    def set_names(self, names: Sequence[str], usual: Sequence[str] = ()) -> None:
        """`usual` are those to select at first, if not all."""
        usual = [name for name in names if name in usual] if usual else list(names)
        if (list(names), usual) == (self._names, self._usual):
            return
        self._names, self._usual = list(names), usual
        chosen = set(getattr(self._widget, self._setting) or ()) & set(names) or set(usual)
        self.blockSignals(True)
        self.clear()
        self.addItems(self._names)
        for row, name in enumerate(names):
            self.item(row).setSelected(name in chosen)
        self.blockSignals(False)

    def sizeHint(self) -> QSize:
        return QSize(200, 90)

    def _changed(self) -> None:
        chosen = [name for row, name in enumerate(self._names) if self.item(row).isSelected()]
        setattr(self._widget, self._setting, chosen if chosen and chosen != self._usual else None)
        self._widget.recompute()


def _middle_half(start: float, end: float) -> tuple[float, float]:
    quarter = (end - start) / 4
    return start + quarter, end - quarter


class TimeRange:
    """Rows of a form for a range of time that can be typed, or dragged on the plot.

    The setting, which should be `schema_only`, is None for the whole run or `(start, end)` in
    minutes or mL. Call `draw` in `show_result`, after the panels were cleared.
    """

    def __init__(
        self,
        form: Form,
        setting: str,
        label: str = "Limit to a time range",
        callback: Callback | None = None,
    ) -> None:
        self._widget, self._setting = form.widget, setting
        self._callback = callback or form.widget.recompute
        self._offer = (0.0, 1.0)  # what ticking the box selects
        self._panels: Sequence[Panel] = ()
        self.part_of_view = _middle_half  # what it selects of a zoomed plot's start and end
        self.check = QCheckBox(label)
        self.start, self.end = (NumberBox(-_LATEST_MINUTE, _LATEST_MINUTE) for _ in range(2))
        row = QHBoxLayout(spacing=4)
        for part in (self.start, QLabel("to"), self.end, QLabel("min")):
            row.addWidget(part, stretch=int(isinstance(part, NumberBox)))
        form.layout.addRow(self.check)
        form.layout.addRow(row)
        self.check.clicked.connect(self._ticked)
        self.start.valueChanged.connect(self._typed)
        self.end.valueChanged.connect(self._typed)
        self._widget.connect_control(setting, self._follow)
        self._follow(self.value)

    @property
    def value(self) -> tuple[float, float] | None:
        """The range in minutes, or None for the whole run."""
        stored = getattr(self._widget, self._setting)
        return (stored[0], stored[1]) if stored else None

    def select(self, start: float, end: float) -> None:
        """Set the range, as dragging does."""
        self._store((float(min(start, end)), float(max(start, end))))

    def draw(self, panels: Panel | Sequence[Panel], start: float, end: float) -> list[Any]:
        """Put the range on panels whose data last from `start` to `end`; returns the regions."""
        self._panels = [panels] if isinstance(panels, Panel) else list(panels)
        if self.value is None:
            self._offer = _middle_half(start, end)
            self._follow(None)
            return []
        return [panel.region(*self.value, self.select) for panel in self._panels]

    def _follow(self, value: Sequence[float] | None) -> None:
        self.check.setChecked(bool(value))
        for box, number in zip((self.start, self.end), value or self._offer, strict=True):
            box.setEnabled(bool(value))
            box.show_value(number)

    def _ticked(self, ticked: bool) -> None:
        zoomed = [panel for panel in self._panels if not panel.vb.autoRangeEnabled()[0]]
        if not ticked:
            self._store(None)
        else:
            self.select(*(self.part_of_view(*zoomed[0].viewRange()[0]) if zoomed else self._offer))

    def _typed(self) -> None:
        self.select(self.start.value(), self.end.value())

    def _store(self, value: tuple[float, float] | None) -> None:
        setattr(self._widget, self._setting, value)
        self._callback()
