"""The 'name, value' lines that instrument software puts above a block of numbers."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from ...core.errors import warn
from ..problems import AGAIN, damaged
from .cells import is_number, lines, split
from .numbers import Block, read_block, without_cut_row

_LONGEST_HEADER = 2**16  # bytes


@dataclass(frozen=True)
class Section:
    """Header rows without their empty last cells, and the rows of numbers below them."""

    rows: list[list[str]]
    body: bytes
    separator: str

    @classmethod
    def parse(cls, text: bytes, separator: str, cells: int = 2, header: int = 0) -> "Section":
        """The numbers start at the first row that begins with `cells` numbers or 'n.a.'.

        Rows that start in the first `header` bytes are header rows, whatever they hold.
        """
        rows: list[list[str]] = []
        for start, line in lines(text):
            row = split(line, separator)
            leading = [cell for cell in row[: cells + 1] if is_number(cell)]
            if start >= header and is_number(row[0]) and len(leading) >= cells:
                return cls(rows, text[start:], separator)
            while row and not row[-1]:
                row.pop()
            rows += [row] if row else []
        return cls(rows, b"", separator)

    def cells(self, *names: str) -> list[str]:
        """The values after the first of `names` that has any. Case and a colon do not matter."""
        for name in names:
            for row in self.rows:
                if row[0].rstrip(":").lower() == name.lower() and len(row) > 1:
                    return row[1:]
        return []

    def value(self, *names: str) -> str:
        return self.separator.join(self.cells(*names))

    @property
    def fields(self) -> list[tuple[str, str]]:
        """The name and the value of each header row."""
        return [(row[0], self.separator.join(row[1:])) for row in self.rows]

    def block(
        self, declared: int | None, decimal: str | None = None, texts: Collection[int] = ()
    ) -> Block:
        """The numbers. Where rows are lacking, an unfinished last one is not trusted."""
        body = self.body
        if not body:
            raise damaged("it has no data points")
        if declared is not None and not body.endswith(b"\n") and body.count(b"\n") + 1 < declared:
            body = body[: body.rfind(b"\n") + 1]
        return read_block(without_cut_row(body, self.separator), self.separator, decimal, texts)


def end_of(pattern: re.Pattern[bytes], text: bytes) -> int:
    """Where a header's last line is known to end, since a comment above it may look like data."""
    match = pattern.search(text, 0, _LONGEST_HEADER)
    return match.end() if match else 0


def separator_after(name: bytes, text: bytes) -> str:
    """The separator that follows the field which the pattern `name` matches; a tab by default."""
    match = re.search(rb"(?:" + name + rb')"? *([\t,;|])', text, re.IGNORECASE)
    return match[1].decode() if match else "\t"


def check_finished(text: bytes, declared: int | None) -> None:
    """Warn if the rows of a last section that is not read show that the file is cut short."""
    if declared is not None and text.rstrip().count(b"\n") + 1 < declared:
        warn(f"It is cut short, so further channels may be lacking. {AGAIN}")
