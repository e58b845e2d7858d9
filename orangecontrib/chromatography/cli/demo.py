"""`orange-chromatography demo`: the separation example, on the canvas or in the terminal.

Orange and Qt are imported late, once it is known that Qt can start.
"""

import sys
from importlib.resources import files
from pathlib import Path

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
        def open_files(self, paths: list[str]) -> None:
            """As Help > Example Workflows does, so that Save never replaces the example."""
            self.window.open_example_scheme(str(example))

    return Canvas().run(["orange-canvas", str(example)]) or 0


def _print_peaks(example: Path) -> int:
    from Orange.data.pandas_compat import table_to_frame

    from ..tables import peaks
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
    shown = [peaks.RUN, peaks.CHANNEL, peaks.RETENTION_TIME, peaks.HEIGHT, peaks.AREA]
    shown += [peaks.AREA_LOW, peaks.AREA_HIGH, peaks.AREA_PERCENT]
    frame = table_to_frame(table, include_metas=True)[shown]
    print(frame.to_string(index=False, float_format="{:.5g}".format))
    return 0
