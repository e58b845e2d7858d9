"""What the separators on two channels share: the pair, and where its ratios come from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from Orange.widgets.settings import Setting

from ....api.pair_choice import PairChooser
from ....core.model import Run
from ....core.progress import steps
from ....core.separation.published.overlaps import apex_time
from ....core.separation.published.rival import pair_ratios
from ....tables.columns import rounded
from ...common.base import Job
from ...common.choices import offer
from ...common.controls import Form
from .base import AUTOMATIC, SeparatorWidget

TYPED = "typed"


class PairWidget(SeparatorWidget, openclass=True):  # type: ignore[call-arg]
    """A separator on two channels, whose ratios are automatic, from standards, or typed."""

    first_channel = Setting("", schema_only=True)
    second_channel = Setting("", schema_only=True)
    components_on = Setting("second")
    ratio_source = Setting(AUTOMATIC, schema_only=True)
    ratio_a = Setting(1.0, schema_only=True)
    ratio_b = Setting(2.0, schema_only=True)
    ratio_names: list[str] = Setting([], schema_only=True)  # those on show when typing began

    other_sources: Mapping[str, str] = {}

    def __init__(self) -> None:
        super().__init__()
        self._chooser = PairChooser([], None)
        form = Form(self, "Channels")
        form.choice("First", "first_channel").setMinimumContentsLength(18)
        form.choice("Second", "second_channel")
        places = {"first": "First channel", "second": "Second channel"}
        form.choice("Components on", "components_on", places)
        self.add_auxiliary_option(form)
        self.ratio_form = Form(self, "Ratios (first / second)")
        self.ratio_form.choice("From", "ratio_source", callback=self._source_chosen)
        self.ratio_form.number("Ratio A", "ratio_a", step=0.01)
        self.ratio_form.number("Ratio B", "ratio_b", step=0.01)
        self.ratio_note = self.ratio_form.note()

    def finish_layout(self) -> None:
        super().finish_layout()
        for button in (self.navigator.previous_button, self.navigator.next_button):
            button.clicked.connect(self._stepped)

    def show_result(self) -> None:
        """The table never describes another group than the one in view."""
        super().show_result()
        if (visited := self._visited()) is not None and visited not in self.groups:
            self.table.show_components(None, (), [])

    def _stepped(self) -> None:
        """Stepping to an overlap works on it, as a click on its mark does."""
        if (visited := self._visited()) is not None:
            self._mark_clicked(visited)

    def sources(self) -> dict[str, str]:
        automatic = "Automatic" if self.standards is None else "Standards"
        return {AUTOMATIC: automatic, TYPED: "Typed values", **self.other_sources}

    def options(self) -> dict[str, Any]:
        options = super().options()
        options["channels"] = (self.first_channel or None, self.second_channel or None)
        options["reference"] = int(self.components_on == "second")
        if self.ratio_source == TYPED:
            options.update(standards=None, ratios=(self.ratio_a, self.ratio_b))
            options.update(names=self.ratio_names or None)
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
            options["channels"] = chooser.choose(
                options["channels"], options["window"], options.get("near")
            )
            next(halves)
            return function(data, **options)

        return work

    def shown_channels(self, run: Run) -> Sequence[str]:
        chosen = [self.first_channel, self.second_channel]
        return chosen if self.result is None else self.result.channels

    def update_controls(self) -> None:
        names = self.offered_channels([self.first_channel, self.second_channel])
        used = ("", "") if self.result is None else self.result.channels
        for setting, name in zip(("first_channel", "second_channel"), used, strict=True):
            offer(getattr(self.controls, setting), names, getattr(self, setting), used=name)
        self.controls.ratio_source.set_options(self.sources())
        for box in (self.controls.ratio_a, self.controls.ratio_b):
            self.ratio_form.show_row(box, self.ratio_source == TYPED)
        self.ratio_note.setText(self.describe_ratios())
        self.ratio_note.setVisible(bool(self.groups))

    def describe_ratios(self) -> str:
        """A line for each component of the group on show."""
        if self.group is None:
            return ""
        return "\n".join(
            f"{name}: {rounded(ratio, margin)} ± {margin:.2g}" if margin else f"{name}: {ratio:.5g}"
            for name, ratio, margin in zip(self.group.names, *pair_ratios(self.group), strict=True)
        )

    def hold_overlap(self) -> None:
        """Stay with the overlap on show, if the run has other groups that could take its place."""
        if self.group and len(self.group.names) > 1 and len(self.marked) > 1:
            self.near = apex_time(self.group)

    def adopt_ratios(self) -> None:
        """Make the ratios on show the typed ones, and hold the channels they belong to."""
        if self.group is not None:
            self.first_channel, self.second_channel = self.group.channels
            ratios = pair_ratios(self.group)[0]
            self.ratio_a, self.ratio_b = float(ratios[0]), float(ratios[-1])
            names = list(self.group.names)
            numbered = len(names) != 2 or any(name.startswith("Component ") for name in names)
            self.ratio_names = ["Component 1", "Component 2"] if numbered else names
        self.hold_overlap()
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
        elif self.steered and self.group_time is not None:
            self.hold_overlap()
        self.recompute()
