"""The Tanh Ratio Fit widget."""

from collections.abc import Iterable, Mapping
from typing import Any

from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Output

from ..api.tanh import fit_tanh_ratio
from ..core.model import Run
from ..core.separation.published.rival import pair_ratios
from ..tables import ratios
from ..tables.columns import TIME, labels, numbers, rounded
from .common.base import Job
from .common.controls import Form
from .common.plot import colour
from .parts.separation.pair import PairWidget
from .parts.separation.plots import draw_components, draw_measured_ratio, draw_ratio_levels, tints

FREE = "free"
EQUATION = "Ratio = b + p · (1 + tanh u) / 2\nu = alpha · (t − t0)"
SLOPES = {"automatic": "Automatic", "one": "One", "two": "Two: before and after t0"}
FITS = {
    "corrected": "Weighted, with correction",
    "weighted": "Weighted",
    "published": "Unweighted, as published",
}


class OWTanhFit(PairWidget):
    name = "Tanh Ratio Fit"
    description = "Fit a tanh to the ratio of two detectors, to separate noisy peaks smoothly."
    icon = "icons/tanhfit.svg"
    priority = 100
    keywords = "tanh ratio fit, hyperbolic tangent, sigmoid, deconvolution, overlap, noise"

    class Outputs:
        components = Output("Components", Table, default=True)
        fitted_ratio = Output("Fitted Ratio", Table)
        parameters = Output("Parameters", Table)
        peaks = Output("Peaks", Table)

    slopes = Setting("automatic")
    fit = Setting("corrected")

    other_sources = {FREE: "The fit (free plateaus)"}

    def __init__(self) -> None:
        super().__init__()
        form = Form(self, "Curve")
        form.choice("Slopes", "slopes", SLOPES)
        form.choice("Fit", "fit", FITS)
        form.note(EQUATION).setToolTip(
            "From b, the first ratio, to b + p, the second. Half-way at t0"
        )
        self.parameter_note = form.note()
        self.finish_layout()
        self.ratio_panel = self.plot.add_panel("Ratio")
        self.component_panel = self.plot.add_panel("Components")
        self.table.setMaximumHeight(85)
        self.show_result()

    def work(self) -> Job:
        return self.pair_job(
            fit_tanh_ratio,
            free_plateaus=self.ratio_source == FREE,
            slopes={"one": 1, "two": 2}.get(self.slopes),
            fit=self.fit,
        )

    def update_controls(self) -> None:
        super().update_controls()
        self.parameter_note.setText("")

    def draw(self, run: Run) -> None:
        panel = self.ratio_panel
        rows = draw_measured_ratio(panel, self.result.ratio, run.name)
        time = numbers(rows, TIME)
        panel.curve(time, numbers(rows, ratios.FITTED_RATIO), name="Fitted ratio", width=2)
        if self.fit == "corrected":
            tanh = numbers(rows, ratios.TANH_CURVE)
            panel.curve(time, tanh, colour(2), "Tanh alone", width=2, dashed=True)
        (group,) = self.groups
        tint = tints(self.groups)
        levels = pair_ratios(group)[0]
        draw_ratio_levels(panel, levels, [tint[name] for name in group.names], self.drag_ratio)
        draw_components(self.component_panel, run, self.groups, tint)
        parameters = ratios.rows_of_run(self.result.parameters, run.name)
        self.parameter_note.setText(_described(parameters))

    def output_tables(self) -> Mapping[Any, Table | None]:
        return {
            self.Outputs.components: self.result.components,
            self.Outputs.fitted_ratio: self.result.ratio,
            self.Outputs.parameters: self.result.parameters,
            self.Outputs.peaks: self.result.peaks,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Curve", EQUATION.replace("\n", ", ")
        yield "Slopes", SLOPES[self.slopes]
        yield "Fit", FITS[self.fit]
        yield from super().report_settings()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return [("Parameters", self.result.parameters), ("Peaks", self.result.peaks)]


def _described(parameters: Table) -> str:
    """A line for each parameter of one run, with its standard error."""
    columns = [
        *(labels(parameters, name) for name in (ratios.PARAMETER, ratios.UNIT, ratios.STATUS)),
        *(numbers(parameters, name) for name in (ratios.VALUE, ratios.STANDARD_ERROR)),
    ]
    lines = [
        f"{name} = {rounded(value, error)} ± {error:.2g} {unit}"
        + "(fixed)" * (status == ratios.FIXED)
        for name, unit, status, value, error in zip(*columns, strict=True)
    ]
    return "\n".join([*lines, f"Misfit: {numbers(parameters, ratios.MISFIT)[0]:.3g} × noise"])
