"""A second y axis, on a panel's right, for signals in other units."""

from html import escape

from .plot import Panel
from .view import View


class SecondAxis:
    """Its curves follow the panel along x, and always fit the height."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._axis = panel, panel.getAxis("right")
        self.view = View()
        self.view.setParentItem(panel)
        self.view.setZValue(panel.vb.zValue() - 1)  # so that the mouse reaches the panel's own
        self.view.setMouseEnabled(False, False)
        self.view.share_x_with(panel.vb)
        self.view.marks = lambda: panel.vb.marks()
        self._axis.linkToView(self.view)
        self._axis.enableAutoSIPrefix(False)
        panel.vb.sigResized.connect(lambda: self.view.setGeometry(panel.vb.geometry()))
        self.clear()

    def clear(self, label: str = "") -> None:
        """Remove its curves, and show the axis if it has a label."""
        self.view.clear()
        self._axis.setPen(self._panel.ink)
        self._axis.setTextPen(self._panel.ink)
        self._axis.setLabel(escape(label))
        self._panel.showAxis("right", bool(label))
        self.view.setVisible(bool(label))
        self.view.enableAutoRange(axis="y")

    def take(self, curve: object) -> None:
        """Move here a curve that the panel has drawn. It stays in the legend."""
        self._panel.vb.removeItem(curve)
        self._panel.items.remove(curve)
        self.view.addItem(curve)
