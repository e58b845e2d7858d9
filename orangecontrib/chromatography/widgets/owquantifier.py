"""Quantifier: amounts from peak areas."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QLabel, QStackedWidget, QTabWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output

from ..api.named_areas import MAIN_PEAK, compound_names, with_names
from ..api.quantification import EXTERNAL, INTERNAL, NORMALISATION, quantify
from ..api.samples import Chromatograms, earlier_entries, unapplied
from ..core.quantitation.calibrating import CALCULATED
from ..core.quantitation.diagnostics import AUTOMATIC
from ..core.quantitation.doubts import Doubt
from ..core.quantitation.quantities import Injection
from ..tables.identified import peak_channels, run_names
from ..tables.library import COMPOUND
from ..tables.standards import DILUTION, SAMPLE, standards_table
from .common.base import ChromatographyWidget, Job
from .common.choices import offer
from .common.controls import Form, ResultView
from .common.plot import Plot, with_unit
from .common.selectors import ShowBox
from .common.upstream import Upstream, only
from .parts.quantitation.calibration import (
    amounts_to_read,
    curve_labels,
    draw_calibration,
    draw_run_shares,
)
from .parts.quantitation.curve_grid import (
    CURVES,
    LOQ_RULES,
    WEIGHTINGS,
    CurveGrid,
    Own,
    own_in_words,
)
from .parts.quantitation.grid import Edit, Grid, with_hint
from .parts.quantitation.injections import EarlierButtons, earlier_of, sort_out
from .parts.quantitation.renaming import compound_places, new_names

METHODS = {
    "": "Automatic",
    NORMALISATION: "Internal normalisation",
    EXTERNAL: "External standard",
    INTERNAL: "Internal standard",
}
_TALL = 10_000
_SHEET_HINT = "To calibrate, type or paste each standard's known amounts. Leave samples empty."
_CURVES_HINT = (
    "Double-click to give a compound its own curve, weights or LOQ; Delete takes that back. "
    "A reporting limit is an amount in the injected solution."
)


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

    settings_version = 2
    # These belong to one analytical method, and so to one workflow.
    method = Setting("", schema_only=True)
    curve = Setting(AUTOMATIC, schema_only=True)
    weighting = Setting(AUTOMATIC, schema_only=True)
    loq = Setting(AUTOMATIC, schema_only=True)
    bracketing = Setting(False, schema_only=True)
    by_compound: dict[str, dict[str, Any]] = Setting({}, schema_only=True)
    internal_tolerance = Setting(50.0, schema_only=True)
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
    # For which injections the dilutions in `sheet` were typed; see `sort_out`.
    injections: dict[str, list[str]] = Setting({}, schema_only=True)
    earlier: dict[str, dict[str, Any]] = Setting({}, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.peaks: Table | None = None
        self.standards: Table | None = None
        self._data: Table | None = None  # the chromatograms that the peaks came from
        self._traces: Chromatograms | None = None
        self._runs: list[str] = []
        self._compounds: list[str] = []
        self._normalised: list[str] = []

        self.form = form = Form(self, "Method")
        form.choice("Method", "method", METHODS)
        self.method_note = form.note()
        form.choice("Channel", "channel").setMinimumContentsLength(20)
        form.choice("Internal standard", "internal_standard")
        form.number("Its area within ±", "internal_tolerance", 0, 1000, 5, "%", "Any").setToolTip(
            "Of its area in the standards. A run outside that has its amounts in doubt."
        )
        form.check("Count unknown peaks in the total", "include_unknown")
        self.curve_form = form = Form(self, "Calibration")
        form.choice("Curve", "curve", CURVES)
        form.choice("Weights", "weighting", WEIGHTINGS)
        form.choice("LOQ from", "loq", LOQ_RULES).setToolTip(
            "Automatic: from the scatter, or the lowest standard that passes if that is lower."
        )
        form.check("Bracketing", "bracketing").setToolTip(
            "Follow the sensitivity between sets of standards before and after the samples."
        )
        form.layout.addRow("Unit:", gui.lineEdit(None, self, "unit", callback=self.recompute))
        form.note("Click a standard in the plot to exclude it.")
        self.include_button = gui.button(
            None, self, "Include All Points", callback=self.include_all, autoDefault=False
        )
        form.layout.addRow(self.include_button)
        self.earlier_buttons = EarlierButtons(self.settle_earlier)
        form.layout.addRow(self.earlier_buttons)
        self.show_box = ShowBox(self, channels=False, callback=self._shown_changed)
        self.show_box.choice("Compound", "shown_compound", callback=self._shown_changed)
        self.controlArea.layout().addStretch()

        self.plot = Plot()
        self.main = self.plot.add_panel("Area", "Amount", stretch=2)
        self.main.legend.setOffset((10, 6))
        self.residuals = self.plot.add_panel("Residual", "Amount")
        self.grid = Grid(self._sheet_edited, self._refused)
        self.factor_grid = Grid(self._factors_edited, self._refused)
        self.curve_grid = CurveGrid(self._curves_edited, self._refused)
        self.choice_note = QLabel(wordWrap=True, textFormat=Qt.PlainText)
        self.standards_view = ResultView(_TALL)
        self.sheet_stack = QStackedWidget()
        self.sheet_stack.addWidget(with_hint(self.grid, _SHEET_HINT))
        self.sheet_stack.addWidget(self.standards_view)
        self.views = {name: ResultView(_TALL) for name in ("amounts", "calibration", "replicates")}
        self.tabs = QTabWidget()
        self.tabs.addTab(self.sheet_stack, "Standards and dilutions")
        self.tabs.addTab(with_hint(self.curve_grid, _CURVES_HINT), "Curves")
        self.tabs.addTab(self.factor_grid, "Response factors")
        for name, view in self.views.items():
            self.tabs.addTab(view, name.capitalize())
        self.mainArea.layout().addWidget(self.plot, stretch=3)
        self.mainArea.layout().addWidget(self.choice_note)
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

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int) -> None:
        if version >= 2:
            return
        if "sheet" in settings:  # a workflow, whose curves and limits must stay as they are
            settings.update({"curve": "linear", "weighting": "1", "loq": CALCULATED} | settings)
        else:  # what Orange remembers of the last workflow
            for name in ("method", "curve", "weighting"):
                settings.pop(name, None)

    def handleNewSignals(self) -> None:
        upstream = Upstream(self)
        data = only(upstream.received("Chromatograms"))
        if data is not self._data:
            self._data, self._traces = data, None if data is None else Chromatograms(data)
        named = [name for name in self._compounds if name != MAIN_PEAK]
        for _, widget in upstream.widgets():
            if named and hasattr(widget, "offer_compounds"):
                widget.offer_compounds(named, self.aliases)
        super().handleNewSignals()

    def settle_earlier(self, apply: bool) -> None:
        """Give the dilutions of earlier injections to these runs, or forget them."""
        waiting, entries = self._waiting(), earlier_of(self)
        if apply:
            self.sheet = self.sheet | {r: self.sheet.get(r, {}) | entries[r] for r in waiting}
        self.earlier = {run: held for run, held in self.earlier.items() if run not in waiting}
        self.recompute()

    def job(self) -> Job | None:
        if self.peaks is None:
            return None
        self._sort_dilutions()
        tolerance = self.internal_tolerance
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
            loq=self.loq,
            bracketing=self.bracketing,
            by_compound=self.by_compound,
            internal_standard_limits=(100 - tolerance, 100 + tolerance) if tolerance else None,
            data=self._data,
            runs=only(Upstream(self).sent("Runs")),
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
            tolerance = self.internal_tolerance
            yield "Its area", f"within ± {tolerance:g}% of the standards'" if tolerance else "any"
        yield "Curve", CURVES[self.curve]
        yield "Weights", WEIGHTINGS[self.weighting]
        yield "LOQ from", LOQ_RULES[self.loq]
        yield "Bracketing", "on" if self.bracketing else "off"
        if self.by_compound:
            yield "By compound", own_in_words(self.by_compound)
        for name, found in self.result.curves.items() if self.result else ():
            if found.choice:
                yield f"Choice for {name}", found.choice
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
        self.by_compound = with_names(self.by_compound, names)
        self.excluded = [(run, names.get(name, name)) for run, name in self.excluded]
        self.internal_standard = names.get(self.internal_standard, self.internal_standard)
        self.shown_compound = names.get(self.shown_compound, self.shown_compound)
        self.aliases = {old: names.get(new, new) for old, new in self.aliases.items()} | names

    def _sort_dilutions(self) -> None:
        typed = {r: {"dilution": e["dilution"]} for r, e in self.sheet.items() if "dilution" in e}
        if self._traces is not None and (typed or self.earlier or self.injections):
            own = sort_out(self, typed, self._traces.runs)
            self.sheet = {
                run: _with(self.sheet.get(run, {}), "dilution", own.get(run, {}).get("dilution"))
                for run in {**self.sheet, **own}
            }

    def _waiting(self) -> dict[str, Doubt]:
        """The runs whose dilution was typed for an earlier injection."""
        held = earlier_of(self) if self.standards is None else {}
        runs = (run for run in self._runs if run in held)
        return earlier_entries({run: unapplied(held[run], self.sheet.get(run, {})) for run in runs})

    def _typed_standards(self) -> Table:
        injections, waiting = [], self._waiting()
        for run in self._runs:
            entry = self.sheet.get(run, {})
            known = {c: a for c, a in entry.get("known", {}).items() if c in self._compounds}
            fields = {"dilution": np.nan, **entry, "known": known}
            injections.append(
                Injection(run, doubts=(waiting[run],) if run in waiting else (), **fields)
            )
        return standards_table(injections)

    def _update_controls(self, normalised: bool) -> None:
        controls, result = self.controls, self.result
        self.method_note.setText(f"In use: {METHODS[result.method].lower()}" if result else "")
        self.method_note.setVisible(not self.method)
        used = result.channel if result else ""
        offer(controls.channel, peak_channels(self.peaks), self.channel, used=used)
        offer(controls.internal_standard, self._compounds, self.internal_standard, "None")
        self.form.show_row(controls.internal_standard, self.method in ("", INTERNAL))
        internal = bool(self.internal_standard) and self.method in ("", INTERNAL)
        self.form.show_row(controls.internal_tolerance, internal)
        controls.include_unknown.setVisible(normalised)
        self.earlier_buttons.setVisible(bool(self._waiting()))
        self.curve_form.box.setEnabled(self.method != NORMALISATION)
        self.include_button.setVisible(bool(self.excluded))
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
        self.curve_grid.show_curves(self.result.curves if self.result else {}, self.by_compound)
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

    def _curves_edited(self, own: Own) -> None:
        self.by_compound = {name: dict(settings) for name, settings in own.items()}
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
        self.choice_note.hide()
        shares = self.result is not None and self.result.method == NORMALISATION
        self.plot.show_panel(self.residuals, not shares)
        if shares:
            draw_run_shares(self.main, self.result.amounts, self.show_box.runs.currentText())
        elif self.result is not None:
            compound = self.controls.shown_compound.currentData()
            calibration = self.result.curves[compound]
            self.choice_note.setText(calibration.choice)
            self.choice_note.setVisible(bool(calibration.choice))
            x, y = curve_labels(self.result, compound, self.internal_standard, self.peaks)
            self.main.set_labels(x, y)
            self.main.showLabel("bottom", False)
            self.residuals.set_labels(x)
            draw_calibration(self.main, self.residuals, calibration, self.toggle)
        self.plot.reset_view()


def _with(mapping: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy with `key` set, or without it if `value` is empty."""
    others = {name: kept for name, kept in mapping.items() if name != key}
    return others if value in (None, "") else {**others, key: value}
