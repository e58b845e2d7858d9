"""The Dual-Channel Separator widget."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Output

from ..api.overlaps import main_group
from ..api.pair import separate_pair
from ..core.model import Run
from ..core.separation.published.rival import pair_ratios
from ..core.separation.result import SeparatedGroup
from ..tables.columns import TIME, numbers
from ..tables.ratios import FITTED_RATIO, rows_of_run
from .common.base import Job
from .common.controls import Form
from .parts.separation.base import AUTOMATIC, PairWidget, add_component_options, component_report
from .parts.separation.plateaus import PlateauRows
from .parts.separation.plots import draw_components, draw_measured_ratio, draw_ratio_levels, tints

PLATEAUS = "plateaus"


class OWDualChannel(PairWidget):
    name = "Dual-Channel Separator"
    description = "Separate overlapped peaks by the ratio of two detectors or wavelengths."
    icon = "icons/dualchannel.svg"
    priority = 80
    keywords = "dual-channel separator, deconvolution, co-elution, overlap, ratio, plateau, purity"

    class Inputs(PairWidget.Inputs):
        fitted_ratio = Input("Fitted Ratio", Table)

    class Outputs:
        components = Output("Components", Table, default=True)
        peaks = Output("Peaks", Table)
        responses = Output("Responses", Table)
        ratio = Output("Ratio", Table)

    plateaus = Setting(None, schema_only=True)
    component_count = Setting(0, schema_only=True)
    smoothing = Setting(1)
    together = Setting(False, schema_only=True)

    other_sources = {PLATEAUS: "Plateaus"}

    def __init__(self) -> None:
        super().__init__()
        self.fitted_ratio: Table | None = None
        self.plateau_rows = PlateauRows(self.ratio_form, self.set_plateaus)
        add_component_options(Form(self, "Components"))
        self.finish_layout()
        self.ratio_panel = self.plot.add_panel("Ratio")
        self.component_panel = self.plot.add_panel("Components")
        self._level_lines: list[Any] = []
        self.show_result()

    @Inputs.fitted_ratio
    def set_fitted_ratio(self, fitted_ratio: Table | None) -> None:
        self.fitted_ratio = fitted_ratio

    @property
    def follows_fit(self) -> bool:
        return self.fitted_ratio is not None and self.ratio_source == AUTOMATIC

    def sources(self) -> dict[str, str]:
        fitted = {} if self.fitted_ratio is None else {AUTOMATIC: "Fitted ratio"}
        return super().sources() | fitted

    def set_plateaus(self, plateaus: list[tuple[float, float]] | None) -> None:
        """Read the ratios over these ranges of time, or over those that are found for None."""
        self.plateaus = plateaus
        self.recompute()

    def job(self) -> Job | None:
        if self.data is None:
            return None
        options: dict[str, Any] = {}
        if self.follows_fit:
            options["fitted_ratio"] = self.fitted_ratio
        elif self.ratio_source == PLATEAUS:
            options["plateaus"] = self.plateaus or "auto"
        elif self.ratio_source == AUTOMATIC:
            options.update(components=self.component_count or None, together=self.together)
        return self.pair_job(separate_pair, smoothing=self.smoothing, **options)

    def update_controls(self) -> None:
        super().update_controls()
        controls = self.controls
        for control in (controls.first_channel, controls.second_channel, self.time_range.check):
            control.setEnabled(not self.follows_fit)
        for control in (controls.component_count, controls.together):
            control.setEnabled(self.ratio_source == AUTOMATIC and not self.follows_fit)
        found = self.result.plateaus.get(self.groups[0].run, ()) if self.groups else ()
        ranges = self.plateaus or [(plateau.start, plateau.end) for plateau in found]
        self.plateau_rows.show(self.ratio_source == PLATEAUS, ranges, bool(self.plateaus))
        self.plateau_rows.draw(self.ratio_panel)

    def describe_ratios(self) -> str:
        group = main_group(self.groups)
        if group is None:
            return ""
        gains = ", ".join(f"{gain:.3g}" if np.isfinite(gain) else "?" for gain in group.noise_gain)
        return f"{super().describe_ratios()}\nNoise gain: {gains}"

    def draw(self, run: Run) -> None:
        draw_measured_ratio(self.ratio_panel, self.result.ratio, run.name)
        if self.follows_fit:
            rows = rows_of_run(self.fitted_ratio, run.name)
            self.ratio_panel.curve(numbers(rows, TIME), numbers(rows, FITTED_RATIO), width=2)
        draw_components(self.component_panel, run, self.groups)

    def focus_on(self, run: Run, group: SeparatedGroup) -> None:
        for line in self._level_lines:
            self.ratio_panel.removeItem(line)
        tint = tints(self.groups)
        draggable = len(group.names) == 2 and group is main_group(self.groups)
        self._level_lines = draw_ratio_levels(
            self.ratio_panel,
            pair_ratios(group)[0],
            [tint[name] for name in group.names],
            self.drag_ratio if draggable else None,
        )

    def output_tables(self) -> Mapping[Any, Table | None]:
        return {
            self.Outputs.components: self.result.components,
            self.Outputs.peaks: self.result.peaks,
            self.Outputs.responses: self.result.responses,
            self.Outputs.ratio: self.result.ratio,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield from super().report_settings()
        if self.ratio_source == PLATEAUS:
            spans = (f"{start:.5g} to {end:.5g} min" for start, end in self.plateau_rows.ranges)
            yield "Plateaus", "; ".join(spans)
        yield from component_report(self)

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return [("Peaks", self.result.peaks), ("Responses", self.result.responses)]
