"""The Interval Bounds widget."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Output

from ..api.bounds import DEFAULT_LIMITS, interval_bounds
from ..core.model import Array, Run
from ..core.separation.published.bounds import Bounds, Interval
from ..tables.columns import rounded
from ..tables.peaks import COMPONENT
from ..tables.separation import CAVEAT
from .common.base import Job
from .common.controls import Form
from .common.plot import GREY, Panel, colour
from .parts.separation.pair import PairWidget
from .parts.separation.plots import channel_tint, frame_levels, label_components, magnifications

ABSOLUTE, RELATIVE = "absolute", "relative"
SIGNAL_KINDS = {"noise": "Multiples of the noise", ABSOLUTE: "Signal units", RELATIVE: "Percent"}
RATIO_KINDS = {"estimate": "Multiples of 95% limits", ABSOLUTE: "Ratio units", RELATIVE: "Percent"}
SUFFIXES = {"noise": " SD", "estimate": " ×", ABSOLUTE: "", RELATIVE: " %"}
FORMS = {"exact": "Exact", "stepwise": "Stepwise, as published"}


class OWBounds(PairWidget):
    name = "Interval Bounds"
    description = "Guaranteed lower and upper bounds on two overlapped peaks and their areas."
    icon = "icons/bounds.svg"
    priority = 110
    keywords = "interval bounds, method of bounds, worst case, guaranteed, error, uncertainty"

    class Outputs:
        areas = Output("Area Bounds", Table, default=True)
        points = Output("Point Bounds", Table)
        steps = Output("Steps", Table)

    signal_kind = Setting("noise", schema_only=True)
    first_limit = Setting(DEFAULT_LIMITS["noise"], schema_only=True)
    second_limit = Setting(DEFAULT_LIMITS["noise"], schema_only=True)
    ratio_kind = Setting("estimate", schema_only=True)
    ratio_a_limit = Setting(DEFAULT_LIMITS["estimate"], schema_only=True)
    ratio_b_limit = Setting(DEFAULT_LIMITS["estimate"], schema_only=True)
    form = Setting("exact")

    def __init__(self) -> None:
        super().__init__()
        form = self.ratio_form
        form.choice("Limits in", "ratio_kind", RATIO_KINDS, self._ratio_kind_chosen)
        form.number("A ±", "ratio_a_limit", 0)
        form.number("B ±", "ratio_b_limit", 0)
        form = Form(self, "Signals")
        form.choice("Limits in", "signal_kind", SIGNAL_KINDS, self._signal_kind_chosen)
        form.number("First ±", "first_limit", 0)
        form.number("Second ±", "second_limit", 0)
        form.choice("Bounds", "form", FORMS)
        self.finish_layout()
        self.table.setMaximumHeight(90)
        self.ratio_panel = self.plot.add_panel("Ratio")
        self.component_panel = self.plot.add_panel("Components")
        self.show_result()

    @property
    def bounds(self) -> Bounds | None:
        """Those of the run on show."""
        return self.result.bounds[self.groups[0].run] if self.groups else None

    def work(self) -> Job:
        return self.pair_job(
            interval_bounds,
            signal_limit=(self.first_limit, self.second_limit),
            signal_kind=self.signal_kind,
            ratio_limit=(self.ratio_a_limit, self.ratio_b_limit),
            ratio_kind=self.ratio_kind,
            form=self.form,
        )

    def adopt_ratios(self) -> None:
        """Typed ratios have no 95% limits, so the limits on show become absolute ones."""
        super().adopt_ratios()
        if self.bounds:
            self.ratio_kind = ABSOLUTE
            self.ratio_a_limit, self.ratio_b_limit = self.bounds.ratios.half_width.tolist()

    def drag_limits(self, index: int, kept: float, moved: float) -> None:
        """Take the limits of the first or the second ratio after one of them was dragged."""
        self.adopt_ratios()
        setattr(self, "ratio_b_limit" if index else "ratio_a_limit", abs(moved - kept) / 2)
        setattr(self, "ratio_b" if index else "ratio_a", (moved + kept) / 2)
        self.recompute()

    def update_controls(self) -> None:
        super().update_controls()
        for box in (self.controls.first_limit, self.controls.second_limit):
            box.setSuffix(SUFFIXES[self.signal_kind])
        for box in (self.controls.ratio_a_limit, self.controls.ratio_b_limit):
            box.setSuffix(SUFFIXES[self.ratio_kind])

    def describe_ratios(self) -> str:
        if self.bounds is None:
            return ""
        ratios = self.bounds.ratios
        limits = zip(self.groups[0].names, *ratios, ratios.half_width, strict=True)
        return "\n".join(
            f"{name}: {rounded(low, margin)} to {rounded(high, margin)}"
            for name, low, high, margin in limits
        )

    def summary(self) -> tuple[Table, Sequence[str]]:
        bounds = [variable.name for variable in self.result.areas.domain.attributes[:5]]
        return self.result.areas, [COMPONENT, *bounds[:2], CAVEAT, *bounds[2:]]

    def draw(self, run: Run) -> None:
        (group,), bounds = self.groups, self.result.bounds[run.name]
        channels = [run.channel(name) for name in group.channels]
        half_widths = bounds.signals.half_width.T
        for index, gain in enumerate(magnifications(channels)):
            shown = Interval.around(channels[index].at(group.time), half_widths[index])
            tint = channel_tint(index) or GREY
            self.signal_panel.band(group.time, gain * shown.low, gain * shown.high, tint)
        _draw_interval(self.ratio_panel, group.time, bounds.ratio, GREY)
        frame_levels(self.ratio_panel, np.array(bounds.ratios))
        label_components(self.component_panel, run, [group], [bounds.components.midpoint])
        for index in range(2):
            limits = bounds.components.part(index)
            _draw_interval(self.component_panel, group.time, limits, colour(index))
            low, high = map(float, bounds.ratios.part(index))
            self.ratio_panel.band(group.time, low, np.full(len(group.time), high), colour(index))
            for edge, other in ((low, high), (high, low)):
                moved = partial(self.drag_limits, index, other)
                self.ratio_panel.line(edge, moved, colour(index), horizontal=True)

    def output_tables(self) -> Mapping[Any, Table | None]:
        return {
            self.Outputs.areas: self.result.areas,
            self.Outputs.points: self.result.points,
            self.Outputs.steps: self.result.steps,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Bounds", f"{FORMS[self.form]}: worst cases, not 95% limits"
        signal, ratio = SIGNAL_KINDS[self.signal_kind].lower(), RATIO_KINDS[self.ratio_kind].lower()
        yield "Signal limits", f"± {self.first_limit:g} and ± {self.second_limit:g} ({signal})"
        yield "Ratio limits", f"± {self.ratio_a_limit:g} and ± {self.ratio_b_limit:g} ({ratio})"
        yield from super().report_settings()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return [("Guaranteed bounds on the areas", self.result.areas)]

    def _signal_kind_chosen(self) -> None:
        """Start from the limits on show or the usual ones, not from a number in other units."""
        limits = [DEFAULT_LIMITS.get(self.signal_kind, 1.0)] * 2
        if self.bounds and self.signal_kind == ABSOLUTE:
            limits = self.bounds.signals.half_width.max(axis=0).tolist()
        self.first_limit, self.second_limit = limits
        self.recompute()

    def _ratio_kind_chosen(self) -> None:
        limits = [DEFAULT_LIMITS.get(self.ratio_kind, 1.0)] * 2
        if self.ratio_kind == ABSOLUTE:
            limits = self.bounds.ratios.half_width.tolist() if self.bounds else [0.01, 0.01]
        self.ratio_a_limit, self.ratio_b_limit = limits
        self.recompute()


def _draw_interval(panel: Panel, time: Array, limits: Interval, tint: Any) -> None:
    """A band and its midpoint, broken wherever there are no limits."""
    known = np.flatnonzero(np.isfinite(limits.low))
    for rows in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        if len(rows) > 1:
            panel.band(time[rows], limits.low[rows], limits.high[rows], tint)
    panel.curve(time, limits.midpoint, tint)
