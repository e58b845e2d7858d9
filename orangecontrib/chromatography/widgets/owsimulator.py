"""Chromatogram Simulator."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import asdict
from typing import Any

import numpy as np
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Output

from ..api.simulation import LARGEST_SEED, Simulation, simulate
from ..core.errors import ChromatographyError
from ..core.injection.sequences import MOST_SLOTS
from ..core.model import SECONDS_PER_MINUTE, Channel, Run
from ..core.simulation.presets import DEFAULT_PRESET, PRESETS, preset_scenario
from ..core.simulation.scenario import Substance
from ..tables import peaks
from ..tables.chromatograms import to_runs
from ..tables.columns import CHANNEL, RUN, build_table, labels, numbers, text_column
from ..tables.simulation import TRUE_AMOUNT
from .common.base import ChromatographyWidget, Job
from .common.controls import Form, ResultView
from .common.plot import Plot, colour, with_unit
from .common.selectors import ShowBox
from .parts.simulation.scenario import ScenarioEditor

_SAMPLES = {0: "Single injections", 1: "Sequence, one sample", 2: "Sequence, two samples"}
# The scenario's fields that have a control, and how many times larger the control shows them.
_SCALES = {
    **dict.fromkeys(("start", "end", "noise_scale", "spikes", "samples", "length"), 1),
    **dict.fromkeys(("step", "slot"), SECONDS_PER_MINUTE),
    **dict.fromkeys(("spike_height", "scatter"), 100.0),
    "record_prehistory": 1,
}
_TRUE_COLUMNS = [
    *(RUN, CHANNEL, peaks.COMPONENT, TRUE_AMOUNT),
    *(peaks.RETENTION_TIME, peaks.HEIGHT, peaks.AREA, peaks.HALF_WIDTH),
]
_MOST_CURVES = 6
_MOST_TRUE_ROWS = 1000
_EDITOR_HEIGHT = 210


class OWSimulator(ChromatographyWidget):
    name = "Chromatogram Simulator"
    description = "Make chromatograms whose true peaks are known, to learn or to check a method."
    icon = "icons/simulator.svg"
    priority = 20
    keywords = "chromatogram simulator, synthetic, example, noise, teaching, bochkarev, emg"

    class Inputs:
        sequence = Input("Sequence", Table)

    class Outputs:
        chromatograms = Output("Chromatograms", Table, default=True)
        peaks = Output("True Peaks", Table)
        standards = Output("Standards", Table)

    preset = Setting(DEFAULT_PRESET, schema_only=True)
    # Where the experiment differs from the preset, as the options of `simulate`.
    changes: dict[str, Any] = Setting({}, schema_only=True)
    seed = Setting(0, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.sequence: Table | None = None
        self._loading = False
        self.plot = Plot()
        self.panel = self.plot.add_panel("Signal")
        self.editor = ScenarioEditor(asdict(Substance()), self._tables_edited)
        self.editor.setMaximumHeight(_EDITOR_HEIGHT)
        self.true_view = ResultView(_EDITOR_HEIGHT)
        self.editor.addTab(self.true_view, "True peaks")
        self.mainArea.layout().addWidget(self.plot, 1)
        self.mainArea.layout().addWidget(self.editor)
        self._load()
        self._add_controls()
        self.recompute()

    def _add_controls(self) -> None:
        form = Form(self, "Experiment")
        titles = {key: preset.title for key, preset in PRESETS.items()}
        form.choice("Preset", "preset", titles, self._start_over).setMinimumContentsLength(25)
        self.purpose = form.note()
        self._field(form.number, "Start", "start", unit="min")
        self._field(form.number, "End", "end", unit="min")
        self._field(form.number, "Sampling step", "step", 1e-6, unit="s")

        form = Form(self, "Disturbances")
        self._field(form.number, "Noise", "noise_scale", 0, step=0.5, unit="× each detector's SD")
        self._field(form.integer, "Spikes a trace", "spikes", 0, 1000)
        self._field(form.number, "Spike height", "spike_height", 0, step=10, unit="% of top peak")
        self._field(form.number, "Amount scatter", "scatter", 0, 100, step=0.5, unit="% RSD")
        form.integer("Random seed", "seed", 0, LARGEST_SEED)

        form = self.injection = Form(self, "Injection")
        self.connected_note = form.note("By the connected sequence.")
        self._field(form.choice, "Mode", "samples", _SAMPLES)
        self._field(form.integer, "Legendre length", "length", 3, MOST_SLOTS)
        self._field(form.number, "Slot time", "slot", 1e-6, step=0.5, unit="s")
        self._field(form.check, "Record the prehistory too", "record_prehistory")
        self.show_box = ShowBox(self)
        gui.rubber(self.controlArea)

    def _field(self, add: Any, label: str, field: str, *args: Any, **options: Any) -> None:
        """A control on the attribute `field_<name>`, whose changes go into `changes`."""

        def edited() -> None:
            value, scale = getattr(self, f"field_{field}"), _SCALES[field]
            self._change({field: value if scale == 1 else value / scale})

        add(label, f"field_{field}", *args, callback=edited, **options)

    def _load(self) -> None:
        """Show the preset with the saved changes, also those that it refuses."""
        scenario = preset_scenario(self.preset if self.preset in PRESETS else DEFAULT_PRESET)
        try:
            values = scenario.changed(self.changes).plain()
        except ChromatographyError:
            values = scenario.plain() | self.changes
        self._loading = True
        for field, scale in _SCALES.items():
            setattr(self, f"field_{field}", values[field] if scale == 1 else values[field] * scale)
        self._loading = False
        self.editor.load(values)

    def _start_over(self) -> None:
        self.changes = {}
        self._load()
        self.plot.reset_view()
        self.recompute()

    def _tables_edited(self) -> None:
        self._change(deepcopy(self.editor.parts))

    def _change(self, changes: dict[str, Any]) -> None:
        if not self._loading:
            self.changes = self.changes | changes
            self.recompute()

    @Inputs.sequence
    def set_sequence(self, sequence: Table | None) -> None:
        self.sequence = sequence
        self.plot.reset_view()

    def job(self) -> Job:
        self._update_controls()
        preset, options = self.preset, {"sequence": self.sequence, "seed": self.seed}
        options |= self.changes

        def work() -> tuple[Simulation, list[Run]]:
            simulation = simulate(preset, **options)
            return simulation, to_runs(simulation.chromatograms)

        return work

    def _update_controls(self) -> None:
        purpose = PRESETS[self.preset].purpose if self.preset in PRESETS else ""
        self.purpose.setText(
            "Edited. Choose the preset again to undo." if self.changes else purpose
        )
        connected, controls = self.sequence is not None, self.controls
        self.connected_note.setVisible(connected)
        self.injection.show_row(controls.field_samples, not connected)
        for control in (controls.field_length, controls.field_slot):
            self.injection.show_row(control, not connected and bool(self.field_samples))
        controls.field_record_prehistory.setVisible(connected or bool(self.field_samples))
        controls.field_spike_height.setEnabled(bool(self.field_spikes))

    def show_result(self) -> None:
        self.plot.clear_panels()
        simulation, runs = self.result or (None, [])
        self.true_view.show_table(
            simulation.peaks[:_MOST_TRUE_ROWS] if simulation else None, _TRUE_COLUMNS
        )
        run, shown = self.show_box.pick(runs)
        if simulation is None or run is None or shown is None:
            return
        others = [channel for channel in run.channels if channel is not shown]
        spread = np.linspace(0, len(others) - 1, min(len(others), _MOST_CURVES - 1)).round()
        drawn = [shown, *(others[int(index)] for index in spread)]
        for index, channel in enumerate(drawn):
            tint = colour(index - 1) if index else None
            self.panel.curve(channel.time, channel.values, tint, channel.name)
        units = dict.fromkeys(channel.unit for channel in drawn if channel.unit)
        self.panel.set_labels(y=with_unit("Simulated signal", ", ".join(units)))
        if self.sequence is None and not self.field_samples:
            self._name_peaks(simulation.peaks, run, shown)

    def _name_peaks(self, table: Table, run: Run, shown: Channel) -> None:
        here = (np.array(labels(table, RUN), str) == run.name) & (
            np.array(labels(table, CHANNEL), str) == shown.name
        )
        times = numbers(table, peaks.RETENTION_TIME)[here]
        heights = np.interp(times, shown.time, shown.values)
        for time, height, name in zip(
            times, heights, labels(table[here], peaks.COMPONENT), strict=True
        ):
            self.panel.text(time, height, name, anchor=(-0.2, 0.6))
        self.panel.points(times, heights, symbol="t", size=7)

    def output_tables(self) -> Mapping[Any, Table | None]:
        simulation = self.result[0]
        return {
            self.Outputs.chromatograms: simulation.chromatograms,
            self.Outputs.peaks: simulation.peaks,
            self.Outputs.standards: simulation.standards,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        title = self.controls.preset.currentText()
        yield "Simulated data", f"{title}, edited" if self.changes else title
        yield "Time", f"{self.field_start:g} to {self.field_end:g} min, every {self.field_step:g} s"
        yield "Noise", f"{self.field_noise_scale:g} × each detector's SD"
        yield (
            "Spikes a trace",
            f"{self.field_spikes}, up to {self.field_spike_height:g}% of top peak",
        )
        yield "Amount scatter", f"{self.field_scatter:g}% RSD"
        yield "Random seed", self.seed
        connected = self.sequence is not None
        yield (
            "Injection",
            "By the connected sequence" if connected else _SAMPLES[self.field_samples],
        )
        if self.field_samples and not connected:
            yield "Legendre sequence", f"{self.field_length} slots of {self.field_slot:g} s"
        if self.field_samples or connected:
            yield "Prehistory", "recorded" if self.field_record_prehistory else "not recorded"
        if self.result:
            yield self.show_box.report_line()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        for kind in self.editor.parts:
            columns = [
                text_column(name, cells)
                for name, *cells in zip(*self.editor.cells(kind), strict=True)
            ]
            yield kind.capitalize(), build_table(kind, [], columns)
        yield "True peaks", self.result[0].peaks
