"""The report of a batch: one HTML file that needs no other. All text in it is escaped here."""

import math
import platform
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from html import escape
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from urllib.parse import quote

from .folder import TABLE_LINK
from .messages import Source, Step
from .results import Results, printable
from .sheets import Cell, Stack

DISTRIBUTION = "Orange3-Chromatography"
# Whatever can change a number.
_PACKAGES = (DISTRIBUTION, "Orange3", "numpy", "scipy", "pandas", "pybaselines", "rainbow-api")
_ROWS_SHOWN = 500
_COLUMNS_SHOWN = 40
_OPEN_SECTIONS = 3

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 14px/1.45 sans-serif; margin: 1.5em; color: #111; background: #fff; }
h2 { border-bottom: 1px solid #999; margin-top: 1.6em; }
summary { font-weight: bold; cursor: pointer; margin: 0.4em 0; }
details > :not(summary) { margin-left: 1.2em; }
.scroll { overflow: auto; max-height: 36em; }
table { border-collapse: collapse; }
th, td { border: 1px solid #ccc; padding: 2px 7px; text-align: left; vertical-align: top; }
th { background: #eef4f7; }
.scroll td { white-space: pre; }
.scroll th { position: sticky; top: 0; }
td.number { text-align: right; }
img { max-width: 95%; display: block; }
.error, .warning { border-left: 5px solid; padding: 3px 8px; white-space: pre-wrap; }
.error { border-color: #d55e00; background: #fdeee3; }
.warning { border-color: #e69f00; background: #fdf6e3; }
@media print { .scroll { overflow: visible; max-height: none; } }
</style>
"""


def write_report(
    path: Path,
    results: Results,
    files: Mapping[str, Stack],
    workflow: Source,
    facts: dict[str, str],
) -> None:
    """`files` are the CSV files beside it, by name, and `facts` say how the batch was run."""
    with path.open("w", encoding="utf-8", errors="backslashreplace") as file:
        file.writelines(f"{line}\n" for line in _page(results, files, workflow, facts))


def _page(
    results: Results, files: Mapping[str, Stack], workflow: Source, facts: dict[str, str]
) -> Iterator[str]:
    title = escape(f"Results of {workflow.path.name}")
    yield _HEAD
    yield from (TABLE_LINK.format(quote(name)) for name in files)
    yield f"<title>{title}</title></head><body><h1>{title}</h1>"
    yield _pairs(
        {
            "Workflow": printable(workflow.path),
            "Its SHA-256": workflow.sha256,
            "Finished": datetime.now().astimezone().isoformat(" ", "seconds"),
            **facts,
            "Errors": str(len(results.errors)),
            "Warnings": str(results.warning_count),
        }.items()
    )
    yield from _messages("error", results.errors)
    yield from _messages("warning", results.warnings)

    yield "<h2>Tables</h2>"
    for name, stack in files.items():
        if stack is not results.sources:
            yield from _result_table(name, stack)

    yield "<h2>Settings, warnings and plots</h2>"
    for index, (heading, steps) in enumerate(results.sections):
        yield from _section(heading, steps, is_open=index < _OPEN_SECTIONS)

    yield "<h2>Inputs and checksums</h2>"
    yield from _table(results.sources.units, results.sources.rows(), digits=15)
    yield "<h2>Versions</h2>"
    versions = [(package, version(package)) for package in _PACKAGES]
    yield _pairs(
        [*versions, ("Python", platform.python_version()), ("System", platform.platform())]
    )
    yield "</body></html>"


def _result_table(file_name: str, stack: Stack) -> Iterator[str]:
    size = f"{stack.length} row{'s' * (stack.length != 1)}"
    if stack.length > _ROWS_SHOWN or len(stack.units) > _COLUMNS_SHOWN:
        size += f", shown here up to row {_ROWS_SHOWN} and column {_COLUMNS_SHOWN}"
    yield f"<h3>{escape(stack.name)}</h3>"
    yield f'<p>{size}. All digits are in <a href="{quote(file_name)}">{escape(file_name)}</a>.</p>'
    headings = [
        f"{name} ({' or '.join(sorted(units))})" if units else name
        for name, units in islice(stack.units.items(), _COLUMNS_SHOWN)
    ]
    yield from _table(headings, (row[:_COLUMNS_SHOWN] for row in islice(stack.rows(), _ROWS_SHOWN)))


def _section(heading: str, steps: list[Step], *, is_open: bool) -> Iterator[str]:
    counts = {
        "errors": sum(len(step.errors) for step in steps),
        "warnings": sum(len(step.warnings) for step in steps),
    }
    marks = "".join(f" [{kind}: {count}]" for kind, count in counts.items() if count)
    yield f"<details{' open' * is_open}><summary>{escape(heading)}{marks}</summary>"
    for step in steps:
        if step.errors or step.warnings or step.settings or step.plots:
            yield f"<h3>{escape(step.title)}</h3>"
            yield from _messages("error", step.errors)
            yield from _messages("warning", step.warnings)
            yield _pairs(step.settings)
        for plot in step.plots:
            yield f'<img alt="Plot of {escape(step.title)}" src="data:image/png;base64,{plot}">'
    yield "</details>"


def _messages(kind: str, messages: list[str]) -> Iterator[str]:
    return (f'<p class="{kind}">{kind.title()}: {escape(message)}</p>' for message in messages)


def _pairs(pairs: Iterable[tuple[str, str]]) -> str:
    rows = (f"<tr><th>{escape(key)}</th><td>{escape(value)}</td></tr>" for key, value in pairs)
    return f"<table>{''.join(rows)}</table>"


def _table(
    headings: Iterable[str], rows: Iterable[tuple[Cell, ...]], digits: int = 6
) -> Iterator[str]:
    def cell(value: Cell) -> str:
        if isinstance(value, str):
            return f"<td>{escape(value)}</td>"
        return f'<td class="number">{"" if math.isnan(value) else f"{value:.{digits}g}"}</td>'

    yield '<div class="scroll"><table>'
    yield f"<tr>{''.join(f'<th>{escape(heading)}</th>' for heading in headings)}</tr>"
    yield from (f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    yield "</table></div>"
