"""Reading tables that people typed: libraries, standards, sample lists and timetables.

Headings are found whatever their case, spacing and unit, and cells whatever type Orange guessed
for their column. What can be read in two ways is refused.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest
from math import isfinite, nan

import numpy as np
from Orange.data import Table, TimeVariable

from ..core.axis import current_axis
from ..core.errors import ChromatographyError, warn
from ..core.model import SECONDS_PER_MINUTE, Array, listing
from ..core.timeunits import MINUTES_IN
from .columns import build_table, labels, text_column

_NONE = re.compile(r"[-‐‑‒–—−?]*|n/?a|n\.a\.", re.IGNORECASE)
_SI = r"[kmµμunpfd]?(?:g|mol|l)"
_UNIT = rf"%|pp[mbt]|[mµμunp]?M|(?:{_SI}|I?U)(?:/{_SI})?|{'|'.join(MINUTES_IN)}"
_HEADINGS = (
    re.compile(r"(.*\S)\s+[(\[]([^()\[\]]*)[)\]]"),
    re.compile(rf"(.*\S)[(\[](±?\s*(?:{_UNIT}))[)\]]", re.IGNORECASE),
    re.compile(rf"(.*?\S)(?:[\s,_/]+(?:in )?)({_UNIT})", re.IGNORECASE),
)
_NUMBER = re.compile(rf"±?\s*([-+]?[.,]?\d[\d.,\s']*(?:e[-+]?\d+)?)\s*({_UNIT}|[x×])?", re.I)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
# A whole number in groups of thousands with this mark, and any decimals after the other mark.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[^{mark}\d]\d*)?")
    for mark in ".,"
}


def column_names(data: Table) -> list[str]:
    return [variable.name for variable in data.domain.metas + data.domain.variables]


def typed_texts(data: Table, name: str) -> list[str]:
    """The column as text without outer spaces; empty strings if it is absent."""
    if name not in data.domain:
        return [""] * len(data)
    return ["" if text == "?" else text.strip() for text in labels(data, name)]


def is_none(text: str) -> bool:
    """Whether a cell is empty, or says so with a dash."""
    return bool(_NONE.fullmatch(text.strip()))


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.strip()))


def plain(text: str) -> str:
    """Lower-case letters and digits alone, by which headings are compared."""
    return "".join(filter(str.isalnum, text.casefold()))


def split_unit(heading: str) -> tuple[str, str]:
    """A heading's name and unit, as in 'Glucose (mM)', 'RT [s]' or 'Amount, mg/L'."""
    for pattern in _HEADINGS:
        if found := pattern.fullmatch(heading.strip()):
            return found[1], found[2].removeprefix("+/-").strip("± ")
    return heading.strip(), ""


def decimal_mark(texts: Collection[str]) -> str:
    """The mark that the cells prove to be decimal, by standing where none groups thousands."""
    numbers = [found[1] for text in texts if (found := _NUMBER.fullmatch(text.strip()))]
    proved = [m for m in ".," if any(m in n and not _GROUPED[m].fullmatch(n) for n in numbers)]
    return proved[0] if len(proved) == 1 else ""


def read_number(text: str, mark: str = "") -> tuple[float, str]:
    """A cell's number and unit; NaN for none. `mark` is the `decimal_mark` of its column.

    The text of the ValueError completes "The cell holds '...', which ".
    """
    if is_none(text):
        return nan, ""
    if not (found := _NUMBER.fullmatch(text.strip())):
        raise ValueError("is no number")
    digits = re.sub(r"(?<=\d)[\s'](?=\d{3}(?!\d))", "", found[1]).strip()
    for group, other in (",.", ".,"):
        if not _GROUPED[group].fullmatch(digits):
            continue
        if other in digits or digits.count(group) > 1:
            digits = digits.replace(group, "")
        elif (mark or ".") != group:
            raise ValueError(
                f"may mean {float(digits.replace(',', '.')):g} or {digits.replace(group, '')}"
            )
        break
    with suppress(ValueError):
        if isfinite(value := float(digits.replace(",", "."))):
            return value, found[2] or ""
    raise ValueError("is no number")


def table_from_text(text: str, name: str) -> Table:
    """Rows of tab-separated cells under their headings, as a spreadsheet copies them."""
    return table_from_rows([line.split("\t") for line in text.splitlines() if line.strip()], name)


def table_from_rows(rows: Sequence[Sequence[str]], name: str) -> Table:
    """Cells of text under their headings. A column without either is left out."""
    columns = [column for column in zip_longest(*rows, fillvalue="") if any(map(str.strip, column))]
    texts = [text_column(c[0].strip() or f"Column {k + 1}", c[1:]) for k, c in enumerate(columns)]
    return build_table(name, [], texts)


class Names:
    """Finds the name that a typed text stands for: exactly, or else whatever its case and spaces.

    `as_numbers` also finds '001' from the 1, or a date from the seconds, that Orange made of it.
    """

    def __init__(self, names: Collection[str], *, as_numbers: bool = False) -> None:
        self._exact, self._as_numbers = set(names), as_numbers
        self._alike = defaultdict(set)
        for name in names:
            self._alike[self._key(name)].add(name)

    def find(self, text: str) -> str | None:
        if text in self._exact:
            return text
        alike = self._alike.get(self._key(text), ())
        return next(iter(alike)) if len(alike) == 1 else None

    def _key(self, name: str) -> str | float:
        if self._as_numbers and name[:1].isdigit():
            for parse in (float, TimeVariable("date").parse):
                with suppress(ValueError, OverflowError):
                    return float(parse(name))
        return " ".join(name.casefold().split())


class TypedTable:
    """A table whose columns are asked for by `fields`, or else by their own headings.

    `fields` gives each field's synonyms as `plain` writes them, the likeliest first. A heading
    goes to the first field that wants it, unless it is `reserved`, as a compound's name is.
    """

    def __init__(
        self, table: Table, fields: Mapping[str, str], reserved: Collection[str] = ()
    ) -> None:
        self.table, self.name = table, table.name
        self.headings: dict[str, str] = {}  # by field
        self._read: set[str] = set()
        free = [h for h in column_names(table) if h in fields or split_unit(h)[0] not in reserved]
        keys = {heading: plain(split_unit(heading)[0]) for heading in free}
        for field, synonyms in fields.items():
            wanted = [plain(field), *synonyms.split()]
            found = [heading for key in wanted for heading in keys if keys[heading] == key]
            if found:
                self.headings[field] = field if field in found else found[0]
                del keys[self.headings[field]]

    def __contains__(self, field: str) -> bool:
        return field in self.headings

    @property
    def others(self) -> list[str]:
        """The headings that belong to no field."""
        return [name for name in column_names(self.table) if name not in self.headings.values()]

    def set_aside(self, field: str) -> None:
        """Let the field read as empty, and its column count as unused."""
        self.headings[field] = ""

    def texts(self, field: str) -> list[str]:
        """The cells, empty where they hold nothing or a dash, or the column is absent."""
        self._read.add(heading := self.headings.get(field, field))
        return self._cells(heading)

    def holds_numbers(self, heading: str) -> bool:
        cells = list(filter(None, self._cells(heading)))
        return not self.table.domain[heading].is_time and any(map(is_number, cells))

    def unit(self, field: str) -> str:
        """The unit in the column's heading, or else that of its variable."""
        heading = self.headings.get(field, field)
        stated = self.table.domain[heading].attributes if heading in self.table.domain else {}
        return split_unit(heading)[1] or str(stated.get("unit", ""))

    def quantities(self, field: str, *, clocks: bool = False) -> list[tuple[float, str]]:
        """Each cell's number and the unit written in the cell. `clocks` allows '2:30' for 150 s."""
        texts, heading = self.texts(field), self.headings.get(field, field)
        if heading in self.table.domain and (variable := self.table.domain[heading]).is_continuous:
            values = np.asarray(self.table.get_column(variable), float)
            if variable.is_time:
                self._check_clock(variable, values[np.isfinite(values)], clocks)
            return [(value, "s" if variable.is_time else "") for value in values.tolist()]
        mark, cells = decimal_mark(texts), []
        for text in texts:
            if clocks and (clock := _CLOCK.fullmatch(text)):
                parts = [float((part or "0").replace(",", ".")) for part in clock.groups()]
                cells.append((float(np.polyval(parts, SECONDS_PER_MINUTE)), "s"))
                continue
            try:
                cells.append(read_number(text, mark))
            except ValueError as cause:
                raise self.refusal(field, text, str(cause)) from None
        return cells

    def numbers(self, field: str) -> Array:
        """The column as numbers, which must share their unit; NaN where there is none."""
        cells = self.quantities(field)
        if len(units := list(dict.fromkeys(u for _, u in cells if u and u not in "xX×"))) > 1:
            raise self.refusal(field, units[1], f"is another unit than '{units[0]}'")
        return np.array([value for value, _ in cells], float)

    def positions(self, field: str, units: Sequence[str] = (), whole: Array | None = None) -> Array:
        """Places or widths in the axis's unit. `units` are by row, and % is a share of `whole`."""
        axis, stated = current_axis().unit, self.unit(field)
        scales = MINUTES_IN if axis in MINUTES_IN else {axis.lower(): 1.0}
        cells = self.quantities(field, clocks=axis in MINUTES_IN)
        result = np.full(len(cells), nan)
        for row, (value, own) in enumerate(cells):
            unit = own or stated or (units[row] if units else "") or axis
            if unit == "%" and whole is not None:
                result[row] = value * whole[row] / 100
            elif unit.lower().rstrip(".") in scales:
                result[row] = value * scales[unit.lower().rstrip(".")]
            elif isfinite(value):
                raise self.refusal(field, f"{value:g} {unit}", f"cannot be turned into {axis}")
        return result

    def refusal(self, field: str, text: str, cause: str) -> ChromatographyError:
        return ChromatographyError(
            f"Column '{self.headings.get(field, field)}' of table '{self.name}' holds '{text}', "
            f"which {cause}. Correct that cell or leave it empty."
        )

    def warn_of_unused(self, expected: str) -> None:
        """Name the columns that hold something and were never read."""
        unread = (name for name in column_names(self.table) if name not in self._read)
        if unused := [name for name in unread if any(self._cells(name))]:
            warn(
                f"Column {listing(unused)} of table '{self.name}' was not used. "
                f"If it should be, head it {expected}."
            )

    def _cells(self, heading: str) -> list[str]:
        return ["" if is_none(text) else text for text in typed_texts(self.table, heading)]

    def _check_clock(self, variable: TimeVariable, seconds: Array, clocks: bool) -> None:
        """Orange reads '02:30' as two and a half hours, and '01:10' for a dilution as a time."""
        if not len(seconds):
            return
        first = variable.repr_val(seconds[0])
        if not clocks or variable.have_date:
            raise self.refusal(variable.name, first, "is a date or a time, and no number")
        if seconds.max() >= SECONDS_PER_MINUTE**2 and not np.any(seconds % SECONDS_PER_MINUTE):
            cause = "may be hours and minutes, or minutes and seconds; decimal minutes are safe"
            raise self.refusal(variable.name, first.removesuffix(":00"), cause)
