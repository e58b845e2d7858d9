"""The Dual-Channel Separator widget."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Output

from ..api.pair import separate_pair
from ..core.axis import stretch
from ..core.model import Run
from ..core.separation.published.rival import pair_ratios
from ..tables.columns import TIME, numbers
from ..tables.ratios import FITTED_RATIO, rows_of_run
from .common.base import Job
from .common.controls import Form
from .parts.separation.base import (
    AUTOMATIC,
    add_component_options,
    component_report,
    component_tables,
)
from .parts.separation.pair import TYPED, PairWidget
from .parts.separation.plateaus import PlateauRows
from .parts.separation.plots import (
    draw_components,
    draw_measured_ratio,
    draw_ratio_levels,
    frame_main_ratios,
    tints,
)

PLATEAUS = "plateaus"


class OWDualChannel(PairWidget):
    name = "Dual-Channel Separator"
    description = "Separate overlapped peaks by the ratio of two detectors or wavelengths."
    icon = "icons/dualchannel.svg"
    priority = 80
    keywords = "dual-channel separator, deconvolution, co-elution, overlap, ratio, plateau, purity"

    class Inputs(PairWidget.Inputs):
        fitted_ratio = Input("Fitted Ratio", Table)
        fractions = Input("Fractions", Table, explicit=True)

    class Outputs:
        components = Output("Components", Table, default=True)
        peaks = Output("Peaks", Table)
        responses = Output("Responses", Table)
        ratio = Output("Ratio", Table)
        contents = Output("Fraction Contents", Table)

    plateaus = Setting(None, schema_only=True)
    component_count = Setting(0, schema_only=True)
    smoothing = Setting(1)
    together = Setting(False, schema_only=True)
    unknowns = Setting(False, schema_only=True)

    other_sources = {PLATEAUS: "Plateaus"}

    def __init__(self) -> None:
        super().__init__()
        self.fitted_ratio: Table | None = None
        self.plateau_rows = PlateauRows(self.ratio_form, self.set_plateaus)
        add_component_options(Form(self, "Components"))
        self.finish_layout()
        self.ratio_panel = self.plot.add_panel("Ratio")
        self.component_panel = self.plot.add_panel("Components")
        self.show_result()

    @Inputs.fitted_ratio
    def set_fitted_ratio(self, fitted_ratio: Table | None) -> None:
        self.fitted_ratio = fitted_ratio

    @Inputs.fractions
    def set_fractions(self, fractions: Table | None) -> None:
        """See `linked_or_upstream`."""

    @property
    def chooses_overlap(self) -> bool:
        return self.ratio_source in (TYPED, PLATEAUS)

    def choose_overlap(self, near: float | None) -> None:
        self.plateaus = None  # they lay on another overlap
        super().choose_overlap(near)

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

    def work(self) -> Job:
        options: dict[str, Any] = {}
        if self.follows_fit:
            options["fitted_ratio"] = self.fitted_ratio
        elif self.ratio_source == PLATEAUS:
            options["plateaus"] = self.plateaus or "auto"
        elif self.ratio_source == AUTOMATIC:
            options.update(components=self.component_count or None, together=self.together)
            options.update(unknowns=self.unknowns)
        return self.pair_job(separate_pair, smoothing=self.smoothing, **options)

    def update_controls(self) -> None:
        super().update_controls()
        controls = self.controls
        for control in (controls.first_channel, controls.second_channel, self.time_range.check):
            control.setEnabled(not self.follows_fit)
        for control in (controls.component_count, controls.together):
            control.setEnabled(self.ratio_source == AUTOMATIC and not self.follows_fit)
        controls.unknowns.setEnabled(controls.together.isEnabled() and self.standards is not None)
        found = self.result.plateaus.get(self.groups[0].run, ()) if self.groups else ()
        ranges = self.plateaus or [(plateau.start, plateau.end) for plateau in found]
        self.plateau_rows.show(self.ratio_source == PLATEAUS, ranges, bool(self.plateaus))
        self.plateau_rows.draw(self.ratio_panel)

    def describe_ratios(self) -> str:
        if (group := self.group) is None:
            return ""
        gains = ", ".join(f"{gain:.3g}" if np.isfinite(gain) else "?" for gain in group.noise_gain)
        weights = " and ".join(f"{weight:.2f}" for weight in group.weights)
        return f"{super().describe_ratios()}\nNoise gain: {gains}\nChannel weights: {weights}"

    def draw(self, run: Run) -> None:
        draw_measured_ratio(self.ratio_panel, self.result.ratio, run.name)
        if self.follows_fit:
            rows = rows_of_run(self.fitted_ratio, run.name)
            self.ratio_panel.curve(numbers(rows, TIME), numbers(rows, FITTED_RATIO), width=2)
        group, tint = self.group, tints(self.groups)
        draw_components(self.component_panel, run, self.groups_in_view, tint)
        if group is not None:
            draw_ratio_levels(
                self.ratio_panel,
                pair_ratios(group)[0],
                [tint[name] for name in group.names],
                self.drag_ratio if len(group.names) == 2 else None,
            )
            frame_main_ratios(self.ratio_panel, self.groups_in_view, group)

    def output_tables(self) -> Mapping[Any, Table | None]:
        return {
            self.Outputs.components: self.result.components,
            self.Outputs.peaks: self.result.peaks,
            self.Outputs.responses: self.result.responses,
            self.Outputs.ratio: self.result.ratio,
            self.Outputs.contents: self.contents,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield from super().report_settings()
        if self.ratio_source == PLATEAUS:
            spans = (stretch(start, end) for start, end in self.plateau_rows.ranges)
            yield "Plateaus", "; ".join(spans)
        yield from component_report(self)

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return component_tables(self)
