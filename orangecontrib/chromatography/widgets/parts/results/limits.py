"""The controls for acceptance limits. Each has a tick, and keeps its numbers while it is off."""

from functools import partial
from typing import Any

from AnyQt.QtWidgets import QCheckBox, QHBoxLayout, QLabel

from ...common.controls import Form, NumberBox

# By argument of `summarize`: its label, its unit, the step of its boxes and its first values.
CRITERIA: dict[str, tuple[str, str, float, list[float]]] = {
    "standard_recovery": ("Standards", " %", 1, [85.0, 115.0]),
    "qc_recovery": ("QCs", " %", 1, [85.0, 115.0]),
    "max_rsd": ("RSD of replicates ≤", " %", 0.5, [5.0]),
    "min_r_squared": ("R² ≥", "", 0.001, [0.995]),
    "max_blank": ("Signal in blanks ≤", " %", 1, [20.0]),
    "min_resolution": ("Resolution ≥", "", 0.1, [1.5]),
    "symmetry": ("Symmetry", "", 0.1, [0.8, 1.8]),
    "min_plates": ("Plates ≥", "", 500, [2000.0]),
}
_TIPS = {
    "standard_recovery": "The recovery of each standard on the curve",
    "qc_recovery": "The recovery of each QC",
    "max_blank": "A compound's area in a blank, in percent of that in the lowest standard",
    "min_resolution": "From the peaks on either side, in standards, QCs and references",
}
_OF_PEAKS = "min_resolution", "symmetry", "min_plates"
_BOX_WIDTH = 72


class LimitsBox(Form):
    """Bound to the widget's `ticked`, a list of the keys of `CRITERIA`, and its `limits`."""

    def __init__(self, widget: Any) -> None:
        super().__init__(widget, "Acceptance limits")
        self.ticks: dict[str, QCheckBox] = {}
        self.boxes: dict[str, list[NumberBox]] = {}
        for key, (label, unit, step, _) in CRITERIA.items():
            tick = self.ticks[key] = QCheckBox(label, checked=key in widget.ticked)
            tick.setToolTip(_TIPS.get(key, ""))
            tick.toggled.connect(self._changed)
            row, self.boxes[key] = QHBoxLayout(), []
            row.addWidget(tick, stretch=1)
            for value in self._values(key):
                if self.boxes[key]:
                    row.addWidget(QLabel(" to "))
                box = NumberBox(0, step=step)
                box.setSuffix(unit)
                box.setFixedWidth(_BOX_WIDTH)
                box.show_value(value)
                box.valueChanged.connect(partial(self._typed, key))
                row.addWidget(box)
                self.boxes[key].append(box)
            self.layout.addRow(row)

    def offer_all(self, has_amounts: bool) -> None:
        """Peaks alone have only their suitability. A limit that is ticked stays in reach."""
        for key, tick in self.ticks.items():
            usable = has_amounts or key in _OF_PEAKS or tick.isChecked()
            for control in (tick, *self.boxes[key]):
                control.setEnabled(usable)

    def options(self) -> dict[str, Any]:
        """The ticked limits as arguments of `summarize`."""
        values = {key: self._values(key) for key in CRITERIA if key in self.widget.ticked}
        return {key: pair[0] if len(pair) == 1 else tuple(pair) for key, pair in values.items()}

    def _values(self, key: str) -> list[float]:
        return self.widget.limits.get(key, CRITERIA[key][-1])

    def _typed(self, key: str, _: float) -> None:
        """Whoever types a limit means it to apply."""
        if self.ticks[key].isChecked():
            self._changed()
        self.ticks[key].setChecked(True)

    def _changed(self, *_: object) -> None:
        self.widget.ticked = [key for key, tick in self.ticks.items() if tick.isChecked()]
        self.widget.limits = {key: [b.value() for b in boxes] for key, boxes in self.boxes.items()}
        self.widget.recompute()
