"""What the four separator widgets share: inputs, window, channels, ratios and the view."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from AnyQt.QtCore import QModelIndex
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, OWWidget

from ....api.overlaps import main_group
from ....api.pair_choice import PairChooser
from ....core.errors import ChromatographyError, collect_warnings
from ....core.model import Run
from ....core.progress import steps
from ....core.separation.published.rival import pair_ratios
from ....core.separation.result import SeparatedGroup
from ....tables import peaks
from ....tables.chromatograms import channel_names, to_runs
from ....tables.ratios import rows_of_run
from ....tables.separation import NOISE_GAIN, PURITY
from ...common.base import ChromatographyWidget, Job
from ...common.choices import offer
from ...common.controls import Form, ResultView
from ...common.plot import Plot
from ...common.selectors import ShowBox, TimeRange
from .plots import draw_measured

AUTOMATIC, TYPED = "automatic", "typed"
_CLEAR_OF_NOISE = 6.0  # SDs
_VISIBLE = 0.005  # of a group's height
PEAK_COLUMNS = (
    peaks.COMPONENT,
    PURITY,
    peaks.RETENTION_TIME,
    peaks.AREA,
    peaks.AREA_LOW,
    peaks.AREA_HIGH,
    peaks.AREA_PERCENT,
    NOISE_GAIN,
)


def _visible_span(group: SeparatedGroup) -> tuple[float, float]:
    """When the group's signals stand high enough to be seen in a plot."""
    size = np.abs(group.signals / group.noise).max(axis=1)
    time = group.time[size >= np.clip(_CLEAR_OF_NOISE, _VISIBLE * size.max(), size.max() / 2)]
    return float(time[0]), float(time[-1])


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
    remove_baseline = Setting(True)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self.standards: Table | None = None
        self.runs: list[Run] = []
        self.groups: list[SeparatedGroup] = []  # of the run on show
        self._zoomed_on: str | None = None  # the run for which the zoom was last set

    def finish_layout(self) -> None:
        """Add the Window and Show boxes, the plot with its first panel, and the table."""
        form = Form(self, "Window")
        self.time_range = TimeRange(form, "time_window", "Separate only within")
        self.time_range.part_of_view = self._window_for
        form.check("Take out the baseline under the peaks", "remove_baseline")
        self.show_box = ShowBox(self, channels=False)
        gui.rubber(self.controlArea)
        self.plot, self.table = Plot(), ResultView(height=135)
        self.signal_panel = self.plot.add_panel("Signal")
        self.table.clicked.connect(self._row_clicked)
        self.mainArea.layout().addWidget(self.plot, stretch=1)
        self.mainArea.layout().addWidget(self.table)

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data, self.runs, self._zoomed_on = data, [], None
        self.result, self.groups = None, []  # they describe other runs
        with collect_warnings(), suppress(ChromatographyError):  # the job reports both
            self.runs = to_runs(data)

    @Inputs.standards
    def set_standards(self, standards: Table | None) -> None:
        self.standards = standards

    def options(self) -> dict[str, Any]:
        """The keyword arguments that all the separating functions take."""
        return {
            "standards": self.standards,
            "window": self.time_range.value,
            "baseline": self.remove_baseline,
        }

    def update_controls(self) -> None:
        """Bring the subclass's controls in line with the inputs and the result."""

    def shown_channels(self, run: Run) -> Sequence[str]:
        """The channels for the top panel."""
        raise NotImplementedError

    def draw(self, run: Run) -> None:
        """Draw `self.groups`, of which there is at least one, in the subclass's panels."""
        raise NotImplementedError

    def focus_on(self, run: Run, group: SeparatedGroup) -> None:
        """Draw what concerns only the group in view."""

    def summary(self) -> tuple[Table, Sequence[str] | None]:
        """The table under the plot, for all runs, and which of its columns to show."""
        return self.result.peaks, PEAK_COLUMNS

    def show_result(self) -> None:
        self.Information.no_data(shown=self.data is None)
        self.plot.clear_panels()
        run, _ = self.show_box.pick(self.runs)
        found = () if self.result is None else self.result.groups
        self.groups = [group for group in found if run and group.run == run.name]
        self.update_controls()
        self.table.show_table(None)
        if run is None:
            return
        names = [name for name in self.shown_channels(run) if name in run.channel_names]
        channels = [run.channel(name) for name in names] or run.channels[:2]
        draw_measured(self.signal_panel, channels, self.groups)
        group = main_group(self.groups)
        time = group.time if group else channels[0].time
        # Ticking the window selects the middle half of what is passed: here, the group.
        margin = (time[-1] - time[0]) / 2 if group else 0
        self.time_range.draw(self.signal_panel, time[0] - margin, time[-1] + margin)
        if group is None:
            if self._zoomed_on != run.name:
                self.plot.reset_view()
            return
        self.draw(run)
        self.focus_on(run, group)
        table, columns = self.summary()
        self.table.show_table(rows_of_run(table, run.name), columns)
        first_row = sum(len(other.names) for other in self.groups[: self.groups.index(group)])
        self.table.scrollTo(self.table.model().index(first_row, 0), self.table.PositionAtTop)
        start, end = self.signal_panel.viewRange()[0]
        if self._zoomed_on != run.name or end < time[0] or start > time[-1]:
            self._zoom(group)

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        window = self.time_range.value
        yield "Window", "{:.5g} to {:.5g} min".format(*window) if window else "Whole run"
        yield "Baseline", "Taken out" if self.remove_baseline else "Left in"
        if self.groups:
            yield "Run in the plot", self.groups[0].run

    def _zoom(self, group: SeparatedGroup) -> None:
        self.signal_panel.setXRange(*(self.time_range.value or _visible_span(group)), padding=0.15)
        self.signal_panel.enableAutoRange(y=True)
        self._zoomed_on = group.run

    def _window_for(self, start: float, end: float) -> tuple[float, float]:
        """The first window: the whole of the main group in view, with its baseline."""
        self._zoomed_on = None  # so that both of the window's edges come into view
        group = main_group([g for g in self.groups if g.time[0] < end and start < g.time[-1]])
        return (float(group.time[0]), float(group.time[-1])) if group else (start, end)

    def _row_clicked(self, index: QModelIndex) -> None:
        """Bring the group of the clicked component into view."""
        owners = [group for group in self.groups for _ in group.names]
        if len(self.groups) > 1 and index.row() < len(owners):
            group = owners[index.row()]
            self.signal_panel.setXRange(*_visible_span(group), padding=0.15)
            self.focus_on(next(run for run in self.runs if run.name == group.run), group)


class PairWidget(SeparatorWidget, openclass=True):  # type: ignore[call-arg]
    """A separator on two channels, whose ratios are automatic, from standards, or typed."""

    first_channel = Setting("", schema_only=True)
    second_channel = Setting("", schema_only=True)
    components_on = Setting("second")
    ratio_source = Setting(AUTOMATIC, schema_only=True)
    ratio_a = Setting(1.0, schema_only=True)
    ratio_b = Setting(2.0, schema_only=True)

    other_sources: Mapping[str, str] = {}

    def __init__(self) -> None:
        super().__init__()
        self._chooser = PairChooser([], None)
        form = Form(self, "Channels")
        form.choice("First", "first_channel").setMinimumContentsLength(18)
        form.choice("Second", "second_channel")
        places = {"first": "First channel", "second": "Second channel"}
        form.choice("Components on", "components_on", places)
        self.ratio_form = Form(self, "Ratios (first / second)")
        self.ratio_form.choice("From", "ratio_source", callback=self._source_chosen)
        self.ratio_form.number("Ratio A", "ratio_a", step=0.01)
        self.ratio_form.number("Ratio B", "ratio_b", step=0.01)
        self.ratio_note = self.ratio_form.note()

    def sources(self) -> dict[str, str]:
        automatic = "Automatic" if self.standards is None else "Standards"
        return {AUTOMATIC: automatic, TYPED: "Typed values", **self.other_sources}

    def options(self) -> dict[str, Any]:
        options = super().options()
        options["channels"] = (self.first_channel or None, self.second_channel or None)
        options["reference"] = int(self.components_on == "second")
        if self.ratio_source == TYPED:
            options.update(standards=None, ratios=(self.ratio_a, self.ratio_b))
        return options

    def pair_job(self, function: Callable[..., Any], **more: Any) -> Job:
        """`function` on the data. The costly search for channels is made once for each input."""
        data, options = self.data, self.options() | more
        if self._chooser.runs is not self.runs or self._chooser.standards is not self.standards:
            self._chooser = PairChooser(self.runs, self.standards)
        chooser = self._chooser

        if not chooser.has_choice or "ratios" in options or "fitted_ratio" in options:
            return partial(function, data, **options)

        def work() -> Any:
            halves = steps(("choose", "separate"))  # of the progress bar
            next(halves)
            options["channels"] = chooser.choose(options["channels"], options["window"])
            next(halves)
            return function(data, **options)

        return work

    def shown_channels(self, run: Run) -> Sequence[str]:
        chosen = [self.first_channel, self.second_channel]
        return chosen if self.result is None else self.result.channels

    def update_controls(self) -> None:
        names = channel_names(self.data)
        used = ("", "") if self.result is None else self.result.channels
        for setting, name in zip(("first_channel", "second_channel"), used, strict=True):
            offer(getattr(self.controls, setting), names, getattr(self, setting), used=name)
        self.controls.ratio_source.set_options(self.sources())
        for box in (self.controls.ratio_a, self.controls.ratio_b):
            self.ratio_form.show_row(box, self.ratio_source == TYPED)
        self.ratio_note.setText(self.describe_ratios())
        self.ratio_note.setVisible(bool(self.groups))

    def describe_ratios(self) -> str:
        """A line for each component of the main group."""
        group = main_group(self.groups)
        if group is None:
            return ""
        return "\n".join(
            f"{name}: {ratio:.5g}" + (f" ± {doubt:.2g}" if doubt else "")
            for name, ratio, doubt in zip(group.names, *pair_ratios(group), strict=True)
        )

    def adopt_ratios(self) -> None:
        """Make the ratios on show the typed ones, and hold the channels they belong to."""
        group = main_group(self.groups)
        if group is not None:
            self.first_channel, self.second_channel = group.channels
            ratios = pair_ratios(group)[0]
            self.ratio_a, self.ratio_b = float(ratios[0]), float(ratios[-1])
        self.ratio_source = TYPED

    def drag_ratio(self, index: int, value: float) -> None:
        """Take the ratio of the first or the second component from its dragged line."""
        self.adopt_ratios()
        setattr(self, "ratio_b" if index else "ratio_a", value)
        self.recompute()

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        if self.result is not None:
            yield "Ratio", " / ".join(self.result.channels)
            yield "Components on", self.result.channels[self.components_on == "second"]
        yield "Ratios from", self.sources().get(self.ratio_source, "")
        yield "Ratios", self.describe_ratios().replace("\n", "; ")
        yield from super().report_settings()

    def _source_chosen(self) -> None:
        if self.ratio_source == TYPED:
            self.adopt_ratios()
        self.recompute()


def add_component_options(form: Form) -> None:
    """The controls for the settings `component_count`, `smoothing` and `together`."""
    form.integer("Number", "component_count", 0, 50, at_minimum="Automatic")
    form.integer("Moving average (points)", "smoothing", 1, 999, at_minimum="None")
    form.check("All runs hold the same substances", "together")


def component_report(widget: Any) -> Iterable[tuple[str, Any]]:
    """Those settings, for the report."""
    yield "Number of components", widget.component_count or "Automatic"
    yield "Moving average", f"{widget.smoothing} points" if widget.smoothing > 1 else "None"
    if widget.together and widget.controls.together.isEnabled():
        yield "Runs", "Fitted together"
