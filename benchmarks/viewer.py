"""How long Chromatogram Viewer takes to load, and to draw a step of a zoom, on large tables.

    python -m benchmarks.viewer

For comparison, the same traces are drawn by pyqtgraph's own curves with its peak-preserving
downsampling. Times are CPU seconds, with the software renderer and a window of 1100 x 660.
"""

import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtWidgets import QApplication
from Orange.data import Table

from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs
from orangecontrib.chromatography.widgets.owviewer import OWViewer

SIZE = (1100, 660)


def table(runs: int, channels: int, points: int) -> Table:
    rng, clock = np.random.default_rng(0), np.linspace(0, 30, points)
    shapes = gaussian(clock, np.linspace(2, 28, 12)[:, None], 0.06)

    def channel(index: int) -> Channel:
        values = rng.uniform(5, 100, len(shapes)) @ shapes + rng.normal(0, 0.1, points)
        return Channel(f"D{index}", clock, values, "mAU", 200.0 + index if channels > 12 else None)

    return from_runs([Run(f"run {k}", tuple(map(channel, range(channels)))) for k in range(runs)])


def cpu_seconds(work: Callable[[], Any]) -> float:
    started = time.process_time()
    work()
    QApplication.processEvents()
    QApplication.processEvents()  # a change of range is drawn on the next turn
    return time.process_time() - started


def zoom_step(axes: Any) -> float:
    """The median over twelve turns of the wheel."""
    view = axes.getViewBox()

    def turn() -> None:
        view.scaleBy(x=0.75)
        view.sigRangeChangedManually.emit([True, False])

    return float(np.median([cpu_seconds(turn) for _ in range(12)]))


def viewer_times(data: Table, layout: str) -> tuple[float, float, float]:
    widget = OWViewer()
    widget.arrangement = layout
    widget.show()
    widget.resize(*SIZE)

    def load() -> None:
        widget.set_data(data)
        widget.handleNewSignals()
        while widget.task is not None:
            time.sleep(0.02)
            QApplication.processEvents()

    times = cpu_seconds(load), cpu_seconds(widget.plot.grab), zoom_step(widget.plot.panels[0])
    widget.onDeleteWidget()
    widget.hide()
    return times


def plain_zoom_step(data: Table) -> float:
    plot = pg.PlotWidget()
    plot.resize(*SIZE)
    for channel in (channel for run in to_runs(data) for channel in run.channels):
        plot.plot(channel.time, channel.values, pen="b")
    plot.setDownsampling(auto=True, mode="peak")
    plot.setClipToView(True)
    plot.show()
    seconds = zoom_step(plot)
    plot.hide()
    return seconds


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    for shape, layouts in (
        ((100, 4, 18_000), ("overlay", "panels", "stack")),
        ((1, 351, 18_000), ("overlay", "map")),
    ):
        data = table(*shape)
        plain = plain_zoom_step(data)
        print(
            "{} runs, {} channels, {} points".format(*shape), f"(pyqtgraph: {plain:.3f} s a step)"
        )
        for layout in layouts:
            load, full, step = viewer_times(data, layout)
            print(f"  {layout:8} load {load:.2f} s, full picture {full:.3f} s,", end=" ")
            print(f"zoom step {step:.3f} s, {plain / step:.1f}x")
    application.quit()


if __name__ == "__main__":
    main()
