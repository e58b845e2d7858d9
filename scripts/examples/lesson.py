"""What the examples share: the layout of the canvas, and data files."""

from pathlib import Path

import numpy as np
from Orange.data import Table
from Orange.widgets.data.owtable import OWTable
from orangecanvas.scheme import SchemeNode

from orangecontrib.chromatography.tables.chromatograms import to_runs

from ..workflow_writer import WorkflowWriter

TUTORIALS = Path(__file__).parents[2] / "tutorials"

# In pixels. The whole fits beside the toolbox on a screen of 1366 x 768.
_LEFT, _WIDTH, _NOTE_HEIGHT, _GAP = 10, 840, 100, 15
_FIRST_COLUMN, _COLUMN, _FIRST_ROW, _ROW = 70, 175, 150, 110


class Sheet(WorkflowWriter):
    """Numbered steps along the top, widgets on a grid of five columns, and things to try below."""

    width, column_width, first_row = _WIDTH, _COLUMN, _FIRST_ROW

    def __init__(self, title: str, description: str) -> None:
        super().__init__(title, description)
        self._lowest_row = 0.0

    def put(
        self, widget: type, column: float, row: float, title: str | None = None, **settings: object
    ) -> SchemeNode:
        self._lowest_row = max(self._lowest_row, row)
        x, y = _FIRST_COLUMN + column * self.column_width, self.first_row + row * _ROW
        return self.add(widget, x, y, title, **settings)

    def table(self, source: SchemeNode, output: str, column: float, row: float, title: str) -> None:
        """Show an output in a Data Table, which also makes a batch run write it."""
        self.link(source, output, self.put(OWTable, column, row, title), "Data")

    def explain(self, *steps: str, try_: str = "") -> None:
        """Write the notes, once all widgets are in place."""
        width = (self.width + _GAP) / len(steps)
        for index, step in enumerate(steps):
            self.note(
                f"**{index + 1}.** {step}",
                _LEFT + index * width,
                10,
                width - _GAP,
                self.first_row - 50,
            )
        below = self.first_row + (self._lowest_row + 0.8) * _ROW
        if try_:
            self.note(f"**Try:** {try_}", _LEFT, below, self.width, _NOTE_HEIGHT * 0.6)


class Lesson(Sheet):
    def __init__(self, title: str, summary: str, truth: str) -> None:
        super().__init__(title, f"{summary}\nThe data is simulated. {truth}")

    def save(self, path: Path) -> Path:
        """The title gets the number that begins the file's name, by which the manual calls it."""
        self._scheme.title = f"Example {int(path.stem.partition('-')[0])}: {self._scheme.title}"
        return super().save(path)


def write_runs(data: Table, pattern: str, decimals: int = 3) -> list[str]:
    """Save each run under tutorials/data, and return the paths as a workflow keeps them.

    `pattern` is the path without its suffix, with `{}` for the run's name.
    """
    paths = []
    for run in to_runs(data):
        path = TUTORIALS / "data" / f"{pattern.format(run.name)}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        header = ",".join(["Time (min)", *(f"{c.name} ({c.unit})" for c in run.channels)])
        columns = np.column_stack(run.matrix())
        np.savetxt(path, columns, f"%.{decimals}f", ",", header=header, comments="")
        paths.append(path.relative_to(TUTORIALS).as_posix())
    return paths
