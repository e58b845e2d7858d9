"""A sample list from its file."""

import csv
import io
import os
import re
from collections.abc import Collection
from itertools import islice
from pathlib import Path

from Orange.data import Table

from ..core.errors import ChromatographyError
from ..formats.text.decoding import to_utf8
from ..tables.headings import Rows, from_headings
from ..tables.library import COMPOUND
from ..tables.recordings import LEVEL
from ..tables.run_names import file_stem
from ..tables.standards import FIELDS, is_heading
from ..tables.typed import TypedTable, column_names, table_from_rows, typed_texts

ENDINGS = ".csv", ".tsv", ".txt", ".tab", ".xlsx"
_STATED_SEPARATOR = re.compile(r'\A\s*"?sep=(.)"?[,;\t]*\r?\n', re.IGNORECASE)
_LARGEST = 20_000_000  # bytes
_MOST_ROWS, _MOST_COLUMNS = 20_000, 500  # of a workbook, which may claim any size
_ORANGE_TYPES = {"continuous", "string"}  # in the second of the three rows of Orange's own header


def as_list(source: Table | str | os.PathLike[str]) -> Table:
    """A table, or a file's. One that Orange loaded under a title is read again, to get it whole."""
    if not isinstance(source, Table):
        return read_list(Path(source))
    path = Path(source.__file__ or "")
    headless = not any(map(is_heading, column_names(source))) and any(
        is_heading(cell) for name in column_names(source)[:2] for cell in typed_texts(source, name)
    )
    return read_list(path) if headless and path.suffix.lower() in ENDINGS else source


def is_list(path: Path, runs: Collection[str]) -> bool:
    """Whether a file that lies among the runs is a list of them, of levels or of compounds."""
    try:
        table = read_list(path)
    except ChromatographyError:
        return False
    first, *_ = headings = column_names(table)
    keys = TypedTable(table, FIELDS).headings
    named = {file_stem(cell) for name in headings[:3] for cell in typed_texts(table, name)}
    lists_runs = len(named.intersection(runs)) >= min(2, len(table))
    return lists_runs or first in (keys.get(LEVEL), keys.get(COMPOUND))


def read_list(path: Path) -> Table:
    """A .csv, .tab, text or .xlsx file. Its cells stay text, so that '001' is not made 1."""
    try:
        if path.stat().st_size > _LARGEST or not path.is_file():
            raise ValueError("it is no file, or too large for a list")
        if path.suffix.lower() not in ENDINGS:
            raise ValueError("its format is unknown")
        rows = (
            _sheet(path)
            if path.suffix.lower() == ".xlsx"
            else _split(to_utf8(path.read_bytes()).decode("utf-8-sig"))
        )
    except Exception as error:  # openpyxl lets through whatever a damaged file causes
        raise ChromatographyError(
            f"List '{path}' cannot be read ({error}). Save it as .csv, .tab or .xlsx."
        ) from error
    if len(rows) > 2 and not _ORANGE_TYPES.isdisjoint(rows[1]):
        rows = [rows[0], *rows[3:]]
    if len(rows := from_headings(rows, is_heading)) < 2:
        raise ChromatographyError(f"List '{path}' has no rows. Check the file.")
    return table_from_rows(rows, path.stem)


def _split(text: str) -> Rows:
    """At the separator that a 'sep=' line states, or else at the first that most lines hold."""
    if stated := _STATED_SEPARATOR.match(text):
        separator, text = stated[1], text[stated.end() :]
    else:
        lines = [line for line in text.splitlines() if line.strip()]
        counts = {mark: sum(mark in line for line in lines) for mark in "\t;,"}
        separator = next(mark for mark, n in counts.items() if n >= 0.6 * max(counts.values()))
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))


def _sheet(path: Path) -> Rows:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    with path.open("rb") as file:
        sheet = load_workbook(file, read_only=True, data_only=True).worksheets[0]
        rows = islice(sheet.iter_rows(max_col=_MOST_COLUMNS, values_only=True), _MOST_ROWS)
        return [list(map(_text, row)) for row in rows if any(cell is not None for cell in row)]


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).removesuffix(" 00:00:00")
