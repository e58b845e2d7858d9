"""HTML pages that need no other file. All text in them is escaped here."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from io import BytesIO
from itertools import repeat

from ...core.progress import steps
from .document import PICTURE_WIDTH, Cell, Document, Picture, Section

HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 14px/1.45 sans-serif; margin: 1.5em; color: #111; background: #fff; }
h2 { border-bottom: 1px solid #999; margin-top: 1.6em; }
h2, h3 { break-after: avoid; }
tr, .minor, .form { break-inside: avoid; }
summary { font-weight: bold; cursor: pointer; margin: 0.4em 0; }
details > :not(summary) { margin-left: 1.2em; }
.scroll { overflow: auto; max-height: 36em; }
table { border-collapse: collapse; margin: 0.6em 0; }
th, td { border: 1px solid #ccc; padding: 2px 7px; text-align: left; vertical-align: top; }
th { background: #eef4f7; }
thead th { position: sticky; top: 0; }
td.long { overflow-wrap: anywhere; min-width: 12em; }
.scroll td { white-space: pre; }
td.number { text-align: right; }
td.alert { background: #fdeee3; color: #a03c00; font-weight: bold; }
img { max-width: 95%; display: block; }
img.figure { width: 62em; }
img.logo { float: right; max-width: 15em; max-height: 4.5em; }
.laboratory { color: #555; font-size: 120%; margin: 0; }
.form td { height: 2.6em; min-width: 11em; vertical-align: middle; }
.legend { font-size: 90%; color: #444; max-width: 68em; }
.error, .warning { border-left: 5px solid; padding: 3px 8px; white-space: pre-wrap; }
.error { border-color: #d55e00; background: #fdeee3; }
.warning { border-color: #e69f00; background: #fdf6e3; }
@media print {
  body { font-size: 8pt; margin: 0; }
  .scroll { overflow: visible; max-height: none; }
}
</style>
"""
_LONG_TEXT, _LINE = 30, 105  # letters: what may be broken anywhere, and what a printed line holds


def render(document: Document) -> bytes:
    above = ""
    if document.logo:
        source = f"data:image/png;base64,{b64encode(document.logo).decode()}"
        above += f'<img class="logo" alt="Logo" src="{source}">'
    if document.laboratory:
        above += f'<p class="laboratory">{escape(document.laboratory)}</p>'
    lines = [HEAD, opening(document.title, above), pairs(document.facts)]
    lines += (line for section in steps(document.sections) for line in _section(section))
    return "\n".join([*lines, "</body></html>\n"]).encode(errors="backslashreplace")


def opening(title: str, above: str = "") -> str:
    """`above` is markup."""
    return f"<title>{escape(title)}</title></head><body>{above}<h1>{escape(title)}</h1>"


def pairs(items: Iterable[tuple[str, str]]) -> str:
    rows = (f"<tr><th>{escape(key)}</th><td>{escape(value)}</td></tr>" for key, value in items)
    return f"<table>{''.join(rows)}</table>"


def table(
    headings: Iterable[str], rows: Iterable[Iterable[Cell]], numeric: Sequence[bool] = ()
) -> Iterator[str]:
    """Numbers are set to the right, and so is any text in the `numeric` columns."""

    def cell(item: Cell, right: bool) -> str:
        kinds = {"number": right or item.numeric, "alert": item.alert}
        kinds["long"] = len(item.text) > _LONG_TEXT
        names = " ".join(kind for kind, applies in kinds.items() if applies)
        return (f'<td class="{names}">' if names else "<td>") + f"{escape(item.text)}</td>"

    yield f"<table><thead><tr>{''.join(f'<th>{escape(h)}</th>' for h in headings)}</tr></thead>"
    yield from (f"<tr>{''.join(map(cell, row, numeric or repeat(False)))}</tr>" for row in rows)
    yield "</table>"


def _section(section: Section) -> Iterator[str]:
    title = escape(section.title)
    kinds, level = "minor " * section.minor + "form" * section.form, 2 + section.minor
    yield f'<div class="{kinds.strip()}"><h{level}>{title}</h{level}>'
    if section.text:
        yield f"<p>{escape(section.text)}</p>"
    if section.picture:
        source = f"data:image/svg+xml;base64,{_svg(section.picture)}"
        yield f'<img class="figure" alt="Plot of {title}" src="{source}">'
    if section.rows:
        widths = [
            2 + min(max(map(len, [*heading.split(), *(cell.text for cell in cells)])), _LONG_TEXT)
            for heading, *cells in zip(section.headings, *section.rows, strict=True)
        ]
        for part in map(section.only, section.parts(widths, _LINE)):
            yield from table(part.headings, part.rows, part.numeric())
    if section.legend:
        yield f'<p class="legend">{escape(section.legend)}</p>'
    yield "</div>"


def _svg(picture: Picture) -> str:
    from matplotlib.figure import Figure  # slow to load, and the batch runner's page has no need

    figure, content = Figure((PICTURE_WIDTH / 72, picture.height / 72)), BytesIO()
    picture.draw_on(figure)
    figure.savefig(content, format="svg")
    return b64encode(content.getvalue()).decode()
