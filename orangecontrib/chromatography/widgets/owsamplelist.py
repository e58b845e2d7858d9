"""Sample List: what each run is, and the known amounts of standards and QCs."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from inspect import getmembers
from pathlib import Path
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QFileDialog, QSplitter
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output

from ..api.list_files import ENDINGS, read_list
from ..api.samples import Chromatograms, SampleList, confirmed, listed_runs, sample_list, unapplied
from ..core.errors import ChromatographyError, collect_warnings
from ..core.quantitation.library import is_named_by_time
from ..core.quantitation.quantities import RUN_TYPES
from ..tables.headings import from_headings
from ..tables.proposals import Entry, file_fields, source_files
from ..tables.sample_list import Entries, has_headings, read_entries
from ..tables.standards import is_heading
from ..tables.typed import Names, table_from_text
from .common.base import ChromatographyWidget, Job
from .common.controls import Form
from .common.folders import work_folder
from .common.plot import Plot, colour, with_unit
from .common.upstream import Upstream, only, workflow_of
from .parts.quantitation.grid import with_hint
from .parts.quantitation.injections import EarlierButtons, earlier_of, sort_out
from .parts.quantitation.sample_grids import AmountGrid, RunGrid

_RUNS_HINT = "Proposals are in grey italics. Type over them; Delete brings them back."
_AMOUNTS_HINT = (
    "Known amounts, before dilution. Type them, or paste a table with its headings: "
    "compounds against levels, samples or runs."
)
_CHROMATOGRAM_INPUTS = "Chromatograms", "Standards", "Blank", "Reference", "Samples"
_LIST_INPUT = "Quantifier", "Standards"


class OWSampleList(ChromatographyWidget):
    name = "Sample List"
    description = "Mark runs as samples, standards, blanks or QCs, with amounts and dilutions."
    icon = "icons/samplelist.svg"
    priority = 15
    keywords = "sequence, batch, standard, blank, qc, level, dilution, weight, chromatography"

    class Inputs:
        data = Input("Chromatograms", Table, default=True)
        table = Input("Table", Table)
        runs = Input("Runs", Table)

    class Outputs:
        table = Output("Sample List", Table, default=True)
        standards = Output("Standards", Table)
        blanks = Output("Blanks", Table)
        references = Output("References", Table)
        samples = Output("Samples", Table)
        data = Output("Chromatograms", Table)

    class Error(ChromatographyWidget.Error):
        wrong_link = Msg(
            "The link to '{}' carries the list, where chromatograms are needed. Double-click the "
            "link, and connect Standards, Blanks, References or Samples instead."
        )

    class Warning(ChromatographyWidget.Warning):
        refused = Msg("{}, so the cell was left as it was.")
        pasted = Msg("{}")

    class Information(ChromatographyWidget.Information):
        no_data = Msg("Connect chromatograms from Detector Reader.")

    # Kept by name, also for runs that are absent just now.
    entries: dict[str, dict[str, Any]] = Setting({}, schema_only=True)
    amounts: dict[str, dict[str, float]] = Setting({}, schema_only=True)
    units: dict[str, str] = Setting({}, schema_only=True)
    weight_unit = Setting("", schema_only=True)
    # For which injections the entries were made; see `sort_out`.
    injections: dict[str, list[str]] = Setting({}, schema_only=True)
    earlier: dict[str, dict[str, Any]] = Setting({}, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.data: Chromatograms | None = None
        self.table: Table | None = None
        self.runs: Table | None = None
        self.todays_table: Table | None = None  # see `start_sequence`
        self._fields: Table | None = None  # the Runs in use, connected or the reader's
        self._shown: SampleList | None = None  # outlives an error, which an edit must put right
        self._offered: list[str] = []  # the compounds that are named further on
        self._aliases: Mapping[str, str] = {}
        self.unproven = set(self.entries) - set(self.injections)  # entries from release 0.2
        self._sent: dict[str, Table | None] = {}

        self.run_grid = RunGrid(self._runs_edited, self._refused)
        self.run_grid.currentCellChanged.connect(self._draw)
        self.amount_grid = AmountGrid(self._amounts_edited, self._refused)
        self.run_grid.takes_paste = self.amount_grid.takes_paste = self.paste_table

        form = Form(self, "Make the selected runs")
        self.type_buttons = {}
        for kind in RUN_TYPES:
            action = partial(self.run_grid.set_type, kind)
            self.type_buttons[kind] = gui.button(None, self, kind, action, autoDefault=False)
            form.layout.addRow(self.type_buttons[kind])
        form = Form(self, "List")
        self.summary = form.note()
        self.confirm_button = gui.button(
            None, self, "Confirm Proposals", self.confirm_proposals, autoDefault=False
        )
        self.confirm_button.setToolTip(
            "Until then, a run that only its name makes a replicate or no sample must also pass "
            "as a sample of its own."
        )
        self.earlier_buttons = EarlierButtons(self.settle_earlier)
        load = gui.button(None, self, "Load List…", self.ask_for_list, autoDefault=False)
        for control in (self.confirm_button, self.earlier_buttons, load):
            form.layout.addRow(control)
        unit = gui.lineEdit(None, self, "weight_unit", callback=self.recompute, controlWidth=60)
        form.layout.addRow("Unit of weights:", unit)
        self.runs_note = form.note("For the files' own dilutions and types, connect Runs too.")
        self.controlArea.layout().addStretch()

        self.plot = Plot()
        self.panel = self.plot.add_panel("Signal")
        upper, whole = QSplitter(Qt.Horizontal), QSplitter(Qt.Vertical)
        upper.addWidget(with_hint(self.run_grid, _RUNS_HINT))
        upper.addWidget(self.plot)
        upper.setSizes([640, 260])
        whole.addWidget(upper)
        whole.addWidget(with_hint(self.amount_grid, _AMOUNTS_HINT))
        whole.setSizes([430, 210])
        self.mainArea.layout().addWidget(whole)
        self.show_result()
        self.amount_grid.setFocus()  # so that a paste needs no click
        if (scheme := workflow_of(self)[0]) is not None:
            scheme.link_added.connect(self._check_links)
            scheme.link_removed.connect(self._check_links)
            self._check_links()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = None if data is None else Chromatograms(data)
        self._shown = None

    @Inputs.table
    def set_table(self, table: Table | None) -> None:
        self.table = table

    @Inputs.runs
    def set_runs(self, runs: Table | None) -> None:
        self.runs = runs

    def start_sequence(self, table: Table) -> None:
        """Let `table` describe the runs, in place of what was entered about earlier ones.

        Entered amounts stay for the compounds for which it has none. For a batch run.
        """
        self.entries, self.earlier, self.todays_table = {}, {}, table

    def offer_compounds(self, names: Sequence[str], aliases: Mapping[str, str]) -> None:
        """Give these a row for their amounts, so that nobody has to name them again."""
        self._offered = [name for name in names if not is_named_by_time(name)]
        self._aliases = dict(aliases)
        if self.task is None:  # otherwise the result is older than the grid, and soon replaced
            self._show_amounts()

    def confirm_proposals(self) -> None:
        if self.result is not None:
            both = Entries(self.entries).over(Entries(confirmed(self.result.proposed)))
            self.entries = {run: entry for run, entry in both.runs.items() if entry}
            self.recompute()

    def settle_earlier(self, apply: bool) -> None:
        """Give the dilutions and weights of earlier injections to these runs, or forget them."""
        waiting = self._waiting()
        if apply:
            self.entries = Entries(waiting).over(Entries(self.entries)).runs
        self.earlier = {
            run: held | {"entry": confirmed({run: held["entry"]})[run]} if run in waiting else held
            for run, held in self.earlier.items()
        }
        self.recompute()

    def _waiting(self) -> dict[str, Entry]:
        rows, held = self._shown.rows if self._shown else {}, earlier_of(self)
        return {r: own for r in rows if r in held and (own := unapplied(held[r], rows[r]))}

    def handleNewSignals(self) -> None:
        self._fields = only(Upstream(self).sent("Runs")) if self.runs is None else self.runs
        self._check_links()
        super().handleNewSignals()

    def _check_links(self, *_: Any) -> None:
        """Only the Quantifier can make use of the list."""
        scheme, node = workflow_of(self)
        wrong = [
            link.sink_node.title
            for link in ([] if node is None else scheme.find_links(source_node=node))
            if link.source_channel.name == self.Outputs.table.name
            and link.sink_channel.name in _CHROMATOGRAM_INPUTS
            and link.sink_node.description.qualified_name.startswith(__package__)
            and (link.sink_node.description.name, link.sink_channel.name) != _LIST_INPUT
        ]
        self.Error.wrong_link("', '".join(wrong), shown=bool(wrong))

    def job(self) -> Job | None:
        if self.data is None and self.runs is None:
            self._shown = None
            return None
        if self.data is not None and (self.entries or self.earlier or self.injections):
            self.entries = sort_out(self, self.entries, self.data.runs)
        entered = Entries(self.entries, self.amounts, self.units, self.weight_unit.strip())
        readings = (widget.result for _, widget in Upstream(self).widgets())
        unread = [path for found in readings for path, _ in getattr(found, "failures", ())]
        more = {"earlier": earlier_of(self), "unread": unread}
        if self.todays_table is not None:
            return partial(_work_anew, self.data, self._fields, self.todays_table, entered, **more)
        return partial(_work, self.data, self._fields, self.table, entered, **more)

    def show_result(self) -> None:
        shown = self._shown = self.result or self._shown
        self.Information.no_data(shown=self.data is None and self.runs is None)
        if self.result:
            self.run_grid.show_runs(self.result.rows, self.result.proposed)
        elif shown is None:
            self.run_grid.show_runs(self.entries, {})
        self._show_amounts()
        proposals = confirmed(self.result.proposed) if self.result else {}
        self.confirm_button.setEnabled(any(proposals.values()))
        self.earlier_buttons.setVisible(bool(self._waiting()))
        self.summary.setText("\n".join(f"{kind}: {count}" for kind, count in self._counts()))
        self.runs_note.setVisible(self._fields is None)
        self._draw()

    def paste_table(self, text: str) -> bool:
        """Take in cells that come with headings, wherever they were pasted."""
        self.Warning.pasted.clear()
        rows = from_headings([line.split("\t") for line in text.splitlines()], is_heading)
        text = "\n".join(map("\t".join, rows))
        return has_headings(text) and self._take(partial(table_from_text, text, "Pasted"))

    def ask_for_list(self) -> None:
        kinds = " ".join(f"*{ending} *{ending.upper()}" for ending in ENDINGS)
        folder = str(work_folder(self))
        if name := QFileDialog.getOpenFileName(self, "Load List", folder, f"Lists ({kinds})")[0]:
            self._take(partial(read_list, Path(name)))

    def _take(self, table: Callable[[], Table]) -> bool:
        """Enter a table's cells as if they were typed. False if there are no runs for them."""
        if self._shown is None:
            return False
        try:
            with collect_warnings() as notes:
                files = source_files(file_fields(self._fields))
                pasted = read_entries(table(), self._shown.rows, files)
        except ChromatographyError as error:
            self.Warning.pasted(f"Nothing was entered. {error}")
            return True
        self.Warning.pasted("\n".join(notes), shown=bool(notes))
        both = pasted.over(Entries(self.entries, self.amounts, self.units, self.weight_unit))
        self.entries, self.amounts, self.units = both.runs, both.amounts, both.units
        self.weight_unit = both.weight_unit
        self.recompute()
        return True

    def _show_amounts(self) -> None:
        entries = self.result.entries if self.result else Entries({}, self.amounts, self.units)
        levels = dict.fromkeys(level for cells in entries.amounts.values() for level in cells)
        typed = Names([self._aliases.get(name, name) for name in entries.amounts])
        offered = [name for name in self._offered if not typed.find(name)]
        shown = self._shown.levels if self._shown else list(levels)
        self.amount_grid.show_amounts(entries, shown, offered)

    def output_tables(self) -> Mapping[Any, Table | None]:
        names = ("table", "standards", "blanks", "references", "samples")
        tables = {getattr(self.Outputs, name): getattr(self.result, name) for name in names}
        return tables | {self.Outputs.data: self.data and self.data.table}

    @gui.deferred
    def commit(self) -> None:
        """Send only what has changed, or each typed amount would start a separator again."""
        tables = {} if self.result is None else self.output_tables()
        by_name = {output.name: table for output, table in tables.items()}
        for _, output in getmembers(self.Outputs, lambda member: isinstance(member, Output)):
            table = by_name.get(output.name)
            if table is None or table is not self._sent.get(output.name):
                output.send(table)
        self._sent = by_name

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        return [*self._counts(), ("Run in the plot", self._plotted)]

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return [("Sample list", self.result.table)]

    def _counts(self) -> list[tuple[str, int]]:
        counts = Counter(row["type"] for row in self.result.rows.values()) if self.result else {}
        return [(f"{kind}s", counts[kind]) for kind in RUN_TYPES if kind in counts]

    def _runs_edited(self, edits: list[tuple[str, str, str | float | None]]) -> None:
        entries = {run: dict(entry) for run, entry in self.entries.items()}
        for run, key, value in edits:
            entries.setdefault(run, {})[key] = value
            if value is None:
                del entries[run][key]
        self.entries = {run: entry for run, entry in entries.items() if entry}
        self.recompute()

    def _amounts_edited(self, entries: Entries) -> None:
        """Keep what differs from the connected table, so that the rest still follows it."""
        shown, self.amounts, before = self._shown, {}, self.amounts
        for name, cells in entries.amounts.items():
            had = shown.entries.amounts.get(name) if shown and self.table is not None else None
            typed = before.get(name, {})
            own = {k: x for k, x in cells.items() if k in typed or (had or {}).get(k) != x}
            if own or had is None:
                self.amounts[name] = own
        self.units = entries.units
        self.recompute()

    def _refused(self, text: str) -> None:
        self.Warning.refused(text, shown=bool(text))

    @property
    def _plotted(self) -> str:
        runs = self.run_grid.runs
        return runs[min(max(self.run_grid.currentRow(), 0), len(runs) - 1)] if runs else ""

    def _draw(self, *_: int) -> None:
        """The current run on its strongest channel, which helps to tell what it is."""
        self.plot.clear_panels()
        run = self.data.runs.get(self._plotted) if self.data and self.result else None
        self.panel.set_title(run.name if run else "")
        if run:
            channel = max(run.channels, key=lambda channel: channel.values.max())
            x_label = with_unit(run.axis.name, run.axis.unit)
            self.panel.set_labels(x_label, with_unit(channel.name, channel.unit))
            self.panel.curve(channel.time, channel.values, colour(0))
            self.plot.reset_view()


def _work_anew(
    data: Chromatograms | None, runs: Table | None, table: Table, entered: Entries, **more: Any
) -> SampleList:
    """A compound's amounts come wholly from `table` or wholly from `entered`, never mixed."""
    with collect_warnings():  # they come again below
        listed = sample_list(data, runs=runs, table=table).entries
    names = Names(listed.amounts)
    amounts = {name: cells for name, cells in entered.amounts.items() if not names.find(name)}
    units = {names.find(name) or name: unit for name, unit in entered.units.items()}
    units |= {name: unit for name, unit in listed.units.items() if unit}
    kept = Entries({}, amounts, units, listed.weight_unit or entered.weight_unit)
    return _work(data, runs, table, kept, **more)


def _work(
    data: Chromatograms | None,
    runs: Table | None,
    table: Table | None,
    entered: Entries,
    **more: Any,
) -> SampleList:
    present = listed_runs(data, runs)
    return sample_list(
        data,
        runs=runs,
        table=table,
        entries={run: entered.runs[run] for run in present if run in entered.runs},
        amounts=entered.amounts,
        unit=entered.units,
        weight_unit=entered.weight_unit,
        **more,
    )
