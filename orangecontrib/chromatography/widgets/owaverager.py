"""Correlation Averager."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from AnyQt.QtCore import QTimer
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output

from ..api.averaging import AVERAGE_RUN, Source, average_records, average_repeated
from ..core.axis import current_axis, on_axis, position, stretch, worded
from ..core.errors import ChromatographyError, collect_warnings
from ..core.injection.averaging import AUTOMATIC, KEEP, Averaged, Averager
from ..core.injection.planning import BEFORE, NONE, RECORDED, Timing
from ..core.injection.sequences import MOST_SLOTS
from ..core.model import Run
from ..tables.averages import Averages, averaged_table, summary_table
from ..tables.chromatograms import to_runs
from ..tables.layout import time_variable
from ..tables.timetables import is_timetable, mark_columns
from .common.base import ChromatographyWidget, Job
from .common.controls import Form, ResultView
from .common.plot import Plot, colour, with_unit
from .common.selectors import ShowBox, TimeRange

_ONE, _DIFFERENCE, _REPEATS = "one", "difference", "repeats"
_MODES = {
    _ONE: "One sample",
    _DIFFERENCE: "Difference of two samples",
    _REPEATS: "Plain average of the runs",
}
_TIMETABLE_MODES = {_ONE: "As in the sequence", _REPEATS: _MODES[_REPEATS]}
_PREHISTORIES = {
    BEFORE: "Injected before the record",
    RECORDED: "In the record",
    NONE: "Never injected",
}
_TIMETABLE_PREHISTORIES = _PREHISTORIES | {BEFORE: "As planned, unrecorded"}
_LEVELS = {AUTOMATIC: "Set to zero", KEEP: "Leave as it is"}
_BAND_ERRORS = 2  # the band is this many standard errors wide on each side
_MOST_BAND_POINTS = 5000
_MOST_RANGES = 40


@dataclass(frozen=True)
class _Result:
    runs: list[Run]
    averages: Averages
    chromatograms: Table
    summary: Table
    repeats: bool


class OWAverager(ChromatographyWidget):
    name = "Correlation Averager"
    description = "Recover one chromatogram with less noise from a record of many injections."
    icon = "icons/averager.svg"
    priority = 140
    keywords = (
        "multiple injection, correlation, hadamard, legendre, differential, mean, noise, trace"
    )

    class Inputs:
        chromatograms = Input("Chromatograms", Table, default=True)
        sequence = Input("Sequence", Table)

    class Outputs:
        chromatograms = Output("Chromatograms", Table, default=True)
        summary = Output("Summary", Table)

    class Information(ChromatographyWidget.Information):
        no_data = Msg("Connect a record of many injections, or repeated runs.")
        moved_back = Msg("The line went back, since the first slot cannot be at {}. {}")

    mode = Setting(_ONE)
    column = Setting("", schema_only=True)  # without a column, the sequence is Legendre's
    length = Setting(179)
    slot_seconds = Setting(3.0)
    prehistory = Setting(BEFORE, schema_only=True)
    at_first_point = Setting(True, schema_only=True)
    first_slot = Setting(0.0, schema_only=True)
    # For these two, 0 leaves it to the record and the sequence.
    periods = Setting(0, schema_only=True)
    duration = Setting(0.0, schema_only=True)
    level = Setting(AUTOMATIC)
    level_range = Setting(None, schema_only=True)
    drift = Setting(True)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self.sequence: Table | None = None
        self._inputs: list[Table | None] = [None, None]
        self._before_drag: tuple[bool, float] | None = None
        self._add_controls()
        self.plot = Plot()
        self.raw = self.plot.add_panel("Record", "Time in the record (min)", stretch=2)
        self.averaged = self.plot.add_panel(
            "Average", "Retention time (min)", linked=False, stretch=3
        )
        self.summary = ResultView(90)
        self.mainArea.layout().addWidget(self.plot, 1)
        self.mainArea.layout().addWidget(self.summary)
        self.handleNewSignals()

    def _add_controls(self) -> None:
        self.source_form = form = Form(self, "Injections")
        form.choice("Mode", "mode", _MODES).setMinimumContentsLength(22)
        form.choice("Sequence", "column")
        form.integer("Legendre length", "length", 3, MOST_SLOTS)
        form.number("Slot time", "slot_seconds", 1e-6, step=0.5, unit="s")

        self.record_form = form = Form(self, "Record")
        form.choice("Prehistory", "prehistory", _PREHISTORIES)
        form.check("Begins with the first slot", "at_first_point")
        form.number("First slot at", "first_slot", unit="min").setToolTip(
            "On the record's clock. You can also drag the dashed line."
        )
        form.integer("Periods injected", "periods", 0, MOST_SLOTS, at_minimum="Automatic")
        form.number("Chromatogram", "duration", 0, unit="min long", at_minimum="Automatic")

        self.baseline_form = form = Form(self, "Baseline")
        form.check("Remove the detector's drift", "drift")
        form.choice("Level", "level", _LEVELS)
        self.range = TimeRange(form, "level_range", "Choose the peak-free range myself")
        form.note("Grey ranges are taken as peak-free. The blue part of the record was used.")
        self.show_box = ShowBox(self)
        gui.rubber(self.controlArea)

    @Inputs.chromatograms
    def set_chromatograms(self, data: Table | None) -> None:
        self._inputs[0] = data
        self.plot.reset_view()

    @Inputs.sequence
    def set_sequence(self, sequence: Table | None) -> None:
        self._inputs[1] = sequence

    def handleNewSignals(self) -> None:
        """The canvas leads the first link to Chromatograms, even if it carries the timetable."""
        self.data, self.sequence = self._inputs
        if self.data is not None and is_timetable(self.data):
            self.data, self.sequence = self.sequence, self.data
        self.Information.no_data(shown=self.data is None)
        self._offer_columns()
        super().handleNewSignals()

    def _offer_columns(self) -> None:
        names = dict.fromkeys(filter(None, [*mark_columns(self.data), self.column]))
        self.controls.column.set_options({"": "Legendre"} | {n: f"Column: {n}" for n in names})

    @property
    def _has_timetable(self) -> bool:
        return self.sequence is not None and is_timetable(self.sequence)

    @property
    def _needs_slot(self) -> bool:
        return self.sequence is None or time_variable(self.sequence.domain) is None

    def _update_controls(self) -> None:
        controls, correlating = self.controls, self.mode != _REPEATS
        controls.mode.set_options(_TIMETABLE_MODES if self._has_timetable else _MODES)
        controls.prehistory.set_options(
            _TIMETABLE_PREHISTORIES if self._has_timetable else _PREHISTORIES
        )
        controls.slot_seconds.setSuffix(f" {current_axis().area_unit}")
        controls.first_slot.setEnabled(not self.at_first_point)
        typed = correlating and self.sequence is None
        self.source_form.show_row(controls.column, typed)
        self.source_form.show_row(controls.length, typed and not self.column)
        self.source_form.show_row(controls.slot_seconds, correlating and self._needs_slot)
        self.record_form.box.setVisible(correlating)
        self.baseline_form.box.setVisible(correlating)
        controls.level.setEnabled(self.level_range is None)

    def job(self) -> Job | None:
        self._update_controls()
        self._before_drag = None
        self.Information.moved_back.clear()
        if self.data is None:
            return None
        repeats = self.mode == _REPEATS
        compute = partial(average_repeated, self.data) if repeats else self._correlation(self.data)

        def work() -> _Result:
            runs, averages = compute()
            return _Result(
                runs, averages, averaged_table(averages), summary_table(averages), repeats
            )

        return work

    def _correlation(self, data: Table) -> Job:
        typed = self.sequence is None
        source = Source(
            length=self.length if typed and not self.column else None,
            slot=self.slot_seconds / current_axis().area_scale if self._needs_slot else None,
            differential=self.mode == _DIFFERENCE and not self._has_timetable,
            sequence=self.sequence,
            column=self.column if typed and self.column else None,
        )
        start = None if self.at_first_point else self.first_slot
        timing = Timing(self.prehistory, self.periods or None, self.duration or None, start)
        averager = Averager(self.range.value or self.level, self.drift)
        return partial(average_records, data, source, timing, averager)

    def show_result(self) -> None:
        self.plot.clear_panels()
        result = self.result
        self.summary.show_table(result.summary if result else None)
        run, channel = self.show_box.pick(result.runs if result else self._records())
        if run is None or channel is None:
            return
        self.raw.set_labels(y=with_unit("Record", channel.unit))
        self.averaged.set_labels(y=with_unit("Average", channel.unit))
        self.raw.curve(channel.time, channel.values)
        if self.mode != _REPEATS:
            start = channel.time[0] if self.at_first_point else self.first_slot
            self.raw.line(start, self._start_dragged, colour(5))
        if result is None:
            return
        group = result.averages[AVERAGE_RUN if result.repeats else run.name]
        if averaged := next((a for a in group if a.channel.name == channel.name), None):
            self._draw_average(averaged, result.repeats)

    def _records(self) -> list[Run]:
        """The input, to look at while it cannot be averaged."""
        try:
            with collect_warnings():
                return to_runs(self.data)
        except ChromatographyError:
            return []

    def _draw_average(self, averaged: Averaged, repeats: bool) -> None:
        time, values = averaged.channel.time, averaged.channel.values
        self.averaged.curve(time, values, colour(0), f"Average ± {_BAND_ERRORS} standard errors")
        some = slice(None, None, 1 + len(time) // _MOST_BAND_POINTS)
        margin = _BAND_ERRORS * averaged.errors
        self.averaged.band(
            time[some], (values - margin)[some], (values + margin)[some], colour(0), 50
        )
        if repeats:
            return
        self.raw.region(*averaged.used, tint=colour(0))
        if not self.range.draw(self.averaged, time[0], time[-1]):
            for start, end in averaged.quiet[:_MOST_RANGES]:
                self.averaged.region(start, end, self.range.select)

    def _start_dragged(self, time: float) -> None:
        before = self.result and (self.at_first_point, self.first_slot)
        self.at_first_point, self.first_slot = False, time
        self.recompute()
        self._before_drag = before

    def on_done(self, outcome: tuple[Any, str, list[str]]) -> None:
        """A record of just one period leaves the line no room, and the plot should not go blank."""
        before, self._before_drag = self._before_drag, None
        super().on_done(outcome)
        if before and outcome[1]:  # new work cannot be started from here
            QTimer(
                self, singleShot=True, timeout=partial(self._move_back, before, outcome[1])
            ).start()

    def _move_back(self, start: tuple[bool, float], reason: str) -> None:
        with on_axis(self.data_axis):
            tried = position(self.first_slot)
        self.at_first_point, self.first_slot = start
        self.recompute()
        self.Information.moved_back(tried, reason.partition(". Check")[0].rstrip(".") + ".")

    def output_tables(self) -> Mapping[Any, Table | None]:
        return {
            self.Outputs.chromatograms: self.result.chromatograms,
            self.Outputs.summary: self.result.summary,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Mode", self.controls.mode.currentText()
        if self.mode == _REPEATS:
            return
        if self.sequence is not None:
            yield "Sequence", "from the input"
        else:
            yield (
                "Sequence",
                f"column {self.column}" if self.column else f"Legendre, {self.length} slots",
            )
        if self._needs_slot:
            yield worded("Slot time"), f"{self.slot_seconds:g} {current_axis().area_unit}"
        yield "Prehistory", self.controls.prehistory.currentText()
        yield (
            "First slot",
            "at the first point" if self.at_first_point else position(self.first_slot),
        )
        yield "Periods injected", self.periods or "automatic"
        yield "Chromatogram length", position(self.duration) if self.duration else "automatic"
        yield "Drift", "removed where significant" if self.drift else "left in"
        chosen = self.range.value
        yield (
            "Level",
            f"zero from {stretch(*chosen)}" if chosen else _LEVELS[self.level],
        )

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        yield "Averaging", self.result.summary
