"""Finding a typed list's headings, whatever stands above them."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from statistics import median_low

from Orange.data import Table

from .typed import column_names, is_number, table_from_rows, typed_texts

Rows = Sequence[Sequence[str]]

_STATED_SEPARATOR = re.compile(r'\A\s*"?sep=(.)"?[,;\t]*\r?\n', re.IGNORECASE)
_MOST_TITLE_ROWS = 50


def from_headings(rows: Rows, is_heading: Callable[[str], bool]) -> Rows:
    """The rows that hold something, from the headings on.

    Those reach as far to the right as most rows do, which a title seldom does. Of such rows, they
    are the first that starts with a known heading or has two, or else the first of all.
    """
    rows = [row for row in rows if any(map(str.strip, row))]
    widths = [max(k for k, cell in enumerate(row) if cell.strip()) for row in rows]
    usual = median_low(widths or [0])
    wide = [k for k, width in enumerate(widths[:_MOST_TITLE_ROWS]) if width >= max(usual, 1)]
    known = (k for k in wide if is_heading(rows[k][0]) or sum(map(is_heading, rows[k])) > 1)
    first = next(known, None)
    # Above such a row, one with numbers beside a name is data, and so the headings came earlier.
    if first is None or any(is_number(cell) for k in wide if k < first for cell in rows[k][2:]):
        first = wide[0] if wide else 0
    return rows[first:]


def with_own_headings(table: Table, is_heading: Callable[[str], bool]) -> Table:
    """The table, or if File took a title for its headings, the table below that title."""
    names = column_names(table)
    if any(map(is_heading, names)):
        return table
    rows: Rows = list(zip(*(typed_texts(table, name) for name in names), strict=True))
    if all(sum(map(bool, row)) <= 1 for row in rows):  # it missed the separator too
        rows = split_text("\n".join(map("".join, rows)))
    first = next((k for k, row in enumerate(rows) if any(map(is_heading, row))), None)
    if first is None or any(map(is_number, rows[first])) or first == len(rows) - 1:
        return table
    return table_from_rows(rows[first:], table.name)


def split_text(text: str) -> Rows:
    """At the separator that a 'sep=' line states, or else at the first that most lines hold."""
    if stated := _STATED_SEPARATOR.match(text):
        separator, text = stated[1], text[stated.end() :]
    else:
        lines = [line for line in text.splitlines() if line.strip()]
        counts = {mark: sum(mark in line for line in lines) for mark in "\t;,"}
        separator = next(mark for mark, n in counts.items() if n >= 0.6 * max(counts.values()))
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
