"""Keep the example workflows, their data and results, and the templates, to test later versions.

    python -m scripts.freeze_release 0.3

This writes tests/releases/0.3, which tests/test_releases.py then opens. Run it once, just before
the release. A release that users have must never be frozen again.
"""

import argparse
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from Orange.data import Table

from orangecontrib.chromatography.cli import qt
from orangecontrib.chromatography.cli.demo import tutorials
from orangecontrib.chromatography.cli.workflow import Workflow
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.widgets.common.base import ChromatographyWidget

from .examples.templates import TEMPLATES

RELEASES = Path(__file__).parents[1] / "tests" / "releases"
# The stored results depend on these three, so they never change.
WHOLE_ROWS = 60  # result tables are shorter than this, and signals longer
BLOCKS = 12
DIGITS = 7
# A path changes with the folder, and sentences may be reworded.
_NOT_RESULTS = {"Source file", "Reason", "Advice", "Note"}
_TIMEOUT_SECONDS = 300

Cells = list[str] | list[float | None]


def results(workflow: Workflow) -> dict[str, Cells]:
    """Every column that the add-on's widgets have sent, by 'widget | output | column'.

    To keep the files small, a long column of numbers is reduced to the root mean square and then
    the mean of each of a few blocks of rows, and a long column of text to its distinct values.
    """
    found: dict[str, Cells] = {}
    for title in workflow.nodes:
        if isinstance(workflow.widget(title), ChromatographyWidget):
            for output, table in workflow.tables(title).items():
                found[f"{title} | {output}"] = [f"{len(table)} rows"]
                names = {variable.name for variable in table.domain.metas + table.domain.variables}
                for name in names - _NOT_RESULTS:
                    found[f"{title} | {output} | {name}"] = _cells(table, name)
    return found


def _cells(table: Table, name: str) -> Cells:
    whole = len(table) <= WHOLE_ROWS
    if not table.domain[name].is_continuous:
        return labels(table, name) if whole else list(dict.fromkeys(labels(table, name)))
    values = numbers(table, name)
    if not whole:
        means = [_mean(block) for block in np.array_split(values, BLOCKS)]
        values = np.array([np.sqrt(_mean(values**2)), *means])
    return [None if np.isnan(value) else float(f"{value:.{DIGITS}g}") for value in values]


def _mean(values: np.ndarray) -> float:
    return np.nan if np.isnan(values).all() else float(np.nanmean(values))


def freeze(examples: Path, target: Path, *, overwrite: bool = False) -> None:
    """Copy the folder `examples` to `target`, with each workflow's results beside it."""
    if target.exists() and not overwrite:
        sys.exit(f"'{target}' is frozen already. If it was never released, add --overwrite.")
    with tempfile.TemporaryDirectory() as temporary:
        copy = Path(temporary, "copy")
        shutil.copytree(examples, copy, ignore=shutil.ignore_patterns("__*"))
        for path in sorted(copy.glob("*.ows")):
            _record(path)
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(copy, target)


def _record(path: Path) -> None:
    with Workflow(path) as workflow:
        workflow.run(timeout=_TIMEOUT_SECONDS)
        for title in workflow.nodes:
            if said := workflow.errors(title) + workflow.warnings(title):
                sys.exit(f"Nothing was frozen. In {path.name}, '{title}' says: {said[0]}")
        columns = results(workflow)
    # A line for each column, so that a change is easy to read.
    lines = [f"{json.dumps(key)}: {json.dumps(cells)}" for key, cells in sorted(columns.items())]
    path.with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("release", help="its number, such as 0.1")
    parser.add_argument("--overwrite", action="store_true", help="replace a frozen release")
    options = parser.parse_args()
    if not re.fullmatch(r"\d+(\.\d+)+", options.release):
        parser.error(f"'{options.release}' is not a release number, such as 0.1.")
    qt.prepare(display=False)
    freeze(tutorials(), RELEASES / options.release, overwrite=options.overwrite)
    code = shutil.ignore_patterns("__*")
    shutil.copytree(TEMPLATES, RELEASES / options.release / "templates", ignore=code)
    print(RELEASES / options.release)


if __name__ == "__main__":
    main()
