"""Any peak table read back trace by trace, with what a printed list says about each peak."""

from collections import defaultdict
from collections.abc import Sequence
from math import isfinite, nan
from typing import NamedTuple

from Orange.data import Table

from ..core.integration.peak import Peak
from .columns import RETENTION_TIME, name_in, numbers
from .identified import DOUBTS, NOTE, substance_names, trace_rows
from .integration import INSTRUMENT_NAME
from .library import COMPOUND
from .peaks import AREA, AREA_PERCENT, COMPONENT, RESOLUTION, is_per_time
from .retention import INDEX_NOTE, RETENTION_INDEX
from .separation import CAVEAT
from .standards import AMOUNT
from .typed import typed_texts


class ListedPeak(NamedTuple):
    """`component` is the name of its curve, if it was separated."""

    peak: Peak
    name: str
    component: str
    percent: float
    resolution: float
    notes: Sequence[str]
    retention_index: float = nan


class PeakList(NamedTuple):
    """The peaks of one trace in order of time, and the compounds that have none, with any notes."""

    run: str
    channel: str
    unit: str
    peaks: Sequence[ListedPeak]
    absent: Sequence[str] = ()
    per_time: bool = False


def is_peak_table(table: Table) -> bool:
    """Peaks as they were measured or named, and not yet amounts."""
    domain = table.domain
    return AREA in domain and name_in(table, RETENTION_TIME) in domain and AMOUNT not in domain


def peak_lists(tables: Sequence[Table]) -> list[PeakList]:
    traces, absent = defaultdict(list), defaultdict(list)
    for index, table in enumerate(tables):
        own, maker, components, *remarks = (
            typed_texts(table, name)
            for name in (COMPOUND, INSTRUMENT_NAME, COMPONENT, CAVEAT, NOTE, DOUBTS, INDEX_NOTE)
        )
        # A name that Peak Identifier withheld does not come back from an earlier step.
        earlier = zip(substance_names(table), maker, strict=True)
        names = own if COMPOUND in table.domain else [a or b for a, b in earlier]
        percents, resolutions, indices = (
            numbers(table, name).tolist() if name in table.domain else [nan] * len(table)
            for name in (AREA_PERCENT, RESOLUTION, RETENTION_INDEX)
        )
        for k, row in enumerate(trace_rows(table)):
            notes = ["Integrated by hand" * row.peak.manual, "Clipped" * row.peak.clipped]
            notes += [note.rstrip(".") for column in remarks for note in column[k].split(". ")]
            figures = percents[k], resolutions[k], list(dict.fromkeys(filter(None, notes)))
            key = index, row.run.strip(), row.channel, row.unit
            if isfinite(row.peak.retention_time):
                traces[key].append(
                    ListedPeak(row.peak, names[k], components[k], *figures, indices[k])
                )
            elif names[k]:
                absent[key].append(names[k] + f" ({'; '.join(figures[2])})" * bool(figures[2]))
    return [
        PeakList(
            *key[1:],
            sorted(peaks, key=lambda row: row.peak.retention_time),
            absent[key],
            is_per_time(tables[key[0]]),
        )
        for key, peaks in traces.items()
    ]
