"""Result tables as they stand in a report."""

from html import escape

from Orange.data import Table

from ...tables.plain import heading
from .controls import text_rows

_COLUMNS = 20
_ROWS = 1000


def table_html(title: str, table: Table) -> str:
    """A heading and the table under it. The heading says so if the table is cut short."""
    variables = table.domain.metas + table.domain.variables
    if len(table) > _ROWS:
        title += f" (the first {_ROWS} of {len(table)} rows)"
    if len(variables) > _COLUMNS:
        title += f" (the first {_COLUMNS} of {len(variables)} columns)"
    variables = variables[:_COLUMNS]
    rows = [_row("th", [heading(variable) for variable in variables])]
    rows += [_row("td", cells) for cells in text_rows(table[:_ROWS], variables)]
    return f"<h2>{escape(title)}</h2><table>{''.join(rows)}</table>"


def _row(tag: str, cells: list[str]) -> str:
    style = ' style="white-space: normal"' if tag == "th" else ""  # headings may take two lines
    return f"<tr>{''.join(f'<{tag}{style}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
