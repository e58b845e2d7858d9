"""The report of a batch: one HTML file that needs no other."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime
from html import escape
from itertools import islice
from pathlib import Path
from urllib.parse import quote

from ..formats.export.document import as_cell
from ..formats.export.html import HEAD, opening, pairs, table
from ..formats.export.versions import versions
from .folder import FILE_LINK
from .messages import Source, Step
from .results import Results, printable
from .sheets import Cell, Stack

_ROWS_SHOWN = 500
_COLUMNS_SHOWN = 40
_OPEN_SECTIONS = 3


def write_report(
    path: Path,
    results: Results,
    files: Mapping[str, Stack],
    exports: Collection[str],
    workflow: Source,
    facts: dict[str, str],
) -> None:
    """Beside it lie the CSV `files` and the `exports`. `facts` say how the batch was run."""
    with path.open("w", encoding="utf-8", errors="backslashreplace") as file:
        file.writelines(f"{line}\n" for line in _page(results, files, exports, workflow, facts))


def _page(
    results: Results,
    files: Mapping[str, Stack],
    exports: Collection[str],
    workflow: Source,
    facts: dict[str, str],
) -> Iterator[str]:
    yield HEAD
    yield from (FILE_LINK.format(quote(name)) for name in [*files, *exports])
    yield opening(f"Results of {Path(workflow.path).name}")
    yield pairs(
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

    if exports:
        yield "<h2>Results sheets and reports</h2><ul>"
        yield from (f'<li><a href="{quote(name)}">{escape(name)}</a></li>' for name in exports)
        yield "</ul>"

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
    yield pairs(versions())
    yield "</body></html>"


def _result_table(file_name: str, stack: Stack) -> Iterator[str]:
    size = f"{stack.length} row{'s' * (stack.length != 1)}"
    cuts = [f"{_ROWS_SHOWN} rows"] * (stack.length > _ROWS_SHOWN)
    cuts += [f"{_COLUMNS_SHOWN} columns"] * (len(stack.units) > _COLUMNS_SHOWN)
    cut = f" <b>Only the first {' and '.join(cuts)} are shown here.</b>" if cuts else ""
    link = f'<a href="{quote(file_name)}">{escape(file_name)}</a>'
    yield f"<h3>{escape(stack.name)}</h3>"
    yield f"<p>{size}.{cut} The whole table, with all digits, is in {link}.</p>"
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
            yield pairs(step.settings)
        for plot in step.plots:
            yield f'<img alt="Plot of {escape(step.title)}" src="data:image/png;base64,{plot}">'
    yield "</details>"


def _messages(kind: str, messages: list[str]) -> Iterator[str]:
    return (f'<p class="{kind}">{kind.title()}: {escape(message)}</p>' for message in messages)


def _table(
    headings: Iterable[str], rows: Iterable[tuple[Cell, ...]], digits: int = 6
) -> Iterator[str]:
    yield '<div class="scroll">'
    yield from table(headings, ([as_cell(value, digits) for value in row] for row in rows))
    yield "</div>"
