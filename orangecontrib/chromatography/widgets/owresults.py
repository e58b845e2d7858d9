"""Results: the sheet to hand over, its acceptance limits, and the workbook and report."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from AnyQt.QtCore import QModelIndex, Qt
from AnyQt.QtWidgets import QLabel, QSplitter, QTabWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output

from ..api import sections
from ..api.named_areas import with_names
from ..api.on_axis import following_axis
from ..api.peak_summary import summarize_either
from ..api.reporting import Provenance, save
from ..api.results import Summary
from ..core.errors import ChromatographyError
from ..core.model import distinct, listing
from ..formats.export.document import Section
from ..tables.library import COMPOUND
from ..tables.peak_list import is_peak_table
from ..tables.results import sheet_columns
from ..tables.typed import typed_texts
from .common.base import ChromatographyWidget, Job
from .common.controls import Form
from .common.folders import work_folder
from .common.plot import Plot
from .common.upstream import Upstream, all_warnings
from .parts.quantitation.grid import Edit, Grid, with_hint
from .parts.results.export import Exporter, Letterhead, Outcome, ask_for_paths
from .parts.results.limits import LimitsBox
from .parts.results.views import SectionView, draw_amounts

FORMATS = {"workbook": ".xlsx", "pdf": ".pdf", "html": ".html"}
BELOW_LIMIT = {"half": "Half the limit", "zero": "Zero", "missing": "Missing"}
_TABS = "Sheet", "Acceptance", "Checks"
_RANGES_HINT = "The amounts between which each sample must lie. Leave a side empty for no limit."


@dataclass(frozen=True)
class Result:
    summary: Summary
    tables: list[Section]  # one for each of `_TABS`
    values: Table


def work(amounts: Table, below_limit: str, **options: Any) -> Result:
    summary = summarize_either(amounts, **options)
    checks = sections.checks(summary, summary.findings)
    tables = [sections.sheet(summary), sections.criteria(summary), checks]
    return Result(summary, tables, summary.filled_values(below_limit))


class OWResults(ChromatographyWidget):
    name = "Results"
    description = "The results sheet, checked against limits, as a workbook and a report."
    icon = "icons/results.svg"
    priority = 180
    keywords = "results, summary, export, excel, xlsx, pdf, report, acceptance, qc, chromatography"

    class Inputs:
        amounts = Input("Amounts", Table, default=True)
        calibration = Input("Calibration", Table, explicit=True)
        peaks = Input("Peaks", Table, explicit=True)
        chromatograms = Input("Chromatograms", Table, explicit=True)
        runs = Input("Runs", Table, explicit=True)
        edits = Input("Edit Log", Table, explicit=True)

    class Outputs:
        sheet = Output("Sheet", Table, default=True)
        values = Output("Values", Table)
        checks = Output("Checks", Table)

    class Error(ChromatographyWidget.Error):
        not_exported = Msg("The export failed. {}")

    class Warning(ChromatographyWidget.Warning):
        not_passed = Msg("{} See Checks for the reasons.")
        refused = Msg("{}, so the cell was left as it was.")
        exported = Msg("{}")
        no_logo = Msg("{}")

    class Information(ChromatographyWidget.Information):
        no_data = Msg("Connect amounts from Quantifier, or peaks from Peak Integrator.")
        earlier = Msg("Mind the warnings of {}. The report lists them.")

    settings_version = 2
    average = Setting(True)
    below_limit = Setting("half", schema_only=True)
    laboratory = Setting("")
    logo = Setting("")
    workbook = Setting(True)
    pdf = Setting(True)
    html = Setting(True)
    # Limits belong to one method, and so to one workflow.
    ticked: list[str] = Setting([], schema_only=True)
    limits: dict[str, list[float]] = Setting({}, schema_only=True)
    ranges: dict[str, list[float | None]] = Setting({}, schema_only=True)
    report_title = Setting("", schema_only=True)
    shown_compound = Setting("", schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.amounts: Table | None = None
        self._connected: dict[str, Table | None] = {}
        self._compounds: list[str] = []
        self._last_export: Path | None = None

        self.limits_box = LimitsBox(self)
        self.show_form = form = Form(self, "Show")
        form.check("Replicates as their mean", "average")
        form.choice("n.d. in Values", "below_limit", BELOW_LIMIT).setToolTip(
            "What the output Values holds for n.d. and <LOQ. Orange's PCA and clustering put the "
            "samples' mean in place of a missing value."
        )
        form.choice("Plot", "shown_compound", callback=self._draw)
        form = Form(self, "Export")
        form.layout.addRow(
            "Title:", gui.lineEdit(None, self, "report_title", placeholderText="Results")
        )
        self.letterhead = Letterhead(form, self._logo_refused)
        row = gui.hBox(None)
        for setting, label in zip(FORMATS, ("Workbook", "PDF", "HTML"), strict=True):
            gui.checkBox(row, self, setting, label, callback=self._update_export)
        form.layout.addRow(row)
        self.export_button = gui.button(None, self, "", self.export, autoDefault=False)
        self.exporter = Exporter(self, self._exported)
        form.layout.addRow(self.export_button)
        form.layout.addRow(self.exporter.bar)
        self.export_note = form.note()
        self.controlArea.layout().addStretch()

        self.verdict = QLabel(textFormat=Qt.PlainText, styleSheet="font-weight: bold")
        self.tabs, self.views = QTabWidget(), [SectionView() for _ in _TABS]
        for title, view in zip(_TABS, self.views, strict=True):
            self.tabs.addTab(view, title)
        self.views[0].clicked.connect(self._cell_clicked)
        self.range_grid = Grid(self._ranges_edited, self._refused)
        self.tabs.addTab(with_hint(self.range_grid, _RANGES_HINT), "Ranges")
        self.plot = Plot()
        self.panel = self.plot.add_panel("Amount", "")
        self.panel.getAxis("bottom").setHeight(2 * self.fontMetrics().height())
        splitter = QSplitter(Qt.Vertical)
        splitter.addWidget(self.tabs)
        splitter.addWidget(self.plot)
        splitter.setSizes([430, 190])
        self.mainArea.layout().addWidget(self.verdict)
        self.mainArea.layout().addWidget(splitter, stretch=1)
        self.show_result()

    @Inputs.amounts
    def set_amounts(self, amounts: Table | None) -> None:
        self.amounts = amounts
        names = [] if amounts is None or is_peak_table(amounts) else typed_texts(amounts, COMPOUND)
        self._compounds = list(dict.fromkeys(filter(None, names)))

    @Inputs.calibration
    def set_calibration(self, table: Table | None) -> None:
        self._connected["Calibration"] = table

    @Inputs.peaks
    def set_peaks(self, table: Table | None) -> None:
        self._connected["Peaks"] = table

    @Inputs.chromatograms
    def set_chromatograms(self, table: Table | None) -> None:
        self._connected["Chromatograms"] = table

    @Inputs.runs
    def set_runs(self, table: Table | None) -> None:
        self._connected["Runs"] = table

    @Inputs.edits
    def set_edits(self, table: Table | None) -> None:
        self._connected["Edit Log"] = table

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int) -> None:
        if version < 2 and "ticked" in settings:  # a workflow, whose Values must stay as they are
            settings.setdefault("below_limit", "missing")

    def handleNewSignals(self) -> None:
        """A range follows its compound to a new name."""
        for _, widget in Upstream(self).widgets():
            names = getattr(widget, "aliases", {})
            gone = self.ranges.keys() - set(self._compounds)
            free = set(self._compounds) - self.ranges.keys()
            self.ranges = with_names(
                self.ranges, {n: names[n] for n in gone if names.get(n) in free}
            )
        super().handleNewSignals()

    def job(self) -> Job | None:
        self.export_note.clear()
        self.export_button.setEnabled(self.exporter.task is not None)
        if self._source is None:
            return None
        upstream = Upstream(self)
        return partial(
            work,
            self._source,
            calibration=self._given("Calibration") or upstream.sent("Calibration"),
            peaks=self._given("Peaks") or upstream.received("Peaks"),
            average=self.average,
            below_limit=self.below_limit,
            ranges={name: tuple(pair) for name, pair in self.ranges.items()},
            **self.limits_box.options(),
        )

    def provenance(self) -> Provenance:
        """What the earlier widgets did, provided that the amounts stem from just that."""
        upstream = Upstream(self)
        if title := upstream.unfinished():
            raise ChromatographyError(
                f"'{title}' has changes that have not reached these results. "
                "Press Apply in it or let it finish, and export again."
            )
        steps = upstream.widgets()
        titled = list(
            zip(distinct(title for title, _ in steps), (w for _, w in steps), strict=True)
        )
        return Provenance(
            self.report_title.strip() or "Results",
            self._given("Chromatograms") or upstream.received("Chromatograms"),
            self._given("Runs") or upstream.sent("Runs", main_line=False),
            self._given("Edit Log") or upstream.sent("Edit Log", main_line=False),
            {title: _method_settings(widget) for title, widget in titled},
            [f"{title}: {note}" for title, widget in titled for note in all_warnings(widget)],
            upstream.sent("Components"),
            **self.letterhead.stated(),
        )

    @property
    def endings(self) -> list[str]:
        return [ending for setting, ending in FORMATS.items() if getattr(self, setting)]

    def export(self) -> None:
        """Ask for a name and write the files; or stop, if that is under way."""
        if self.exporter.task is not None:
            self.exporter.stop()
            return
        folder = work_folder(self)
        if paths := ask_for_paths(self, self._last_export or folder / "Results", self.endings):
            self.export_to(paths)

    def export_to(self, paths: list[Path]) -> None:
        try:
            if self.result is None or self.task is not None:  # it changed behind the dialog
                raise ChromatographyError("The results are not ready. Export again when they are.")
            self.exporter.run(
                partial(following_axis(save), self.result.summary, paths, self.provenance())
            )
        except ChromatographyError as error:
            self._exported((None, str(error), []))
        self._last_export = paths[0].with_suffix("")
        self._update_export()

    def show_result(self) -> None:
        summary = self.result and self.result.summary
        self.Information.no_data(shown=self._source is None)
        warned = [title for title, widget in Upstream(self).widgets() if all_warnings(widget)]
        self.Information.earlier(listing(warned), shown=bool(summary and warned))
        self.verdict.setText(summary.verdict if summary else "")
        self.Warning.not_passed(
            self.verdict.text(), shown=bool(summary and summary.passed is False)
        )
        tables = self.result.tables if self.result else [Section("")] * len(_TABS)
        for view, table in zip(self.views, tables, strict=True):
            view.show_section(table)
        cells = [self.ranges.get(name, [None, None]) for name in self._ranged]
        self.range_grid.show_cells(["At least", "At most"], cells, row_names=self._ranged)
        self.controls.shown_compound.set_options(self._compounds)
        of_amounts = self._source is None or not is_peak_table(self._source)
        self.show_form.box.setVisible(of_amounts)
        self.plot.setVisible(of_amounts)
        self.tabs.setTabVisible(len(_TABS), of_amounts or bool(self.ranges))
        self.limits_box.offer_all(of_amounts)
        self._update_export()
        self._draw()

    def output_tables(self) -> Mapping[Any, Table | None]:
        summary, outputs = self.result.summary, self.Outputs
        return {
            outputs.sheet: summary.sheet,
            outputs.values: self.result.values,
            outputs.checks: summary.checks,
        }

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Replicates", "as their mean" if self.average else "each by itself"
        if self.result:
            yield "Acceptance", self.result.summary.verdict
            yield from ((row[0].text, row[1].text) for row in self.result.tables[1].rows)

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        summary = self.result.summary
        return [(table.name, table) for table in (summary.sheet, summary.checks) if len(table)]

    def onDeleteWidget(self) -> None:
        self.exporter.shutdown()
        super().onDeleteWidget()

    def _given(self, name: str) -> list[Table]:
        table = self._connected.get(name)
        return [] if table is None else [table]

    @property
    def _source(self) -> Table | None:
        """Amounts, or without them the peaks."""
        return self._connected.get("Peaks") if self.amounts is None else self.amounts

    def _logo_refused(self, text: str) -> None:
        self.Warning.no_logo(text, shown=bool(text))

    @property
    def _ranged(self) -> list[str]:
        """A range whose compound has gone stays in view, to be moved or deleted."""
        return list(dict.fromkeys([*self._compounds, *self.ranges]))

    def _ranges_edited(self, edits: list[Edit]) -> None:
        ranges = {name: list(self.ranges.get(name, [None, None])) for name in self._ranged}
        for row, column, value in edits:
            ranges[self._ranged[row]][column] = None if value is None else float(value)
        self.ranges = {name: pair for name, pair in ranges.items() if pair != [None, None]}
        self.recompute()

    def _refused(self, text: str) -> None:
        self.Warning.refused(text, shown=bool(text))

    def _update_export(self) -> None:
        busy = self.exporter.task is not None
        self.export_button.setText("Cancel Export" if busy else "Export…")
        self.export_button.setEnabled(busy or bool(self.result and self.endings))

    def _exported(self, outcome: Outcome) -> None:
        paths, error, notes = outcome
        self.Error.not_exported(error, shown=bool(error))
        self.Warning.exported("\n".join(notes), shown=bool(notes))
        self.export_note.setText(f"Wrote {', '.join(p.name for p in paths)}." if paths else "")
        self._update_export()

    def _cell_clicked(self, index: QModelIndex) -> None:
        heading = self.views[0].model().headerData(index.column(), Qt.Horizontal)
        columns = sheet_columns(self.result.summary.rows)
        if compound := next((key[0] for key, text in columns.items() if text == heading), ""):
            self.shown_compound = compound
            self._draw()

    def _draw(self) -> None:
        self.plot.clear_panels()
        self.panel.getAxis("bottom").setTicks([[]])
        if self.result and self.result.summary.rows:
            compound = self.controls.shown_compound.currentText()
            draw_amounts(
                self.panel, self.result.summary.rows, compound, self.ranges.get(compound, [])
            )
        self.plot.reset_view()


def _method_settings(widget: ChromatographyWidget) -> dict[str, object]:
    """Without the lines that only say what its plot shows."""
    lines = widget.report_settings()
    return {label: value for label, value in lines if not label.endswith(("Plotted", "the plot"))}
