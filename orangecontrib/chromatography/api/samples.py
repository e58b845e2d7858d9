"""The sample list: what each run is, and the known amounts of standards and QCs."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import nan
from pathlib import Path
from typing import Any

from Orange.data import Table

from ..core.errors import ChromatographyError, warn
from ..core.model import Run, listing
from ..core.quantitation.doubts import DOUBTFUL_ENTRY, NO_DATA, Doubt, Doubts
from ..core.quantitation.quantities import (
    BLANK,
    QC,
    REFERENCE,
    RUN_TYPES,
    STANDARD,
    UNKNOWN,
    Injection,
)
from ..tables.chromatograms import from_runs, to_runs
from ..tables.columns import RUN
from ..tables.coverage import coverage_texts
from ..tables.proposals import (
    FACTORS,
    Entry,
    doubtful_entries,
    file_fields,
    guesses,
    propose,
    source_files,
    type_in,
)
from ..tables.recordings import SOURCE_FILE, unread_files
from ..tables.run_names import file_stem
from ..tables.sample_list import Entries, in_natural_order, read_entries, sample_list_table
from ..tables.standards import RUN_FIELDS, check_injection, run_type, warn_of_strangers
from ..tables.typed import typed_texts
from .injections import warn_of_doubt
from .list_files import as_list, is_list

__all__ = ["SampleList", "sample_list"]


@dataclass(frozen=True)
class SampleList:
    """`table` has a row for each run, and is what `quantify` takes as `standards`.

    `standards`, `blanks`, `references` and `samples` are the chromatograms of each type, or None
    where there are none; QCs go with the samples. `levels` are in order. `entries` holds what was
    entered or read from a table, and `proposed` what was only suggested, by run.
    """

    table: Table
    standards: Table | None
    blanks: Table | None
    references: Table | None
    samples: Table | None
    levels: list[str]
    entries: Entries = field(repr=False)
    proposed: Mapping[str, Entry] = field(repr=False)

    @property
    def rows(self) -> dict[str, Entry]:
        """What holds for each run, whether entered or proposed."""
        return _rows(self.proposed, self.entries)


class Chromatograms:
    """A table of runs that hands out the same part for the same names, however often asked."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._parts: dict[str, tuple[list[str], Table | None]] = {}

    @cached_property
    def runs(self) -> dict[str, Run]:
        return {run.name: run for run in to_runs(self.table)}

    @cached_property
    def coverage(self) -> dict[str, str]:
        return coverage_texts(self.runs.values())

    def part(self, title: str, names: list[str]) -> Table | None:
        if title not in self._parts or self._parts[title][0] != names:
            table = from_runs([self.runs[name] for name in names], title) if names else None
            self._parts[title] = names, table
        return self._parts[title][1]


def sample_list(
    data: Table | Chromatograms | None,
    *,
    runs: Table | None = None,
    table: Table | str | os.PathLike[str] | None = None,
    entries: Mapping[str, Mapping[str, Any]] | None = None,
    amounts: Mapping[str, Mapping[str, float]] | None = None,
    unit: str | Mapping[str, str] = "",
    weight_unit: str = "",
    confirm: bool = False,
    unread: Collection[str | os.PathLike[str]] = (),
    earlier: Mapping[str, Entry] | None = None,
) -> SampleList:
    """Say what each run is, and sort the chromatograms by type.

    What is not given is proposed from the files' own fields, and else from the names: 'STD2-1' is
    the first injection of the standard of level 2. The column Proposed says what was.
    What is listed but has no run gets a row too, so that no check passes without it.

    Parameters
    ----------
    data : Table or None
        Chromatograms. With None, the runs are those of `runs`.
    runs : Table, optional
        `Reading.runs`, for the types, levels, sample names, dilutions, weights, injection volumes
        and dates in the files.
    table : Table or path, optional
        A typed list, or its .csv, .tab or .xlsx file. Its rows are runs, samples or levels, with
        any of Type, Level, Sample, Replicate, Dilution, Weight and Injection volume and a column
        of amounts for each compound. Or they are compounds, with a column for each level.
    entries : dict, optional
        By run, any of "type" ("Sample", "Standard", "Blank", "QC" or "Reference"), "level",
        "sample", "replicate", "dilution" (10 for tenfold), "weight" and "volume" (µL). They
        outrank `table`.
    amounts : dict, optional
        By compound, its amount at each level, before dilution. They outrank `table`.
    unit : str or dict, optional
        The unit of the amounts for which `table` states none, or units by compound.
    weight_unit : str, optional
        The unit of the weights.
    confirm : bool
        Whether the proposals are right. Until they are confirmed, a run that only its name makes a
        replicate or no sample must also pass as a sample of its own.
    unread : list of path, optional
        The files that could not be read, besides those that `runs` knows of.
    earlier : dict, optional
        Like `entries`, but made for other injections of the same names. They are only proposed,
        and a dilution, weight or volume is not applied but puts the run in doubt.

    Returns
    -------
    SampleList
        The list as a `table` for `quantify`, and the chromatograms of each type.

    Examples
    --------
    >>> data = chrom.simulate("calibration").chromatograms
    >>> listed = chrom.sample_list(data, entries={"Unknown B": {"dilution": 10}})
    >>> listed.levels
    ['5', '10', '20', '50', '100']
    >>> listed.samples.domain["Run"].values
    ('Unknown A', 'Unknown B')
    """
    source = Chromatograms(data) if isinstance(data, Table) else data
    names, files = listed_runs(source, runs), file_fields(runs)
    given = Entries(
        {run: _checked(run, entry) for run, entry in (entries or {}).items()},
        {c: {str(k): x for k, x in cells.items()} for c, cells in (amounts or {}).items()},
        {} if isinstance(unit, str) else dict(unit),
        weight_unit,
    )
    warn_of_strangers("entries", [run for run in given.runs if run not in names], names)
    unread = [*unread, *unread_files(runs)]
    stems = (file_stem(os.fspath(path)) for path in unread if not is_list(Path(path), names))
    lost = [stem for stem in stems if stem not in names]
    every = list(dict.fromkeys([*names, *lost]))
    if table is not None:
        so_far = _rows(_proposals(every, files, given, earlier or {}), given)
        given = given.over(read_entries(as_list(table), so_far, source_files(files)))
    if isinstance(unit, str):
        given.units = {name: given.units.get(name) or unit for name in given.amounts}
    proposed = _proposals(every, files, given, earlier or {})
    if confirm:
        given = Entries(confirmed(proposed)).over(given)
        proposed = _proposals(every, files, given, earlier or {})
    rows = _rows(proposed, given)
    doubts = _entry_doubts(rows, given, earlier or {})
    injections = []
    for run, row in rows.items():
        file = files.get(run, {})
        injection = _injection(run, row | {"order": file.get("order", nan)}, given)
        guessed = () if injection.known else guesses(run, row, proposed[run], file)
        own = (Doubt(NO_DATA),) if run in lost else doubts.get(run, ())
        injections.append(replace(injection, doubts=own + guessed))
    present = injections[: len(names)]
    levels, idle = _levels(injections, given)
    injections += _without_runs(idle, given, rows)

    def part(title: str, *types: str) -> Table | None:
        return source and source.part(title, [i.run for i in present if i.type in types])

    return SampleList(
        sample_list_table(injections, given, proposed, source.coverage if source else {}),
        part("Standards", STANDARD),
        part("Blanks", BLANK),
        part("References", REFERENCE),
        part("Samples", UNKNOWN, QC),
        levels,
        given,
        {run: proposed[run] for run in names},
    )


def confirmed(proposed: Mapping[str, Entry]) -> dict[str, Entry]:
    """The proposals as entries. What the files state of an injection goes on following them."""
    return {
        run: {key: value for key, value in own.items() if key not in FACTORS}
        for run, own in proposed.items()
    }


def unapplied(earlier: Entry, row: Entry) -> Entry:
    """The factors of an earlier injection for which this one has nothing."""
    own = {key: earlier[key] for key in FACTORS if key in earlier and key not in row}
    return {key: value for key, value in own.items() if (key, value) != ("dilution", 1)}


def _proposals(
    names: Sequence[str], files: Mapping[str, Entry], given: Entries, earlier: Mapping[str, Entry]
) -> dict[str, Entry]:
    """What described an earlier injection of the same name is proposed again."""
    again = Entries(given.runs).over(Entries(confirmed(earlier))).runs
    levels = {level for cells in given.amounts.values() for level in cells}
    return {
        run: own | {k: x for k, x in again.get(run, {}).items() if k not in given.runs.get(run, {})}
        for run, own in propose(names, files, again, levels).items()
    }


def _entry_doubts(
    rows: Mapping[str, Entry], given: Entries, earlier: Mapping[str, Entry]
) -> dict[str, Doubts]:
    doubts = doubtful_entries(rows, given.strangers)
    doubts |= earlier_entries({run: unapplied(earlier.get(run, {}), rows[run]) for run in rows})
    for doubt in dict.fromkeys(doubts.values()):
        warn_of_doubt(doubt, [run for run, own in doubts.items() if own == doubt])
    return {run: (doubt,) for run, doubt in doubts.items()}


def earlier_entries(factors: Mapping[str, Entry]) -> dict[str, Doubt]:
    """A doubt for each run that has any `unapplied`."""
    return {
        run: Doubt(DOUBTFUL_ENTRY, f"the {key} of {x:g} was for another injection of this name")
        for run, own in factors.items()
        for key, x in own.items()
    }


def _without_runs(idle: Sequence[str], given: Entries, rows: Collection[str]) -> list[Injection]:
    """What is listed but was not read, so that no check passes without it."""
    lost = {
        name: {"type": type_in(name) or (STANDARD if row["known"] else UNKNOWN)} | row
        for name, row in given.strangers.items()
    }
    for level in idle:
        kind = QC if type_in(level) == QC else STANDARD
        lost[level if kind == QC else f"Level {level}"] = {"type": kind, "level": level}
    return [
        replace(_injection(name, row, given), doubts=(Doubt(NO_DATA),))
        for name, row in lost.items()
        if name not in rows
    ]


def listed_runs(source: Chromatograms | None, runs: Table | None) -> list[str]:
    if runs is not None and not (RUN in runs.domain and SOURCE_FILE in runs.domain):
        raise ChromatographyError(
            f"Table '{runs.name}' is not the reader's Runs table. Connect that output to Runs, "
            "and a typed list to Table."
        )
    if source is not None:
        return list(source.runs)
    if runs is None:
        raise ChromatographyError("There are no runs. Connect chromatograms from Detector Reader.")
    return list(dict.fromkeys(typed_texts(runs, RUN)))


def _checked(run: str, entry: Mapping[str, Any]) -> Entry:
    if unknown := [key for key in entry if key not in RUN_FIELDS]:
        raise ChromatographyError(
            f"Run '{run}' has an entry {listing(unknown)}. Use {listing(list(RUN_FIELDS))}."
        )
    result = {key: str(value) if key == "level" else value for key, value in entry.items()}
    if "type" in entry:
        result["type"] = run_type(entry["type"])
        if not result["type"]:
            raise ChromatographyError(
                f"Run '{run}' has the type '{entry['type']}'. Choose one of {listing(RUN_TYPES)}."
            )
    return result


def _rows(proposed: Mapping[str, Entry], entries: Entries) -> dict[str, Entry]:
    return {run: {**row, **entries.runs.get(run, {})} for run, row in proposed.items()}


def _injection(run: str, row: Entry, entries: Entries) -> Injection:
    level = row.get("level") if row["type"] in (STANDARD, QC) else None
    known = {name: cells[level] for name, cells in entries.amounts.items() if level in cells}
    injection = Injection(run, **row | {"known": known | row.get("known", {})})
    check_injection("Run", injection)
    return injection


def _levels(injections: Sequence[Injection], entries: Entries) -> tuple[list[str], list[str]]:
    """The standards' levels, the QCs', and those that have amounts but no run; and those alone."""
    by_type = [{i.level for i in injections if i.type == kind} - {""} for kind in (STANDARD, QC)]
    used = by_type[0] | by_type[1]
    idle = {level for cells in entries.amounts.values() for level in cells} - used
    if idle:
        warn(
            f"There are amounts for level {listing(in_natural_order(idle))}, but no standard or "
            "QC has that level. Enter it for their runs, or delete the amounts."
        )
    every = dict.fromkeys(n for group in (*by_type, idle) for n in in_natural_order(group))
    return list(every), in_natural_order(idle)
