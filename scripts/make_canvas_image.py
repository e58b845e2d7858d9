"""Photograph the real canvas, on a virtual screen. Needs the programs Xvfb and openbox.

python -m scripts.make_canvas_image                   # doc/images/canvas.png, for the README
python -m scripts.make_canvas_image --examples FOLDER # each example's canvas, to check its notes
"""

import argparse
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from subprocess import DEVNULL, Popen
from typing import Any

from AnyQt.QtCore import QPoint, QTimer
from AnyQt.QtWidgets import QApplication, QScrollArea

from orangecontrib.chromatography.cli import qt
from orangecontrib.chromatography.cli.demo import EXAMPLE, tutorials

from .pictures import IMAGES, isolate_settings, save, settle

DISPLAY = 91
SCREEN = 1880, 680
CANVAS_WIDTH = 1190
LAPTOP = 1366, 700  # what a screen of 1366 x 768 leaves for a window
_TIMEOUT_SECONDS = 120
# Without these, Orange goes online and shows notices.
_QUIET = """
[startup]
check-updates=false
show-splash-screen=false
[notifications]
check-notifications=false
[reporting]
send-statistics=false
permission-requested=true
"""


@contextmanager
def running(*command: str) -> Iterator[None]:
    with Popen(command, stdout=DEVNULL, stderr=DEVNULL) as process:
        try:
            time.sleep(2)
            if process.poll() is not None:
                sys.exit(f"'{' '.join(command)}' stopped. Is display :{DISPLAY} in use?")
            yield
        finally:
            process.terminate()


def open_example(window: Any, path: Path) -> Any:
    """Open it as the Help menu does, and return its scheme once every widget is done."""
    window.open_example_scheme(str(path))
    scheme = window.current_document().scheme()
    signals, deadline = scheme.signal_manager, time.monotonic() + _TIMEOUT_SECONDS
    settle(1000)
    while signals.active_nodes() or signals.pending_nodes() or signals.invalidated_nodes():
        if time.monotonic() > deadline:
            raise TimeoutError(f"{path.name} is still working.")
        settle()
    settle(1500)
    return scheme


def place(window: Any, left: int, right: int) -> None:
    """Make a window, with its frame, fill that part of the screen."""
    window.show()
    settle()
    frame = window.frameGeometry().size() - window.size()
    window.resize(right - left - frame.width(), SCREEN[1] - frame.height())
    window.move(QPoint(left, 0))


def show_category(window: Any) -> None:
    window.set_tool_dock_expanded(True)
    window.dock_help.hide()
    box = window.widgets_tool_box
    for index in range(box.count()):
        box.tabAction(index).setChecked(box.tabAction(index).text() == "Chromatography")
        if box.tabAction(index).isChecked():
            heading = box.tabButton(index)
    settle()
    area = box.findChild(QScrollArea)
    area.verticalScrollBar().setValue(heading.y())


def photograph_separation(window: Any) -> None:
    place(window, 0, CANVAS_WIDTH)
    scheme = open_example(window, tutorials() / EXAMPLE)
    show_category(window)
    window.current_document().scene().clearSelection()
    (node,) = (node for node in scheme.nodes if node.title == "Dual-Channel Separator")
    separator = scheme.widget_for_node(node)
    separator.controlAreaVisible = False
    place(separator, CANVAS_WIDTH, SCREEN[0])
    settle(1500)
    save(window.screen().grabWindow(0), IMAGES / "canvas.png")


def photograph_examples(folder: Path, first: Any) -> None:
    for path in sorted(tutorials().glob("*.ows")):
        window = first.create_new_window()
        window.show()
        window.resize(*LAPTOP)
        open_example(window, path)
        save(window.grab(), folder / f"{path.stem}.png")
        window.hide()


def on_canvas(work: Callable[[Any], None]) -> int:
    """Start Orange, hand its window to `work`, and return the exit status."""
    from Orange.canvas.__main__ import OMain

    def attempt(window: Any) -> None:
        try:
            work(window)
        except Exception:
            traceback.print_exc()
            QApplication.exit(1)
        else:
            QApplication.exit(0)

    class Canvas(OMain):
        def show_welcome_screen(self, window: Any) -> None:
            QTimer.singleShot(0, partial(attempt, window))

    return Canvas().run(["orange-canvas"])


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--examples", type=Path, metavar="FOLDER")
    folder = parser.parse_args().examples
    os.environ.update(DISPLAY=f":{DISPLAY}", QT_QPA_PLATFORM="xcb")
    qt.prepare(display=True)
    screen = "{}x{}x24".format(*(LAPTOP if folder else SCREEN))
    with (
        isolate_settings() as home,
        running("Xvfb", f":{DISPLAY}", "-screen", "0", screen),
        running("openbox"),
    ):
        (home / "biolab.si").mkdir()
        (home / "biolab.si" / "Orange.ini").write_text(_QUIET)
        return on_canvas(partial(photograph_examples, folder) if folder else photograph_separation)


if __name__ == "__main__":
    sys.exit(main())
