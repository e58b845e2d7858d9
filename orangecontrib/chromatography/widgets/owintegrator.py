"""Peak Integrator: finds and measures peaks, and lets the user correct them by hand."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from AnyQt.QtCore import QTimer
from Orange.data import Domain, Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output, OWWidget

from ..api.integration import Integrated, PeakEdit
from ..core.axis import position, stretch
from ..core.integration.options import SKIM_RATIO, Options
from ..core.model import Run
from ..tables import peaks
from ..tables.chromatograms import channel_names
from ..tables.columns import CHANNEL, RUN, name_in
from ..tables.identified import AREA_DIFFERENCE, INSTRUMENT_AREA
from ..tables.integration import FRACTIONS, INSTRUMENT_NAME
from .common.base import ChromatographyWidget, Job
from .common.controls import Form
from .common.selectors import ShowBox
from .parts.integration.bands import BandRequest, Summed, add_band_controls
from .parts.integration.edit_list import Stored
from .parts.integration.editor import BAND_COLUMNS, PeakEditor
from .parts.integration.ranges import FUSED, RangeList, described
from .parts.integration.work import Request, compute

AUTOMATIC = "Automatic"
_ZOOM_PAUSE_MS = 300
# The peak table in two parts, each narrow enough for a printed page.
_REPORTED: dict[str, tuple[str, ...]] = {
    "Peaks": (
        *(peaks.RETENTION_TIME, peaks.HEIGHT, peaks.AREA, peaks.AREA_LOW, peaks.AREA_HIGH),
        *(peaks.UNIT, peaks.AREA_PERCENT, peaks.MANUAL, peaks.CLIPPED),
    ),
    "Limits and suitability": (
        *(peaks.RETENTION_TIME, peaks.START, peaks.END, peaks.HALF_WIDTH, peaks.PLATES),
        *(peaks.RESOLUTION, peaks.SYMMETRY, peaks.PEAK_TO_VALLEY, peaks.SIGNAL_TO_NOISE),
    ),
}


class OWIntegrator(ChromatographyWidget):
    name = "Peak Integrator"
    description = "Find peaks and measure their areas, automatically or by hand."
    icon = "icons/integrator.svg"
    priority = 120
    keywords = "peak integrator, integration, area, height, skim, plates, resolution, suitability"
    keywords += ", bands, time slices, hydrocarbons, tph, migration time, electrophoresis"

    class Inputs:
        chromatograms = Input("Chromatograms", Table, default=True)
        blank = Input("Blank", Table, explicit=True)
        instrument = Input("Instrument Peaks", Table, explicit=True)
        fractions = Input("Fractions", Table, explicit=True)

    class Outputs:
        peaks = Output("Peaks", Table, default=True, dynamic=False)
        matched = Output("Matched Peaks", Table, dynamic=False)
        log = Output("Edit Log", Table, dynamic=False, explicit=True)
        bands = Output("Bands", Table, dynamic=False, explicit=True)

    class Error(ChromatographyWidget.Error):
        bands = Msg("{}")

    class Information(OWWidget.Information):
        no_peaks = Msg("No peaks were found. Raise the sensitivity, or add them by hand.")

    # A number of 0 is taken from the data. Those in a run's own units stay with its workflow.
    sensitivity = Setting(1.0)
    peak_width = Setting(0.0, schema_only=True)
    start_slope = Setting(0.0, schema_only=True)
    end_slope = Setting(0.0, schema_only=True)
    follow_scale = Setting(False, schema_only=True)
    scale = Setting(0.0, schema_only=True)
    fused = Setting("auto")
    skim_ratio = Setting(0.0)
    shoulders = Setting(False)
    negative = Setting(False)
    off: list[tuple[float, float]] = Setting([], schema_only=True)
    timed_events: list[tuple[float, float, float, float, str]] = Setting([], schema_only=True)
    min_height = Setting(0.0, schema_only=True)
    min_area = Setting(0.0, schema_only=True)
    min_width = Setting(0.0, schema_only=True)
    reference = Setting("", schema_only=True)
    combine_wavelengths = Setting(True)
    tolerance = Setting(0.0, schema_only=True)
    edits: list[Stored] = Setting([], schema_only=True)
    divide_by_time = Setting(False, schema_only=True)
    bands: list[tuple[float, float, str]] = Setting([], schema_only=True)
    band_hold = Setting(0.0, schema_only=True)
    band_blank = Setting(False, schema_only=True)
    carbon_ranges = Setting("", schema_only=True)
    ladder_run = Setting("", schema_only=True)
    anchor_carbon = Setting(10, schema_only=True)
    anchor_time = Setting(0.0, schema_only=True)
    carbon_step = Setting(1, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self.blank: Table | None = None
        self.show_box = ShowBox(self)
        self.show_box.add_steppers()
        tabs = gui.tabWidget(self.controlArea)
        self._add_detection(gui.createTabPage(tabs, "Detect"))
        self._add_filters(gui.createTabPage(tabs, "Leave out"))
        self._add_channels(gui.createTabPage(tabs, "Output"))
        add_band_controls(self, gui.createTabPage(tabs, "Bands"))
        self._add_edit_boxes()
        gui.rubber(self.controlArea)
        self.editor = PeakEditor(self)
        self.plot = self.editor.plot
        self.mainArea.layout().addWidget(self.editor)
        self._zoom_timer = QTimer(self, singleShot=True, interval=_ZOOM_PAUSE_MS)
        self._zoom_timer.timeout.connect(self._take_scale)
        # Only the user's own zooming counts, or reopening a workflow would change its numbers.
        self.plot.panel.vb.sigRangeChangedManually.connect(lambda: self._zoom_timer.start())
        self.plot.scene().sigMouseClicked.connect(
            lambda event: self._zoom_timer.start() if event.double() else None
        )

    def _add_detection(self, page: Any) -> None:
        form = Form(self, "Thresholds", page)
        form.number("Sensitivity", "sensitivity", 0.001, 10).setToolTip(
            "1 finds peaks from a signal-to-noise ratio of about 3; 0.1 from about 30"
        )
        form.number("Narrowest peak", "peak_width", 0, 1e4, 0.01, "min", AUTOMATIC)
        form.number("Start slope", "start_slope", 0, unit="/min", at_minimum=AUTOMATIC)
        form.number("End slope", "end_slope", 0, unit="/min", at_minimum=AUTOMATIC)
        form.check("Follow the plot's scale", "follow_scale", self._follow_toggled).setToolTip(
            "Ignore what is too small to see at the present zoom, in all runs and channels"
        )
        form = Form(self, "Peaks", page)
        form.choice("Fused peaks", "fused", FUSED)
        form.number("Skim height ratio", "skim_ratio", 0, 1e9, 1, at_minimum=AUTOMATIC).setToolTip(
            "A peak is skimmed off one that is at least this many times taller"
        )
        form.check("Split off shoulders", "shoulders")
        form.check("Include negative peaks", "negative")
        gui.rubber(page)

    def _add_filters(self, page: Any) -> None:
        form = Form(self, "Smallest peak", page)
        form.number("Height", "min_height", 0, at_minimum="Any")
        form.number("Area", "min_area", 0, at_minimum="Any").setToolTip("In signal x s")
        form.number("Half-height width", "min_width", 0, 1e4, 0.01, "min", "Any")
        self.off_list = RangeList(self, "off")
        Form(self, "Integration off (min)", page).layout.addRow(self.off_list)

    def _add_channels(self, page: Any) -> None:
        form = Form(self, "Channels", page)
        form.choice("Find peaks on", "reference", {"": "Each channel"})
        form.check("One list for a diode array", "combine_wavelengths")
        form.note("Where one list serves several channels, 'Area on' columns give each area.")
        form = Form(self, "Matched peaks", page)
        form.number("Tolerance", "tolerance", 0, 1e4, 0.01, "min", AUTOMATIC)
        form = Form(self, "Capillary electrophoresis", page)
        form.check("Divide areas by migration time", "divide_by_time")
        gui.rubber(page)

    def _add_edit_boxes(self) -> None:
        self.stray_box = gui.hBox(self.controlArea, "Edits made on other data")
        button = partial(gui.button, self.stray_box, self, autoDefault=False)
        self.adopt_button = button("Apply here", callback=self.adopt_edits)
        button("Discard", callback=self.discard_edits)
        self.stray_box.hide()
        self.doubt_box = gui.hBox(self.controlArea, "Edited peaks to check")
        self.accept_button = gui.button(
            self.doubt_box, self, "Accept as they are", self.accept_edits, autoDefault=False
        )
        self.doubt_box.hide()

    @Inputs.chromatograms
    def set_chromatograms(self, data: Table | None) -> None:
        self.editor.edit_list.tie(old_ones=True)  # while the result is still that of their signals
        self.data = data

    @Inputs.blank
    def set_blank(self, blank: Table | None) -> None:
        self.blank = blank

    @Inputs.instrument
    def set_instrument(self, instrument: Table | None) -> None:
        """See `linked_or_upstream`."""

    @Inputs.fractions
    def set_fractions(self, fractions: Table | None) -> None:
        """See `linked_or_upstream`."""

    def job(self) -> Job | None:
        names = [*channel_names(self.data), *filter(None, [self.reference])]
        self.controls.reference.set_options({"": "Each channel", **{name: name for name in names}})
        self.controls.skim_ratio.setEnabled(self.fused in SKIM_RATIO)
        self.controls.combine_wavelengths.setEnabled(not self.reference)
        if self.data is None:
            return None
        options = Options(
            sensitivity=self.sensitivity,
            peak_width=self.peak_width or None,
            start_slope=self.start_slope or None,
            end_slope=self.end_slope or None,
            scale=self.scale if self.follow_scale and self.scale else None,
            fused=self.fused,
            skim_ratio=self.skim_ratio or None,
            shoulders=self.shoulders,
            negative=self.negative,
            off=self.off,
            min_height=self.min_height,
            min_area=self.min_area,
            min_width=self.min_width,
            events=self.editor.event_list.events(),
        )
        request = Request(
            self.data, self.blank, options, self.reference or None, self.combine_wavelengths
        )
        edits = [PeakEdit(**edit) for edit in self.edits]
        instrument, fractions = map(self.linked_or_upstream, ("Instrument Peaks", "Fractions"))
        further = instrument, fractions, self.divide_by_time, BandRequest.of(self)
        return partial(compute, request, edits, self.tolerance or None, *further, self.result)

    def show_result(self) -> None:
        traces = self._traces()
        runs: dict[str, Run] = {}
        for trace in traces.values():
            run = runs.get(trace.run, Run(trace.run, ()))
            runs[trace.run] = run.with_channels([*run.channels, trace.channel])
        shown, channel = self.show_box.pick(list(runs.values()))
        picked = traces[shown.name, channel.name] if shown and channel else None
        self.editor.show_trace(picked, picked and self.result.rows_of(picked))
        sums = self.result.summed if self.result else Summed()
        self.editor.show_bands(sums)
        self.Error.bands(sums.error, shown=bool(sums.error))
        ladders = [*runs, *filter(None, [self.ladder_run])]
        self.controls.ladder_run.set_options({"": "None", **{name: name for name in ladders}})
        self.editor.show_log(self.result and self.result.log, traces.values())
        self.Information.no_peaks(shown=self.result is not None and not len(self.result.peaks))
        edits = self.editor.edit_list
        edits.tie(old_ones=False)
        self.stray_box.setVisible(bool(edits.stray()))
        self.adopt_button.setEnabled(bool(edits.adoptable()))
        self.doubt_box.setVisible(edits.doubted())

    def output_tables(self) -> Mapping[Any, Table | None]:
        names = ("peaks", "matched", "log")
        tables = {getattr(self.Outputs, name): getattr(self.result, name) for name in names}
        return tables | {self.Outputs.bands: self.result.summed.table}

    def adopt_edits(self) -> None:
        self.editor.edit_list.adopt()

    def discard_edits(self) -> None:
        self.editor.edit_list.discard()

    def accept_edits(self) -> None:
        self.editor.edit_list.accept()

    def _traces(self) -> dict[tuple[str, str], Integrated]:
        traces = self.result.traces if self.result else []
        return {(trace.run, trace.channel.name): trace for trace in traces}

    def _follow_toggled(self) -> None:
        self.scale = 0.0
        if not self._take_scale():
            self.recompute()

    def _take_scale(self) -> bool:
        """Recompute with the plot's signal range, if that is followed and has changed."""
        self.plot.panel.vb.updateAutoRange()
        low, high = self.plot.panel.vb.viewRange()[1]
        scale = float(f"{high - low:.2g}")
        if not self.follow_scale or self.plot.trace is None or scale == self.scale:
            return False
        self.scale = scale
        self.recompute()
        return True

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Sensitivity", f"{self.sensitivity:g}"
        yield "Fused peaks", FUSED[self.fused]
        chosen = {
            "Narrowest peak (min)": self.peak_width,
            "Start slope (per min)": self.start_slope,
            "End slope (per min)": self.end_slope,
            "Plot scale followed": self.scale * self.follow_scale,
            "Skim height ratio": self.skim_ratio * (self.fused in SKIM_RATIO),
            "Minimum height": self.min_height,
            "Minimum area": self.min_area,
            "Minimum width (min)": self.min_width,
            "Matching tolerance (min)": self.tolerance,
        }
        yield from ((label, f"{value:g}") for label, value in chosen.items() if value)
        yield "Shoulders", "Split off" if self.shoulders else "Left with their peak"
        yield "Negative peaks", "Included" if self.negative else "Left out"
        if self.off:
            yield "Integration off (min)", ", ".join(f"{a:.4g} to {b:.4g}" for a, b in self.off)
        if events := self.editor.event_list.events():
            yield (
                "Timed events",
                "; ".join(f"{stretch(e.start, e.end)}: {described(e)}" for e in events),
            )
        combined = "Each channel; a diode array's mean" if self.combine_wavelengths else ""
        yield "Peaks found on", self.reference or combined or "Each channel"
        yield "Noise taken from", "Each run" if self.blank is None else "The blank"
        if self.divide_by_time:
            yield "Areas", "Divided by migration time"
        if self.result and (bands := self.result.summed.bands):
            yield "Bands", "; ".join(f"{b.name}: {stretch(b.start, b.end)}" for b in bands)
            level = position(self.band_hold) if self.band_hold else "the lowest level"
            yield "Baseline of the bands", f"Held at {level}" + ", less the blank" * self.band_blank
        yield "Manual edits", len(self.edits) - len(self.editor.edit_list.stray())
        if self.result:
            yield self.show_box.report_line()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        table = self.result.peaks
        parts = dict(_REPORTED)
        if areas := [peaks.AREA_ON + channel for channel in peaks.area_channels(table)]:
            parts["Areas on each channel"] = (peaks.RETENTION_TIME, *areas)
        read = INSTRUMENT_NAME, INSTRUMENT_AREA, AREA_DIFFERENCE, FRACTIONS
        if present := [name for name in read if name in table.domain]:
            parts["From the instrument's files"] = (peaks.RETENTION_TIME, peaks.AREA, *present)
        for title, names in parts.items():
            variables = [table.domain[name_in(table, name)] for name in (RUN, CHANNEL, *names)]
            yield title, table.transform(Domain([], metas=variables))
        if bands := self.result.summed.table:
            variables = [bands.domain[name] for name in (RUN, CHANNEL, *BAND_COLUMNS)]
            yield "Bands", bands.transform(Domain([], metas=variables))
        if len(self.result.log):
            yield "Edit log", self.result.log

    def onDeleteWidget(self) -> None:
        self._zoom_timer.stop()
        super().onDeleteWidget()
