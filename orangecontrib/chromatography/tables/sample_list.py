"""The sample list: what was entered about runs and levels, and the table that comes of it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import isnan, nan

import numpy as np
from Orange.data import Table

from ..core.errors import ChromatographyError, warn
from ..core.model import listing
from ..core.quantitation.doubts import doubts_text
from ..core.quantitation.quantities import QC, RUN_TYPES, STANDARD, UNKNOWN, Injection
from .columns import RUN, build_table, category_column, number_column, text_column
from .coverage import RECORDED
from .identified import DOUBTS
from .library import COMPOUND
from .peaks import UNIT
from .proposals import Entry, level_in
from .recordings import DILUTION, INJECTION_VOLUME, LEVEL, WEIGHT
from .run_names import find_runs
from .standards import (
    AMOUNT,
    EXPECTED_HEADINGS,
    FIELDS,
    ORDER,
    PROPOSED,
    REPLICATE,
    RUN_FIELDS,
    SAMPLE,
    TYPE,
    amount_cells,
    compound_and_unit,
    merge_row,
    note_unit,
    open_sheet,
    run_cells,
    run_type,
    warn_of_strangers,
    weight_unit,
)
from .typed import Names, TypedTable, is_number, plain, split_unit


@dataclass
class Entries:
    """`runs` has each run's `RUN_FIELDS`, and `amounts` each compound's amount by level.

    `strangers` are a table's rows for runs that are not there.
    """

    runs: dict[str, Entry] = field(default_factory=dict)
    amounts: dict[str, dict[str, float]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    weight_unit: str = ""
    strangers: dict[str, Entry] = field(default_factory=dict)

    def over(self, base: "Entries") -> "Entries":
        """These entries, and those of `base` where there are none."""

        def merged(low: Mapping[str, Entry], high: Mapping[str, Entry]) -> dict[str, Entry]:
            return {key: {**low.get(key, {}), **high.get(key, {})} for key in {**low, **high}}

        return Entries(
            merged(base.runs, self.runs),
            merged(base.amounts, self.amounts),
            base.units | {name: unit for name, unit in self.units.items() if unit},
            self.weight_unit or base.weight_unit,
            base.strangers | self.strangers,
        )


def sample_list_table(
    injections: Sequence[Injection],
    entries: Entries,
    proposed: Mapping[str, Entry],
    recorded: Mapping[str, str],
) -> Table:
    """A row an injection. Units stand in the headings, so that any format keeps them."""

    def with_unit(name: str, unit: str) -> str:
        return f"{name} ({unit})" if unit else name

    def guessed(run: str) -> str:
        return ", ".join(
            column for key, column in RUN_FIELDS.items() if key in proposed.get(run, ())
        )

    stated = [
        number_column(INJECTION_VOLUME, (i.volume for i in injections), "µL"),
        number_column(ORDER, (i.order for i in injections)),
    ]

    return build_table(
        "Sample list",
        [
            number_column(REPLICATE, (i.replicate for i in injections)),
            number_column(DILUTION, (i.dilution for i in injections)),
            number_column(with_unit(WEIGHT, entries.weight_unit), (i.weight for i in injections)),
            *(
                number_column(
                    with_unit(name, entries.units.get(name, "")),
                    (i.known.get(name, nan) for i in injections),
                )
                for name in entries.amounts
            ),
        ],
        [
            category_column(RUN, (i.run for i in injections)),
            category_column(TYPE, (i.type for i in injections), RUN_TYPES),
            category_column(LEVEL, (i.level for i in injections)),
            category_column(SAMPLE, (i.sample for i in injections)),
            text_column(PROPOSED, (guessed(i.run) for i in injections)),
            *(column for column in stated if np.isfinite(column.values).any()),
            text_column(RECORDED, (recorded.get(i.run, "") for i in injections)),
            text_column(DOUBTS, (doubts_text(i.doubts) for i in injections)),
        ],
    )


def is_sample_list(table: Table) -> bool:
    return all(name in table.domain for name in (RUN, TYPE, PROPOSED))


def in_natural_order(names: Collection[str]) -> list[str]:
    """Sorted so that 2 comes before 10."""

    def key(name: str) -> list[str | float]:
        parts = re.split(r"(\d+(?:\.\d+)?)", name)
        return [float(part) if k % 2 else part.casefold() for k, part in enumerate(parts)]

    return sorted(names, key=key)


def has_headings(text: str) -> bool:
    """Whether pasted cells are a table under its headings, and not just values."""
    rows = [line.split("\t") for line in text.splitlines() if line.strip()]
    if len(rows) < 2 or len(rows[0]) < 2 or all(run_type(row[0]) for row in rows):
        return False
    keys = [w for f in (RUN, LEVEL, COMPOUND) for w in (plain(f), *FIELDS[f].split())]
    words_over_numbers = not any(map(is_number, rows[0])) and any(map(is_number, rows[1][1:]))
    blank_corner = not rows[0][0].strip() and all(row[0].strip() for row in rows[1:])
    return plain(split_unit(rows[0][0])[0]) in keys or words_over_numbers or blank_corner


def read_entries(
    table: Table, rows: Mapping[str, Entry], files: Mapping[str, Sequence[str]]
) -> Entries:
    """What a table says about the runs that are so far described by `rows`, and their `files`.

    Its rows are runs, samples or levels, with a column for each compound or the columns Compound
    and Amount. Or they are compounds, with a column for each level.
    """
    typed = open_sheet(table, ())
    levels = _Levels({row["level"] for row in rows.values() if row.get("level")})
    if RUN not in typed and LEVEL not in typed and COMPOUND not in typed:
        first = next((h for h in typed.others if not typed.table.domain[h].is_continuous), None)
        if first is None:
            raise ChromatographyError(
                f"Table '{table.name}' has no column {RUN}, {LEVEL} or {COMPOUND}. Add one."
            )
        typed.headings[COMPOUND if any(map(levels.find, typed.others)) else RUN] = first
    elif plain(typed.headings.get(RUN, "")) == "name" and any(map(levels.find, typed.others)):
        typed.headings[COMPOUND] = typed.headings.pop(RUN)
    by_compound = COMPOUND in typed and AMOUNT not in typed
    entries = _by_compound(typed, levels) if by_compound else _by_run(typed, rows, levels, files)
    typed.warn_of_unused(EXPECTED_HEADINGS)
    return entries


class _Levels(Names):
    """Finds level '1' from 'STD1', 'Standard 1' or 'Level 1' too."""

    def __init__(self, levels: Collection[str]) -> None:
        super().__init__(levels, as_numbers=True)

    def _key(self, name: str) -> str | float:
        key = super()._key(level_in(name))
        return re.sub(r"^qc[-_ ]*", "qc", key) if isinstance(key, str) else key


def _by_compound(typed: TypedTable, levels: _Levels) -> Entries:
    entries = Entries()
    owners = [compound_and_unit(text, Names(())) for text in typed.texts(COMPOUND)]
    row_units = typed.texts(UNIT)
    for heading in filter(typed.holds_numbers, typed.others):
        name = split_unit(heading)[0]
        level = levels.find(heading) or levels.find(name) or name
        for row, (amount, own_unit) in enumerate(typed.quantities(heading)):
            compound, unit = owners[row]
            if compound and not isnan(amount):
                cells = entries.amounts.setdefault(compound, {})
                merge_row(typed.name, compound, cells, {level: amount}, "amounts at level")
                unit = own_unit or unit or row_units[row] or typed.unit(heading)
                note_unit(typed.name, entries.units, compound, unit)
    return entries


def _by_run(
    typed: TypedTable,
    rows: Mapping[str, Entry],
    levels: _Levels,
    files: Mapping[str, Sequence[str]],
) -> Entries:
    amounts, units = amount_cells(typed, ())
    entries = Entries(units=units, weight_unit=weight_unit(typed))
    runs = find_runs([*typed.texts(RUN), *typed.texts(LEVEL)], rows, files)
    samples = Names({row["sample"] for row in rows.values() if row.get("sample")})
    by_run: dict[str, dict[str, float]] = {}
    by_level: dict[str, dict[str, float]] = {}
    strangers = []
    for label, fields, cells in zip(typed.texts(RUN), run_cells(typed), amounts, strict=True):
        label = label or fields.pop("level", "")
        level = levels.find(label)
        run = None if level and RUN not in typed else runs[label]
        sample = samples.find(label)
        members = [run] if run else [r for r in rows if sample and rows[r].get("sample") == sample]
        for member in members:
            merge_row(typed.name, member, entries.runs.setdefault(member, {}), fields)
            merge_row(typed.name, member, by_run.setdefault(member, {}), cells, "amounts of")
        if not members and cells and (level or RUN not in typed):
            known = by_level.setdefault(level or label, {})
            merge_row(typed.name, label, known, cells, "amounts of")
            if fields:
                unused = listing([RUN_FIELDS[key] for key in fields])
                warn(
                    f"{unused} in table '{typed.name}' was not used. Give it by run, not by level."
                )
        elif not members and (label or cells):
            strangers.append(label)
            entries.strangers |= {label: fields | {"known": cells}} if label else {}
    warn_of_strangers(typed.name, strangers, list(rows))
    for run, cells in by_run.items():
        if cells:
            _give_level(run, cells, entries.runs[run], rows[run], by_level)
    for level, cells in by_level.items():
        for compound, amount in cells.items():
            entries.amounts.setdefault(compound, {})[level] = amount
    return entries


def _give_level(
    run: str, cells: dict[str, float], entry: Entry, row: Entry, levels: dict[str, dict[str, float]]
) -> None:
    """Put a run's amounts under its level, or under its own name if the level has others."""
    if "type" not in entry and row["type"] not in (STANDARD, QC):
        entry["type"] = STANDARD if row["type"] == UNKNOWN else row["type"]
    level = entry.get("level") or row.get("level") or run
    level = level if levels.get(level, cells) == cells else f"{level} ({run})"
    levels[level] = cells
    if level != row.get("level") or "type" in entry:
        entry["level"] = level
