"""Finding the separator, the first row of numbers and the header of a delimited table."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from ...core.errors import ChromatographyError
from ...core.timeunits import UNITS, unit_in_name
from ..axis_units import axis_with
from ..limits import check_columns
from ..options import SEPARATORS, SPACES, TextOptions
from .cells import CLOCK, MISSING, first_lines, header_number, is_number, split
from .preamble import Preamble
from .titles import Title, is_axis, is_unit, orange_titles, title, with_numbers

_HEAD_LINES = 400  # a title and header longer than this are not looked through
_SAMPLE_LINES = 15
_SPOILT_ROWS = 20
_REMARK_LINES = 6
_CELLS_JUDGED = 12
_CHARACTERS_JUDGED = 300
_DIGIT = re.compile(r"\d")
_PEAK_TABLE = re.compile(r"(?i)(peak[ _]?)?(area|fläche|площадь)\b")


@dataclass(frozen=True)
class Layout:
    """`titles` is empty without a header. `start` is where the numbers begin."""

    separator: str
    start: int
    titles: list[Title]
    text_columns: frozenset[int]
    last_header: str
    preamble: Preamble


def find_layout(text: bytes, options: TextOptions) -> Layout:
    head = first_lines(text, _HEAD_LINES)
    sample = [
        line for _, line in head if line[0].isdigit() or _DIGIT.search(line[:_CHARACTERS_JUDGED])
    ]
    sample = sample[len(sample) // 2 :]
    sample = sample[:: max(1, len(sample) // _SAMPLE_LINES)]
    separator = options.separator or _separator(sample, head, options)
    check_columns(max((line.count(separator) for line in sample if separator != SPACES), default=0))
    rows = [split(line, separator) for line in sample]
    numeric = _columns_of(rows, numbers=True)
    first = _first_row(head, separator, numeric, rows) if numeric else None
    if first is None:
        raise ChromatographyError(
            "No table of numbers was found in it. "
            "If it is a chromatogram, set the separator or export it as AIA (.cdf) or CSV."
        )
    first = _with_spoilt_rows(head, first, separator, numeric)
    width = Counter(map(_filled_width, rows)).most_common(1)[0][0]
    above = [line for _, line in head[:first]]
    preamble = Preamble.parse(above)
    titles = list(map(preamble.completed, _titles(above, separator, width)))
    if any(column.name.lower() == "rack/tube" for column in titles):
        raise ChromatographyError(
            "It is a list of fractions, not a chromatogram. Open it with Orange's File widget."
        )
    if any(_PEAK_TABLE.match(column.name) for column in titles):
        raise ChromatographyError(
            "It is a table of peaks, not a chromatogram. Open it with Orange's File widget."
        )
    titles = [with_numbers(column) if i in numeric else column for i, column in enumerate(titles)]
    words = {i for i, column in enumerate(titles) if column.role in ("run", "channel", "text")}
    words |= set(_columns_of(rows, numbers=False))
    words |= {i for row in rows for i, c in enumerate(row) if ":" in c and CLOCK.fullmatch(c)}
    return Layout(
        separator, head[first][0], titles, frozenset(words), "".join(above[-1:]), preamble
    )


def _separator(sample: list[str], head: list[tuple[int, str]], options: TextOptions) -> str:
    """The separator that leaves the largest share of cells as numbers; a tab for one column."""

    def share(line: str, separator: str) -> float:
        cells = split(line[:_CHARACTERS_JUDGED], separator)
        whole = cells if len(line) <= _CHARACTERS_JUDGED else cells[:-1]
        numbers = [is_number(cell) for cell in whole if cell not in MISSING]
        if len(cells) < 2 or not numbers or (separator == SPACES and fmean(numbers) < 0.5):
            return 0.0
        return fmean(numbers)

    joined = "".join(sample)
    seen = [s for s in SEPARATORS if s in joined or (s == SPACES and "\t" in joined)]
    scores = {s: fmean(share(line, s) for line in sample) if s in seen else 0 for s in SEPARATORS}
    best = max(SEPARATORS, key=lambda separator: round(scores[separator], 2))
    alone = sample and all(is_number(line.strip(' "')) for line in sample)
    if scores[best] == 0 or (alone and best == SPACES and scores[best] < 1):
        return "\t"
    if alone and best == "," and _one_column(head, sample, options):
        return "\t"
    return best


def _one_column(head: list[tuple[int, str]], sample: list[str], options: TextOptions) -> bool:
    """Whether lines such as '12,5' are one number each, and not a time and a value."""
    above = [line for _, line in head if not is_number(line.strip(' "'))]
    if above and "," in above[-1]:
        return False
    if not all("," in line for line in sample):
        return True
    if options.decimal:
        return options.decimal == ","
    firsts = [header_number(line.split(",")[0]) for line in sample]
    return not all(a < b for a, b in pairwise(firsts))


def _columns_of(rows: list[list[str]], *, numbers: bool) -> list[int]:
    """The columns whose filled cells are mostly numbers, or mostly not."""
    votes: Counter[int] = Counter()
    for row in rows:
        for index, cell in enumerate(row[:_CELLS_JUDGED]):
            if cell not in MISSING:
                votes[index] += 1 if is_number(cell) else -1
    if numbers:  # prose has a number here and there, but no column that is mostly filled
        tabular = max(votes.values(), default=0) > len(rows) / 4
        return sorted(index for index, vote in votes.items() if vote > 0 and tabular)
    return sorted(index for index, vote in votes.items() if vote == -len(rows))


def _filled_width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _first_row(
    head: list[tuple[int, str]], separator: str, numeric: list[int], sample: list[list[str]]
) -> int | None:
    """The first row with a number in the leading numeric column that is not itself a header."""
    lead, least = numeric[0], min(2, *map(len, sample))

    def is_data(row: list[str]) -> bool:
        return len(row) > lead and len(row) >= least and is_number(row[lead])

    for index, (_, line) in enumerate(head):
        row = split(line, separator)
        if not is_data(row):
            continue
        below = [split(line, separator) for _, line in head[index + 1 : index + 4]]
        judged = [row[i] for i in numeric if i < len(row) and row[i] not in MISSING]
        wordy = not all(map(is_number, judged))
        if wordy and (index == 0 or any(is_axis(cell) for cell in judged)):
            continue
        if any(is_axis(other[lead]) for other in below if len(other) > lead):
            continue
        if len(judged) == 1 < len(numeric) and below and not is_data(below[0]):
            continue
        if not (_are_wavelengths(row) and below and not _are_wavelengths(below[0])):
            return index
    return None


def _with_spoilt_rows(
    head: list[tuple[int, str]], first: int, separator: str, numeric: list[int]
) -> int:
    """Rows of numbers below a time's title are data, even if their own time is lacking."""
    for index in reversed(range(max(first - _SPOILT_ROWS - 1, 0), first)):
        row = split(head[index][1], separator)
        if any(map(is_axis, row)):
            return index + 1
        if _are_wavelengths(row) or not any(is_number(row[i]) for i in numeric if i < len(row)):
            break
    return first


def _are_wavelengths(row: list[str]) -> bool:
    values = [header_number(cell) for cell in row[1:] if cell]
    steps = {round(b - a, 1) for a, b in zip(values, values[1:], strict=False)}
    return len(values) > 3 and 180 <= values[0] < values[-1] <= 1100 and len(steps) == 1


def _titles(above: list[str], separator: str, width: int) -> list[Title]:
    """The header among the lines above the numbers: names, and perhaps a row of units."""
    above = [line for line in above if line.strip("-=_+| \t" + separator)]
    if annotated := orange_titles([split(line, separator) for line in above[-3:]]):
        return annotated
    above = _without_remarks(above, separator, width)[-3:]
    rows = [_header_cells(line, separator, width) for line in above]
    if rows and Preamble.parse(above[-1:]).states_axis:
        return []
    while len(rows) > 1 and not _is_header(rows[-1], width) and not is_unit(rows[-1][0]):
        rows.pop()
    if not rows or not (_is_header(rows[-1], width) or is_unit(rows[-1][0])):
        return []
    names, units = rows[-1], [""] * len(rows[-1])
    if len(rows) > 1 and _is_header(rows[-2], width) and _are_units(rows[-1], rows[-2]):
        names, units = rows[-2], rows[-1] + [""] * len(rows[-2])
    names = names[: max(width, _filled_width(names), _filled_width(units))]
    titles = [title(name, unit) for name, unit in zip(names, units, strict=False)]
    for index, (left, right) in enumerate(pairwise(titles), 1):
        # A detector's name may stand over its pair of columns, which only their units tell apart.
        if left.role in ("time", "volume") and not is_axis(left.name) and not right.name:
            titles[index] = title(left.name, units[index])
    return titles


def _without_remarks(above: list[str], separator: str, width: int) -> list[str]:
    """Under a row that plainly names the axis and every other column, only units are header."""
    below: list[tuple[str, list[str]]] = []
    for line in reversed(above[-_REMARK_LINES:]):
        row = _header_cells(line, separator, width)
        timed = any(is_axis(cell) and not is_unit(cell) and title(cell).time_unit for cell in row)
        named = timed or any(unit_in_name(c, axis) is not None for c in row for axis in UNITS)
        valued = any(axis_with(cell) or CLOCK.fullmatch(cell) for cell in row[1:])
        if named and not valued and _filled_width(row) >= width > 1 and not all(map(is_unit, row)):
            units = [text for text, cells in below if _are_units(cells, row)]
            return above[: len(above) - len(below)] + units[:1]
        if timed:
            break
        below.insert(0, (line, row))
    return above


def _is_header(row: list[str], width: int) -> bool:
    return width == 1 or _filled_width(row) > 1 or (len(row) > 1 and is_axis(row[0]))


def _are_units(row: list[str], names: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if any(is_axis(cell) and not is_unit(cell) for cell in filled):
        return False
    if axis_with(row[0]) and not any(names[1::2]):  # a name over each pair of columns
        return True
    return all(map(is_unit, filled)) or (any(map(is_unit, filled)) and any(map(is_axis, names)))


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    """Between spaces, a name may itself hold spaces: take the split that fits the columns."""
    line = re.sub(r"^\s*(#|//|%) ?(?=[\w\"])", "", line)
    cells = split(line, separator)
    if separator != SPACES:
        return cells
    for attempt in (
        re.split(r"\s{2,}|\t", line.strip()),
        re.findall(r"\S+(?: nm\b)?(?: [(\[][^)\]]*[)\]])?", line) if '"' not in line else cells,
        cells,
    ):
        if len(attempt) == width:
            return [cell.strip('"') for cell in attempt]
    if len(cells) == width - 1 and all(map(is_number, cells)):
        return ["", *cells]
    leading = re.match(r"\s*(\S+(?: [(\[][^)\]]*[)\]])?)", line)
    return [leading[1], *[""] * (width - 1)] if leading and is_axis(leading[1]) else [line]
