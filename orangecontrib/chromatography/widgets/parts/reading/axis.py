"""Detector Reader's settings for the axis: time or volume, and its zero."""

from collections.abc import Callable
from typing import Any

from ...common.controls import Form

_AXES = {"": "As recorded", "time": "Time (min)", "volume": "Volume (mL)"}


def add_axis_controls(form: Form, changed: Callable[[], None]) -> None:
    form.choice("Axis", "axis", _AXES, changed)
    flow = form.number("Flow rate", "flow_rate", 0, 1e15, 0.1, "mL/min", "Not given", changed)
    flow.setToolTip("Converts runs between time and volume. The flow must have been steady.")
    size = form.number("Column volume", "column_volume", 0, 1e15, 1, "mL", "From file", changed)
    size.setToolTip("For exports in column volumes (CV) that do not state it")
    form.check("Zero at the injection", "zero_at_injection", changed)


def axis_report(widget: Any) -> dict[str, Any]:
    """Labels and values; those left to the reader are empty."""
    return {
        "Axis": widget.axis and _AXES.get(widget.axis),
        "Flow rate (mL/min)": widget.flow_rate,
        "Column volume (mL)": widget.column_volume,
        "Zero at the injection": widget.zero_at_injection and "Yes",
    }
