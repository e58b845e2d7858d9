"""`orange-chromatography demo`: the separation example, on the canvas or in the terminal.

Orange and Qt are imported late, once it is known that Qt can start.
"""

import sys
from importlib.resources import files
from pathlib import Path
from typing import Any

from .qt import can_open_windows, require_headless

EXAMPLE = "01-two-detector-separation.ows"
_INTEGRATOR = "Peak Integrator"
_TIMEOUT_SECONDS = 600


def tutorials() -> Path:
    """The folder of the example workflows."""
    return Path(str(files("orangecontrib.chromatography.tutorials")))


def demo(*, headless: bool = False) -> int:
    """Show the example, and return the exit status."""
    if not headless and can_open_windows():
        return _open_canvas(tutorials() / EXAMPLE)
    require_headless()
    if not headless:
        print("There is no display, so the example runs without the canvas.", file=sys.stderr)
    return _print_peaks(tutorials() / EXAMPLE)


def _open_canvas(example: Path) -> int:
    from Orange.canvas.__main__ import OMain

    class Canvas(OMain):
        def show_welcome_screen(self, window: Any) -> None:
            """Open it as Help > Example Workflows does, so that Save never replaces it."""
            window.open_example_scheme(str(example))
            window.showMaximized()  # Orange's first window is too small to show it whole

    return Canvas().run(["orange-canvas"]) or 0


def _print_peaks(example: Path) -> int:
    from .workflow import Workflow

    with Workflow(example) as workflow:
        workflow.run(timeout=_TIMEOUT_SECONDS)
        errors = [f"Error: {t}: {text}" for t in workflow.nodes for text in workflow.errors(t)]
        doubts = [f"Warning: {t}: {text}" for t in workflow.nodes for text in workflow.warnings(t)]
        for message in errors + doubts:
            print(message, file=sys.stderr)
        if errors:
            return 1
        table = workflow.tables(_INTEGRATOR)["Peaks"]
        print(f"{workflow.scheme.title}\n\n{workflow.scheme.description}\n")
    print(_as_text(table))
    return 0


def _as_text(table: Any) -> str:
    """The main columns of a peak table, under their names and units."""
    from ..tables import peaks

    names = [peaks.CHANNEL, peaks.RETENTION_TIME, peaks.HEIGHT, peaks.AREA]
    names += [peaks.AREA_LOW, peaks.AREA_HIGH, peaks.AREA_PERCENT]
    rows = [names, [table.domain[name].attributes.get("unit", "") for name in names]]
    rows += [[str(row[name]) for name in names] for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
