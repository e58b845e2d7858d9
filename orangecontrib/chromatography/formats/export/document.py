"""What a workbook or a report holds, whatever its format."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import floor, isfinite, log10, nan
from typing import Any, NamedTuple

DISTRIBUTION = "Orange3-Chromatography"
PICTURE_WIDTH = 515.0  # points: an A4 page within its margins
_DECIMAL = re.compile(r"-?\d+(?:\.(\d+))?(?![\d.]|e-)")


class Cell(NamedTuple):
    """`value` is the unrounded number behind `text`, if any. An `alert` stands out.

    A `figure` stands among numbers even if it has none, as '<LOQ' does.
    """

    text: str
    value: float = nan
    alert: bool = False
    figure: bool = False

    @property
    def numeric(self) -> bool:
        return self.figure or isfinite(self.value)


class Picture(NamedTuple):
    """`draw` gets a function that adds axes at (left, bottom, width, height), in points."""

    height: float
    draw: Callable[[Callable[..., Any]], None]

    def draw_on(self, figure: Any, left: float = 0.0, bottom: float = 0.0) -> None:
        width, height = figure.get_size_inches() * 72

        def add_axes(x: float, y: float, w: float, h: float) -> Any:
            box = (left + x) / width, (bottom + y) / height, w / width, h / height
            return figure.add_axes(box)

        self.draw(add_axes)


@dataclass(frozen=True)
class Section:
    """A title, a line of text, a picture, a table and a legend, each of which may be empty.

    The first `keys` columns say what a row is, and stay in view. A `minor` section belongs to the
    one before it. The rows of a `form` have room to be filled in with a pen.
    """

    title: str
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[Cell]] = ()
    text: str = ""
    legend: str = ""
    picture: Picture | None = None
    keys: int = 1
    minor: bool = False
    form: bool = False

    def only(self, columns: Sequence[int]) -> "Section":
        rows = [[row[k] for k in columns] for row in self.rows]
        return replace(self, headings=[self.headings[k] for k in columns], rows=rows)

    def without_empty_columns(self) -> "Section":
        columns = range(len(self.headings))
        return self.only([k for k in columns if any(row[k].text for row in self.rows)])

    def with_even_decimals(self, *groups: Sequence[int], spare: int = 0) -> "Section":
        """The numbers in each group of columns, or else in each column, with the same decimals.

        They get those of the finest, less `spare`, but no fewer than the coarsest has.
        """
        rows = [list(row) for row in self.rows]
        for columns in groups or [[k] for k in range(len(self.headings))]:
            cells = ((row, k) for row in rows for k in columns if isfinite(row[k].value))
            found = [(row, k, at) for row, k in cells if (at := _DECIMAL.match(row[k].text))]
            own = [len(at[1] or "") for *_, at in found] or [0]
            decimals = max(min(own), max(own) - spare)
            for row, k, at in found:
                text = f"{round(row[k].value, decimals) + 0.0:.{decimals}f}"
                row[k] = row[k]._replace(text=text + row[k].text[at.end() :])
        return replace(self, rows=rows)

    def numeric(self) -> list[bool]:
        """Which columns hold a number, and so are set to the right."""
        columns = range(len(self.headings))
        return [any(row[k].numeric for row in self.rows) for k in columns]

    def parts(self, widths: Sequence[float], room: float) -> Iterator[list[int]]:
        """The columns in groups that fit into `room`, each beginning with the keys."""
        keys = list(range(min(self.keys, len(widths))))
        part = list(keys)
        for column in range(len(keys), len(widths)):
            if part != keys and sum(widths[k] for k in [*part, column]) > room:
                yield part
                part = list(keys)
            part.append(column)
        yield part


@dataclass(frozen=True)
class Document:
    """`laboratory` and `logo`, a PNG, make the letterhead."""

    title: str
    facts: Sequence[tuple[str, str]]
    sections: Sequence[Section]
    laboratory: str = ""
    logo: bytes = b""

    def texts(self) -> Iterator[str]:
        yield from (self.title, self.laboratory, *(value for _, value in self.facts))
        for section in self.sections:
            yield from (section.title, section.text, section.legend, *section.headings)
            yield from (cell.text for row in section.rows for cell in row)


def number_text(value: float, digits: int = 6) -> str:
    """So many significant digits, and all before the point. Only a tiny number has an exponent."""
    if not isfinite(value):
        return ""
    if not value or abs(value) < 1e-6:
        return f"{value + 0.0:.{digits}g}"
    text = f"{value:.{max(digits - 1 - floor(log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def as_cell(value: str | float, digits: int = 6) -> Cell:
    return Cell(value) if isinstance(value, str) else Cell(number_text(value, digits), value)


def fixed(value: float, decimals: int) -> Cell:
    return Cell(f"{value:.{decimals}f}" if isfinite(value) else "", value)
