"""The Spike Filter widget."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Output

from ..api.spikes import THRESHOLDS, SpikeFiltering, filter_spikes
from ..core.model import Run
from .common.base import ChromatographyWidget, Job
from .common.controls import Form, ResultView
from .common.plot import GREY, Plot, colour, with_unit
from .common.selectors import ShowBox
from .parts.cleaning.base import broken_at_gaps, counterpart, readable_runs

METHODS = {
    "automatic": "Automatic",
    "published": "Published rule, 3 SD",
    "strict": "Published rule, 1.5 SD",
}
_EXPLANATIONS = {
    "automatic": "Removes spikes of either sign. Noise and narrow real peaks stay as they are.",
    "published": "Also alters some noise, and misses spikes that are two points wide.",
    "strict": "Also alters much of the noise, and clips the tops of narrow peaks.",
}
_PUBLISHED_THRESHOLDS = {"published": 3.0, "strict": 1.5}
_LISTED_POINTS = 500
_MARKED_POINTS = 5000


@dataclass(frozen=True)
class Result:
    tables: SpikeFiltering
    measured: list[Run]
    filtered: list[Run]
    listed: Table  # the first of the replaced points


class OWSpikeFilter(ChromatographyWidget):
    name = "Spike Filter"
    description = "Remove spikes from chromatograms, and leave noise and real peaks alone."
    icon = "icons/spikefilter.svg"
    priority = 40
    keywords = "spike filter, despike, glitch, outlier, bubble"

    class Inputs:
        data = Input("Chromatograms", Table, default=True)

    class Outputs:
        data = Output("Chromatograms", Table, default=True)
        replaced = Output("Replaced Points", Table)

    method = Setting("automatic")
    threshold = Setting(THRESHOLDS["automatic"])
    widest = Setting(3)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self.form = Form(self, "Filter")
        self.form.choice("Method", "method", METHODS)
        self.form.number("Threshold", "threshold", 3, 1000, 1, "× noise")
        self.form.integer("Widest spike", "widest", 1, 3).setSuffix(" points")
        self.explanation = self.form.note()
        self.show_box = ShowBox(self)
        self.summary = Form(self, "Replaced").note()
        self.controlArea.layout().addStretch()
        self.plot = Plot()
        self.measured_panel = self.plot.add_panel()
        self.filtered_panel = self.plot.add_panel()
        self.view = ResultView(130)
        self.show_box.follow_clicks(self.view)
        self.mainArea.layout().addWidget(self.plot)
        self.mainArea.layout().addWidget(self.view)
        self.recompute()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def job(self) -> Job | None:
        automatic = self.method == "automatic"
        self.form.show_row(self.controls.threshold, automatic)
        self.form.show_row(self.controls.widest, automatic)
        self.explanation.setText(_EXPLANATIONS[self.method])
        if (data := self.data) is None:
            return None
        method = "automatic" if automatic else "published"
        threshold, widest = _PUBLISHED_THRESHOLDS.get(self.method, self.threshold), self.widest

        def work() -> Result:
            tables = filter_spikes(data, method=method, threshold=threshold, widest=widest)
            runs = readable_runs(data), readable_runs(tables.chromatograms)
            return Result(tables, *runs, tables.replaced[:_LISTED_POINTS])

        return work

    def show_result(self) -> None:
        self.plot.clear_panels()
        run, filtered = self.show_box.pick(self.result.filtered if self.result else [])
        if run is None or filtered is None:
            self.summary.setText("No chromatograms.")
            self.view.show_table(None)
            return
        measured = counterpart(self.result.measured, run, filtered)
        self.plot.suit_view(measured.name, measured.time[0], measured.time[-1])
        at = np.flatnonzero(measured.values != filtered.values)
        replaced = self.result.tables.replaced
        text = f"Points in this trace: {len(at)} of {len(measured.time)}\nIn all: {len(replaced)}"
        if len(replaced) > _LISTED_POINTS:
            text += f" (the first {_LISTED_POINTS} are listed)"
        self.summary.setText(text)
        self.view.show_table(self.result.listed)
        largest = at[np.argsort(-np.abs(measured.values - filtered.values)[at])[:_MARKED_POINTS]]
        self.measured_panel.set_labels(y=with_unit("Measured", measured.unit))
        self.measured_panel.curve(*broken_at_gaps(measured), GREY)
        if len(at):
            marks = measured.time[largest], measured.values[largest]
            self.measured_panel.points(*marks, colour(5), "Replaced points", symbol="x", size=10)
        self.filtered_panel.set_labels(y=with_unit("Filtered", filtered.unit))
        self.filtered_panel.curve(*broken_at_gaps(filtered), colour(0))

    def output_tables(self) -> Mapping[Any, Table | None]:
        tables = self.result.tables
        return {self.Outputs.data: tables.chromatograms, self.Outputs.replaced: tables.replaced}

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Method", METHODS[self.method]
        if self.method == "automatic":
            yield "Threshold", f"{self.threshold:g} × noise"
            yield "Widest spike (points)", self.widest
        if self.result:
            yield "Points replaced", len(self.result.tables.replaced)
            yield self.show_box.report_line()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        replaced = self.result.tables.replaced
        return [("Replaced points", replaced)] if len(replaced) else []
