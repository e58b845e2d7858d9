"""An Excel workbook with a sheet for each section. Numbers keep all digits, and text stays text."""

import re
from collections.abc import Callable
from functools import cache
from io import BytesIO
from math import isfinite
from textwrap import wrap
from typing import Any

import xlsxwriter

from ...core.errors import ChromatographyError
from ...core.progress import checkpoint, steps
from .document import Cell, Document, Section

_NUMBER = re.compile(r"-?\d+(?:\.(\d+))?([*†‡]*)")
_WIDEST, _NARROWEST, _PAGE = 60, 9, 220  # letters
_LINE_HEIGHT, _A4 = 15, 9
_MOST_ROWS, _MOST_COLUMNS = 1_048_570, 16_384


def render(document: Document) -> bytes:
    """Pictures are left out. The document's facts make the last sheet."""
    content = BytesIO()
    stated = [("Laboratory", document.laboratory), ("Title", document.title), *document.facts]
    facts = [[Cell(key), Cell(value)] for key, value in stated if value]
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        style = cache(lambda **options: book.add_format({"valign": "top", **options}))
        for section in steps([*document.sections, Section("About", ["Item", "Value"], facts)]):
            if len(section.rows) > _MOST_ROWS or len(section.headings) > _MOST_COLUMNS:
                raise ChromatographyError(
                    f"An Excel sheet cannot hold '{section.title}'. Export fewer runs at a time."
                )
            _fill(sheet := book.add_worksheet(section.title), section, style)
        if document.logo:
            look = {"image_data": BytesIO(document.logo), "x_scale": 0.5, "y_scale": 0.5}
            sheet.insert_image(len(facts) + 2, 0, "logo.png", look)
    return content.getvalue()


def _fill(sheet: Any, section: Section, style: Callable[..., Any]) -> None:
    widths, lines = [], [1] * len(section.rows)
    for column, right in enumerate(section.numeric()):
        checkpoint()
        heading, align = _writable(section.headings[column]), "right" if right else "left"
        side = {"align": align, "indent": int(not right and column > 0)}
        head = style(bold=True, bg_color="#EEF4F7", bottom=1, text_wrap=True, **side)
        sheet.write_string(0, column, heading, head)
        cells = [row[column] for row in section.rows]
        longest = max([min(len(heading), _WIDEST // 2), *(len(cell.text) for cell in cells)])
        widths.append(min(max(longest + 4, _NARROWEST), _WIDEST))
        sheet.set_column(column, column, widths[-1])
        for row, cell in enumerate(cells, 1):
            look = (
                {"bold": True, "font_color": "#A03C00", "bg_color": "#FDEEE3"} if cell.alert else {}
            )
            if isfinite(cell.value):
                sheet.write_number(row, column, cell.value, style(num_format=_shown(cell), **look))
            elif cell.text:
                plain = style(text_wrap=longest + 4 > _WIDEST, **side, **look)
                if len(cell.text) + 4 > _WIDEST:
                    lines[row - 1] = max(lines[row - 1], _lines(cell.text, _WIDEST))
                sheet.write_string(row, column, _writable(cell.text), plain)
    heading_lines = max(map(_lines, section.headings, widths), default=1)
    sheet.set_row(0, _LINE_HEIGHT * (heading_lines + 0.3))
    for row, count in enumerate(lines, 1):
        if count > 1:  # not every program makes room for wrapped text by itself
            sheet.set_row(row, _LINE_HEIGHT * count)
    row = len(section.rows) + 2 if widths else 0
    for text in filter(None, (section.text, section.legend)):
        if len(widths) > 1:
            sheet.merge_range(row, 0, row, len(widths) - 1, "", style())
            sheet.set_row(row, _LINE_HEIGHT * _lines(text, sum(widths)))
        sheet.write_string(row, 0, _writable(text), style(italic=True, text_wrap=len(widths) > 1))
        row += 1
    sheet.freeze_panes(1, section.keys)
    sheet.set_paper(_A4)
    sheet.set_landscape()
    sheet.repeat_rows(0)
    sheet.set_footer("&L&A&RPage &P of &N")
    if sum(widths) <= _PAGE:
        sheet.fit_to_pages(1, 0)
    else:
        sheet.repeat_columns(0, section.keys - 1)


def _lines(text: str, width: int) -> int:
    return len(wrap(text, width - 4))


def _shown(cell: Cell) -> str:
    """The number format that shows the cell's value as its text does."""
    if not (found := _NUMBER.fullmatch(cell.text)):
        return "0.000E+00" if cell.text else "General"
    return f"0.{'0' * len(found[1] or '')}".rstrip(".") + (found[2] and f'"{found[2]}"')


def _writable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
