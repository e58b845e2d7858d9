"""Channel Aligner: the channels of each run to one another, or runs to a reference run."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Output

from ..api.alignment import Aligned, aligned_channels, aligned_runs
from ..core.alignment.channels import detectors
from ..core.alignment.evidence import Search
from ..core.axis import TIME_AXIS, current_axis, stretch
from ..core.errors import warn
from ..core.model import Channel, Run
from ..tables.alignment import for_display
from ..tables.chromatograms import channel_names, to_runs
from .common.base import ChromatographyWidget, Job
from .common.controls import Form, NumberBox, ResultView
from .common.plot import Plot
from .common.selectors import ShowBox, TimeRange
from .parts.cleaning.alignment import apex_time, draw_channels, draw_runs, draw_shift

TARGETS = {"channels": "Channels within each run", "runs": "Runs to a reference run"}
SOURCES = {"measured": "Measured", "typed": "Typed"}
WIDTHS = {"widen": "Widen the narrower", "sharpen": "Sharpen the wider", "keep": "Keep"}
METHODS = {"shift": "One shift a run", "warp": "Smooth warp"}
AUTOMATIC = "Automatic"
# What can be typed for a channel, in the order in which it is stored, and what it means.
_TYPED = {
    "Delay": "How much later this channel sees a peak. Drag the dashed line to set it.",
    "Broadening": "The standard deviation of this channel's extra Gaussian broadening.",
    "Tailing": "The time constant of this channel's extra exponential tailing.",
}
_LONGEST = 1e5  # seconds


@dataclass(frozen=True)
class Result:
    aligned: Aligned
    chromatograms: Table
    summary: Table


def _work(data: Table, align: Callable[[list[Run]], Aligned]) -> Result:
    aligned = align(to_runs(data))
    return Result(aligned, aligned.table(data), for_display(aligned.corrections))


def _to_reference_run(runs: list[Run], reference: str, **options: Any) -> Aligned:
    known = any(run.name == reference for run in runs)
    if reference and not known:
        warn(f"Reference run '{reference}' is not among the runs, so another was chosen.")
    return aligned_runs(runs, reference=reference if known else None, **options)


class OWAligner(ChromatographyWidget):
    name = "Channel Aligner"
    description = "Remove the delay and broadening between detectors, or align runs in time."
    icon = "icons/aligner.svg"
    priority = 70
    keywords = "channel aligner, delay, lag, shift, warp, broadening, retention drift"

    class Inputs:
        data = Input("Chromatograms", Table, default=True)

    class Outputs:
        data = Output("Chromatograms", Table, default=True)
        corrections = Output("Corrections", Table)

    target = Setting("channels")
    time_range = Setting(None, schema_only=True)
    source = Setting("measured", schema_only=True)
    reference_channel = Setting("", schema_only=True)
    widths = Setting("widen")
    max_delay = Setting(0.0, schema_only=True)  # seconds; 0 is automatic
    assume_pure = Setting(False, schema_only=True)
    typed: dict[str, list[float]] = Setting({}, schema_only=True)  # by channel; see _TYPED, in s
    reference_run = Setting("", schema_only=True)
    method = Setting("shift")
    compared_channel = Setting("", schema_only=True)
    max_shift = Setting(0.0, schema_only=True)  # seconds; 0 is automatic

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self._shown: tuple[Run, Channel] | None = None

        Form(self, "Task").choice("Align", "target", TARGETS)
        self.channel_form = form = Form(self, "Channels")
        form.choice("Values", "source", SOURCES, self._source_changed)
        form.choice("Reference", "reference_channel")
        form.choice("Peak widths", "widths", WIDTHS)
        form.number("Largest delay", "max_delay", 0, _LONGEST, 1, "s", AUTOMATIC)
        form.check("The peaks are pure", "assume_pure").setToolTip(
            "No peak is an overlap, as in a standard, so any lag between channels is a delay."
        )
        self.run_form = form = Form(self, "Runs")
        form.choice("Reference", "reference_run", {"": AUTOMATIC})
        form.choice("Method", "method", METHODS)
        form.choice("Compare on", "compared_channel")
        form.number("Largest shift", "max_shift", 0, _LONGEST, 1, "s", AUTOMATIC)
        self.range_form = Form(self, "Peaks to align on")
        self.range = TimeRange(self.range_form, "time_range")
        self.show_box = ShowBox(self)
        self.typed_form = Form(self, "Values of the shown channel")
        self.typed_boxes = [self._typed_box(index, label) for index, label in enumerate(_TYPED)]
        self.controlArea.layout().addStretch()

        self.plot = Plot()
        self.before = self.plot.add_panel("Before", stretch=2)
        self.after = self.plot.add_panel("After", stretch=2)
        self.shifts = self.plot.add_panel("Shift (s)")
        self.view = ResultView(130)
        self.show_box.follow_clicks(self.view)
        self.mainArea.layout().addWidget(self.plot)
        self.mainArea.layout().addWidget(self.view)
        self.set_data(None)
        self.show_result()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data
        names = {"": AUTOMATIC} | {name: name for name in channel_names(data)}
        self.controls.reference_channel.set_options(names)
        self.controls.compared_channel.set_options(names)

    def job(self) -> Job | None:
        self._show_controls()
        if self.data is None:
            return None
        if self.target == "runs":
            align = partial(
                _to_reference_run,
                reference=self.reference_run,
                method=self.method,
                channel=self.controls.compared_channel.currentData() or None,
                window=self.range.value,
                max_shift=self.max_shift / self._scale or None,
            )
        else:
            reference = self.controls.reference_channel.currentData() or None
            align = partial(
                aligned_channels,
                reference=None if self._typing else reference,
                widths=self.widths,
                window=self.range.value,
                search=Search(self.max_delay / self._scale or None, self.assume_pure),
                typed=self._typed_minutes(),
            )
        return partial(_work, self.data, align)

    def show_result(self) -> None:
        self._show_controls()
        self.plot.clear_panels()
        aligned = self.result and self.result.aligned
        self.view.show_table(self.result and self.result.summary)
        run, channel = self.show_box.pick(aligned.before if aligned else [])
        if run is not None and channel is not None:
            self._shown = run, channel
            self._draw(aligned, run, channel)
        elif self.data is None:
            self._shown = None
        self._show_typed()

    def output_tables(self) -> Mapping[Any, Table | None]:
        return {
            self.Outputs.data: self.result.chromatograms,
            self.Outputs.corrections: self.result.aligned.corrections,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Aligned", TARGETS[self.target]
        if self.target == "runs":
            yield "Reference run", self.result.aligned.reference if self.result else "none"
            yield "Method", METHODS[self.method]
            yield "Compared on", self.controls.compared_channel.currentText()
            yield "Largest shift", self.controls.max_shift.text()
        else:
            yield "Values", SOURCES[self.source]
            yield "Peak widths", WIDTHS[self.widths]
        if self.target == "channels" and not self._typing:
            yield "Reference channel", self.controls.reference_channel.currentText()
            yield "Largest delay", self.controls.max_delay.text()
            yield "Peaks taken as pure", "Yes" if self.assume_pure else "No"
        if self.range.value and not self._typing:
            yield "Peaks used", stretch(*self.range.value)
        if self.result:
            yield self.show_box.report_line()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return [("Corrections", self.result.summary)]

    @property
    def _typing(self) -> bool:
        return bool(self.target == "channels" and self.source == "typed")

    @property
    def _scale(self) -> float:
        """From the axis's unit to that of the controls: seconds, or millilitres against volume."""
        return (self.data_axis or TIME_AXIS).area_scale

    def _show_controls(self) -> None:
        runs, controls = self.target == "runs", self.controls
        self.channel_form.box.setVisible(not runs)
        self.run_form.box.setVisible(runs)
        self.range_form.box.setVisible(not self._typing)
        self.typed_form.box.setVisible(self._typing)
        for control in (controls.reference_channel, controls.max_delay, controls.assume_pure):
            self.channel_form.show_row(control, not self._typing)
        self.plot.show_panel(self.shifts, runs)
        unit = current_axis().area_unit
        self.shifts.set_labels(y=f"Shift ({unit})")
        for control in (controls.max_delay, controls.max_shift, *self.typed_boxes):
            control.setSuffix(f" {unit}")

    def _draw(self, aligned: Aligned, run: Run, channel: Channel) -> None:
        names = {other.name: other.name for other in aligned.before}
        self.controls.reference_run.set_options({"": AUTOMATIC} | names)
        self.plot.suit_view((self.target, channel.name), channel.time[0], channel.time[-1])
        if aligned.warps:
            draw_runs(self.before, self.after, aligned, run, channel)
            draw_shift(self.shifts, aligned, run)
        else:
            corrected = aligned.after[aligned.before.index(run)]
            draw_channels(self.before, self.after, run, corrected, channel)
        if self._typing:
            apex = apex_time(channel)
            self.handle = self.after.line(
                apex - self._values_of(channel.name)[0] / self._scale,
                lambda dropped: self._type(0, (apex - dropped) * self._scale),
            )
        else:
            self.range.draw(self.before, channel.time[0], channel.time[-1])

    def _typed_box(self, index: int, label: str) -> NumberBox:
        box = NumberBox(0 if index else -_LONGEST, _LONGEST)
        box.setSuffix(" s")
        box.setToolTip(_TYPED[label])
        box.valueChanged.connect(partial(self._type, index))
        self.typed_form.layout.addRow(f"{label}:", box)
        return box

    def _values_of(self, channel: str) -> list[float]:
        return list(self.typed.get(channel, (0.0, 0.0, 0.0)))

    def _typed_minutes(self) -> tuple[Any, ...]:
        if not self._typing:
            return None, None, None
        names = [name for name in channel_names(self.data) if name in self.typed]
        return tuple(
            {name: self.typed[name][index] / self._scale for name in names}
            for index in range(len(_TYPED))
        )

    def _show_typed(self) -> None:
        self.typed_form.box.setEnabled(self._shown is not None)
        values = self._values_of(self._shown[1].name if self._shown else "")
        for box, value in zip(self.typed_boxes, values, strict=True):
            box.show_value(value)

    def _type(self, index: int, seconds: float) -> None:
        """Set a value of the shown channel, and of the rest of its diode array."""
        if self._shown is not None:
            run, shown = self._shown
            values = self._values_of(shown.name)
            values[index] = float(seconds)
            group = next(group for group in detectors(run) if shown in group)
            self.typed = self.typed | {channel.name: list(values) for channel in group}
            self.recompute()

    def _source_changed(self) -> None:
        """Typing starts from what was measured on the shown run, unless values were typed."""
        measured = self.result and self._shown and self.result.aligned.channels
        if self._typing and measured and self._shown and not any(self._typed_minutes()):
            self.typed = {
                name: [self._scale * v for v in (c.delay, c.spread.sigma, c.spread.tau)]
                for name, c in measured[self._shown[0].name].items()
            }
        self.recompute()
