"""The Baseline Correction widget."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Output

from ..api.baseline import (
    ANCHOR_COUNTS,
    PUBLISHED_CUTOFF,
    PUBLISHED_WIDTH,
    BaselineSplit,
    split_baseline,
)
from ..core.axis import current_axis, position, stretch
from ..core.baseline.anchors import default_anchors
from ..core.integration.left_out import LeftOut, taken_for_baseline
from ..core.model import SECONDS_PER_MINUTE, Channel, Run
from .common.base import ChromatographyWidget, Job
from .common.controls import Form
from .common.left_out import draw_left_out
from .common.plot import GREY, Plot, colour, with_unit
from .common.selectors import ShowBox, TimeRange
from .parts.cleaning.base import AnchorEditor, broken_at_gaps, counterpart, readable_runs

METHODS = {
    "automatic": "Automatic",
    "linear": "Lines through anchors",
    "exponential": "Exponential through anchors",
    "high-pass": "Fourier high-pass",
    "derivative": "Inverted second derivative",
}
_EXPLANATIONS = {
    "automatic": "A smooth line through the stretches without peaks.",
    "linear": "Drag each anchor to where the signal is on its baseline.",
    "exponential": "For a peak on a larger one's tail. Drag all three anchors onto the tail.",
    "high-pass": "Removes whatever changes more slowly than the cut-off.",
    "derivative": "Removes drift of any kind. Areas get other units and depend on peak width, "
    "so treat the standards alike.",
}
_ALL_BLANKS = "Mean of all"


@dataclass(frozen=True)
class Result:
    tables: BaselineSplit
    corrected: list[Run]
    baselines: list[Run]
    taken: dict[Channel, LeftOut] = field(default_factory=dict)  # for the traces shown so far


class OWBaseline(ChromatographyWidget):
    name = "Baseline Correction"
    description = "Take drift away: automatically, with a blank, through anchors or by a filter."
    icon = "icons/baseline.svg"
    priority = 50
    keywords = "baseline correction, drift, gradient, blank, subtract, background, high-pass"

    class Inputs:
        data = Input("Chromatograms", Table, default=True)
        blank = Input("Blank", Table)

    class Outputs:
        data = Output("Chromatograms", Table, default=True)
        baseline = Output("Baseline", Table)

    method = Setting("automatic")
    stiffness = Setting(1.0)
    widest_peak = Setting(0.0, schema_only=True)  # minutes; 0 is automatic
    cutoff = Setting(PUBLISHED_CUTOFF)
    width_seconds = Setting(PUBLISHED_WIDTH * SECONDS_PER_MINUTE)
    anchors: dict[str, list[float]] = Setting({}, schema_only=True)  # by method
    blank_run = Setting("", schema_only=True)
    blank_range = Setting(None, schema_only=True)
    after_blank = Setting(False)
    zoom_to_baseline = Setting(False)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self.blank: Table | None = None
        # Kept apart from the result, so that a misplaced anchor can still be dragged.
        self.runs: list[Run] = []
        self._blank_names: list[str] = []
        self._build_controls()
        self.plot = Plot()
        self.measured_panel = self.plot.add_panel(stretch=3)
        self.corrected_panel = self.plot.add_panel(stretch=2)
        self.mainArea.layout().addWidget(self.plot)
        self.recompute()

    def _build_controls(self) -> None:
        self.blank_form = Form(self, "Blank")
        self.blank_form.choice("Run", "blank_run")
        self.range = TimeRange(self.blank_form, "blank_range", "Subtract only in a time range")
        self.blank_form.check("Then correct what remains", "after_blank")
        form = self.form = Form(self, "Baseline")
        form.choice("Method", "method", METHODS).setMinimumContentsLength(22)
        form.number("Stiffness", "stiffness", 0.1, 100, 0.5, "×")
        form.number("Widest peak", "widest_peak", 0, 1e5, 0.1, "min", "Automatic")
        self.controls.stiffness.setToolTip("Above 1 the baseline is straighter.")
        self.controls.widest_peak.setToolTip("A hump wider than this at half height is drift.")
        form.number("Cut-off", "cutoff", 1e-6, 100, 0.001, "Hz")
        form.number("Window", "width_seconds", 0.001, 1e5, 1, "s")
        self.anchor_editor = AnchorEditor(self._set_anchors)
        form.layout.addRow(self.anchor_editor)
        self.explanation = form.note()
        self.show_box = ShowBox(self)
        self.show_box.check("Zoom in on the baseline", "zoom_to_baseline", self._rezoom)
        self.controlArea.layout().addStretch()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data, self.runs = data, readable_runs(data)
        self.result = None  # it cannot be drawn over these runs

    @Inputs.blank
    def set_blank(self, blank: Table | None) -> None:
        self.blank, self._blank_names = blank, [run.name for run in readable_runs(blank)]

    @property
    def active_method(self) -> str:
        return "blank" if self.blank is not None and not self.after_blank else self.method

    def job(self) -> Job | None:
        self._update_controls()
        if (data := self.data) is None:
            return None
        options = {
            "method": self.active_method,
            "stiffness": self.stiffness,
            "widest_peak": self.widest_peak or None,
            "anchors": self.anchors.get(self.active_method) or None,
            "cutoff": self.cutoff,
            "width": self.width_seconds / SECONDS_PER_MINUTE,
        }
        if self.blank is not None:
            options.update(blank=self.blank, blank_run=self.blank_run or None)
            options.update(window=self.range.value)

        def work() -> Result:
            tables = split_baseline(data, **options)
            return Result(tables, readable_runs(tables.corrected), readable_runs(tables.baseline))

        return work

    def _update_controls(self) -> None:
        self.blank_form.box.setVisible(self.blank is not None)
        names = dict.fromkeys(filter(None, [*self._blank_names, self.blank_run]))
        self.controls.blank_run.set_options({"": _ALL_BLANKS, **{name: name for name in names}})
        self.form.box.setEnabled(self.active_method != "blank")
        for control, methods in (
            (self.controls.stiffness, ["automatic"]),
            (self.controls.widest_peak, ["automatic"]),
            (self.controls.cutoff, ["high-pass"]),
            (self.controls.width_seconds, ["derivative"]),
            (self.anchor_editor, ANCHOR_COUNTS),
        ):
            self.form.show_row(control, self.method in methods)
        self.explanation.setText(_EXPLANATIONS[self.method])

    def _set_anchors(self, times: list[float]) -> None:
        self.anchors = {**self.anchors, self.method: times}
        self.recompute()

    def _shown_anchors(self, channel: Channel | None) -> list[float]:
        stored = self.anchors.get(self.method, [])
        if stored or channel is None or self.method not in ANCHOR_COUNTS:
            return stored
        return default_anchors(channel.time[0], channel.time[-1], ANCHOR_COUNTS[self.method])

    def _rezoom(self) -> None:
        for panel in self.plot.panels:
            panel.enableAutoRange(axis="y")
        self.show_result()

    def show_result(self) -> None:
        self.plot.clear_panels()
        run, channel = self.show_box.pick(self.runs)
        anchors = self._shown_anchors(channel)
        self.anchor_editor.show_anchors(anchors, fixed_count=self.method == "exponential")
        if run is None or channel is None:
            return
        panel, span = self.measured_panel, (channel.time[0], channel.time[-1])
        self.plot.suit_view(channel.name, *span)
        panel.set_labels(y=with_unit("Signal", channel.unit))
        panel.curve(*broken_at_gaps(channel), name="Measured")
        if self.blank is not None:
            self.range.draw(panel, *span)
        for index, time in enumerate(anchors if self.active_method in ANCHOR_COUNTS else ()):
            line = panel.line(time, partial(self.anchor_editor.move_anchor, index), colour(2))
            line.setBounds((min(span[0], time), max(span[1], time)))
        if self.result and any(done.name == run.name for done in self.result.corrected):
            self._draw_correction(run, channel)

    def _draw_correction(self, run: Run, channel: Channel) -> None:
        corrected = counterpart(self.result.corrected, run, channel)
        self.corrected_panel.set_labels(y=with_unit("Corrected", corrected.unit))
        self.corrected_panel.line(0, tint=GREY, horizontal=True)
        self.corrected_panel.curve(*broken_at_gaps(corrected), colour(0))
        if self.result.baselines:
            baseline = counterpart(self.result.baselines, run, channel)
            self.measured_panel.curve(*broken_at_gaps(baseline), colour(5), "Baseline", width=2)
            self._draw_taken(channel, baseline)
            if self.zoom_to_baseline:
                low, high = baseline.values.min(), baseline.values.max()
                margin = max((high - low) / 2, 4 * np.median(np.abs(corrected.values)))
                self.measured_panel.setYRange(low - margin, high + 2 * margin)
                self.corrected_panel.setYRange(-margin, 2 * margin)

    def _draw_taken(self, channel: Channel, baseline: Channel) -> None:
        taken, background = self.result.taken, (baseline.time, baseline.values)
        if channel not in taken:
            taken[channel] = taken_for_baseline(channel, baseline, self.widest_peak or None)
        draw_left_out(
            self.measured_panel, taken[channel], channel, background, "taken for baseline"
        )

    def output_tables(self) -> Mapping[Any, Table | None]:
        tables = self.result.tables
        return {self.Outputs.data: tables.corrected, self.Outputs.baseline: tables.baseline}

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        method = self.active_method
        if self.blank is not None:
            yield "Blank", self.blank_run or ", ".join(self._blank_names)
            if self.range.value:
                yield "Blank subtracted", f"from {stretch(*self.range.value)}"
        yield "Method", METHODS.get(method, "Blank only")
        if method == "automatic":
            yield "Stiffness", f"{self.stiffness:g} ×"
            yield "Widest peak", position(self.widest_peak) if self.widest_peak else "Automatic"
        elif method in ANCHOR_COUNTS:
            times = ", ".join(f"{time:.5g}" for time in self.anchors.get(method, []))
            yield (
                "Anchors",
                f"{times} {current_axis().unit}" if times else "Spread evenly over each run",
            )
        elif method == "high-pass":
            yield "Cut-off", f"{self.cutoff:g} Hz"
        elif method == "derivative":
            yield "Window", f"{self.width_seconds:g} s"
        if self.result:
            yield self.show_box.report_line()
