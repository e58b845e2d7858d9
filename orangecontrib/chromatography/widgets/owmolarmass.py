"""Molar Mass: averages and distributions from size-exclusion runs."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from math import isnan, nan
from typing import Any

import numpy as np
from AnyQt.QtWidgets import QTabWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output

from ..api.molar_masses import molar_mass_in_detail
from ..core.axis import TIME_AXIS, VOLUME_AXIS, on_axis, position, stretch, worded
from ..core.errors import ChromatographyError, collect_warnings
from ..core.model import Channel
from ..core.molar_mass.averages import AVERAGES, Distribution
from ..core.molar_mass.curve import AUTOMATIC, TERMS
from ..tables import molar_mass as tables
from ..tables.amounts import FLAG
from ..tables.chromatograms import channel_names, to_runs
from ..tables.columns import RUN, numbers
from ..tables.identified import run_names
from .common.base import ChromatographyWidget, Job
from .common.choices import offer
from .common.controls import Form, ResultView
from .common.plot import Plot, colour, with_unit
from .common.selectors import ShowBox, TimeRange
from .common.upstream import Upstream, only
from .parts.quantitation.grid import Edit, Grid, with_hint

_HINT = "Type each standard's molar mass beside its run, or with the place of its peak."
_HEADINGS = RUN, "Molar mass (g/mol)", "Retention time (min)"
_SHOWN = [RUN, *AVERAGES, tables.OUTSIDE, FLAG]
_SHOWN += [f"{name} {side}" for name in AVERAGES for side in ("low", "high")]


class OWMolarMass(ChromatographyWidget):
    name = "Molar Mass"
    description = "Mn, Mw, dispersity and the distribution of a size-exclusion run."
    icon = "icons/molarmass.svg"
    priority = 175
    keywords = "molar mass, molecular weight, sec, gpc, polymer, dispersity, chromatography"

    class Inputs:
        data = Input("Chromatograms", Table, default=True)
        standards = Input("Standards", Table)

    class Outputs:
        masses = Output("Molar Masses", Table, default=True)
        amounts = Output("Amounts", Table)
        distributions = Output("Distributions", Table)
        standards = Output("Standards", Table)

    class Warning(ChromatographyWidget.Warning):
        refused = Msg("{}, so the cell was left as it was.")
        input_unused = Msg("The edited standards are in use. Press Reset for the connected ones.")

    class Information(ChromatographyWidget.Information):
        no_data = Msg("Connect size-exclusion runs from Detector Reader.")

    curve = Setting(AUTOMATIC)
    # Rows of run, mass and time; None until the standards are edited.
    entries: list[list[Any]] | None = Setting(None, schema_only=True)
    entries_in_ml = Setting(False, schema_only=True)
    channel = Setting("", schema_only=True)
    time_window = Setting(None, schema_only=True)
    baseline = Setting(None, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self.standards: Table | None = None
        self._rows: list[list[Any]] = []
        form = Form(self, "Calibration")
        form.choice("Channel", "channel")
        form.choice("Curve", "curve", {kind: kind.capitalize() for kind in (AUTOMATIC, *TERMS)})
        self.basis = form.note()
        row = gui.hBox(None)
        self.keep_button = gui.button(row, self, "Keep Curve", self.keep_curve, autoDefault=False)
        self.keep_button.setToolTip("Store the standards' peaks, for batches without their runs.")
        self.reset_button = gui.button(
            row, self, "Reset", lambda: self._store(None), autoDefault=False
        )
        form.layout.addRow(row)
        form = Form(self, "Polymer peak")
        self.range = TimeRange(form, "time_window", "Same range for all runs")
        self.through = TimeRange(form, "baseline", "Baseline through the signal at")
        self.show_box = ShowBox(self, channels=False)
        self.controlArea.layout().addStretch()

        self.plot = Plot()
        add = partial(self.plot.add_panel, linked=False)
        self.signal = add("Signal", stretch=3)
        self.weights = add("dw/dlog M", "log M (g/mol)", stretch=3, row=0, col=1)
        self.calibration, self.residuals = add("log M", row=1), add("Residual (%)", row=1, col=1)
        for column, stretch_by in enumerate((3, 2)):
            self.plot.ci.layout.setColumnStretchFactor(column, stretch_by)
        self.view, self.fit_view = ResultView(None), ResultView(None)
        self.show_box.follow_clicks(self.view)
        self.grid = Grid(self._edited, lambda text: self.Warning.refused(text, shown=bool(text)))
        self.tabs = QTabWidget()
        self.tabs.addTab(self.view, "Molar masses")
        self.tabs.addTab(with_hint(self.grid, _HINT), "Standards")
        self.tabs.addTab(self.fit_view, "Residuals")
        self.mainArea.layout().addWidget(self.plot, stretch=5)
        self.mainArea.layout().addWidget(self.tabs, stretch=2)
        self.recompute()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data
        self.plot.reset_view()

    @Inputs.standards
    def set_standards(self, standards: Table | None) -> None:
        self.standards = standards

    def job(self) -> Job | None:
        names = [] if self.data is None else run_names(self.data)
        listed = self._listed(names)
        self._rows = [[run, *(None if isnan(x) else float(x) for x in xs)] for run, *xs in listed]
        unlisted = [name for name in names if name and all(name != row.run for row in listed)]
        self._rows += [[name, None, None] for name in (*unlisted, "")]
        if self.data is None:
            return None
        own = VOLUME_AXIS if self.entries_in_ml else TIME_AXIS
        timed = self.entries and any(row[2] is not None for row in self.entries)
        with on_axis(own if timed else self.data_axis):
            standards = tables.standards_table(listed)
        options = {"curve": self.curve, "channel": self.channel or None}
        options |= {"window": self.range.value, "baseline": self.through.value}
        return partial(molar_mass_in_detail, self.data, standards, **options)

    def _listed(self, names: list[str]) -> list[tables.Standard]:
        if self.entries is not None:
            rows = ([nan if cell is None else cell for cell in row] for row in self.entries)
            return list(map(tables.Standard._make, rows))
        if self.standards is not None:
            return tables.read_standards(self.standards)
        return tables.proposed_standards(names, only(Upstream(self).sent("Runs")))

    def keep_curve(self) -> None:
        found = tables.read_standards(self.result.standards)
        self._store([[run, float(mass), float(time)] for run, mass, time in found])

    def show_result(self) -> None:
        result, proposed = self.result, self.entries is None and self.standards is None
        self.Information.no_data(shown=self.data is None)
        self.Warning.input_unused(shown=self.entries is not None and self.standards is not None)
        used = result.channel if result else ""
        offer(self.controls.channel, channel_names(self.data), self.channel, "First", used)
        guessed = [(row, 1) for row in range(len(self._rows)) if proposed]
        cells = [list(row) for row in self._rows]
        for name, mass, time in tables.read_standards(result.standards) if result else ():
            if [name, mass, None] in cells:
                guessed.append((cells.index([name, mass, None]), 2))
                cells[guessed[-1][0]][2] = round(time, 3)
        self.grid.show_cells(list(map(worded, _HEADINGS)), cells, [0], proposed=guessed)
        self.view.show_table(result and result.masses, _SHOWN)
        self.fit_view.show_table(result and result.standards)
        self.basis.setText(f"Masses are {self._basis}." if result else "")
        self.keep_button.setEnabled(result is not None)
        self.reset_button.setEnabled(self.entries is not None)
        if self.data is not None and not any(row[1] for row in self._rows):
            self.tabs.setCurrentIndex(1)
        runs = result.runs if result else []
        if not result:  # the range or baseline that is at fault must stay there to be moved
            with suppress(ChromatographyError), collect_warnings():
                runs = to_runs(self.data)
        self.plot.clear_panels()
        if (run := self.show_box.pick(runs)[0]) is not None:
            own = (c for c in run.channels if c.name == (used or self.channel))
            self._draw_run(next(own, run.detectors[0]), result and result.found.get(run.name))
        if result:
            curve = result.curve
            times = np.linspace(curve.times.min(), curve.times.max(), 100)
            self.calibration.curve(times, curve.log_mass(times), colour(0))
            self.calibration.points(curve.times, np.log10(curve.masses), colour(0))
            self.residuals.line(0, horizontal=True)
            self.residuals.points(curve.times, numbers(result.standards, "Residual"), colour(0))
            self.weights.region(*np.log10([curve.masses.min(), curve.masses.max()]))

    def _draw_run(self, channel: Channel, found: Distribution | None) -> None:
        self.signal.set_labels(y=with_unit(channel.name, channel.unit))
        self.signal.curve(channel.time, channel.values)
        start, end = (found or channel).time[[0, -1]]
        # A range that is not set offers the middle half of what it is given.
        self.range.draw(self.signal, 1.5 * start - end / 2, 1.5 * end - start / 2)
        ends = max(start - (end - start) / 10, channel.time[0]), channel.time[-1]
        self.through.draw([], 1.5 * ends[0] - ends[1] / 2, 1.5 * ends[1] - ends[0] / 2)
        if anchors := self.through.value:
            for own, other in (anchors, anchors[::-1]):
                self.signal.line(own, partial(self.through.select, other), colour(1))
        if found is None:
            return
        if self.range.value is None:
            self.signal.region(start, end, self.range.select)
        self.signal.band(found.time, found.baseline, found.values, colour(0))
        self.signal.curve(found.time, found.baseline, colour(1), width=2)
        self.weights.curve(found.log_mass, found.density, colour(0), width=2)
        x = np.log10([found.averages[name].value for name in AVERAGES[:4]])
        y = np.interp(-x, -found.log_mass, found.density)
        self.weights.points(x, y)
        self.weights.points(x[1:2], 1.15 * y[1:2], size=0)  # room for the name of Mp
        for k, anchor in enumerate([(1.1, 0.5), (0.5, 1.1), (-0.1, 0.5), (-0.1, 0)]):
            self.weights.text(x[k], y[k], AVERAGES[k], anchor)

    def output_tables(self) -> Mapping[Any, Table | None]:
        names = "masses", "amounts", "distributions", "standards"
        return {getattr(self.Outputs, name): getattr(self.result, name) for name in names}

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        if self.result:
            pairs = zip(self.result.curve.masses, self.result.curve.times, strict=True)
            yield "Channel", self.result.channel
            yield "Molar masses", self._basis
            yield "Standards", "; ".join(f"{m:.7g} g/mol at {position(t)}" for m, t in pairs)
        yield "Range", stretch(*self.time_window) if self.time_window else "each run's own"
        yield "Baseline", position(*self.baseline) if self.baseline else "fitted beside the peak"
        yield "Run in the plot", self.plotted_run()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return [(table.name, table) for table in (self.result.masses, self.result.standards)]

    @property
    def _basis(self) -> str:
        curve, named = self.result.curve, self.entries is None and self.standards is None
        origin = ", proposed from their names," * named
        return f"relative to {len(curve.times)} standards{origin} on a {curve.kind} curve"

    def _edited(self, edits: list[Edit]) -> None:
        for row, column, value in edits:
            self._rows[row][column] = value
        self._store([list(row) for row in self._rows if row[1:] != [None, None]])

    def _store(self, entries: list[list[Any]] | None) -> None:
        self.entries, self.entries_in_ml = entries, self.data_axis == VOLUME_AXIS
        self.recompute()
