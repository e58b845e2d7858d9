"""Quantifier: amounts from peak areas."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from AnyQt.QtWidgets import QStackedWidget, QTabWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output

from ..api.named_areas import MAIN_PEAK, compound_names, with_names
from ..api.quantification import EXTERNAL, INTERNAL, NORMALISATION, quantify
from ..core.quantitation.quantities import Injection
from ..tables.amounts import AMOUNT_HIGH, AMOUNT_LOW
from ..tables.columns import RUN, labels, numbers
from ..tables.identified import peak_channels, run_names
from ..tables.library import COMPOUND
from ..tables.peaks import UNIT
from ..tables.standards import AMOUNT, DILUTION, SAMPLE, standards_table
from .common.base import ChromatographyWidget, Job
from .common.choices import offer
from .common.controls import Form, ResultView
from .common.plot import Plot, with_unit
from .common.selectors import ShowBox
from .parts.quantitation.calibration import (
    amounts_to_read,
    area_label,
    draw_calibration,
    draw_shares,
)
from .parts.quantitation.grid import Edit, Grid, with_hint
from .parts.quantitation.renaming import compound_places, new_names

METHODS = {
    "": "Automatic",
    NORMALISATION: "Internal normalisation",
    EXTERNAL: "External standard",
    INTERNAL: "Internal standard",
}
CURVES = {"linear": "Linear", "through zero": "Through zero", "quadratic": "Quadratic"}
WEIGHTINGS = {"1": "Equal", "1/x": "1/x", "1/x2": "1/x²"}
_TALL = 10_000
_SHEET_HINT = "To calibrate, type or paste each standard's known amounts. Leave samples empty."


class OWQuantifier(ChromatographyWidget):
    name = "Quantifier"
    description = "Turn peak areas into amounts by normalisation or a calibration curve."
    icon = "icons/quantifier.svg"
    priority = 170
    keywords = "calibration, amount, concentration, internal standard, lod, loq, chromatography"

    class Inputs:
        peaks = Input("Peaks", Table, default=True)
        standards = Input("Standards", Table)

    class Outputs:
        amounts = Output("Amounts", Table, default=True)
        calibration = Output("Calibration", Table)
        replicates = Output("Replicates", Table)
        samples = Output("Samples", Table)

    class Warning(ChromatographyWidget.Warning):
        not_a_number = Msg("{}, so the cell was left as it was.")
        amounts_unused = Msg("Amounts were typed for {}, but no peak has that name now.")

    class Information(ChromatographyWidget.Information):
        no_data = Msg("Connect peaks from Peak Identifier, Peak Integrator or a separator.")

    method = Setting("")
    curve = Setting("linear")
    weighting = Setting("1")
    include_unknown = Setting(True)
    unit = Setting("", schema_only=True)
    channel = Setting("", schema_only=True)
    internal_standard = Setting("", schema_only=True)
    shown_compound = Setting("", schema_only=True)
    # By run: its "known" amounts by compound, its "dilution" and its "sample" name.
    sheet: dict[str, dict[str, Any]] = Setting({}, schema_only=True)
    response_factors: dict[str, float] = Setting({}, schema_only=True)
    excluded: list[tuple[str, str]] = Setting([], schema_only=True)
    # Each compound's last retention time and area, and the present name for each earlier one.
    places: dict[str, list[float]] = Setting({}, schema_only=True)
    aliases: dict[str, str] = Setting({}, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.peaks: Table | None = None
        self.standards: Table | None = None
        self._runs: list[str] = []
        self._compounds: list[str] = []
        self._normalised: list[str] = []

        self.form = form = Form(self, "Method")
        form.choice("Method", "method", METHODS)
        self.method_note = form.note()
        form.choice("Channel", "channel").setMinimumContentsLength(20)
        form.choice("Internal standard", "internal_standard")
        form.check("Count unknown peaks in the total", "include_unknown")
        self.curve_form = form = Form(self, "Calibration")
        form.choice("Curve", "curve", CURVES)
        form.choice("Weights", "weighting", WEIGHTINGS)
        form.layout.addRow("Unit:", gui.lineEdit(None, self, "unit", callback=self.recompute))
        form.note("Click a standard in the plot to exclude it, or to take it back.")
        self.include_button = gui.button(
            None, self, "Include All Points", callback=self.include_all, autoDefault=False
        )
        form.layout.addRow(self.include_button)
        self.show_box = ShowBox(self, channels=False, callback=self._shown_changed)
        self.show_box.choice("Compound", "shown_compound", callback=self._shown_changed)
        self.controlArea.layout().addStretch()

        self.plot = Plot()
        self.main = self.plot.add_panel("Area", "Amount", stretch=2)
        self.main.legend.setOffset((10, 6))
        self.residuals = self.plot.add_panel("Residual", "Amount")
        self.grid = Grid(self._sheet_edited, self._refused)
        self.factor_grid = Grid(self._factors_edited, self._refused)
        self.standards_view = ResultView(_TALL)
        self.sheet_stack = QStackedWidget()
        self.sheet_stack.addWidget(with_hint(self.grid, _SHEET_HINT))
        self.sheet_stack.addWidget(self.standards_view)
        self.views = {name: ResultView(_TALL) for name in ("amounts", "calibration", "replicates")}
        self.tabs = QTabWidget()
        self.tabs.addTab(self.sheet_stack, "Standards and dilutions")
        self.tabs.addTab(self.factor_grid, "Response factors")
        for name, view in self.views.items():
            self.tabs.addTab(view, name.capitalize())
        self.mainArea.layout().addWidget(self.plot, stretch=3)
        self.mainArea.layout().addWidget(self.tabs, stretch=2)
        self.show_result()

    @Inputs.peaks
    def set_peaks(self, peaks: Table | None) -> None:
        self.peaks = peaks
        self._runs = [] if peaks is None else run_names(peaks)
        self._compounds = [] if peaks is None else compound_names(peaks) or [MAIN_PEAK]
        self._normalised = []
        if peaks is None:
            return
        self._follow_renaming(compound_places(peaks))
        typed = any(MAIN_PEAK in entry.get("known", ()) for entry in self.sheet.values())
        if typed and COMPOUND not in peaks.domain:
            self._compounds = [MAIN_PEAK]

    @Inputs.standards
    def set_standards(self, standards: Table | None) -> None:
        self.standards = standards

    def job(self) -> Job | None:
        if self.peaks is None:
            return None
        internal = self.internal_standard if self.method in ("", INTERNAL) else ""
        return partial(
            quantify,
            self.peaks,
            self._typed_standards() if self.standards is None else self.standards,
            method=self.method or None,
            curve=self.curve,
            weighting=self.weighting,
            internal_standard=internal or None,
            exclude=[(run, compound) for run, compound in self.excluded if run in self._runs],
            response_factors=dict(self.response_factors),
            include_unknown=self.include_unknown,
            channel=self.channel or None,
            unit=self.unit.strip(),
            aliases=dict(self.aliases),
        )

    def show_result(self) -> None:
        result = self.result
        self.Information.no_data(shown=self.peaks is None)
        normalised = (result.method if result else self.method) == NORMALISATION
        if result and normalised:
            self._normalised = [variable.name for variable in result.samples.domain.attributes]
        self._update_controls(normalised)
        self._show_grids()
        self.tabs.setTabEnabled(self.tabs.indexOf(self.factor_grid), normalised or not result)
        tables = dict(self._tables()) if result else {}
        for name, view in self.views.items():
            view.show_table(tables.get(name))
        self._shown_changed()

    def toggle(self, run: str) -> None:
        """Exclude the shown compound's point from `run`, or take it back."""
        point = (run, self.controls.shown_compound.currentData())
        others = [other for other in self.excluded if tuple(other) != point]
        self.excluded = others if len(others) < len(self.excluded) else [*others, point]
        self.recompute()

    def include_all(self) -> None:
        self.excluded = []
        self.recompute()

    def output_tables(self) -> Mapping[Any, Table | None]:
        names = ("amounts", "calibration", "replicates", "samples")
        return {getattr(self.Outputs, name): getattr(self.result, name) for name in names}

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        method = self.result.method if self.result else self.method
        yield "Method", METHODS[method]
        yield "Channel", self.controls.channel.currentText()
        if method == NORMALISATION:
            factors = ", ".join(f"{name} {f:g}" for name, f in self.response_factors.items())
            yield "Typed response factors", factors or "none"
            yield "Unknown peaks", "counted" if self.include_unknown else "left out"
            yield "Run in the plot", self.show_box.runs.currentText()
            return
        if method == INTERNAL:
            yield "Internal standard", self.internal_standard
        yield "Curve", CURVES[self.curve]
        yield "Weights", WEIGHTINGS[self.weighting]
        yield "Excluded", ", ".join(f"{name} in {run}" for run, name in self.excluded) or "none"
        yield "Compound in the plot", self.controls.shown_compound.currentText()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return [(name.capitalize(), table) for name, table in self._tables() if len(table)]

    def _tables(self) -> list[tuple[str, Table]]:
        result = self.result
        tables = amounts_to_read(result.amounts), result.calibration, result.replicates
        return list(zip(self.views, tables, strict=True))

    def _follow_renaming(self, places: dict[str, list[float]]) -> None:
        """Move what was typed for a compound to its new name."""
        # A name that is still there has not changed, even if it has lost its peaks.
        names = {
            a: b for a, b in new_names(self.places, places).items() if a not in self._compounds
        }
        self.places = places or self.places
        if not names:
            return
        self.sheet = {
            run: {**entry, "known": with_names(entry.get("known", {}), names)}
            for run, entry in self.sheet.items()
        }
        self.response_factors = with_names(self.response_factors, names)
        self.excluded = [(run, names.get(name, name)) for run, name in self.excluded]
        self.internal_standard = names.get(self.internal_standard, self.internal_standard)
        self.shown_compound = names.get(self.shown_compound, self.shown_compound)
        self.aliases = {old: names.get(new, new) for old, new in self.aliases.items()} | names

    def _typed_standards(self) -> Table:
        injections = []
        for run in self._runs:
            entry = self.sheet.get(run, {})
            known = {c: a for c, a in entry.get("known", {}).items() if c in self._compounds}
            injections.append(Injection(run, **{**entry, "known": known}))
        return standards_table(injections)

    def _update_controls(self, normalised: bool) -> None:
        controls, result = self.controls, self.result
        self.method_note.setText(f"In use: {METHODS[result.method].lower()}" if result else "")
        self.method_note.setVisible(not self.method)
        used = result.channel if result else ""
        offer(controls.channel, peak_channels(self.peaks), self.channel, used=used)
        offer(controls.internal_standard, self._compounds, self.internal_standard, "None")
        self.form.show_row(controls.internal_standard, self.method in ("", INTERNAL))
        controls.include_unknown.setEnabled(normalised)
        self.curve_form.box.setEnabled(self.method != NORMALISATION)
        self.include_button.setEnabled(bool(self.excluded))
        self.show_box.runs.set_options(self._runs)
        controls.shown_compound.set_options(list(result.curves) if result else [])
        self.show_box.show_row(self.show_box.runs, normalised)
        self.show_box.show_row(controls.shown_compound, not normalised)

    def _show_grids(self) -> None:
        entries = [self.sheet.get(run, {}) for run in self._runs]
        self.grid.show_cells(
            [*(with_unit(name, self.unit.strip()) for name in self._compounds), DILUTION, SAMPLE],
            [
                [*map(e.get("known", {}).get, self._compounds), e.get("dilution"), e.get("sample")]
                for e in entries
            ],
            texts=[len(self._compounds) + 1],
            row_names=self._runs,
        )
        self.standards_view.show_table(self.standards)
        self.sheet_stack.setCurrentIndex(int(self.standards is not None))
        typed = {name for entry in entries for name in entry.get("known", {})}
        unused = ", ".join(f"'{name}'" for name in sorted(typed - set(self._compounds)))
        self.Warning.amounts_unused(unused, shown=bool(unused) and self.standards is None)
        self.factor_grid.show_cells(
            ["Response factor (amount per area)"],
            [[self.response_factors.get(name)] for name in self._factor_names],
            row_names=self._factor_names,
        )

    @property
    def _factor_names(self) -> list[str]:
        return list(dict.fromkeys([*self._normalised, *self.response_factors]))

    def _sheet_edited(self, edits: list[Edit]) -> None:
        sheet = dict(self.sheet)
        for row, column, value in edits:
            entry = sheet.get(self._runs[row], {})
            if column < len(self._compounds):
                known = _with(entry.get("known", {}), self._compounds[column], value)
                known = {name: a for name, a in known.items() if name in self._compounds}
                entry = {**entry, "known": known}
            else:
                entry = _with(entry, ("dilution", "sample")[column - len(self._compounds)], value)
            sheet[self._runs[row]] = entry
        self.sheet = sheet
        self.recompute()

    def _factors_edited(self, edits: list[Edit]) -> None:
        names = self._factor_names
        for row, _, value in edits:
            self.response_factors = _with(self.response_factors, names[row], value)
        self.recompute()

    def _refused(self, text: str) -> None:
        self.Warning.not_a_number(text, shown=bool(text))

    def _shown_changed(self) -> None:
        self.plot.clear_panels()
        self.main.set_names(None)
        shares = self.result is not None and self.result.method == NORMALISATION
        self.plot.show_panel(self.residuals, not shares)
        if shares:
            self._draw_shares(self.result.amounts)
        elif self.result is not None:
            self._draw_curve(self.controls.shown_compound.currentData())
        self.plot.reset_view()

    def _draw_shares(self, amounts: Table) -> None:
        rows = amounts[np.array(labels(amounts, RUN), str) == self.show_box.runs.currentText()]
        self.main.set_labels("Share (%)", "")
        limits = (numbers(rows, name) for name in (AMOUNT, AMOUNT_LOW, AMOUNT_HIGH))
        draw_shares(self.main, labels(rows, COMPOUND), *limits)

    def _draw_curve(self, compound: str) -> None:
        calibration, figures = self.result.curves[compound], self.result.calibration
        relative = self.result.method == INTERNAL
        units = dict(zip(labels(figures, COMPOUND), labels(figures, UNIT), strict=True))
        unit = units.get(compound, "")
        amount = f"Amount of {compound}"
        amount = f"{amount} / {self.internal_standard}" if relative else with_unit(amount, unit)
        self.main.set_labels(amount, "Area ratio" if relative else area_label(self.peaks))
        self.main.showLabel("bottom", False)
        self.residuals.set_labels(amount)
        draw_calibration(self.main, self.residuals, calibration, self.toggle)


def _with(mapping: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy with `key` set, or without it if `value` is empty."""
    others = {name: kept for name, kept in mapping.items() if name != key}
    return others if value in (None, "") else {**others, key: value}
