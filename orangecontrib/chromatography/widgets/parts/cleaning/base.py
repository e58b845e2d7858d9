"""Pieces of the Spike Filter, Baseline Correction, and Smooth and Resample widgets."""

from collections.abc import Callable, Sequence

import numpy as np
from AnyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget
from Orange.data import Table

from ....core.errors import ChromatographyError, collect_warnings
from ....core.model import Array, Channel, Run
from ....core.signal.sampling import stretches
from ....tables.chromatograms import to_runs
from ...common.controls import NumberBox

MOST_ANCHORS = 6  # as many as fit a small screen


def readable_runs(data: Table | None) -> list[Run]:
    """The runs to show. What is wrong with the table is for the widget's job to report."""
    try:
        with collect_warnings():
            return to_runs(data)
    except ChromatographyError:
        return []


def counterpart(runs: Sequence[Run], run: Run, channel: Channel) -> Channel:
    """The same trace in another form of the runs."""
    return next(other for other in runs if other.name == run.name).channel(channel.name)


def broken_at_gaps(channel: Channel) -> tuple[Array, Array]:
    """Times and values to plot, with a missing value in each gap."""
    gaps = [part.start for part in stretches(channel.time)[1:]]
    return np.insert(channel.time, gaps, channel.time[gaps]), np.insert(
        channel.values, gaps, np.nan
    )


class AnchorEditor(QWidget):
    """A box for the time of each anchor. `changed` gets the new times, or none for the default."""

    def __init__(self, changed: Callable[[list[float]], None]) -> None:
        super().__init__()
        self._changed = changed
        self._times: list[float] = []
        self.boxes = [NumberBox(-1e6, 1e6) for _ in range(MOST_ANCHORS)]
        self.add, self.remove, self.reset = (
            QPushButton(text, autoDefault=False) for text in ("Add", "Remove", "Reset")
        )
        layout, buttons = QVBoxLayout(self), QHBoxLayout()
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(QLabel("Anchors:"))
        for index, box in enumerate(self.boxes):
            box.setSuffix(" min")
            box.setAccessibleName(f"Anchor {index + 1}")
            box.valueChanged.connect(lambda time, index=index: self.move_anchor(index, time))
            layout.addWidget(box)
        for button in (self.add, self.remove, self.reset):
            buttons.addWidget(button)
        layout.addLayout(buttons)
        self.add.setToolTip("Add an anchor in the longest stretch between two.")
        self.remove.setToolTip("Remove the last anchor but one.")
        self.add.clicked.connect(self._add)
        self.remove.clicked.connect(lambda: changed(self._times[:-2] + self._times[-1:]))
        self.reset.clicked.connect(lambda: changed([]))

    def show_anchors(self, times: Sequence[float], *, fixed_count: bool) -> None:
        self._times = list(times)
        for index, box in enumerate(self.boxes):
            box.setVisible(index < len(times))
            if index < len(times):
                box.show_value(times[index])
        self.add.setEnabled(not fixed_count and 0 < len(times) < MOST_ANCHORS)
        self.remove.setEnabled(not fixed_count and len(times) > 2)

    def move_anchor(self, index: int, time: float) -> None:
        self._changed(sorted([*self._times[:index], float(time), *self._times[index + 1 :]]))

    def _add(self) -> None:
        at = int(np.argmax(np.diff(self._times)))
        self._changed(sorted([*self._times, (self._times[at] + self._times[at + 1]) / 2]))
