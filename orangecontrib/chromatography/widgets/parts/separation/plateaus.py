"""The two plateaus of a ratio curve, as ranges of time to type or drag."""

from collections.abc import Callable, Sequence
from functools import partial

from AnyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from ...common.controls import Form, NumberBox
from ...common.plot import Panel, colour

Range = tuple[float, float]


def _limit_box() -> NumberBox:
    return NumberBox(-1e6, 1e6, step=0.01)  # a wider range would widen the box


class PlateauRows:
    """Rows of a form. `changed` gets both ranges after an edit, or None to have them found."""

    def __init__(self, form: Form, changed: Callable[[list[Range] | None], None]) -> None:
        self._form, self._changed = form, changed
        self.ranges: list[Range] = []
        self.boxes = [(_limit_box(), _limit_box()) for _ in "AB"]
        self._rows = [QWidget() for _ in "AB"]
        for name, row, (start, end) in zip("AB", self._rows, self.boxes, strict=True):
            layout = QHBoxLayout(row)
            layout.setContentsMargins(0, 0, 0, 0)
            for part in (QLabel(f"{name}:"), start, QLabel("to"), end, QLabel("min")):
                layout.addWidget(part)
            start.valueChanged.connect(self._typed)
            end.valueChanged.connect(self._typed)
            form.layout.addRow(row)
        self.find_button = QPushButton("Find the Plateaus Again", autoDefault=False)
        self.find_button.clicked.connect(lambda: changed(None))
        form.layout.addRow(self.find_button)

    def show(self, visible: bool, ranges: Sequence[Range], edited: bool) -> None:
        self.ranges = [(start, end) for start, end in ranges] if visible else []
        for part in (*self._rows, self.find_button):
            part.setVisible(visible)
        self.find_button.setEnabled(edited)
        for boxes, limits in zip(self.boxes, self.ranges, strict=False):
            for box, limit in zip(boxes, limits, strict=True):
                box.show_value(limit)

    def draw(self, panel: Panel) -> None:
        for index, limits in enumerate(self.ranges):
            panel.region(*limits, partial(self._dragged, index), colour(index))

    def _dragged(self, index: int, start: float, end: float) -> None:
        self._changed(sorted([(start, end), self.ranges[1 - index]]))

    def _typed(self) -> None:
        self._changed([(start.value(), end.value()) for start, end in self.boxes])
