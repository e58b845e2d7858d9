"""Result tables gathered over many inputs on disk, and written as CSV."""

import csv
import math
import pickle
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ..core.model import distinct
from .messages import Sheet

Cell = str | float

# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_LONGEST_NAME = 100  # characters, so that two-byte ones stay within the 255 bytes of a file name


class Spool:
    """Objects kept in a nameless temporary file, which no way of ending leaves behind."""

    def __init__(self) -> None:
        self._file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        self._count = 0

    def add(self, item: Any) -> None:
        self._file.seek(0, 2)
        pickle.dump(item, self._file)
        self._count += 1

    def __iter__(self) -> Iterator[Any]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))

    def close(self) -> None:
        self._file.close()


class Stack:
    """Sheets one under another, with the columns of all in the order in which they came."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.units: dict[str, set[str]] = {}  # each column's units, which should be one
        self.length = 0
        self._ascii = True
        self._sheets = Spool()

    def add(self, sheet: Sheet) -> None:
        length = len(next(iter(sheet.columns.values()), ()))
        for name, column in sheet.columns.items():
            units = self.units.setdefault(name, set())
            if length and name in sheet.units:
                units.add(sheet.units[name])
            texts = column if isinstance(column, list) else ()
            self._ascii &= name.isascii() and all(map(str.isascii, texts))
        self.length += length
        self._sheets.add((length, sheet.columns))

    def rows(self) -> Iterator[tuple[Cell, ...]]:
        for length, columns in self._sheets:
            yield from zip(*(columns.get(name, [""] * length) for name in self.units), strict=True)

    def write_csv(self, path: Path) -> None:
        """Numbers with all their digits. Excel needs the byte order mark to read beyond ASCII."""
        encoding = "ascii" if self._ascii else "utf-8-sig"
        with path.open("w", newline="", encoding=encoding, errors="backslashreplace") as file:
            writer = csv.writer(file)
            writer.writerow(map(_csv_cell, self.units))
            writer.writerows(map(_csv_cell, row) for row in self.rows())

    def close(self) -> None:
        self._sheets.close()


def file_names(names: list[str], ending: str = ".csv") -> list[str]:
    """A file name for each, valid and distinct on Windows, macOS and Linux."""
    stems = [re.sub(r'[\x00-\x1f<>:"/\\|?*]|^[. ]', "_", name)[:_LONGEST_NAME] for name in names]
    folded = distinct(stem.lower() for stem in stems)
    return [f"{s}{f[len(s.lower()) :]}{ending}" for s, f in zip(stems, folded, strict=True)]


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return f"'{cell}" if _FORMULA.match(cell) else cell
    return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
