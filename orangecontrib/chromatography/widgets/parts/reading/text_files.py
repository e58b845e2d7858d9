"""Detector Reader's settings for text files that leave something open."""

from typing import Any

from AnyQt.QtGui import QColor, QPalette
from Orange.widgets import gui

from ....formats.options import TextOptions
from ...common.controls import Form
from ...common.plot import GREY

_AUTOMATIC = {"": "Automatic"}
_SEPARATORS = _AUTOMATIC | {",": "Comma", ";": "Semicolon", "\t": "Tab", " ": "Spaces", "|": "Bar"}
_DECIMALS = _AUTOMATIC | {".": "Point (1,234.5)", ",": "Comma (1.234,5)"}
_TIME_UNITS = {
    "": "As stated",
    "ms": "Milliseconds",
    "s": "Seconds",
    "min": "Minutes",
    "h": "Hours",
    "mL": "Millilitres (a volume)",
}
_ENCODINGS = _AUTOMATIC | {
    "cp1252": "Western",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp932": "Japanese",
    "gbk": "Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
}
_MOST_DETECTORS = 64


def add_text_field(form: Form, label: str, setting: str, hint: str) -> None:
    field = gui.lineEdit(None, form.widget, setting, callback=form.widget.recompute)
    field.setPlaceholderText(hint)
    palette = QPalette()  # Orange's dark themes leave the hint black
    palette.setColor(QPalette.PlaceholderText, QColor(GREY))
    field.setPalette(palette)
    form.layout.addRow(f"{label}:", field)


def add_text_controls(form: Form) -> None:
    form.choice("Separator", "separator", _SEPARATORS)
    form.choice("Decimal mark", "decimal", _DECIMALS)
    form.choice("Code page", "encoding", _ENCODINGS)
    add_text_field(form, "Time column", "time_column", "Name or number")
    form.choice("Time unit", "time_unit", _TIME_UNITS)
    interval = form.number(
        "Sampling interval", "sampling_interval", 0, unit="s", at_minimum="From time column"
    )
    interval.setToolTip("For files without a time column: the time from one row to the next")
    detectors = form.integer("Multiplexed", "multiplexed", 1, _MOST_DETECTORS, at_minimum="No")
    detectors.setSuffix(" detectors")
    detectors.setToolTip("The number of detectors whose readings follow one another in turn")


def text_options(widget: Any) -> TextOptions:
    return TextOptions(
        widget.separator or None,
        widget.decimal or None,
        widget.encoding or None,
        widget.time_column.strip() or None,
        widget.time_unit or None,
        widget.sampling_interval or None,
        widget.multiplexed,
        widget.column_volume or None,
    )


def text_report(widget: Any) -> dict[str, Any]:
    """Labels and values; those left to the reader are empty."""
    return {
        "Separator": widget.separator and _SEPARATORS.get(widget.separator),
        "Decimal mark": widget.decimal and _DECIMALS.get(widget.decimal),
        "Code page": widget.encoding and _ENCODINGS.get(widget.encoding),
        "Time column": widget.time_column,
        "Time unit": widget.time_unit and _TIME_UNITS.get(widget.time_unit),
        "Sampling interval (s)": widget.sampling_interval,
        "Multiplexed detectors": widget.multiplexed > 1 and widget.multiplexed,
    }
