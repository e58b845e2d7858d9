"""What the four separator widgets share: inputs, window, the choice of a group, and the view."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, OWWidget

from ....api.fractions import fraction_contents
from ....api.overlaps import GroupsByRun, collect_groups
from ....core.axis import position, stretch
from ....core.errors import ChromatographyError, collect_warnings
from ....core.model import Run, all_channel_names
from ....core.quantitation.quantities import BLANK, UNKNOWN
from ....core.recording import FRACTION
from ....core.separation.caveats import MAX_WARNINGS
from ....core.separation.published.overlaps import apex_time, main_group
from ....core.separation.result import SeparatedGroup
from ....tables import peaks
from ....tables.chromatograms import to_runs
from ....tables.columns import CHANNEL
from ....tables.proposals import type_in
from ....tables.recordings import to_marks
from ....tables.separation import CAVEAT, NOISE_GAIN, PURITY
from ...common.base import ChromatographyWidget, Job
from ...common.controls import Form
from ...common.messages import merged
from ...common.plot import Plot
from ...common.selectors import ShowBox, TimeRange
from .navigator import Navigator, describe, visible_span
from .overview import Overview
from .plots import draw_measured
from .table import ComponentView

AUTOMATIC = "automatic"


@dataclass(frozen=True)
class Outcome:
    """A method's result or error, the groups that it chose among, and the fractions' contents."""

    result: Any = None
    error: str = ""
    candidates: GroupsByRun = field(default_factory=dict)
    contents: Table | None = None


def compute(work: Job, fractions: Table | None) -> Outcome:
    with collect_groups() as candidates:
        try:
            result = work()
        except ChromatographyError as error:  # the user may still choose another overlap
            return Outcome(error=str(error), candidates=candidates)
    marks = {} if fractions is None else to_marks(fractions)
    contents = None
    if result.groups and any(mark.kind == FRACTION for own in marks.values() for mark in own):
        contents = fraction_contents(result.components, fractions)
    return Outcome(result, "", candidates, contents)


def opening_run(runs: Sequence[Run], groups: Sequence[SeparatedGroup]) -> int:
    """The place of the first sample with an overlap, or of the next best run; a blank is last."""
    overlapped = {group.run for group in groups if len(group.names) > 1}
    kinds = [type_in(run.name) or UNKNOWN for run in runs]
    ranks = [
        (kind == BLANK, run.name not in overlapped, kind != UNKNOWN)
        for run, kind in zip(runs, kinds, strict=True)
    ]
    return ranks.index(min(ranks)) if ranks else 0


class SeparatorWidget(ChromatographyWidget, openclass=True):  # type: ignore[call-arg]
    """A widget whose result has `groups`, drawn under the measured signals of one run.

    A subclass builds its own boxes, then calls `finish_layout` and adds its panels to `plot`.
    """

    class Inputs:
        data = Input("Chromatograms", Table, default=True)
        standards = Input("Standards", Table)

    class Information(OWWidget.Information):
        no_data = Msg("Connect chromatograms with two or more channels.")

    time_window = Setting(None, schema_only=True)
    near = Setting(None, schema_only=True)
    remove_baseline = Setting(True)
    list_auxiliary = Setting(False, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self.standards: Table | None = None
        self.runs: list[Run] = []
        self.contents: Table | None = None
        # Of the run on show: the separated groups, the one described, and all that are marked.
        self.groups: list[SeparatedGroup] = []
        self.group: SeparatedGroup | None = None
        self.marked: list[SeparatedGroup] = []
        self.group_time: float | None = None  # of the group in view; None for the whole run
        self.steered = False  # whether the user has chosen that
        self._opened: str | None = None  # the run for which the view was last chosen for the user
        self._candidates: GroupsByRun = {}

    def add_auxiliary_option(self, form: Form) -> None:
        form.check("List auxiliary channels", "list_auxiliary", self.show_result)

    def finish_layout(self) -> None:
        """Add the Window and Show boxes, the plot with its first panel, and the table."""
        form = self._window_form = Form(self, "Window")
        form.choice("Overlap", "near", callback=lambda: self.choose_overlap(self.near))
        self.time_range = TimeRange(form, "time_window", "Separate only within")
        self.time_range.part_of_view = self._window_for
        form.check("Take out the baseline under the peaks", "remove_baseline")
        self.show_box = ShowBox(self, channels=False)
        gui.rubber(self.controlArea)
        self.plot, self.table = Plot(), ComponentView()
        self.signal_panel = self.plot.add_panel("Signal")
        self.navigator = Navigator(self.signal_panel, self.go_to)
        self.overview = Overview(self.signal_panel)
        self.navigator.picked = self._mark_clicked
        self.table.clicked.connect(lambda index: self.go_to(self.table.owners[index.row()]))
        self.mainArea.layout().addWidget(self.navigator)
        self.mainArea.layout().addWidget(self.overview)
        self.mainArea.layout().addWidget(self.plot, stretch=1)
        self.mainArea.layout().addWidget(self.table)

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data, self.runs, self.group_time = data, [], None
        self.result, self.groups, self._candidates = None, [], {}  # they describe other runs
        self.steered, self._opened = False, None
        self.plot.reset_view()
        with collect_warnings(), suppress(ChromatographyError):  # the job reports both
            self.runs = to_runs(data)

    @Inputs.standards
    def set_standards(self, standards: Table | None) -> None:
        self.standards = standards

    @property
    def chooses_overlap(self) -> bool:
        """Whether the method works on one overlap, which the user may choose."""
        return True

    @property
    def detector_names(self) -> list[str]:
        return list(dict.fromkeys(c.name for run in self.runs for c in run.detectors))

    @property
    def groups_in_view(self) -> list[SeparatedGroup]:
        """The group that the user went to, which taller neighbours must not dwarf, or all."""
        return [self.group] if self.group and self.group is self._visited() else self.groups

    def offered_channels(self, chosen: Sequence[str]) -> list[str]:
        """The detectors, and those auxiliary channels that are in use or were asked for."""
        names, usual = all_channel_names(self.runs), {*self.detector_names}
        self.controls.list_auxiliary.setVisible(len(usual) < len(names))
        return [name for name in names if self.list_auxiliary or name in usual or name in chosen]

    def options(self) -> dict[str, Any]:
        """The keyword arguments that all the separating functions take."""
        return {
            "standards": self.standards,
            "window": self.time_range.value,
            "baseline": self.remove_baseline,
            **({"near": self.near} if self.chooses_overlap else {}),
        }

    def work(self) -> Job:
        """The separation of `self.data`, which is not None."""
        raise NotImplementedError

    def job(self) -> Job | None:
        if self.data is None:
            return None
        fractions = self.linked_or_upstream("Fractions")
        return partial(compute, self.work(), fractions if "Fractions" in self._received else None)

    def on_done(self, outcome: tuple[Any, str, list[str]]) -> None:
        found, error, notes = outcome
        found = found or Outcome()
        self._candidates, self.contents = found.candidates, found.contents
        super().on_done((found.result, error or found.error, notes))
        lines = merged(notes)
        if (more := len(lines) - MAX_WARNINGS) > 0:
            self.Warning.doubtful("\n".join(lines[:MAX_WARNINGS]) + f" The report has {more} more.")

    def update_controls(self) -> None:
        """Bring the subclass's controls in line with the inputs and the result."""

    def shown_channels(self, run: Run) -> Sequence[str]:
        """The channels for the top panel."""
        raise NotImplementedError

    def draw(self, run: Run) -> None:
        """Draw `self.groups`, of which there is at least one, in the subclass's panels."""
        raise NotImplementedError

    def summary(self) -> tuple[Table, Sequence[str]]:
        """The table under the plot, for all runs, and which of its columns to show."""
        elsewhere = any(set(group.measured_on) != {group.reference} for group in self.groups)
        names = peaks.COMPONENT, peaks.RETENTION_TIME, *[CHANNEL] * elsewhere
        areas = peaks.AREA, peaks.AREA_LOW, peaks.AREA_HIGH
        return self.result.peaks, (*names, *areas, PURITY, CAVEAT, peaks.AREA_PERCENT, NOISE_GAIN)

    def show_result(self) -> None:
        self.Information.no_data(shown=self.data is None)
        self.plot.clear_panels()
        found = () if self.result is None else self.result.groups
        # A failure leaves the run on show, in which the user may mend its cause.
        before = self.show_box.runs.currentIndex() if self._opened and not found else 0
        run, _ = self.show_box.pick(self.runs, before or opening_run(self.runs, found))
        self._pick_groups(run.name if run else "")
        self.update_controls()
        self._offer_overlaps()
        table, columns = self.summary() if self.groups else (None, ())
        self.table.show_components(table, columns, self.groups)
        visited, trace = self._visited(), None
        self.table.point_at(self.group, select=visited is not None and len(self.groups) > 1)
        if self.group and not self.steered and self._opened != self.group.run:
            self._opened = self.group.run
            self._frame(visited)
            if self.time_range.value:
                self.signal_panel.setXRange(*self.time_range.value, padding=0.15)
        if run is not None:
            names = [name for name in self.shown_channels(run) if name in run.channel_names]
            channels = [run.channel(name) for name in names] or run.detectors[:2]
            draw_measured(self.signal_panel, channels, self.group)
            trace = max(channels, key=lambda channel: channel.values.max(initial=0))
            start, end = (self.group or trace).time[[0, -1]]
            # Ticking the window selects the middle half of what is passed: here, the group.
            margin = (end - start) / 2 if self.group else 0
            self.time_range.draw(self.signal_panel, start - margin, end + margin)
            if self.groups:
                self.draw(run)
        hint = "Click a mark or a row to go to its group."
        others = [group for group in self.marked if group is not self.group]
        if self.chooses_overlap and any(len(group.names) > 1 for group in others):
            hint = "Click an orange mark to work on that overlap."
        self.navigator.show_groups(self.marked, self.group, visited, trace, hint)
        self.overview.show_run(trace, self.marked)

    def go_to(self, group: SeparatedGroup | None) -> None:
        """Bring a group into view, or the whole run for None. No output changes."""
        self.group_time = None if group is None else apex_time(group)
        self.steered = True
        self._frame(group)
        self._redraw()

    def _frame(self, group: SeparatedGroup | None) -> None:
        self.plot.reset_view()
        if group is not None:
            self.signal_panel.setXRange(*visible_span(group), padding=0.25)

    def choose_overlap(self, near: float | None) -> None:
        """Work on the overlap at this time, or on the largest."""
        self.near = near
        self.recompute()
        self.go_to(None if near is None else main_group(self.marked, near))

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        window = self.time_range.value
        if self.chooses_overlap:
            yield "Overlap", "Largest" if self.near is None else f"At {position(self.near)}"
        yield "Window", stretch(*window) if window else "Whole run"
        yield "Baseline", "Taken out" if self.remove_baseline else "Left in"
        if self.groups:
            yield "Run in the plot", self.groups[0].run

    def _pick_groups(self, run: str) -> None:
        found = () if self.result is None else self.result.groups
        self.groups = [group for group in found if group.run == run]
        others = self._candidates.get(run, []) if self.chooses_overlap else []
        same = [main_group(others, apex_time(group)) for group in self.groups]
        self.marked = self.groups + [group for group in others if group not in same]
        if not self.steered:
            main = main_group(self.groups)
            self.group_time = apex_time(main) if main and len(main.names) > 1 else None
        visited = self._visited()
        self.group = visited if visited in self.groups else main_group(self.groups)

    def _visited(self) -> SeparatedGroup | None:
        return None if self.group_time is None else main_group(self.marked, self.group_time)

    def _offer_overlaps(self) -> None:
        """List the run's overlaps. The chosen one keeps the time that was saved."""
        chosen = None if self.near is None else main_group(self.marked, self.near)
        overlaps = {
            apex_time(group): describe(group)
            for group in self.marked
            if len(group.names) > 1 and group is not chosen
        }
        if self.near is not None:
            overlaps[self.near] = describe(chosen) if chosen else f"{position(self.near)} (absent)"
        self.controls.near.set_options(dict([(None, "Largest"), *sorted(overlaps.items())]))
        self._window_form.show_row(self.controls.near, self.chooses_overlap)

    def _mark_clicked(self, group: SeparatedGroup) -> None:
        if self.chooses_overlap and len(group.names) > 1 and group not in self.groups:
            self.choose_overlap(apex_time(group))
        elif group is not self._visited():
            self.go_to(group)

    def _window_for(self, start: float, end: float) -> tuple[float, float]:
        """The first window: the whole of the group in view, with its baseline."""
        in_view = [g for g in self.marked if g.time[0] < end and start < g.time[-1]]
        group = visited if (visited := self._visited()) in in_view else main_group(in_view)
        if group is not None:
            start, end = float(group.time[0]), float(group.time[-1])
        self.signal_panel.setXRange(start, end, padding=0.15)  # so that both edges can be dragged
        return start, end


def add_component_options(form: Form) -> None:
    """The controls for the settings `component_count`, `smoothing`, `together` and `unknowns`."""
    form.integer("Number", "component_count", 0, 50, at_minimum="Automatic")
    form.integer("Moving average (points)", "smoothing", 1, 999, at_minimum="None")
    form.check("Fit all runs together", "together")
    form.check("Also list peaks without a standard", "unknowns")


def component_report(widget: Any) -> Iterable[tuple[str, Any]]:
    """Those settings, for the report."""
    yield "Number of components", widget.component_count or "Automatic"
    yield "Moving average", f"{widget.smoothing} points" if widget.smoothing > 1 else "None"
    if widget.together and widget.controls.together.isEnabled():
        yield "Runs", "Fitted together"
    if widget.controls.unknowns.isEnabled():
        yield "Peaks without a standard", "Listed" if widget.unknowns else "Only beside a standard"


def component_tables(widget: Any) -> list[tuple[str, Table]]:
    """The tables of a separation, for the report."""
    tables = [("Peaks", widget.result.peaks), ("Responses", widget.result.responses)]
    return tables + [("Fraction contents", widget.contents)] * (widget.contents is not None)
