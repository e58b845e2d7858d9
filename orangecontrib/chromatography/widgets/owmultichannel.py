"""The Multi-Channel Separator widget."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output

from ..api.recursion import NamedStage, Recursion, separate_by_recursion
from ..api.separation import separate
from ..core.axis import position
from ..core.model import Run, listing
from ..core.separation.channels import separating
from ..core.separation.published.channel_choice import clearer_reference
from ..core.separation.published.overlaps import apex_time
from .common.base import Job
from .common.choices import offer
from .common.controls import Form
from .parts.separation.base import (
    AUTOMATIC,
    SeparatorWidget,
    add_component_options,
    component_report,
    component_tables,
)
from .parts.separation.channel_subset import ChannelSubset
from .parts.separation.plots import (
    DISTRUSTED,
    draw_components,
    draw_residuals,
    draw_responses,
    draw_stage,
    draw_weights,
    tints,
)

RECURSION = "recursion"
RESIDUALS = "residuals"
MOST_TRACES = 3


class OWMultiChannel(SeparatorWidget):
    name = "Multi-Channel Separator"
    description = "Separate overlapped peaks with several detectors or a diode array."
    icon = "icons/multichannel.svg"
    priority = 90
    keywords = "multi-channel separator, diode array, dad, pda, deconvolution, peak purity, mcr"

    class Inputs(SeparatorWidget.Inputs):
        fractions = Input("Fractions", Table, explicit=True)

    class Outputs:
        components = Output("Components", Table, default=True)
        peaks = Output("Peaks", Table)
        responses = Output("Responses", Table)
        residuals = Output("Residuals", Table)
        curves = Output("Recursion Curves", Table)
        contents = Output("Fraction Contents", Table)

    class Information(SeparatorWidget.Information):
        faint = Msg("A component at {} barely responds on '{}'. All of its group show on '{}'.")

    method = Setting(AUTOMATIC, schema_only=True)
    channels = Setting([], schema_only=True)
    reference = Setting("", schema_only=True)
    component_count = Setting(0, schema_only=True)
    smoothing = Setting(1)
    together = Setting(False, schema_only=True)
    unknowns = Setting(False, schema_only=True)
    shown_detail = Setting("", schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        form = Form(self, "Channels")
        self.subset = ChannelSubset(form, "channels")
        self.add_auxiliary_option(form)
        form.choice("Components on", "reference")
        form = Form(self, "Components")
        form.choice("Method", "method")
        add_component_options(form)
        self.finish_layout()
        self.show_box.choice("Lowest plot", "shown_detail", callback=self.show_result)
        self.component_panel = self.plot.add_panel("Components")
        self.detail_panel = self.plot.add_panel("Residual / noise")
        self.response_panel = self.plot.add_panel(
            "Relative response", "Channel", linked=False, row=0, col=1, rowspan=2
        )
        self.weight_panel = self.plot.add_panel("Weight", "Channel", linked=False, row=2, col=1)
        for column, stretch in enumerate((3, 2)):
            self.plot.ci.layout.setColumnStretchFactor(column, stretch)
            self.plot.ci.layout.setColumnPreferredWidth(column, 100 * stretch)
        self.show_result()

    @Inputs.fractions
    def set_fractions(self, fractions: Table | None) -> None:
        """See `linked_or_upstream`."""

    @property
    def chooses_overlap(self) -> bool:
        return self.method == RECURSION

    def methods(self) -> dict[str, str]:
        automatic = "Automatic" if self.standards is None else "Standards"
        return {AUTOMATIC: automatic, RECURSION: "Published recursion"}

    def work(self) -> Job:
        automatic = partial(separate, together=self.together, unknowns=self.unknowns)
        return partial(
            separate_by_recursion if self.method == RECURSION else automatic,
            self.data,
            channels=list(self.channels) or None,
            reference=self.reference or None,
            components=self.component_count or None,
            smoothing=self.smoothing,
            **self.options(),
        )

    @property
    def stages(self) -> dict[str, NamedStage]:
        """The recursion's stages for the run on show, by their number."""
        if not (self.groups and isinstance(self.result, Recursion)):
            return {}
        stages = self.result.stages[self.groups[0].run]
        return {str(number): stage for number, stage in enumerate(stages, 1)}

    @property
    def used_reference(self) -> str:
        group = self.groups[0] if self.groups else None
        return group.channels[group.reference] if group else self.reference

    def update_controls(self) -> None:
        self.Information.faint.clear()
        self.response_panel.set_title("")
        names = self.offered_channels([*self.channels, self.reference])
        usual = {channel.name for run in self.runs for channel in separating(run)}
        self.subset.offer(names, [name for name in self.detector_names if name in usual])
        offer(
            self.controls.reference,
            self.channels or self.detector_names,
            self.reference,
            used=self.used_reference,
        )
        self.controls.method.set_options(self.methods())
        self.controls.together.setEnabled(self.method != RECURSION)
        has_standards = self.standards is not None
        self.controls.unknowns.setEnabled(self.method != RECURSION and has_standards)
        details = {number: f"Recursion, stage {number}" for number in self.stages}
        self.controls.shown_detail.set_options(details | {RESIDUALS: "Residuals"})
        self.show_box.show_row(self.controls.shown_detail, bool(details))

    def shown_channels(self, run: Run) -> Sequence[str]:
        """The reference channel, and a few of the others from across the range."""
        others = [
            name for name in self.channels or self.detector_names if name != self.used_reference
        ]
        step = len(others) // MOST_TRACES + 1
        return [self.used_reference, *others[(step - 1) // 2 :: step]]

    def draw(self, run: Run) -> None:
        tint = tints(self.groups)
        draw_components(self.component_panel, run, self.groups_in_view, tint)
        stage = self.stages.get(self.controls.shown_detail.currentData())
        if stage:
            draw_stage(self.detail_panel, self.groups[0].time, *stage)
        else:
            draw_residuals(self.detail_panel, self.groups_in_view)
        if (group := self.group) is not None:
            place = position(apex_time(group))
            self.response_panel.set_title(f"Group at {place}")
            draw_responses(self.response_panel, run, group, tint)
            draw_weights(self.weight_panel, run, group)
            clearer = set(group.measured_on) == {group.reference} and clearer_reference(run, group)
            self.Information.faint(place, self.used_reference, clearer, shown=bool(clearer))

    def output_tables(self) -> Mapping[Any, Table | None]:
        return {
            self.Outputs.components: self.result.components,
            self.Outputs.peaks: self.result.peaks,
            self.Outputs.responses: self.result.responses,
            self.Outputs.residuals: self.result.residuals,
            self.Outputs.curves: self.result.curves if isinstance(self.result, Recursion) else None,
            self.Outputs.contents: self.contents,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Method", self.methods()[self.method]
        yield "Channels", listing(self.channels, most=20) or "All"
        yield "Components on", self.used_reference
        yield from super().report_settings()
        yield from component_report(self)
        if (group := self.group) is not None:
            weights = zip(group.channels, group.weights, strict=True)
            distrusted = [name for name, weight in weights if weight < DISTRUSTED]
            yield "Group in the spectra", position(apex_time(group))
            yield "Distrusted there", listing(distrusted, most=20) or "No channel"

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return component_tables(self)
