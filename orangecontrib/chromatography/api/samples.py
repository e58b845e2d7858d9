"""The sample list: what each run is, and the known amounts of standards and QCs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from Orange.data import Table

from ..core.errors import ChromatographyError, warn
from ..core.model import Run, listing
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
from ..tables.proposals import Entry, propose
from ..tables.recordings import SOURCE_FILE
from ..tables.sample_list import Entries, in_natural_order, read_entries, sample_list_table
from ..tables.standards import RUN_FIELDS, check_injection, run_type, warn_of_strangers
from ..tables.typed import typed_texts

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
        self._table = table
        self._parts: dict[str, tuple[list[str], Table | None]] = {}

    @cached_property
    def runs(self) -> dict[str, Run]:
        return {run.name: run for run in to_runs(self._table)}

    def part(self, title: str, names: list[str]) -> Table | None:
        if title not in self._parts or self._parts[title][0] != names:
            table = from_runs([self.runs[name] for name in names], title) if names else None
            self._parts[title] = names, table
        return self._parts[title][1]


def sample_list(
    data: Table | Chromatograms | None,
    *,
    runs: Table | None = None,
    table: Table | None = None,
    entries: Mapping[str, Mapping[str, Any]] | None = None,
    amounts: Mapping[str, Mapping[str, float]] | None = None,
    unit: str | Mapping[str, str] = "",
    weight_unit: str = "",
) -> SampleList:
    """Say what each run is, and sort the chromatograms by type.

    What is not given is proposed from the files' own fields, and else from the names: 'STD2-1' is
    the first injection of the standard of level 2. The column Proposed says what was.

    Parameters
    ----------
    data : Table or None
        Chromatograms. With None, the runs are those of `runs`.
    runs : Table, optional
        `Reading.runs`, for the types, levels, sample names, dilutions and weights in the files.
    table : Table, optional
        A typed list. Its rows are runs, samples or levels, with any of Type, Level, Sample,
        Replicate, Dilution and Weight and a column of amounts for each compound. Or they are
        compounds, with a column for each level.
    entries : dict, optional
        By run, any of "type" ("Sample", "Standard", "Blank", "QC" or "Reference"), "level",
        "sample", "replicate", "dilution" (10 for tenfold) and "weight". They outrank `table`.
    amounts : dict, optional
        By compound, its amount at each level, before dilution. They outrank `table`.
    unit : str or dict, optional
        The unit of the amounts for which `table` states none, or units by compound.
    weight_unit : str, optional
        The unit of the weights.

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
    names = listed_runs(source, runs)
    given = Entries(
        {run: _checked(run, entry) for run, entry in (entries or {}).items()},
        {c: {str(k): x for k, x in cells.items()} for c, cells in (amounts or {}).items()},
        {} if isinstance(unit, str) else dict(unit),
        weight_unit,
    )
    warn_of_strangers("entries", [run for run in given.runs if run not in names], names)
    if table is not None:
        given = given.over(read_entries(table, _rows(propose(names, runs, given.runs), given)))
    if isinstance(unit, str):
        given.units = {name: given.units.get(name) or unit for name in given.amounts}
    proposed = propose(names, runs, given.runs)
    injections = [_injection(run, row, given) for run, row in _rows(proposed, given).items()]

    def part(title: str, *types: str) -> Table | None:
        return source and source.part(title, [i.run for i in injections if i.type in types])

    return SampleList(
        sample_list_table(injections, given, proposed),
        part("Standards", STANDARD),
        part("Blanks", BLANK),
        part("References", REFERENCE),
        part("Samples", UNKNOWN, QC),
        _levels(injections, given),
        given,
        proposed,
    )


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
    injection = Injection(run, known=known, **row)
    check_injection("Run", injection)
    return injection


def _levels(injections: Sequence[Injection], entries: Entries) -> list[str]:
    """The standards' levels, the QCs', and those that have amounts but no run."""
    by_type = [{i.level for i in injections if i.type == kind} - {""} for kind in (STANDARD, QC)]
    used = by_type[0] | by_type[1]
    idle = {level for cells in entries.amounts.values() for level in cells} - used
    if idle:
        warn(
            f"There are amounts for level {listing(in_natural_order(idle))}, but no standard or "
            "QC has that level. Enter it for their runs, or delete the amounts."
        )
    return list(dict.fromkeys(n for group in (*by_type, idle) for n in in_natural_order(group)))
