"""The Multi-Channel Separator widget."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Msg, Output

from ..api.overlaps import clearer_reference
from ..api.recursion import NamedStage, Recursion, separate_by_recursion
from ..api.separation import separate
from ..core.model import Run, listing
from ..core.separation.result import SeparatedGroup
from ..tables.chromatograms import channel_names
from .common.base import Job
from .common.choices import offer
from .common.controls import Form
from .parts.separation.base import (
    AUTOMATIC,
    SeparatorWidget,
    add_component_options,
    component_report,
)
from .parts.separation.channel_subset import ChannelSubset
from .parts.separation.plots import (
    draw_components,
    draw_residuals,
    draw_responses,
    draw_stage,
    tints,
)

RECURSION = "recursion"
RESIDUALS = "residuals"
MOST_TRACES = 4


class OWMultiChannel(SeparatorWidget):
    name = "Multi-Channel Separator"
    description = "Separate overlapped peaks with several detectors or a diode array."
    icon = "icons/multichannel.svg"
    priority = 90
    keywords = "multi-channel separator, diode array, dad, pda, deconvolution, peak purity, mcr"

    class Outputs:
        components = Output("Components", Table, default=True)
        peaks = Output("Peaks", Table)
        responses = Output("Responses", Table)
        residuals = Output("Residuals", Table)
        curves = Output("Recursion Curves", Table)

    class Information(SeparatorWidget.Information):
        faint = Msg("A component barely responds on '{}'. Put the components on '{}' to see all.")

    method = Setting(AUTOMATIC, schema_only=True)
    channels = Setting([], schema_only=True)
    reference = Setting("", schema_only=True)
    component_count = Setting(0, schema_only=True)
    smoothing = Setting(1)
    together = Setting(False, schema_only=True)
    shown_detail = Setting("", schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        form = Form(self, "Channels")
        self.subset = ChannelSubset(form, "channels")
        form.choice("Components on", "reference")
        form = Form(self, "Components")
        form.choice("Method", "method")
        add_component_options(form)
        self.finish_layout()
        self.show_box.choice("Lowest plot", "shown_detail", callback=self.show_result)
        self.component_panel = self.plot.add_panel("Components")
        self.detail_panel = self.plot.add_panel("Residual / noise")
        self.response_panel = self.plot.add_panel(
            "Relative response", "Channel", linked=False, row=0, col=1, rowspan=3
        )
        for column, stretch in enumerate((3, 2)):
            self.plot.ci.layout.setColumnStretchFactor(column, stretch)
            self.plot.ci.layout.setColumnPreferredWidth(column, 100 * stretch)
        self.show_result()

    def methods(self) -> dict[str, str]:
        automatic = "Automatic" if self.standards is None else "Standards"
        return {AUTOMATIC: automatic, RECURSION: "Published recursion"}

    def job(self) -> Job | None:
        if self.data is None:
            return None
        recursion = self.method == RECURSION
        return partial(
            separate_by_recursion if recursion else partial(separate, together=self.together),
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
        names = channel_names(self.data)
        self.subset.offer(names)
        offer(
            self.controls.reference,
            self.channels or names,
            self.reference,
            used=self.used_reference,
        )
        self.controls.method.set_options(self.methods())
        self.controls.together.setEnabled(self.method != RECURSION)
        details = {number: f"Recursion, stage {number}" for number in self.stages}
        self.controls.shown_detail.set_options(details | {RESIDUALS: "Residuals"})
        self.show_box.show_row(self.controls.shown_detail, bool(details))

    def shown_channels(self, run: Run) -> Sequence[str]:
        """The reference channel, and a few of the others from across the range."""
        others = [
            name for name in self.channels or run.channel_names if name != self.used_reference
        ]
        step = len(others) // MOST_TRACES + 1
        return [self.used_reference, *others[(step - 1) // 2 :: step]]

    def draw(self, run: Run) -> None:
        draw_components(self.component_panel, run, self.groups)
        stage = self.stages.get(self.controls.shown_detail.currentData())
        if stage:
            draw_stage(self.detail_panel, self.groups[0].time, *stage)
        else:
            draw_residuals(self.detail_panel, self.groups)

    def focus_on(self, run: Run, group: SeparatedGroup) -> None:
        self.response_panel.clear()
        draw_responses(self.response_panel, run, group, tints(self.groups))
        clearer = clearer_reference(run, group)
        self.Information.faint(self.used_reference, clearer, shown=clearer is not None)

    def output_tables(self) -> Mapping[Any, Table | None]:
        return {
            self.Outputs.components: self.result.components,
            self.Outputs.peaks: self.result.peaks,
            self.Outputs.responses: self.result.responses,
            self.Outputs.residuals: self.result.residuals,
            self.Outputs.curves: self.result.curves if isinstance(self.result, Recursion) else None,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Method", self.methods()[self.method]
        yield "Channels", listing(self.channels, most=20) or "All"
        yield "Components on", self.used_reference
        yield from super().report_settings()
        yield from component_report(self)

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return [("Peaks", self.result.peaks), ("Responses", self.result.responses)]
