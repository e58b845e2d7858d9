"""The standards table: a row a run, with known amounts, a dilution and a sample name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

import numpy as np
from Orange.data import Table

from ..core.errors import ChromatographyError, warn
from ..core.model import listing
from ..core.quantitation.quantities import Injection
from .columns import RUN, build_table, number_column, text_column
from .library import COMPOUND
from .typed import column_names, typed_numbers, typed_texts

AMOUNT = "Amount"
DILUTION = "Dilution"
SAMPLE = "Sample"

_NAME_AND_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")


@dataclass(frozen=True)
class Sheet:
    """Injections without peaks, by run name, and each compound's unit."""

    injections: Mapping[str, Injection]
    units: Mapping[str, str]


def standards_table(injections: Sequence[Injection]) -> Table:
    """The table that `read_sheet` reads, in its long form, which suits any compound name."""
    rows = [(i, *known) for i in injections for known in i.known.items() or [("", np.nan)]]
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

    It has a column for each compound, or the columns Compound and Amount. A heading may end in
    a unit in brackets. Names are matched exactly, or else whatever their case; a run may also be
    given by its file name. Amounts that match none of `compounds` keep the table's name for them.
    """
    if table is None:
        return Sheet({}, {})
    if RUN not in table.domain:
        raise ChromatographyError(
            f"Table '{table.name}' has no column '{RUN}'. The standards need a row for each run, "
            "with its name and a column of amounts for each compound."
        )
    cells, units = _amount_cells(table, compounds)
    dilutions, samples = typed_numbers(table, DILUTION), typed_texts(table, SAMPLE)
    injections: dict[str, Injection] = {}
    strangers = []
    for row, name in enumerate(typed_texts(table, RUN)):
        run = _among(name, runs) or _among(PureWindowsPath(name).stem, runs)
        if run is None:
            strangers += [name] if name or cells[row] else []
            continue
        before = injections.get(run, Injection(run))
        dilution = before.dilution if np.isnan(dilutions[row]) else float(dilutions[row])
        injections[run] = replace(
            before,
            known={**before.known, **cells[row]},
            dilution=dilution,
            sample=samples[row] or before.sample,
        )
        _check(table.name, before, injections[run])
    if strangers:
        warn(
            f"Table '{table.name}' lists run {listing(list(dict.fromkeys(strangers)))}, which is "
            f"not among the peaks. Use the runs' own names, such as {listing(runs, 2)}."
        )
    return Sheet(injections, units)


def _amount_cells(
    table: Table, compounds: Sequence[str]
) -> tuple[list[dict[str, float]], dict[str, str]]:
    """Each row's amounts by compound, and the compounds' units."""
    cells: list[dict[str, float]] = [{} for _ in range(len(table))]
    units = {}
    long_form = COMPOUND in table.domain
    for heading in column_names(table):
        variable = table.domain[heading]
        split = None if _among(heading, compounds) else _NAME_AND_UNIT.fullmatch(heading)
        name, unit = split.groups() if split else (heading, variable.attributes.get("unit", ""))
        holds_amounts = name == AMOUNT or (
            not long_form and (variable.is_continuous or split or _among(name, compounds))
        )
        if heading in (RUN, DILUTION, SAMPLE) or not holds_amounts:
            continue
        owners = typed_texts(table, COMPOUND) if long_form else [name] * len(table)
        for row, amount in enumerate(typed_numbers(table, heading).tolist()):
            if np.isfinite(amount):
                compound = _among(owners[row], compounds) or owners[row]
                cells[row][compound], units[compound] = amount, str(unit)
    return cells, units


def _among(name: str, names: Sequence[str]) -> str | None:
    if name in names:
        return name
    alike = [other for other in names if other.casefold() == name.strip().casefold()]
    return alike[0] if len(alike) == 1 else None


def _check(table: str, before: Injection, now: Injection) -> None:
    faults = {
        "a negative amount": any(amount < 0 for amount in now.known.values()),
        "a dilution that is not above zero": not 0 < now.dilution < np.inf,
        "two dilutions": before.dilution not in (1, now.dilution),
        "two amounts of one compound": any(now.known[c] != a for c, a in before.known.items()),
    }
    if fault := next((text for text, found in faults.items() if found), ""):
        raise ChromatographyError(f"In table '{table}', run '{now.run}' has {fault}. Correct it.")
