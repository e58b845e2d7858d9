"""Blocks of numbers, with the decimal mark proved from the numbers themselves.

'1,234' alone may be a little over one or over a thousand. A mark is proved decimal by any cell
where it cannot group thousands: '0,123', '1,23', '1234,567' or '1.234,5'. Clean columns go
through pandas' C parser; only the others are looked at cell by cell.
"""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import ChromatographyError, warn
from ...core.model import Array
from ..limits import MAX_VALUES, check_columns, check_values
from ..options import DECIMAL_MARKS, SPACES
from ..problems import AGAIN
from .cells import GROUPING, MISSING, lines, split

_OTHER = {".": ",", ",": "."}


def _proof(mark: str) -> re.Pattern[str]:
    """Where `mark` cannot group thousands. It starts with the mark, which makes searching fast."""
    at, other = re.escape(mark), re.escape(_OTHER[mark])
    return re.compile(
        rf"""{at}(?:
            (?<!\d{at})\d | (?<=(?<!\d)0{at})\d    # nothing or a lone zero before it
            | (?<=\d{{4}}{at})\d                    # four digits before it
            | (?<=[{other}']\d{{3}}{at})\d          # after a group of thousands
            | \d\d?(?!\d|{at}) | \d{{4}} | \d{{3}}[eE]  # not three digits after it
        )""",
        re.VERBOSE,
    )


_PROVES = {mark: _proof(mark) for mark in DECIMAL_MARKS}
_SPELLED = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:,\d\d)*(?:[{other}{GROUPING}]\d{{3}})+|\d*)"
        rf"(?:[{mark}]\d*)?(?:e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_PLAIN = {
    mark: str.maketrans({mark: ".", **dict.fromkeys(other + GROUPING)})
    for mark, other in _OTHER.items()
}
_SIGNS = str.maketrans("−EDd", "-eee")
_SAMPLE_BYTES = 2**14
_SMALL_BYTES = 2**15
_ROWS_COMPARED = 12


@dataclass
class Block:
    """Columns of numbers, NaN where missing. `words` has the cells of those that hold text."""

    columns: list[Array]
    words: dict[int, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns[0])

    def report_words(self, indices: Collection[int]) -> None:
        """Warn of text in those columns, which were meant to hold numbers."""
        for index in sorted(self.words.keys() & set(indices))[:3]:
            cells = self.words[index]
            odd = cells[np.isnan(self.columns[index]) & ~np.isin(cells, MISSING)]
            if len(odd):
                warn(
                    f"Column {index + 1} has text that is no number in {len(odd):,} of its rows, "
                    f"first '{odd[0][:40]}'. Those points were left out: check them in the file."
                )


def read_block(
    body: bytes, separator: str, decimal: str | None = None, text_columns: Collection[int] = ()
) -> Block:
    """The rows of `body` by column. `text_columns` are not converted, and come as words only."""
    if not body or body.isspace():
        raise ChromatographyError(f"It has no data points, so it may be cut short. {AGAIN}")
    sample = body[:_SAMPLE_BYTES].decode(errors="ignore")
    mark = decimal or ("." if separator == "," else proved_mark(sample))
    if mark and not text_columns and (plain := _plain_block(body, separator, mark)):
        return plain
    frame = _whole_frame(body, separator, mark, text_columns)
    width, clean = frame.shape[1], "iuf" if mark else "iu"
    block = Block([np.broadcast_to(np.nan, len(frame))] * width)
    unclear = []
    for index, column in frame.items():
        if index in text_columns:
            block.words[index] = column.to_numpy(object)
        elif column.dtype.kind in clean:
            block.columns[index] = column.to_numpy(float)
        else:
            unclear.append(index)
    if unclear:
        fractions = any(np.any(column % 1 > 0) for column in block.columns)
        frame = _frame(body, separator, width, None, range(width))
        block.words |= {i: frame[i].fillna("").str.strip().to_numpy(object) for i in unclear}
        words = {index: block.words[index] for index in unclear}
        for index, column in from_words(words, decimal, mark if fractions else None).items():
            block.columns[index] = column
    return block


def without_cut_row(body: bytes, separator: str) -> bytes:
    """`body` without its last row, if that has no line end and is shaped unlike the rows above."""
    if body.endswith(b"\n"):
        return body
    *above, last = body[-(2**20) :].rsplit(b"\n", _ROWS_COMPARED + 1)
    rows = [split(line.decode(errors="ignore"), separator) for line in [*above[1:], last]]
    shapes = [(len(row), len(re.sub(r"^[^.,]*", "", row[-1]))) for row in rows]
    if len(rows) <= _ROWS_COMPARED or not re.match(r'\s*"?[-+.\d]', last.decode(errors="ignore")):
        return body
    few_cells = shapes[-1][0] < min(shapes[:-1])[0]
    few_digits = len(set(shapes[:-1])) == 1 and shapes[-1] < shapes[0]
    if not few_cells and not few_digits:
        return body
    warn(f"Its last row is unfinished and was left out, so it may be cut short. {AGAIN}")
    return body[: -len(last)]


def _plain_block(body: bytes, separator: str, mark: str) -> Block | None:
    """A small, full block of nothing but numbers, which takes less than starting pandas does."""
    allowed = b"0123456789eE+-\n" + (mark + separator).encode()
    if len(body) > _SMALL_BYTES or mark == separator or body.translate(None, allowed):
        return None
    rows = body.decode().replace(mark, ".").split("\n")
    try:
        columns = np.loadtxt(rows, delimiter=separator, comments=None, ndmin=2).T
    except ValueError:
        return None
    check_columns(len(columns))
    return Block(list(columns.copy()))


def _whole_frame(
    body: bytes, separator: str, mark: str | None, text_columns: Collection[int]
) -> Any:
    """Every cell of every line, however the rows differ in length."""
    first = next(lines(body), (0, ""))[1]
    try:
        frame = _frame(body, separator, len(split(first, separator)), mark, text_columns)
    except pd.errors.ParserError as error:
        if "out of memory" in str(error):
            raise MemoryError from None
        rows = body.decode(errors="replace").split("\n")
        width = max(len(split(row, separator)) for row in rows)
        frame = _frame(body, separator, width, mark, text_columns)
    doubtful = b'"' in body and body.count(b"\n") + (not body.endswith(b"\n")) > len(frame)
    if doubtful and (lost := sum(1 for _ in lines(body)) - len(frame)) > 0:
        warn(
            f"A text in quotes runs over {lost + 1:,} lines, which were read as one row. "
            "If they are data, remove the stray quote."
        )
    return frame


def _frame(
    body: bytes,
    separator: str,
    width: int,
    mark: str | None,
    text_columns: Collection[int],
) -> Any:
    check_columns(width)
    if width * len(body) > MAX_VALUES:  # counting lines costs time, and small blocks cannot matter
        check_values(width * body.count(b"\n"))
    missing = {index: MISSING for index in range(width) if index not in text_columns}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        return pd.read_csv(
            BytesIO(body),
            sep=r"\s+" if separator == SPACES else separator,
            header=None,
            names=range(width),
            decimal=mark if mark and mark != separator else ".",
            dtype=dict.fromkeys(text_columns, str) or None,
            na_values=missing if text_columns else MISSING,
            keep_default_na=False,
            skipinitialspace=True,
            encoding_errors="replace",
        )


def proved_mark(text: str) -> str | None:
    """The decimal mark, if `text` proves one and only one."""
    marks = [mark for mark in DECIMAL_MARKS if mark in text and _PROVES[mark].search(text)]
    return marks[0] if len(marks) == 1 else None


def from_words(
    words: Mapping[int, Sequence[str] | Array], decimal: str | None, seen: str | None = None
) -> dict[int, Array]:
    """Numbers for columns of text: each by its own proof, else by the others', else by `seen`."""
    cells = {i: [cell.translate(_SIGNS) for cell in column] for i, column in words.items()}
    columns = {}
    numeric = re.compile(rf"[-+\d.,e{GROUPING}]*\d[.,]?")
    texts = {i: "\n".join(filter(numeric.fullmatch, cells[i])) for i in cells}
    elsewhere = seen or proved_mark("\n".join(texts.values()))
    for index, text in texts.items():
        mark = decimal or proved_mark(text) or _settle(index, text, elsewhere)
        spelled, plain = _SPELLED[mark].fullmatch, _PLAIN[mark]
        other = _SPELLED[_OTHER[mark]].fullmatch
        if odd := next((c for c in text.split("\n") if not spelled(c) and other(c)), None):
            raise ChromatographyError(
                f"Column {index + 1} has '{odd}', which is no number with the decimal mark "
                f"'{mark}'. Set the right decimal mark, or correct the cell."
            )
        columns[index] = np.array(
            [_float(cell.translate(plain)) if spelled(cell) else np.nan for cell in cells[index]]
        )
    return columns


def _settle(index: int, text: str, elsewhere: str | None) -> str:
    """The decimal mark of a column that does not prove one."""
    for mark, other in _OTHER.items():
        if re.search(rf"[{mark}]\d{{3}}[{mark}]", text):
            return other
    doubtful = re.search(r".*[.,]\d.*", text)
    if elsewhere or not doubtful:
        return elsewhere or "."
    problem = (
        f"In column {index + 1}, nothing shows whether the mark in '{doubtful[0]}' "
        "is a decimal mark or separates thousands."
    )
    if "," in text:
        raise ChromatographyError(f"{problem} Set the decimal mark.")
    if re.search(r"^-?[1-9]\d*$", text, re.MULTILINE):
        warn(f"{problem} A decimal point was assumed: set the decimal mark to be sure.")
    return "."


def _float(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan
