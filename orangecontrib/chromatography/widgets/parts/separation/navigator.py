"""Marking a run's groups on the plot, and going to one of them and back."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from AnyQt.QtCore import Qt, QTimer
from AnyQt.QtWidgets import QApplication, QHBoxLayout, QLabel, QPushButton, QSizePolicy, QWidget

from ....core.axis import position
from ....core.model import Channel
from ....core.separation.published.overlaps import apex_time, prominences
from ....core.separation.result import SeparatedGroup
from ...common.plot import GREY, Panel, colour, translucent

_VISIBLE = 0.02  # of a component's height
_REACH = 4  # pixels beside a mark in which a click still counts


def visible_span(group: SeparatedGroup) -> tuple[float, float]:
    """When the group's components stand high enough to be seen in a plot."""
    sizes = np.abs(group.profiles)
    tops = sizes.max(axis=0)
    # A profile may be noisy, so its span is where it stays up on both sides of its apex.
    edges = []
    for size, top, time in zip(sizes.T, tops, group.times, strict=True):
        low = group.time[size <= _VISIBLE * top]
        edges += [low[low <= time].max(initial=group.time[0])]
        edges += [low[low >= time].min(initial=group.time[-1])]
    return (min(edges), max(edges)) if np.ptp(edges) else (group.time[0], group.time[-1])


def describe(group: SeparatedGroup) -> str:
    count = len(group.names)
    return f"{position(apex_time(group))}, {count} component{'s' * (count > 1)}"


class Navigator(QWidget):
    """A row of buttons over the plot. `go_to` gets a group, or None for the whole run."""

    def __init__(self, panel: Panel, go_to: Callable[[SeparatedGroup | None], None]) -> None:
        super().__init__()
        self._panel, self._go_to = panel, go_to
        self._groups: list[SeparatedGroup] = []
        self._place: int | None = None
        self._clicked: SeparatedGroup | None = None
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        self.whole_button, self.previous_button, self.next_button = buttons = [
            QPushButton(text, autoDefault=False)
            for text in ("Whole Run", "Previous Group", "Next Group")
        ]
        self.whole_button.clicked.connect(lambda: go_to(None))
        self.previous_button.clicked.connect(lambda: self._step(-1))
        self.next_button.clicked.connect(lambda: self._step(1))
        self.note = QLabel(textFormat=Qt.PlainText)
        self.note.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        for button in buttons:
            row.addWidget(button)
        row.addWidget(self.note, stretch=1)
        # A click waits, since it may be the first half of a double click, which shows all.
        self._wait = QTimer(self, singleShot=True, interval=QApplication.doubleClickInterval())
        self._wait.timeout.connect(self._follow_click)
        self.picked: Callable[[SeparatedGroup], None] = go_to  # gets the group of a clicked mark
        panel.scene().sigMouseClicked.connect(self._scene_clicked)

    def show_groups(
        self,
        groups: Sequence[SeparatedGroup],
        current: SeparatedGroup | None,
        visited: SeparatedGroup | None,
        trace: Channel | None,
        hint: str,
    ) -> None:
        """Shade each group, and label it on `trace`. `visited` is in view, if any is."""
        self._wait.stop()
        self._groups = sorted(groups, key=apex_time)
        self._place = None if visited is None else self._groups.index(visited)
        for group in self._groups:
            tint = colour(0) if group is current else colour(1) if len(group.names) > 1 else GREY
            mark = self._panel.region(*visible_span(group), tint=tint)
            mark.setCursor(Qt.PointingHandCursor)
            for edge in mark.lines:
                edge.setPen(translucent(tint, 70))
        if trace is not None:
            times = [apex_time(g) for g in sorted(groups, key=lambda g: -prominences(g).max())]
            tops = np.interp(times, trace.time, trace.values)
            self._panel.labels([(x, y, f"{x:.3f}") for x, y in zip(times, tops, strict=True)])
        count = len(self._groups)
        self.previous_button.setEnabled(bool(self._place))
        self.next_button.setEnabled(count > (0 if self._place is None else self._place + 1))
        if visited is not None:
            self.note.setText(f"Group {(self._place or 0) + 1} of {count}: {describe(visited)}")
        else:
            self.note.setText(f"{count} group{'s' * (count > 1)}. {hint}" if count else "")
        self.note.setToolTip("Blue: the group described. Orange: overlaps. Grey: lone peaks.")

    def _step(self, step: int) -> None:
        self._go_to(self._groups[0 if self._place is None else self._place + step])

    def _scene_clicked(self, event: Any) -> None:
        self._wait.stop()
        place = event.scenePos()
        views = [view for view in self._panel.vb.peers if view.sceneBoundingRect().contains(place)]
        if event.double():
            self._go_to(None)
        elif views and event.button() == Qt.LeftButton:
            time, reach = views[0].mapSceneToView(place).x(), _REACH * views[0].viewPixelSize()[0]
            spans = zip(self._groups, map(visible_span, self._groups), strict=True)
            hit = [group for group, (start, end) in spans if start - reach <= time <= end + reach]
            self._clicked = min(hit, key=lambda g: np.abs(g.times - time).min(), default=None)
            self._wait.start()

    def _follow_click(self) -> None:
        if self._clicked is not None:
            self.picked(self._clicked)
