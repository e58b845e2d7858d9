"""Excel workbooks (.xlsx and .xls). Each sheet is read like text."""

import csv
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from io import StringIO
from math import isfinite
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from ..core.errors import ChromatographyError, warn
from ..core.recording import Recording
from .limits import check_archive, check_columns, check_values, read_bytes, unpack
from .options import TextOptions
from .problems import Parts, damaged
from .text import delimited
from .text.cells import CLOCK, is_number
from .text.exports import HEAD_BYTES, PURIFIERS
from .text.numbers import from_words

Rows = Iterable[Sequence[Any]]

_WORKBOOK = "xl/workbook.xml"
_STRICT = b"purl.oclc.org/ooxml"
# A formula's cell and its stored result. A result that is text may well be empty.
_FORMULA = re.compile(rb"<c\b([^>]*)><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v>([^<]*))?")
_UNCALCULATED = (
    "It has formulas that were never calculated, and so have no values. "
    "Open it in Excel or LibreOffice, recalculate it and save it."
)
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_STREAM_NAMES = ("Workbook\0".encode("utf-16-le"), "Book\0".encode("utf-16-le"))
_BARE_SHEET = re.compile(rb"\x09[\x00\x02\x04\x08][\x04-\x10]\x00")  # as instruments write .xls


def recognises(members: list[str]) -> bool:
    return _WORKBOOK in members


def is_old_workbook(head: bytes, path: Path) -> bool:
    """Word and many instruments use the same container, whose directory may be anywhere in it."""
    if head.startswith(_COMPOUND_FILE):
        raw = read_bytes(path)
        return any(name in raw for name in _STREAM_NAMES)
    return bool(_BARE_SHEET.match(head)) and b"\0\0" in head[:32]


def read(path: Path, options: TextOptions) -> list[Recording]:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        lacking, placeholders = _uncalculated(ZipFile(file))
        try:
            book = load_workbook(file, read_only=True, data_only=not placeholders)
        except AttributeError as error:
            raise damaged("a part of the workbook is lacking") from error
        sheets = [(sheet.title, _rows(sheet, placeholders)) for sheet in book.worksheets]
        try:
            recordings = _recordings(path, sheets, options)
        except ChromatographyError as error:
            if lacking or placeholders:
                raise ChromatographyError(_UNCALCULATED) from error
            raise
    if lacking or placeholders:
        warn(_UNCALCULATED)
    return recordings


def read_old(path: Path, options: TextOptions) -> list[Recording]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=read_bytes(path), logfile=StringIO(), ragged_rows=True
        )
    except (
        xlrd.XLRDError,
        xlrd.compdoc.CompDocError,
        AssertionError,
        AttributeError,
        RecursionError,
    ) as error:
        if "encrypted" in str(error):
            raise ChromatographyError("It has a password. Save it without one.") from error
        raise damaged("its sheets cannot be read") from error

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return timedelta(days=cell.value)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return int(cell.value) if cell.value.is_integer() else cell.value
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return str(cell.value) or None

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return (list(map(value, row)) for row in sheet.get_rows())

    return _recordings(path, [(sheet.name, rows(sheet)) for sheet in book.sheets()], options)


def _uncalculated(archive: ZipFile) -> tuple[bool, bool]:
    """Whether some formulas have no result, and whether all have a zero in its place."""
    check_archive(archive)
    about = unpack(archive, archive.getinfo(_WORKBOOK))
    if _STRICT in about:
        raise ChromatographyError(
            "It is a Strict Open XML workbook, which is not read. "
            "Save it as an ordinary Excel workbook (.xlsx) or as CSV."
        )
    results: set[bytes] = set()
    for member in archive.infolist():
        if member.filename.startswith("xl/worksheets/") and b"<f" in (
            xml := unpack(archive, member)
        ):
            results |= {result for cell, result in _FORMULA.findall(xml) if b'"str"' not in cell}
    return b"" in results, results == {b"0"} and b'fullCalcOnLoad="1"' in about


def _rows(sheet: Any, without_formulas: bool) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs declare too few rows
    if without_formulas:
        yield from ([None if c.data_type == "f" else c.value for c in row] for row in sheet.rows)
    else:
        yield from sheet.iter_rows(values_only=True)


def _recordings(
    path: Path, sheets: Sequence[tuple[str, Rows]], options: TextOptions
) -> list[Recording]:
    parts, found = Parts(), []
    for title, rows in sheets:
        recordings = parts.read(f"Sheet '{title}'", _sheet, rows, options)
        found += [(title, recording) for recording in recordings or ()]
    parts.finish(bool(found), "Its sheets are empty. Check that it is the right file.")
    if len({title for title, _ in found}) == 1:
        return [recording for _, recording in found]
    return [replace(r, name=r.name or f"{path.stem} {title}") for title, r in found]


def _sheet(rows: Rows, options: TextOptions) -> list[Recording]:
    table, cells = [], 0
    for row in rows:
        cells += len(row)
        check_values(cells)
        if filled := [index for index, value in enumerate(row) if value is not None]:
            check_columns(filled[-1])
            table.append(list(row[: filled[-1] + 1]))
    if not table:
        return []
    if any(isinstance(value, int | float) for row in table for value in row):
        _convert_typed_numbers(table, options.decimal)
        options = replace(options, decimal=None)
    lines = StringIO()
    csv.writer(lines, lineterminator="\n").writerows([*map(_cell, row), ""] for row in table)
    text = lines.getvalue().encode()
    module = next((m for m in PURIFIERS.values() if m.recognises(text[:HEAD_BYTES])), delimited)
    return module.read(text, replace(options, separator=","))


def _convert_typed_numbers(table: list[list[Any]], decimal: str | None) -> None:
    """Numbers that are stored as text show their own decimal mark: true numbers have none."""
    typed: dict[int, list[list[Any]]] = defaultdict(list)
    for row in table:
        for index, value in enumerate(row):
            if isinstance(value, str) and is_number(value.strip()) and not CLOCK.search(value):
                typed[index].append(row)
    words = {index: [row[index].strip() for row in rows] for index, rows in typed.items()}
    if decimal or any("," in word for column in words.values() for word in column):
        for index, numbers in from_words(words, decimal).items():
            for row, number in zip(typed[index], numbers.tolist(), strict=True):
                if isfinite(number) and not row[index].isdigit():
                    row[index] = number


def _cell(value: Any) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).splitlines())
