"""The standards table or sample list: a row a run, with its type, known amounts and dilution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf, isnan, nan
from typing import Any

from Orange.data import Table

from ..core.errors import ChromatographyError, warn
from ..core.model import listing
from ..core.quantitation.doubts import NO_DATA, doubts_text, holds, read_doubts
from ..core.quantitation.quantities import (
    BLANK,
    QC,
    REFERENCE,
    RUN_TYPES,
    STANDARD,
    UNKNOWN,
    Injection,
)
from .columns import RUN, build_table, number_column, text_column
from .coverage import RECORDED
from .headings import with_own_headings
from .identified import DOUBTS
from .layout import axis_of, time_variable
from .library import COMPOUND, COMPOUND_SYNONYMS
from .peaks import UNIT
from .recordings import DILUTION, INJECTION_VOLUME, LEVEL, VIAL, WEIGHT
from .run_names import find_runs
from .typed import Names, TypedTable, is_number, plain, split_unit, typed_texts

AMOUNT = "Amount"
SAMPLE = "Sample"
TYPE = "Type"
REPLICATE = "Replicate"
PROPOSED = "Proposed"
ORDER = "Injection order"
# The column for each attribute of `Injection` that describes a run.
RUN_FIELDS = {
    "type": TYPE,
    "level": LEVEL,
    "sample": SAMPLE,
    "replicate": REPLICATE,
    "dilution": DILUTION,
    "weight": WEIGHT,
    "volume": INJECTION_VOLUME,
}
TEXT_FIELDS = ("type", "level", "sample")
EXPECTED_HEADINGS = f"{RUN}, {', '.join(RUN_FIELDS.values())}, or with a compound's name"

_AMOUNT_WORDS = "concentration conc knownamount nominal nominalconcentration quantity content"
FIELDS = {
    RUN: "runname runid file filename datafile injectionname chromatogram "
    "samplename sample sampleid name standard injection",
    COMPOUND: COMPOUND_SYNONYMS,
    AMOUNT: _AMOUNT_WORDS,
    UNIT: "units",
    TYPE: "sampletype runtype injectiontype role kind",
    LEVEL: "calibrationlevel callevel standardlevel lvl",
    SAMPLE: "samplename sampleid group name",
    REPLICATE: "rep repeat replicatenumber replicateno",
    DILUTION: "dilutionfactor dil dilfactor df diluted",
    WEIGHT: "sampleweight sampleamount samplemass wt",
    INJECTION_VOLUME: "injvol injvolume injectedvolume",
    ORDER: "",
    PROPOSED: "",
    RECORDED: "",
    DOUBTS: "",
    # This is not used, but must not be taken for a compound.
    VIAL: "vialnumber vialno position",
}
_HEADINGS = {key for name, words in FIELDS.items() for key in (plain(name), *words.split())}
_MICROLITRES_IN = {"": 1.0, "ul": 1.0, "μl": 1.0, "nl": 1e-3, "ml": 1e3}
_TYPE_WORDS = {
    UNKNOWN: "sample unknown unk analyte spiked unspiked",
    STANDARD: "standard std cal calib calibration calibrant calibrator calibrationstandard",
    BLANK: "blank blk solvent matrix doubleblank",
    QC: "qc control qualitycontrol check checkstandard qccheck validate validation",
    REFERENCE: "reference ref",
}


@dataclass(frozen=True)
class Sheet:
    """Injections without peaks, by run name, each compound's unit, and that of the weights.

    `absent` are the listed injections that are not among the runs. `entries` has what was stated
    of each of either kind, and `recorded` each run's text in that column.
    """

    injections: Mapping[str, Injection]
    units: Mapping[str, str]
    weight_unit: str = ""
    absent: Mapping[str, Injection] = field(default_factory=dict)
    entries: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    recorded: Mapping[str, str] = field(default_factory=dict)


def standards_table(injections: Sequence[Injection]) -> Table:
    """The table that `read_sheet` reads, in its long form, which suits any compound name."""
    rows = [(i, *known) for i in injections for known in i.known.items() or [("", nan)]]
    return build_table(
        "Standards",
        [
            number_column(AMOUNT, (amount for _, _, amount in rows)),
            number_column(DILUTION, (injection.dilution for injection, _, _ in rows)),
        ],
        [
            text_column(RUN, (injection.run for injection, _, _ in rows)),
            text_column(COMPOUND, (compound for _, compound, _ in rows)),
            text_column(SAMPLE, (injection.sample for injection, _, _ in rows)),
            text_column(DOUBTS, (doubts_text(injection.doubts) for injection, _, _ in rows)),
        ],
    )


def read_sheet(
    table: Table | None,
    runs: Sequence[str],
    compounds: Sequence[str],
    files: Mapping[str, Sequence[str]] | None = None,
) -> Sheet:
    """What `table` says about `runs`, whose paths are `files`.

    It has a column for each compound, or the columns Compound and Amount. Amounts that match
    none of `compounds` keep the table's name for them.
    """
    if table is None:
        return Sheet({}, {})
    typed = open_sheet(table, compounds)
    if RUN not in typed:
        raise ChromatographyError(
            f"Table '{table.name}' has no column '{RUN}'. The standards need a row for each run, "
            "with its name and a column of amounts for each compound."
        )
    amounts, units = amount_cells(typed, compounds)
    known: dict[str, dict[str, float]] = {}
    stated: dict[str, dict[str, Any]] = {}
    found, strangers, recorded = find_runs(typed.texts(RUN), runs, files or {}), [], {}
    extras = typed.numbers(ORDER).tolist(), typed.texts(DOUBTS), typed.texts(RECORDED)
    rows = zip(typed.texts(RUN), run_cells(typed), amounts, *extras, strict=True)
    for name, fields, cells, order, doubts, span in rows:
        fields |= {"doubts": read_doubts(doubts)} if doubts else {}
        fields |= {} if isnan(order) else {"order": order}
        if (run := found[name] or name) != found[name]:
            lost = holds(fields.get("doubts", ()), NO_DATA)
            # A blank or a reference may have served an earlier widget, and gone no further.
            if not (lost or cells or (name and fields.get("type") not in (BLANK, REFERENCE))):
                continue
            strangers += [name] * (not lost)
        if fields.get("dilution") == 1 and "dilution" in stated.get(run, {}):
            del fields["dilution"]  # as good as an empty cell
        if run:
            merge_row(table.name, run, stated.setdefault(run, {}), fields)
            merge_row(table.name, run, known.setdefault(run, {}), cells, "amounts of")
            recorded[run] = span
    warn_of_strangers(table.name, strangers, runs)
    typed.warn_of_unused(EXPECTED_HEADINGS)
    listed = {run: Injection(run, known=known[run], **stated[run]) for run in stated}
    for injection in listed.values():
        check_injection(f"In table '{table.name}', run", injection)
    present = set(found.values())
    injections = {run: entry for run, entry in listed.items() if run in present}
    absent = {run: entry for run, entry in listed.items() if run not in present}
    return Sheet(injections, units, weight_unit(typed), absent, stated, recorded)


def holds_chromatograms(table: Table) -> bool:
    axis = time_variable(table.domain)
    return axis is not None and axis in table.domain.metas and axis.name == axis_of(table).name


def is_heading(text: str) -> bool:
    return plain(split_unit(text)[0]) in _HEADINGS


def open_sheet(table: Table, compounds: Sequence[str]) -> TypedTable:
    if holds_chromatograms(table):
        raise ChromatographyError(
            f"Table '{table.name}' holds chromatograms, where a list of runs is needed. "
            "Double-click the link and choose another output."
        )
    table = with_own_headings(table, is_heading)
    typed = TypedTable(table, FIELDS, compounds)
    for ours in (PROPOSED, RECORDED, DOUBTS, ORDER):
        typed.texts(ours)
    # A type such as 'juice', or a replicate 'a', means something else, and is left unused.
    for name, understood in ((TYPE, run_type), (REPLICATE, is_number)):
        if name in typed and not any(map(understood, typed_texts(table, typed.headings[name]))):
            typed.set_aside(name)
    if (
        RUN in typed
        and COMPOUND in typed
        and AMOUNT not in typed
        and typed.holds_numbers(typed.headings[COMPOUND])
    ):
        del typed.headings[COMPOUND]  # amounts of a compound that is called 'Analyte'
    if (
        AMOUNT in typed
        and COMPOUND not in typed
        and plain(typed.headings.get(SAMPLE, "")) == "name"
    ):
        known = Names(compounds)
        if any(known.find(name) for name in typed.texts(SAMPLE)):
            typed.headings[COMPOUND] = typed.headings.pop(SAMPLE)
    return typed


def run_cells(typed: TypedTable) -> list[dict[str, Any]]:
    """What each row states of `RUN_FIELDS`."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(typed.table))]
    for key, column in RUN_FIELDS.items():
        cells: list[Any] = (
            typed.texts(column) if key in TEXT_FIELDS else typed.numbers(column).tolist()
        )
        if column == INJECTION_VOLUME:
            cells = list[Any](_microlitres(typed))
        for row, cell in zip(rows, cells, strict=True):
            if cell != "" and cell == cell:
                row[key] = run_type(cell) if key == "type" else cell
                if row[key] == "":
                    raise typed.refusal(column, cell, f"is none of {listing(RUN_TYPES)}")
    return rows


def _microlitres(typed: TypedTable) -> list[float]:
    volumes, stated = [], typed.unit(INJECTION_VOLUME)
    for value, own in typed.quantities(INJECTION_VOLUME):
        if (unit := (own or stated).casefold()) not in _MICROLITRES_IN:
            raise typed.refusal(INJECTION_VOLUME, f"{value:g} {unit}", "cannot be turned into µL")
        volumes.append(value * _MICROLITRES_IN[unit])
    return volumes


def amount_cells(
    typed: TypedTable, compounds: Sequence[str]
) -> tuple[list[dict[str, float]], dict[str, str]]:
    """Each row's amounts by compound, and the compounds' units."""
    names, count = Names(compounds, as_numbers=True), len(typed.table)
    columns = []  # a heading, and for each row the compound and the unit that go with it
    if COMPOUND in typed and AMOUNT in typed:
        owners = [compound_and_unit(text, names) for text in typed.texts(COMPOUND)]
        columns.append((AMOUNT, [(c, unit or typed.unit(AMOUNT)) for c, unit in owners]))
    elif COMPOUND not in typed:
        columns += [(AMOUNT, [(AMOUNT, typed.unit(AMOUNT))] * count)] * (AMOUNT in typed)
        for heading in typed.others:
            name, unit = compound_and_unit(heading, names)
            if name in compounds or typed.holds_numbers(heading):
                unit = unit or (typed.unit(heading) if name == split_unit(heading)[0] else "")
                columns.append((heading, [(name, unit)] * count))
    rows: list[dict[str, float]] = [{} for _ in range(count)]
    units: dict[str, str] = {}
    row_units = typed.texts(UNIT)
    for heading, owners in columns:
        for row, (amount, own_unit) in enumerate(typed.quantities(heading)):
            if not isnan(amount):
                name, unit = owners[row]
                merge_row(typed.name, f"row {row + 1}", rows[row], {name: amount}, "amounts of")
                note_unit(typed.name, units, name, own_unit or unit or row_units[row])
    return rows, units


def compound_and_unit(text: str, names: Names) -> tuple[str, str]:
    """The compound that 'glucose (mM)' or 'Glucose conc.' stands for, and any unit."""
    if found := names.find(text.strip()):
        return found, ""
    name, unit = split_unit(text)
    words = [w for w in name.split() if plain(w) not in ["amount", *_AMOUNT_WORDS.split()]]
    return names.find(name) or names.find(" ".join(words)) or name, unit


def note_unit(table: str, units: dict[str, str], compound: str, unit: str) -> None:
    before = units.get(compound, "")
    if before and unit and before.casefold() != unit.casefold():
        raise ChromatographyError(
            f"Table '{table}' gives '{compound}' in both {before} and {unit}. Use one unit."
        )
    units[compound] = before or unit


def weight_unit(typed: TypedTable) -> str:
    return next(filter(None, (unit for _, unit in typed.quantities(WEIGHT))), typed.unit(WEIGHT))


def run_type(text: str) -> str:
    """The one of `RUN_TYPES` that `text` is a word for; empty if there is none."""
    return next((kind for kind, words in _TYPE_WORDS.items() if plain(text) in words.split()), "")


def merge_row(
    table: str, run: str, before: dict[str, Any], row: Mapping[str, Any], what: str = "entries for"
) -> None:
    """Add a row's cells to those of the run's earlier rows, which they must not contradict."""
    for key, value in row.items():
        if before.get(key, value) != value and (key, before[key]) != ("dilution", 1):
            raise ChromatographyError(
                f"In table '{table}', '{run}' has two {what} {key}. Correct one of them."
            )
        before[key] = value


def warn_of_strangers(table: str, strangers: Sequence[str], runs: Sequence[str]) -> None:
    if strangers:
        warn(
            f"Table '{table}' lists run {listing(list(dict.fromkeys(strangers)))}, which is "
            "not among those connected, or could be several of them. Use the runs' own names, "
            f"such as {listing(runs, 2)}, or their files' names with the folder."
        )


def check_injection(where: str, injection: Injection) -> None:
    faults = {
        "a negative amount": any(amount < 0 for amount in injection.known.values()),
        "a dilution that is not above zero": not 0 < injection.dilution < inf,
        "a weight that is not above zero": injection.weight <= 0,
        "an injection volume that is not above zero": injection.volume <= 0,
    }
    if fault := next((text for text, found in faults.items() if found), ""):
        raise ChromatographyError(f"{where} '{injection.run}' has {fault}. Correct it.")
