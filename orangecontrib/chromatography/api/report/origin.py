"""Where the runs came from: who made them, when, on what, and the files."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from Orange.data import Table

from ...core.quantitation.quantities import Injection
from ...formats.dates import tidy_date
from ...formats.export.document import Cell, Section, as_cell
from ...tables.columns import RUN, labels
from ...tables.recordings import (
    DATE,
    DILUTION,
    INJECTION_VOLUME,
    INSTRUMENT,
    METHOD,
    OPERATOR,
    SOURCE_FILE,
    VIAL,
    WEIGHT,
)
from ...tables.standards import SAMPLE, TYPE
from ...tables.typed import typed_texts

_SHARED = OPERATOR, INSTRUMENT, METHOD  # usually the same for a whole sequence
_AS_WRITTEN = "Date as written"
_MOST_NAMED = 4
_DAY_AND_MONTH = re.compile(r"^(\d\d?)[-/ ](\d\d?)[-/ ]")
_TIDY = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")
_SAME_SEQUENCE = timedelta(days=13)  # half the least time between the two readings of a date


class Origin:
    """What the tables of runs state. Two readers may each have a run of the same name."""

    def __init__(self, tables: Sequence[Table]) -> None:
        names = *_SHARED, VIAL, INJECTION_VOLUME, DATE, SOURCE_FILE
        self._runs: dict[str, list[dict[str, str]]] = defaultdict(list)
        for table in tables:
            columns = {name: typed_texts(table, name) for name in names}
            columns[DATE], columns[_AS_WRITTEN] = in_one_format(columns[DATE])
            for k, run in enumerate(labels(table, RUN)):
                row = {name: cells[k] for name, cells in columns.items()}
                self._runs[run] += [row] * (row not in self._runs[run])
        self._differing = [name for name in _SHARED if len(self._values(name)) > 1]

    def facts(self) -> list[tuple[str, str]]:
        """For the head of the report."""
        facts = []
        for name in _SHARED:
            stated = list(filter(None, self._values(name)))
            more = f" and {len(stated) - _MOST_NAMED} more" * (len(stated) > _MOST_NAMED)
            facts.append((name, "; ".join(stated[:_MOST_NAMED]) + more))
        dates = sorted(self._values(DATE))
        if dates and all(dates):
            facts.append(("Injected", " to ".join(dict.fromkeys([dates[0], dates[-1]]))))
        return [(name, value) for name, value in facts if value]

    def sentences(self) -> dict[str, str]:
        """A line on each run."""
        lines = {}
        for run, (row, *_) in self._runs.items():
            date = row[DATE] or row[_AS_WRITTEN]
            parts = [row[VIAL] and f"Vial {row[VIAL]}"]
            parts += [row[INJECTION_VOLUME] and f"Injection volume {_volume(row).text} µL"]
            parts += [date and f"Injected {date}"]
            parts += [row[name] and f"{name} {row[name]}" for name in self._differing]
            lines[run] = " ".join(f"{part}." for part in parts if part)
        return lines

    def table(self, injections: Mapping[str, Injection], each_with_all: bool) -> Section:
        """The quantified runs, and any others that were read, such as a separator's standards."""
        names = *(_SHARED if each_with_all else self._differing), SOURCE_FILE
        rows = []
        for run in dict.fromkeys([*injections, *self._runs]):
            i, other = injections.get(run), "No amounts" * bool(injections)
            listed = (i.type, i.sample, i.dilution, i.weight) if i else (other, "", "", "")
            for row in self._runs.get(run) or [defaultdict(str)]:
                cells = [*map(as_cell, (run, *listed, row[VIAL])), _volume(row)]
                rows.append([*cells, *(Cell(row[name]) for name in (DATE, _AS_WRITTEN, *names))])
        headings = RUN, TYPE, SAMPLE, DILUTION, WEIGHT, VIAL, f"{INJECTION_VOLUME} (µL)", "Injected"
        text = "" if self._runs else "The files and dates were not given."
        table = Section("Source files", [*headings, _AS_WRITTEN, *names], rows, text)
        return table.without_empty_columns()

    def _values(self, name: str) -> list[str]:
        return list(dict.fromkeys(row[name] for rows in self._runs.values() for row in rows))


def in_one_format(dates: Sequence[str]) -> tuple[list[str], list[str]]:
    """The dates with the year first, and apart from them those that cannot be put so.

    01/09/2024 can be read in two ways. It takes the one that lies among the other runs' dates.
    """
    sure = [when for text in dates if (when := _moment(text))]

    def settled(text: str) -> str:
        if _moment(text):
            return text
        readings = {tidy_date(_DAY_AND_MONTH.sub(order, text)) for order in (r"\1.\2.", r"\2.\1.")}
        near = [
            reading
            for reading in readings
            if (when := _moment(reading)) and any(abs(when - s) < _SAME_SEQUENCE for s in sure)
        ]
        return near[0] if len(near) == 1 else ""

    tidy = list(map(settled, dates))
    return tidy, ["" if own else text for own, text in zip(tidy, dates, strict=True)]


def _moment(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text) if _TIDY.fullmatch(text) else None
    except ValueError:
        return None


def _volume(row: Mapping[str, str]) -> Cell:
    try:
        return as_cell(float(row[INJECTION_VOLUME]))
    except ValueError:
        return Cell(row[INJECTION_VOLUME])
