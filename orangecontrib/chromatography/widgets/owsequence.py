"""Injection Sequence."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QRectF
from AnyQt.QtGui import QColor
from numpy.typing import NDArray
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Output

from ..api.sequences import OWN_TITLE, InjectionSequence, injection_sequence
from ..core.injection.sequences import FAMILIES, LEGENDRE, MOST_SLOTS, Schedule
from ..core.model import SECONDS_PER_MINUTE
from ..tables import timetables
from ..tables.columns import numbers
from .common.base import ChromatographyWidget, Job
from .common.controls import Form, ResultView
from .common.plot import Plot, colour

_OWN = "own"
_KINDS = {**{key: family.title for key, family in FAMILIES.items()}, _OWN: OWN_TITLE}
_MOST_PERIODS = 1000
_MOST_PERIOD_LINES = 50
_SUMMARY = (
    "{injections:.0f} injections in {time:.4g} min. The noise falls to {factor:.3g} of one "
    "injection's. The gain over ordinary repeats in the same time is {gain:.3g}."
)


class OWSequence(ChromatographyWidget):
    name = "Injection Sequence"
    description = "Plan a multiple injection, and make the timetable for an autosampler."
    icon = "icons/sequence.svg"
    priority = 130
    keywords = "legendre, m-sequence, prbs, correlation, multiplex, hadamard, autosampler, plan"

    class Outputs:
        sequence = Output("Sequence", Table, default=True)
        figures = Output("Figures", Table)

    duration = Setting(8.9)
    slot_seconds = Setting(3.0)
    kind = Setting(LEGENDRE)
    length = Setting(0, schema_only=True)  # 0 is the shortest that holds the chromatogram
    pattern = Setting("", schema_only=True)
    periods = Setting(1)
    prehistory = Setting(True)
    differential = Setting(False)

    def __init__(self) -> None:
        super().__init__()
        form = Form(self, "Chromatogram")
        form.number("Length", "duration", 1e-6, step=0.5, unit="min")
        form.number("Slot time", "slot_seconds", 1e-6, step=0.5, unit="s").setToolTip(
            "The shortest time between two injections"
        )
        self.form = form = Form(self, "Sequence")
        form.choice("Kind", "kind", _KINDS, self._kind_chosen)
        form.integer("Slots a period", "length", 0, MOST_SLOTS, at_minimum="Shortest")
        self.pattern_edit = gui.lineEdit(None, self, "pattern", callback=self.recompute)
        self.pattern_edit.setPlaceholderText("1110100")
        self.pattern_edit.setMaxLength(2 * MOST_SLOTS)
        form.layout.addRow("1 injects, 0 waits:", self.pattern_edit)
        form.integer("Periods", "periods", 1, _MOST_PERIODS)
        form.check("Inject the prehistory", "prehistory").setToolTip(
            "Fill the column with the end of the sequence before the first period"
        )
        form.check("Second sample in the other slots", "differential")
        self.summary = Form(self, "Result").note()
        gui.rubber(self.controlArea)

        self.plot = Plot()
        self.panel = self.plot.add_panel(x_label="Time from the first slot (min)")
        self.panel.setMouseEnabled(y=False)
        self.figures = ResultView()
        self.mainArea.layout().addWidget(self.plot, 1)
        self.mainArea.layout().addWidget(self.figures)
        self.recompute()

    def _kind_chosen(self) -> None:
        self.length = 0  # the kinds allow different lengths
        self.recompute()

    def job(self) -> Job:
        own = self.kind == _OWN
        self.form.show_row(self.controls.length, not own)
        self.form.show_row(self.pattern_edit, own)
        options: dict[str, Any] = {
            "duration": self.duration,
            "slot": self.slot_seconds / SECONDS_PER_MINUTE,
            "periods": self.periods,
            "prehistory": self.prehistory,
            "differential": self.differential,
        }
        options |= (
            {"pattern": self.pattern} if own else {"kind": self.kind, "length": self.length or None}
        )

        def work() -> tuple[InjectionSequence, Schedule]:
            planned = injection_sequence(**options)
            return planned, timetables.read_schedule(planned.timetable)

        return work

    def show_result(self) -> None:
        self.plot.clear_panels()
        if self.result is None:
            self.figures.show_table(None)
            self.summary.clear()
            return
        planned, schedule = self.result
        self.figures.show_table(planned.figures)
        self.figures.selectRow(0)
        injections, time, factor, gain = (
            numbers(planned.figures, name)[0]
            for name in (
                timetables.INJECTIONS,
                timetables.TOTAL_TIME,
                timetables.NOISE_FACTOR,
                timetables.GAIN,
            )
        )
        self.summary.setText(
            _SUMMARY.format(injections=injections, time=time, factor=factor, gain=gain)
        )
        self._draw(schedule)

    def _draw(self, schedule: Schedule) -> None:
        """The first sample's injections as bars upwards, the second's downwards."""
        first = schedule.first_sample(schedule.slots)
        last = len(first) * schedule.slot
        self.panel.addItem(_bars(first, QRectF(0, 0, last, 1), colour(0)))
        ticks = [(0.5, "Inject")]
        if schedule.differential:
            self.panel.addItem(_bars(~first, QRectF(0, -1, last, 1), colour(1)))
            ticks = [(0.5, timetables.FIRST_SAMPLE), (-0.5, timetables.SECOND_SAMPLE)]
        self.panel.getAxis("left").setTicks([ticks])
        origin, period = schedule.prehistory * schedule.slot, schedule.length * schedule.slot
        if schedule.prehistory:
            self.panel.region(0, origin)
            self.panel.text(origin / 2, 1.02, "Prehistory")
        for index in range(min(schedule.periods or 1, _MOST_PERIOD_LINES)):
            self.panel.line(origin + index * period)
            self.panel.text(origin + (index + 0.5) * period, 1.02, f"Period {index + 1}")
        end = origin + schedule.recorded_slots * schedule.slot
        if end > last + schedule.slot / 2:
            self.panel.line(last)
            self.panel.text((last + end) / 2, 1.02, "Keep recording")
        self.panel.setRange(xRange=(0, end), yRange=(-1.1 if schedule.differential else 0, 1.2))

    def output_tables(self) -> Mapping[Any, Table | None]:
        planned = self.result[0]
        return {self.Outputs.sequence: planned.timetable, self.Outputs.figures: planned.figures}

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Chromatogram length", f"{self.duration:g} min"
        yield "Slot time", f"{self.slot_seconds:g} s"
        yield "Kind", _KINDS.get(self.kind, self.kind)
        if self.result is not None:
            yield "One period", "".join(map(str, self.result[1].pattern.astype(int)))
        yield "Periods", self.periods
        yield "Prehistory", "injected" if self.prehistory else "not injected"
        yield "Samples", 2 if self.differential else 1

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        yield "This sequence, and the shortest of each kind", self.result[0].figures
        yield "Timetable", self.result[0].timetable


def _bars(marked: NDArray[np.bool_], place: QRectF, tint: QColor) -> pg.ImageItem:
    """The marked slots as an image, which is quick at any length, and blends those in a pixel."""
    shades = np.array([(*tint.getRgb()[:3], alpha) for alpha in range(256)], np.ubyte)
    image = marked[:, None].astype(np.float32)
    return pg.ImageItem(
        image, axisOrder="col-major", levels=(0, 1), lut=shades, rect=place, autoDownsample=True
    )
