"""The tables of the results sheet, the workbook and the report, as they are shown."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import isfinite, nan
from typing import Any

from Orange.data import Table

from ..core.progress import steps
from ..core.quantitation import acceptance
from ..core.quantitation.acceptance import FAIL, PASS, UNDECIDED, Check
from ..core.quantitation.doubts import OK
from ..core.quantitation.quantities import UNKNOWN, Quantity, Replicates
from ..formats.export.document import Cell, Section, as_cell, fixed
from ..tables import amounts, results
from ..tables.amounts import reported
from ..tables.columns import RUN, labels, rounded
from ..tables.library import COMPOUND
from ..tables.peaks import AREA, UNIT
from ..tables.plain import heading, plain_columns
from ..tables.standards import AMOUNT, SAMPLE, TYPE
from ..tables.typed import is_number
from .peak_summary import PeakSummary
from .report.peaks import peak_sheet
from .results import Summary


def sheet(summary: Summary) -> Section:
    """The text of `summary.sheet`, with its numbers, and an alert on what did not pass."""
    if isinstance(summary, PeakSummary):
        return peak_sheet(summary.traces)
    return _evened(summary, _sheet(summary))


def _sheet(summary: Summary) -> Section:
    unmet = defaultdict(list)
    for check in (check for check in summary.findings if check.verdict != PASS):
        for run in check.runs:
            unmet[run].append(check)
    columns = results.sheet_columns(summary.rows)
    after = {
        **results.row_factors(summary.rows),
        results.NOTES: labels(summary.sheet, results.NOTES),
    }
    texts, verdicts = summary.sheet.metas[:, 4:].tolist(), labels(summary.sheet, results.RESULT)
    rows = []
    for k, row in enumerate(summary.rows):
        own = [check for run in row.runs for check in unmet[run]]
        alerts = {check.compound for check in own}
        cells = [
            Cell(text, _mean(row.cells.get(key)), bool(text) and key[0] in alerts, True)
            for key, text in zip(columns, texts[k], strict=False)
        ]
        before = Cell(row.name), Cell(row.type), as_cell(len(row.runs)), _verdict(verdicts[k])
        *factors, notes = (column[k] for column in after.values())
        notes = "; ".join(filter(None, [*_unmet(own), notes]))
        rows.append([*before, *cells, *map(_factor, factors), Cell(notes)])
    headings = [SAMPLE, TYPE, results.RUNS, results.RESULT, *columns.values(), *after]
    return Section("Results", headings, rows)


def _evened(summary: Summary, part: Section) -> Section:
    count = len(results.sheet_columns(summary.rows))
    return part.with_even_decimals(*([4 + k] for k in range(count)))


def _mean(cell: Replicates | None) -> float:
    return cell.mean.value if cell and cell.quantified else nan


def _factor(text: str) -> Cell:
    return Cell(text, float(text) if is_number(text) and "," not in text else nan, figure=True)


def _unmet(found: Sequence[Check]) -> Iterable[str]:
    """Why cells of a row stand out: 'Resolution fails: A, B'."""
    compounds: dict[str, dict[str, None]] = defaultdict(dict)
    for check in found:
        note = f"{check.criterion} {'fails' if check.verdict == FAIL else 'undecided'}"
        is_outside = check.criterion == acceptance.AMOUNT and check.verdict == FAIL
        compounds["Outside its range" if is_outside else note][check.compound] = None
    return (f"{note}: {', '.join(names)}".rstrip(": ") for note, names in compounds.items())


def split_sheet(summary: Summary) -> list[Section]:
    """The samples, and all other runs, each with the legend that it needs."""
    whole, parts = _sheet(summary), []
    for title, samples in (("Samples", True), ("Standards, QCs and blanks", False)):
        if rows := [row for row in whole.rows if (row[1].text == UNKNOWN) == samples]:
            shown = legend(cell for row in rows for cell in row[4:-1])
            part = _evened(summary, replace(whole, title=title, rows=rows, legend=shown))
            kept = [k for k in range(len(whole.headings)) if k != 1 or not samples]
            parts.append(part.only(kept).without_empty_columns())
    return parts


def legend(cells: Iterable[Cell]) -> str:
    """The meaning of the words and marks in these amounts."""
    used = "\n".join({cell.text for cell in cells})
    return "  ".join(f"'{k}': {meaning}." for k, meaning in results.LEGEND.items() if k in used)


def criteria(summary: Summary) -> Section:
    """A row for each limit, with the range of the figures and the count of each verdict."""
    groups = defaultdict(list)
    for check in sorted(summary.findings, key=lambda c: acceptance.CRITERIA.index(c.criterion)):
        name = f"{AMOUNT} of {check.compound}" * (check.criterion == acceptance.AMOUNT)
        groups[name or check.criterion].append(check)
    rows, units = [], _sample_units(summary)
    for name, found in groups.items():
        counts = Counter(check.verdict for check in found)
        known = sorted((c for c in found if isfinite(c.value)), key=lambda c: c.value)
        rows.append(
            [
                Cell(name),
                _limits(found[0], units),
                *(_value(known[k]) if known else Cell("") for k in (0, -1)),
                *(as_cell(counts[verdict]) for verdict in (PASS, FAIL, UNDECIDED)),
                _verdict(next(v for v in (FAIL, UNDECIDED, PASS) if counts[v])),
            ]
        )
    headings = "Criterion", "Limits", "Lowest", "Highest", "Passed", "Failed", UNDECIDED
    return Section("Acceptance", [*headings, results.RESULT], rows, text=summary.verdict)


def checks(summary: Summary, found: Sequence[Check]) -> Section:
    headings = "Criterion", "Run or sample", COMPOUND, "Value", "Limits", results.RESULT, "Reason"
    return Section("Checks", headings, _CheckRows(found, _sample_units(summary)))


class _CheckRows(Sequence[Sequence[Cell]]):
    """Made as they are looked at, since a long sequence has tens of thousands."""

    def __init__(self, found: Sequence[Check], units: dict[str, str]) -> None:
        self._found, self._units = found, units

    def __len__(self) -> int:
        return len(self._found)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return list(_CheckRows(self._found[place], self._units))
        check = self._found[place]
        names = map(Cell, (check.criterion, check.subject, check.compound))
        figures = _value(check), _limits(check, self._units)
        return [*names, *figures, _verdict(check.verdict), Cell(results.reason(check))]


def replicates(summary: Summary) -> Section:
    rows = []
    for row in results.sheet_rows(summary.amounts, True):
        for (compound, unit), cell in row.cells.items():
            if len(cell.members) > 1:
                mean, sd, rsd = (
                    (cell.mean.value, cell.sd, cell.rsd) if cell.quantified else [nan] * 3
                )
                rows.append(
                    [
                        *(Cell(row.name), Cell(compound), as_cell(len(cell.members))),
                        *(
                            Cell(results.cell_text(cell), mean, figure=True),
                            Cell(rounded(sd, sd), sd),
                            Cell(unit),
                        ),
                        fixed(rsd, 1),
                    ]
                )
    headings = SAMPLE, COMPOUND, results.RUNS, "Mean", "SD", UNIT, "RSD (%)"
    return (
        Section("Replicates", headings, rows)
        .with_even_decimals([3])
        .with_even_decimals([4], spare=1)
    )


def run_amounts(summary: Summary, title: str, quantities: Sequence[Quantity]) -> Section:
    """A row for each quantity, from its run and compound to its flag and doubts."""
    rows = []
    for q in quantities:
        peak, margin, run = q.injection.peaks[q.compound], max(q.amount.margins), q.injection
        amount = q.amount if q.quantified else (nan, nan, nan)
        rows.append(
            [
                *(Cell(run.run), Cell(q.compound), fixed(peak.retention_time, 3)),
                Cell(rounded(peak.area.value), peak.area.value),
                Cell(reported(q) + results.marks([q]), amount[0], figure=True),
                *(Cell(rounded(limit, margin), limit) for limit in amount[1:]),
                Cell(summary.amounts.units[run.run, q.compound]),
                *(as_cell(q.known), fixed(q.recovery, 1)),
                *(as_cell(getattr(run, key)) for key in results.FACTORS.values()),
                as_cell(run.volume_ratio if run.volume_ratio != 1 else nan),
                *(Cell(q.flag * (q.flag != OK)), Cell("; ".join(map(str, q.doubts)))),
            ]
        )
    domain, retention = summary.sources["amounts"][0].domain, summary.amounts.retention
    headings = [RUN, COMPOUND, heading(domain[retention]) if retention in domain else retention]
    headings += [AREA, AMOUNT, "95% low", "95% high", UNIT, "Known", "Recovery (%)"]
    headings += [*results.FACTORS, amounts.VOLUME_FACTOR, amounts.FLAG, results.NOTES]
    table = Section(title, headings, rows, legend=legend(row[4] for row in rows), keys=2)
    return table.with_even_decimals([3], spare=1).with_even_decimals([4, 5, 6], [8])


def stacked(title: str, tables: Sequence[Table]) -> Section:
    """Any tables one under another, with the columns of all, and numbers as Orange shows them."""
    parts = [
        {
            heading(table.domain[name]): [
                Cell(v) if isinstance(v, str) else Cell(_shown(table.domain[name], v), v)
                for v in (cells if isinstance(cells, list) else cells.tolist())
            ]
            for name, cells in plain_columns(table).items()
        }
        for table in steps(tables)
    ]
    headings = list(dict.fromkeys(name for part in parts for name in part))
    rows = [
        [part[name][row] if name in part else Cell("") for name in headings]
        for part, table in zip(parts, tables, strict=True)
        for row in range(len(table))
    ]
    return Section(title, headings, rows)


def _shown(variable: Any, value: float) -> str:
    return variable.str_val(value) if isfinite(value) else ""


def _verdict(text: str) -> Cell:
    return Cell(text, alert=text not in ("", PASS))


def _value(check: Check) -> Cell:
    return Cell(results.value_text(check), check.value, figure=True)


def _limits(check: Check, units: dict[str, str]) -> Cell:
    unit = units.get(check.compound, "") if check.criterion == acceptance.AMOUNT else ""
    return Cell(results.limits_text(check.limits, unit or results.criterion_unit(check.criterion)))


def _sample_units(summary: Summary) -> dict[str, str]:
    return dict(reversed(results.sheet_columns(summary.rows).keys()))
