"""The results sheet: the Quantifier's amounts read back, grouped by sample, and their checks.

The sheet's columns are Sample, Type, Runs and Result; one for each compound; those of `FACTORS`
that changed any amount; and Notes. A cell ends in `DOUBT_MARK` if its amount is in doubt, and in
`MANUAL_MARK` if it was integrated by hand; Notes says why. `LEGEND` explains words and marks.
Read back, each `Quantity` has its `doubts`, and its `injection` the dilution, weight and volume.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, isfinite, isnan, nan
from statistics import fmean
from typing import NamedTuple

from Orange.data import Table

from ..core.errors import ChromatographyError
from ..core.integration.peak import Peak
from ..core.model import distinct, listing
from ..core.quantitation import acceptance
from ..core.quantitation import doubts as kinds
from ..core.quantitation.acceptance import FAIL, PASS, UNDECIDED, Check, Limits
from ..core.quantitation.calibration import Estimate
from ..core.quantitation.doubts import OK, Doubt, Doubts, holds, read_doubts, serious
from ..core.quantitation.quantities import (
    BLANK,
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
from .amounts import MEANINGS, STAND_INS, Units, reported_mean
from .columns import RUN, build_table, category_column, number_column, numbers, text_column
from .identified import DOUBTS, trace_rows
from .layout import RETENTION_VOLUME
from .library import COMPOUND
from .peaks import AREA, COMPONENT, RETENTION_TIME, UNIT
from .recordings import DILUTION, INJECTION_VOLUME, LEVEL, WEIGHT
from .standards import AMOUNT, SAMPLE, TYPE
from .typed import typed_texts

RUNS, RESULT, NOTES = "Runs", "Result", "Notes"
SEQUENCE_FAILS, SEQUENCE_UNDECIDED = "Sequence fails", "Sequence undecided"
DOUBT_MARK, MANUAL_MARK = "*", "†"
LEGEND = MEANINGS | {
    DOUBT_MARK: "see Notes",
    MANUAL_MARK: "integrated by hand",
    ";": "between replicates that have no mean, since not all were quantified",
}
# The attribute of `Injection` that each of these columns shows.
FACTORS = {DILUTION: "dilution", WEIGHT: "weight", f"{INJECTION_VOLUME} (µL)": "volume"}
# What Values holds for n.d. and <LOQ, as a share of the limit.
BELOW_LIMIT = {"missing": nan, "zero": 0.0, "half": 0.5}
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
        + (retention, INJECTION_VOLUME, names.VOLUME_FACTOR)
    }
    texts = RUN, COMPOUND, names.FLAG, names.ROLE, SAMPLE, LEVEL, UNIT, DOUBTS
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
        volume=first[INJECTION_VOLUME],
        volume_ratio=1.0 if isnan(first[names.VOLUME_FACTOR]) else first[names.VOLUME_FACTOR],
    )
    return [
        Quantity(
            injection,
            name,
            Estimate(row[AMOUNT], row[names.AMOUNT_LOW], row[names.AMOUNT_HIGH]),
            row[names.FLAG] or OK,
            row[names.KNOWN_AMOUNT],
            row[names.ROLE] == names.EXCLUDED_STANDARD,
            row[names.LOD],
            row[names.LOQ],
            row[names.INJECTED_AMOUNT],
            row[names.RESPONSE],
            _doubts_of(row[names.FLAG], row[DOUBTS]),
        )
        for name, row in rows.items()
    ]


def _doubts_of(flag: str, text: str) -> Doubts:
    """A flag that is not among the doubts, as in a table of an earlier release, is one too."""
    found = read_doubts(text)
    sure = flag in ("", OK, kinds.NOT_DETECTED, kinds.BELOW_LOD, kinds.BELOW_LOQ)
    return found if sure or holds(found, flag) else (Doubt(flag), *found)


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


def doubts(cell: Replicates) -> list[Doubt]:
    """Those that the reported text does not already tell."""
    return list(
        dict.fromkeys(d for q in cell.members for d in serious(q.doubts) if not _told(q, d))
    )


def _told(q: Quantity, doubt: Doubt) -> bool:
    stands_in = doubt.kind in (q.below or q.flag, kinds.NO_CURVE) and doubt.kind in STAND_INS
    return stands_in and not q.quantified


def marks(quantities: Sequence[Quantity]) -> str:
    """What follows the text of a cell that stands for `quantities`."""
    if not any(q.doubts for q in quantities):
        return ""
    by_hand = any(holds(q.doubts, kinds.MANUAL) for q in quantities)
    return DOUBT_MARK * bool(doubts(Replicates("", quantities))) + MANUAL_MARK * by_hand


def cell_text(cell: Replicates) -> str:
    return reported_mean(cell) + marks(cell.members)


def row_notes(row: SheetRow, unmet: Sequence[Check]) -> str:
    """Each doubt with its compounds and reason, and why the checks `unmet` are Undecided."""
    compounds: dict[Doubt, dict[str, None]] = defaultdict(dict)
    for (compound, _), cell in row.cells.items():
        notes = [
            doubt
            for q in cell.members
            for doubt in q.doubts
            if doubt.kind not in (kinds.PROPOSED_TYPE, kinds.PROPOSED_REPLICATES)
            if doubt.reason or not _told(q, doubt)
        ]
        if cell.members[0].excluded:
            notes.append(Doubt("Excluded from the curve"))
        elif len(cell.members) < len(row.runs):
            kept = {q.injection.run for q in cell.members}
            notes.append(Doubt(f"Without {', '.join(run for run in row.runs if run not in kept)}"))
        for note in {note.kind: note for note in notes}.values():  # one reason for replicates
            compounds[note][compound] = None
    told = [
        name
        for (name, _), cell in row.cells.items()
        if any(serious(q.doubts) for q in cell.members)
    ]
    what = "replicates" if row.type == UNKNOWN else "type"
    for check in unmet:
        if check.rests_on_proposal:
            compounds[Doubt(f"Confirm the proposed {what}")][check.compound] = None
        elif not (check.doubt or isnan(check.at_most)):
            reason = f"it is only known to be under {check.at_most:.3g}"
            compounds[Doubt(f"{check.criterion} undecided", reason)][check.compound] = None
        elif check.doubt and check.compound not in told:
            reason = check.doubt[:1].lower() + check.doubt[1:]
            compounds[Doubt(f"{check.criterion} undecided", reason)][check.compound] = None
    return "; ".join(
        f"{kind}: {', '.join(found)}" + f" ({reason})" * bool(reason)
        for (kind, reason), found in compounds.items()
    )


def row_results(rows: Sequence[SheetRow], checks: Sequence[Check]) -> list[str]:
    """Each row's worst verdict. A sample does not pass in a sequence that does not."""
    samples = {run for row in rows if row.type == UNKNOWN for run in row.runs}
    verdicts, sequence = defaultdict(set), set()
    for check in checks:
        for run in check.runs:
            verdicts[run].add(check.verdict)
        if not check.runs or (
            check.criterion != acceptance.AMOUNT and samples.isdisjoint(check.runs)
        ):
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


def sheet_tables(rows: Sequence[SheetRow], checks: Sequence[Check]) -> tuple[Table, Table]:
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
        category_column(RESULT, row_results(rows, checks)),
    ]
    unmet = defaultdict(list)
    for check in (check for check in checks if check.runs and check.verdict == UNDECIDED):
        unmet[check.runs[0]].append(check)
    notes = (row_notes(row, [check for run in row.runs for check in unmet[run]]) for row in rows)
    after = [*(text_column(*pair) for pair in row_factors(rows).items()), text_column(NOTES, notes)]
    return (
        build_table("Results", [], [*before, *texts, *after]),
        build_table("Values", values, [*before, *after]),
    )


def row_factors(rows: Sequence[SheetRow]) -> dict[str, list[str]]:
    """By heading of `FACTORS`, each row's text; only those that changed any amount."""
    runs = [[q.injection for q in next(iter(row.cells.values())).members] for row in rows]
    every = [injection for own in runs for injection in own]
    used = {
        "dilution": any(i.dilution > 0 and i.dilution != 1 for i in every),
        "weight": any(i.weight > 0 for i in every),
        "volume": any(i.volume_ratio != 1 for i in every),
    }
    return {
        heading: [
            ", ".join(dict.fromkeys(f"{x:.7g}" for i in own if (x := getattr(i, key)) > 0))
            for own in runs
        ]
        for heading, key in FACTORS.items()
        if used[key]
    }


def filled_values(values: Table, rows: Sequence[SheetRow], share: float) -> Table:
    """`values` with that share of the LOD for n.d., and of the LOQ for <LOQ, in each run.

    Without a limit, n.d. is zero. An amount that is unknown stays missing.
    """

    def amount(q: Quantity) -> float:
        return q.amount.value if q.quantified else share * acceptance.at_most(q)

    filled = values.copy()
    with filled.unlocked():
        for column, key in enumerate(sheet_columns(rows)):
            for place, row in enumerate(rows):
                cell = row.cells.get(key)
                if cell and not (cell.quantified or holds(cell.members[0].doubts, kinds.NO_CURVE)):
                    filled.X[place, column] = fmean(map(amount, cell.members))
    return filled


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
        if (low <= round(value, decimals) <= high) == acceptance.within(value, check.limits)
    )
    return f"{'' if isnan(check.at_most) else '<'}{value:.{next(fitting, usual)}f}"


def reason(check: Check) -> str:
    """Why a check did not pass; empty if it did."""
    if (verdict := check.verdict) == PASS:
        return ""
    unit = criterion_unit(check.criterion)
    text, (low, high) = value_text(check) + unit, check.limits
    doubt = check.doubt and f"{check.doubt}."
    if verdict == FAIL or (check.rests_on_proposal and (check.value > high or check.value < low)):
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
