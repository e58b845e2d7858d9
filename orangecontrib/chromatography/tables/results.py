"""The results sheet: the Quantifier's amounts read back, grouped by sample, and their checks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, isfinite, isnan, nan
from typing import NamedTuple

from Orange.data import Table

from ..core.errors import ChromatographyError
from ..core.integration.peak import Peak
from ..core.model import distinct, listing
from ..core.quantitation import acceptance
from ..core.quantitation.acceptance import FAIL, PASS, UNDECIDED, Check, Limits
from ..core.quantitation.calibration import Estimate
from ..core.quantitation.quantities import (
    BLANK,
    OK,
    QC,
    REFERENCE,
    STANDARD,
    UNKNOWN,
    Injection,
    Measured,
    Quantity,
    Replicates,
)
from . import amounts as names
from .amounts import STAND_INS, Units, reported_mean
from .columns import RUN, build_table, category_column, number_column, numbers, text_column
from .identified import trace_rows
from .layout import RETENTION_VOLUME
from .library import COMPOUND
from .peaks import AREA, COMPONENT, RETENTION_TIME, UNIT
from .recordings import DILUTION, LEVEL, WEIGHT
from .standards import AMOUNT, SAMPLE, TYPE
from .typed import typed_texts

RUNS, RESULT, NOTES = "Runs", "Result", "Notes"
SEQUENCE_FAILS, SEQUENCE_UNDECIDED = "Sequence fails", "Sequence undecided"
DOUBT_MARK = "*"
_ORDER = UNKNOWN, QC, BLANK, REFERENCE, STANDARD
# The decimals that each criterion's figure is shown with, and its unit.
_SHOWN = dict(
    zip(
        acceptance.CRITERIA,
        [(1, "%"), (1, "%"), (1, "%"), (4, ""), (2, ""), (2, ""), (0, ""), (1, "%"), (None, "")],
        strict=True,
    )
)


class NamedPeak(NamedTuple):
    """`name` is empty for an unknown peak. A `component` was separated from others."""

    peak: Peak
    channel: str
    name: str
    component: bool


@dataclass(frozen=True)
class SheetRow:
    """A sample's runs, and its amounts by column of the sheet: (compound, unit)."""

    name: str
    type: str
    runs: Sequence[str]
    cells: Mapping[tuple[str, str], Replicates]


@dataclass(frozen=True)
class Amounts:
    """An Amounts table as objects. `retention` is its column of retention times or volumes."""

    quantities: Sequence[Quantity]
    units: Units
    retention: str

    def by_run(self) -> dict[str, list[Quantity]]:
        runs = defaultdict(list)
        for quantity in self.quantities:
            runs[quantity.injection.run].append(quantity)
        return dict(runs)


def read_amounts(table: Table) -> Amounts:
    """Only Run, Compound, Amount and Flag must be there."""
    if missing := [n for n in (RUN, COMPOUND, AMOUNT, names.FLAG) if n not in table.domain]:
        raise ChromatographyError(
            f"Table '{table.name}' has no column {listing(missing)}. "
            "Connect the output Amounts of Quantifier."
        )
    if not len(table):
        raise ChromatographyError(f"Table '{table.name}' has no rows. Check what filters it.")
    retention = RETENTION_VOLUME if RETENTION_VOLUME in table.domain else RETENTION_TIME
    numeric = AMOUNT, names.AMOUNT_LOW, names.AMOUNT_HIGH, names.KNOWN_AMOUNT, names.LOD, names.LOQ
    columns = {
        name: numbers(table, name).tolist() if name in table.domain else [nan] * len(table)
        for name in (*numeric, names.INJECTED_AMOUNT, names.RESPONSE, DILUTION, WEIGHT, AREA)
        + (retention,)
    }
    texts = RUN, COMPOUND, names.FLAG, names.ROLE, SAMPLE, LEVEL, UNIT
    columns |= {name: typed_texts(table, name) for name in texts}
    runs: dict[str, dict[str, dict]] = defaultdict(dict)
    for cells in zip(*columns.values(), strict=True):
        row = dict(zip(columns, cells, strict=True))
        if runs[row[RUN]].setdefault(row[COMPOUND], row) is not row:
            raise ChromatographyError(
                f"Table '{table.name}' has two amounts of '{row[COMPOUND]}' in run '{row[RUN]}'. "
                "Keep one of them, or give each its own name."
            )
    quantities = [q for run, rows in runs.items() for q in _quantities(run, rows, retention)]
    units = {(run, name): row[UNIT] for run, rows in runs.items() for name, row in rows.items()}
    return Amounts(quantities, units, retention)


def _quantities(run: str, rows: Mapping[str, dict], retention: str) -> list[Quantity]:
    first = next(iter(rows.values()))
    roles = {row[names.ROLE] for row in rows.values()}
    roles |= {STANDARD} if names.EXCLUDED_STANDARD in roles else set()
    injection = Injection(
        run,
        {name: Measured(Estimate(row[AREA]), row[retention]) for name, row in rows.items()},
        {n: row[names.KNOWN_AMOUNT] for n, row in rows.items() if row[names.KNOWN_AMOUNT] >= 0},
        first[DILUTION],
        first[SAMPLE],
        next((kind for kind in reversed(_ORDER) if kind in roles), UNKNOWN),
        first[LEVEL],
        weight=first[WEIGHT],
    )
    return [
        Quantity(
            injection,
            name,
            Estimate(row[AMOUNT], row[names.AMOUNT_LOW], row[names.AMOUNT_HIGH]),
            row[names.FLAG] or OK,
            row[names.KNOWN_AMOUNT],
            row[names.ROLE] == names.EXCLUDED_STANDARD,
            *(row[key] for key in (names.LOD, names.LOQ, names.INJECTED_AMOUNT, names.RESPONSE)),
        )
        for name, row in rows.items()
    ]


def sheet_rows(amounts: Amounts, average: bool) -> list[SheetRow]:
    """Samples first. Replicates share their type, units, known amounts, and sample name if any.

    A standard that was excluded from a curve is left out of its level's mean, if others remain.
    """
    groups = defaultdict(list)
    for run, quantities in amounts.by_run().items():
        injection = quantities[0].injection
        alone = not (average and (injection.sample or injection.known))
        units = frozenset((q.compound, amounts.units[run, q.compound]) for q in quantities)
        key = injection.type, injection.sample, frozenset(injection.known.items()), units
        groups[run if alone else key].append(quantities)
    ordered = sorted(groups.values(), key=lambda group: _ORDER.index(group[0][0].injection.type))
    runs = [[quantities[0].injection for quantities in group] for group in ordered]
    rows = []
    labels = distinct(_label(injections, average) for injections in runs)
    for name, group, injections in zip(labels, ordered, runs, strict=True):
        columns = defaultdict(list)
        for q in (q for quantities in group for q in quantities):
            columns[q.compound, amounts.units[q.injection.run, q.compound]].append(q)
        cells = {
            column: Replicates(name, [q for q in members if not q.excluded] or members)
            for column, members in columns.items()
        }
        rows.append(SheetRow(name, injections[0].type, [i.run for i in injections], cells))
    return rows


def _label(injections: Sequence[Injection], average: bool) -> str:
    first = injections[0]
    if average and first.sample:
        return first.sample
    if len(injections) == 1:
        return first.run
    if first.level:
        return first.level if first.type.lower() in first.level.lower() else f"Level {first.level}"
    return ", ".join(injection.run for injection in injections)


def peak_traces(tables: Sequence[Table]) -> dict[str, list[list[NamedPeak]]]:
    """For each run, the peaks of each of its channels in order of time."""
    traces = defaultdict(list)
    for index, table in enumerate(tables):
        texts = (typed_texts(table, name) for name in (COMPOUND, COMPONENT))
        for row, name, component in zip(trace_rows(table), *texts, strict=True):
            if isfinite(row.peak.retention_time):
                named = NamedPeak(row.peak, row.channel, name, bool(component))
                traces[row.run.strip(), index, row.channel].append(named)
    runs = defaultdict(list)
    for (run, *_), rows in traces.items():
        runs[run].append(sorted(rows, key=lambda row: row.peak.retention_time))
    return dict(runs)


def locate(
    quantities: Sequence[Quantity], traces: Sequence[Sequence[NamedPeak]]
) -> dict[str, tuple[int, int]]:
    """The trace, and the place in it, of each compound's peak in one run."""
    places = defaultdict(list)
    for k, trace in enumerate(traces):
        for i, row in enumerate(trace):
            places[row.peak.retention_time].append((k, i))
    found = {}
    for q in quantities:
        peak = q.injection.peaks[q.compound]
        if rivals := places.get(peak.retention_time):
            same = (p for p in rivals if traces[p[0]][p[1]].peak.area == peak.area.value)
            found[q.compound] = next(same, rivals[0])
    return found


def doubts(cell: Replicates) -> list[str]:
    """The flags that the reported text does not already tell."""
    told = (q for q in cell.members if q.flag not in (OK, q.below))
    return list(dict.fromkeys(q.flag for q in told if q.quantified or q.flag not in STAND_INS))


def cell_text(cell: Replicates) -> str:
    return reported_mean(cell) + DOUBT_MARK * bool(doubts(cell))


def row_notes(row: SheetRow) -> str:
    compounds = defaultdict(list)
    for (compound, _), cell in row.cells.items():
        notes = doubts(cell)
        if cell.members[0].excluded:
            notes.append("Excluded from the curve")
        elif len(cell.members) < len(row.runs):
            kept = {q.injection.run for q in cell.members}
            notes.append(f"Without {', '.join(run for run in row.runs if run not in kept)}")
        for note in notes:
            compounds[note].append(compound)
    return "; ".join(f"{note}: {', '.join(found)}" for note, found in compounds.items())


def row_results(rows: Sequence[SheetRow], checks: Sequence[Check]) -> list[str]:
    """Each row's worst verdict. A sample does not pass in a sequence that does not."""
    samples = {run for row in rows if row.type == UNKNOWN for run in row.runs}
    verdicts, sequence = defaultdict(set), set()
    for check in checks:
        for run in check.runs:
            verdicts[run].add(check.verdict)
        if check.criterion != acceptance.AMOUNT and samples.isdisjoint(check.runs):
            sequence.add({FAIL: SEQUENCE_FAILS, UNDECIDED: SEQUENCE_UNDECIDED}.get(check.verdict))
    results = []
    for row in rows:
        found = set().union(
            *(verdicts[run] for run in row.runs), sequence if row.type == UNKNOWN else ()
        )
        ranked = FAIL, SEQUENCE_FAILS, UNDECIDED, SEQUENCE_UNDECIDED, PASS
        results.append(next((verdict for verdict in ranked if verdict in found), ""))
    return results


def sheet_columns(rows: Sequence[SheetRow]) -> dict[tuple[str, str], str]:
    """The heading of each (compound, unit)."""
    keys = dict.fromkeys(key for row in rows for key in row.cells)
    return {(name, unit): f"{name} ({unit})" if unit else name for name, unit in keys}


def sheet_tables(rows: Sequence[SheetRow], results: Sequence[str]) -> tuple[Table, Table]:
    """The sheet as text, and as numbers, which are missing where the text is no number."""
    texts, values = [], []
    for key, heading in sheet_columns(rows).items():
        cells = [row.cells.get(key) for row in rows]
        texts.append(text_column(heading, (cell_text(cell) if cell else "" for cell in cells)))
        means = (cell.mean.value if cell and cell.quantified else nan for cell in cells)
        values.append(number_column(key[0], means, key[1]))
    before = [
        text_column(SAMPLE, (row.name for row in rows)),
        category_column(TYPE, (row.type for row in rows)),
        number_column(RUNS, (len(row.runs) for row in rows)),
        category_column(RESULT, results),
    ]
    notes = text_column(NOTES, map(row_notes, rows))
    return (
        build_table("Results", [], [*before, *texts, notes]),
        build_table("Values", values, [*before, notes]),
    )


def limits_text(limits: Limits, unit: str = "") -> str:
    low, high = (f"{limit:.15g}" for limit in limits)
    unit = unit if unit in ("", "%") else f" {unit}"
    if limits[0] == -inf:
        return f"≤ {high}{unit}"
    return f"≥ {low}{unit}" if limits[1] == inf else f"{low} to {high}{unit}"


def criterion_unit(criterion: str) -> str:
    return _SHOWN[criterion][1]


def value_text(check: Check) -> str:
    """The figure, with more digits if rounding would carry it onto or across a limit."""
    value = check.value if isnan(check.at_most) else check.at_most
    if not isfinite(value):
        return ""
    usual = _SHOWN[check.criterion][0]
    usual = len(names.rounded(value).partition(".")[2]) if usual is None else usual
    low, high = check.limits
    fitting = (
        decimals
        for decimals in range(usual, usual + 12)
        if (low <= round(value, decimals) <= high) == (low <= value <= high)
    )
    return f"{'' if isnan(check.at_most) else '<'}{value:.{next(fitting, usual)}f}"


def reason(check: Check) -> str:
    """Why a check did not pass; empty if it did."""
    if (verdict := check.verdict) == PASS:
        return ""
    unit = criterion_unit(check.criterion)
    text, (low, high) = value_text(check) + unit, check.limits
    doubt = check.doubt and f"{check.doubt}."
    if verdict == FAIL:
        side = f"above {high:.15g}" if check.value > high else f"below {low:.15g}"
        return f"{text} is {side}{unit}. {doubt}".strip()
    return doubt or f"It is only known to be {text}."


def checks_table(checks: Sequence[Check]) -> Table:
    return build_table(
        "Checks",
        [
            number_column("Value", (check.value for check in checks)),
            number_column("Lower limit", (check.limits[0] for check in checks)),
            number_column("Upper limit", (check.limits[1] for check in checks)),
        ],
        [
            category_column("Criterion", (check.criterion for check in checks)),
            text_column("Run or sample", (check.subject for check in checks)),
            category_column(COMPOUND, (check.compound for check in checks)),
            category_column(RESULT, (check.verdict for check in checks), (PASS, FAIL, UNDECIDED)),
            text_column("Reason", map(reason, checks)),
        ],
    )
