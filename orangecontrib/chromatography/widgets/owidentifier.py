"""Peak Identifier: names for peaks, from a library."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from AnyQt.QtWidgets import QTabWidget
from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output

from ..api.identification import (
    Identification,
    as_library,
    build_library,
    identify_in_detail,
    names_compounds,
)
from ..api.matching import match_peaks
from ..api.samples import Chromatograms
from ..core.axis import TIME_AXIS, VOLUME_AXIS, Axis, current_axis, on_axis, position
from ..core.model import Channel, Run
from ..core.quantitation.matching import UNKNOWN, Assignment, Compound, Tolerances
from ..core.retention import Ladder
from ..tables import identified
from ..tables.library import library_channel, library_compounds, library_table
from ..tables.peaks import COMPONENT
from ..tables.recordings import REPORTED_NAME
from .common.base import ChromatographyWidget, Job
from .common.choices import offer
from .common.controls import Form, ResultView
from .common.plot import Plot, colour, with_unit
from .common.selectors import ShowBox
from .common.upstream import Upstream, only
from .parts.quantitation.calibration import area_label
from .parts.quantitation.ladder import LadderBox
from .parts.quantitation.library import (
    Entry,
    LibraryEditor,
    draw_peaks,
    draw_responses,
    peaks_to_read,
    to_compound,
    to_entry,
)


@dataclass(frozen=True)
class Result:
    library: Table
    compounds: list[Compound]
    found: Identification | None
    traces: Mapping[str, Run]
    ladder: Ladder | None = None
    shown: Table | None = None
    matched: Table | None = None


def work(
    peaks: Table | None,
    library: Table | None,
    standards: Table | None,
    instrument: Table | None,
    data: Chromatograms | None,
    tolerances: Tolerances,
    follow_drift: bool,
    channel: str | None,
    reference: str | None,
    run: str | None,
    *,
    read_ladder: Callable[[], Ladder] | None,
) -> Result:
    ladder = read_ladder() if read_ladder else None
    if library is None:
        library = _built(peaks if standards is None else standards, channel, tolerances, run)
    library = as_library(library, channel)
    if ladder is not None:  # so that the library is sent on with its indices
        library = library_table(library_compounds(library, ladder), library_channel(library))
    if peaks is None:
        return Result(library, library_compounds(library, ladder), None, {}, ladder)
    traces = {} if data is None else data.runs
    options = channel, reference, follow_drift, instrument, traces.values(), ladder
    found = identify_in_detail(peaks, library, tolerances, *options)
    tables = peaks_to_read(found.peaks), match_peaks(found.peaks)
    return Result(library, found.compounds, found, traces, ladder, *tables)


def _built(peaks: Table, channel: str | None, tolerances: Tolerances, run: str | None) -> Table:
    return build_library(
        peaks,
        channel=channel,
        runs=run and [run],
        window=tolerances.window,
        confirm=tolerances.confirm,
        ratio_tolerance=tolerances.ratio,
        similarity=tolerances.similarity,
    )


class OWIdentifier(ChromatographyWidget):
    name = "Peak Identifier"
    description = "Name peaks from a library by retention time, confirmed by ratio or spectrum."
    icon = "icons/identifier.svg"
    priority = 160
    keywords = "identify, library, compound, name, retention time, spectrum, match, chromatography"

    class Inputs:
        peaks = Input("Peaks", Table, default=True)
        library = Input("Library", Table)
        standards = Input("Standard Peaks", Table)
        instrument = Input("Instrument Peaks", Table)
        data = Input("Chromatograms", Table)
        ladder = Input("Ladder", Table)

    class Outputs:
        peaks = Output("Peaks", Table, default=True)
        library = Output("Library", Table)
        matched = Output("Matched Peaks", Table)

    class Warning(ChromatographyWidget.Warning):
        not_a_number = Msg("{}, so the cell was left as it was.")
        inputs_unused = Msg("The edited library is in use. Press Reset to use the connected one.")

    class Information(ChromatographyWidget.Information):
        no_data = Msg("Connect peaks from Peak Integrator or a separator.")
        no_anchor = Msg("Under Ladder, give the carbon number of one of the alkanes.")

    settings_version = 2
    instrument_names = Setting(True, schema_only=True)
    # None until the library is edited; from then on the workflow holds all of it.
    entries: list[Entry] | None = Setting(None, schema_only=True)
    entries_channel = Setting("", schema_only=True)
    entries_in_ml = Setting(False, schema_only=True)
    library_run = Setting("", schema_only=True)  # the only run to build from, if any
    channel = Setting("", schema_only=True)
    reference = Setting("", schema_only=True)
    ladder_run = Setting("", schema_only=True)
    anchor_time = Setting(0.0, schema_only=True)
    anchor_carbon = Setting(0, schema_only=True)
    even_alkanes = Setting(False, schema_only=True)
    isothermal = Setting(False, schema_only=True)
    retention_window = Setting(Tolerances.window)
    follow_drift = Setting(True)
    confirm = Setting(True)
    ratio_tolerance = Setting(Tolerances.ratio)
    similarity = Setting(Tolerances.similarity)

    def __init__(self) -> None:
        super().__init__()
        self.peaks: Table | None = None
        self.library: Table | None = None
        self.standards: Table | None = None
        self.instrument: Table | None = None
        self.data: Table | None = None
        self.ladder: Table | None = None
        self._traces: Chromatograms | None = None
        self._named_by_reader: Table | None = None
        self._channels: list[str] = []

        form = Form(self, "Library")
        form.choice("Build from", "library_run")
        form.check("Use the names in the instrument's files", "instrument_names")
        form = Form(self, "Retention")
        form.choice("Leading channel", "channel").setMinimumContentsLength(20)
        form.choice("Relative to", "reference")
        form.number("Window ±", "retention_window", 0.01, 100, 0.5, "%").setToolTip(
            "Percent of the retention time, for compounds without a window of their own."
        )
        form.check("Follow drift from run to run", "follow_drift")
        form = Form(self, "Confirmation")
        form.check("Confirm by area ratio or spectrum", "confirm")
        form.number("Area ratio ±", "ratio_tolerance", 0.1, 1000, 1, "%")
        form.number("Spectral similarity ≥", "similarity", 0.5, 0.99999, 0.001)
        self.show_box = ShowBox(self, channels=False, callback=self._run_chosen)
        self.controlArea.layout().addStretch()

        self.plot = Plot()
        self.sticks = self.plot.add_panel("Area", stretch=3)
        self.alkanes = self.plot.add_panel("Ladder", stretch=2)
        self.responses = self.plot.add_panel("Relative area", "Channel", linked=False, stretch=2)
        self.editor = LibraryEditor(self._edited, self._refused)
        self.add_button = self.editor.add_button("Add Unknown Peaks", self.add_unknown_peaks)
        self.add_button.setToolTip("Add the shown run's unknown peaks to the library.")
        self.reset_button = self.editor.add_button("Reset", lambda: self._edited(None))
        self.reset_button.setToolTip("Discard the edits, and take the library from the inputs.")
        self.view = ResultView(height=10_000)
        self.view.selectionModel().currentRowChanged.connect(self._row_chosen)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.editor, "Library")
        self.tabs.addTab(self.view, "Peaks")
        self.ladder_box = LadderBox(self)
        self.tabs.addTab(self.ladder_box.page, "Ladder")
        self.mainArea.layout().addWidget(self.plot, stretch=3)
        self.mainArea.layout().addWidget(self.tabs, stretch=2)
        self.recompute()

    @Inputs.peaks
    def set_peaks(self, peaks: Table | None) -> None:
        self.peaks, self._channels = peaks, identified.peak_channels(peaks)
        self.plot.reset_view()

    @Inputs.library
    def set_library(self, library: Table | None) -> None:
        self.library = library

    @Inputs.standards
    def set_standards(self, standards: Table | None) -> None:
        self.standards = standards

    @Inputs.instrument
    def set_instrument(self, instrument: Table | None) -> None:
        self.instrument = instrument

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data
        self.plot.reset_view()

    @Inputs.ladder
    def set_ladder(self, ladder: Table | None) -> None:
        self.ladder = ladder

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int) -> None:
        if version < 2 and "entries" in settings:  # a workflow, whose names must stay as they are
            settings.setdefault("instrument_names", False)

    def handleNewSignals(self) -> None:
        """What is not connected comes from the widgets that the peaks came through."""
        upstream = Upstream(self)
        data = only(upstream.received("Chromatograms")) if self.data is None else self.data
        self._traces = None if data is None else Chromatograms(data)
        found = only(upstream.sent("Instrument Peaks"))
        integrated = self.peaks is not None and COMPONENT not in self.peaks.domain
        needed = integrated and self.library is None and self.standards is None
        usable = needed and found is not None and names_compounds(found)
        self._named_by_reader = found if usable else None
        super().handleNewSignals()

    def job(self) -> Job | None:
        library, instrument = self.library, self._instrument
        ladder = self.ladder_box.reader(self.ladder, self.peaks)
        if instrument is None and library is not None and REPORTED_NAME in library.domain:
            instrument = library
        if self.entries is not None:
            with on_axis(self._library_axis):
                library = library_table(list(map(to_compound, self.entries)), self.entries_channel)
        if self.peaks is None and self._source is None and library is None:
            return None
        inputs = self.peaks, library, self._source, instrument, self._traces
        names = (name or None for name in (self.channel, self.reference, self.library_run))
        return partial(
            work, *inputs, self._tolerances, self.follow_drift, *names, read_ladder=ladder
        )

    def show_result(self) -> None:
        found = self._found
        entries = self.entries
        if entries is None:
            entries = [to_entry(c) for c in self.result.compounds] if self.result else []
        elif self._ladder is not None:  # the times that the indices have on today's column
            placed = {c.name: to_entry(c) for c in self.result.compounds}
            entries = [placed.get(entry["name"], entry) for entry in entries]
        self.editor.axis, self.editor.ladder = self._library_axis, self._ladder
        self.ladder_box.show(self._ladder)
        self.Information.no_anchor(shown=self.ladder_box.needs_anchor)
        self.editor.show_entries(entries, self._channels)
        self.editor.origin.setText(self._origin)
        self.Information.no_data(shown=self.peaks is None)
        typed = self.library is not None and REPORTED_NAME not in self.library.domain
        self.Warning.inputs_unused(shown=self.entries is not None and typed)
        self._update_controls(entries)
        axis, channel = current_axis(), f" on {found.channel}" if found and found.channel else ""
        self.sticks.set_labels(with_unit(axis.name + channel, axis.unit))
        self.alkanes.set_labels(with_unit(axis.name, axis.unit))
        self.show_box.runs.set_options(list(found.assignments) if found else [])
        self.view.show_table(self.result and self.result.shown)
        self._draw()

    def _update_controls(self, entries: list[Entry]) -> None:
        controls, found = self.controls, self._found
        source = self.peaks if self._source is None else self._source
        runs = [] if source is None else identified.run_names(source)
        offer(controls.library_run, runs, self.library_run, "All runs")
        offer(controls.channel, self._channels, self.channel, used=found.channel if found else "")
        offer(controls.reference, [entry["name"] for entry in entries], self.reference, "Injection")
        controls.library_run.setEnabled(self.entries is None and self.library is None)
        controls.instrument_names.setEnabled(
            self._named_by_reader is not None and self.instrument is None
        )
        for control in (controls.ratio_tolerance, controls.similarity):
            control.setEnabled(self.confirm)
        self.reset_button.setEnabled(self.entries is not None)
        self.add_button.setEnabled(found is not None)

    def add_unknown_peaks(self) -> None:
        """Add those unknown peaks of the shown run that are large enough for a library."""
        if (found := self._found) is None or not found.assignments:
            return
        run = self.show_box.runs.currentData()
        unknown = [o.observed for o in found.assignments[run] if o.match == UNKNOWN]
        times = {observed.peak.retention_time for observed in unknown if observed}
        with on_axis(self.data_axis):
            built = _built(self.peaks, found.channel, self._tolerances, run)
        self.editor.add([c for c in library_compounds(built) if c.retention_time in times])

    def output_tables(self) -> Mapping[Any, Table | None]:
        found = self._found
        return {
            self.Outputs.peaks: found and found.peaks,
            self.Outputs.library: self.result.library,
            self.Outputs.matched: self.result.matched,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        confirmation = (
            f"area ratio ± {self.ratio_tolerance:g}%, or spectral similarity ≥ {self.similarity:g}"
        )
        compounds = self.result.compounds if self.result else []
        return [
            ("Library", self._origin),
            ("Compounds", "; ".join(f"{c.name} {position(c.retention_time)}" for c in compounds)),
            ("Leading channel", self._found.channel if self._found else self.channel),
            ("Retention", f"relative to {self.reference}" if self.reference else "absolute"),
            ("Window", f"± {self.retention_window:g}%"),
            ("Drift", "followed from run to run" if self.follow_drift else "not followed"),
            ("Confirmation", confirmation if self.confirm else "none"),
            *self._ladder_in_words(),
            ("Run in the plot", self.show_box.runs.currentText()),
        ]

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        yield "Library", self.result.library
        if self._found:
            yield "Peaks", self.result.shown

    def _ladder_in_words(self) -> list[tuple[str, str]]:
        if (ladder := self._ladder) is None:
            return []
        pairs = zip(ladder.carbons, ladder.times, strict=True)
        return [
            ("Retention index", "Kovats" if self.isothermal else "van den Dool and Kratz"),
            ("Ladder", "; ".join(f"C{carbon:g} {position(time)}" for carbon, time in pairs)),
        ]

    @property
    def _ladder(self) -> Ladder | None:
        return self.result and self.result.ladder

    @property
    def _found(self) -> Identification | None:
        return self.result and self.result.found

    @property
    def _library_axis(self) -> Axis:
        """An edited library stays on the axis on which it was made."""
        if self.entries is None:
            return self.data_axis or TIME_AXIS
        return VOLUME_AXIS if self.entries_in_ml else TIME_AXIS

    @property
    def _source(self) -> Table | None:
        """What a library is built from, if not from the peaks themselves."""
        named = self._instrument is not None and names_compounds(self._instrument)
        return self._instrument if self.standards is None and named else self.standards

    @property
    def _instrument(self) -> Table | None:
        unlinked = self.instrument is None and self.instrument_names
        return self._named_by_reader if unlinked else self.instrument

    @property
    def _tolerances(self) -> Tolerances:
        return Tolerances(
            self.retention_window, self.ratio_tolerance, self.similarity, self.confirm
        )

    @property
    def _origin(self) -> str:
        if self.entries is not None:
            return "Edited; kept in the workflow"
        if self.library is not None:
            return "From the Library input"
        if self.library_run:
            return f"Built from run {self.library_run}"
        if self.standards is None and self._source is not None:
            return "The instrument's names"
        return "Built from the " + ("peaks themselves" if self.standards is None else "standards")

    def _edited(self, entries: list[Entry] | None) -> None:
        if self.entries is None:
            self.entries_in_ml = self.data_axis == VOLUME_AXIS
            self.entries_channel = library_channel(self.result.library) if self.result else ""
        before, after = ([e["name"] for e in rows] for rows in (self.editor.entries, entries or []))
        if self.reference in before and self.reference not in after:
            renamed = len(before) == len(after)
            self.reference = after[before.index(self.reference)] if renamed else ""
        self.entries = entries
        if entries is not None:
            self.editor.show_entries(entries, self._channels)
        self.recompute()

    def _refused(self, text: str) -> None:
        self.Warning.not_a_number(text, shown=bool(text))

    def _run_chosen(self) -> None:
        self._draw()
        self.sticks.enableAutoRange()

    def _row_chosen(self, index: Any) -> None:
        if self._found and index.isValid():
            rows = [(run, o) for run, found in self._found.assignments.items() for o in found]
            self.shown_run, outcome = rows[self.view.model().mapToSourceRows(index.row())]
            self._draw(outcome)

    def _draw(self, chosen: Assignment | None = None) -> None:
        """Draw the shown run, with the responses of `chosen` or else of its largest named peak."""
        self.plot.clear_panels()
        found, run = self._found, self.show_box.runs.currentData()
        if found is not None and run in found.assignments:
            outcomes, trace = found.assignments[run], self._trace(run, found.channel)
            for row, (compound, time) in enumerate(
                zip(found.compounds, found.expected[run], strict=True)
            ):
                half = found.tolerances.window_of(compound)
                moved = partial(self._window_dragged, row, compound.retention_time / time)
                self.sticks.region(time - half, time + half, moved, colour(row))
            signal = with_unit(trace.name, trace.unit) if trace else area_label(found.peaks)
            self.sticks.set_labels(y=signal)
            draw_peaks(self.sticks, outcomes, [c.name for c in found.compounds], trace)
            named = [(abs(o.observed.peak.area), o) for o in outcomes if o.observed and o.compound]
            chosen = chosen or max(named, key=lambda pair: pair[0], default=(0, None))[1]
        self.plot.show_panel(self.alkanes, self.ladder_box.draw(self.alkanes, self._ladder))
        self.plot.show_panel(self.responses, draw_responses(self.responses, chosen))

    def _trace(self, name: str, channel: str) -> Channel | None:
        """The run on the leading channel, or on its strongest if that is a mean of several."""
        if (run := self.result.traces.get(name)) is None:
            return None
        return max(run.channels, key=lambda c: (c.name == channel, c.values.max()))

    def _window_dragged(self, row: int, scale: float, start: float, end: float) -> None:
        """`scale` takes this run's times back to the library's."""
        move = float(scale - 1) * (start + end) / 2
        self.editor.move_window(row, start + move, end + move)
