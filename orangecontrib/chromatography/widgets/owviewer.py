"""Chromatogram Viewer: runs and channels overlaid, stacked or as a heat map."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output

from ..api.viewing import select_range
from ..core.axis import stretch
from ..core.errors import ChromatographyError, collect_warnings, warn
from ..core.model import Channel, Run, all_channel_names, listing, spectra
from ..tables.chromatograms import to_runs
from .common.base import ChromatographyWidget, Job
from .common.controls import Form
from .common.plot import Panel, Plot
from .common.selectors import NameList, TimeRange
from .parts.viewing.heatmap import Grid, HeatMap, grid_of
from .parts.viewing.traces import (
    Line,
    Mark,
    draw_lines,
    lines_of,
    marks_of,
    scaled,
    signal_label,
    stacked,
)

LAYOUTS = {
    "automatic": "Automatic",
    "overlay": "Overlay",
    "stack": "Stack",
    "panels": "A panel for each channel",
    "map": "Heat map",
}
_MOST_TRACES = 500
_MOST_PANELS = 6
_FEW_TRACES = 8
_LEGEND_ROWS = 20  # in the height of all panels together; the read-out names any trace


@dataclass(frozen=True)
class Request:
    """The settings, as the work needs them."""

    runs: Sequence[str] | None
    channels: Sequence[str] | None
    layout: str
    window: tuple[float, float] | None
    only_shown: bool


@dataclass(frozen=True)
class Source:
    """A table, its runs and the warnings about them: kept, since they take long to make."""

    data: Table
    runs: list[Run]
    notes: list[str]


@dataclass(frozen=True)
class Result:
    source: Source
    traces: list[tuple[Run, Channel]]
    layout: str
    grid: Grid | None
    marks: list[Mark]
    selected: Table | None


def _work(data: Table, peaks: Table | None, request: Request, last: Result | None) -> Result:
    if last is not None and last.source.data is data:
        source = last.source
    else:
        with collect_warnings() as notes:
            source = Source(data, to_runs(data), notes)
    for note in source.notes:
        warn(note)
    runs = [run for run in source.runs if run.name in (request.runs or ())] or source.runs
    traces = [(run, channel) for run in runs for channel in run.channels]
    wanted = set(request.channels or ())
    usual = [(run, channel) for run in runs for channel in run.detectors]
    traces = [(run, channel) for run, channel in traces if channel.name in wanted] or usual
    layout = _suited_layout(traces) if request.layout == "automatic" else request.layout
    grid = None
    if layout == "map":
        grid = last.grid if last and last.grid and last.traces == traces else grid_of(traces)
    marks = [] if peaks is None else marks_of(peaks, source.runs)
    return Result(source, traces, layout, grid, marks, _selected(data, traces, request))


def _suited_layout(traces: Sequence[tuple[Run, Channel]]) -> str:
    if spectra(channel for run, channel in traces if run is traces[0][0]):
        return "map"
    names, units = ({getattr(c, key) for _, c in traces} for key in ("name", "unit"))
    crowded = len(units) > 1 or len(traces) > _FEW_TRACES
    return "panels" if crowded and 1 < len(names) <= _MOST_PANELS else "overlay"


def _selected(data: Table, traces: Sequence[tuple[Run, Channel]], request: Request) -> Table | None:
    """The output. A range that selects nothing leaves the plot, where it can be dragged back."""
    if request.window is None and not request.only_shown:
        return data
    runs = list({run.name for run, _ in traces}) if request.only_shown else None
    channels = list({channel.name for _, channel in traces}) if request.only_shown else None
    try:
        return select_range(data, window=request.window, runs=runs, channels=channels)
    except ChromatographyError as error:
        warn(str(error))
        return None


class OWViewer(ChromatographyWidget):
    name = "Chromatogram Viewer"
    description = "Look at runs, channels and peaks, and select a range of time."
    icon = "icons/viewer.svg"
    priority = 30
    keywords = "chromatogram viewer, plot, overlay, stack, heat map, spectrum, crop, trim"

    class Inputs:
        data = Input("Chromatograms", Table, default=True)
        peaks = Input("Peaks", Table)
        fractions = Input("Fractions", Table, explicit=True)

    class Outputs:
        data = Output("Chromatograms", Table, default=True)

    class Information(ChromatographyWidget.Information):
        partly_shown = Msg("Only {} are drawn. Select the others in the lists to see them.")
        no_chromatograms = Msg("Connect the chromatograms that the peaks were found in.")

    arrangement = Setting("automatic")
    scale_each = Setting(False)
    shown_runs = Setting(None, schema_only=True)  # None is all
    shown_channels = Setting(None, schema_only=True)  # None is all but the auxiliary ones
    map_cursor = Setting(None, schema_only=True)  # minutes, and wavelength or row
    time_range = Setting(None, schema_only=True)
    output_shown_only = Setting(False, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self.peaks: Table | None = None
        self.heat_map: HeatMap | None = None
        self._built: tuple[str, int] | None = None

        self.run_list = NameList(Form(self, "Runs"), "shown_runs")
        self.channel_list = NameList(Form(self, "Channels"), "shown_channels")
        form = Form(self, "View")
        form.choice("Layout", "arrangement", LAYOUTS)
        form.check("Scale each trace to its tallest peak", "scale_each", self._rescale)
        form = Form(self, "Output")
        self.range = TimeRange(form, "time_range", "Select a time range")
        form.check("Only the selected runs and channels", "output_shown_only")
        self.plot = Plot()
        self.mainArea.layout().addWidget(self.plot)
        self.show_result()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    @Inputs.peaks
    def set_peaks(self, peaks: Table | None) -> None:
        self.peaks = peaks

    @Inputs.fractions
    def set_fractions(self, fractions: Table | None) -> None:
        """The base class draws them."""

    def plotted_run(self) -> str:
        traces = self.result.traces if self.result else []
        return traces[0][0].name if traces and traces[0][0] is traces[-1][0] else ""

    def job(self) -> Job | None:
        self.Information.no_chromatograms(shown=self.data is None and self.peaks is not None)
        if self.data is None:
            return None
        request = Request(
            self.shown_runs,
            self.shown_channels,
            self.arrangement,
            self.range.value,
            self.output_shown_only,
        )
        return partial(_work, self.data, self.peaks, request, self.result)

    def show_result(self) -> None:
        result = self.result
        runs = result.source.runs if result else []
        self.run_list.set_names([run.name for run in runs])
        self.channel_list.set_names(
            all_channel_names(runs), list({c.name for run in runs for c in run.detectors})
        )
        self.controls.scale_each.setEnabled(not (result and result.grid))
        self.Information.partly_shown.clear()
        if result is None:
            self._build("overlay", 1)
            return
        timed = self._draw_map(result.grid) if result.grid else self._draw_lines()
        clocks = [channel.time for _, channel in result.traces]
        span = min(c[0] for c in clocks), max(c[-1] for c in clocks)
        self.plot.suit_view({channel.name for _, channel in result.traces}, *span)
        self.regions = self.range.draw(timed, *span)

    def output_tables(self) -> Mapping[Any, Table | None]:
        return {self.Outputs.data: self.result.selected}

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        if self.result is not None:
            traces = self.result.traces
            yield "Runs", listing(list({run.name: None for run, _ in traces}), 20)
            yield "Channels", listing(list({channel.name: None for _, channel in traces}), 20)
            yield "Layout", LAYOUTS[self.result.layout]
        yield "Traces scaled to their tallest peak", "Yes" if self.scale_each else "No"
        if self.range.value:
            yield "Selected range", stretch(*self.range.value)

    def _build(self, layout: str, count: int) -> None:
        """Empty panels for `layout`: those there are, with their zoom, if they suit."""
        if self._built == (layout, count):
            self.plot.clear_panels()
            return
        self._built = layout, count
        self.plot.remove_panels()
        self.heat_map = HeatMap(self.plot) if layout == "map" else None
        for _ in range(count):
            self.plot.add_panel("Signal")

    def _draw_map(self, grid: Grid) -> list[Panel]:
        self._build("map", 0)
        assert self.heat_map is not None
        if len(grid.traces) < len(self.result.traces):
            self.Information.partly_shown(f"the wavelengths of run '{grid.traces[0][0].name}'")
        self.heat_map.draw(grid, self.result.marks, self.map_cursor, self._cursor_moved)
        return [self.heat_map.chromatogram]

    def _draw_lines(self) -> list[Panel]:
        traces, layout = self.result.traces[:_MOST_TRACES], self.result.layout
        groups = [traces]
        if layout == "panels":
            names = list({channel.name: None for _, channel in traces})[:_MOST_PANELS]
            groups = [[trace for trace in traces if trace[1].name == name] for name in names]
        if (drawn := sum(map(len, groups))) < len(self.result.traces):
            self.Information.partly_shown(f"{drawn} of {len(self.result.traces)} traces")
        self._build(layout, len(groups))
        order = [run.name for run, _ in traces]
        for panel, group in zip(self.plot.panels, groups, strict=True):
            self._fill(panel, lines_of(group, self.result.marks, order), layout)
        return self.plot.panels

    def _fill(self, panel: Panel, lines: list[Line], layout: str) -> None:
        channels = [line.channel for line in lines]
        label = "Scaled signal" if self.scale_each else signal_label(channels)
        lines = [scaled(line) for line in lines] if self.scale_each else lines
        if layout == "stack":
            lines, label = stacked(panel, lines), ""
        elif layout == "panels":
            panel.set_title(channels[0].name)
        panel.set_labels(y=label)
        draw_lines(panel, lines)
        fits = 1 < len(lines) <= _LEGEND_ROWS // len(self.plot.panels)
        if layout == "panels" and not (fits and panel is self.plot.panels[0]):
            panel.legend.hide()

    def _rescale(self) -> None:
        self.show_result()
        for panel in self.plot.panels:
            panel.enableAutoRange(axis="y")

    def _cursor_moved(self, time: float, place: float) -> None:
        self.map_cursor = (time, place)
        self.show_result()
