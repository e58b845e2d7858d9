"""The Smooth and Resample widget."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import isnan
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QLabel
from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Output

from ..api.smoothing import Smoothing, assess_smoothing
from ..core.axis import current_axis, interval, position, stretch
from ..core.model import Run
from ..tables import cleaning
from ..tables.columns import CHANNEL, RUN, labels
from .common.base import ChromatographyWidget, Job
from .common.controls import Form, ResultView
from .common.plot import GREY, Plot, colour, with_unit
from .common.selectors import ShowBox, TimeRange
from .parts.cleaning.base import broken_at_gaps, counterpart, readable_runs

METHODS = {
    "savitzky-golay": "Cubic (Savitzky-Golay)",
    "moving-average": "Moving average",
    "weighted": "Linearly weighted",
    "fourier": "Fourier low-pass",
    "none": "None",
}
_LISTED_COLUMNS = (
    RUN,
    CHANNEL,
    cleaning.NOISE_BEFORE,
    cleaning.NOISE_AFTER,
    cleaning.HEIGHT_CHANGE,
    cleaning.WIDTH_CHANGE,
    cleaning.POINTS_PER_PEAK,
    cleaning.INTERVAL,
    cleaning.BEST_INTERVAL,
)


@dataclass(frozen=True)
class Result:
    tables: Smoothing
    processed: list[Run]


class OWSmooth(ChromatographyWidget):
    name = "Smooth and Resample"
    description = "Smooth, crop, bunch and resample chromatograms, and see what it does to peaks."
    icon = "icons/smooth.svg"
    priority = 60
    keywords = "smooth and resample, noise, filter, savitzky-golay, bunch, crop, cut, interpolate"

    class Inputs:
        data = Input("Chromatograms", Table, default=True)

    class Outputs:
        data = Output("Chromatograms", Table, default=True)
        figures = Output("Figures", Table)

    method = Setting("savitzky-golay")
    width_seconds = Setting(0.0, schema_only=True)  # 0 is automatic
    crop = Setting(None, schema_only=True)
    bunch = Setting(1, schema_only=True)
    resample = Setting(False)
    step_seconds = Setting(0.0, schema_only=True)  # 0 is the coarsest channel's

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        # Kept apart from the result, so that a misplaced range can still be dragged.
        self.runs: list[Run] = []
        form = Form(self, "Smoothing")
        form.choice("Method", "method", METHODS)
        form.number("Width", "width_seconds", 0, 1e5, 0.5, "s", "Automatic")
        form = Form(self, "Sampling")
        self.range = TimeRange(form, "crop", "Crop to a time range")
        form.integer("Bunch", "bunch", 1, 10_000, "Off").setSuffix(" points")
        form.check("Resample to one grid", "resample")
        form.number("Step", "step_seconds", 0, 1e5, 0.1, "s", "Automatic")
        self.controls.step_seconds.setToolTip("Automatic is the step of the coarsest channel.")
        self.show_box = ShowBox(self)
        self.effect = QLabel(wordWrap=True, textFormat=Qt.PlainText, margin=4)
        self.controlArea.layout().addStretch()
        self.plot = Plot()
        self.panel = self.plot.add_panel(stretch=3)
        self.removed_panel = self.plot.add_panel()
        self.view = ResultView(130)
        self.show_box.follow_clicks(self.view)
        self.mainArea.layout().addWidget(self.plot, stretch=1)
        self.mainArea.layout().addWidget(self.effect)
        self.mainArea.layout().addWidget(self.view)
        self.recompute()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data, self.runs = data, readable_runs(data)
        self.result = None  # it cannot be drawn over these runs

    def job(self) -> Job | None:
        axis = current_axis()  # against volume, the settings in seconds hold millilitres
        for control in (self.controls.width_seconds, self.controls.step_seconds):
            control.setSuffix(f" {axis.area_unit}")
        self.controls.width_seconds.setEnabled(self.method != "none")
        self.controls.step_seconds.setEnabled(self.resample)
        if (data := self.data) is None:
            return None
        options: dict[str, Any] = {
            "method": self.method,
            "width": self.width_seconds / axis.area_scale or None,
            "window": self.range.value,
            "bunch": self.bunch,
            "resample": self.resample,
            "step": (self.step_seconds / axis.area_scale or None) if self.resample else None,
        }

        def work() -> Result:
            tables = assess_smoothing(data, **options)
            return Result(tables, readable_runs(tables.chromatograms))

        return work

    def show_result(self) -> None:
        self.plot.clear_panels()
        self.effect.clear()
        self.view.show_table(self.result and self.result.tables.figures, _LISTED_COLUMNS)
        run, measured = self.show_box.pick(self.runs)
        if run is None or measured is None:
            return
        self.plot.suit_view(measured.name, measured.time[0], measured.time[-1])
        self.panel.set_labels(y=with_unit("Signal", measured.unit))
        self.panel.curve(*broken_at_gaps(measured), GREY, "Before")
        self.range.draw(self.panel, measured.time[0], measured.time[-1])
        if not self.result or all(done.name != run.name for done in self.result.processed):
            return
        after = counterpart(self.result.processed, run, measured)
        self.panel.curve(*broken_at_gaps(after), colour(0), "After", width=2)
        removed = after.with_values(measured.at(after.time) - after.values)
        self.removed_panel.set_labels(y=with_unit("Removed", measured.unit))
        self.removed_panel.curve(*broken_at_gaps(removed), colour(5))
        figures = self.result.tables.figures
        traces = list(zip(labels(figures, RUN), labels(figures, CHANNEL), strict=True))
        if (run.name, measured.name) not in traces:  # an auxiliary channel
            return
        row = traces.index((run.name, measured.name))
        self.view.selectRow(row)
        sizes = [f"{label}: {value}." for label, value in self._sizes()]
        effects = " ".join([*sizes, *_described(figures[row], measured.unit)])
        self.effect.setText(f"{effects}\n{figures[row][cleaning.ADVICE]}")

    def _sizes(self) -> Iterable[tuple[str, str]]:
        tables = self.result.tables
        for label, size in (("Width used", tables.width), ("Step used", tables.step)):
            if size:
                yield label, interval(size)

    def output_tables(self) -> Mapping[Any, Table | None]:
        tables = self.result.tables
        return {self.Outputs.data: tables.chromatograms, self.Outputs.figures: tables.figures}

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Smoothing", METHODS[self.method]
        if self.range.value:
            yield "Cropped", f"from {stretch(*self.range.value)}"
        if self.bunch > 1:
            yield "Points a bunch", self.bunch
        if self.result:
            yield from self._sizes()
            yield self.show_box.report_line()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return [("Effects and advice", self.result.tables.figures)]


def _described(row: Any, unit: str) -> Iterable[str]:
    """One row of the figures in words, without those that are missing."""
    before, after = float(row[cleaning.NOISE_BEFORE]), float(row[cleaning.NOISE_AFTER])
    if not isnan(before + after):
        yield f"Noise: {before:.3g} → {after:.3g} {unit}".strip() + "."
    height, width = float(row[cleaning.HEIGHT_CHANGE]), float(row[cleaning.WIDTH_CHANGE])
    if not isnan(height):
        yield f"Narrowest peak, at {position(float(row[cleaning.NARROWEST_PEAK]))}:"
        yield f"height {height:+z.1f}%" + ("" if isnan(width) else f", width {width:+z.1f}%") + "."
