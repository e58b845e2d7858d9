"""Excel workbooks (.xlsx). Each sheet is read like delimited text."""

import csv
import warnings
from dataclasses import replace
from datetime import timedelta
from io import StringIO
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from ..core.recording import Recording
from .limits import check_archive, check_columns, check_values
from .options import TextOptions
from .problems import Parts, damaged
from .text import delimited


def recognises(members: list[str]) -> bool:
    return "xl/workbook.xml" in members


def read(path: Path, options: TextOptions) -> list[Recording]:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    parts, found = Parts(), []
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        check_archive(ZipFile(file))
        try:
            book = load_workbook(file, read_only=True, data_only=True)
        except AttributeError as error:
            raise damaged("a part of the workbook is lacking") from error
        for sheet in book.worksheets:
            if text := parts.read(f"Sheet '{sheet.title}'", _as_text, sheet):
                settled = replace(options, separator=",")
                recordings = parts.read(f"Sheet '{sheet.title}'", delimited.read, text, settled)
                found += [(sheet.title, recording) for recording in recordings or ()]
    parts.finish(bool(found), "Its sheets are empty. Check that it is the right file.")
    if len({title for title, _ in found}) == 1:
        return [recording for _, recording in found]
    return [replace(r, name=r.name or f"{path.stem} {title}") for title, r in found]


def _as_text(sheet: Any) -> bytes:
    sheet.reset_dimensions()  # some programs declare too few rows
    text, cells = StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for row in sheet.iter_rows(values_only=True):
        cells += len(row)
        check_values(cells)
        if filled := [index for index, value in enumerate(row) if value is not None]:
            check_columns(filled[-1])
            writer.writerow([*map(_cell, row[: filled[-1] + 1]), ""])
    return text.getvalue().encode()


def _cell(value: Any) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).splitlines())
