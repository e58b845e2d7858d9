"""The standards table or sample list: a row a run, with its type, known amounts and dilution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, isnan, nan
from typing import Any

from Orange.data import Table

from ..core.errors import ChromatographyError, warn
from ..core.model import listing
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
from .layout import axis_of, time_variable
from .library import COMPOUND, COMPOUND_SYNONYMS
from .peaks import UNIT
from .recordings import DILUTION, LEVEL, VIAL, WEIGHT
from .typed import Names, TypedTable, is_number, plain, split_unit, typed_texts

AMOUNT = "Amount"
SAMPLE = "Sample"
TYPE = "Type"
REPLICATE = "Replicate"
PROPOSED = "Proposed"
# The column for each attribute of `Injection` that describes a run.
RUN_FIELDS = {
    "type": TYPE,
    "level": LEVEL,
    "sample": SAMPLE,
    "replicate": REPLICATE,
    "dilution": DILUTION,
    "weight": WEIGHT,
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
    PROPOSED: "",
    # These are not used, but must not be taken for compounds.
    VIAL: "vialnumber vialno position",
    "Injection volume": "injvol injvolume",
}
_TYPE_WORDS = {
    UNKNOWN: "sample unknown unk analyte spiked unspiked",
    STANDARD: "standard std cal calib calibration calibrant calibrator calibrationstandard",
    BLANK: "blank blk solvent matrix doubleblank",
    QC: "qc control qualitycontrol check checkstandard qccheck validate validation",
    REFERENCE: "reference ref",
}


@dataclass(frozen=True)
class Sheet:
    """Injections without peaks, by run name, each compound's unit, and that of the weights."""

    injections: Mapping[str, Injection]
    units: Mapping[str, str]
    weight_unit: str = ""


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
        ],
    )


def read_sheet(table: Table | None, runs: Sequence[str], compounds: Sequence[str]) -> Sheet:
    """What `table` says about `runs`.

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
    names, strangers = Names(runs, as_numbers=True), []
    for name, fields, cells in zip(typed.texts(RUN), run_cells(typed), amounts, strict=True):
        if (run := names.find_file(name)) is None:
            # A blank or a reference may have served an earlier widget, and gone no further.
            if cells or (name and fields.get("type") not in (BLANK, REFERENCE)):
                strangers.append(name)
            continue
        if fields.get("dilution") == 1 and "dilution" in stated.get(run, {}):
            del fields["dilution"]  # as good as an empty cell
        merge_row(table.name, run, stated.setdefault(run, {}), fields)
        merge_row(table.name, run, known.setdefault(run, {}), cells, "amounts of")
    warn_of_strangers(table.name, strangers, runs)
    typed.warn_of_unused(EXPECTED_HEADINGS)
    injections = {run: Injection(run, known=known[run], **stated[run]) for run in stated}
    for injection in injections.values():
        check_injection(f"In table '{table.name}', run", injection)
    return Sheet(injections, units, weight_unit(typed))


def holds_chromatograms(table: Table) -> bool:
    axis = time_variable(table.domain)
    return axis is not None and axis in table.domain.metas and axis.name == axis_of(table).name


def open_sheet(table: Table, compounds: Sequence[str]) -> TypedTable:
    if holds_chromatograms(table):
        raise ChromatographyError(
            f"Table '{table.name}' holds chromatograms, where a list of runs is needed. "
            "Double-click the link and choose another output."
        )
    typed = TypedTable(table, FIELDS, compounds)
    typed.texts(PROPOSED)
    # A type such as 'juice', or a replicate 'a', means something else, and is left unused.
    for field, understood in ((TYPE, run_type), (REPLICATE, is_number)):
        if field in typed and not any(map(understood, typed_texts(table, typed.headings[field]))):
            typed.set_aside(field)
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
    for field, column in RUN_FIELDS.items():
        cells = typed.texts(column) if field in TEXT_FIELDS else typed.numbers(column).tolist()
        for row, cell in zip(rows, cells, strict=True):
            if cell != "" and cell == cell:
                row[field] = run_type(cell) if field == "type" else cell
                if row[field] == "":
                    raise typed.refusal(column, cell, f"is none of {listing(RUN_TYPES)}")
    return rows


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
            f"not among those connected. Use the runs' own names, such as {listing(runs, 2)}."
        )


def check_injection(where: str, injection: Injection) -> None:
    faults = {
        "a negative amount": any(amount < 0 for amount in injection.known.values()),
        "a dilution that is not above zero": not 0 < injection.dilution < inf,
        "a weight that is not above zero": injection.weight <= 0,
    }
    if fault := next((text for text, found in faults.items() if found), ""):
        raise ChromatographyError(f"{where} '{injection.run}' has {fault}. Correct it.")
