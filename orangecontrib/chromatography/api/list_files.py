"""A sample list from its file."""

from itertools import islice
from pathlib import Path

from Orange.data import Table

from ..core.errors import ChromatographyError
from ..formats.text.decoding import decode
from ..tables.headings import Rows, from_headings, split_text
from ..tables.standards import is_heading
from ..tables.typed import table_from_rows

ENDINGS = ".csv", ".tsv", ".txt", ".tab", ".xlsx"
_LARGEST = 20_000_000  # bytes
_MOST_ROWS, _MOST_COLUMNS = 20_000, 500  # of a workbook, which may claim any size
_ORANGE_TYPES = {"continuous", "string"}  # in the second of the three rows of Orange's own header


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
            else split_text(decode(path.read_bytes()))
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


def _sheet(path: Path) -> Rows:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    with path.open("rb") as file:
        sheet = load_workbook(file, read_only=True, data_only=True).worksheets[0]
        rows = islice(sheet.iter_rows(max_col=_MOST_COLUMNS, values_only=True), _MOST_ROWS)
        return [list(map(_text, row)) for row in rows if any(cell is not None for cell in row)]


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).removesuffix(" 00:00:00")
