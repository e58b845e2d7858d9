"""The whole run as a strip, with a frame that shows and moves what the plot below has in view."""

from collections.abc import Sequence

from ....core.model import Channel
from ....core.separation.result import SeparatedGroup
from ...common.plot import Panel, Plot, colour
from .navigator import visible_span

_HEIGHT = 64  # pixels


class Overview(Plot):
    def __init__(self, followed: Panel) -> None:
        super().__init__()
        self._followed = followed
        self.setFixedHeight(_HEIGHT)
        self.setToolTip("The whole run. Drag the frame or its edges to move the plot below.")
        self.ci.setContentsMargins(4, 2, 10, 0)
        self.readout.hide()
        self.panel = self.add_panel(x_label="")
        self.panel.getAxis("left").setTicks([])
        self.panel.setMouseEnabled(False, False)
        self.panel.hideButtons()
        self.frame = self.panel.region(0, 1, self._move, colour(0))
        followed.sigXRangeChanged.connect(self._follow)

    def show_run(self, trace: Channel | None, groups: Sequence[SeparatedGroup]) -> None:
        self.clear_panels()
        if trace is None:
            return
        self.panel.curve(trace.time, trace.values)
        for group in groups:
            if len(group.names) > 1:
                self.panel.region(*visible_span(group), tint=colour(1))
        self.panel.setXRange(*trace.time[[0, -1]], padding=0.01)
        self.frame = self.panel.region(0, 1, self._move, colour(0))
        self.frame.setBounds(trace.time[[0, -1]])
        self._follow()

    def _move(self, start: float, end: float) -> None:
        if start < end:
            self._followed.setXRange(start, end, padding=0)
            self._followed.enableAutoRange(axis="y")

    def _follow(self, *_: object) -> None:
        self.frame.blockSignals(True)  # or the frame would report this as a drag
        self.frame.setRegion(self._followed.viewRange()[0])
        self.frame.blockSignals(False)
