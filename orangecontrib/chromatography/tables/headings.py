"""Finding a typed list's headings, whatever stands above them."""

import re
from collections.abc import Callable, Sequence
from statistics import median_low

from Orange.data import Table

from ..core.errors import ChromatographyError
from .typed import column_names, is_number, table_from_rows, typed_texts

Rows = Sequence[Sequence[str]]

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
    """The table, or if File took a title for its headings, the table below that title.

    File keeps only as many columns as the title has cells. A spreadsheet pads it with empty ones.
    """
    names = column_names(table)
    if any(map(is_heading, names)):
        return table
    rows: Rows = list(zip(*(typed_texts(table, name) for name in names), strict=True))
    first = next((k for k, row in enumerate(rows) if any(map(is_heading, row))), None)
    if first is None or any(map(is_number, rows[first])) or first == len(rows) - 1:
        return table
    padded = any(re.fullmatch(r"Feature \d+", name) for name in names)
    if not padded or any(name.startswith("sep=") for name in names):
        raise ChromatographyError(
            f"Table '{table.name}' has lines above its headings, for which File drops columns. "
            "Delete those lines, or use Load List in Sample List."
        )
    return table_from_rows(rows[first:], table.name)
