"""Zooming and panning, and keeping the time axes of several panels together."""

from collections.abc import Callable, Sequence
from typing import Any

import pyqtgraph as pg
from AnyQt.QtCore import Qt, QTimer

from ...core.recording import FRACTION, Mark

FOOT_PIXELS = 18  # the height of the row of fractions
MOUSE_HELP = (
    "Wheel: zoom. Ctrl+wheel: zoom the signal. Drag: pan. Shift+drag: zoom to a box. "
    "Double click: show all."
)
_WHILE_MOVING = 50  # curves that are drawn during a zoom or a pan; all of them once it rests
_REST_MS = 200


class View(pg.ViewBox):
    """A view whose signal axis fits what is visible, until the user sets it."""

    def __init__(self) -> None:
        self.peers: list[View] = [self]  # all views with the same x axis; they share the list
        self.wheel_zooms_x_only = True
        self.moving = False  # whether the user is zooming or panning
        self.marks: Callable[[], Sequence[Mark]] = tuple  # gives the fractions and injections
        self._leading = False
        super().__init__(enableMenu=False)
        self.setAutoVisible(y=True)
        self.sigXRangeChanged.connect(self._lead)
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._rested)
        self.sigRangeChangedManually.connect(self._moved)

    def thinning(self) -> int:
        """One in how many long curves to draw just now."""
        crowd = sum(len(peer.addedItems) for peer in self.peers) if self.moving else 0
        return 1 + crowd // _WHILE_MOVING

    def share_x_with(self, other: "View") -> None:
        self.peers = other.peers
        self.peers.append(self)

    def childrenBounds(self, *args: Any, **kwargs: Any) -> list[Any]:
        """As far along x as the data of any peer go, and with room for fractions below."""
        bounds = super().childrenBounds(*args, **kwargs)
        others = [p for p in self.peers if p is not self and p.isVisible()]
        spans = [bounds[0], *(pg.ViewBox.childrenBounds(peer)[0] for peer in others)]
        if spans := [span for span in spans if span is not None]:
            bounds[0] = [min(span[0] for span in spans), max(span[1] for span in spans)]
        if bounds[1] is not None and any(mark.kind == FRACTION for mark in self.marks()):
            low, high = bounds[1]
            share = FOOT_PIXELS / max(self.height() - FOOT_PIXELS, FOOT_PIXELS)
            bounds[1] = [low - share * (high - low), high]
        return bounds

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        if axis is None and event.modifiers() & Qt.ControlModifier:
            axis = 1
        elif axis is None and self.wheel_zooms_x_only:
            axis = 0
        super().wheelEvent(event, axis)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.isStart():
            boxed = event.modifiers() & Qt.ShiftModifier
            self.setMouseMode(self.RectMode if boxed else self.PanMode)
        fitted = self.autoRangeEnabled()[1] and self.state["mouseMode"] == self.PanMode
        if axis is None and fitted and self.wheel_zooms_x_only and event.button() == Qt.LeftButton:
            axis = 0  # all of the signal is in view, so there is nothing above or below to pan to
        super().mouseDragEvent(event, axis)

    def _moved(self) -> None:
        for peer in self.peers:
            peer.moving = True
            peer._rest.start()
            peer.prepareForPaint()  # left until the painting, it would ask for a second one

    def _rested(self) -> None:
        thinned, self.moving = self.thinning() > 1, False
        if thinned and self.scene() is not None:
            self.scene().update()

    def _lead(self) -> None:
        if any(peer._leading for peer in self.peers):
            return
        self._leading = True
        try:
            automatic = bool(self.autoRangeEnabled()[0])
            for peer in self.peers:
                if peer is not self:
                    peer.setRange(xRange=self.viewRange()[0], padding=0)
                    peer.state["autoRange"][0] = automatic
        finally:
            self._leading = False
